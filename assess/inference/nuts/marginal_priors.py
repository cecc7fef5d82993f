"""Each parameter's prior on a grid, to draw from and to set beside its posterior."""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array

from assess.inference.compiling import compiled, is_ours
from assess.inference.fitting import Fit
from assess.inference.nuts.density import joint_density
from assess.inference.nuts.priors import DefaultPrior, LogDensity, together

_REACH = np.sinh(np.linspace(-7, 7, 1401)) / 10
"""Offsets from the estimate: fine near it, and out to 55 either way."""


class GriddedPrior(NamedTuple):
    x: np.ndarray
    density: np.ndarray

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        masses = np.diff(self.x) * (self.density[1:] + self.density[:-1]) / 2
        return np.interp(probability, np.append(0, np.cumsum(masses)) / masses.sum(), self.x)


def gridded_priors(fit: Fit, defaults: dict[str, DefaultPrior]) -> dict[str, GriddedPrior]:
    """A prior within the equations may involve other parameters: those are at their estimates."""
    priors = together(fit.model, defaults).with_stated(fit.objective)
    gridded = {}
    for i in np.flatnonzero(fit.free).tolist():
        parameter, own = fit.model.parameters[i], LogDensity(*(field[i] for field in priors))
        is_normal = own.precision > 0
        x = own.mean + _REACH / 8 / own.precision**0.5 if is_normal else fit.theta[i] + _REACH
        with np.errstate(all="ignore"):
            nll = own.nll(x) + (_penalty_along(fit, i, x) if parameter.prior_in_equations else 0)
            density = np.nan_to_num(np.exp(np.nanmin(nll) - nll))
        gridded[parameter.name] = GriddedPrior(x, density / np.trapezoid(density, x))
    return gridded


def _penalty_along(fit: Fit, position: int, x: np.ndarray) -> np.ndarray:
    density, arrays = joint_density(fit.objective)
    theta = np.where(np.arange(len(fit.theta)) == position, x[:, None], fit.theta)

    def penalties(theta: Array, states: Array, arrays: Any) -> Array:
        return jax.vmap(density.penalty, (0, None, None))(theta, states, arrays)

    arguments = theta, fit.states, arrays
    keep = is_ours(fit.model.equations)
    program = compiled(
        penalties, *arguments, name="penalty", static=density, keep=keep, optimise=False
    )
    return np.asarray(program(*arguments))
