"""A fit's joint density as a plain JAX function, for any sampler."""

from dataclasses import dataclass, field

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.typing import ArrayLike

from assess.inference.fitting import Fit
from assess.inference.nuts.density import joint_density


@dataclass(frozen=True, eq=False)
class JointDensity:
    """The log density of the observations, the latent states and the parameters' priors.

    Call it as `density(parameters, states)`. It can be jitted, differentiated and mapped. A
    parameter without a prior is flat here, whereas `method="nuts"` gives it a weak one. Outside
    a parameter's bounds the result is minus infinity.

    The Laplace marginal, which the fit maximises, runs in SciPy and cannot be traced.
    """

    _fit: Fit = field(repr=False)
    names: tuple[str, ...]
    """Of the estimated parameters. The others are held at their values."""
    parameters: np.ndarray
    """At the optimum, in the order of `names`, on the scale of estimation."""
    states: np.ndarray
    """At the optimum: years by states. A model without latent states has no columns."""

    def __call__(self, parameters: ArrayLike, states: ArrayLike | None = None) -> Array:
        fit, objective = self._fit, self._fit.objective
        if states is None and self.states.size:
            raise TypeError("This model has latent states. Pass them after the parameters.")
        theta = jnp.asarray(fit.theta).at[np.flatnonzero(fit.free)].set(parameters)
        nll, arrays = joint_density(objective)
        total = nll(theta, jnp.asarray(self.states if states is None else states), arrays)
        low, high = objective.bounds
        is_outside = (fit.free & ((theta < low) | (theta > high))).any()
        return jnp.where(is_outside, -jnp.inf, -total - objective.priors.nll(theta, jnp).sum())


def log_density(fit: Fit) -> JointDensity:
    names = tuple(p.name for p, free in zip(fit.model.parameters, fit.free, strict=True) if free)
    states = np.zeros((len(fit.model.years), 0)) if fit.states is None else fit.states
    return JointDensity(fit, names, fit.theta[fit.free], states)
