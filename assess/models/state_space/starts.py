"""Starting values in the units of the data, from a rough cohort analysis."""

from dataclasses import replace

import numpy as np

from assess.models.cohorts import CohortGuess, rough_cohorts
from assess.models.parameters import Parameter
from assess.models.state_space import recruits
from assess.models.state_space.biology import fields_of
from assess.models.state_space.declaring import Declarations
from assess.models.state_space.equations import CatchAtAge
from assess.models.state_space.fishing import Separable
from assess.models.state_space.slots import Slots
from assess.stock import Stock


def starting_values(
    declared: Declarations, slots: Slots, equations: CatchAtAge
) -> tuple[np.ndarray, tuple[Parameter, ...]]:
    """The states, and the parameters."""
    stock, data, f_of_age = slots.stock, declared.data, declared.constants["f_of_age"]
    catch = stock.table("catch_at_age").reindex(index=stock.years, columns=stock.ages)
    m = stock.by_year("natural_mortality", stock.years)
    catches = _catches(stock)
    catch = np.where(catch.isna(), catches.sum(axis=1), catch)
    cohorts = rough_cohorts(catch * f_of_age.any(axis=(0, 2)), m)
    shares = (catches + 1e-9) / (catches + 1e-9).sum(axis=1, keepdims=True)
    by_fleet = (cohorts.f[:, None] * shares).clip(1e-4).reshape(len(m), -1)
    uses = f_of_age.reshape(by_fleet.shape[1], -1)
    log_n, log_f = np.log(cohorts.n), np.log(by_fleet) @ (uses / uses.sum(axis=0))
    fields = [field.filled for field in fields_of(stock, slots.settings)]
    states = np.hstack([log_n, log_f, *fields, np.zeros((len(m), equations.layout.n_latent))])

    totals = _rough_totals(stock, cohorts)
    at_age = np.tile(cohorts.n, len(data["f_before_spawning"][0]) + len(stock.surveys))
    amounts = np.column_stack(
        [at_age, *(totals[x] for _, x in equations.errors.predictions.totals)]
    )
    with np.errstate(divide="ignore"):
        log_q = slots.observations.value - np.log(amounts @ declared.constants["picks"].T)
    parents = totals["ssb"][(np.arange(len(m)) - stock.ages[0]).clip(0)]
    curve = recruits.starting_values(slots.settings.recruitment, cohorts.n[:, 0], parents)
    guesses = {
        "log_q": log_q,
        "recruit_parameters": curve,
        "first_log_n": log_n[:1],
        "first_log_f": log_f[:1],
    }
    if isinstance(equations.fishing, Separable):
        guesses["f_drift"] = equations.fishing.drift_towards(log_f.mean(axis=0))
    parameters = list(declared.parameters)
    for name in guesses.keys() & declared.keys.keys():
        index, values = np.broadcast_arrays(declared.keys[name].index, guesses[name])
        for position in set(index[np.isfinite(values)]) - {-1}:
            start = values[np.isfinite(values) & (index == position)].mean()
            parameters[position] = replace(parameters[position], start=float(start))
    return states, tuple(parameters)


def _catches(stock: Stock) -> np.ndarray:
    """Years by catch fleets by ages. The nearest years stand in where a fleet has no catch."""
    logs = [
        np.log(catch.where(catch > 0)).reindex(index=stock.years, columns=stock.ages)
        for catch in (fleet.catch_at_age for fleet in stock.catch_fleets)
    ]
    filled = [log.interpolate(limit_direction="both") for log in logs]
    return np.nan_to_num(np.exp(np.stack(filled, axis=1)))


def _rough_totals(stock: Stock, cohorts: CohortGuess) -> dict[str, np.ndarray]:
    biomass = cohorts.n * stock.by_year("stock_weight", stock.years)
    total, catch = biomass.sum(1), (biomass * -np.expm1(-cohorts.f)).sum(1)
    return {
        "ssb": (biomass * stock.by_year("maturity", stock.years)).sum(1),
        "fishable-biomass": total / len(stock.ages),
        "total-biomass": total,
        "total-numbers": cohorts.n.sum(1),
        "fbar": cohorts.f.mean(1),
        **dict.fromkeys(("catch-index", "total-catch", "total-landings"), catch),
    }
