"""Solving for a fishing mortality, for many draws at once."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array, lax

# Up to nine steps find a bracket, and the rest halve it to under 1e-4 of the root or 1e-8 of the
# range. The closing interpolation squares that error.
_STEPS = 22
_FIRST_STRIDE = 1 / 128


class Solved(NamedTuple):
    f: Array
    reached: Array
    """False where there is no root. `f` is then the top of the range."""


def first_root(excess: Callable[[Array], Array], top: Array) -> Solved:
    """The lowest F in [0, top] at which `excess` is no longer positive, element by element.

    It strides up from zero before it bisects, since yield may fall and rise again at high F. The
    closing interpolation carries the derivative of the implicit function theorem.
    """

    def narrow(step: Array, bracket: tuple[Array, ...]) -> tuple[Array, ...]:
        low, high, at_low, at_high = bracket
        stride = jnp.minimum(2 * low + _FIRST_STRIDE * top, top)
        probe = jnp.where(step == 0, 0.0, jnp.where(at_high > 0, stride, (low + high) / 2))
        value = excess(lax.stop_gradient(probe))
        short = value > 0
        return (
            jnp.where(short, probe, low),
            jnp.where(short, high, probe),
            jnp.where(short, value, at_low),
            jnp.where(short, at_high, value),
        )

    one = jnp.ones_like(top)
    low, high, at_low, at_high = lax.fori_loop(0, _STEPS, narrow, (0 * one, top, one, one))
    reached = at_high <= 0
    share = at_low / jnp.where(at_high > 0, 1.0, at_low - at_high)
    return Solved(jnp.where(at_high > 0, top, low + share * (high - low)), reached)


def slope(function: Callable[[Array], Array], f: Array) -> Array:
    """The derivative of a function that acts element by element."""
    return jax.jvp(function, (f,), (jnp.ones_like(f),))[1]
