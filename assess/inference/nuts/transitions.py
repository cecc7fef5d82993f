"""NumPyro's NUTS transition on a model's joint density, as one program that the cache can keep."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.inference.compiling import compiled, is_ours
from assess.inference.nuts.coordinates import Whitening
from assess.inference.nuts.density import JointNll, joint_density
from assess.inference.objective import Objective
from assess.models.priors import PriorTerms

BLOCK = 25
"""The most transitions that one call makes."""

STATISTICS = ("lp", "energy", "acceptance_rate", "n_steps", "diverging")
"""ArviZ's names."""


class Metric(NamedTuple):
    """What the warm-up has learnt of the positions' spread: dense, then diagonal."""

    centre: Any
    root: Any
    scale: Any


class Stride(NamedTuple):
    step: float
    repeats: int


class Target(NamedTuple):
    arrays: Any
    priors: PriorTerms
    whitening: Whitening


@dataclass(frozen=True)
class _Program:
    density: JointNll

    def __call__(
        self, target: Target, metric: Metric, start: Array, seed: Array, stride: Stride
    ) -> tuple[Array, Array]:
        # Outside NumPyro's manual, whose kernel would compile an adaptation that we do not use.
        from numpyro.infer import hmc_util

        def moved(x: Array) -> Array:
            dense, rest = jnp.split(x, [len(metric.root)])
            return start + jnp.concatenate([metric.root @ dense, metric.scale * rest])

        @jax.jit
        def potential(x: Array) -> Array:
            theta, states, log_jacobian = target.whitening.apply(moved(x))
            nll = self.density(theta, states, target.arrays) + target.priors.nll(theta, jnp).sum()
            return jnp.where(jnp.isnan(nll), jnp.inf, nll - log_jacobian)

        kinetic, unit = hmc_util.euclidean_kinetic_energy, jnp.ones_like(start)
        begin, leapfrog = hmc_util.velocity_verlet(potential, kinetic)

        def transition(i: Array, carry: tuple[Any, Array, Array]) -> tuple[Any, Array, Array]:
            state, positions, statistics = carry
            for_momentum, for_tree = jax.random.split(jax.random.fold_in(jax.random.key(seed), i))
            state = state._replace(r=jax.random.normal(for_momentum, start.shape))
            tree = hmc_util.build_tree(leapfrog, kinetic, state, unit, stride.step, for_tree)
            x, nll, steps = tree.z_proposal, tree.z_proposal_pe, tree.num_proposals
            row = -nll, tree.z_proposal_energy, tree.sum_accept_probs / steps, steps, tree.diverging
            state = state._replace(z=x, potential_energy=nll, z_grad=tree.z_proposal_grad)
            return state, positions.at[i].set(moved(x)), statistics.at[i].set(jnp.array(row))

        empty = jnp.zeros((BLOCK, len(start))), jnp.zeros((BLOCK, len(STATISTICS)))
        return jax.lax.fori_loop(0, stride.repeats, transition, (begin(0 * unit, unit), *empty))[1:]


class Transitions:
    def __init__(self, objective: Objective, whitening: Whitening, metric: Metric) -> None:
        density, arrays = joint_density(objective)
        self._target = jax.device_put(Target(arrays, objective.priors, whitening))
        program = _Program(density)
        example = self._target, metric, metric.centre, np.int64(0), Stride(0.0, 0)
        keep = is_ours(objective.model.equations)
        self._run = compiled(program, *example, name="nuts", static=program, keep=keep)

    def use(self, whitening: Whitening) -> None:
        self._target = self._target._replace(whitening=jax.device_put(whitening))

    def __call__(
        self, metric: Metric, start: np.ndarray, random: np.random.Generator, stride: Stride
    ) -> np.ndarray:
        """A row for each transition: the position, and then the `STATISTICS`."""
        results = self._run(self._target, metric, start, random.integers(2**63), stride)
        return np.hstack([np.asarray(result)[: stride.repeats] for result in results])
