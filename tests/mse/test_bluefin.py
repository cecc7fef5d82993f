from pathlib import Path

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.jobs.mse import prepare
from assess.mse.metrics import Quantities, score
from assess.mse.reading import read_study

FILE = Path(__file__).parents[1] / "reference" / "bluefin_mse.toml"


@pytest.fixture(scope="module")
def calm(reference):
    return prepare(read_study(FILE, ["noise=false", "simulations=1"]), lambda *_: None)[0]


# The benchmark runs all eleven: each rule takes a few seconds to compile.
@pytest.mark.parametrize("rule", ["zero", "constant", "TN"])
def test_the_runs_without_noise(reference, calm, rule):
    expected = pd.read_csv(reference / "bluefin" / "om_deterministic.csv").query(
        "procedure == @rule"
    )
    assert len(expected) == 12
    for (history, shift), rows in expected.groupby(["history", "shift"]):
        paths = calm.paths(history + "_shift" * bool(shift), rule, 1)
        quantities = Quantities(paths, calm.first, 2)
        for name, objective in calm.settings.objectives.items():
            found = {
                u: score(objective, v, 30)[0] for u, v in quantities.by_unit(objective.quantity)
            }
            assert_allclose(rows["unit"].map(found), rows[name].fillna(0), rtol=1e-5, atol=1e-9)
