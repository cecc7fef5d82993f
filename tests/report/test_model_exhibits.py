import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.exhibit import RECRUIT_CURVE
from assess.io.source import load_source
from assess.models.interface import Estimates
from assess.models.registry import build_model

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
