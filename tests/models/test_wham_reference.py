"""WHAM 1.0.9's fits, peels, residuals and projections, from the model files of tests/reference."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import assess

FILES = Path(__file__).parents[1] / "reference"
QUICK = ("yellowtail_iid", "yellowtail_fixed_dm")
CASES = [
    pytest.param(name, marks=() if name in QUICK else pytest.mark.slow)
    for name in sorted(path.stem.removeprefix("wham_") for path in FILES.glob("wham_*.toml"))
]
SERIES = {"ssb": "ssb", "fbar": "fbar", "recruitment": "recruits"}


@pytest.fixture
def cases(reference):
    return reference / "catch_at_age" / "wham"


def expected_of(folder):
    return json.loads((folder / "expected.json").read_text())


@cache
def fitted(name):
    return assess.fit(FILES / f"wham_{name}.toml", out=False)


@pytest.mark.parametrize("name", CASES)
def test_the_fit_is_whams(name, cases):
    results, expected = fitted(name), expected_of(cases / name)
    assert results.fit["converged"]
    assert results.fit["nll"] == pytest.approx(expected["nll"], abs=1e-4)
    assert results.fit["n_parameters"] == expected["n_parameters"]
    theirs = pd.read_csv(cases / name / "series.csv")
    for quantity, column in SERIES.items():
        ours = results.summary[results.summary["quantity"] == quantity]
        assert_allclose(ours["estimate"], theirs[column], rtol=1e-3)
        log_se = np.log(ours["high"] / ours["estimate"]) / 1.959964
        assert_allclose(log_se, theirs[f"{column}_log_se"], rtol=0.01)


@pytest.mark.slow
def test_whams_herring_is_not_at_the_best_optimum(cases):
    start = {"catch_at_age.fleets.index4.selectivity.start": [2.0, 0.5]}
    better = assess.fit(FILES / "wham_herring_fixed.toml", out=False, overrides=start)
    assert better.converged
    assert better.fit["nll"] < expected_of(cases / "herring_fixed")["nll"] - 10


def test_the_peels_are_whams(cases):
    expected = expected_of(cases / "yellowtail_iid")
    results = fitted("yellowtail_iid").retro(peels=7)
    rows = results.table("retro").set_index(["peel", "year", "quantity"])["estimate"]
    for quantity, column in SERIES.items():
        rho = results.document("mohn")[quantity]
        assert rho == pytest.approx(expected["mohn_rho"][column], abs=0.005)
        for number, peel in enumerate(expected["peels"], 1):
            assert rows[number, peel["last_year"], quantity] == pytest.approx(peel[column], 1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "series"),
    [
        ("yellowtail_iid", {"fleet1": "fleet1", "index1": "NEFSC_Spring", "index2": "NEFSC_Fall"}),
        (
            "cod_iid",
            {
                "fleet1": "Catch",
                "index1": "NEFSCspring",
                "index2": "NEFSCfall",
                "index3": "MAspring",
            },
        ),
    ],
)
def test_the_residuals_are_whams(name, series, cases):
    theirs = pd.read_csv(cases / name / "residuals.csv").dropna(subset="residual")
    theirs["fleet"] = theirs["series"].map(series) + np.where(theirs["age"].isna(), "", " ages")
    ours = fitted(name).diagnose(only="residuals").table("residuals")
    both = theirs.fillna(0).merge(ours.fillna({"age": 0}), "left", on=["year", "fleet", "age"])
    # Given the totals alone, yellowtail's states have several modes in the 1980s. The two
    # programs part for one step, between these two residuals, and then agree again.
    parted = [(1980, "fleet1"), (1981, "NEFSC_Spring")] if name == "yellowtail_iid" else []
    both = both[~both.set_index(["year", "fleet"]).index.isin(parted)]
    assert_allclose(both["residual_y"], both["residual_x"], atol=0.005)


def test_the_projections_and_f40_are_whams(cases):
    expected = expected_of(cases / "yellowtail_iid")
    projections, last = expected["projections"], {"f_scale": 1}
    settings = {
        "deterministic": True,
        "recruitment": "fitted",
        "rule": "pstar",
        "rho_adjust": "never",
    }
    overrides = {f"advice.{key}": value for key, value in settings.items()}
    overrides["advice.rule_settings.cv"] = 1.0
    overrides["advice.scenarios"] = {
        "last_F": [last] * 4,
        "F40": [last, *({"f": f} for f in projections["F40"]["fbar"])],
        "catch": [last, *({"catch": catch} for catch in projections["catch"]["catch"])],
    }
    results = fitted("yellowtail_iid").advise(overrides=overrides)
    points = results.advice["reference_points"]
    assert points["fmsy"]["median"] == pytest.approx(projections["F40"]["fbar"][0], rel=1e-4)
    assert points["bmsy"]["median"] == pytest.approx(expected["F40"]["ssb"], rel=1e-4)
    names = {"biomass": "ssb", "f": "fbar", "recruitment": "recruits", "catch": "catch"}
    for scenario, theirs in projections.items():
        ours = results.projection.sel(scenario=scenario, year=theirs["year"]).median("draw")
        for quantity, column in names.items():
            assert_allclose(ours[quantity], theirs[column], rtol=1e-3)
