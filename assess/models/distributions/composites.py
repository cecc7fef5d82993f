"""Distributions that are made of others."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.typing import ArrayLike

from assess.models.distributions.normal import HALF_LOG_2PI, Distribution


def joined(*parts: Distribution) -> Distribution:
    """Independent distributions, laid end to end along their last axis."""
    return parts[0] if len(parts) == 1 else _Joined(parts)


def flattened(rows: Distribution) -> Distribution:
    """With its last two axes as one: several compositions of a year, say, one after another."""
    return _Flattened(rows)


class _Arranged(Distribution):
    @abstractmethod
    def __getattr__(self, name: str) -> Array:
        """`sd` and its like, on demand: most programs never use them."""

    @property
    def unit(self) -> Array:  # type: ignore[override]
        return self.__getattr__("unit")

    @property
    def fitted(self) -> Array:
        return self.__getattr__("fitted")


class _Joined(_Arranged):
    def __init__(self, parts: tuple[Distribution, ...]) -> None:
        self._parts, self._sizes = parts, [part.fitted.shape[-1] for part in parts]

    def __getattr__(self, name: str) -> Array:
        pieces = [jnp.broadcast_to(getattr(part, name), part.fitted.shape) for part in self._parts]
        return jnp.concatenate(pieces, -1)

    def nll(self, value: Array) -> Array:
        return jnp.concatenate([part.nll(own) for part, own in self._split(value)], -1)

    def draw(self, noise: Array) -> Array:
        return jnp.concatenate([part.draw(own) for part, own in self._split(noise)], -1)

    def residual(self, value: Array) -> Array:
        return jnp.concatenate([part.residual(own) for part, own in self._split(value)], -1)

    def total(self, value: Array, seen: Array) -> Array:
        return jnp.stack([part.total(*own) for part, *own in self._split(value, seen)]).sum()

    def _split(self, *vectors: Array) -> Iterator[tuple]:
        ends = np.cumsum(self._sizes)[:-1]
        return zip(self._parts, *(jnp.split(vector, ends, -1) for vector in vectors), strict=True)


class _Flattened(_Arranged):
    def __init__(self, rows: Distribution) -> None:
        self._rows, self._shape = rows, rows.fitted.shape

    def __getattr__(self, name: str) -> Array:
        return self._flat(jnp.broadcast_to(getattr(self._rows, name), self._shape))

    def nll(self, value: Array) -> Array:
        return self._flat(self._rows.nll(value.reshape(self._shape)))

    def draw(self, noise: Array) -> Array:
        return self._flat(self._rows.draw(noise.reshape(self._shape)))

    def residual(self, value: Array) -> Array:
        return self._flat(self._rows.residual(value.reshape(self._shape)))

    def _flat(self, rows: Array) -> Array:
        return rows.reshape(*self._shape[:-2], -1)


@dataclass(frozen=True)
class Flat(Distribution):
    """No information on `size` elements. It is simulated as zeros, and has no residuals."""

    size: int
    constant: float = 0.0
    """The negative log density of the whole."""
    sd = np.inf
    shift = below = above = 0.0

    @property
    def fitted(self) -> Array:
        return jnp.zeros(self.size)

    def nll(self, value: Array) -> Array:
        return jnp.full(self.size, self.constant / self.size)

    def draw(self, noise: Array) -> Array:
        return self.fitted

    def residual(self, value: Array) -> Array:
        return jnp.full(self.size, jnp.nan)


class LinearMap(ABC):
    """A one-to-one map of a vector, with a constant Jacobian."""

    log_jacobian: float = 0.0

    @abstractmethod
    def forward(self, value: Array) -> Array: ...

    @abstractmethod
    def back(self, mapped: Array) -> Array: ...


class _Wrapper(Distribution):
    def __init__(self, inner: Distribution) -> None:
        self.inner = inner

    def __getattr__(self, name: str) -> ArrayLike:
        return getattr(self.inner, name)


class Transformed(_Wrapper):
    """A vector whose image in other coordinates follows `inner`."""

    def __init__(self, inner: Distribution, coordinates: LinearMap) -> None:
        super().__init__(inner)
        self.coordinates = coordinates

    @property
    def fitted(self) -> Array:
        return self.coordinates.back(self.inner.fitted)

    def nll(self, value: Array) -> Array:
        terms = self.inner.nll(self.coordinates.forward(value))
        return terms - self.coordinates.log_jacobian / len(value)

    def draw(self, noise: Array) -> Array:
        return self.coordinates.back(self.inner.draw(noise))

    def residual(self, value: Array) -> Array:
        return self.inner.residual(self.coordinates.forward(value))


class Completed(_Wrapper):
    """A vector whose `missing` elements count too, at the values that latent states give them.

    A latent state that no element needs is `spare`. It is standard normal, so integrates to 1.
    """

    def __init__(
        self, inner: Distribution, missing: Array, values: Array, latent: Array, spare: ArrayLike
    ) -> None:
        super().__init__(inner)
        self._missing, self._values = missing, values
        self._spare_nll = (latent**2 / 2 + HALF_LOG_2PI) @ spare

    @property
    def fitted(self) -> Array:
        return self.inner.fitted

    def nll(self, value: Array) -> Array:
        return self.inner.nll(jnp.where(self._missing > 0, self._values, value))

    def draw(self, noise: Array) -> Array:
        return self.inner.draw(noise)

    def residual(self, value: Array) -> Array:
        return self.inner.residual(jnp.where(self._missing > 0, self._values, value))

    def total(self, value: Array, seen: Array) -> Array:
        whole = jnp.where(self._missing > 0, self._values, value)
        return self.inner.total(whole, seen + self._missing) + self._spare_nll
