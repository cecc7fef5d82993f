"""Forecasts with one constraint a year, as SAM makes them.

One factor scales the F carried over in every draw, so that the median meets the target.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.advice.programs import Year
from assess.advice.projection import Projector, take
from assess.advice.wording import amount
from assess.errors import SettingError
from assess.population.interface import Population
from assess.settings.advice import Constraint


class Constrained(NamedTuple):
    constraint: str
    target: float
    outcome: Year


def run_scenario(
    projector: Projector,
    stock: Population,
    name: str,
    constraints: list[Constraint],
    warnings: list[str],
) -> list[Constrained]:
    key = f"advice.scenarios.{name}"
    years = []
    for constraint in constraints:
        given = constraint.model_dump(exclude_none=True)
        if len(given) != 1:
            choices = ", ".join(Constraint.model_fields)
            raise SettingError(key, f"give exactly one constraint for {stock.year}: {choices}.")
        ((kind, target),) = given.items()
        if kind == "exact_catch":
            year = take(projector, stock, target, key, warnings)
        elif kind == "f_scale":
            year = projector.at_f(stock, target * stock.last_f)
        else:
            year = _meet(projector, stock, kind, target, key)
        years.append(Constrained(kind, target, year))
        stock = year.end
    return years


def _meet(projector: Projector, stock: Population, kind: str, target: float, key: str) -> Year:
    # After a year without fishing there is no spread left to scale.
    carried = np.median(stock.last_f)
    spread = stock.last_f / carried if carried > 0 else np.ones_like(stock.last_f)

    def at(median_f: float) -> Year:
        return projector.at_f(stock, median_f * spread)

    if kind == "landings" and kind not in at(0.0).details:
        raise SettingError(key, "this model has no landings. Constrain the catch instead.")
    measures: dict[str, Callable[[Year], np.ndarray]] = {
        "f": lambda year: year.f,
        "catch": lambda year: year.catch,
        "landings": lambda year: year.details["landings"],
        "next_ssb": lambda year: projector.continued(year).biomass,
    }

    def median(f: float) -> float:
        return float(np.median(measures[kind](at(f))))

    low, high = sorted([median(0.0), median(stock.max_f)])
    if not low <= target <= high:
        raise SettingError(
            key,
            f"no F up to {stock.max_f:g} gives {kind} = {amount(target)} in {stock.year}. "
            f"Give a value from {amount(low)} to {amount(high)}.",
        )
    from scipy.optimize import brentq  # slow to import, and few runs need it

    return at(brentq(lambda f: median(f) - target, 0.0, stock.max_f, xtol=1e-12))
