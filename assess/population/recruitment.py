"""Stock and recruitment."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def log_ricker(log_a: ArrayLike, log_b: ArrayLike, ssb: ArrayLike) -> Array:
    """The log of a S exp(-b S)."""
    return log_a + jnp.log(ssb) - jnp.exp(log_b) * ssb


def log_beverton_holt(log_a: ArrayLike, log_b: ArrayLike, ssb: ArrayLike) -> Array:
    """The log of a S / (1 + b S)."""
    return log_a + jnp.log(ssb) - jnp.log1p(jnp.exp(log_b) * ssb)
