"""A normal value that is known only to lie within an interval."""

import math
from dataclasses import dataclass

import jax
from jax import Array
from jax import numpy as jnp
from jax.scipy.special import erfc, ndtri
from jax.typing import ArrayLike

from assess.models.distributions.normal import Distribution, Normal

_ROOT_2PI = math.sqrt(2 * math.pi)
_FAR = 1e20  # stands in for no bound: infinity would put NaN into the derivatives
_ASYMPTOTIC = 30.0  # standard deviations; erfc underflows soon after
_Results = tuple[Array, Array, Array]


@dataclass(frozen=True)
class Censored(Distribution):
    """A normal value lies from `below` under the observed one to `above` over it.

    Both offsets are 0 for an exact value, and either is infinite where there is no bound.
    """

    mean: ArrayLike
    sd: ArrayLike
    below: ArrayLike
    above: ArrayLike
    shift: ArrayLike = 0.0

    @property
    def fitted(self) -> Array:
        return self._normal.fitted

    def nll(self, value: Array) -> Array:
        """Minus the log of the interval's probability, or of an exact value's density."""
        low, high = self._ends(value)
        # An exact value gets a harmless width, since its result is masked.
        inside = _interval(low - self._is_exact, high)[0]
        return jnp.where(self._is_exact, self._normal.nll(value), inside)

    def draw(self, noise: Array) -> Array:
        """The noise also places closed bounds about the normal value, which is uniform in them."""
        width = jnp.add(self.below, self.above)
        offset = _cdf(noise) * width - self.above
        return self._normal.draw(noise) + jnp.where(jnp.isinf(width), 0.0, offset)

    def residual(self, value: Array) -> Array:
        """The normal quantile of the probability halfway through the interval."""
        low, high, sign = _mirrored(*self._ends(value))
        quantile = ndtri((_cdf(low) + _cdf(high)) / 2)
        return sign * jnp.where(self._is_exact | (high < -_ASYMPTOTIC), high, quantile)

    @property
    def _normal(self) -> Normal:
        return Normal(self.mean, self.sd, shift=self.shift)

    @property
    def _is_exact(self) -> Array:
        return jnp.add(self.below, self.above) == 0

    def _ends(self, value: Array) -> tuple[Array, Array]:
        low = self._normal.residual(value - jnp.minimum(self.below, _FAR))
        return low, self._normal.residual(value + jnp.minimum(self.above, _FAR))


@jax.custom_jvp
def _interval(low: Array, high: Array) -> _Results:
    """-log P for P = Phi(high) - Phi(low), and the density at each end over P.

    Everything is scaled by the density at the interval's point nearest 0, so nothing underflows.
    """
    far, near, sign = _mirrored(low, high)
    nearest = jnp.minimum(near, 0.0)
    at_far, at_near = (jnp.exp((nearest - z) * (nearest + z) / 2) for z in (far, near))
    beyond_near = _mills_ratio(abs(near)) * at_near
    mass = jnp.where(near > 0, _ROOT_2PI - beyond_near, beyond_near) - _mills_ratio(-far) * at_far
    at_low, at_high = jnp.where(sign > 0, at_far, at_near), jnp.where(sign > 0, at_near, at_far)
    return nearest**2 / 2 - jnp.log(mass / _ROOT_2PI), at_low / mass, at_high / mass


@_interval.defjvp
def _interval_change(
    ends: tuple[Array, Array], changes: tuple[Array, Array]
) -> tuple[_Results, _Results]:
    """The results are closed under differentiation, so no derivative passes through erfc."""
    (low, high), (d_low, d_high) = ends, changes
    _, at_low, at_high = results = _interval(low, high)
    d_nll = at_low * d_low - at_high * d_high
    return results, (d_nll, at_low * (d_nll - low * d_low), at_high * (d_nll - high * d_high))


def _mirrored(low: Array, high: Array) -> tuple[Array, Array, Array]:
    """The interval or its mirror image, whichever lies more below 0, and -1 for the image."""
    return jnp.minimum(low, -high), jnp.minimum(high, -low), jnp.where(low + high > 0, -1.0, 1.0)


def _mills_ratio(z: Array) -> Array:
    """The normal tail beyond z >= 0, over the density at z."""
    small, large = jnp.minimum(z, _ASYMPTOTIC), jnp.maximum(z, _ASYMPTOTIC)
    series, step = jnp.ones_like(z), 1 / (large * large)
    for odd in range(13, 0, -2):
        series = 1 - odd * step * series
    exact = _ROOT_2PI * _cdf(-small) * jnp.exp(small * small / 2)
    return jnp.where(z < _ASYMPTOTIC, exact, series / large)


def _cdf(z: Array) -> Array:
    return erfc(-z / math.sqrt(2)) / 2
