"""Distributions of a vector, given element by element.

An element's parameters may depend on the elements before it. Any correlated vector can be written
so, and its density, simulation and residuals then need no matrix algebra.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, field

from jax import Array
from jax import numpy as jnp
from jax.typing import ArrayLike

HALF_LOG_2PI = 0.5 * math.log(2 * math.pi)


class Distribution(ABC):
    sd: ArrayLike
    """Each element's spread, given the earlier ones."""
    shift: ArrayLike
    """What the earlier elements add to the mean, where errors are correlated."""
    below: ArrayLike
    above: ArrayLike
    """With `below`, how far from a censored observation its value may lie."""
    unit: ArrayLike = 1.0
    """Where `nll` is that of a count or a log ratio: the change in the value for a change of 1."""

    @property
    @abstractmethod
    def fitted(self) -> Array:
        """The value that the model predicts, whatever the earlier elements are."""

    @abstractmethod
    def nll(self, value: Array) -> Array:
        """Each element's negative log density, with its constants."""

    @abstractmethod
    def draw(self, noise: Array) -> Array:
        """The value that standard normal noise gives."""

    @abstractmethod
    def residual(self, value: Array) -> Array:
        """The inverse of `draw`: standard normal if the model holds."""

    def total(self, value: Array, seen: Array) -> Array:
        """The negative log density of the elements seen."""
        return jnp.where(seen > 0, self.nll(value), 0.0).sum()


@dataclass(frozen=True)
class Normal(Distribution):
    mean: ArrayLike
    sd: ArrayLike
    shift: ArrayLike = field(default=0.0, kw_only=True)
    below = above = 0.0

    @property
    def fitted(self) -> Array:
        return jnp.asarray(self.mean)

    def nll(self, value: Array) -> Array:
        z = self.residual(value)
        return 0.5 * z * z + jnp.log(self.sd) + HALF_LOG_2PI

    def draw(self, noise: Array) -> Array:
        return noise * self.sd + self.mean + self.shift

    def residual(self, value: Array) -> Array:
        return (value - self.mean - self.shift) / self.sd
