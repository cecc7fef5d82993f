"""Correlated normal errors, written as each element given those before it."""

import math
from typing import NamedTuple

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.scipy.linalg import solve_triangular

from assess.models.distributions import Normal


class Conditional(NamedTuple):
    """A standardised error has mean `pull` times the earlier ones, and sd `scale`."""

    pull: Array
    scale: Array

    def normal(self, mean: Array, sd: Array, value: Array) -> Normal:
        return Normal(mean, sd * self.scale, sd * (self.pull @ ((value - mean) / sd)))

    def after(self, n: int) -> "Conditional":
        """With `n` independent errors put first."""
        return Conditional(jnp.pad(self.pull, (n, 0)), jnp.concatenate([np.ones(n), self.scale]))

    def with_block(self, first: int, block: "Conditional") -> "Conditional":
        """With `block` in the place of independent errors from position `first` on."""
        margins = first, len(self.scale) - first - len(block.scale)
        scale = self.scale * jnp.pad(block.scale, margins, constant_values=1.0)
        return Conditional(self.pull + jnp.pad(block.pull, margins), scale)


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
    rows = factor * (seen / jnp.linalg.norm(factor, axis=1))[:, None]
    root = jnp.linalg.cholesky(rows @ rows.T + jnp.diag(1 - seen))
    identity, scale = np.eye(len(seen)), jnp.diag(root)
    pull = -scale[:, None] * solve_triangular(root, identity, lower=True)
    return Conditional(pull * np.tri(len(seen), k=-1), scale)
