from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from local_level import LocalLevel, joint_normal, local_level
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats

from assess.errors import InputError
from assess.inference.draws import laplace_draws
from assess.inference.fitting import Start, fit_model, objective_of
from assess.inference.laplace.marginal import Laplace
from assess.inference.simulation import simulate_observations, simulate_states
from assess.models.distributions.normal import Normal
from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.models.priors import Prior

MODEL = local_level()


def exact_nll(theta, model=MODEL):
    errors, covariance, _, _ = joint_normal(model, theta)
    return -stats.multivariate_normal(cov=covariance).logpdf(errors)


def smoothed(theta):
    errors, covariance, across, states = joint_normal(MODEL, theta)
    gain = across @ np.linalg.inv(covariance)
    return gain @ errors, states - gain @ across.T


def differences(function, x, step=3e-3):
    """Of fourth order, so that the step can be long enough to drown rounding error."""

    def across(move):
        return function(x + move) - function(x - move)

    slopes = [(8 * across(m) - across(2 * m)) / (12 * step) for m in step * np.eye(len(x))]
    return np.stack(slopes, axis=-1)


@pytest.fixture(scope="module")
def fit():
    return fit_model(MODEL)


@given(st.lists(st.floats(-2.5, 1), min_size=3, max_size=3))
def test_the_approximation_and_its_gradient_are_exact_for_a_linear_model(theta):
    theta = np.array(theta)
    point = objective_of(MODEL).evaluate(theta)
    assert_allclose(point.nll, exact_nll(theta), rtol=1e-9)
    assert_allclose(point.gradient, differences(exact_nll, theta), rtol=1e-5, atol=1e-4)


def test_the_fit_is_the_exact_likelihoods_optimum_and_curvature(fit):
    optimum = optimize.minimize(exact_nll, [-1, -1, 0], method="BFGS").x
    hessian = differences(lambda x: differences(exact_nll, x), fit.theta)
    assert fit.converged
    assert_allclose(fit.theta, optimum, atol=1e-4)
    assert_allclose(fit.covariance, np.linalg.inv(hessian), rtol=1e-3, atol=1e-6)


def test_intervals_and_draws_carry_both_the_states_and_the_parameters_uncertainty(fit):
    mean, given_theta = smoothed(fit.theta)
    response = differences(lambda theta: smoothed(theta)[0], fit.theta)
    covariance = given_theta + response @ fit.covariance @ response.T
    sd = np.sqrt(np.diag(covariance))
    assert_allclose(np.log(fit.estimates.summary["high"]), mean + 1.959964 * sd, atol=1e-6)

    sample = laplace_draws(fit, 20_050, seed=1).sample
    logs = np.log(sample.series["ssb"])
    assert_allclose(logs.mean(axis=0), mean, atol=0.03 * sd.max())
    assert_allclose(np.cov(logs.T), covariance, atol=0.04 * covariance.max())
    together = np.cov(sample.parameters["log_q"], logs[:, -1])[0, 1]
    assert_allclose(together, response[-1] @ fit.covariance[:, 2], rtol=0.15)


def test_the_same_seed_gives_the_same_draws(fit):
    first, second = (laplace_draws(fit, 100, seed=4).sample.states for _ in range(2))
    assert_array_equal(first, second)


def test_a_saved_optimum_is_taken_up_without_a_step(fit):
    assert_array_equal(fit_model(MODEL, Start(fit.theta, fit.states)).theta, fit.theta)


def test_a_prior_adds_its_density():
    q = replace(MODEL.parameters[2], prior=Prior(1.0, 0.05))
    found = fit_model(replace(MODEL, parameters=(*MODEL.parameters[:2], q)))
    best = optimize.minimize(lambda x: exact_nll(x) - stats.norm(1, 0.05).logpdf(x[2]), [-1, -1, 1])
    assert_allclose(found.nll, best.fun, atol=1e-6)


def test_a_fixed_parameter_stays_and_is_not_counted(fit):
    held = fit.refit(MODEL.starting_at({"log_q": 1.0}, fixed=True))
    assert (held.theta[2], held.n_parameters) == (1.0, 2)
    assert np.isnan(held.estimates.parameters["se"].iloc[2])


def test_a_parameter_without_observations_is_held_and_named(fit):
    without = fit.refit(MODEL.without(MODEL.observations.of("b")))
    assert without.converged
    assert without.n_parameters == 2
    assert "No observation bears on log_q" in without.warnings[0]


def test_a_variance_at_zero_is_a_warning_and_is_held_in_the_draws():
    model = local_level(step=0.0, seed=3)
    found = fit_model(model)
    at_zero = optimize.minimize(lambda x: exact_nll([-30, *x], model), [-1, 1]).fun
    assert found.converged
    assert_allclose(found.nll, at_zero, atol=1e-4)
    assert "log_step is at its limit" in found.warnings[0]
    assert np.ptp(laplace_draws(found, 100, seed=1).sample.parameters["log_step"]) == 0


def test_any_other_runaway_parameter_fails_the_fit_by_name():
    model = local_level(step=0.0, seed=3)
    step = Parameter("log_step", -1.0, remedy="Try this.")
    found = fit_model(replace(model, parameters=(step, *model.parameters[1:])))
    assert not found.converged
    assert "log_step" in found.faults[-1]
    assert found.faults[-1].endswith("Try this.")


def test_the_best_of_two_optima_is_kept_and_the_other_is_reported():
    @dataclass(frozen=True)
    class Squared(LocalLevel):
        def observe(self, year):
            return Normal(year.state + np.array([0, 1]) * year.log_q**2, jnp.exp(year.log_noise))

        def derived(self, year):
            return {"q": jnp.exp(year.log_q)}

    class Restarting(Model):
        def restarts(self):
            yield self.starting_at({"log_q": 1.0})

    model = MODEL.with_prior("log_q", Prior(0.3, 1.0)).starting_at({"log_q": -1.0})
    found = fit_model(Restarting(**vars(model) | {"equations": Squared()}))
    (rival,) = found.rivals
    assert found.theta[2] > 0 > rival.theta[2] and rival.converged
    for saved in (found, rival):
        again = fit_model(found.model, Start(saved.theta, saved.states))
        assert_allclose([f.nll for f in (again, *again.rivals)], [found.nll, rival.nll])
    assert (
        f"another optimum, with an nll only {0.6 * found.theta[2]:.2f} higher" in found.warnings[0]
    )


def test_a_start_with_no_likelihood_is_bad_input():
    with pytest.raises(InputError, match=r"starting values.*log_noise are extreme"):
        fit_model(MODEL.starting_at({"log_noise": -800}, fixed=True))


def test_simulation_has_the_models_variances():
    model, theta = local_level(n_years=4000), np.array([np.log(0.2), np.log(0.5), 1.0])
    objective, random = objective_of(model), np.random.default_rng(1)
    states = simulate_states(objective, theta, model.states, random)
    simulated = simulate_observations(objective, theta, states, random).observations
    errors = simulated.value - states - [0, 1]
    assert_array_equal(simulated.seen, model.observations.seen)
    assert_allclose([np.diff(states[:, 0]).std(), np.nanstd(errors)], [0.2, 0.5], rtol=0.04)


@dataclass(frozen=True)
class Squared(LocalLevel):
    """Its mode at zero splits in two where the observations' pull outweighs the process's."""

    def initial(self, year):
        return Normal(0.0, jnp.exp(year.log_step))

    def process(self, year, last):
        return self.initial(year)

    def observe(self, year):
        return Normal(year.state**2 * jnp.ones(2), 1.0)


def test_a_search_that_runs_into_a_pole_of_the_approximation_ends_soon_and_fails(monkeypatch):
    model = local_level(n_years=8)
    ones = replace(model.observations, value=0 * model.observations.value + 1)
    model = replace(model, equations=Squared(), observations=ones)
    evaluate, calls = Laplace.evaluate, []
    monkeypatch.setattr(Laplace, "evaluate", lambda *given: calls.append(0) or evaluate(*given))
    found = fit_model(model)
    assert not found.converged
    assert found.states is not None and found.point.curvature.variances.max() < 100
    assert len(calls) < 300
