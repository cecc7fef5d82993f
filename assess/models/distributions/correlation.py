"""Correlated normal errors, written as each element given those before it."""

import math
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions.normal import Normal


class Conditional(NamedTuple):
    """A standardised error has mean `pull` times the earlier ones, and sd `scale`."""

    pull: Array
    scale: Array

    def normal(self, mean: Array, sd: Array, value: Array) -> Normal:
        return Normal(mean, sd * self.scale, shift=sd * (self.pull @ ((value - mean) / sd)))

    def where(self, kept: Array, other: "Conditional") -> "Conditional":
        """With the errors of `other` where `kept` is 0, which must hold for whole blocks."""
        pull = jnp.where(kept[:, None] > 0, self.pull, other.pull)
        return Conditional(pull, jnp.where(kept > 0, self.scale, other.scale))

    def after(self, n: int) -> "Conditional":
        """With `n` independent errors put first."""
        return Conditional(jnp.pad(self.pull, (n, 0)), jnp.concatenate([np.ones(n), self.scale]))

    def with_block(self, first: int, block: "Conditional") -> "Conditional":
        """With `block` in the place of independent errors from position `first` on."""
        margins = first, len(self.scale) - first - len(block.scale)
        scale = self.scale * jnp.pad(block.scale, margins, constant_values=1.0)
        return Conditional(self.pull + jnp.pad(block.pull, margins), scale)


def independent(n: int) -> Conditional:
    return Conditional(jnp.zeros((n, n)), jnp.ones(n))


def autoregressive(rho: Array, n: int) -> Conditional:
    """Correlation rho to the power of the distance in position."""
    return Conditional(rho * np.eye(n, k=-1), jnp.sqrt(1 - rho**2 * (np.arange(n) > 0)))


def compound(rho: Array, n: int) -> Conditional:
    """Correlation rho between every pair."""
    earlier = np.arange(n)
    each = rho / (1 + (earlier - 1).clip(0) * rho)
    return Conditional(each[:, None] * np.tri(n, k=-1), jnp.sqrt(1 - earlier * rho * each))


BY_NAME = {"autoregressive": autoregressive, "compound": compound}


def by_distance(gaps: Array, same_chain: Array, seen: Array) -> Conditional:
    """Correlation 0.5 to the power of the distance, which skips the elements not seen.

    `gaps` are from each element back to the one before, and `same_chain` marks the pairs that are
    correlated. Such errors are Markov, so only the last one seen matters.
    """
    n = len(gaps)
    seen_before = np.tri(n, k=-1) @ seen
    since_last_seen = same_chain * np.tri(n) * (seen_before[:, None] == seen_before)
    last_seen = same_chain * seen * (seen_before[:, None] == seen_before + 1)
    log_rho = math.log(0.5) * (since_last_seen @ gaps)
    variance = jnp.where(last_seen.sum(1) > 0, -jnp.expm1(2 * log_rho), 1.0)
    return Conditional(jnp.exp(log_rho)[:, None] * last_seen, jnp.sqrt(variance))


def by_factor(factor: Array, seen: Array) -> Conditional:
    """The correlation of `factor` times its transpose, among the elements seen."""
    return by_matrix(of_factor(factor), seen)


def of_factor(factor: Array) -> Array:
    rows = factor / jnp.linalg.norm(factor, axis=1)[:, None]
    return rows @ rows.T


def by_matrix(correlation: Array, seen: Array) -> Conditional:
    """Any correlation matrix, among the elements seen."""
    whitener, variance = eliminated(correlation * seen * seen[:, None] + jnp.diag(1 - seen))
    return Conditional(jnp.eye(len(seen)) - whitener, jnp.sqrt(variance))


@jax.custom_jvp
def eliminated(matrix: Array) -> tuple[Array, Array]:
    """The unit lower triangular M and the diagonal of M S M', for a positive definite S.

    Not by LAPACK: two of its batched calls at once can deadlock XLA's thread pool.
    """
    n = len(matrix)

    def step(k: Array, both: Array) -> Array:
        return both - jnp.where(np.arange(n) > k, both[:, k] / both[k, k], 0.0)[:, None] * both[k]

    upper, lower = jnp.hsplit(jax.lax.fori_loop(0, n - 1, step, jnp.hstack([matrix, np.eye(n)])), 2)
    return lower, (upper * np.eye(n)).sum(1)


@eliminated.defjvp
def _eliminated_change(at: tuple[Array], along: tuple[Array]) -> tuple[Any, Any]:
    lower, diagonal = eliminated(*at)
    change, n = lower @ along[0] @ lower.T, len(lower)
    by_lower = -(change * np.tri(n, k=-1) / diagonal) @ lower
    return (lower, diagonal), (by_lower, (change * np.eye(n)).sum(1))
