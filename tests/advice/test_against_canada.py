"""Canadian mackerel's reference points and zone, from the peer's own estimates of N and F."""

import json

import numpy as np
import pandas as pd
import pytest
from advice.made_up import advice_for
from scipy.special import expit

from assess.population.age_structured import age_structured
from assess.stock import Stock

CANADA = {"ssb_at": "1-january", "average_years": 15, "zones": (0.4, 0.8)}


@pytest.fixture(scope="module")
def mackerel(reference):
    return reference / "canadian_mackerel"


@pytest.fixture(scope="module")
def estimated(mackerel):
    biology = pd.read_csv(mackerel / "biology.csv").pivot(index="year", columns="age")
    stock = Stock(
        "mackerel",
        catch_at_age=biology["catch_weight"],
        catch_weight=biology["catch_weight"],
        stock_weight=biology["stock_weight"],
        maturity=biology["maturity"],
        natural_mortality=biology["natural_mortality"],
        m_before_spawning=biology["prop_m"],
        f_before_spawning=biology["prop_f"],
    )
    states = np.exp(pd.read_csv(mackerel / "expected/base/states.csv", index_col="year"))
    parameters = pd.read_csv(mackerel / "expected/base/parameters.csv", index_col="name")
    selectivity = np.append(expit(parameters["estimate"].filter(like="logit_sel")), [1] * 6)
    return lambda settings, assumptions: age_structured(
        stock,
        stock.years,
        states.filter(like="log_n").to_numpy()[None],
        np.outer(states["log_f"], selectivity)[None],
        fbar_ages=(5, 10),
        plus_group=True,
        settings=settings,
        assumptions=assumptions,
    )


def test_the_grid_gives_the_published_points_and_zone(mackerel, estimated):
    expected = json.loads((mackerel / "expected/base/reference_points.json").read_text())
    document = advice_for(estimated, per_recruit="grid", **CANADA).document
    names = {"fmsy": "f40", "bmsy": "ssb_f40", "msy": "yield_f40", "limit": "lrp", "usr": "usr"}
    for ours, theirs in names.items():
        found = document["reference_points"][ours]["median"]
        assert found == pytest.approx(expected[theirs], rel=1e-7), ours
    status = document["status"]
    assert status["biomass"]["median"] == pytest.approx(expected["ssb_jan1_last"], rel=1e-7)
    assert status["zone"] == "critical"


def test_the_exact_root_lies_below_the_grids(estimated):
    points = advice_for(estimated, **CANADA).document["reference_points"]
    assert points["fmsy"]["median"] == pytest.approx(0.6898484, abs=1e-7)
    assert points["bmsy"]["median"] == pytest.approx(109272.9, abs=0.1)
