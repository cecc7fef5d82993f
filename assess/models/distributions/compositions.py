"""Distributions of shares by age, each age given the younger ones.

Ages are the last axis, and any others come before. `observed` holds the shares that are to be
judged, which sum to 1, and 0 where there is none. `expected` need not sum to 1. The last age that
counts follows from the others, so it has no residual.
"""

from abc import abstractmethod
from collections.abc import Callable
from typing import Any

import numpy as np
from jax import Array, lax
from jax import numpy as jnp
from jax.scipy.special import betainc, expit, ndtr, ndtri
from jax.typing import ArrayLike

from assess.models.distributions.non_normal import RAREST, bisected, counted_while
from assess.models.distributions.normal import HALF_LOG_2PI, Distribution
from assess.models.distributions.special import log_gamma

SMALLEST_SHARE = 1e-15
"""A smaller observed share is a zero, and a smaller expected one is raised to this."""

_WIDEST_LOGIT = 25.0
_ROUNDING = 1e-9


class _Composition(Distribution):
    shift = below = above = 0.0

    def __init__(self, expected: Array, observed: Array, kept: Array) -> None:
        self._observed, self._kept = observed, jnp.asarray(kept)
        self._is_open = self._kept & (_older(1.0 * kept) > 0)
        """The ages that are kept, but the last."""
        expected = jnp.where(kept, expected, 0.0)
        total = expected.sum(-1, keepdims=True)
        shares = expected / jnp.where(kept.any(-1, keepdims=True), total, 1.0)
        self._shares = jnp.where(kept, jnp.maximum(shares, SMALLEST_SHARE), 0.0)

    @property
    def fitted(self) -> Array:
        return self._shares

    def _when_open(self, values: ArrayLike, otherwise: float) -> Array:
        return jnp.where(self._is_open, values, otherwise)


class _Chain(_Composition):
    """Each age takes its part of what the younger ages have left."""

    def __init__(self, expected: Array, observed: Array, kept: Array) -> None:
        super().__init__(expected, observed, kept)
        self._own = self._when_open(self._shares, 0.5)
        self._rest = self._when_open(_older(self._shares), 0.5)
        self._left = (1 - _younger(observed)).clip(0)

    @property
    def _chance(self) -> Array:
        return self._own / (self._own + self._rest)

    def draw(self, noise: Array) -> Array:
        def take(left: Array, age: Array) -> tuple[Array, Array]:
            part = self._part(ndtr(noise[..., age]).clip(RAREST, 1 - RAREST), left, age)
            taken = jnp.where(self._is_open[..., age], part, left * self._kept[..., age])
            return left - taken, taken

        whole = jnp.ones(noise.shape[:-1])
        return jnp.moveaxis(lax.scan(take, whole, jnp.arange(noise.shape[-1]))[1], 0, -1)

    @abstractmethod
    def _part(self, probability: Array, left: Array, age: Array) -> Array:
        """One age's quantile, as a share of the whole."""


class Multinomial(_Chain):
    """The shares in a sample of `size` fish. Counts need not be whole numbers.

    An age that is expected to be 0 is left out. Without `constants`, the negative log density is
    -size sum(observed log expected). Simulation rounds the size.
    """

    def __init__(
        self, expected: Array, observed: Array, size: ArrayLike, constants: bool = True
    ) -> None:
        super().__init__(expected, observed, expected > 0)
        self._size = jnp.broadcast_to(
            jnp.where(jnp.asarray(size) > 0, size, 1.0), expected.shape[:-1]
        )
        self._constants = constants

    @property
    def unit(self) -> Array:  # type: ignore[override]
        return jnp.broadcast_to(1 / self._size[..., None], self._shares.shape)

    @property
    def sd(self) -> Array:  # type: ignore[override]
        return jnp.sqrt(self._chance * (1 - self._chance) * self.unit)

    def nll(self, value: Array) -> Array:
        count, others = self._counts(value)
        ways = log_gamma(count + others + 1) - log_gamma(count + 1) - log_gamma(others + 1)
        log_density = self._log_order(count, others, self._own, self._rest)
        return -self._when_open(log_density + ways if self._constants else log_density, 0.0)

    def residual(self, value: Array) -> Array:
        """Of the middle of the count's step in probability. Counts are rounded."""
        count, others = map(jnp.round, self._counts(value))
        so_far, own = self._counted(count + others, ..., lambda k, so_far: k < count)[1:]
        residual = ndtri((so_far - own / 2).clip(RAREST, 1 - RAREST))
        return jnp.where(self._is_open & (count + others > 0), residual, jnp.nan)

    def _counts(self, value: Array) -> tuple[Array, Array]:
        """At each age, and at the older ones."""
        size = self._size[..., None]
        others = size * (self._left - value)
        return size * value, jnp.where(abs(others) < _ROUNDING, 0.0, others)

    def _log_order(self, count: Array, others: Array, own: Array, rest: Array) -> Array:
        """The log probability of one order of so many fish of this age and so many older ones."""
        return count * jnp.log(own / (own + rest)) + others * jnp.log(rest / (own + rest))

    def _log_odds(self, count: Array, others: Array, own: Array, rest: Array) -> Array:
        """What `_log_order` gains if one of the others is of this age."""
        return jnp.log(own / rest)

    def _part(self, probability: Array, left: Array, age: Array) -> Array:
        size = jnp.round(self._size).clip(1)
        count = self._counted(jnp.round(left * size), age, lambda k, so_far: so_far < probability)
        return jnp.minimum(count[0] / size, left)

    def _counted(self, n: Array, age: Any, goes_on: Callable[[Array, Array], Array]) -> Any:
        """The count reached out of n, the probability of that many or fewer, and of so many."""
        own, rest = (x if age is ... else x[..., age] for x in (self._own, self._rest))

        def log_ratio(k: Array) -> Array:
            return jnp.log((n - k) / (k + 1)) + self._log_odds(k, n - k, own, rest)

        log_none = self._log_order(0 * n, n, own, rest)
        return counted_while(log_none, log_ratio, lambda k, so_far: goes_on(k, so_far) & (k < n))


class DirichletMultinomial(Multinomial):
    """A multinomial whose shares are Dirichlet, with concentrations `precision` times expected."""

    def __init__(
        self, expected: Array, observed: Array, size: ArrayLike, precision: ArrayLike
    ) -> None:
        super().__init__(expected, observed, size)
        precision = jnp.asarray(precision)[..., None]
        self._own, self._rest = self._own * precision, self._rest * precision

    def _log_order(self, count: Array, others: Array, own: Array, rest: Array) -> Array:
        return _log_beta(own + count, rest + others) - _log_beta(own, rest)

    def _log_odds(self, count: Array, others: Array, own: Array, rest: Array) -> Array:
        return jnp.log((own + count) / (rest + others - 1))


class Dirichlet(_Chain):
    """With concentrations `precision` times the expected shares.

    An age that is observed as 0 is left out. With `pooled`, what is expected of it is added to the
    next older age that is kept, or else to the oldest.
    """

    def __init__(
        self, expected: Array, observed: Array, precision: ArrayLike, pooled: bool = False
    ) -> None:
        kept = observed > SMALLEST_SHARE
        super().__init__(_pooled(expected, kept) if pooled else expected, observed, kept)
        precision = jnp.asarray(precision)[..., None]
        self._own, self._rest = self._own * precision, self._rest * precision
        self._left = self._when_open(self._left, 1.0)

    @property
    def sd(self) -> Array:  # type: ignore[override]
        variance = self._chance * (1 - self._chance) / (1 + self._own + self._rest)
        return self._left * jnp.sqrt(variance)

    def nll(self, value: Array) -> Array:
        part = self._when_open(value / self._left, 0.5)
        density = (self._own - 1) * jnp.log(part) + (self._rest - 1) * jnp.log1p(-part)
        return self._when_open(_log_beta(self._own, self._rest) - density + jnp.log(self._left), 0)

    def residual(self, value: Array) -> Array:
        below = betainc(self._own, self._rest, value / self._left)
        return self._when_open(ndtri(below.clip(RAREST, 1 - RAREST)), jnp.nan)

    def draw(self, noise: Array) -> Array:
        return _at_least_seen(super().draw(noise), self._kept)

    def _part(self, probability: Array, left: Array, age: Array) -> Array:
        shapes = self._own[..., age], self._rest[..., age]
        ends = -_WIDEST_LOGIT, _WIDEST_LOGIT
        return left * expit(bisected(lambda x: betainc(*shapes, expit(x)), probability, *ends))


class LogisticNormal(_Composition):
    """The log of each share over the last is normal, with this `sd`, about that of the expected.

    Two ages' log ratios have the correlation `rho` to the power of their distance. Zeros are
    treated as in `Dirichlet`.
    """

    def __init__(
        self,
        expected: Array,
        observed: Array,
        sd: ArrayLike,
        rho: ArrayLike | None = None,
        pooled: bool = False,
    ) -> None:
        kept = observed > SMALLEST_SHARE
        super().__init__(_pooled(expected, kept) if pooled else expected, observed, kept)
        self._is_last = kept & ~self._is_open
        self._mean = self._log_ratios(self._shares)
        self._spread = jnp.broadcast_to(jnp.asarray(sd)[..., None], expected.shape)
        self._carried: Array | None = None
        """Ages by ages: the share of the error of the kept age before that is carried on."""
        if rho is not None:
            ages = jnp.arange(expected.shape[-1])
            before = jnp.where(kept[..., None, :] & (ages < ages[:, None]), ages, -1).max(-1)
            carry = jnp.where(before < 0, 0.0, jnp.asarray(rho)[..., None] ** (ages - before))
            self._carried = carry[..., None] * (before[..., None] == ages)
            self._spread *= jnp.sqrt(1 - carry**2)

    @property
    def unit(self) -> Array:  # type: ignore[override]
        return jnp.where(self._kept, self._observed, 1.0)

    @property
    def sd(self) -> Array:  # type: ignore[override]
        return self._spread * self.unit

    def nll(self, value: Array) -> Array:
        """Each age's is that of its log ratio. The last holds the Jacobian to shares."""
        normal = self._standardised(value) ** 2 / 2 + jnp.log(self._spread) + HALF_LOG_2PI
        jacobian = jnp.log(jnp.where(self._kept, value, 1.0)).sum(-1, keepdims=True)
        return self._when_open(normal, 0.0) + self._is_last * jacobian

    def residual(self, value: Array) -> Array:
        return self._when_open(self._standardised(value), jnp.nan)

    def draw(self, noise: Array) -> Array:
        fresh = errors = noise * self._spread
        if self._carried is not None:
            errors = lax.fori_loop(0, noise.shape[-1], lambda _, e: fresh + self._carry(e), fresh)
        amounts = self._kept * jnp.exp(self._when_open(self._mean + errors, 0.0))
        return _at_least_seen(amounts / amounts.sum(-1, keepdims=True).clip(1), self._kept)

    def _standardised(self, value: Array) -> Array:
        errors = self._log_ratios(value) - self._mean
        return (errors - self._carry(errors)) / self._spread

    def _carry(self, errors: Array) -> ArrayLike:
        return 0.0 if self._carried is None else (self._carried * errors[..., None, :]).sum(-1)

    def _log_ratios(self, shares: Array) -> Array:
        logs = jnp.log(jnp.where(self._kept, shares, 1.0))
        return logs - (logs * self._is_last).sum(-1, keepdims=True)


def _older(by_age: Array) -> Array:
    """The sum over the ages after each. As a product it compiles faster than a cumulative sum."""
    return by_age @ np.tri(by_age.shape[-1], k=-1)


def _younger(by_age: Array) -> Array:
    return by_age @ np.tri(by_age.shape[-1], k=-1).T


def _pooled(expected: Array, kept: Array) -> Array:
    group = jnp.minimum(_younger(1.0 * kept), kept.sum(-1, keepdims=True) - 1)
    return ((group[..., None] == group[..., None, :]) * expected[..., None, :]).sum(-1)


def _at_least_seen(shares: Array, kept: Array) -> Array:
    """A simulated share must not pass for a zero, which would change the ages that are kept."""
    shares = jnp.where(kept, shares.clip(1e3 * SMALLEST_SHARE), 0.0)
    return shares / shares.sum(-1, keepdims=True).clip(1)


def _log_beta(a: Array, b: Array) -> Array:
    own, other, both = log_gamma(jnp.stack(jnp.broadcast_arrays(a, b, a + b)))
    return own + other - both
