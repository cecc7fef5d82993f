"""Against CCAM's fits of Canadian mackerel, and the reference points that its authors published."""

import json
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.advice import Policy, advise
from assess.diagnostics.retro import retrospective
from assess.inference.building import build_model
from assess.inference.draws import laplace_draws
from assess.inference.estimates import Z_95
from assess.inference.fitting import fit_model
from assess.inference.objective import Point
from assess.rules import make_rule
from assess.source.loading import load_source

FILE = Path(__file__).parents[1] / "reference" / "canadian_mackerel.toml"
NO_RESTARTS = "censored_catch.restarts=0"
LOW_M = "data.natural_mortality=0.15"
CASES = {
    "base": (NO_RESTARTS,),
    "core2": (LOW_M, NO_RESTARTS),
    "core4": ("censored_catch.shared_range=[0.5,0.75]", NO_RESTARTS),
    "stress2": ("censored_catch.shared_range=[0,0.25]",),
}


@cache
def source(*overrides):
    return load_source(FILE, overrides)


@cache
def fitted(*overrides):
    return fit_model(build_model(source(*overrides).stock, source(*overrides).settings))


@pytest.fixture(scope="module")
def expected(reference):
    return reference / "canadian_mackerel" / "expected"


def test_the_logits_and_bounds_are_ccams(expected):
    base = source(*CASES["base"])
    logits = pd.read_csv(expected / "composition_logits.csv").pivot(index="year", columns="age")
    assert_allclose(base.settings.family_settings.logits(base.stock), logits, atol=1e-8)
    bounds = pd.read_csv(expected.parent / "catch_bounds.csv").query("variant == 'us_25_50'")
    assert_allclose(base.settings.family_settings.bounds(base.stock), bounds[["lower", "upper"]])


def test_the_likelihood_at_ccams_estimates_is_ccams(expected):
    theta = pd.read_csv(expected / "base/parameters.csv")["estimate"].to_numpy()
    states = pd.read_csv(expected / "base/states.csv", index_col="year").to_numpy()
    point = fitted(*CASES["base"]).objective.evaluate(theta, Point(theta, states=states))
    assert_allclose([point.joint_nll, point.nll], [580.8826654, 750.5998677], rtol=0, atol=1e-6)
    assert_allclose(point.gradient, 0, atol=1e-5)


@pytest.mark.parametrize("case", CASES)
def test_the_fit_is_ccams(expected, case):
    fit = fitted(*CASES[case])
    assert fit.converged
    assert abs(fit.nll - json.loads((expected / case / "fit.json").read_text())["nll"]) < 1e-3
    parameters = pd.read_csv(expected / case / "parameters.csv")
    assert list(fit.estimates.parameters["name"]) == list(parameters["name"])
    assert_allclose(fit.theta, parameters["estimate"], rtol=0.005)
    theirs = pd.read_csv(expected / case / "summary.csv", index_col=["quantity", "year"])
    ours = fit.estimates.summary.set_index(["quantity", "year"]).loc[theirs.index]
    at_two_se = ours.div(ours["estimate"], axis=0).pow(2 / Z_95).mul(ours["estimate"], axis=0)
    assert_allclose(at_two_se, theirs, rtol=0.005)


@pytest.mark.parametrize("case", CASES)
def test_reference_points_and_status_are_the_published_ones(expected, case):
    draws = laplace_draws(fitted(*CASES[case]), 100, 1)
    advice = advise(
        draws, Policy.of(source(*CASES[case]).settings.advice, make_rule("pstar")), 1
    ).document
    points, status = advice["reference_points"], advice["status"]
    ssb, lrp = status["biomass"]["estimate"], points["limit"]["estimate"]
    found = [
        points["fmsy"]["estimate"],
        *(points[key]["estimate"] / 1000 for key in ("bmsy", "limit", "usr")),
        status["f"]["estimate"],
        ssb / 1000,
        ssb / lrp,
    ]
    printed = pd.read_csv(expected.parent / "mse/table5.csv", index_col="fit").loc[case]
    assert list(np.round(found, 2)) == list(printed)
    assert status["zone"] == "critical"
    assert any("all removals" in assumption["text"] for assumption in advice["assumptions"])


def test_no_peel_is_worse_than_ccams(expected):
    peels = retrospective(fitted(*CASES["base"])).documents["mohn"]["peels"]
    theirs = pd.read_csv(expected / "base_retro/fits.csv")
    assert all(peel["converged"] for peel in peels)
    assert [peel["last_year"] for peel in peels] == list(theirs["last_year"])
    assert ([peel["nll"] for peel in peels] < theirs["nll"] + 1e-3).all()


def test_restarts_leave_the_local_minimum_in_which_ccam_stops(expected):
    fit = fitted(LOW_M)
    assert fit.converged and fit.nll < fitted(*CASES["core2"]).nll - 0.9


def test_generation_times(expected):
    fit = fitted(*CASES["base"])
    (times,) = (e.table for e in fit.model.exhibits(fit.estimates) if e.name == "generation_times")
    assert_allclose(times["years"], [3.030281, 4.395959, 5.322000, 6.057720], rtol=1e-6)
