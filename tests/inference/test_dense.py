"""The local level again, with its steps as the states: each year then depends on all before it."""

from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from local_level import FIRST_SD, joint_normal, local_level
from numpy.testing import assert_allclose
from scipy import stats

from assess.errors import InputError
from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.laplace.filtering import one_step_ahead
from assess.inference.log_density import log_density
from assess.inference.nuts.sampling import sample_posterior
from assess.inference.simulation import simulate_observations
from assess.jobs.own_checks import check_structure
from assess.modelling import Normal, Prior, RandomEffects
from assess.settings.nuts import NutsSettings


@dataclass(frozen=True)
class Steps(RandomEffects):
    def process(self, values):
        sd = jnp.where(values.is_first > 0, FIRST_SD, jnp.exp(values.log_step))
        return Normal(0.0 * values.state, sd[:, None])

    def observe(self, values):
        level = jnp.cumsum(values.state, axis=0)
        return Normal(level + jnp.array([0.0, 1.0]) * values.log_q, jnp.exp(values.log_noise))

    def series(self, values):
        return {"ssb": jnp.exp(jnp.cumsum(values.state))}

    def derived(self, values):
        return {"q": jnp.exp(values.log_q)}


BANDED = local_level()
MODEL = replace(BANDED, equations=Steps())


@pytest.fixture(scope="module")
def fit():
    return fit_model(MODEL)


def test_the_likelihood_is_the_exact_marginal(fit):
    errors, covariance, *_ = joint_normal(MODEL, fit.theta)
    assert fit.converged
    assert fit.nll == pytest.approx(-stats.multivariate_normal(cov=covariance).logpdf(errors))


def test_the_intervals_are_those_of_the_banded_model(fit):
    banded = fit_model(BANDED)
    for table in ("parameters", "summary", "fitted"):
        ours, theirs = (getattr(f.estimates, table).select_dtypes(float) for f in (fit, banded))
        assert_allclose(ours, theirs, rtol=1e-4, atol=1e-6)
    assert fit.estimates.derived["estimate"].item() == pytest.approx(np.exp(fit.theta[2]))
    draws = np.log(laplace_draws(fit, 2000, 0).sample.series["ssb"])
    high = np.exp(draws.mean(0) + 1.96 * draws.std(0))
    assert_allclose(high, fit.estimates.summary["high"], rtol=0.04)


def test_a_peel_that_keeps_its_shapes_is_the_fit_of_the_shorter_data(fit):
    late = MODEL.observations.year > MODEL.years[-4]
    masked = fit.refit(replace(MODEL.without(late), years=MODEL.years[:-3]))
    shorter = fit_model(BANDED.peel(3))
    assert masked.nll == pytest.approx(shorter.nll)
    assert_allclose(masked.estimates.summary["high"], shorter.estimates.summary["high"], 1e-4)
    density = log_density(masked)
    assert jax.jit(density)(density.parameters, density.states) == pytest.approx(-masked.joint_nll)


@pytest.mark.parametrize("model", [MODEL, BANDED])
def test_residuals_follow_the_stages(model, fit):
    a, b = model.observations.blocks
    observations = replace(model.observations, blocks=(replace(a, stage=1), b))
    staged = fit_model(replace(model, observations=observations))
    errors, covariance, *_ = joint_normal(model, staged.theta)
    order = np.argsort(-np.nonzero(observations.seen)[1], kind="stable")
    exact = np.linalg.solve(np.linalg.cholesky(covariance[np.ix_(order, order)]), errors[order])
    found = one_step_ahead(staged.objective, staged.theta, staged.states).low[observations.seen]
    assert_allclose(found[order], exact, atol=1e-3)


def test_simulation_follows_the_process(fit):
    noise = np.random.default_rng(0).standard_normal(fit.states.shape)
    states = fit.objective.draw_states(fit.theta, fit.states[0], noise)
    assert_allclose(states, np.vstack([fit.states[0], np.exp(fit.theta[0]) * noise[1:]]))
    assert_allclose(fit.objective.process_residuals(fit.theta, states), noise[1:])
    simulated = simulate_observations(fit.objective, fit.theta, states, np.random.default_rng(0))
    errors = simulated.observations.value - np.cumsum(states)[:, None] - [0, fit.theta[2]]
    assert np.nanstd(errors) == pytest.approx(np.exp(fit.theta[1]), rel=0.2)


def test_nuts_has_the_exact_posterior_of_a_normal_model(fit):
    held = MODEL.starting_at({"log_step": fit.theta[0], "log_noise": fit.theta[1]}, fixed=True)
    normal = fit.refit(held.with_prior("log_q", Prior(1.0, 1.0)))
    posterior = sample_posterior(normal, NutsSettings(), 1)
    assert posterior.converged
    bounds = ["estimate", "low", "high"]
    assert_allclose(posterior.estimates.summary[bounds], normal.estimates.summary[bounds], 0.08)


def test_a_users_random_effects_are_checked():
    class Flattened(Steps):
        def process(self, values):
            return Normal(values.state.ravel(), 1.0)

    check_structure(MODEL)
    with pytest.raises(InputError, match="years by states"):
        check_structure(replace(MODEL, equations=Flattened()))
