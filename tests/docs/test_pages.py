"""Each page is followed in an empty folder. Some are then checked for what their text claims."""

import inspect
import shutil
from pathlib import Path

import pandas as pd
import pytest

import assess
from docs import manual


def first_assessment(followed):
    runs = pd.read_csv("comparison/comparison.csv", index_col="run")
    assert assess.open_results("stated-catch").advice["abc"] > runs.loc["cod-results", "abc"]
    assert runs.loc["high-m", "nll"] != runs.loc["cod-results", "nll"]
    methods = {assess.open_results(name).fit["method"] for name in runs.index}
    assert methods == {"laplace"}, "NUTS is too slow for a first example"


def ices_advice(followed):
    assert not [word for word in ("OFL", "ABC", "P*") if word in followed.printed]
    saved = assess.open_results("benchmark").document("reference_points")
    results = assess.open_results("cod-results")
    rows = results.table("catch_scenarios").set_index("basis")
    assert rows.loc["FMSY", "f"] == pytest.approx(saved["fmsy"])
    assert rows.loc["SSB = Blim", "ssb"] == pytest.approx(saved["blim"])
    assert "<StockCode>cod.simulated</StockCode>" in Path("cod.xml").read_text("utf-8")
    shutil.rmtree("benchmark")
    again = assess.advise("cod-results", out=False)
    assert again.advice["abc"] == pytest.approx(results.advice["abc"])


def council(followed):
    advice = assess.open_results("cod-results").advice
    assert len({year["abc"] for year in advice["years"]}) == 1
    assert advice["rho_adjustment"]["n_peels"] == 7
    assert advice["rebuilding"]["probability_by_year"]["2036"] == pytest.approx(0.5, abs=0.01)
    table = pd.read_csv("cod-results/tables/committee.csv", index_col=0)
    assert list(table.loc["ABC"]) == pytest.approx([advice["abc"]] * 3)


def commission(followed):
    results = assess.open_results("ensemble-results")
    shares = [member["n_draws"] for member in results.advice["members"]]
    assert len(shares) == 3 and max(shares) - min(shares) <= 1
    assert sum(shares) == results.advice["n_draws"]
    green = results.table("kobe_matrix").pivot(index="catch", columns="year")["probability_green"]
    assert green.shape == (4, 10) and green.iloc[:, -1].is_monotonic_decreasing
    for weights, problem in {"0.5,0.5": "3 members and 2 weights", "aic": "no priors"}.items():
        with pytest.raises(assess.InputError, match=problem):
            assess.ensemble(["schaefer", "fox", "pella"], out=False, weights=weights)


def rule_study(followed):
    scores = assess.open_results("three-rules-results").table("performance")
    safe = scores.query("metric == 'safe'").set_index(["operating_model", "rule"])["value"]
    assert safe["poor_recruits", "same_catch"] < 0.9 < safe["poor_recruits", "fmsy"]


def python(followed):
    base, other, advised = (followed.names[name] for name in ("base", "other", "advised"))
    assert base.posterior["ofl"].median() == pytest.approx(base.advice["ofl"]["median"])
    assert advised.advice["abc"] == pytest.approx(0.8 * advised.advice["ofl"]["median"])
    assert set(other.table("data/natural_mortality")["natural_mortality"]) == {0.3}


def own_rule(followed):
    advice = followed.names["halved"].advice
    assert advice["abc"] == pytest.approx(advice["ofl"]["median"] / 2)
    assert advice["steps"][-1]["step"] == "After the cut"
    assert inspect.isfunction(followed.names["halved_when_low"])


CLAIMS = {
    "first-assessment.md": first_assessment,
    "ices-advice.md": ices_advice,
    "council.md": council,
    "commission.md": commission,
    "testing-a-rule.md": rule_study,
    "python.md": python,
    "own-rule.md": own_rule,
}


@pytest.mark.parametrize("page", [page for page in manual.PAGES if any(manual.blocks(page))])
def test_a_page_runs_and_prints_what_it_shows(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    followed = manual.follow(page)
    if page in CLAIMS:
        CLAIMS[page](followed)


@pytest.mark.parametrize(
    ("shown", "agrees"),
    [
        ("ABC 14,483 in 2026\n...\nrho -0.04", True),
        ("ABC   14,490", True),
        ("rho -0.05", True),
        ("ABC 14,683", False),
        ("OFL 14,483", False),
        ("in 2025", False),
        ("rho 0.04", False),
        ("in 2026 rho", False),
        ("rho\n...\nABC", False),
    ],
)
def test_shown_output_may_differ_only_in_spacing_and_rounding(shown, agrees):
    assert manual.shows(shown, "ABC 14,483 in 2026\nPeels: 5\nrho -0.04") is agrees
