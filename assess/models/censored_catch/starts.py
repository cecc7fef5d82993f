"""Starting values in the data's own units."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from assess.models.censored_catch import observations
from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.models.cohorts import curve_start, rough_cohorts
from assess.models.interface import Model
from assess.population.curves import CURVES

AnyModel = TypeVar("AnyModel", bound=Model)


def started(model: AnyModel, settings: CensoredCatchSettings) -> AnyModel:
    """The model starting at a rough cohort analysis of the catches midway between their bounds."""
    data, keys, ages = model.data, model.keys, np.asarray(model.stock.ages)
    n, f = rough_cohorts(_catch_numbers(model), data["m"])
    log_f = np.log(f[:, ages >= settings.fully_selected_age]).mean(axis=1)
    selectivity = np.exp(np.median(np.log(f) - log_f[:, None], axis=0)).clip(max=0.8)

    picks = observations.picks(model.stock, settings)
    counted = (n[:, None] * data["index_weight"]).reshape(len(n), -1) @ picks.T
    log_q = model.observations.value.copy()
    with np.errstate(divide="ignore"):
        log_q[:, -len(picks) :] -= np.log(counted)
    guesses = {"log_q": log_q, "logit_selectivity": np.log(selectivity / (1 - selectivity))}
    if settings.recruitment in CURVES:
        ssb = (n * data["mature_weight"]).sum(axis=1)[(np.arange(len(n)) - ages[0]).clip(0)]
        guesses["log_a"], guesses["log_b"] = np.array(
            curve_start(settings.recruitment, n[:, 0], ssb)
        )
    elif settings.recruitment == "constant":
        guesses["log_a"] = np.log(n[:, 0])

    starts = {}
    for name, guess in guesses.items():
        index, values = np.broadcast_arrays(keys[name].index, guess)
        usable = np.isfinite(values) & (index >= 0)
        for position in set(index[usable]):
            starts[model.parameters[position].name] = values[usable & (index == position)].mean()
    return replace(model.starting_at(starts), states=np.column_stack([np.log(n), log_f]))


def _catch_numbers(model: Model) -> np.ndarray:
    """The age compositions, with their gaps filled, raised to the total catch."""
    catch = model.stock.table("catch_at_age").reindex(model.years)
    log_shares = np.log(catch.where(catch > 0).div(catch.sum(axis=1), axis=0))
    shares = np.exp(log_shares.interpolate(limit_direction="both").fillna(-10.0).to_numpy())
    log_total = pd.Series(model.observations.value[:, 0]).interpolate(limit_direction="both")
    raising = np.exp(log_total.to_numpy()) / (shares * model.data["catch_weight"]).sum(axis=1)
    return shares * raising[:, None]
