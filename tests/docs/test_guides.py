"""Each guide is followed as a user would: its commands in turn, with its lines added between."""

import re
import shlex
import shutil
from pathlib import Path

import pandas as pd
import pytest
from saved_runs import command

import assess

DOCS = Path(__file__).parents[2] / "docs"


@pytest.fixture
def follow(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def follow(page, quicker=""):
        text, printed = (DOCS / page).read_text("utf-8"), ""
        steps = re.findall(r"(?:`(\S+toml)`:\n\n)?```(sh|toml)\n(.*?)```", text, re.DOTALL)
        for file, language, block in steps:
            if file:
                lines = Path(file).read_text("utf-8").removeprefix("draws = 500\n")
                Path(file).write_text(f"draws = 500\n{lines}\n{block}", "utf-8")
            elif language == "sh":
                for line in block.splitlines():
                    status, out, err = command(
                        *shlex.split(line.replace("refpoints", f"refpoints {quicker}"))[1:]
                    )
                    assert status == 0, (line, err)
                    printed += out
        return printed

    return follow


def test_ices_advice(follow):
    printed = follow("ices-advice.md", "--set eqsim.replicates=100 --set eqsim.years=80")
    assert not [word for word in ("OFL", "ABC", "P*") if word in printed]
    saved = assess.open_results("benchmark").document("reference_points")
    results = assess.open_results("cod-results")
    rows = results.table("catch_scenarios").set_index("basis")
    assert rows.loc["FMSY", "f"] == pytest.approx(saved["fmsy"])
    assert rows.loc["SSB = Blim", "ssb"] == pytest.approx(saved["blim"])
    assert "<StockCode>cod.simulated</StockCode>" in Path("cod.xml").read_text("utf-8")
    shutil.rmtree("benchmark")
    assert assess.advise("cod-results", out=False).advice["abc"] == pytest.approx(
        results.advice["abc"]
    )


def test_a_councils_abc(follow):
    follow("council.md")
    advice = assess.open_results("cod-results").advice
    assert len({year["abc"] for year in advice["years"]}) == 1
    assert advice["rho_adjustment"]["n_peels"] == 7
    assert advice["rebuilding"]["probability_by_year"]["2036"] == pytest.approx(0.5, abs=0.01)
    table = pd.read_csv("cod-results/tables/committee.csv", index_col=0)
    assert list(table.loc["ABC"]) == pytest.approx([advice["abc"]] * 3)


def test_a_commissions_matrix(follow):
    assert "the green quadrant" in follow("commission.md")
    results = assess.open_results("ensemble-results")
    assert [member["n_draws"] for member in results.advice["members"]] == [167, 167, 166]
    green = results.table("kobe_matrix").pivot(index="catch", columns="year")["probability_green"]
    assert green.shape == (4, 10) and green.iloc[:, -1].is_monotonic_decreasing
    for weights, problem in {"0.5,0.5": "3 members and 2 weights", "aic": "no priors"}.items():
        with pytest.raises(assess.InputError, match=problem):
            assess.ensemble(["schaefer", "fox", "pella"], out=False, weights=weights)


def test_an_age_model_and_a_production_model_of_one_stock_are_pooled():
    settings = {"draws": 500, "advice.rho_adjust": "never"}
    ages = assess.advise("simulated-cod", out=False, overrides=settings)
    catch = ages.table("reported_catch")[["year", "catch"]]
    index = ages.summary.query("quantity == 'tsb' and year < 2025")[["year", "estimate"]]
    frames = {"catch_total": catch, "surveys": index.rename(columns={"estimate": "biomass"})}
    pool = assess.advise(frames, out=False, overrides=settings | {"production.priors": "jabba"})
    both = assess.ensemble({"ages": ages, "pool": pool}, out=False).advice
    own = [results.advice["ofl"]["median"] for results in (ages, pool)]
    assert [member["ofl"] for member in both["members"]] == pytest.approx(own)
    assert min(own) < both["ofl"]["median"] < max(own)
    assert "biomass" not in both["status"] and not both["reference_points"]
    catch["catch"] *= 1000
    with pytest.raises(assess.InputError, match="same unit"):
        assess.ensemble([ages, frames | {"catch_total": catch}], out=False)
