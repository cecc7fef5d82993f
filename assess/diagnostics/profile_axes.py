"""What a profile can run over, at which values, and how a fit is moved there."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from assess.errors import SettingError
from assess.inference.fitting import Fit, Optimum, one_thread
from assess.inference.packing import Packed
from assess.io.text import did_you_mean
from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.settings.diagnostics import NATURAL_MORTALITY, ProfileSettings
from assess.stock import Stock

Build = Callable[[Stock], Model]

_STEPS = np.array([-4, -3, -2, -1, 1, 2, 3, 4]) / 4
_STANDARD_ERRORS = 3.0
_WIDEST = 3.0


@dataclass(frozen=True)
class Axis:
    """One of the model's parameters. Positions on the axis are on its scale of estimation."""

    name: str
    label: str
    parameter: Parameter
    position: int
    centre: float
    stops: list[float]
    is_given: bool
    """Whether the user chose the stops."""
    is_estimated: bool
    longest_step: float = 0.75

    def within(self, x: float) -> float:
        return float(np.clip(x, *self.parameter.limits))

    def search(self, fit: Fit, last: Optimum, at: float) -> Optimum:
        """The other parameters start where they are, or where their covariance says they go."""
        i, near = self.position, last.point
        slopes = [np.eye(len(near.theta))[i]]
        if np.isfinite(fit.covariance[i]).all() and fit.covariance[i, i] > 0:
            slopes.append(fit.covariance[i] / fit.covariance[i, i])
        low, high = np.transpose([p.limits for p in fit.model.parameters])
        starts = [(near.theta + slope * (at - near.theta[i])).clip(low, high) for slope in slopes]
        with one_thread():
            points = [fit.objective.evaluate(start, near) for start in starts]
        return fit.search(fit.objective, min(points, key=lambda point: point.nll), held=i)


@dataclass(frozen=True, kw_only=True)
class MortalityAxis(Axis):
    """The log of a multiplier of the data's M, at all ages and in all years."""

    build: Build

    def within(self, x: float) -> float:
        return float(np.clip(x, -np.log(5), np.log(5)))

    def search(self, fit: Fit, last: Optimum, at: float) -> Optimum:
        model = self.build(_with_mortality(fit.model.stock, np.exp(at)))
        return replace(fit, point=last.point).optimum_of(model)


def axes_of(fit: Fit, settings: ProfileSettings, build: Build) -> list[Axis]:
    """`build` makes the model from a stock with another M. Raises `SettingError`."""
    parameters = fit.model.parameters
    known = {p.name.removeprefix(f"{p.scale}_"): i for i, p in enumerate(parameters)}
    known |= {p.name: i for i, p in enumerate(parameters)}
    has_mortality = _uses_mortality(fit.model, build)
    names = settings.over
    if names is None:
        usual = [NATURAL_MORTALITY] if has_mortality else []
        names = list(settings.values) or usual + _tied_to_size(fit)
    for name in settings.values.keys() - {*names}:
        raise SettingError(f"profile.values.{name}", "it is not in profile.over. Add it there.")
    axes: list[Axis] = []
    for name in dict.fromkeys(names):
        if name in known:
            axis = _parameter_axis(fit, known[name])
        elif name == NATURAL_MORTALITY and has_mortality:
            label, stops = "the multiplier of M", (_STEPS * np.log(2)).tolist()
            axis = MortalityAxis(
                name, label, Parameter(name, 0.0), -1, 0.0, stops, False, False, build=build
            )
        else:
            raise SettingError(
                "profile.over" if settings.over else f"profile.values.{name}",
                "this model does not use data.natural_mortality."
                if name == NATURAL_MORTALITY
                else f"this model has no parameter {name!r}.{did_you_mean(name, list(known))} "
                "Give names from parameters.csv, or M.",
            )
        axes.append(_at(axis, name, settings.values[name]) if name in settings.values else axis)
    return axes


def _parameter_axis(fit: Fit, i: int) -> Axis:
    parameter, centre, variance = fit.model.parameters[i], float(fit.theta[i]), fit.covariance[i, i]
    reach = min(_STANDARD_ERRORS * variance**0.5, _WIDEST) if variance > 0 else np.log(2)
    stops = np.unique((centre + reach * _STEPS).clip(*parameter.limits)).tolist()
    label = parameter.name.removeprefix(f"{parameter.scale}_")
    if label == parameter.name and parameter.scale == "log" and not parameter.shown_natural:
        label = f"exp({label})"
    return Axis(parameter.name, label, parameter, i, centre, stops, False, not parameter.fixed)


def _at(axis: Axis, name: str, values: list[float]) -> Axis:
    stops = [float(axis.parameter.estimated(value)) for value in values]
    low, high = axis.parameter.limits
    if not stops or not all(np.isfinite(x) and low <= x <= high for x in stops):
        raise SettingError(
            f"profile.values.{name}", "give natural values that are within the parameter's range."
        )
    return replace(axis, stops=sorted(set(stops)), is_given=True)


def _tied_to_size(fit: Fit) -> list[str]:
    """The estimated parameter that is most correlated with the stock's final size."""
    varies = np.diag(fit.covariance) > 0
    if not varies.any():
        return []
    size = fit.objective.report(fit.point).series[fit.model.size]
    slope = size.slope[~np.isnan(size.value)][-1]
    ties = abs(fit.covariance @ slope)[varies] / np.sqrt(np.diag(fit.covariance)[varies])
    return [fit.model.parameters[np.flatnonzero(varies)[ties.argmax()]].name]


def _uses_mortality(model: Model, build: Build) -> bool:
    if model.stock.natural_mortality is None:
        return False
    own, other = Packed(model), Packed(build(_with_mortality(model.stock, 0.9)))
    return not (
        np.array_equal(own.data, other.data) and np.array_equal(own.constants, other.constants)
    )


def _with_mortality(stock: Stock, multiplier: float) -> Stock:
    return replace(stock, natural_mortality=stock.table("natural_mortality") * multiplier)
