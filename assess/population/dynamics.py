"""One year of an age-structured stock. Ages are the last axis; `n` is at 1 January."""

import jax.numpy as jnp
from jax import Array
from jax.typing import ArrayLike


def caught(n: ArrayLike, f: ArrayLike, m: ArrayLike) -> Array:
    """Numbers caught in the year, N F/Z (1 - exp(-Z)). Zero where Z is."""
    return mean_alive(n, jnp.add(f, m)) * f


def mean_alive(n: ArrayLike, z: Array) -> Array:
    """The mean numbers over the year, of which each fleet catches its F. Zero where Z is."""
    return -jnp.expm1(-z) / jnp.where(z > 0, z, 1.0) * n


def spawners(
    n: ArrayLike, f: ArrayLike, m: ArrayLike, f_before: ArrayLike, m_before: ArrayLike
) -> Array:
    """Numbers alive at spawning, mature or not, given the shares of F and M that precede it."""
    return jnp.exp(-jnp.multiply(f, f_before) - jnp.multiply(m, m_before)) * n


def survivorship(z: Array, plus_group: ArrayLike) -> Array:
    """The survivors of one recruit to each age, at a total mortality that never changes."""
    alive = jnp.exp(z - jnp.cumsum(z, axis=-1))
    piled = jnp.where(jnp.asarray(plus_group) > 0, -1 / jnp.expm1(-z[..., -1]), 1.0)
    return alive.at[..., -1].multiply(piled)


def log_survivors(log_n: Array, z: Array, plus_group: ArrayLike) -> Array:
    """Next year's log numbers at the second to the last age.

    `plus_group` is 1 where the last age also keeps its own survivors, otherwise 0.
    """
    alive = log_n - z
    arriving, staying = alive[..., -2:-1], alive[..., -1:]
    # Written out: logaddexp's guards multiply the size of its higher derivatives.
    oldest = arriving + jnp.log1p(plus_group * jnp.exp(staying - arriving))
    return jnp.concatenate([alive[..., :-2], oldest], axis=-1)
