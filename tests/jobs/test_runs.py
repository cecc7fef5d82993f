"""Sensitivity runs, and the comparison that they share with `assess compare`."""

import shutil

import pandas as pd
import pytest
from saved_runs import command

import assess

RUNS = """
[runs.one-index]
data.indices.longline.use = false

[runs.cautious]
"advice.rule" = "pstar"
advice.rule_settings = { pstar = 0.3 }
"""
QUICK = ["draws=100", "retro.peels=0", "advice.rho_adjust=never"]
FLAGS = [word for key in QUICK for word in ("--set", key)]


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The stock's folder, its results, and what was printed."""
    stock = assess.copy_example("simulated-production", out=tmp_path_factory.mktemp("runs") / "s")
    with (stock / "model.toml").open("a", encoding="utf-8") as file:
        file.write(RUNS)
    outcome = command("run", stock, "--out", stock.parent / "results", *FLAGS)
    assert outcome.status == 0, outcome.err
    return stock, stock.parent / "results", outcome


def test_each_run_is_the_base_with_its_keys_and_is_compared_in_the_report(made):
    stock, results, outcome = made
    keys = [*QUICK, "data.indices.longline.use=false"]
    alone = assess.advise(stock, out=False, overrides=keys)
    run = assess.open_results(results / "runs" / "one-index")
    assert run.advice["abc"] == pytest.approx(alone.advice["abc"], rel=1e-6)
    table = assess.open_results(results).table("comparison").set_index("run")
    assert list(table.index) == ["base", "one-index", "cautious"]
    assert table.loc["cautious", "nll"] == table.loc["base", "nll"]
    assert table.loc["cautious", "rule"] == "pstar"
    assert table.loc["one-index", "differences"].startswith("surveys of longline removed")
    assert "Sensitivity runs" in outcome.err and "What differs from base" in outcome.out
    assert "The sensitivity runs" in (results / "report.html").read_text(encoding="utf-8")


def test_a_comparison_is_of_one_year_with_changes_msy_and_status(made):
    fits = [
        assess.open_results(made[1]),
        assess.fit(made[0], out=False, overrides=["data.as_of=2022"]),
    ]
    runs = assess.compare(dict(zip("ab", fits, strict=True)), out=False).runs
    year = fits[1].summary.query("quantity == 'biomass'")["year"].max()
    series = [fit.summary.set_index(["quantity", "year"])["estimate"] for fit in fits]
    sizes = [one["biomass", year] for one in series]
    assert year < 2025 and list(runs["year"]) == [year, year] and list(runs["f_year"]) == [2022] * 2
    assert list(runs["estimate"]) == sizes
    assert list(runs["estimate_change"]) == pytest.approx([0, 100 * (sizes[1] / sizes[0] - 1)])
    assert list(runs["b_bmsy"]) == [one["b_bmsy", year] for one in series]
    assert list(runs["msy"]) == pytest.approx(list(runs["fmsy"] * runs["bmsy"]), rel=0.02)


def test_saved_results_run_again_with_the_same_runs(made, tmp_path):
    copy = shutil.copytree(made[1], tmp_path / "copy")
    again = assess.run(copy, out=False).save(tmp_path / "again")
    before = assess.open_results(made[1]).table("comparison")
    pd.testing.assert_frame_equal(again.table("comparison"), before, rtol=1e-6)
    assert assess.open_results(tmp_path / "again" / "runs" / "cautious").advice["rule"] == "pstar"


def test_an_ensemble_of_one_folder_pools_the_base_and_its_runs(made):
    with pytest.raises(assess.InputError, match="no sensitivity runs"):
        assess.ensemble([made[1] / "runs" / "cautious"], out=False)
    pooled = assess.ensemble(made[1], out=False, weights=[0, 1, 0])
    alone = assess.open_results(made[1] / "runs" / "one-index")
    assert pooled.advice["abc"] == pytest.approx(alone.advice["abc"], rel=1e-6)
    assert "members/cautious/model.toml" in pooled.files


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("runs.low.data.natural_mortalty=0.1", "in the run low, .*Did you mean"),
        ("runs.low.advice.rule=nothing", "in the run low, "),
        ('runs."../up".seed=2', "cannot be a folder's name"),
        ("runs.Base.seed=2", "is taken"),
    ],
)
def test_a_bad_run_is_refused_before_any_fit(key, message, tmp_path):
    steps = []
    with pytest.raises(assess.InputError, match=message):
        assess.run(
            "simulated-cod",
            out=tmp_path / "out",
            overrides=[key],
            progress=lambda *s: steps.append(s),
        )
    assert not steps and not (tmp_path / "out").exists()
