"""What a compiled program reports of any equations, with or without latent states."""

from collections import OrderedDict
from collections.abc import Callable
from typing import Any, NamedTuple

from jax import Array
from jax import numpy as jnp

from assess.models.equations import Equations, Values


class Outputs(NamedTuple):
    series: dict[str, Any]
    derived: dict[str, Any]
    at_age: dict[str, Any]
    slopes: tuple[Any, ...]
    """For each differentiated argument, the derivatives of the series and then the derived."""
    fitted: Any
    residual: Any
    nll: Any

    @property
    def by_observation(self) -> dict[str, Any]:
        return {"fitted": self.fitted, "residual": self.residual, "nll": self.nll}


def observation_nll(equations: Equations, values: Values) -> Array:
    total = equations.observe(values).total(values.observed, values.seen)
    return total + jnp.sum(equations.penalty(values))


def quantities_of(equations: Equations, values: Values) -> tuple[dict[str, Array], ...]:
    """The series, the derived numbers and the quantities at age. JAX would sort a plain dict."""
    groups = equations.series(values), equations.derived(values), equations.at_age(values)
    return tuple(OrderedDict((k, jnp.asarray(v, float)) for k, v in g.items()) for g in groups)


def outputs_of(
    equations: Equations,
    values_at: Callable[..., Values],
    arguments: tuple[Array, ...],
    jacobian: Callable[..., Any],
) -> Outputs:
    def reported(*arguments: Array) -> tuple[Array, tuple[dict[str, Array], ...]]:
        series, derived, _ = groups = quantities_of(equations, values_at(*arguments))
        return jnp.hstack([*series.values(), *derived.values()]), groups

    slopes, groups = jacobian(reported, tuple(range(len(arguments))), has_aux=True)(*arguments)
    values = values_at(*arguments)
    observed, distribution = values.observed, equations.observe(values)
    series, derived, at_age = groups
    return Outputs(
        series,
        derived,
        at_age,
        slopes,
        jnp.broadcast_to(distribution.fitted, observed.shape),
        distribution.residual(observed),
        distribution.nll(observed),
    )
