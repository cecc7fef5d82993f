"""What OLD's forecast expected of a year, beside what NEW now estimates for it."""

from typing import Any

import numpy as np
import pandas as pd

from assess.advice.forecast import Stage
from assess.bridging.record import BridgeStep
from assess.inference.fitting import Fit
from assess.population.cohorts import Cohorts

_TABLES = "stock_weight", "catch_weight", "maturity"
_COLUMNS = ["year", "age", "quantity", "forecast", "estimate"]


def expected(path: dict[int, Stage], old: Fit, new: Fit, step: BridgeStep) -> pd.DataFrame:
    """In NEW's last year with catches, if OLD had none for it. `step` is NEW's."""
    stock, year = new.model.stock, new.model.last_catch_year
    if year not in path or year <= old.model.last_catch_year:
        return pd.DataFrame(columns=_COLUMNS)
    outcome = path[year].outcome
    rows: list[tuple[Any, ...]] = [
        (year, None, "catch", np.median(outcome.catch), stock.weight_caught.get(year))
    ]
    if old.model.size == new.model.size:
        rows += [
            (year, None, name, np.median(values), step.at(name, year))
            for name, values in ((step.size, outcome.biomass), (step.fishing, outcome.f))
        ]
    start, at_age = outcome.start, new.estimates.at_age
    if isinstance(start, Cohorts) and len(at_age):
        forecast = {
            "n": np.median(start.n, axis=0),
            "f": np.median(outcome.f[:, None] * start.selectivity, axis=0),
            **{name: getattr(start.biology, name)[0] for name in _TABLES},
        }
        fitted = at_age[at_age["year"] == year].groupby("quantity")
        now = {name: table.set_index("age")["estimate"] for name, table in fitted}
        for name in _TABLES:
            if name not in now and getattr(stock, name) is not None:
                now[name] = pd.Series(stock.by_year(name, range(year, year + 1))[0], stock.ages)
        rows += [
            (year, age, name, value, now[name].get(age))
            for name, values in forecast.items()
            if name in now
            for age, value in zip(old.model.stock.ages, values, strict=True)
        ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    return table.astype({"age": "Int64", "forecast": float, "estimate": float})
