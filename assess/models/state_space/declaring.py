"""Declaring parameters under SAM's names and in SAM's order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from assess.models.parameters import KeyedParameters, Parameter
from assess.stock import NO_AGE

Label = tuple[str, int]
"""A fleet, which may be empty, and an age."""

_BLOCKS = (
    *("logFpar", "logQpow", "logSdLogFsta", "logSdLogN", "logSdLogObs", "logSdLogTotalObs"),
    *("transfIRARdist", "sigmaObsParUS", "rec_pars", "itrans_rho", "logScale"),
    *("logitReleaseSurvival", "logitRecapturePhi", "sepFalpha", "sepFlogitRho", "sepFlogSd"),
    "predVarObs",
    *("logPhiSW", "logSdProcLogSW", "meanLogSW", "logSdLogSW"),
    *("logPhiCW", "logSdProcLogCW", "meanLogCW", "logSdLogCW"),
    *("logPhiMO", "logSdProcLogitMO", "meanLogitMO", "logSdMO"),
    *("logPhiNM", "logSdProcLogNM", "meanLogNM", "logSdLogNM"),
    *("logXtraSd", "initF", "initN"),
)


class Declarations(KeyedParameters):
    """All that the components give their equations: parameters, data by year, and constants."""

    def __init__(self, n_years: int) -> None:
        super().__init__(n_years)
        self.data: dict[str, np.ndarray] = {}
        self.constants: dict[str, Any] = {}

    def add_keyed(
        self, name: str, kind: Parameter, key: Sequence[int] | np.ndarray, of: list[Label]
    ) -> None:
        """A key by slot or age, or by years and those."""
        key = np.asarray(key)
        self.add(name, key, numbered(kind, key, of), by_year=key.ndim == 2)

    def add_each(self, name: str, parameters: Sequence[Parameter]) -> None:
        """A vector of parameters, which are numbered in the order given."""
        self.add(name, np.arange(len(parameters)), in_turn(parameters))

    def sort_as_sam(self) -> None:
        self.sort(lambda parameter: _BLOCKS.index(parameter.name.rpartition("_")[0]))


def kind(
    block: str, start: float, about: str, key: str, role: Any = "other", scale: Any = "log"
) -> Parameter:
    """The pattern of a block's parameters. `key` is the setting that rules them."""
    remedy = f"Share it with another age or do without it: see state_space.{key}."
    return Parameter(block, start, scale=scale, role=role, about=about, remedy=remedy)


def in_turn(parameters: Sequence[Parameter]) -> list[Parameter]:
    return [replace(p, name=f"{p.name}_{k}") for k, p in enumerate(parameters)]


def numbered(pattern: Parameter, key: np.ndarray, labels: list[Label]) -> list[Parameter]:
    """A parameter for each number up to the key's largest, described by where it is used."""
    parameters = []
    for k in range(key.max() + 1):
        used = [labels[i] for i in np.flatnonzero((np.atleast_2d(key) == k).any(axis=0))]
        places = [
            _place(fleet, [age for _, age in group])
            for fleet, group in groupby(used, lambda label: label[0])
        ]
        about = f"{pattern.about}: {'; '.join(places) or 'in no key'}"
        parameters.append(replace(pattern, about=about))
    return in_turn(parameters)


def span(values: np.ndarray) -> str:
    if len(values) > 1 and (np.diff(values) == 1).all():
        return f"{values[0]}-{values[-1]}"
    return ", ".join(map(str, values))


def _place(fleet: str, ages: list[int]) -> str:
    if ages == [NO_AGE]:
        return fleet
    return f"{fleet}{', ' * bool(fleet)}age{'s' * (len(ages) > 1)} {span(np.array(ages))}"
