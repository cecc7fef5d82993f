from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.nuts.sampling import sample_posterior
from assess.inference.nuts.walls import Walls
from assess.modelling import Parameter, Prior
from assess.settings.nuts import NutsSettings
from tests.inference.test_direct import line


@pytest.mark.parametrize(
    ("prior", "scale", "truth"),
    [
        (Prior(-1.0, 0.4), "log", stats.lognorm(0.4, scale=np.exp(-1))),
        (Prior.gamma(3, 8), "log", stats.gamma(3, scale=1 / 8)),
        (Prior.gamma(3, 2, power=-1), "log", stats.invgamma(3, scale=2)),
        (Prior.precision_gamma(4, 0.5), "log", stats.gengamma(4, -2, scale=0.5**0.5)),
        *[(Prior.beta(5, 3, s), s, stats.beta(5, 3)) for s in ("log", "logit")],
        *[
            (Prior.uniform(0.1, 0.8, s), s, stats.uniform(0.1, 0.7))
            for s in ("log", "logit", "atanh", "identity")
        ],
    ],
)
def test_a_prior_is_scipys_density_of_the_natural_value(prior, scale, truth):
    parameter = Parameter("p", 0.0, scale=scale, shown_natural=True)
    for value in (0.15, 0.4, 0.75):
        x = parameter.estimated(value)
        jacobian = parameter.shown(x, 1.0)[1]
        assert np.exp(-prior.terms.nll(x)) == pytest.approx(truth.pdf(value) * jacobian)
        change = (prior.terms.nll(x + 1e-6) - prior.terms.nll(x - 1e-6)) / 2e-6
        assert prior.terms.gradient(x) == pytest.approx(change, abs=1e-6)
    shares = np.array([0.05, 0.5, 0.95])
    assert_allclose(parameter.natural(prior.gridded(x).quantile(shares)), truth.ppf(shares), 2e-3)


def test_the_walls_have_their_inverse_and_jacobian():
    walls = Walls(np.array([0, -np.inf, -np.inf]), np.array([1, 2, np.inf]), np.full(3, 0.2))
    x = np.array([[-0.5, 2.6, 7.0], [0.5, 0.0, -3.0], [1.3, 1.9, 0.0]])
    assert_allclose(walls.outside(walls.inside(x)), x, atol=1e-9)
    slopes = np.log((walls.inside(x + 1e-6) - walls.inside(x - 1e-6)) / 2e-6).sum(-1)
    assert np.ptp(slopes - walls.log_jacobian(x)) < 1e-6


def bounded(low, high):
    """The line with its slope between so many standard errors from the free estimate."""
    model = line()
    free = fit_model(model.starting_at({model.parameters[2].name: 0.0}, fixed=True))
    level, slope, sd = free.model.parameters
    mean, se = free.theta[1], free.covariance[1, 1] ** 0.5
    slope = replace(slope, bounds=(mean + low * se, mean + high * se))
    return fit_model(replace(model, parameters=(level, slope, sd))), mean, se


def test_an_estimate_on_a_bound_converges_with_a_warning():
    fit, mean, se = bounded(1, 3)
    assert fit.converged and fit.theta[1] == mean + se
    assert "slope is at its limit" in fit.warnings[0]


def test_normal_draws_keep_within_the_bounds():
    fit, mean, se = bounded(-1, 0.5)
    slopes = laplace_draws(fit, 400, 0).sample.parameters["slope"]
    assert_allclose([slopes.min(), slopes.max()], [mean - se, mean + se / 2])


def test_nuts_samples_a_truncated_normal():
    fit, mean, se = bounded(0.5, 2)
    flat = fit.model.with_prior("slope", Prior()).with_prior(fit.model.parameters[0].name, Prior())
    posterior = sample_posterior(fit.refit(flat), NutsSettings(min_draws=1000), 1)
    z = (posterior.draws.sample.parameters["slope"] - mean) / se
    assert posterior.has_mixed and posterior.divergences < 20
    shares = [0.1, 0.5, 0.9]
    assert_allclose(np.quantile(z, shares), stats.truncnorm(0.5, 2).ppf(shares), atol=0.06)
