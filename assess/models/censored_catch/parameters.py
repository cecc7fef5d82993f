"""The censored model's parameters."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assess.models.censored_catch.settings import COMPOSITION_FLEET, CensoredCatchSettings
from assess.models.parameters import NO_PARAMETER, KeyedParameters, Parameter
from assess.population.curves import CURVES
from assess.stock import NO_AGE, Stock

_FULLY_SELECTED = 40.0  # the logit of 1, to the last digit
_NO_CURVE = (
    'The data show no bend in the curve. Set censored_catch.recruitment to "constant" or '
    '"random-walk".'
)


def declare(stock: Stock, settings: CensoredCatchSettings, slots: pd.DataFrame) -> KeyedParameters:
    """`slots` has the fleet and the age of each of a year's observations."""
    keyed = KeyedParameters(len(stock.years))
    _add_catchabilities(keyed, stock, settings, slots)
    process = [
        _sd("log_sd_f", -1.2, "sd of steps in log F"),
        _sd("log_sd_rec", -0.35, "sd of log recruitment"),
        _sd("log_sd_n", -1.0, "process sd of log N after recruitment"),
    ]
    keyed.add("log_sd", [1, *[2] * (len(stock.ages) - 1), 0], process)
    _add_observation_sds(keyed, stock, settings, slots)
    if settings.recruitment in CURVES:
        about = "recruits per spawning biomass at the origin"
        keyed.add("log_a", 0, [Parameter("rec_log_a", 0.0, about=about, remedy=_NO_CURVE)])
        about = "density dependence of recruitment"
        keyed.add("log_b", 0, [Parameter("rec_log_b", 0.0, about=about, remedy=_NO_CURVE)])
    elif settings.recruitment == "constant":
        keyed.add("log_a", 0, [Parameter("rec_log_a", 0.0, about="median recruitment")])
    _add_selectivities(keyed, stock, settings)
    return keyed


def _sd(name: str, start: float, about: str, remedy: str = "") -> Parameter:
    return Parameter(name, start, role="sd", about=about, remedy=remedy)


def _in_blocks(parameter: Parameter, breaks: list[int]) -> list[Parameter]:
    """The first block keeps the plain name."""
    return [parameter] + [
        replace(parameter, name=f"{parameter.name}_from_{y}", about=f"{parameter.about} from {y}")
        for y in breaks
    ]


def _add_catchabilities(
    keyed: KeyedParameters, stock: Stock, settings: CensoredCatchSettings, slots: pd.DataFrame
) -> None:
    key = np.full((len(stock.years), len(slots)), NO_PARAMETER)
    parameters: list[Parameter] = []
    for number, survey in enumerate(stock.surveys, 1):
        breaks = settings.fleets[survey.name].catchability_breaks
        remedy = (
            "The catch's bounds give the stock its scale: close them in more years, use fewer "
            "catchability_breaks, or hold a catchability under [parameters]."
        )
        for slot, age in slots["age"][slots["fleet"] == survey.name].items():
            name = f"log_q_{number}" if len(stock.surveys) > 1 else "log_q"
            about = f"catchability of {survey.name}"
            if age != NO_AGE:
                name, about = f"{name}_age_{age}", f"{about} at age {age}"
            key[:, slot] = len(parameters) + np.searchsorted(breaks, stock.years, side="right")
            parameters += _in_blocks(Parameter(name, 0.0, about=about, remedy=remedy), breaks)
    keyed.add("log_q", key, parameters, by_year=True)


def _add_observation_sds(
    keyed: KeyedParameters, stock: Stock, settings: CensoredCatchSettings, slots: pd.DataFrame
) -> None:
    key = np.full(len(slots), NO_PARAMETER)
    groups = pd.factorize(np.array(settings.composition_variance))[0]
    key[slots["fleet"] == COMPOSITION_FLEET] = groups
    parameters = []
    for group in range(groups.max() + 1):
        ages = np.asarray(stock.ages[:-1])[groups == group]
        name = "_".join(["log_sd_comp", *map(str, sorted({ages[0], ages[-1]}))])
        about = f"sd of the composition at age {', '.join(map(str, ages))}"
        remedy = "Share it with other ages: see censored_catch.composition_variance."
        parameters.append(_sd(name, -0.35, about, remedy))
    for number, survey in enumerate(stock.surveys, 1):
        key[slots["fleet"] == survey.name] = len(parameters)
        kind = "egg" if settings.fleets[survey.name].measures == "eggs" else "index"
        name = f"log_sd_{kind}_{number}" if len(stock.surveys) > 1 else f"log_sd_{kind}"
        parameters.append(_sd(name, -0.35, f"sd of {survey.name}"))
    keyed.add("log_observation_sd", key, parameters)


def _add_selectivities(
    keyed: KeyedParameters, stock: Stock, settings: CensoredCatchSettings
) -> None:
    breaks = settings.selectivity_breaks
    key = np.full((len(stock.years), len(stock.ages)), NO_PARAMETER)
    remedy = "Change censored_catch.fully_selected_age, or use fewer selectivity_breaks."
    parameters: list[Parameter] = []
    for column, age in enumerate(range(stock.ages[0], settings.fully_selected_age or 0)):
        key[:, column] = len(parameters) + np.searchsorted(breaks, stock.years, side="right")
        about = f"selectivity at age {age}"
        first = Parameter(
            f"logit_sel_{age}", 0.0, scale="logit", role="share", about=about, remedy=remedy
        )
        parameters += _in_blocks(first, breaks)
    keyed.add("logit_selectivity", key, parameters, by_year=True, otherwise=_FULLY_SELECTED)
