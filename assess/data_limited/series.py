"""A stock's data as the series that a rule reads."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from assess.advice.rule import Known
from assess.errors import SettingError
from assess.io.text import did_you_mean, runs
from assess.outcome import Outcome
from assess.rules.limited.evidence import MOST_LATE, UNLIKE_SCALES
from assess.settings.limited import LimitedSettings
from assess.stock import NO_AGE, Stock, Survey

_MUCH_ABSENT = 0.2


class StockSeries(NamedTuple):
    """Labelled by year, and not yet cut to `span`."""

    years: range
    """Of the catches."""
    span: range
    """Of the catches and the index, either of which may start earlier or end later."""
    catches: pd.Series
    indices: pd.DataFrame | None
    catch_at_age: pd.DataFrame | None
    mean_lengths: pd.Series | None
    tacs: pd.Series | None

    def known(self, year: int, **rest: Any) -> Known:
        """What is known when advising on `year`."""
        past = range(self.span[0], year)

        def cut(table: Any) -> Any:
            return None if table is None else table.reindex(past).to_numpy(float)

        return Known(
            year,
            tacs=cut(self.tacs),
            catches=cut(self.catches),
            indices=None if self.indices is None else cut(self.indices).T,
            index_names=() if self.indices is None else tuple(self.indices.columns),
            catch_at_age=cut(self.catch_at_age),
            mean_lengths=cut(self.mean_lengths),
            **rest,
        )


def series_of(stock: Stock, settings: LimitedSettings, outcome: Outcome) -> StockSeries:
    catches = _catches(stock, outcome)
    given, indices = catches.dropna().index, _indices(stock, settings, outcome)
    either = given if indices is None else given.union(indices.dropna(how="all").index)
    first, last = settings.first_year or either[0], settings.last_year or either[-1]
    limits = {
        "first_year": (first, either[0], given[-1]),
        "last_year": (last, max(first, given[0]), either[-1]),
    }
    for key, (year, earliest, latest) in limits.items():
        if not earliest <= year <= latest:
            raise SettingError(f"limited.{key}", f"give a year from {earliest} to {latest}.")
    years, span = range(max(first, given[0]), min(last, given[-1]) + 1), range(first, last + 1)
    if last > years[-1]:
        text = f"The index runs to {last} and the catches to {years[-1]}. Each is read to its end."
        outcome.assume(text, "limited.last_year")
    lengths = pd.Series(settings.mean_length) if settings.mean_length else None
    tacs = None if settings.last_advice is None else pd.Series({last: settings.last_advice})
    return StockSeries(years, span, catches, indices, stock.catch_at_age, lengths, tacs)


def _catches(stock: Stock, outcome: Outcome) -> pd.Series:
    if stock.stated_catch is not None:
        if stock.catch_total is None:
            outcome.assume("The total catch is taken to be its lower bound.", "data.catch_total")
        return stock.stated_catch
    if (total := stock.weight_caught).isna().all():
        raise SettingError(
            "data.catch_total", "every year lacks the catch at some age. Give the total catches."
        )
    outcome.assume("The total catch is the numbers caught times their weight.", "data.catch_total")
    return total


def _indices(stock: Stock, settings: LimitedSettings, outcome: Outcome) -> pd.DataFrame | None:
    key, surveys = "limited.surveys", {survey.name: survey for survey in stock.surveys}
    for name in settings.surveys or ():
        if name not in surveys:
            hint = did_you_mean(name, surveys) or f" The data have: {', '.join(surveys) or 'none'}."
            raise SettingError(key, f"there is no survey {name!r}.{hint}")
    columns, read = {}, slice(settings.first_year, settings.last_year)
    for name in settings.surveys or surveys:
        survey = surveys[name]
        if survey.has_ages and stock.stock_weight is None:
            outcome.assume(f"{name} is left out: it has ages, and there are no stock weights.")
        elif survey.has_ages and survey.values.shape[1] == 1 and not settings.surveys:
            outcome.assume(f"{name} is left out: one age does not measure biomass.", key)
        elif (index := _biomass(stock, survey, outcome).loc[read]).notna().any():
            columns[name] = index
        else:
            outcome.assume(f"{name} is left out: it has no value in the years that are read.")
    if not columns:
        return None
    table = pd.DataFrame(columns).sort_index()
    ends = {name: index.last_valid_index() for name, index in columns.items()}
    for name, end in ends.items():
        if end < max(ends.values()) - MOST_LATE and not settings.surveys:
            outcome.assume(f"{name} is left out: it ended in {end}.", key)
            del table[name]
    if len(table.columns) > 1:
        usual = table.dropna().mean()
        scaled = ", on one scale" if usual.max() > UNLIKE_SCALES * usual.min() else ""
        text = f"The index is the mean of {', '.join(table.columns)}{scaled}."
        partial = table.isna().any(axis=1) & table.notna().any(axis=1)
        if partial.any():
            text += f" In {runs(table.index[partial])} it follows those that have a value."
        outcome.assume(text, key)
    return table


def _biomass(stock: Stock, survey: Survey, outcome: Outcome) -> pd.Series:
    values = survey.values
    if not survey.has_ages:
        return survey.with_zeros[NO_AGE]
    weights = stock.table("stock_weight").reindex_like(values)
    absent = int(values.isna().to_numpy()[values.notna().any(axis=1)].sum())
    zeros = f", with {absent} missing or zero values at age counted as none" if absent else ""
    outcome.assume(f"{survey.name} is summed over ages by stock weight{zeros}.", "limited.surveys")
    biomass = values * weights
    total, usual = biomass.sum(axis=1), biomass.mean().fillna(0)
    short = (total > 0) & (biomass.isna() @ usual > _MUCH_ABSENT * usual.sum())
    if short.any():
        outcome.warnings.append(
            f"In {runs(total.index[short])}, {survey.name} lacks ages that usually make up over "
            f"{_MUCH_ABSENT:.0%} of its biomass. Unless those were true zeros, its index is too "
            "low there: leave it out, or give it without ages [limited.surveys]."
        )
    return total.where(np.isfinite(total) & (total > 0))
