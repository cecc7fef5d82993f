"""From a model file to the model that it names."""

import math
from dataclasses import replace
from importlib import import_module

from assess.errors import SettingError
from assess.io.text import did_you_mean
from assess.models.interface import Model
from assess.settings.model_file import ModelFile, table_of
from assess.stock import Stock


def build_model(stock: Stock, settings: ModelFile) -> Model:
    """Each family has a package named after it, whose `model.build` takes the family's table."""
    family = import_module(f"assess.models.{table_of(settings.model)}.model")
    return configured(family.build(stock, settings.family), settings)


def configured(model: Model, settings: ModelFile) -> Model:
    """The model with the starting and fixed values of the file's [parameters]."""
    parameters = {parameter.name: parameter for parameter in model.parameters}
    for name, given in settings.parameters.items():
        if name not in parameters:
            raise SettingError(
                f"parameters.{name}",
                f"this model has no such parameter.{did_you_mean(name, list(parameters))} "
                "The names are those of parameters.csv.",
            )
        if given.start is not None:
            parameter = parameters[name]
            start = parameter.estimated(given.start) if parameter.shown_natural else given.start
            if not math.isfinite(start):
                raise SettingError(f"parameters.{name}.start", "this is outside its range.")
            parameters[name] = replace(parameter, start=start, fixed=given.fixed)
        elif given.fixed:
            raise SettingError(f"parameters.{name}.fixed", "add `start`, the value to hold it at.")
    return replace(model, parameters=tuple(parameters.values()))
