from itertools import combinations

import numpy as np
import pytest
from made_results import YEARS, grid, saved
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy.stats import norm

from assess.report.page import document_of
from assess.report.parts.indices import runs_test
from assess.report.plotting import plot


def test_the_runs_test_has_the_mean_and_variance_of_all_orders_of_the_signs():
    orders = [np.where(np.isin(range(12), above), 1, -1) for above in combinations(range(12), 5)]
    runs = np.array([1 + np.count_nonzero(np.diff(order)) for order in orders])
    for order, count in list(zip(orders, runs, strict=True))[::50]:
        assert runs_test(order)["p"] == pytest.approx(norm.cdf(count, runs.mean(), runs.std()))


def test_a_trend_fails_and_noise_passes_within_three_standard_deviations():
    assert runs_test(np.linspace(-1, 1, 20))["test"] == "fails"
    assert runs_test(np.linspace(1, 2, 20))["test"] == "fails"
    assert runs_test(np.array([0.3]))["test"] == "not tested"
    noise = runs_test(np.random.default_rng(1).normal(0, 0.2, 5000))
    assert noise["test"] == "passes"
    assert noise["limit"] == pytest.approx(0.6, rel=0.05)
    assert noise["rmse"] == pytest.approx(20, rel=0.03)


def test_an_index_that_the_model_rescaled_is_drawn_as_read_with_its_own_sd():
    misfit = np.where(YEARS % 2, 0.1, -0.3)
    index = grid(index=["CPUE"], year=YEARS, age=[np.nan]).assign(value=500 * np.exp(misfit))
    fitted = grid(fleet=["CPUE"], year=YEARS, age=[np.nan], fitted=[0.0], nll=[1.0])
    tables = {"fitted": fitted.assign(observed=misfit, residual=misfit / 0.25)}
    contents = saved(["biomass"], "biomass", {"surveys": index.assign(timing=0)}, tables)
    table = document_of(contents).tables["tables/index_fits"]
    assert_allclose(table["observed"], index["value"])
    assert_allclose(table[["low", "fitted", "high"]], [[306.32, 500, 816.15]] * 12, rtol=1e-4)
    # The root of (0.1² + 0.3²) / 2.
    assert plot(contents, "joint_residuals", Figure().subplots()).get_title() == "RMSE 22.4%"
