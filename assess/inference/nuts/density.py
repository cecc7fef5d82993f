"""A model's joint density of parameters and states, as one JAX function."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.inference.direct import DirectKernels, Exact
from assess.inference.laplace.banded import window_years
from assess.inference.laplace.dense import DenseLaplace
from assess.inference.laplace.kernels import YearKernels
from assess.inference.laplace.marginal import Laplace
from assess.inference.objective import Objective


class YearArrays(NamedTuple):
    keys: Any
    """Only the distinct years' rows: the derivative of a look-up is slow."""
    row_of_year: Any
    otherwise: Any
    data: Any
    constants: Any
    computed_from: Any


@dataclass(frozen=True)
class OverYears:
    kernels: YearKernels

    def __call__(self, theta: Array, states: Array, arrays: YearArrays) -> Array:
        windows = self._windows(self._spread(theta, arrays)), self._windows(states), arrays.data
        return jax.vmap(self.kernels.nll, (0, 0, 0, None))(*windows, arrays.constants).sum()

    def _spread(self, theta: Array, arrays: YearArrays) -> Array:
        pieces = [theta, arrays.otherwise]
        if arrays.computed_from is not None:
            index, otherwise = arrays.computed_from
            given = jnp.where(index >= 0, theta[index], otherwise)
            pieces.append(jax.vmap(self.kernels.equations.computed)(given).ravel())
        return arrays.row_of_year @ jnp.concatenate(pieces)[arrays.keys]

    def _windows(self, rows: Array) -> Array:
        lag = self.kernels.equations.lag
        longer = jnp.concatenate([*[rows[:1]] * lag, rows])
        return jnp.stack([longer[k : k + len(rows)] for k in range(lag + 1)], axis=1)


@dataclass(frozen=True)
class AtOnce:
    kernels: DirectKernels

    def __call__(self, theta: Array, states: Array, arrays: Any) -> Array:
        padded = jnp.pad(theta, (0, len(arrays.priors.mean) - len(theta)))
        return self.kernels.nll(padded, arrays)


@dataclass(frozen=True)
class AllYears:
    kernels: YearKernels
    n_spare_rows: int

    def __call__(self, theta: Array, states: Array, arrays: Any) -> Array:
        keys, otherwise, data, constants = arrays
        p = jnp.concatenate([theta, otherwise])[keys]
        u = jnp.pad(states, ((0, self.n_spare_rows), (0, 0))).ravel()
        return self.kernels.nll(p[None], u[None], data[None], constants)


JointNll = OverYears | AtOnce | AllYears


def joint_density(objective: Objective) -> tuple[JointNll, Any]:
    """The negative log density without the parameters' priors, and its last argument."""
    if isinstance(objective, Exact):
        return AtOnce(objective.kernels), objective.arrays
    assert isinstance(objective, Laplace)
    packed, states = objective.packed, objective.model.states
    if isinstance(objective, DenseLaplace):
        assert states is not None
        whole = packed.index, packed.otherwise, packed.data, packed.constants
        return AllYears(objective.kernels, len(states) - objective.n_years), whole
    keys, row = np.unique(packed.index, axis=0, return_inverse=True)
    data = packed.data[window_years(objective.n_years, objective.band.lag)]
    given = objective.model.computed_from
    arrays = YearArrays(
        keys,
        np.eye(len(keys))[row.ravel()],  # NumPy 2.0.0 gives a column
        packed.otherwise,
        data,
        packed.constants,
        given and (given.index, given.otherwise),
    )
    return OverYears(objective.kernels), arrays
