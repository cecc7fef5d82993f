"""The totals and compositions that the model fits, whichever way the stock holds them."""

from dataclasses import replace

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.models.catch_at_age.fleet_settings import NO_CV, Weighting
from assess.stock import CATCH_FLEET, NO_AGE, SampledTotal, Stock, in_weight


def observed_series(stock: Stock) -> tuple[SampledTotal, ...]:
    """The catches first. The stock's own totals rule, since a simulation changes only those."""
    if not stock.sampled:
        return _from_numbers(stock)
    catches = [one for one in stock.sampled if one.kind != "index"]
    summed = pd.concat([one.total for one in catches], axis=1).sum(axis=1)
    factor = (stock.weight_caught / summed).where(summed > 0, 1.0)
    totals = {survey.name: survey.total for survey in stock.surveys}
    return (
        *(replace(one, total=one.total * factor) for one in catches),
        *(
            replace(one, total=totals[one.name].reindex(one.total.index))
            for one in stock.sampled
            if one.kind == "index" and one.name in totals
        ),
    )


def label(series: SampledTotal) -> str:
    """The name of its totals among the observations."""
    return series.label


def label_of_ages(series: SampledTotal) -> str:
    return f"{label(series)} ages"


def on_years(table: pd.Series | pd.DataFrame, years: range) -> np.ndarray:
    """With 0 for what is missing."""
    return table.reindex(years).fillna(0.0).to_numpy(float)


def covered(series: SampledTotal) -> np.ndarray:
    """Which of the stock's ages lie in its range."""
    return series.composition.columns.isin(series.ages)


def sigmas(series: SampledTotal, weighting: Weighting, years: range) -> np.ndarray:
    """The standard deviation of each year's log total."""
    cv = series.cv.reindex(years).fillna(NO_CV).to_numpy(float)
    return np.sqrt(np.log1p(np.full(len(years), weighting.cv or cv) ** 2))


def sample_sizes(series: SampledTotal, weighting: Weighting, years: range) -> np.ndarray:
    sizes = on_years(series.sample_size, years)
    if weighting.sample_size is not None:
        sizes = np.where(sizes > 0, weighting.sample_size, 0.0)
    return sizes * weighting.sample_size_factor


def _from_numbers(stock: Stock) -> tuple[SampledTotal, ...]:
    def series(name: str, kind: str, numbers: pd.DataFrame, total: pd.Series) -> SampledTotal:
        """A year that lacks an age has neither a total nor a composition."""
        ages = numbers.dropna(axis=1, how="all").columns
        composition = numbers.reindex(columns=stock.ages).fillna(0.0)
        weight = stock.by_year("catch_weight", range(total.index[0], total.index[-1] + 1))
        return SampledTotal(
            name,
            kind,  # type: ignore[arg-type]
            total,
            cv=total * np.nan,
            sample_size=(total > 0).astype(float),
            composition=composition,
            weight=pd.DataFrame(weight, *composition.axes),
            ages=range(ages[0], ages[-1] + 1),
            unit="numbers" if kind == "index" else "biomass",
        )

    caught = stock.table("catch_at_age")
    found = [
        series(CATCH_FLEET, "landings", caught, in_weight(caught, stock.table("catch_weight")))
    ]
    for survey in stock.surveys:
        if NO_AGE in survey.values.columns:
            raise SettingError(
                "model",
                f"{survey.name} has no ages, so this model must be told its unit. Give the data as "
                "fleet_totals.csv and fleet_ages.csv, or leave that index out.",
            )
        # The readers hold a zero as a gap, so a gap among a year's values is taken for one.
        total = survey.values.sum(axis=1, min_count=1)
        index = series(survey.name, "index", survey.values, total)
        found.append(replace(index, month=1 + 12 * survey.timing))
    return tuple(found)
