"""From a model file to the model that it names."""

import math
from dataclasses import replace
from importlib import import_module

from assess.errors import SettingError
from assess.io.text import did_you_mean
from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.models.priors import Prior
from assess.settings.parameters import ParameterSettings, PriorSettings
from assess.source.model_file import ModelFile
from assess.stock import Stock

_MOST_LISTED = 12
_LEAST_BETA_SHAPE = 0.5  # on the log scale, a smaller b loses several per cent of the mass
_SUITS = {
    "gamma": "a positive parameter",
    "precision_gamma": "a standard deviation",
    "beta": "a parameter between 0 and 1",
}


def build_model(stock: Stock, settings: ModelFile) -> Model:
    """The family's package has a module `model`, whose `build` takes the family's table."""
    module = import_module(f"assess.models.{settings.family.table}.model")
    return configured(module.build(stock, settings.family_settings), settings)


def configured(model: Model, settings: ModelFile) -> Model:
    """The model with the starting values, fixed values and priors of the file's [parameters]."""
    spellings: dict[str, str] = {}
    for name, given in settings.parameters.items():
        key, parameter = f"parameters.{name}", _named(model, name)
        if (other := spellings.setdefault(parameter.name, name)) != name:
            raise SettingError(key, f"this is the same as {other}. Keep one of the two.")
        if given.start is not None or given.fixed:
            if parameter not in model.parameters:
                raise SettingError(key, "this follows from other parameters. Give only a prior.")
            changed = _started(parameter, given, name)
            parameters = tuple(changed if p is parameter else p for p in model.parameters)
            model, parameter = replace(model, parameters=parameters), changed
        if given.prior is not None:
            if parameter.fixed:
                raise SettingError(f"{key}.prior", "a fixed parameter has no prior. Remove it.")
            prior = _prior(parameter, given.prior, f"{key}.prior")
            if not (prior.is_normal or parameter in model.parameters):
                raise SettingError(
                    f"{key}.prior",
                    "this follows from other parameters, and takes only a median or a range.",
                )
            low, high = replace(parameter, prior=prior).allowed
            if low >= high:
                raise SettingError(f"{key}.prior", "this lies outside the parameter's bounds.")
            model = model.with_prior(parameter.name, prior)
    return model


def _named(model: Model, name: str) -> Parameter:
    """By its name in parameters.csv, or without the scale in front: r for log_r."""
    known = {p.name: p for p in (*model.parameters, *model.implied)}
    natural = {p.name.removeprefix(f"{p.scale}_"): p for p in known.values()}
    if found := (natural | known).get(name):
        return found
    listed = ", ".join(known) if len(known) <= _MOST_LISTED else "those of parameters.csv"
    raise SettingError(
        f"parameters.{name}",
        f"this model has no such parameter.{did_you_mean(name, natural | known)} "
        f"The names are {listed}.",
    )


def _started(parameter: Parameter, given: ParameterSettings, name: str) -> Parameter:
    if given.start is None:
        raise SettingError(f"parameters.{name}.fixed", "add `start`, the value to hold it at.")
    is_natural = parameter.shown_natural or name != parameter.name
    start = parameter.estimated(given.start) if is_natural else given.start
    low, high = parameter.allowed if given.prior is None else parameter.bounds
    if not (math.isfinite(start) and (given.fixed or low <= start <= high)):
        raise SettingError(f"parameters.{name}.start", "this is outside its range.")
    return replace(parameter, start=float(start), fixed=given.fixed)


def _prior(parameter: Parameter, given: PriorSettings, key: str) -> Prior:
    stated, scale = given.model_dump(exclude_none=True), parameter.scale
    match list(stated.items()):
        case [("gamma", (shape, rate))] if scale == "log":
            return Prior.gamma(shape, rate)
        case [("precision_gamma", (shape, rate))] if (scale, parameter.role) == ("log", "sd"):
            return Prior.precision_gamma(shape, rate)
        case [("beta", {"mean": mean, "cv": cv})] if scale == "log" or scale == "logit":
            size = (1 - mean) / (mean * cv**2) - 1
            if size <= 0:
                widest = math.sqrt(1 / mean - 1)
                raise SettingError(key, f"with this mean, the CV must be below {widest:.3g}.")
            if scale == "log" and (1 - mean) * size < _LEAST_BETA_SHAPE:
                widest = (1 - mean) / math.sqrt(mean * (2 - mean))
                raise SettingError(
                    key,
                    "much of this beta distribution lies within 0.0001 of 1, where the parameter "
                    f"cannot go. Give a CV of at most {widest:.2g}, or a median and a CV.",
                )
            return Prior.beta(mean * size, (1 - mean) * size, scale)
        case [("uniform", (low, high))]:
            ends = parameter.estimated(low), parameter.estimated(high)
            if not ends[0] < ends[1]:
                raise SettingError(key, "give a lower and then a higher end, both in its range.")
            return replace(Prior.uniform(low, high, scale), bounds=ends)
        case [(kind, _)] if kind in _SUITS:
            raise SettingError(key, f"{kind} suits only {_SUITS[kind]}. Give a median or a range.")
        case _ if stated.keys() - {"median", "cv", "sd", "range"}:
            raise SettingError(key, f"{' and '.join(stated)} do not go together. Keep one.")
    return _normal_prior(parameter, given, key)


def _normal_prior(parameter: Parameter, given: PriorSettings, key: str) -> Prior:
    """On the scale of estimation, so lognormal for a positive parameter."""

    def estimated(natural: float) -> float:
        if not math.isfinite(value := float(parameter.estimated(natural))):
            raise SettingError(
                key,
                f"{natural:g} is outside the parameter's range. A prior is stated on the natural "
                f"scale, not the {parameter.scale} scale.",
            )
        return value

    match given.median, given.cv, given.sd, given.range:
        case None, None, None, (low, high):
            if low >= high:
                raise SettingError(key, "give the range's lower end first, then a higher one.")
            low, high = estimated(low), estimated(high)
            return Prior((low + high) / 2, (high - low) / 4)
        case float(median), None, float(sd), None:
            return Prior(estimated(median), sd)
        case float(median), float(cv), None, None:
            mean = estimated(median)
            if parameter.scale == "log":
                return Prior(mean, math.sqrt(math.log1p(cv * cv)))
            if median == 0:
                raise SettingError(key, "a median of 0 has no CV. Give an sd or a range.")
            slope = replace(parameter, shown_natural=True).shown(mean, 1.0)[1]
            return Prior(mean, cv * abs(median) / slope)
    raise SettingError(
        key,
        "give { median = ..., cv = ... }, { median = ..., sd = ... } or { range = [..., ...] }.",
    )
