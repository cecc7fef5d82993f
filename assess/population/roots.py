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


def f_for_concave_catch(
    catch: Callable[[Array], Array], target: Array, top: Array, start: Array | float = 0.0
) -> Array:
    """The F that takes `target`, or `top` if that falls short, by Halley's steps.

    About four steps do, against the 22 of `first_root`. But it has no derivative, and `catch` must
    rise ever more slowly, as Baranov's does within a year.
    """

    def nearer(state: tuple[Array, ...]) -> tuple[Array, ...]:
        f, last_step, last_rise, count = state
        taken, rise = jax.jvp(catch, (f,), (jnp.ones_like(f),))
        rise = jnp.maximum(rise, 1e-200)
        # The last two slopes give the curvature, at a third of the cost of a second derivative.
        bend = jnp.where((count > 0) & (last_step != 0), (1 - last_rise / rise) / last_step, 0.0)
        newton = (target - taken) / rise
        moved = jnp.clip(f + newton / jnp.clip(1 + newton * bend / 2, 0.5, 2.0), 0.0, top)
        return moved, moved - f, rise, count + 1

    def moving(state: tuple[Array, ...]) -> Array:
        f, step, _, count = state
        return (abs(step) > 3e-4 * f).any() & (count < 100)

    first: tuple[Array, ...] = start + jnp.zeros_like(top), top, top, jnp.array(0)
    return lax.while_loop(moving, nearer, first)[0]


def first_peak(curve: Callable[[Array], Array], top: Array) -> Array:
    """The lowest F in [0, top] at which a yield curve stops rising: Fmsy, or Fmax."""
    return first_root(lambda f: slope(curve, f), top).f


def slope(function: Callable[[Array], Array], f: Array) -> Array:
    """The derivative of a function that acts element by element."""
    return jax.jvp(function, (f,), (jnp.ones_like(f),))[1]
