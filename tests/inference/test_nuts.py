import itertools
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from local_level import joint_normal, local_level
from numpy.testing import assert_allclose, assert_array_equal
from scipy import linalg, stats

from assess.inference.fitting import fit_model, one_thread
from assess.inference.nuts import chains
from assess.inference.nuts.mixing import rhat_and_ess
from assess.inference.nuts.priors import default_priors, gridded_priors
from assess.inference.nuts.sampling import sample_posterior
from assess.models.priors import Prior
from assess.settings.nuts import NutsSettings

Q_PRIOR = Prior(1.3, 0.1)


@pytest.fixture(scope="module")
def fit():
    model = local_level(step=0.08, seed=1)
    return fit_model(model.with_prior("log_q", Q_PRIOR))


@pytest.fixture(scope="module")
def exact(fit):
    """Means and sds of the parameters and the last state, by summing over a grid."""
    axes = np.linspace(-9, 0, 46), np.linspace(-1.9, -0.7, 17), np.linspace(1.1, 1.8, 15)
    rows, log_weights = [], []
    with one_thread():
        for theta in map(np.array, itertools.product(*axes)):
            errors, covariance, across, states = joint_normal(fit.model, theta)
            root = np.linalg.cholesky(covariance)
            z, w = linalg.solve_triangular(root, np.c_[errors, across[-1]], lower=True).T
            half_normal = np.sum(theta[:2] - np.exp(2 * theta[:2]) / 2)
            prior = half_normal - ((theta[2] - Q_PRIOR.mean) / Q_PRIOR.sd) ** 2 / 2
            log_weights.append(prior - z @ z / 2 - np.log(np.diag(root)).sum())
            rows.append([*theta, w @ z, *theta**2, (w @ z) ** 2 + states[-1, -1] - w @ w])
    mean, square = np.average(rows, 0, np.exp(log_weights - np.max(log_weights))).reshape(2, 4)
    return mean, np.sqrt(square - mean**2)


@pytest.mark.parametrize("many_states", [150, 0], ids=["as few states", "as many"])
def test_the_draws_are_those_of_the_exact_posterior(fit, exact, monkeypatch, many_states):
    monkeypatch.setattr(chains, "MANY_STATES", many_states)
    posterior = sample_posterior(fit, NutsSettings(min_draws=500), seed=1)
    sample, (mean, sd) = posterior.draws.sample, exact
    draws = np.column_stack([*sample.parameters.values(), sample.states[:, -1, 0]])
    assert posterior.converged
    assert posterior.max_rhat <= 1.01 and posterior.min_ess_bulk >= 400
    assert (abs(draws.mean(0) - mean) < 3.5 * sd / 400**0.5).all()
    assert_allclose(draws.std(0), sd, rtol=0.15)


def test_chains_that_have_not_mixed_say_so_and_depend_on_the_seed_alone(fit, monkeypatch):
    settings = NutsSettings(warmup=40, max_draws=25)
    first = sample_posterior(fit, settings, seed=3)
    monkeypatch.setattr(chains, "cores", lambda: 1)
    second = sample_posterior(fit, settings, seed=3)
    assert_array_equal(first.draws.sample.states, second.draws.sample.states)
    assert not first.converged
    assert "did not mix within 25 draws" in first.faults[0]


@pytest.mark.parametrize(
    ("role", "scale", "natural"),
    [
        ("sd", "log", stats.halfnorm()),
        ("correlation", "atanh", stats.uniform(-1, 2)),
        ("share", "logit", stats.uniform()),
        ("correlation", "log", stats.expon(scale=1 / np.log(2))),
    ],
)
def test_default_priors_are_what_they_are_said_to_be(fit, role, scale, natural):
    first = replace(fit.model.parameters[0], role=role, scale=scale)
    model = replace(fit.model, parameters=(first, *fit.model.parameters[1:]))
    changed = replace(fit, objective=fit.objective.like(model))
    priors, shares = gridded_priors(changed, default_priors(changed)), np.linspace(0.02, 0.98, 9)
    assert_allclose(
        natural.cdf(first.natural(priors["log_step"].quantile(shares))), shares, atol=1e-3
    )
    assert_allclose(priors["log_q"].quantile(shares), stats.norm(1.3, 0.1).ppf(shares), atol=1e-3)


@given(st.floats(0, 0.8), st.floats(0, 0.3), st.integers(0, 99))
def test_rhat_and_ess_are_arvizs(rho, apart, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz

    draws = np.random.default_rng(seed).normal(size=(4, 1000))
    for i in range(1, 1000):
        draws[:, i] += rho * draws[:, i - 1]
    draws[0] += apart
    (rhat,), (ess,) = rhat_and_ess([np.exp(draws)])
    assert rhat == pytest.approx(arviz.rhat(np.exp(draws)), abs=1e-6)
    assert ess == pytest.approx(arviz.ess(np.exp(draws)), rel=0.05)


@pytest.mark.parametrize(("role", "estimate"), [("sd", np.log(12.0)), ("share", 9.4)])
def test_a_default_prior_barely_pulls_on_a_large_estimate(fit, role, estimate):
    first = replace(fit.model.parameters[0], role=role)
    model = replace(fit.model, parameters=(first, *fit.model.parameters[1:]))
    point = replace(fit.point, theta=np.append(estimate, fit.theta[1:]))
    determination = replace(fit.determination, covariance=np.eye(3))
    changed = replace(
        fit, objective=fit.objective.like(model), point=point, determination=determination
    )
    assert abs(default_priors(changed)["log_step"].terms.gradient(estimate)) < 0.2
