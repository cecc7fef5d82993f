"""A stock's catches and indices on the model's years, and the parameters that all forms share."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess.models.parameters import NO_PARAMETER, KeyedParameters, Parameter
from assess.models.production.settings import ProductionSettings
from assess.population.production import bmsy_share
from assess.stock import NO_AGE, Stock

_SHAPES = {"schaefer": 2.0, "fox": 1.0}
GROWTH_REMEDY = (
    "An index that both falls and recovers would help. Otherwise give r a prior from the species' "
    "biology, such as parameters.r.prior = { range = [0.2, 0.8] }, or use a data-limited method."
)
SIZE_REMEDY = (
    "Fishing has left too little mark on the indices to give them a scale. Add an index with more "
    "contrast, give K or q a prior, or use a data-limited method."
)
SHAPE_REMEDY = "Fix it with production.shape, or give parameters.n a prior."
START_REMEDY = "Fix it with production.initial_depletion, or give parameters.psi a prior."
SD_REMEDY = "Give it a prior under [parameters], or choose a form with fewer kinds of error."

R = Parameter("log_r", 0.0, about="the growth rate r", remedy=GROWTH_REMEDY)
K = Parameter("log_K", 0.0, about="the unfished biomass K", remedy=SIZE_REMEDY)
Q = Parameter("log_q", 0.0, about="the catchability q", remedy=SIZE_REMEDY)
PSI = Parameter("log_psi", 0.0, about="the first year's B/K", remedy=START_REMEDY)
N = Parameter("log_n", math.log(2), about="the shape n of the curve", remedy=SHAPE_REMEDY)


@dataclass(frozen=True, eq=False)
class ProductionData:
    years: range
    """Those of the catches, and the next."""
    catch: pd.DataFrame
    log_indices: dict[str, pd.DataFrame]
    se: np.ndarray
    """Years by indices; NaN where none is given or used."""
    timing: np.ndarray

    @classmethod
    def of(cls, stock: Stock, settings: ProductionSettings) -> "ProductionData":
        catch = stock.table("catch_total")
        years = range(catch.index[0], catch.index[-1] + 2)
        indices, se, timing = {}, [], []
        for survey in (stock.surveys[i] for i in settings.indices(stock)):
            values = survey.values.loc[: settings.last_index_year(stock, survey.timing)]
            errors = survey.se if settings.use_se and survey.se is not None else values * np.nan
            later = int(settings.rounds_to_next_year(survey.timing))
            indices[survey.name] = values.set_axis(values.index + later)
            se.append(errors[NO_AGE].set_axis(errors.index + later).reindex(years))
            timing.append(0.0 if later else survey.timing)
        if settings.scale_indices:
            # One q for several indices holds only if they keep their ratios.
            for group in _groups([*indices], settings.shared_q or ()):
                mean = pd.concat([indices[name] for name in group]).mean()
                indices |= {name: indices[name] / mean for name in group}
        log_indices = {name: np.log(values) for name, values in indices.items()}
        return cls(years, catch, log_indices, np.column_stack(se), np.array(timing))

    def catch_data(self, rows: range) -> dict[str, np.ndarray]:
        catch = self.catch[NO_AGE].reindex(rows).to_numpy()
        return {"catch": np.nan_to_num(catch), "has_catch": np.isfinite(catch)}


def add_one(keyed: KeyedParameters, parameter: Parameter, held: float | None = None) -> None:
    """A parameter, or in its place the natural value that the settings hold it at."""
    if held is None:
        keyed.add(parameter.name, 0, [parameter])
    else:
        keyed.add(parameter.name, NO_PARAMETER, [], otherwise=math.log(held))


def add_by_index(
    keyed: KeyedParameters,
    parameter: Parameter,
    indices: list[str],
    shared: Sequence[Sequence[str]] = (),
) -> None:
    """One for each index, or for each group in `shared`, whose first index gives it its name."""
    groups = _groups(indices, shared)
    if len(groups) == 1:
        keyed.add(parameter.name, np.zeros(len(indices)), [parameter])
        return
    named = [
        replace(
            parameter,
            name=f"{parameter.name}_{group[0]}",
            about=f"{parameter.about}, {' and '.join(group)}",
        )
        for group in groups
    ]
    position = {name: i for i, group in enumerate(groups) for name in group}
    keyed.add(parameter.name, [position[name] for name in indices], named)


def _groups(indices: list[str], shared: Sequence[Sequence[str]]) -> list[tuple[str, ...]]:
    """Every index once: in its group, or alone."""
    group_of = {name: tuple(group) for group in shared for name in group}
    return list(dict.fromkeys(group_of.get(name, (name,)) for name in indices))


def error_sd(name: str, of: str, start: float = 0.2) -> Parameter:
    return Parameter(name, math.log(start), role="sd", about=f"the sd of {of}", remedy=SD_REMEDY)


def fixed_shape(settings: ProductionSettings) -> float | None:
    """n, or None if it is estimated."""
    if settings.bmsy_share is None:
        return _SHAPES.get(settings.shape) if isinstance(settings.shape, str) else settings.shape
    low, high = 1e-3, 1e3
    for _ in range(60):
        n = math.sqrt(low * high)
        low, high = (n, high) if bmsy_share(n) < settings.bmsy_share else (low, n)
    return n
