"""The Laplace approximation where any latent state may bear on any year.

The whole model is one term, whose window holds every state. The cost grows as their cube.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp
from scipy.linalg import lapack

from assess.inference.laplace.banded import Cholesky, Inverse
from assess.inference.laplace.kernels import YearKernels, in_sequence
from assess.inference.laplace.marginal import Laplace
from assess.inference.laplace.sparsity import Sparsity
from assess.inference.objective import Point, Quantity, Report
from assess.inference.packing import Unpacked
from assess.models.distributions.normal import Distribution


class Dense:
    """`Band` for a full matrix. Windows may be longer than it, and their ends are dropped."""

    def __init__(self, n_years: int, n_by_year: int, sparsity: Sparsity) -> None:
        self.shape, self.n_states = (n_years, n_by_year), n_years * n_by_year
        self._row, self._column = np.tril_indices(self.n_states)
        row, column = sparsity.row, sparsity.column
        is_inside = np.maximum(row, column) < self.n_states
        is_lower = is_inside & (row >= column)
        self._in_products = sparsity.product[is_lower]
        self._in_band = (column * self.n_states + row - column)[is_lower]
        self._in_inverse = sparsity.of_each_product(is_inside * (row * self.n_states + column))
        self._count = sparsity.of_each_product(is_inside) * sparsity.count

    def vector(self, by_window: np.ndarray) -> np.ndarray:
        return by_window.ravel()[: self.n_states].reshape(self.shape)

    def matrix(self, products: np.ndarray) -> np.ndarray:
        entries = products.take(self._in_products)
        total = np.bincount(self._in_band, entries, minlength=self.n_states**2)
        return total.reshape(self.n_states, self.n_states).T

    def recursion(self, factor: Cholesky) -> tuple[np.ndarray, np.ndarray]:
        lower = np.zeros((self.n_states, self.n_states))
        lower[self._row, self._column] = factor.lower[self._row - self._column, self._column]
        return lapack.dtrtri(lower, lower=1)[0][None], np.zeros((1, 0, self.n_states))

    def inverse(self, factor: Cholesky) -> Inverse:
        own = self.recursion(factor)[0]
        inverse = own.mT @ own
        return Inverse(inverse, inverse.take(self._in_inverse[None]) * self._count)


@dataclass(frozen=True)
class DenseKernels(YearKernels):
    """Here a "year" is all the years, and its window has one row."""

    def year(self, p: Array, u: Array, d: Array, c: Array, **given: Array) -> Unpacked:
        (n_rows,) = dict(self.layouts.data)["in_years"]
        return super().year(p, u.reshape(n_rows, -1), d, c, **given)

    def process_residuals(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        values = self.year(p[0], u[0], d[0], c)
        return self._states(values).residual(values.state)

    def draw_states(self, p: Array, u: Array, d: Array, c: Array, noise: Array) -> Array:
        """The first year keeps its states."""

        def draw(states: Array) -> Array:
            return self._states(self.year(p, states, d, c)).draw(noise).at[0].set(states[0])

        return in_sequence(draw, u.reshape(noise.shape))

    def _states(self, values: Unpacked) -> Distribution:
        states: Distribution = self.equations.process(values)
        return states

    @cached_property
    def _process(self) -> Callable[..., Array]:
        def process(p: Array, u: Array, d: Array, c: Array) -> Array:
            values = self.year(p[0], u[0], d[0], c)
            counts = jnp.broadcast_to(values.in_years[:, None], values.state.shape)
            return self._states(values).total(values.state, counts)

        return jax.jit(process)


_kernels = lru_cache(maxsize=16)(DenseKernels)


class DenseLaplace(Laplace):
    def _lay_out(self, capacity: int) -> None:
        assert self.model.states is not None
        self.n_terms = self.capacity = 1
        self.kernels = _kernels(self.model.equations, self.packed.layouts)
        self._padding = np.zeros_like(self.model.states[self.n_years :])
        self._rows, self.windows = np.zeros(1, int), np.zeros((1, 1), int)

    def _band(self) -> Any:
        return Dense(self.n_years, self._starts.shape[1], self.sparsity)

    def by_term(self, states: np.ndarray) -> np.ndarray:
        *draws, _, _ = states.shape
        padding = np.broadcast_to(self._padding, (*draws, *self._padding.shape))
        return np.concatenate([states, padding], axis=-2).reshape(*draws, 1, -1)

    def report(self, point: Point) -> Report:
        outputs, slope, variance = jax.tree.map(lambda a: a[0], self._outputs(point))
        series, first = {}, 0
        for name, values in outputs.series.items():
            rows = slice(first, first + self.n_years)
            series[name] = Quantity(values[: self.n_years], slope[rows], variance[rows])
            first += len(values)
        derived = enumerate(outputs.derived.items(), first)
        return Report(
            series,
            {name: Quantity(value, slope[i], variance[i]) for i, (name, value) in derived},
            {name: values[: self.n_years] for name, values in outputs.at_age.items()},
            outputs.by_observation,
        )

    def quantities(self, theta: np.ndarray, states: np.ndarray) -> tuple[dict[str, Any], ...]:
        series, derived, at_age = jax.tree.map(lambda a: a[:, 0], self._quantities(theta, states))
        series, at_age = jax.tree.map(lambda a: a[:, : self.n_years], (series, at_age))
        return series, derived, at_age

    def draw_observations(
        self, theta: np.ndarray, states: np.ndarray | None, noise: np.ndarray
    ) -> np.ndarray:
        return super().draw_observations(theta, states, noise[None])[0]

    def draw_states(self, theta: np.ndarray, first: np.ndarray, noise: np.ndarray) -> np.ndarray:
        guess = np.broadcast_to(first, noise.shape)
        noise = np.vstack([noise, self._padding])[None]
        drawn = self.run_own("states", self.kernels.draw_states, theta, guess, noise)
        return drawn[0, : self.n_years]

    def process_residuals(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self._process_residuals(theta, states)[0, 1 : self.n_years]
