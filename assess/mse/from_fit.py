"""An operating model from the draws of a fit."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from assess.advice import programs
from assess.advice.reference import benchmarks
from assess.errors import Assumption, SettingError
from assess.inference.draws import Draws, laplace_draws
from assess.inference.fitting import Fit
from assess.models.interface import Model, Sample
from assess.mse import surveys
from assess.mse.equilibria import fitted_points
from assess.mse.fishery import fishery_of
from assess.mse.from_cohorts import aged
from assess.mse.one_stock import OneStock
from assess.mse.world import History, OperatingModel
from assess.population.cohorts import Cohorts
from assess.population.production import Surplus, deterministic_msy
from assess.settings.model_file import ModelFile
from assess.settings.mse import OF_AGES, OperatingModelSettings, StudyFile


def sample_of(fit: Fit, posterior: Draws | None, study: StudyFile) -> Sample:
    """The optimum, and then the study's draws."""
    if posterior is None:
        return laplace_draws(fit, study.draws + 1, study.seed).sample
    order = np.random.default_rng(study.seed).permutation(len(posterior.sample.states))
    rows, optimum = np.resize(order, study.draws), laplace_draws(fit, 1, study.seed).sample

    def joined(first: Any, rest: Any) -> Any:
        if isinstance(first, dict):
            return {name: joined(first[name], rest[name]) for name in first}
        return np.concatenate([first, rest[rows]])

    return Sample(*map(joined, optimum, posterior.sample))


def from_fit(
    model: Model,
    sample: Sample,
    model_file: ModelFile,
    settings: OperatingModelSettings,
    study: StudyFile,
    notes: list[Assumption],
    landings: pd.Series | None = None,
) -> OperatingModel:
    """The keys in errors and `notes` are those within the operating model's table."""
    noisy = study.noise and model_file.advice.process_error
    changes = {"year": None, "f_noise": False, "process_error": noisy}
    advice = model_file.advice.model_copy(update=changes)
    stock = programs.on_host(replace(model.population(sample, advice, []), past=None))
    if isinstance(stock, Surplus) and not noisy:
        stock = replace(stock, points=deterministic_msy(stock.r, stock.k, stock.n))
    points = fitted_points(stock)
    named = benchmarks(stock, points, advice, [], []).named
    notes.append(Assumption(f"The biomass limit is the fit's: {named['limit'].label}."))
    marks = {"b_blim": "limit", "b_busr": "usr"}
    indices = surveys.calibrate(model, sample, isinstance(stock, Cohorts), settings, notes)
    shared: dict[str, Any] = {
        "marks": {name: named[key].values[0] for name, key in marks.items() if key in named},
        "surveys": indices.surveys,
        "last_biomass": 0 * stock.last_f,
        "noisy": study.noise,
        "n_rows": len(stock.last_f),
    }
    if isinstance(stock, Cohorts):
        shared["age_surveys"] = indices.by_age
        world: OneStock = aged(model, sample, stock, advice, settings, study, shared, notes)
    else:
        for key in settings.model_fields_set & {*OF_AGES, "shift_year"}:
            raise SettingError(key, "it needs a model with ages. Remove it.")
        world = OneStock(stock=stock, points=points, **shared)
    if landings is None and model.stock.shared_landings is not None:
        landings = model.stock.shared_landings.iloc[:, 0]
    foreign = None
    if landings is not None and len(landings):
        foreign = landings.reindex(range(landings.index.min(), int(stock.year) + 1)).to_numpy(float)
    history = _history(model, sample, model_file, indices.observed, settings, notes)
    fishery = fishery_of(settings.fishery, study, foreign)
    warnings = _bmsy_warnings(world.points.bmsy, named["bmsy"].values)
    world, fishery, history = programs.on_host((world, fishery, history))
    return OperatingModel(world, fishery, history, warnings=warnings)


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
    model: Model,
    sample: Sample,
    model_file: ModelFile,
    indices: np.ndarray,
    settings: OperatingModelSettings,
    notes: list[Assumption],
) -> History:
    stock, years = model.stock, model.years
    at_age = None if stock.catch_at_age is None else surveys.catch_at_age(model)
    if stock.stated_catch is not None:
        catches = stock.stated_catch.reindex(years).to_numpy(float)
    else:
        weights = surveys.catch_at_age(model) * surveys.table(model, "catch_weight")
        catches = np.where(np.isnan(weights).all(1), np.nan, np.nansum(weights, axis=1))
    last_tac = model_file.advice.last_advice if settings.last_tac is None else settings.last_tac
    if isinstance(last_tac, dict):
        raise SettingError("last_tac", "this model has one area. Give one number.")
    if last_tac is None:
        last_tac = catches[np.isfinite(catches)][-1]
        text = f"The TAC of {years[-1]} is taken to be the last catch, {last_tac:,.0f}."
        notes.append(Assumption(text, "last_tac"))
    tacs = np.append(np.full(len(years) - 1, np.nan), last_tac)
    given = model_file.limited.inputs if model_file.limited else {}
    return History(
        year=years[-1],
        indices=indices,
        surveyed=np.isfinite(indices),
        catches=catches[None],
        tacs=tacs[None],
        catch_at_age=None if at_age is None or "n" not in sample.at_age else at_age.T,
        inputs={name: values[0] for name, values in given.items()},
        index_names=tuple(survey.name for survey in stock.surveys),
    )
