import shutil
from pathlib import Path

import numpy as np
import pytest
from saved_runs import snapshot
from scipy import stats

import assess
from assess.results.folder import INDEX


def steps_of(job, *arguments, **options):
    steps = set()
    results = job(*arguments, progress=lambda step, done, total: steps.add(step), **options)
    return results, steps


def test_a_run_writes_the_documented_files(cod):
    results = assess.open_results(cod)
    series = ["year", "quantity", "estimate", "low", "high"]
    assert list(results.parameters) == ["name", "estimate", "se"]
    assert list(results.summary) == series
    assert list(results.table("retro")) == ["peel", *series]
    assert set(results.table("retro")["peel"]) == {1, 2}
    assert {"ssb", "fbar", "recruitment"} <= results.document("mohn").keys()
    assert {"year", "rule", "reference_points", "ofl", "abc"} <= results.advice.keys()
    fit = results.fit
    assert (fit["format_version"], fit["method"], fit["converged"]) == (2, "laplace", True)
    assert fit["aic"] == pytest.approx(2 * fit["nll"] + 2 * fit["n_parameters"])
    assert fit["simulated"] is results.advice["simulated"] is True
    assert fit["checksums"] == assess.check("simulated-cod")["files"]
    on_disk = {name for name, content in snapshot(cod).items() if content is not None}
    assert on_disk == {*results.files, INDEX}
    assert {Path(name).suffix for name in on_disk} == {
        ".csv",
        ".json",
        ".toml",
        ".nc",
        ".svg",
        ".html",
    }


def test_arviz_opens_the_draws_that_gave_the_advice(cod):
    import arviz

    results = assess.open_results(cod)
    ofl = arviz.from_netcdf(cod / "posterior.nc").posterior["ofl"]
    assert ofl.shape == (1, 500)
    assert np.median(ofl) == pytest.approx(results.advice["ofl"]["median"])
    details = results.advice["rule_details"]
    buffer = stats.lognorm(details["sigma"]).ppf(details["pstar"])
    assert np.median(ofl) * buffer == pytest.approx(results.advice["abc"])
    assert results.to_arviz().posterior["ofl"].equals(results.posterior["ofl"])
    assert results.posterior["ssb"].dims == ("chain", "draw", "year")


def test_fitting_saved_results_again_reuses_the_fit_and_keeps_everything(cod, copy):
    results, steps = steps_of(assess.fit, copy)
    assert steps == {"Saved fit"}
    assert snapshot(copy) | {INDEX: None} == snapshot(cod) | {INDEX: None}
    assert results.assumptions == assess.open_results(cod).assumptions


def test_advice_from_a_saved_fit_is_the_same_and_follows_the_seed(cod):
    before, first = snapshot(cod), assess.open_results(cod).advice["abc"]
    assert assess.advise(cod, out=False).advice["abc"] == pytest.approx(first, rel=1e-6)
    other = assess.advise(cod, out=False, seed=7)
    assert other.advice["abc"] != pytest.approx(first, rel=1e-6)
    assert other.fit["seed"] == 7
    assert list(other.diagnostics["name"]) == ["retro"]
    assert snapshot(cod) == before


def test_other_advice_settings_remove_the_advice_and_keep_the_peels(copy):
    with pytest.warns(UserWarning, match="removed: advice"):
        assess.fit(copy, overrides=["advice.spr_percent=30"])
    left = set(snapshot(copy))
    assert "retro.csv" in left
    assert not left & {"advice.json", "posterior.nc", "report.html", "figures"}


def test_other_data_give_a_new_fit_with_nothing_stale_beside_it(cod, copy):
    with pytest.warns(UserWarning, match="removed: retro, advice"):
        results, steps = steps_of(assess.fit, copy, overrides=["data.natural_mortality=0.33"])
    assert steps == {"Fit"}
    assert results.fit["nll"] != pytest.approx(assess.open_results(cod).fit["nll"])
    assert set(results.table("data/natural_mortality")["natural_mortality"]) == {0.33}
    assert not set(snapshot(copy)) & {"retro.csv", "advice.json", "posterior.nc", "report.html"}


def test_saved_data_edited_by_hand_are_fitted_anew_and_never_reported(copy):
    path = copy / "data" / "catch_at_age.csv"
    header, first, *rest = path.read_text().splitlines()
    year, age, value = first.split(",")
    path.write_text("\n".join([header, f"{year},{age},{2 * float(value)}", *rest]))
    with pytest.raises(assess.InputError, match=r"catch_at_age\.csv was changed"):
        assess.write_report(copy)
    with pytest.warns(UserWarning, match="removed"):
        assert steps_of(assess.fit, copy)[1] == {"Fit"}
    assert assess.open_results(copy / "previous" / "1").advice


def test_an_interruption_writes_nothing_if_no_new_work_was_finished(copy, tmp_path):
    def interrupt(step, done, total):
        if step == "Advice":
            raise KeyboardInterrupt

    before = snapshot(tmp_path)
    for out in (copy, tmp_path / "new"):
        with pytest.raises(KeyboardInterrupt):
            assess.advise(copy, out=out, seed=5, progress=interrupt)
    assert snapshot(tmp_path) == before


def test_a_users_rule_runs_only_when_it_is_named_as_an_argument(copy, tmp_path):
    ran, file = tmp_path / "ran", tmp_path / "mine.py"
    file.write_text(
        f"open({str(ran)!a}, 'w').close()\ndef half(known):\n    return known.ofl / 2\n"
    )
    advice = assess.advise(copy, rule=f"{file}:half").advice
    assert advice["abc"] == pytest.approx(advice["ofl"]["median"] / 2)
    ran.unlink()
    with pytest.raises(assess.InputError, match="never runs code"):
        assess.advise(copy)
    assert not ran.exists()


def test_advice_from_a_failed_fit_must_be_forced_and_is_marked(failed, tmp_path):
    folder = shutil.copytree(failed, tmp_path / "results")
    with pytest.warns(RuntimeWarning, match="do not determine"):
        forced = assess.advise(folder, force=True)
    assert (forced.advice["forced"], forced.advice["converged"]) == (True, False)
    assert forced.posterior.attrs["converged"] == 0
    assert any("forced from a failed fit" in warning for warning in forced.warnings)
    with pytest.warns(RuntimeWarning), pytest.warns(UserWarning, match="removed: advice"):
        assess.advise(folder)
    assert not set(snapshot(folder)) & {"advice.json", "posterior.nc"}
