"""Forecasts with one constraint a year, as SAM makes them.

One factor scales the F carried over in every draw, so that the median meets the target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.advice.forecast import Forecast
from assess.advice.programs import Year
from assess.advice.projection import Projector
from assess.errors import SettingError
from assess.population.interface import Population
from assess.rounding import number
from assess.settings.advice import Constraint


class Constrained(NamedTuple):
    constraint: str
    target: float
    outcome: Year
    met: bool
    """False where no F reaches the target. The year then has the F that comes nearest."""


def run_scenario(forecast: Forecast, name: str, constraints: list[Constraint]) -> list[Constrained]:
    key, projector = f"advice.scenarios.{name}", forecast.projector
    stock, spread = forecast.start, np.ones_like(forecast.stock.last_f)
    years: list[Constrained] = []
    for constraint in constraints:
        given = constraint.model_dump(exclude_none=True)
        if len(given) != 1:
            choices = ", ".join(Constraint.model_fields)
            raise SettingError(key, f"give exactly one constraint for {stock.year}: {choices}.")
        ((kind, target),) = given.items()
        if kind == "f" and target > stock.max_f:
            raise SettingError(key, f"give an F of at most {stock.max_f:g}.")
        if kind == "landings" and kind not in forecast.estimated.details:
            raise SettingError(key, "this model has no landings. Constrain the catch instead.")
        if stock.year == forecast.first_projected.year:
            stock = forecast.adjusted(stock)
        spread = spread_of(stock, spread)
        if kind == "exact_catch":
            year, met = projector.at_catch(stock, target), True
        elif kind == "f_scale":
            year, met = projector.at_f(stock, target * stock.last_f), True
        else:
            year, met = meet(projector, stock, spread, kind, target, forecast.settings.f_weights)
        years.append(Constrained(kind, target, year, met))
        stock = year.end
    if missed := [year for year in years if not year.met]:
        forecast.warnings.append(
            f"In the scenario {name}, no F from 0 to {stock.max_f:g} gives {missed[0].constraint} "
            f"= {number(missed[0].target)} in {missed[0].outcome.year}. The nearest F is used."
        )
    return years


def spread_of(stock: Population, otherwise: np.ndarray) -> np.ndarray:
    """Each draw's F over the median. A closed year has none, and leaves that of the year before."""
    carried = np.median(stock.last_f)
    return stock.last_f / carried if carried > 0 else otherwise


def meet(
    projector: Projector,
    stock: Population,
    spread: np.ndarray,
    kind: str,
    target: float,
    f_weights: list[float] | None = None,
) -> tuple[Year, bool]:
    """The year in which the median of `kind` is `target`, and whether any F gives that."""

    def at(median_f: float) -> Year:
        return projector.at_f(stock, median_f * spread)

    measures: dict[str, Callable[[Year], np.ndarray]] = {
        "catch": lambda year: year.catch,
        "landings": lambda year: year.details["landings"],
        "next_ssb": lambda year: projector.continued(year).biomass,
        "ssb_ratio": lambda year: projector.continued(year).biomass / np.median(year.biomass),
        "weighted_f": lambda year: stock.weighted_f(year.f, np.array(f_weights or [])),
    }

    def excess(f: float) -> float:
        return float(np.median(measures[kind](at(f)))) - target

    if kind == "f":
        return at(target), True
    closed, capped = excess(0.0), excess(stock.max_f)
    if closed * capped > 0:
        return at(0.0 if abs(closed) < abs(capped) else stock.max_f), False
    from scipy.optimize import brentq  # slow to import, and few runs need it

    return at(brentq(excess, 0.0, stock.max_f, xtol=1e-12)), True
