from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from local_level import LocalLevel, local_level
from numpy.testing import assert_allclose
from scipy import optimize

from assess.inference.fitting import objective_of
from assess.inference.laplace.sparsity import Patterns, Sparsity, star_colours
from assess.models.distributions.normal import HALF_LOG_2PI, Normal


@settings(max_examples=200)
@given(st.integers(1, 30), st.floats(0, 0.5), st.integers(0, 999))
def test_every_entry_is_read_from_the_products(size, density, seed):
    random = np.random.default_rng(seed)
    half = random.normal(size=(size, size)) * (random.random((size, size)) < density**2 * 2)
    matrix = half + half.T + np.eye(size)
    sparsity = Sparsity(Patterns(matrix != 0, np.ones((1, 1), bool)))
    products = np.append(sparsity.probes[0] @ matrix, 0.0)
    found = np.zeros_like(matrix)
    np.add.at(found, (sparsity.row, sparsity.column), products[sparsity.product])
    assert_allclose(found, matrix, atol=1e-12)


def test_a_state_that_meets_all_others_costs_one_colour():
    arrow = np.eye(20, dtype=bool)
    arrow[7] = arrow[:, 7] = True
    assert len(set(star_colours(arrow))) == 2


@dataclass(frozen=True)
class MeetWhenHigh(LocalLevel):
    """Two levels that bear on each other only far above their starting values."""

    def initial(self, year):
        return Normal(jnp.zeros(2), 20.0)

    def observe(self, year):
        excess = jnp.maximum(year.state - 10, 0)
        return Normal(year.state + year.log_q * excess[::-1] ** 2, jnp.exp(year.log_noise))


def laplace_by_dense_algebra(model, theta):
    seen, value = model.observations.seen, np.nan_to_num(model.observations.value)

    def joint(flat):
        u = flat.reshape(-1, 2)
        mean = u + theta[2] * jnp.maximum(u - 10, 0)[:, ::-1] ** 2
        return (
            Normal(0.0, 20.0).nll(u[0]).sum()
            + Normal(u[:-1], np.exp(theta[0])).nll(u[1:]).sum()
            + (seen * Normal(mean, np.exp(theta[1])).nll(value)).sum()
        )

    slope, curvature = jax.jit(jax.grad(joint)), jax.jit(jax.hessian(joint))
    start = np.full(value.size, value[seen].mean())
    mode = optimize.root(slope, start, jac=curvature, tol=1e-13).x
    return joint(mode) + np.linalg.slogdet(curvature(mode))[1] / 2 - mode.size * HALF_LOG_2PI


def test_states_that_meet_only_far_from_the_start_are_not_missed():
    model = local_level(n_years=8)
    observations = replace(model.observations, value=model.observations.value + 12)
    model = replace(
        model, equations=MeetWhenHigh(), observations=observations, states=np.zeros((8, 2))
    )
    objective, theta = objective_of(model), np.array([-1.0, -1.0, 0.02])
    assert not objective.sparsity.patterns.observation[0, 1]
    point = objective.evaluate(theta)
    assert point.nll == pytest.approx(float(laplace_by_dense_algebra(model, theta)), abs=1e-9)
    free = np.ones(3, bool)
    ends = [objective.evaluate(theta + np.r_[0, 0, step]).gradient for step in (1e-5, -1e-5)]
    assert_allclose(objective.hessian(point, free)[2], (ends[0] - ends[1]) / 2e-5, rtol=1e-3)


def test_a_coupling_that_is_zero_at_the_starting_values_is_found():
    model = local_level(n_years=8)
    model = replace(model, equations=MeetWhenHigh(), states=np.full((8, 2), 12.0))
    assert model.parameters[2].start == 0
    assert objective_of(model).sparsity.patterns.observation[0, 1]
