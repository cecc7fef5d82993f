"""The bridge's ends are ordinary runs, and each change goes to its own step and cause."""

from pathlib import Path

import pytest
from saved_runs import command

import assess
from assess.inference.fitting import Fit

RELEASED = Path(__file__).parents[1] / "fixtures" / "format-1" / "results"
QUICK = {"draws": 100, "advice.rho_adjust": "never"}


def cod(**advice):
    keys = {f"advice.{key}": value for key, value in advice.items()}
    return assess.load("simulated-cod", overrides=QUICK | keys)


def parts(results):
    return results.table("causes").set_index("cause")["change"]


@pytest.mark.parametrize(
    ("source", "adjust"), [("simulated-cod", "always"), ("simulated-production", "never")]
)
def test_the_ends_are_separate_runs_and_the_parts_add_up(source, adjust):
    keys = {"draws": 100, "retro.peels": 3, "advice.rho_adjust": adjust}
    bridge = assess.bridge(source, out=False, overrides=keys)
    steps = bridge.table("bridge")
    assert steps["converged"].all() and set(steps["year"]) == {2023}
    for row, cut in ((steps.iloc[0], {"data.as_of": 2023}), (steps.iloc[-1], {})):
        run = assess.advise(source, out=False, overrides=keys | cut)
        size = run.summary.set_index(["quantity", "year"]).loc[(run.fit["size"], 2023), "estimate"]
        assert [row["size"], row["advice_year"], row["ofl"], row["abc"]] == pytest.approx(
            [size, run.advice["year"], run.advice["ofl"]["median"], run.advice["abc"]], rel=1e-6
        )
    causes = parts(bridge)
    assert causes.sum() == pytest.approx(steps["abc"].iloc[-1] - steps["abc"].iloc[0], rel=1e-9)
    # The rule is the same, so anything left for it would be an input that was not swapped.
    assert causes["The rule"] == 0
    assert bool(causes.get("Retrospective adjustment")) == (adjust == "always")
    assert set(bridge.table("changes")["kind"]) == {"added"}
    catch = bridge.table("forecast_and_estimate").set_index("quantity").loc["catch"]
    assert catch["forecast"] == pytest.approx(catch["estimate"], rel=0.5)
    assert len(bridge.plot("waterfall").patches) == len(causes) + 2


def test_a_planted_revision_is_listed_first_and_its_step_takes_the_change():
    old, new = cod(), cod()
    surveys = new.tables["surveys"]
    surveys.loc[(surveys["index"] == "autumn") & (surveys["year"] == 2024), "value"] *= 2
    new.tables["maturity"].loc[10, "maturity"] *= 0.99
    bridge = assess.bridge(old, new, out=False)
    first = bridge.table("changes").iloc[0]
    assert list(first[["table", "fleet", "year", "kind"]]) == ["surveys", "autumn", 2024, "revised"]
    assert first["new"] == pytest.approx(2 * first["old"])
    moves = bridge.table("bridge").set_index("step")["abc"].diff().dropna()
    assert moves["Revised data"] > 0 and not moves.drop("Revised data").any()
    assert parts(bridge).idxmax() == "The stock as now estimated"


@pytest.mark.parametrize(
    ("advice", "cause"),
    [
        ({"interim_catch": 40000}, "The interim catch"),
        ({"spr_percent": 35}, "Reference points"),
        ({"rule": "pstar"}, "The rule"),
        ({"recruitment_years": [1995, 2004], "shrink_recruits": 0}, "Recruitment"),
    ],
)
def test_one_changed_setting_of_the_advice_is_the_only_cause(advice, cause):
    bridge = assess.bridge(
        cod(shrink_recruits=0), cod(**{"shrink_recruits": 0} | advice), out=False
    )
    causes = parts(bridge)
    assert list(causes.index[causes != 0]) == [cause]


def test_a_failed_step_is_shown_and_the_bridge_goes_on(monkeypatch):
    refit, calls = Fit.refit, []

    def failing_once(fit, model):
        calls.append(model)
        if len(calls) == 1:
            raise assess.InputError("No start gives a likelihood.")
        return refit(fit, model)

    monkeypatch.setattr(Fit, "refit", failing_once)
    bridge = assess.bridge(cod(interim_catch=40000, year=2026), out=False)
    steps = bridge.table("bridge").set_index("step")
    assert list(steps.index[~steps["converged"]]) == ["New catch"]
    assert list(steps.index[steps["abc"].isna()]) == ["New catch"]
    assert steps["advice_year"].iloc[[0, -1]].tolist() == [2025, 2026]
    assert bridge.converged and '"New catch" failed' in bridge.warnings[0]
    assert "without this year's advice.interim_catch" in bridge.assumptions[0].text


def test_released_results_serve_as_old_with_the_advice_that_they_hold(tmp_path):
    status, out, _ = command("bridge", RELEASED, RELEASED / "model.toml", "--out", tmp_path / "b")
    bridge = assess.open_results(tmp_path / "b")
    abc = bridge.table("bridge").set_index("step")["abc"]
    assert status == 0 and "but today their settings give" in out
    assert abc["OLD"] == assess.open_results(RELEASED).advice["abc"]
    assert parts(bridge)["OLD, run again today"] == pytest.approx(abc["NEW"] - abc["OLD"])
    assert "figures/waterfall.svg" in bridge.files
