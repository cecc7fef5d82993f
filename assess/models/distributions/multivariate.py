"""A normal vector whose covariance follows the latent states.

Written element by element, its higher derivatives would take a matrix product for every year and
direction. The rules here need them only for every year.
"""

from functools import cached_property
from typing import Any

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions import correlation
from assess.models.distributions.normal import HALF_LOG_2PI, Distribution, Normal


class MultivariateNormal(Distribution):
    """`value` holds the elements that are `known`, on which the later ones are conditioned."""

    below = above = 0.0

    def __init__(self, mean: Array, covariance: Array, value: Array, known: Array) -> None:
        self._mean, self._covariance, self._value, self._known = mean, covariance, value, known

    @cached_property
    def by_element(self) -> Normal:
        sd = jnp.sqrt(jnp.diag(self._covariance))
        errors = correlation.by_matrix(self._covariance / sd / sd[:, None], self._known)
        return errors.normal(self._mean, sd, self._value)

    @cached_property
    def sd(self) -> Any:  # type: ignore[override]
        return self.by_element.sd

    @cached_property
    def shift(self) -> Any:  # type: ignore[override]
        return self.by_element.shift

    @property
    def fitted(self) -> Array:
        return self._mean

    def nll(self, value: Array) -> Array:
        return self.by_element.nll(value)

    def draw(self, noise: Array) -> Array:
        return self.by_element.draw(noise)

    def residual(self, value: Array) -> Array:
        return self.by_element.residual(value)

    def total(self, value: Array, seen: Array) -> Array:
        covariance = self._covariance * (seen * seen[:, None]) + np.eye(len(seen)) * (1 - seen)
        return _nll(covariance, (value - self._mean) * seen) + HALF_LOG_2PI * seen.sum()


@jax.custom_jvp
def _nll(covariance: Array, error: Array) -> Array:
    lower, variance = correlation.eliminated(covariance)
    return (jnp.log(variance) + (lower @ error) ** 2 / variance).sum() / 2


@_nll.defjvp
def _nll_change(at: tuple[Array, Array], along: tuple[Array, Array]) -> tuple[Array, Array]:
    precision = _inverse(at[0])
    pull = precision @ at[1]
    return _nll(*at), ((precision - pull * pull[:, None]) * along[0]).sum() / 2 + pull @ along[1]


@jax.custom_jvp
def _inverse(covariance: Array) -> Array:
    lower, variance = correlation.eliminated(covariance)
    return lower.T / variance @ lower


@_inverse.defjvp
def _inverse_change(at: tuple[Array], along: tuple[Array]) -> tuple[Array, Array]:
    inverse = _inverse(*at)
    return inverse, -inverse @ along[0] @ inverse
