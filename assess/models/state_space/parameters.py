"""The state-space model's parameters, under SAM's names and in SAM's order."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from assess.models.parameters import KeyedParameters, Parameter
from assess.models.state_space.slots import Slots
from assess.population.recruitment import CURVES
from assess.stock import CATCH_FLEET, NO_AGE

Label = tuple[str, int]


def _kind(
    name: str, start: float, about: str, key: str, role: str = "other", scale: str = "log"
) -> Parameter:
    remedy = f"Share it with another age or do without it: see state_space.{key}."
    return Parameter(name, start, scale, role, about, remedy=remedy)  # type: ignore[arg-type]


_Q = _kind("logFpar", -5.0, "catchability", "fleets.NAME.catchability")
_POWER = _kind("logQpow", 0.0, "catchability power", "fleets.NAME.catchability_power")
_SD_F = _kind("logSdLogFsta", -1.2, "sd of steps in log F", "f_variance", "sd")
_SD_N = _kind("logSdLogN", -0.7, "process sd of log N", "n_variance", "sd")
_SD = _kind("logSdLogObs", -0.7, "observation sd", "fleets.NAME.variance", "sd")
_DISTANCE = _kind(
    "transfIRARdist", 0.05, "correlation distance to", "fleets.NAME.correlation", "correlation"
)
_FACTOR = _kind(
    "sigmaObsParUS", 0.0, "error correlation", "fleets.NAME.correlation", "correlation", "identity"
)
_RHO = _kind("itrans_rho", 0.5, "correlation of F steps", "f_correlation", "correlation", "atanh")
_SCALE = _kind("logScale", 0.0, "catch multiplier", "catch_scaling")
_LINK = _kind("predVarObs", 0.0, "power of the variance link", "fleets.NAME.variance_link", "share")
_EXTRA = _kind("logXtraSd", 0.0, "extra sd multiplier", "extra_sd", "sd")
_NO_CURVE = (
    'The data show no bend in the curve. Set state_space.recruitment to "random-walk" or '
    '"constant".'
)


def declare(slots: Slots) -> KeyedParameters:
    stock, settings, labels = slots.stock, slots.settings, slots.labels
    assert settings.f_states and settings.f_variance and settings.n_variance
    keyed = KeyedParameters(len(stock.years))
    ages = [("", age) for age in stock.ages]

    def add(name: str, kind: Parameter, key: Sequence[int] | np.ndarray, of: list[Label]) -> None:
        key = np.asarray(key)
        keyed.add(name, key, _numbered(kind, key, of), by_year=key.ndim == 2)

    add("log_q", _Q, slots.key("catchability"), labels)
    add("log_power", _POWER, slots.key("catchability_power"), labels)
    first_ages = [settings.f_states.index(k) for k in range(max(settings.f_states) + 1)]
    add("log_sd_f", _SD_F, np.take(settings.f_variance, first_ages), [ages[a] for a in first_ages])
    add("log_sd_n", _SD_N, settings.n_variance, ages)
    variance = slots.key("variance")
    parameters = _numbered(_SD, variance, labels)
    for k in set(variance[slots.key("variance_link") >= 0]) - {-1}:
        about = parameters[k].about.replace("observation sd", "level of the variance link")
        parameters[k] = replace(parameters[k], role="other", about=about)
    keyed.add("log_sd", variance, parameters)
    if slots.distance_key.max() >= 0:
        add("log_distance", _DISTANCE, slots.distance_key, labels)
    _add_factors(keyed, slots)
    _add_recruitment(keyed, slots)
    if settings.f_correlation != "independent" and len(first_ages) > 1:
        keyed.add("atanh_rho", 0, [replace(_RHO, name="itrans_rho_0")])
    add("log_catch_scale", _SCALE, _scale_key(slots), labels)
    if slots.key("variance_link").max() >= 0:
        add("log_link", _LINK, slots.key("variance_link"), labels)
    add("log_extra_sd", _EXTRA, np.where(np.isnan(slots.weights), slots.extra_sd_key, -1), labels)
    return keyed


def _add_factors(keyed: KeyedParameters, slots: Slots) -> None:
    count = 0
    for first, end in slots.unstructured:
        key, labels = np.full((end - first,) * 2, -1), slots.labels[first:end]
        rows, columns = np.tril_indices(end - first, -1)
        key[rows, columns] = np.arange(len(rows))
        parameters = [
            replace(
                _FACTOR,
                name=f"{_FACTOR.name}_{count + k}",
                about=f"{_FACTOR.about}: {labels[i][0]}, ages {labels[j][1]} and {labels[i][1]}",
            )
            for k, (i, j) in enumerate(zip(rows, columns, strict=True))
        ]
        keyed.add(f"factor_{first}", key, parameters)
        count += len(parameters)


def _add_recruitment(keyed: KeyedParameters, slots: Slots) -> None:
    settings, years = slots.settings, np.asarray(slots.stock.years)
    if settings.recruitment in CURVES:
        abouts = "recruits per spawning biomass at the origin", "density dependence of recruitment"
        curve = [
            Parameter(f"rec_pars_{k}", 0.0, about=about, remedy=_NO_CURVE)
            for k, about in enumerate(abouts)
        ]
        keyed.add("curve", [0, 1], curve)
    elif settings.recruitment == "constant":
        block = np.searchsorted(sorted(settings.recruitment_breaks), years)
        means = [
            Parameter(f"rec_pars_{k}", 0.0, about=f"median recruitment, {_span(years[block == k])}")
            for k in range(len(settings.recruitment_breaks) + 1)
        ]
        keyed.add("log_recruits", block, means, by_year=True)


def _scale_key(slots: Slots) -> np.ndarray:
    stock, key = slots.stock, np.full(slots.weights.shape, -1)
    for year, by_age in slots.settings.catch_scaling.items():
        for age, k in zip(stock.ages, by_age, strict=True):
            if cell := slots.cell(CATCH_FLEET, year, age):
                key[cell] = k
    return key


def _numbered(kind: Parameter, key: np.ndarray, labels: list[Label]) -> list[Parameter]:
    """A parameter for each number up to the key's largest, described by where it is used."""
    parameters = []
    for k in range(key.max() + 1):
        used = [labels[i] for i in np.flatnonzero((np.atleast_2d(key) == k).any(axis=0))]
        places = [
            _place(fleet, [age for _, age in group])
            for fleet, group in groupby(used, lambda label: label[0])
        ]
        about = f"{kind.about}: {'; '.join(places) or 'in no key'}"
        parameters.append(replace(kind, name=f"{kind.name}_{k}", about=about))
    return parameters


def _place(fleet: str, ages: list[int]) -> str:
    if ages == [NO_AGE]:
        return fleet
    return f"{fleet}{', ' * bool(fleet)}age{'s' * (len(ages) > 1)} {_span(np.array(ages))}"


def _span(values: np.ndarray) -> str:
    if len(values) > 1 and (np.diff(values) == 1).all():
        return f"{values[0]}-{values[-1]}"
    return ", ".join(map(str, values))
