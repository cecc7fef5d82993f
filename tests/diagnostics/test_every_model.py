import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import assess

SEVEN = ["retro", "residuals", "jitter", "leaveout", "profile", "hindcast", "selftest"]
FEW = ["draws=200", "retro.peels=1", "jitter.runs=1", "hindcast.years=3", "selftest.replicates=2"]
ONE_M = "profile.values.M=[1.1]"
MODELS = {
    "state-space": ("simulated-cod", ONE_M),
    "censored-catch": ("simulated-mackerel", ONE_M),
    "separable-vpa": ("simulated-horse-mackerel",),
    "production": ("simulated-production",),
    "observation-error": (
        "simulated-production",
        'production.form="observation-error"',
        "production.catch_sd=default",
    ),
}


def assert_complete(results):
    """Every diagnostic ran, and no refit within one failed without cause."""
    assert results.converged
    found = results.diagnostics.set_index("name")
    assert list(found.index) == SEVEN
    has_one_index = results.table("data/surveys")["index"].nunique() == 1
    skipped = found.index[found["status"] == "not applicable"]
    assert list(skipped) == ["leaveout"] * has_one_index
    assert all(re.search(r"\d", verdict) for verdict in found["verdict"].drop(skipped))
    faults = [text for text in results.warnings if re.search("failed|no advice|judged", text)]
    # One index alone may not give the stock a scale.
    assert all(re.match("The fit without .* the stock's size", text) for text in faults)
    assert np.isfinite(results.table("retro_advice").to_numpy(float)).all()
    assert results.table("selftest").query("quantity == 'ofl'")["n"].tolist() == [2]
    profile = results.table("profile").set_index(["parameter", "value", "source"])["nll"].unstack()
    assert np.allclose(profile.drop(columns="total").sum(axis=1), profile["total"])
    assert np.isclose(profile["total"], results.fit["nll"]).any()


@pytest.mark.parametrize("name", MODELS)
def test_every_model_goes_through_every_diagnostic(name):
    example, *settings = MODELS[name]
    assert_complete(assess.diagnose(example, out=False, overrides=FEW + settings, workers=1))


def test_the_manuals_own_model_gets_everything(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text(encoding="utf-8")
    (tmp_path / "delay.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[0])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "delay", raising=False)
    results = assess.run(
        "simulated-production",
        out=tmp_path / "out",
        overrides=["data.natural_mortality=0.2", "parameters.r=default", *FEW],
        model=import_module("delay").build,
        method="nuts",
        diagnose=True,
        workers=1,
    )
    assert_complete(results)
    assert results.fit["model"] == "own" and results.fit["max_rhat"] <= 1.01
    assert "M" in set(results.table("profile")["parameter"])
    assert 0 < results.advice["abc"] < results.advice["ofl"]["median"]
    final = [
        results.table(t).query("quantity == 'biomass'").iloc[-1] for t in ("summary", "optimum")
    ]
    assert final[1]["low"] < final[0]["estimate"] < final[1]["high"]
    first_page = (results.folder / "report.html").read_text(encoding="utf-8").split("<section")[0]
    assert all(f"<strong>{title}.</strong>" in first_page for title in results.diagnostics["title"])

    with pytest.raises(assess.InputError, match="Pass it in Python"):
        assess.advise(results.folder)
