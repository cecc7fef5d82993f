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
            model = model.with_prior(parameter.name, _prior(parameter, given.prior, f"{key}.prior"))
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
    if not math.isfinite(start):
        raise SettingError(f"parameters.{name}.start", "this is outside its range.")
    return replace(parameter, start=float(start), fixed=given.fixed)


def _prior(parameter: Parameter, given: PriorSettings, key: str) -> Prior:
    """Normal on the scale of estimation, so lognormal for a positive parameter."""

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
