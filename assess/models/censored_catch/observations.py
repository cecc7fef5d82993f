"""What the censored model observes: the catch's bounds, its age composition and the indices."""

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from assess.models.censored_catch.settings import COMPOSITION_FLEET, CensoredCatchSettings
from assess.models.observations import Block, Observations
from assess.stock import CATCH_FLEET, NO_AGE, Stock, Survey


def observations(stock: Stock, settings: CensoredCatchSettings) -> Observations:
    """The catch that stands as observed is midway between its bounds, or at its only one."""
    tables = {
        CATCH_FLEET: np.log(settings.bounds(stock).mean(axis=1)).to_frame(NO_AGE),
        COMPOSITION_FLEET: settings.logits(stock),
        **{survey.name: np.log(survey.values) for survey in stock.surveys},
    }
    label = "Log of the ratio to older ages"
    shares = Block(COMPOSITION_FLEET, "composition", fleet=CATCH_FLEET, scale="logit", label=label)
    return Observations.from_tables(tables, stock.years, [s.name for s in stock.surveys], [shares])


def bound_ratios(stock: Stock, settings: CensoredCatchSettings) -> dict[str, np.ndarray]:
    """The lower bound over the observed catch, and that over the upper bound; 0 for no bound."""
    bounds = settings.bounds(stock)
    observed = bounds.mean(axis=1)
    return {
        "lower_ratio": (bounds["lower"] / observed).fillna(0.0).to_numpy(),
        "upper_ratio": (observed / bounds["upper"]).fillna(0.0).to_numpy(),
    }


def index_data(stock: Stock, settings: CensoredCatchSettings) -> dict[str, np.ndarray]:
    """By year, survey and age: what a fish counts for, and the shares of F and M before it."""
    by_survey = [_measured(stock, s, settings.fleets[s.name].measures) for s in stock.surveys]
    weight, f_before, m_before = np.array(by_survey).transpose(1, 2, 0, 3)
    return {
        "index_weight": weight,
        "index_f_before": f_before,
        "index_m_before": m_before,
    }


def matrices(stock: Stock, settings: CensoredCatchSettings) -> dict[str, np.ndarray]:
    """From the fish caught by age, and then those alive by survey and age, to the observations.

    `counted` and `weighed` form sums of fish: the catch, each age but the oldest, all that is older
    than each, and the indices. `signs` then combines the logs of those sums.
    """
    n, indices = len(stock.ages), picks(stock, settings)
    own_and_older = np.vstack([np.zeros(n), np.eye(n)[:-1], np.tri(n, k=-1).T[:-1]])
    logits = np.hstack([np.eye(n - 1), -np.eye(n - 1)])
    return {
        "counted": block_diag(own_and_older, 0 * indices),
        "weighed": block_diag(np.ones(n), np.zeros((2 * n - 2, 0)), indices),
        "signs": block_diag(1.0, logits, np.eye(len(indices))),
    }


def picks(stock: Stock, settings: CensoredCatchSettings) -> np.ndarray:
    """Each index value by surveys and ages: 1 for the fish that it counts."""
    ages, rows = np.asarray(stock.ages), []
    for survey, own in zip(stock.surveys, np.eye(len(stock.surveys)), strict=True):
        columns = survey.values.columns
        for age in columns:
            with_older = age == NO_AGE or (
                age == columns[-1] and settings.fleets[survey.name].plus_group
            )
            rows.append(np.outer(own, ages >= age if with_older else ages == age).ravel())
    return np.array(rows)


def slots(observed: Observations) -> pd.DataFrame:
    """The fleet and the age of each of a year's observations."""
    fleets = np.array(observed.names)[observed.block.max(axis=0)]
    return pd.DataFrame({"fleet": fleets, "age": observed.age[0]})


def _measured(stock: Stock, survey: Survey, measures: str | None) -> list[np.ndarray]:
    def table(name: str) -> np.ndarray:
        return stock.by_year(name, stock.years)

    weight = np.ones((len(stock.years), len(stock.ages)))
    timing = survey.timing * weight
    if measures == "ssb":
        weight = table("maturity") * table("stock_weight")
        return [weight, table("f_before_spawning"), table("m_before_spawning")]
    if measures == "eggs":
        weight = table("maturity") * table("female_fraction") * table("fecundity")
    elif measures == "total-biomass":
        weight = table("stock_weight")
    return [weight, timing, timing]
