"""Buffers for uncertainty in a catch that is taken to be lognormal about its median."""

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erfinv

from assess.arrays import Numbers
from assess.population.interface import namespace


def sigma_of(cv: Numbers) -> Numbers:
    return namespace(cv).log1p(cv**2) ** 0.5


def sample_sigma(catches: Array) -> Array:
    """The standard deviation of the logs of the positive draws; 0 with fewer than two."""
    positive = catches > 0
    logs = jnp.log(jnp.where(positive, catches, 1.0))
    count = positive.sum()
    deviations = jnp.where(positive, logs - logs.sum() / jnp.maximum(count, 1), 0.0)
    return jnp.sqrt((deviations**2).sum() / jnp.maximum(count - 1, 1))


def buffer(probability: Numbers, sigma: Numbers) -> Array:
    """The quantile as a share of the median. A probability of 0 allows no catch."""
    z = 2**0.5 * erfinv(2 * jnp.where(probability > 0, probability, 0.5) - 1)
    return jnp.where(probability > 0, jnp.exp(sigma * z), 0.0)
