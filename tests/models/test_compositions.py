import jax
import numpy as np
import pytest
from jax import numpy as jnp
from numpy.testing import assert_allclose
from scipy import stats

from assess.modelling import Dirichlet, DirichletMultinomial, LogisticNormal, Multinomial

EXPECTED = np.array([0.1, 0.35, 0.05, 0.3, 0.2])
COUNTS = np.array([3, 9, 0, 8, 0])
SHARES = COUNTS / 20
KEPT = COUNTS > 0
MISSING = EXPECTED[KEPT] / EXPECTED[KEPT].sum()
POOLED = np.array([0.1, 0.35, 0.55])
FORMS = {
    "multinomial": lambda e, p: Multinomial(e, p, 400),
    "dirichlet-multinomial": lambda e, p: DirichletMultinomial(e, p, 400, 60.0),
    "dirichlet": lambda e, p: Dirichlet(e, p, 30.0),
    "logistic-normal": lambda e, p: LogisticNormal(e, p, 0.4, rho=0.6),
}


def log_density(form, *given, **more):
    return -jax.jit(lambda p: form(7 * EXPECTED, p, *given, **more).nll(p).sum())(SHARES)


def test_counts_have_scipys_densities():
    assert log_density(Multinomial, 20) == pytest.approx(
        stats.multinomial.logpmf(COUNTS, 20, EXPECTED)
    )
    assert log_density(Multinomial, 20, False) == pytest.approx(COUNTS @ np.log(EXPECTED))
    assert log_density(DirichletMultinomial, 20, 6.0) == pytest.approx(
        stats.dirichlet_multinomial.logpmf(COUNTS, 6 * EXPECTED, 20)
    )


@pytest.mark.parametrize(("pooled", "shares"), [(False, MISSING), (True, POOLED)])
def test_zeros_are_left_out_or_pooled(pooled, shares):
    seen = SHARES[KEPT]
    assert log_density(Dirichlet, 6.0, pooled=pooled) == pytest.approx(
        stats.dirichlet.logpdf(seen, 6 * shares)
    )
    normal = stats.multivariate_normal(np.log(shares[:2] / shares[2]), [[4, 2.4], [2.4, 4]])
    assert log_density(LogisticNormal, 2.0, 0.6, pooled=pooled) == pytest.approx(
        normal.logpdf(np.log(seen[:2] / seen[2])) - np.log(seen).sum()
    )


@pytest.mark.parametrize("name", FORMS)
def test_simulated_shares_have_independent_standard_residuals(name):
    form, expected = FORMS[name], np.tile(EXPECTED, (1500, 1))
    noise = np.random.default_rng(1).standard_normal(expected.shape)

    @jax.jit
    def simulated(noise):
        shares = form(expected, expected).draw(noise)
        return shares, form(expected, shares).residual(shares)

    shares, residuals = map(np.asarray, simulated(noise))
    assert_allclose(shares.sum(1), 1)
    assert_allclose(shares.mean(0), EXPECTED, atol=0.015)
    assert np.isnan(residuals[:, -1]).all()
    assert_allclose(residuals[:, :-1].mean(0), 0, atol=0.08)
    assert_allclose(np.cov(residuals[:, :-1].T), np.eye(4), atol=0.12)


@pytest.mark.parametrize("name", FORMS)
def test_a_year_without_samples_has_finite_derivatives(name):
    def total(log_expected):
        expected = jnp.exp(log_expected) * np.array([[0, 1, 1, 1, 0]] * 2)
        shares = np.array([[0, 0.5, 0.2, 0.3, 0], np.zeros(5)])
        return FORMS[name](expected, shares).total(shares, shares)

    assert np.isfinite(jax.jit(jax.grad(total))(np.log(EXPECTED))).all()
