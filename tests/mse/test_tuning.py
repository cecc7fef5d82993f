import numpy as np
from numpy.testing import assert_allclose

from assess.mse.tuning import tune


def coupled(values):
    return np.array([3 / (1 + values[0] + 0.2 * values[1]), 2 / (1 + values[1] + 0.3 * values[0])])


def test_areas_that_interact_both_reach_their_targets():
    found = tune(coupled, np.array([1.5, 0.8]), (0.01, 50), 1e-4)
    assert found.status == ["reached", "reached"]
    assert_allclose(found.values, np.linalg.solve([[1, 0.2], [0.3, 1]], [1, 1.5]), rtol=1e-3)


def test_a_target_beyond_the_range_is_unreachable_and_the_other_area_is_still_tuned():
    found = tune(coupled, np.array([1.5, 1.9]), (0.01, 50), 1e-3)
    assert found.status == ["reached", "unreachable"]
    assert_allclose(found.achieved, [1.5, 2 / 1.3094], atol=2e-3)


def test_a_target_within_a_jump_is_not_called_reached():
    found = tune(lambda values: 1.0 * (values > 2), np.array([0.5]), (1, 10), 0.01)
    assert found.status == ["not settled"]


def test_an_objective_that_cannot_be_computed_is_not_called_reached():
    found = tune(lambda values: np.nan * values, np.array([0.5]), (1, 10), 0.01)
    assert found.status == ["not settled"]
