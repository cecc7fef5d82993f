"""Distributions of errors with heavy tails, of counts and of shares."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from jax import Array, lax
from jax import numpy as jnp
from jax.scipy.special import betainc, expit, ndtr, ndtri

from assess.models.distributions.normal import HALF_LOG_2PI, Distribution, Normal
from assess.models.distributions.special import log_gamma

_LOG_T3_PEAK = math.log(2 / (math.pi * math.sqrt(3)))
RAREST = 1e-12
_MOST_COUNTED = 100_000


class HeavyTailed(Distribution):
    """Each standardised error is Student's t with 3 degrees of freedom in a `share` of cases."""

    def __init__(self, normal: Normal, share: Array) -> None:
        self._normal, self._share = normal, share
        self.sd, self.shift, self.below, self.above = normal.sd, normal.shift, 0.0, 0.0

    @property
    def fitted(self) -> Array:
        return self._normal.fitted

    def nll(self, value: Array) -> Array:
        z, is_heavy = self._normal.residual(value), self._share > 0
        log_normal, log_t = -z * z / 2 - HALF_LOG_2PI, _LOG_T3_PEAK - 2 * jnp.log1p(z * z / 3)
        share = jnp.where(is_heavy, self._share, 1.0)
        mixed = log_t + jnp.log(share + (1 - share) * jnp.exp(log_normal - log_t))
        return jnp.log(self.sd) - jnp.where(is_heavy, mixed, log_normal)

    def draw(self, noise: Array) -> Array:
        below = jnp.sinh(bisected(lambda x: self._below(jnp.sinh(x)), ndtr(-abs(noise)), -12, 0))
        return self._normal.draw(jnp.where(self._share > 0, -jnp.sign(noise) * below, noise))

    def residual(self, value: Array) -> Array:
        z = self._normal.residual(value)
        return jnp.where(self._share > 0, -jnp.sign(z) * ndtri(self._below(-abs(z))), z)

    def _below(self, z: Array) -> Array:
        x = z / math.sqrt(3)
        student = 0.5 + (x / (1 + x * x) + jnp.arctan(x)) / math.pi
        return (1 - self._share) * ndtr(z) + self._share * student


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Counts with variance mean (1 + 1 / `ratio`)."""

    mean: Array
    ratio: Array
    shift = below = above = 0.0

    @property
    def sd(self) -> Array:  # type: ignore[override]
        return jnp.sqrt(self.mean * (1 + 1 / self.ratio))

    @property
    def fitted(self) -> Array:
        return self.mean

    def nll(self, value: Array) -> Array:
        size = self.mean * self.ratio
        ways = log_gamma(value + size) - log_gamma(size) - log_gamma(value + 1)
        return size * jnp.log1p(1 / self.ratio) + value * jnp.log1p(self.ratio) - ways

    def draw(self, noise: Array) -> Array:
        share = ndtr(noise).clip(max=1 - RAREST)
        return self._counted_while(lambda count, so_far: so_far < share)[0]

    def residual(self, value: Array) -> Array:
        """Of the middle of the count's step in probability."""
        _, so_far, own = self._counted_while(lambda count, so_far: count < value)
        return ndtri((so_far - own / 2).clip(RAREST, 1 - RAREST))

    def _counted_while(self, goes_on: Callable[[Array, Array], Array]) -> tuple[Array, ...]:
        size = self.mean * self.ratio
        return counted_while(
            -size * jnp.log1p(1 / self.ratio),
            lambda count: jnp.log((count + size) / (count + 1) / (1 + self.ratio)),
            goes_on,
        )


@dataclass(frozen=True)
class Beta(Distribution):
    """Shares with this mean. Simulated ones keep `margin` away from 0 and 1, as the data do."""

    mean: Array
    precision: Array
    margin: float
    shift = below = above = 0.0

    @property
    def sd(self) -> Array:  # type: ignore[override]
        return jnp.sqrt(self.mean * (1 - self.mean) / (1 + self.precision))

    @property
    def fitted(self) -> Array:
        return self.mean

    def nll(self, value: Array) -> Array:
        a, b = self._shapes
        value = value.clip(self.margin, 1 - self.margin)  # an unobserved cell holds 0
        log_beta = log_gamma(a) + log_gamma(b) - log_gamma(self.precision)
        return log_beta - (a - 1) * jnp.log(value) - (b - 1) * jnp.log1p(-value)

    def draw(self, noise: Array) -> Array:
        end = math.log(1 / self.margin - 1)
        return expit(bisected(lambda x: betainc(*self._shapes, expit(x)), ndtr(noise), -end, end))

    def residual(self, value: Array) -> Array:
        return ndtri(betainc(*self._shapes, value).clip(RAREST, 1 - RAREST))

    @property
    def _shapes(self) -> tuple[Array, Array]:
        return self.mean * self.precision, (1 - self.mean) * self.precision


def counted_while(
    log_none: Array, log_ratio: Callable[[Array], Array], goes_on: Callable[[Array, Array], Array]
) -> tuple[Array, ...]:
    """The count reached, the probability of that many or fewer, and that of so many.

    `log_ratio` is that of the probability of one more to that of a count.
    """

    def moving(at: tuple[Array, ...]) -> Array:
        return goes_on(at[0], at[1]) & (at[0] < _MOST_COUNTED)

    def step(at: tuple[Array, ...]) -> tuple[Array, ...]:
        count, so_far, log_own = at
        log_next = log_own + log_ratio(count)
        then = count + 1, so_far + jnp.exp(log_next), log_next
        return tuple(jnp.where(moving(at), *pair) for pair in zip(then, at, strict=True))

    start: tuple[Array, ...] = jnp.zeros_like(log_none), jnp.exp(log_none), log_none
    count, so_far, log_own = lax.while_loop(lambda at: moving(at).any(), step, start)
    return count, so_far, jnp.exp(log_own)


def bisected(rising: Callable[[Array], Array], target: Array, low: float, high: float) -> Array:
    def halve(step: Array, x: Array) -> Array:
        return x + jnp.where(rising(x) < target, 1, -1) * (high - low) * 0.5 ** (step + 2.0)

    return lax.fori_loop(0, 44, halve, jnp.full(target.shape, (low + high) / 2))
