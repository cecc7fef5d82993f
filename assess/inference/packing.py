"""A model's named arrays as a few flat ones, and back again inside a compiled program.

Parameters are spread over their keys outside the programs, so neither the keys nor the number of
parameters is part of what is compiled.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.inference.computed import Computed
from assess.models.equations import RandomEffects, StateSpace
from assess.models.interface import Model

Layout = tuple[tuple[str, tuple[int, ...]], ...]


class Layouts(NamedTuple):
    parameters: Layout
    data: Layout
    constants: Layout


class Packed:
    """For a `StateSpace`, `index` and `data` have a row for each year; else they are vectors."""

    def __init__(self, model: Model) -> None:
        self.n_parameters = n = len(model.parameters)
        rows = (len(model.years),) if isinstance(model.equations, StateSpace) else ()
        keys = {
            name: np.where(key.index >= 0, key.index + key.computed * (n + len(model.keys)), n + at)
            for at, (name, key) in enumerate(model.keys.items())
        }
        self.computed = Computed(model) if model.computed_from else None
        self.otherwise = np.array([key.otherwise for key in model.keys.values()])
        for position, parameter in enumerate(model.parameters):
            if not parameter.keyed:
                keys[parameter.name] = np.full(rows, position)
        observations = model.observations
        data = {
            **model.data,
            "observed": np.nan_to_num(observations.value),
            "seen": observations.seen,
            "listed": observations.listed,
        }
        if rows:
            data["is_first"] = np.arange(len(model.years)) == 0
        elif isinstance(model.equations, RandomEffects):
            assert model.states is not None
            row = np.arange(len(model.states))
            data |= {"is_first": row == 0, "in_years": row < len(model.years)}
        index, parameter_layout = _flattened(keys, rows)
        self.index = index.astype(np.intp)
        self.data, data_layout = _flattened(data, rows)
        self.constants, constant_layout = _flattened(model.constants, ())
        self.layouts = Layouts(parameter_layout, data_layout, constant_layout)

    def columns(self, name: str) -> slice:
        """Where a named array lies in a row of `data`."""
        sizes = {key: math.prod(shape) for key, shape in self.layouts.data}
        start = sum(list(sizes.values())[: list(sizes).index(name)])
        return slice(start, start + sizes[name])

    def spread(self, theta: np.ndarray, index: np.ndarray) -> np.ndarray:
        """The parameters at each entry of `index`."""
        computed = self.computed.values(theta) if self.computed else np.zeros(0)
        return np.concatenate([theta, self.otherwise, computed]).take(index)

    def spread_draws(self, theta: np.ndarray, index: np.ndarray) -> np.ndarray:
        """The same for each row of `theta`, with 0 for what is computed."""
        rest = np.tile([*self.otherwise, 0.0], (len(theta), 1))
        return np.hstack([theta, rest]).take(index, axis=1, mode="clip")

    def spread_change(self, theta: np.ndarray, change: np.ndarray, index: np.ndarray) -> np.ndarray:
        """What a change in the parameters adds to `spread`, to first order."""
        computed = self.computed.change(theta, change) if self.computed else np.zeros(0)
        return np.concatenate([change, 0 * self.otherwise, computed]).take(index)

    def collect(self, theta: np.ndarray, derivative: np.ndarray, index: np.ndarray) -> np.ndarray:
        """A derivative by each entry of `index` as one by each parameter."""
        n = self.n_parameters
        sums = np.bincount(index.ravel(), derivative.ravel(), minlength=n)
        if self.computed is None:
            return sums[:n]
        return sums[:n] + self.computed.collect(theta, sums[n + len(self.otherwise) :])


class Unpacked:
    """The `Values` that equations read."""

    def __init__(
        self, layouts: Layouts, parameters: Array, data: Array, constants: Array, **given: Array
    ) -> None:
        self._pieces: dict[str, tuple[Array, tuple[int, ...]]] = {}
        for layout, flat in zip(layouts, (parameters, data, constants), strict=True):
            ends = np.cumsum([math.prod(shape) for _, shape in layout])
            for (name, shape), piece in zip(layout, jnp.split(flat, ends[:-1]), strict=False):
                self._pieces[name] = piece, shape
        vars(self).update(given)

    def __getattr__(self, name: str) -> Array:
        if name not in self._pieces:
            raise AttributeError(f"the model has no {name!r}, only {', '.join(self._pieces)}")
        piece, shape = self._pieces[name]
        return piece.reshape(shape)


def _flattened(
    arrays: Mapping[str, np.ndarray | float], rows: tuple[int, ...]
) -> tuple[np.ndarray, Layout]:
    layout = tuple((name, np.shape(array)[len(rows) :]) for name, array in arrays.items())
    pieces = [np.asarray(array, float).reshape(*rows, -1) for array in arrays.values()]
    return np.concatenate([np.zeros((*rows, 0)), *pieces], axis=-1), layout
