"""The Python API without a folder gives what it gives with one, and writes nothing."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from saved_runs import command, snapshot

import assess
from assess.jobs.inputs import as_data
from assess.jobs.recording import basis
from assess.models.registry import FAMILIES
from assess.results.folder import INDEX
from assess.source.loading import load_source
from assess.source.model_file import ModelFile
from assess.source.saving import source_files

ROOT = Path(__file__).parents[2]
STOCK = "simulated-production"
QUICK = {"production.form": "observation-error", "production.catch_sd": None, "draws": 200}


@pytest.fixture(autouse=True)
def nothing_is_written(tmp_path_factory, monkeypatch):
    monkeypatch.chdir(work := tmp_path_factory.mktemp("work"))
    yield
    assert not list(work.iterdir())


@pytest.fixture(scope="module")
def fit():
    return assess.fit(STOCK, out=False, overrides=QUICK)


def half(known):
    return known.ofl / 2


def test_save_writes_what_the_command_does(fit, tmp_path):
    assess.fit(STOCK, out=tmp_path / "direct", overrides=QUICK)
    assert (fit.save(tmp_path / "saved").folder, fit.folder) == (tmp_path / "saved", None)
    assert snapshot(tmp_path / "saved") == snapshot(tmp_path / "direct")
    fit.advise().save(tmp_path / "saved")
    assert {"report.html", "advice.json", INDEX} <= set(snapshot(tmp_path / "saved"))


def test_methods_reuse_the_fit_and_leave_their_results_as_they_were(fit, monkeypatch):
    direct = assess.run(STOCK, out=False, overrides=QUICK, peels=2)
    files = fit.files
    monkeypatch.setattr("assess.inference.fitting.fit_model", None)
    chained = fit.retro(peels=2).advise().diagnose("residuals,hindcast", workers=1)
    assert chained.advice["abc"] == pytest.approx(direct.advice["abc"])
    assert list(chained.diagnostics["name"]) == ["retro", "residuals", "hindcast"]
    assert set(chained.projection.sizes) == {"scenario", "year", "draw"}
    assert fit.files == files and fit.advice is None


def test_a_rule_may_be_a_function_and_a_new_one_of_that_name_is_used(fit):
    ofl = fit.advise(rule=half).advice["ofl"]["median"]
    for share in (0.5, 0.25):
        advice = fit.advise(rule=lambda known, share=share: share * known.ofl).advice
        assert advice["abc"] == pytest.approx(share * ofl)


def test_draws_and_the_density_belong_to_the_fit(fit):
    import jax

    name, estimate, se = fit.parameters.dropna().iloc[0]
    draws = fit.sample("laplace", overrides={"draws": 4000}).posterior[name]
    assert (draws.mean(), draws.std()) == pytest.approx((estimate, se), abs=0.1 * se)
    assert np.allclose(jax.grad(fit.log_density)(fit.log_density.parameters), 0, atol=1e-2)


@pytest.mark.parametrize("name", assess.list_examples()["name"])
def test_what_is_loaded_is_the_same_source(name):
    assert source_files(load_source(as_data(assess.load(name)))) == source_files(load_source(name))


def test_edits_are_used_and_checked(fit):
    source = assess.load(STOCK, overrides=QUICK)
    source.tables["catch_total"]["catch_total"] *= 2
    doubled = assess.fit(source, out=False)
    first, second = (one.summary.query("quantity == 'biomass'") for one in (fit, doubled))
    assert np.allclose(second["estimate"], 2 * first["estimate"], rtol=1e-3)
    source.tables["catch_total"].loc[3, "catch_total"] = -1
    with pytest.raises(assess.InputError, match=r"catch_total.*row 4"):
        assess.fit(source, out=False)
    source = assess.load(STOCK)
    source.settings["advice"]["spr_precent"] = 30
    with pytest.raises(assess.InputError, match="spr_percent"):
        assess.check(source)


def test_a_mapping_of_overrides_takes_pythons_values():
    given = {"name": 'a "b"', "advice": {"f_options": np.array([0.1])}, "seed": np.int64(3)}
    settings = assess.load("simulated-cod", overrides=given).settings
    assert (settings["name"], settings["seed"]) == ('a "b"', 3)
    assert settings["advice"]["f_options"] == [0.1]
    with pytest.raises(assess.InputError, match=r"assess\.load"):
        assess.check(STOCK, overrides={"data.catch_total": assess.list_examples()})


def test_results_stand_wherever_a_folder_does(fit, tmp_path):
    folder = fit.save(tmp_path).folder
    assert_frame_equal(assess.export_ices(fit), assess.export_ices(folder))
    runs = assess.compare({"memory": fit, "disk": folder}, out=False).runs
    assert runs.set_index("run")["nll"].to_dict() == dict.fromkeys(
        ["memory", "disk"], fit.fit["nll"]
    )
    assert assess.compare([fit, fit], out=False).runs["run"].is_unique
    assert "report.html" in assess.write_report(fit, out=False).files
    for work in (
        lambda one: assess.limited(one, out=False, rules=["AvC"]).table("limited"),
        lambda one: assess.hindsight(one, out=False, rules="AvC").table("hindsight"),
        lambda one: assess.selftest(folder, truth=one, out=False, replicates=3).table("selftest"),
    ):
        assert_frame_equal(work(fit), work(folder), rtol=1e-4)


def test_the_stored_results_of_the_first_release_go_on_in_memory():
    stored = assess.open_results(ROOT / "tests" / "fixtures" / "format-1" / "results")
    assert assess.fit(stored, out=False).fit["nll"] == pytest.approx(stored.fit["nll"])


def test_a_series_is_drawn_on_the_users_axes(fit):
    from matplotlib.figure import Figure

    ax, estimates = Figure().subplots(), fit.summary.query("quantity == 'biomass'")["estimate"]
    assert fit.plot("biomass", ax=ax) is ax
    assert any(np.array_equal(line.get_ydata(), estimates) for line in ax.lines)


def test_a_model_is_chosen_by_name():
    assert '"model": "own"' in command("check", STOCK, "--model", "own", "--json").out
    with pytest.raises(assess.InputError, match="there is no model 'prodction'"):
        assess.fit(STOCK, out=False, model="prodction")


def test_every_part_of_the_model_file_says_what_it_makes_stale():
    families = {family.table for family in FAMILIES.values()}
    assert set(ModelFile.model_fields) - families == set(basis.STALE)


def test_the_example_runs(monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.setattr(plt, "show", lambda: None)
    plt.switch_backend("agg")
    made = runpy.run_path(str(ROOT / "examples" / "natural_mortality.py"))
    assert made["runs"]["estimate"].is_monotonic_increasing  # more deaths need more fish
    assert (made["runs"]["abc"] < made["runs"]["ofl"]).all()
    assert set(made["tested"].table("performance")["rule"]) == {"ours", "pstar"}
    plt.close(made["figure"])
