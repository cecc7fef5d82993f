"""Weak, proper priors for the parameters that have none: flat ones leave no posterior."""

import math
from dataclasses import replace

import numpy as np

from assess.inference.fitting import Fit
from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.models.priors import GriddedPrior, Prior

_VAGUE = 3.0
"""An estimate with a larger standard error is on its way to a limit, and sets no prior's width."""


def default_priors(fit: Fit) -> dict[str, Prior]:
    rows = zip(fit.model.parameters, fit.theta, np.diag(fit.covariance), fit.free, strict=True)
    return {
        parameter.name: _default(parameter, estimate, math.sqrt(variance))
        for parameter, estimate, variance, is_free in rows
        if is_free and not parameter.prior
    }


def with_priors(model: Model, defaults: dict[str, Prior]) -> Model:
    parameters = [replace(p, prior=defaults.get(p.name, p.prior)) for p in model.parameters]
    return replace(model, parameters=tuple(parameters))


def gridded_priors(fit: Fit, defaults: dict[str, Prior]) -> dict[str, GriddedPrior]:
    """Each estimated parameter's prior, to draw from and to set beside its posterior."""
    rows = zip(with_priors(fit.model, defaults).parameters, fit.theta, fit.free, strict=True)
    return {p.name: p.prior.gridded(x, p.allowed) for p, x, is_free in rows if is_free and p.prior}


def _default(parameter: Parameter, estimate: float, se: float) -> Prior:
    if parameter.role == "other":
        text = "normal about the estimate on its own scale, with sd 2 or 4 standard errors if more"
        return Prior(estimate, max(2.0, 4 * se), text=text)
    # A prior of fixed width would outweigh the data where they put a parameter far beyond it.
    supported = 0.0 if not 0 < se < _VAGUE else estimate
    if parameter.role == "sd":
        scale = math.ceil(math.exp(supported))
        return replace(Prior.gamma(0.5, 0.5 / scale**2, power=2), text=f"half-normal({scale})")
    if parameter.scale in ("logit", "atanh"):
        lowest = 0 if parameter.scale == "logit" else -1
        return replace(Prior.uniform(lowest, 1, parameter.scale), text="uniform")
    if (parameter.role, parameter.scale) == ("correlation", "log"):
        text = "uniform on the correlation, 0.5 to the power of the distance"
        return replace(Prior.gamma(1, math.log(2)), text=text)
    sd = max(2, math.ceil(abs(supported)))
    return Prior(0.0, sd, text=f"normal(0, {sd}) on its own scale")
