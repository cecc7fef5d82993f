"""Every registered family, and the manual's own model, passes `check_model`."""

import re
import sys
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from numpy.testing import assert_allclose

import assess
from assess import modelling as am
from assess.jobs.diagnosing import DIAGNOSTICS
from assess.models.registry import FAMILIES

CHECKS = ["fit", "gradient", "units", "peel", "diagnostics", "advice", "reopening"]
QUICK = "draws=200", "profile.values.M=[1.1]"
CASES = {name: (family.example,) for name, family in FAMILIES.items()}
CASES["observation-error"] = (
    "simulated-production",
    'production.form="observation-error"',
    "production.catch_sd=default",
)


def conforming(source, folder, **options):
    checks = am.check_model(source, out=folder, **options)
    assert checks["passed"].all(), checks.to_string()
    assert list(checks["check"]) == CHECKS
    results = assess.open_results(folder)
    assert 0 < results.advice["abc"] < results.advice["ofl"]["median"]
    assert_diagnostics_are_complete(results)
    assert_diagnostics_are_right(results)
    return results


def assert_diagnostics_are_complete(results):
    found = results.diagnostics.set_index("name")
    assert list(found.index) == list(DIAGNOSTICS)
    has_one_index = (results.table("blocks")["kind"] == "index").sum() == 1
    skipped = list(found.index[found["status"] == "not applicable"])
    assert skipped == (["leaveout"] if has_one_index else [])
    faults = [text for text in results.warnings if re.search("failed|no advice|judged", text)]
    # One index alone may not give the stock a scale.
    assert all(re.match("The fit without .* the stock's size", text) for text in faults)
    assert np.isfinite(results.table("retro_advice").to_numpy(float)).all()
    assert results.table("selftest").query("quantity == 'ofl'")["n"].tolist() == [2]
    first_page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert all(title in first_page for title in found["title"])


def assert_diagnostics_are_right(results):
    """Each against its definition, or what it must find in data simulated from such a model."""
    size = results.fit["size"]
    optimum = results.table("optimum" if "optimum.csv" in results.files else "summary")
    full, peel = (
        table[table["quantity"] == size].set_index("year")["estimate"]
        for table in (optimum, results.table("retro"))
    )
    last = peel.index.max()
    assert last == full.index.max() - 1
    assert results.document("mohn")[size] == pytest.approx(peel[last] / full[last] - 1, abs=1e-9)

    residuals = results.table("residuals")["residual"].dropna()
    assert abs(residuals.mean()) < 0.3 and 0.8 < residuals.std() < 1.2
    assert results.table("jitter")["nll"].item() == pytest.approx(results.fit["nll"], abs=1e-5)

    profile = results.table("profile").set_index(["parameter", "value", "source"])["nll"].unstack()
    assert_allclose(profile.drop(columns="total").sum(axis=1), profile["total"])
    assert np.isclose(profile["total"], results.fit["nll"]).any()

    for fleet, mase in results.table("mase")[["fleet", "mase"]].to_numpy():
        rows = results.table("hindcast").query("fleet == @fleet").dropna(subset="naive")
        errors = rows[["predicted", "naive"]].sub(rows["observed"], axis=0).abs().mean()
        assert mase == pytest.approx(errors["predicted"] / errors["naive"]), fleet

    refits = results.table("selftest_replicates").query("kind == 'series' and quantity == @size")
    assert refits["truth"].between(refits["low"], refits["high"]).mean() > 0.6
    assert 0.001 < abs(np.log(refits["estimate"] / refits["truth"])).median() < 0.25


@pytest.mark.parametrize("name", CASES)
def test_a_family_conforms(name, tmp_path):
    example, *settings = CASES[name]
    has_m = "natural_mortality" in FAMILIES[assess.check(example)["model"]].needs
    conforming(example, tmp_path, overrides=[*(QUICK if has_m else QUICK[:1]), *settings])


def test_the_manuals_own_model_conforms(tmp_path, monkeypatch):
    page = (Path(__file__).parents[1] / "docs" / "own-model.md").read_text(encoding="utf-8")
    (tmp_path / "delay.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[0])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "delay", raising=False)
    results = conforming(
        "simulated-production",
        tmp_path / "out",
        overrides=["data.natural_mortality=0.2", "parameters.r=default", "draws=200"],
        model=import_module("delay").build,
        method="nuts",
    )
    assert results.fit["model"] == "own" and results.fit["max_rhat"] <= 1.01
    assert "M" in set(results.table("profile")["parameter"])
    final = [
        results.table(t).query("quantity == 'biomass'").iloc[-1] for t in ("summary", "optimum")
    ]
    assert final[1]["low"] < final[0]["estimate"] < final[1]["high"]
    with pytest.raises(assess.InputError, match="Pass it in Python"):
        assess.advise(results.folder)


@dataclass(frozen=True)
class Faulty(am.Direct):
    """A constant stock, with a term whose gradient is lost."""

    def observe(self, values):
        return am.Normal(values.log_level, 0.3)

    def series(self, values):
        return {"ssb": jnp.exp(values.log_level) * values.mean_catch + 1000}

    def penalty(self, values):
        return 1e-3 * jax.lax.stop_gradient(values.log_level)


def faulty(stock):
    """Its size has a constant with a unit, and a mean that a peel does not work out anew."""
    years, survey = stock.catch_years, stock.surveys[0]
    index = {survey.name: np.log(survey.values / survey.values.mean())}
    return am.Model(
        stock=stock,
        equations=Faulty(),
        years=years,
        parameters=(am.Parameter("log_level", 0.0),),
        observations=am.Observations.from_tables(index, years, indices=tuple(index)),
        data={"mean_catch": np.full(len(years), stock.weight_caught.mean())},
    )


def test_each_fault_of_a_model_is_found():
    checks = am.check_model(
        "simulated-production", model=faulty, overrides=["parameters.r=default"]
    ).set_index("check")
    assert list(checks.index[checks["passed"]]) == ["fit"]
    assert "log_level" in checks.loc["gradient", "detail"]
    assert "does not define `population`" in checks.loc["run", "detail"]
