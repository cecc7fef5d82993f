"""An operating model from the draws of a fit."""

from typing import Any

import numpy as np
import pandas as pd

from assess.advice import programs
from assess.errors import Assumption, SettingError
from assess.models.interface import Model
from assess.mse.operating_models import published_errors, surveys
from assess.mse.operating_models.fishery import fishery_of
from assess.mse.operating_models.fitted import FitDraws
from assess.mse.operating_models.from_cohorts import aged
from assess.mse.operating_models.interface import NEVER, History, Schedule
from assess.mse.operating_models.model import OperatingModel
from assess.mse.operating_models.one_stock import OneStock
from assess.population.cohorts import Cohorts
from assess.rules.limited.evidence import MOST_LATE
from assess.settings.mse import OF_AGES, OperatingModelSettings, SimulatedIndexSettings, StudyFile


def from_fit(
    fitted: FitDraws,
    settings: OperatingModelSettings,
    study: StudyFile,
    notes: list[Assumption],
    landings: pd.Series | None = None,
) -> OperatingModel:
    """The keys in errors and `notes` are those within the operating model's table."""
    model, sample, stock, points = fitted.model, fitted.sample, fitted.population(), fitted.points
    named = fitted.in_force.named
    notes.append(Assumption(f"The biomass limit is the fit's: {named['limit'].label}."))
    if fitted.policy.asks_for_rho and not all(rule.refit for rule in study.rules.values()):
        notes.append(Assumption("Only the rules that refit are adjusted for Mohn's rho."))
    limits = {"b_blim": "limit", "b_busr": "usr"}
    indices = surveys.calibrate(model, sample, isinstance(stock, Cohorts), settings, notes)
    shared: dict[str, Any] = {
        "limits": {name: named[key].values[0] for name, key in limits.items() if key in named},
        "surveys": indices.surveys,
        "last_biomass": 0 * stock.last_f,
        "noisy": study.noise,
        "n_rows": len(stock.last_f),
    }
    if isinstance(stock, Cohorts):
        shared["age_surveys"] = indices.by_age
        truth: OneStock = published_errors.in_stock(
            aged(fitted, stock, settings, study, shared, notes), study
        )
    else:
        for key in settings.model_fields_set & {*OF_AGES, "shift_year"}:
            raise SettingError(key, "it needs a model with ages. Remove it.")
        truth = OneStock(stock=stock, points=points, **shared)
    if landings is None and model.stock.shared_landings is not None:
        landings = model.stock.shared_landings.iloc[:, 0]
    foreign = None
    if landings is not None and len(landings):
        foreign = landings.reindex(range(landings.index.min(), int(stock.year) + 1)).to_numpy(float)
    history = _history(fitted, indices.observed, settings, notes)
    fishery = published_errors.in_fishery(fishery_of(settings.fishery, study, foreign), study)
    warnings = _bmsy_warnings(truth.points.bmsy, named["bmsy"].values)
    truth, fishery, history = programs.on_host((truth, fishery, history))
    return OperatingModel(truth, fishery, history, warnings=warnings, advice=fitted.advice)


def _bmsy_warnings(own: np.ndarray, advised: np.ndarray) -> tuple[str, ...]:
    """A proxy for Fmsy may hold the stock far lower under a curve than at mean recruitment."""
    far = np.mean((own < advised / 2) | (own > 2 * advised))
    if far < 0.25:
        return ()
    return (
        f"Fishing at Fmsy or its proxy settles at a median biomass of {np.median(own):,.0f}, and "
        f"the advice's Bmsy is {np.median(advised):,.0f}; they differ more than twofold in "
        f"{far:.0%} of the draws. b_bmsy, the Kobe probabilities and the rules use the first.",
    )


def _history(
    fitted: FitDraws,
    indices: np.ndarray,
    settings: OperatingModelSettings,
    notes: list[Assumption],
) -> History:
    model, model_file = fitted.model, fitted.model_file
    stock, years = model.stock, model.years
    at_age = None if stock.catch_at_age is None else surveys.catch_at_age(model)
    catches = stock.weight_caught.reindex(years)
    last_tac = model_file.advice.last_advice if settings.last_tac is None else settings.last_tac
    if isinstance(last_tac, dict):
        raise SettingError("last_tac", "this model has one area. Give one number.")
    if last_tac is None:
        if (known := catches.last_valid_index()) is None:
            raise SettingError("last_tac", "no year's catch is known at every age. Give the TAC.")
        last_tac = catches[known]
        text = f"The TAC of {years[-1]} is taken to be the catch of {known}, {last_tac:,.0f}."
        notes.append(Assumption(text, "last_tac"))
    tacs = np.append(np.full(len(years) - 1, np.nan), last_tac)
    given = model_file.limited.inputs if model_file.limited else {}
    schedule, surveyed = _schedule(model, indices, settings, notes), np.isfinite(indices)
    if fitted.population().last_catch_year < years[-1]:
        # That year is not over: like its catch, the surveys still to come are simulated.
        surveyed[:, -1] |= schedule.is_due(years[-1]) if schedule else True
    return History(
        year=years[-1],
        indices=indices,
        surveyed=surveyed,
        catches=catches.to_numpy(float)[None],
        tacs=tacs[None],
        catch_at_age=None if at_age is None or "n" not in fitted.sample.at_age else at_age.T,
        inputs={name: values[0] for name, values in given.items()},
        index_names=tuple(survey.name for survey in stock.surveys),
        schedule=schedule,
    )


def _schedule(
    model: Model, indices: np.ndarray, settings: OperatingModelSettings, notes: list[Assumption]
) -> Schedule | None:
    every, since = np.ones((2, len(indices)), int)
    for i, survey in enumerate(model.stock.surveys):
        given = settings.indices.get(survey.name, SimulatedIndexSettings())
        years = np.asarray(model.years)[np.isfinite(indices[i])]
        every[i], since[i] = given.every, years[-1] if len(years) else model.years[-1]
        if "every" in given.model_fields_set or len(years) < 2:
            continue
        every[i], key = np.diff(years)[-3:].min(), f"indices.{survey.name}.every"
        if since[i] + every[i] + MOST_LATE < model.years[-1]:
            every[i] = NEVER
            notes.append(Assumption(f"The index {survey.name} ended in {since[i]}.", key))
        elif every[i] > 1:
            text = f"The index {survey.name} continues every {every[i]} years, as of late."
            notes.append(Assumption(text, key))
    return Schedule(every, since) if (every > 1).any() else None
