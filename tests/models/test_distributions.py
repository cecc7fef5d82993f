"""Against SciPy."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax import numpy as jnp
from numpy.testing import assert_allclose
from scipy import special, stats

from assess.models.distributions.correlation import eliminated
from assess.models.distributions.non_normal import Beta, HeavyTailed, NegativeBinomial
from assess.models.distributions.normal import Normal
from assess.models.distributions.special import log_gamma

jax.config.update("jax_enable_x64", True)

NOISE = jnp.array([-3.0, -0.7, 0.1, 1.3, 3.5])
ONE = jnp.ones(5)


@pytest.mark.parametrize("order", range(4))
def test_log_gamma_and_its_derivatives(order):
    x, function = np.geomspace(1e-4, 1e5, 30), log_gamma
    for _ in range(order):
        function = jax.grad(function)
    expected = special.polygamma(order - 1, x) if order else special.gammaln(x)
    assert_allclose(jax.vmap(function)(x), expected, rtol=1e-11, atol=1e-13)


def test_counts_are_negative_binomial():
    mean, ratio = jnp.array([0.02, 1.5, 4.0, 30.0, 900.0]), 2.5
    counts, theirs = NegativeBinomial(mean, ratio * ONE), stats.nbinom(mean * ratio, 1 / 1.4)
    drawn = counts.draw(NOISE)
    assert_allclose(drawn, theirs.ppf(special.ndtr(NOISE)))
    assert_allclose(counts.nll(drawn), -theirs.logpmf(drawn), rtol=1e-9)
    assert_allclose(counts.sd, theirs.std())
    middle = theirs.cdf(drawn) - theirs.pmf(drawn) / 2
    assert_allclose(counts.residual(drawn), special.ndtri(middle), rtol=1e-6)


def test_shares_are_beta():
    mean = jnp.array([0.3, 0.05, 0.5, 0.9, 0.6])
    shares, theirs = Beta(mean, 80 * ONE, 1e-6), stats.beta(80 * mean, 80 * (1 - mean))
    drawn = shares.draw(NOISE)
    assert_allclose(drawn, theirs.ppf(special.ndtr(NOISE)), rtol=1e-8)
    assert_allclose(shares.nll(drawn), -theirs.logpdf(drawn), rtol=1e-9)
    assert_allclose(shares.residual(drawn), NOISE, rtol=1e-7)


def test_heavy_tails_mix_a_normal_and_students_t():
    share = jnp.array([0.1, 0.0, 1.0, 0.5, 0.05])
    errors = HeavyTailed(Normal(ONE, 0.3 * ONE), share)
    drawn = errors.draw(NOISE)
    normal, student = stats.norm(1, 0.3), stats.t(3, 1, 0.3)
    below = (1 - share) * normal.cdf(drawn) + share * student.cdf(drawn)
    density = (1 - share) * normal.pdf(drawn) + share * student.pdf(drawn)
    assert_allclose(below, special.ndtr(NOISE), rtol=1e-8)
    assert_allclose(errors.nll(drawn), -np.log(density), rtol=1e-10)
    assert_allclose(errors.residual(drawn), NOISE, rtol=1e-8)
    assert np.isfinite(jax.grad(lambda x: errors.nll(x).sum())(1e3 * ONE)).all()


@jax.jit
def curvatures(matrix, along):
    def ours(t):
        lower, diagonal = eliminated(matrix + t * along)
        return lower / jnp.sqrt(diagonal)[:, None]

    def lapacks(t):
        return jnp.linalg.inv(jnp.linalg.cholesky(matrix + t * along))

    return [jax.jacfwd(jax.jacfwd(whitener))(0.0) for whitener in (ours, lapacks)]


@given(st.integers(0, 999))
def test_elimination_has_the_derivatives_of_a_cholesky_factor(seed):
    root, along = np.random.default_rng(seed).normal(size=(2, 4, 4))
    assert_allclose(*curvatures(root @ root.T + np.eye(4), along + along.T), atol=1e-9)
