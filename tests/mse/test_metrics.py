from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from assess.mse.metrics import Quantities, score
from assess.mse.noise import draw_noise
from assess.mse.operating_models.fishery import YuleWalker
from assess.mse.paths import Paths
from assess.mse.scorecard import scorecard
from assess.settings.mse import ManagementObjective, StudyFile

SERIES = np.array([[9.0, 1, 2, 6], [9, 3, 0, 3]])


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({}, 1.0),
        ({"offset": 1}, 4.5),
        ({"over": "min"}, 0.5),
        ({"over": "all", "above": 0.5}, 0.75),
        ({"over": "worst-year", "above": 0.5, "probability": 0.9}, 0.5),
        ({"over": "worst-year", "above": 0.5, "risk": 0.1}, 1.0),
        ({"over": "worst-year", "offset": 1}, 1.0),
        ({"over": "all", "above": 0.5, "below": 3}, 0.5),
    ],
)
def test_a_horizon_counts_years_of_management(keys, expected):
    assert score(ManagementObjective(quantity="catch", **keys), SERIES, 2)[0] == expected


def test_the_default_risks_are_not_diluted_by_later_years():
    study = StudyFile(name="", operating_models={"a": {}}, rules={"x": {}})
    early = np.tile(np.r_[1.0, 3, 3, np.full(18, 0.5)], (40, 1))
    assert score(study.objectives["p_overfishing"], early, 20)[0] == 1
    assert score(study.objectives["p_above_limit"], 1 / early, 20)[0] == 0


def test_the_error_of_a_probability_is_binomial():
    series = np.random.default_rng(1).random((40_000, 2))
    error = score(ManagementObjective(quantity="catch", below=0.3), series, 1)[1]
    assert error == pytest.approx(np.sqrt(0.3 * 0.7 / 40_000), rel=0.35)


def test_changes_of_tac_are_counted_at_decisions_alone():
    tac = np.array([100.0, 50, 50, 0, 0, 10, 10])[None, :, None]
    paths = Paths({}, {"tac": tac, "catch": tac, "removals": tac})
    ((_, change),) = Quantities(paths, SimpleNamespace(areas=("",)), 2).by_unit("tac_change")
    np.testing.assert_array_equal(change[0], [np.nan, 50, np.nan, 100, np.nan, 100, np.nan])


def test_the_scorecard_takes_the_worst_core_model():
    study = StudyFile(
        name="",
        years=5,
        operating_models={"a": {}, "b": {}, "c": {"role": "stress"}},
        rules={"x": {}},
        objectives={"low": {"quantity": "b_blim", "below": 1, "risk": 0.2}},
    )
    performance = pd.DataFrame(
        {
            "operating_model": list("abcabc"),
            "rule": list("xxxyyy"),
            "value": [0.1, 0.3, 0.9, 0.19, 0.0, 0.9],
        }
    ).assign(metric="low", horizon=5, unit="", mc_error=0.01)
    card = scorecard(performance, study)[["rule", "worst_under", "rank", "met", "close"]]
    assert card.to_numpy().tolist() == [["x", "b", 2, False, False], ["y", "a", 1, True, True]]


def test_a_simulations_noise_depends_on_its_number_alone():
    many = draw_noise({"process": 3, "survey": 2}, np.arange(250), 9, 4)["survey"]
    few = draw_noise({"survey": 2}, np.array([99, 100, 249]), 5, 4)["survey"]
    np.testing.assert_array_equal(few, many[[99, 100, 249], :5])


def test_running_sums_give_the_yule_walker_forecast():
    v = np.array([3.0, 5, 4, 8, 9, 7])
    series = YuleWalker(1.0, 3.0, 9.0, 0.0, 3.0, 3.0)
    for value in v[1:]:
        series = series.then(value)
    d = v - v.mean()
    r = d[1:] @ d[:-1] / (d @ d)
    expected = v.mean() + r * d[-1] + np.sqrt(d @ d * (1 - r**2) / 4)
    assert series.forecast(1.0) == pytest.approx(expected)
