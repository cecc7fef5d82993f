"""From draws of the state-space model to a population that can be projected."""

from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import jax
import numpy as np
import pandas as pd

from assess.errors import Assumption
from assess.models.interface import Model, Sample
from assess.models.state_space import recruits
from assess.models.state_space.equations import CatchAtAge
from assess.models.state_space.numbers import SHIFTS
from assess.models.state_space.settings import StateSpaceSettings
from assess.population.age_structured import age_structured
from assess.population.interface import REPORTING_YEARS, Population
from assess.settings.advice import AdviceSettings
from assess.stock import NO_AGE, Stock


def population_of(
    model: Model,
    settings: StateSpaceSettings,
    sample: Sample,
    advice: AdviceSettings,
    assumptions: list[Assumption],
) -> Population:
    keys = model.keys.keys() & {"log_sd_n", "recruit_parameters", "log_sd_f", "atanh_rho"}
    last: Any = SimpleNamespace(**{name: model.last_of_key(name, sample) for name in keys})
    sd = np.exp(last.log_sd_n)
    process = recruits.process_of(settings.recruitment, last.recruit_parameters.T, sd[:, 0])
    process = process.shifted(SHIFTS[settings.recruit_centre] * sd[:, 0] ** 2)
    f_of_age = np.asarray(model.constants["f_of_age"], float)
    assumptions += _assumptions(model, settings, advice)
    assert settings.fbar_ages
    stock = age_structured(
        _as_fitted(model, settings, sample),
        model.years,
        sample.at_age["n"],
        sample.at_age["f"],
        fbar_ages=settings.fbar_ages,
        plus_group=settings.has_plus_group,
        settings=advice,
        assumptions=assumptions,
        survival_sd=sd,
        survival_shift=SHIFTS[settings.survival_centre],
        recruitment=jax.tree.map(lambda x: np.broadcast_to(x, len(sd)).copy(), process),
        f_covariance=_f_covariance(model, last, f_of_age, sample) if advice.f_noise else None,
        last_catch_year=model.last_catch_year,
    )
    return replace(stock, reported_share=_reported_share(model, settings, sample))


def _reported_share(
    model: Model, settings: StateSpaceSettings, sample: Sample
) -> np.ndarray | None:
    """Of the weight removed in the last years with catches, where catches are scaled."""
    if not settings.catch_scaling:
        return None
    observations, key = model.observations, model.keys["log_catch_scale"]
    theta = np.stack(list(sample.parameters.values()), axis=-1)
    recent = observations.year > model.last_catch_year - REPORTING_YEARS
    rows, slots = np.nonzero(observations.seen & observations.catches & recent)
    ages = observations.age[rows, slots]
    weights = model.stock.by_year("catch_weight", model.years)
    weights = weights[rows, np.maximum(ages - model.stock.ages[0], 0)]
    reported = np.exp(observations.value[rows, slots]) * np.where(ages == NO_AGE, 1.0, weights)
    index = key.index[rows, slots]
    unreported = np.expm1(np.where(index >= 0, theta[:, index], 0.0)) @ reported
    return 1 / (1 + unreported / reported.sum())


def _f_covariance(model: Model, last: Any, f_of_age: np.ndarray, sample: Sample) -> np.ndarray:
    """Of the yearly step in log F at age, to first order in each fleet's: draws by ages by ages."""
    assert isinstance(model.equations, CatchAtAge)
    weights = np.einsum("dfa,fas->das", _fleet_shares(model, sample)[:, -1], f_of_age)
    return weights @ model.equations.fishing.covariance(last) @ weights.mT


def _fleet_shares(model: Model, sample: Sample) -> np.ndarray:
    """Of F: draws by years by catch fleets by ages. Equal at an age that no fleet fishes."""
    names = [f"f_{fleet.name}" for fleet in model.stock.split_catch] or ["f"]
    f = np.stack([sample.at_age[name] for name in names], axis=2) + 1e-300
    return f / f.sum(axis=2, keepdims=True)


def _as_fitted(model: Model, settings: StateSpaceSettings, sample: Sample) -> Stock:
    """The stock with its smoothed biology, and with the fleets' tables weighted by their F."""
    stock, years = model.stock, model.years

    def table(values: np.ndarray, last: int) -> pd.DataFrame:
        return pd.DataFrame(values, years, stock.ages).loc[:last]

    fields = [name for name in sample.at_age if name.startswith(tuple(settings.biology))]
    medians = {name: np.median(sample.at_age[name], axis=0) for name in fields}
    tables: dict[str, Any] = {
        name: table(medians[name], years[-1]) for name in settings.biology.keys() - {"catch_weight"}
    }
    if not (stock.split_catch or "catch_weight" in settings.biology):
        return replace(stock, **tables)
    shares = _fleet_shares(model, sample).mean(axis=0)

    def by_fleet(name: str) -> np.ndarray:
        smoothed = [values for key, values in medians.items() if key.startswith(name)]
        own = [stock.on_years(getattr(fleet, name), years) for fleet in stock.catch_fleets]
        return np.stack(smoothed or own, axis=1)

    last = years[-1] if "catch_weight" in settings.biology else stock.catch_years[-1]
    tables["catch_weight"] = table((shares * by_fleet("catch_weight")).sum(1), last)
    # Landed weights that only repeat the catch weights follow them when those are smoothed.
    repeats = np.array([[f.landed_weight.equals(f.catch_weight)] for f in stock.catch_fleets])
    weights = np.where(repeats, by_fleet("catch_weight"), by_fleet("landed_weight"))
    landed = shares * by_fleet("landed_fraction") + 1e-300
    tables["landed_weight"] = table((landed * weights).sum(1) / landed.sum(1), last)
    tables["landed_fraction"] = table(landed.sum(1), stock.catch_years[-1])
    tables["f_before_spawning"] = table((shares * by_fleet("f_before_spawning")).sum(1), years[-1])
    return replace(stock, **tables)


def _assumptions(
    model: Model, settings: StateSpaceSettings, advice: AdviceSettings
) -> list[Assumption]:
    smoothed = ", ".join(table.replace("_", " ") for table in settings.biology)
    made = []
    if settings.catch_scaling:
        text = "Where a scaling is estimated, the fitted catches are all removals, reported or not."
        made.append(Assumption(text, "state_space.catch_scaling"))
    if model.stock.split_catch:
        text = "The advice is for all catch fleets together, each keeping its recent share of F."
        made.append(Assumption(text, "advice.selectivity_years"))
    if smoothed:
        text = (
            f"The advice rests on the median of the smoothed {smoothed}, not on the files' values."
        )
        made.append(Assumption(text, "state_space.biology"))
    if np.any(settings.n_heavy_tails) and advice.process_error:
        text = "The noise in the projection is normal, without the fit's heavy tails."
        made.append(Assumption(text, "state_space.n_heavy_tails"))
    if advice.f_noise and settings.f_correlation == "separable":
        text = "F takes random steps in the projection, without the fit's pull towards its mean."
        made.append(Assumption(text, "advice.f_noise"))
    return made
