"""The vectors that a model computes from a few parameters, once for all years."""

from functools import lru_cache
from typing import Any

import jax
import numpy as np

from assess.inference.compiling import is_ours, start_compiling
from assess.models.equations import StateSpace
from assess.models.interface import Model


class Computed:
    """Values and derivatives, which are kept while the parameters that they depend on stay."""

    def __init__(self, model: Model) -> None:
        equations = model.equations
        assert isinstance(equations, StateSpace) and model.computed_from
        self._index, self._otherwise = model.computed_from.index, model.computed_from.otherwise
        self._program = start_compiling(
            jax.vmap(jax.jacfwd(lambda given: (equations.computed(given),) * 2, has_aux=True)),
            np.zeros(self._index.shape),
            name="computed",
            static=equations,
            keep=is_ours(equations),
        )
        self._run = lru_cache(maxsize=4)(self._slopes_and_values)

    def values(self, theta: np.ndarray) -> np.ndarray:
        return self._at(theta)[1].ravel()

    def change(self, theta: np.ndarray, change: np.ndarray) -> np.ndarray:
        along = np.where(self._index >= 0, change[self._index], 0.0)
        return (self._at(theta)[0] @ along[..., None]).ravel()

    def collect(self, theta: np.ndarray, derivative: np.ndarray) -> np.ndarray:
        """A derivative by the first of the values as one by each parameter."""
        slopes, values = self._at(theta)
        by_value = np.pad(derivative, (0, values.size - derivative.size)).reshape(values.shape)
        by_given, used = (by_value[:, None] @ slopes)[:, 0], self._index >= 0
        return np.bincount(self._index[used], by_given[used], minlength=len(theta))

    def _at(self, theta: np.ndarray) -> Any:
        return self._run(np.where(self._index >= 0, theta[self._index], self._otherwise).tobytes())

    def _slopes_and_values(self, given: bytes) -> tuple[np.ndarray, ...]:
        rows = np.frombuffer(given).reshape(self._index.shape)
        return tuple(map(np.asarray, self._program.result()(rows)))
