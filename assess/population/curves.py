"""Stock-recruit curves. Each is a times a function of the SSB s, a scale b and a shape c."""

from collections.abc import Callable
from dataclasses import dataclass

import jax.numpy as jnp
from jax import Array

from assess.arrays import Numbers

_Formula = Callable[[Numbers, Numbers, Numbers], Array]


@dataclass(frozen=True)
class Curve:
    log_shape: _Formula
    """The log of the function of s, b and c."""
    replaced: _Formula | None = None
    """The SSB that replaces itself, from k = log(a times spawners per recruit), b and c."""
    log_slope: Callable[[Numbers, Numbers], Numbers] = lambda b, c: 0.0
    """The log of the function's slope at the origin."""

    def __call__(
        self, log_a: Numbers, log_b: Numbers, ssb: Numbers, shape: Numbers = None
    ) -> Array:
        """The log of median recruitment."""
        return log_a + self.log_shape(ssb, jnp.exp(log_b), shape)


def _log_smooth_hockey_stick(s: Numbers, b: Numbers, c: Numbers) -> Array:
    """Mesnil and Rochet (2010), without the difference of two roots, which loses digits."""
    at_origin, here = jnp.sqrt(b * b + c * c / 4), jnp.sqrt((s - b) ** 2 + c * c / 4)
    return jnp.log(s) + jnp.log1p((2 * b - s) / (at_origin + here))


def _smooth_hockey_stick_replaced(k: Numbers, b: Numbers, c: Numbers) -> Array:
    x = jnp.exp(-k)
    return 2 * (b + jnp.sqrt(b * b + c * c / 4) * (1 - x)) / (x * (2 - x))


CURVES = {
    "ricker": Curve(lambda s, b, c: jnp.log(s) - b * s, lambda k, b, c: k / b),
    "beverton-holt": Curve(
        lambda s, b, c: jnp.log(s) - jnp.log1p(b * s), lambda k, b, c: jnp.expm1(k) / b
    ),
    "hockey-stick": Curve(
        lambda s, b, c: jnp.log(jnp.where(s < b, s, b)), lambda k, b, c: jnp.exp(k) * b
    ),
    "smooth-hockey-stick": Curve(
        _log_smooth_hockey_stick,
        _smooth_hockey_stick_replaced,
        lambda b, c: jnp.log1p(b / jnp.sqrt(b * b + c * c / 4)),
    ),
    "power": Curve(
        lambda s, b, c: c * jnp.log(s), lambda k, b, c: jnp.exp(k / (1 - c)), lambda b, c: jnp.inf
    ),
    "depensatory-power": Curve(lambda s, b, c: c * jnp.log(s)),
    "shepherd": Curve(
        lambda s, b, c: jnp.log(s) - jnp.log1p((s / b) ** c),
        lambda k, b, c: b * jnp.expm1(k) ** (1 / c),
    ),
    "hassell": Curve(
        lambda s, b, c: jnp.log(s) - c * jnp.log1p(b * c * s),
        lambda k, b, c: jnp.expm1(k / c) / (b * c),
    ),
    "saila-lorda": Curve(lambda s, b, c: c * jnp.log(s) - b * s),
    "sigmoidal-beverton-holt": Curve(lambda s, b, c: c * jnp.log(s) - jnp.log1p(b * s**c)),
}
