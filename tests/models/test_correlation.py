import jax
import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from assess.models.distributions import correlation

jax.config.update("jax_enable_x64", True)

N = 5
SD = np.linspace(0.2, 1.0, N)
VALUE = np.array([0.3, -0.1, 0.8, 0.0, -1.2])
masks = st.lists(st.booleans(), min_size=N, max_size=N).filter(any).map(np.array)


def assert_density_is_that_of(errors, matrix, seen):
    nll = errors.normal(np.zeros(N), SD, VALUE).nll(VALUE)
    covariance = (matrix * np.outer(SD, SD))[np.ix_(seen, seen)]
    expected = -stats.multivariate_normal(cov=covariance).logpdf(VALUE[seen])
    assert_allclose(np.asarray(nll)[seen].sum(), expected, rtol=1e-9)


@given(st.floats(-0.2, 0.99))
def test_steps_have_the_multivariate_density(rho):
    apart, everything = abs(np.subtract.outer(range(N), range(N))), np.full(N, True)
    assert_density_is_that_of(correlation.autoregressive(rho, N), rho**apart, everything)
    assert_density_is_that_of(correlation.compound(rho, N), rho ** (apart > 0), everything)


@given(st.lists(st.floats(0.05, 4), min_size=N, max_size=N), masks)
def test_correlation_by_distance_skips_missing_ages_and_stays_within_a_fleet(gaps, seen):
    chain = np.equal.outer([0, 0, 0, 1, 1], [0, 0, 0, 1, 1])
    matrix = chain * 0.5 ** abs(np.subtract.outer(np.cumsum(gaps), np.cumsum(gaps)))
    errors = correlation.by_distance(np.array(gaps), chain * 1.0, seen * 1.0)
    assert_density_is_that_of(errors, matrix, seen)


@given(st.integers(0, 999), masks)
def test_unstructured_errors_drop_missing_ages(seed, seen):
    factor = np.tril(np.random.default_rng(seed).normal(size=(N, N)), -1) + np.eye(N)
    product = factor @ factor.T
    matrix = product / np.sqrt(np.outer(np.diag(product), np.diag(product)))
    assert_density_is_that_of(correlation.by_factor(factor, seen * 1.0), matrix, seen)
