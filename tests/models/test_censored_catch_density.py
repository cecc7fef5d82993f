"""The censored normal distribution, against SciPy and its own limits."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import log_ndtr

import assess.inference  # noqa: F401  (64-bit floats)
from assess.models.distributions.censored import Censored

SD = 0.01
offsets = st.floats(1e-4, 2.0) | st.just(np.inf)


def _nll(mean, sd, below, above):
    return Censored(mean, sd, below, above).nll(0.0)


@jax.jit
def derivatives(mean, sd, below, above):
    """The negative log likelihood of 0, three derivatives by the mean, and one by the sd."""
    functions = [_nll]
    for _ in range(3):
        functions.append(jax.jacfwd(functions[-1]))
    return [f(mean, sd, below, above) for f in (*functions, jax.grad(_nll, 1))]


@jax.jit
def residual(mean, below, above):
    return Censored(mean, SD, below, above).residual(0.0)


def scipys(mean, sd, below, above):
    low, high = (-below - mean) / sd, (above - mean) / sd
    if low > -high:
        low, high = -high, -low
    return -log_ndtr(high) - np.log1p(-np.exp(log_ndtr(low) - log_ndtr(high)))


@given(st.floats(-0.5, 0.5) | st.floats(-20, 20), offsets, offsets)
def test_the_density_is_the_intervals_probability(mean, below, above):
    found = derivatives(mean, SD, below, above)
    assert np.isfinite(found).all()
    assert_allclose(found[0], scipys(mean, SD, below, above), rtol=1e-11, atol=1e-11)


@pytest.mark.parametrize("mean", [-0.6, -0.4001, -0.12, -0.1, -0.09, 0.03, 0.045, 0.3])
@pytest.mark.parametrize("above", [0.04, np.inf])
def test_each_derivative_is_the_slope_of_the_one_before(mean, above):
    step = 1e-6
    here, left, right = (
        np.array(derivatives(mean + change, SD, 0.1, above)) for change in (0.0, -step, step)
    )
    scale = SD ** np.arange(1, 4)
    slopes = (right - left)[:3] / (2 * step)
    assert_allclose(here[1:4] * scale, slopes * scale, rtol=1e-5, atol=1e-5)
    by_sd = (scipys(mean, SD + 1e-8, 0.1, above) - scipys(mean, SD - 1e-8, 0.1, above)) / 2e-8
    assert_allclose(here[4], by_sd, rtol=1e-5, atol=1e-5)


@pytest.mark.parametrize("mean", [-20.0, 20.0])
def test_far_outside_its_bounds_it_is_a_parabola(mean):
    _, slope, curvature, _, _ = derivatives(mean, SD, 0.1, 0.1)
    assert_allclose([slope, curvature], np.array([np.sign(mean) * 19.9, 1]) / SD**2, rtol=1e-6)
    assert_allclose(residual(mean, 0.1, 0.1), -np.sign(mean) * 19.9 / SD)


@given(st.floats(-20, 20))
def test_an_exact_value_is_normal(mean):
    expected = [-stats.norm.logpdf(0, mean, SD), mean / SD**2, SD**-2, 0]
    assert_allclose(derivatives(mean, SD, 0.0, 0.0)[:4], expected, rtol=1e-12, atol=1e-9)
    assert_allclose(residual(mean, 0.0, 0.0), -mean / SD, atol=1e-12)


@given(st.floats(-0.04, 0.04), offsets, offsets)
def test_the_residual_is_the_quantile_halfway_through_the_interval(mean, below, above):
    halfway = stats.norm.cdf([-below, above], mean, SD).mean()
    assert_allclose(residual(mean, below, above), stats.norm.ppf(halfway), atol=1e-9)


def test_drawn_bounds_hold_the_true_value_anywhere_between_them():
    shares = np.linspace(0.01, 0.99, 99)
    drawn = jax.jit(Censored(5.0, 1e-9, 0.3, 0.1).draw)(stats.norm.ppf(shares))
    assert_allclose((drawn + 0.1 - 5.0) / 0.4, 1 - shares[::-1], atol=1e-7)
