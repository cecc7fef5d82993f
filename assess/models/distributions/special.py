"""The log gamma function with derivatives in closed form, since JAX's own compile slowly."""

import math
from functools import partial

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp
from numpy.polynomial import Polynomial

_SHIFT = np.arange(8)  # the recurrence moves x to where Stirling's series is exact in a float
_BERNOULLI = 1 / 6, -1 / 30, 1 / 42, -1 / 30, 5 / 66, -691 / 2730, 7 / 6


def log_gamma(x: Array) -> Array:
    """For x above 0."""
    return _derivative(0, x)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _derivative(order: int, x: Array) -> Array:
    far, steps = x + len(_SHIFT), x[..., None] + _SHIFT
    series = jnp.polyval(_stirling(order).coef[::-1], 1 / far)
    if order == 0:
        leading = (far - 0.5) * jnp.log(far) - far + math.log(2 * math.pi) / 2
        return leading + series - jnp.log(steps).sum(-1)
    recurrence = (-1) ** order * math.factorial(order - 1) * (steps**-order).sum(-1)
    return series + recurrence + (jnp.log(far) if order == 1 else 0.0)


@_derivative.defjvp
def _next_derivative(order: int, at: tuple[Array], along: tuple[Array]) -> tuple[Array, Array]:
    return _derivative(order, *at), _derivative(order + 1, *at) * along[0]


def _stirling(order: int) -> Polynomial:
    """The part of the series that is a polynomial in 1 / x."""
    if order == 0:
        odd = [b / (2 * j * (2 * j - 1)) for j, b in enumerate(_BERNOULLI, start=1)]
        return Polynomial(np.column_stack([np.zeros(len(odd)), odd]).ravel())
    from_logs = {1: -0.5, 2: 1.0}.get(order, 0.0)
    return Polynomial([0, 0, -1]) * _stirling(order - 1).deriv() + Polynomial([0, from_logs])
