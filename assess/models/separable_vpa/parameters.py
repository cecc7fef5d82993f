"""The separable VPA's parameters, where each acts, and starts in the data's own units."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from assess.models.cohorts import rough_cohorts
from assess.models.parameters import NO_PARAMETER, Key, Parameter
from assess.models.separable_vpa.columns import Columns
from assess.models.separable_vpa.settings import PLUS_FLEET, REALISED_FLEET, label_of
from assess.models.separable_vpa.window import Window
from assess.stock import CATCH_FLEET, NO_AGE

_FIRST_F = 0.2
_FIRST_SD = 0.4
_LONGER_WINDOW = "Try another separable_vpa.separable_years, or add an index for the last years."


def year_f(year: int, start: float = np.log(_FIRST_F)) -> Parameter:
    about = f"F at the reference age in {year}"
    return _parameter(f"f_year_{year}", start, about, remedy=_LONGER_WINDOW)


def declare(columns: Columns, data: Mapping[str, np.ndarray]) -> tuple[Parameter, ...]:
    """The F of each separable year comes first."""
    window, settings = columns.window, columns.settings
    parameters = [year_f(year) for year in window.years]
    for age in window.ages:
        if age != settings.reference_age:
            about = f"F at age {age} over F at the reference age"
            parameters.append(_parameter(f"selectivity_{age}", 0.0, about, remedy=_LONGER_WINDOW))
    about = f"F at age {window.oldest} over mean F at the scaling ages, before the window"
    remedy = "Try other separable_vpa.scaling_ages, or fix parameters.f_scale."
    parameters.append(_parameter("f_scale", 0.0, about, remedy=remedy))
    for cohort, year in window.own_f.items():
        about = f"F of the {cohort} year class at age {window.oldest}, in {year}"
        remedy = "Set separable_vpa.estimate_cohort_f to false."
        name = _cohort_f(window, cohort)
        parameters.append(_parameter(name, np.log(_FIRST_F), about, remedy=remedy))
    for cohort in settings.multiplier_cohorts:
        about = f"Multiplier of the {cohort} year class's F in the window"
        remedy = "Take it out of separable_vpa.multiplier_cohorts."
        parameters.append(_parameter(f"f_multiplier_{cohort}", 0.0, about, remedy=remedy))
    return (*parameters, *_catchabilities(columns, data), *_sigmas(columns))


def keys(columns: Columns, window: Window, parameters: Sequence[Parameter]) -> dict[str, Key]:
    """Where the parameters act in a model with this window, which may be a peel's."""
    positions = {parameter.name: i for i, parameter in enumerate(parameters)}

    def key(names: Any, otherwise: float = 0.0) -> Key:
        index = [positions.get(name, NO_PARAMETER) for name in np.ravel(names).tolist()]
        return Key(np.reshape(index, np.shape(names)), otherwise)

    own_f = {year: _cohort_f(window, cohort) for cohort, year in window.own_f.items()}
    ages = range(window.stock.ages[0], window.oldest + 1)
    cohorts = reversed(range(window.rows[0] - ages[-1], window.rows[-1] - ages[0] + 1))
    return {
        "log_f_year": key([f"f_year_{year}" for year in window.rows]),
        "log_selectivity": key([f"selectivity_{a}" for a in ages]),
        "log_multiplier": key([f"f_multiplier_{cohort}" for cohort in cohorts]),
        "log_f_scale": key("f_scale"),
        "log_f_cohort": key([own_f.get(year, "") for year in window.rows]),
        "log_q": key([_q(columns, fleet, age) for fleet, age in columns.labels]),
        "log_q_fec": key("q_fec"),
        "fecundity_line": key(["a_fec", "b_fec"], otherwise=1.0),
        "log_sd": key([_sigma(columns, fleet) for fleet, _ in columns.labels]),
        "log_sd_samples": key("sigma_pfec"),
    }


def fecundity_units(columns: Columns) -> np.ndarray:
    """Powers of ten near the line's intercept and slope, in which they are estimated.

    Without samples the line is 1 at every weight.
    """
    if not columns.settings.potential_fecundity:
        return np.array([1.0, 0.0])
    weight, fecundity = columns.samples[["weight", "fecundity"]].mean()
    return 10 ** np.floor(np.log10([fecundity, fecundity / weight]))


def _catchabilities(columns: Columns, data: Mapping[str, np.ndarray]) -> list[Parameter]:
    window, settings = columns.window, columns.settings
    years = slice(len(window.stock.catch_years))
    n = rough_cohorts(window.catch[years], data["m"][years], _FIRST_F).n
    biomass = n * data["stock_weight"][years]
    spawning = biomass * data["maturity"][years]

    def log_ratio(fleet: str, age: int, amount: np.ndarray) -> float:
        with np.errstate(divide="ignore"):
            logs = np.log(columns.tables[fleet][age].to_numpy(float)[years] / amount)
        return float(np.median(logs[np.isfinite(logs)])) if np.isfinite(logs).any() else 0.0

    parameters = []
    if settings.egg_survey:
        level, line = 1.0, []
        if settings.potential_fecundity:
            level, units = float(columns.samples["fecundity"].median()), fecundity_units(columns)
            about = "of potential fecundity against weight"
            line = [
                _parameter("a_fec", level / units[0], f"Intercept {about}", unit=units[0]),
                _parameter("b_fec", 0.0, f"Slope {about}", unit=units[1]),
            ]
        eggs = level * (data["female_fraction"][years] * spawning).sum(1) / settings.egg_unit
        about = "Realised over potential fecundity" if line else "Eggs per unit of female weight"
        parameters += [_parameter("q_fec", log_ratio(settings.egg_survey, NO_AGE, eggs), about)]
        parameters += line
    for survey in columns.indices:
        is_used = settings.usable(survey, window).any(axis=0)
        for age in survey.values.columns[is_used]:
            about = f"Catchability of {survey.name}"
            if survey.has_ages:
                amount, about = n[:, age - window.stock.ages[0]], f"{about} at age {age}"
            else:
                is_ssb = settings.fleets[survey.name].measures == "ssb"
                amount = (spawning if is_ssb else biomass).sum(1)
            start = log_ratio(survey.name, age, amount)
            parameters.append(_parameter(_q(columns, survey.name, age), start, about))
    return parameters


def _sigmas(columns: Columns) -> list[Parameter]:
    fleets = [fleet for fleet in columns.tables if fleet != REALISED_FLEET]
    about = {_sigma(columns, fleet): f"Sd of the log residuals of {fleet}" for fleet in fleets}
    if columns.settings.potential_fecundity:
        about["sigma_pfec"] = "Sd of the log residuals of the fecundity samples"
    return [_parameter(name, np.log(_FIRST_SD), text, role="sd") for name, text in about.items()]


def _cohort_f(window: Window, cohort: int) -> str:
    return "f_cohort" if len(window.special_cohorts) == 1 else f"f_cohort_{cohort}"


def _q(columns: Columns, fleet: str, age: int) -> str:
    if fleet not in columns.settings.fleets:
        return ""
    return f"q_{label_of(fleet)}" + ("" if age == NO_AGE else f"_{age}")


def _sigma(columns: Columns, fleet: str) -> str:
    if fleet == REALISED_FLEET:
        return ""
    short = {CATCH_FLEET: "sep", PLUS_FLEET: "plus", columns.settings.egg_survey: "egg"}
    return f"sigma_{short.get(fleet, label_of(fleet))}"


def _parameter(name: str, start: float, about: str, **more: Any) -> Parameter:
    scale: Any = "identity" if "unit" in more else "log"
    return Parameter(
        name, float(start), scale=scale, about=about, shown_natural=True, keyed=True, **more
    )
