"""The direct path on a regression, whose answers are known in closed form."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from jax import numpy as jnp
from numpy.testing import assert_allclose
from scipy import stats

from assess.inference import compiling
from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.simulation import simulate_observations
from assess.models.distributions.normal import Normal
from assess.models.equations import Direct
from assess.models.interface import ErrorGroup, Model
from assess.models.observations import Block, Observations
from assess.models.parameters import Key, Parameter
from assess.models.priors import Prior
from assess.stock import NO_AGE, Stock

N = 30
X = np.linspace(-1, 2, N)
Y = 1.0 + 0.5 * X + np.random.default_rng(4).normal(0, 0.2, N)
DESIGN = np.column_stack([np.ones(N), X])


@dataclass(frozen=True)
class Line(Direct):
    def observe(self, values):
        return Normal(self.mean(values), jnp.exp(values.log_sd))

    def series(self, values):
        return {"ssb": jnp.exp(self.mean(values))}

    def derived(self, values):
        return {"growth": jnp.exp(values.slope)}

    def penalty(self, values):
        """Nothing, where the slope is above the wall; not a number below it."""
        return 0 * jnp.log(values.slope - values.wall)

    def mean(self, values):
        return values.level + values.slope * values.x + values.offset


def line(y=Y, wall=-100.0):
    years = range(2000, 2000 + N)
    return Model(
        stock=Stock("line"),
        equations=Line(),
        years=years,
        parameters=(
            Parameter("level", 0.0, scale="identity"),
            Parameter("slope", 3.0, scale="identity"),
            Parameter("log_sd", 0.0, role="sd"),
        ),
        observations=Observations(
            (Block("y", "catch"),), np.zeros(N, int), np.array(years), np.full(N, NO_AGE), y
        ),
        keys={"offset": Key(np.full(N, -1), otherwise=0.25)},
        data={"x": X},
        constants={"wall": wall},
    )


def least_squares(rows=slice(None)):
    design, y = DESIGN[rows], Y[rows] - 0.25
    beta = np.linalg.lstsq(design, y)[0]
    variance = np.mean((y - design @ beta) ** 2)
    return beta, variance, variance * np.linalg.inv(design.T @ design)


@pytest.fixture(scope="module")
def fit():
    return fit_model(line())


def test_estimates_and_errors_are_those_of_least_squares(fit):
    beta, variance, covariance = least_squares()
    assert fit.converged
    assert_allclose(fit.theta, [*beta, np.log(variance) / 2], atol=1e-7)
    assert_allclose(fit.covariance[:2, :2], covariance, rtol=1e-5)
    assert_allclose(fit.covariance[2, 2], 1 / (2 * N), rtol=1e-5)
    assert_allclose(fit.nll, N / 2 * (1 + np.log(2 * np.pi * variance)))


def test_intervals_follow_the_delta_method(fit):
    beta, _, covariance = least_squares()
    se = np.sqrt((DESIGN @ covariance * DESIGN).sum(1))
    high = DESIGN @ beta + 0.25 + 1.959964 * se
    assert_allclose(np.log(fit.estimates.summary["high"]), high, atol=1e-6)
    low = beta[1] - 1.959964 * covariance[1, 1] ** 0.5
    assert_allclose(np.log(fit.estimates.derived["low"]), low, atol=1e-6)


@pytest.mark.parametrize("wall", [-100.0, 0.4])
def test_the_compiled_search_alone_reaches_the_optimum_even_beside_a_wall(fit, wall):
    objective = fit.objective.like(line(wall=wall))
    start = objective.evaluate(np.array([0.0, 3.0, 0.0]))
    assert_allclose(objective.approach(start, np.ones(3, bool)).theta, fit.theta, atol=1e-5)


def test_where_the_likelihood_is_not_a_number_it_counts_as_infinite(fit):
    assert fit.objective.evaluate(np.array([0.0, -200.0, 0.0])).nll == np.inf


def test_a_fixed_parameter_stays_and_has_no_variance(fit):
    held = fit.refit(line().starting_at({"slope": 0.3}, fixed=True))
    assert held.theta[1] == 0.3
    assert_allclose(held.theta[0], np.mean(Y - 0.25 - 0.3 * X), atol=1e-7)
    assert (held.n_parameters, held.covariance[1, 1]) == (2, 0)


def test_a_prior_gives_the_conjugate_posterior(fit):
    model = line().starting_at({"log_sd": np.log(0.2)}, fixed=True)
    level, slope, sd = model.parameters
    found = fit.refit(replace(model, parameters=(level, replace(slope, prior=Prior(0, 0.1)), sd)))
    covariance = np.linalg.inv(DESIGN.T @ DESIGN / 0.04 + np.diag([0, 100.0]))
    assert_allclose(found.theta[:2], covariance @ DESIGN.T @ (Y - 0.25) / 0.04, atol=1e-7)
    assert_allclose(found.covariance[:2, :2], covariance, rtol=1e-6)


def test_an_exact_fit_rests_at_the_limit_of_its_sd(fit):
    exact = fit.refit(line(1 + 0.5 * X))
    assert exact.theta[2] == exact.model.parameters[2].limits[0]
    assert "log_sd is at its limit" in exact.warnings[0]


def test_a_masked_peel_and_one_more_parameter_compile_nothing(fit):
    before = set(compiling._programs)
    model = line().without(np.arange(N) >= 20)
    idle = Parameter("idle", 1.0, keyed=True)
    peeled = fit.refit(replace(model, years=model.years[:20], parameters=(*model.parameters, idle)))
    assert_allclose(peeled.theta[:2], least_squares(slice(20))[0], atol=1e-7)
    assert (len(peeled.estimates.summary), peeled.n_parameters) == (20, 3)
    assert set(compiling._programs) == before


def test_draws_have_the_covariance_and_give_their_own_series(fit):
    sample = laplace_draws(fit, 4000, seed=1).sample
    level, slope = sample.parameters["level"], sample.parameters["slope"]
    assert_allclose(np.cov(level, slope), fit.covariance[:2, :2], rtol=0.1)
    assert_allclose(np.log(sample.series["ssb"]), level[:, None] + slope[:, None] * X + 0.25)


def test_simulated_observations_are_the_fit_plus_its_noise(fit):
    simulated = simulate_observations(fit.objective, fit.theta, None, np.random.default_rng(2))
    noise = np.exp(fit.theta[2]) * np.random.default_rng(2).standard_normal(N)
    assert_allclose(simulated.observations.value, fit.estimates.fitted["fitted"] + noise)


def test_corrected_intervals_are_students(fit):
    class Corrected(Model):
        def error_groups(self):
            return [ErrorGroup(sd=2, n_observations=N, n_solved=0)]

    found = fit.refit(Corrected(**vars(fit.model)))
    slope = stats.linregress(X, Y)
    expected = slope.slope + stats.t.ppf([0.025, 0.975], N - 2) * slope.stderr
    growth = found.estimates.derived.iloc[0]
    assert_allclose(np.log([growth["low"], growth["high"]]), expected, rtol=1e-6)
