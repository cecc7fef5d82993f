from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.exhibit import RECRUIT_CURVE
from assess.inference.building import build_model
from assess.models.interface import Estimates
from assess.models.state_space.exhibits import _catch_by_fleet
from assess.source.loading import load_source

A, B = 3.0, 2e-5


@pytest.mark.parametrize(
    ("kind", "curve"),
    [
        ("ricker", lambda s: A * s * np.exp(-B * s)),
        ("beverton-holt", lambda s: A * s / (1 + B * s)),
    ],
)
def test_the_drawn_stock_recruit_curve_is_that_of_the_parameters(kind, curve):
    source = load_source("simulated-cod", [f"state_space.recruitment={kind}"])
    model = build_model(source.stock, source.settings)
    given = {"rec_pars_0": np.log(A), "rec_pars_1": np.log(B)}
    parameters = pd.DataFrame(
        {"name": p.name, "estimate": given.get(p.name, 0.0), "se": 0.1} for p in model.parameters
    )
    summary = pd.DataFrame({"quantity": ["ssb"], "estimate": [1e5]})
    exhibits = model.exhibits(Estimates(parameters, summary, None, None, None))
    (table,) = [exhibit.table for exhibit in exhibits if exhibit.name == RECRUIT_CURVE]
    assert table["ssb"].max() >= 1e5
    assert_allclose(table["recruitment"], curve(table["ssb"]), rtol=1e-5)


@pytest.mark.parametrize("smoothed", [{}, {"natural_mortality": 0.5, "catch_weight_2": 7.0}])
def test_each_fleets_catch_is_baranovs_with_its_own_f_and_weight(smoothed):
    source = load_source("simulated-cod")
    model = build_model(source.stock, source.settings)
    stock, (whole,) = model.stock, model.stock.catch_fleets
    fleets = tuple(
        replace(whole, name=f"catch_{i}", catch_weight=0 * whole.catch_weight + i) for i in (1, 2)
    )
    stock = replace(stock, split_catch=fleets, natural_mortality=0 * stock.natural_mortality + 0.2)
    given = {"n": 1000.0, "f": 0.4, "f_catch_1": 0.1, "f_catch_2": 0.3} | smoothed
    cells = [model.years, stock.ages, given]
    at_age = pd.MultiIndex.from_product(cells, names=["year", "age", "quantity"]).to_frame(False)
    at_age["estimate"] = at_age["quantity"].map(given)
    table = _catch_by_fleet(replace(model, stock=stock), Estimates(*[None] * 3, at_age, None)).table

    z = 0.4 + given.get("natural_mortality", 0.2)
    per_f = len(stock.ages) * 1000 * (1 - np.exp(-z)) / z
    weights = table.pivot(index="year", columns="fleet", values="weight")
    assert list(weights.index) == list(stock.catch_years)
    assert_allclose(weights["catch_1"], 0.1 * per_f, rtol=1e-5)
    assert_allclose(weights["catch_2"], 0.3 * per_f * given.get("catch_weight_2", 2), rtol=1e-5)
