"""Weak, proper priors for the parameters that have none: flat ones leave no posterior."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from assess.inference.fitting import Fit
from assess.inference.objective import Objective, Point
from assess.models.interface import Model
from assess.models.parameters import Parameter

_VAGUE = 3.0
"""An estimate with a larger standard error is on its way to a limit, and sets no prior's width."""


class LogDensity(NamedTuple):
    """Every default prior has one form on the estimated scale. Its negative log density is

    precision (x - mean)^2 / 2 + weight exp(power x) + 2 softplus(steepness x) - slope x
    """

    mean: Any = 0.0
    precision: Any = 0.0
    weight: Any = 0.0
    power: Any = 0.0
    steepness: Any = 0.0
    slope: Any = 0.0

    def nll(self, x: Any, xp: Any = np) -> Any:
        return (
            self.precision * (x - self.mean) ** 2 / 2
            + self.weight * xp.exp(self.power * x)
            + 2 * xp.logaddexp(0.0, self.steepness * x)
            - self.slope * x
        )

    def gradient(self, x: np.ndarray) -> np.ndarray:
        return (
            self.precision * (x - self.mean)
            + self.weight * self.power * np.exp(self.power * x)
            + 2 * self.steepness * expit(self.steepness * x)
            - self.slope
        )

    def with_stated(self, objective: Objective) -> "LogDensity":
        """With the model's own priors, which are on other parameters than these."""
        return self._replace(
            mean=self.mean + objective.prior_mean,
            precision=self.precision + objective.prior_precision,
        )


class DefaultPrior(NamedTuple):
    text: str
    density: LogDensity


def default_priors(fit: Fit) -> dict[str, DefaultPrior]:
    rows = zip(fit.model.parameters, fit.theta, np.diag(fit.covariance), fit.free, strict=True)
    return {
        parameter.name: _default(parameter, estimate, math.sqrt(variance))
        for parameter, estimate, variance, is_free in rows
        if is_free and not (parameter.prior or parameter.prior_in_equations)
    }


def together(model: Model, priors: dict[str, DefaultPrior]) -> LogDensity:
    """One density whose fields are arrays by parameter."""
    each = [priors[p.name].density if p.name in priors else LogDensity() for p in model.parameters]
    return LogDensity(*np.array(each, float).T)


def _default(parameter: Parameter, estimate: float, se: float) -> DefaultPrior:
    if parameter.role == "other":
        text = "normal about the estimate on its own scale, with sd 2 or 4 standard errors if more"
        return DefaultPrior(text, LogDensity(estimate, max(2.0, 4 * se) ** -2))
    # A prior of fixed width would outweigh the data where they put a parameter far beyond it.
    supported = 0.0 if not 0 < se < _VAGUE else estimate
    if parameter.role == "sd":
        scale = math.ceil(math.exp(supported))
        density = LogDensity(weight=0.5 / scale**2, power=2, slope=1)
        return DefaultPrior(f"half-normal({scale})", density)
    if parameter.scale in ("logit", "atanh"):
        steepness = 1 if parameter.scale == "logit" else 2
        return DefaultPrior("uniform", LogDensity(steepness=steepness, slope=steepness))
    if (parameter.role, parameter.scale) == ("correlation", "log"):
        text = "uniform on the correlation, 0.5 to the power of the distance"
        return DefaultPrior(text, LogDensity(weight=math.log(2), power=1, slope=1))
    sd = max(2, math.ceil(abs(supported)))
    return DefaultPrior(f"normal(0, {sd}) on its own scale", LogDensity(0.0, sd**-2))


@dataclass(frozen=True)
class WithPriors:
    """A fit's objective with the default priors added, for the optimiser to find the mode of."""

    fit: Fit
    priors: LogDensity

    @property
    def model(self) -> Model:
        return self.fit.model

    def evaluate(self, theta: np.ndarray, near: Point | None = None) -> Point:
        return self._shifted(self.fit.objective.evaluate(theta, near), 1)

    def hessian(self, point: Point, free: np.ndarray) -> np.ndarray:
        up, down = (self.priors.gradient(point.theta + step) for step in (1e-4, -1e-4))
        curvature = np.diag(free * (up - down) / 2e-4)
        return self.fit.objective.hessian(self._shifted(point, -1), free) + curvature

    def _shifted(self, point: Point, sign: int) -> Point:
        if not np.isfinite(point.nll):
            return point
        nll = point.nll + sign * self.priors.nll(point.theta).sum()
        gradient = point.gradient + sign * self.priors.gradient(point.theta)
        return Point(point.theta, nll, gradient, point.joint_nll, point.states, point.curvature)
