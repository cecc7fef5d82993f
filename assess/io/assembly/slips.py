"""Slips that would move the advice: values in the wrong unit, and tables in the wrong place.

A doubt that `stops` is beyond anything that nature or a fishery is known to do. One that an honest
stock can raise, with a strong year class, a closure or a new fishery, only warns.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess.io.assembly.shifts import along_cohorts, median, positive_logs
from assess.io.text import runs
from assess.settings.data import TABLES
from assess.stock import NO_AGE, Stock, Survey, located

_WEIGHTS = ("stock_weight", "catch_weight", "landed_weight", "january_weight")
_TOTALS = ("catch_total", "catch_lower", "catch_upper")
_RECENT_YEARS = 5
_LEAP = 200
"""A factor of 1000 between two years, less their own difference."""
HIGHEST_M, _HIGHEST_MEAN_M, _LIFETIME_M = 10.0, 1.5, 20.0
_HIGHEST_SE = 4.0
"""Of a logarithm: an interval from 1/2500 to 2500 times the value."""


@dataclass(frozen=True, eq=False)
class Series:
    """A table, named by its key, its fleet and key, or its index."""

    name: str
    title: str
    values: pd.DataFrame
    is_catch: bool = False

    def marks(self, where: np.ndarray) -> pd.DataFrame:
        where = np.broadcast_to(where, self.values.shape)
        return pd.DataFrame(where, self.values.index, self.values.columns)

    def in_row(self, row: int) -> pd.DataFrame:
        return self.marks((np.arange(len(self.values)) == row)[:, None])


@dataclass(frozen=True, eq=False)
class Doubt:
    table: str
    text: str
    cells: pd.DataFrame | None = None
    """True where the values in doubt are, unless it is the whole table."""
    kind: str = ""
    stops: bool = True

    @property
    def name(self) -> str:
        """For `data.confirmed`. It needs no quotes in a shell, and covers no later slip."""
        parts = [self.table, self.kind]
        if self.cells is not None:
            years, ages = self.cells.any(axis=1), self.cells.any()
            parts += [runs(years.index[years])]
            parts += [] if ages.all() else [f"age{runs(ages.index[ages])}"]
        return re.sub(r"[^\w.:+-]+", "_", ":".join(filter(None, parts)).replace(", ", "+"))


def slips(stock: Stock, shares_suffice: bool = False) -> list[Doubt]:
    """With `shares_suffice`, the catch at age serves only for its shares by age."""
    with np.errstate(all="ignore"):
        found = [*_misplaced(stock)] or [*_biology(stock)]
        for series in observations(stock):
            if not (shares_suffice and series.is_catch and series.values.shape[1] > 1):
                found += [*_shares(series)] or [*_other_unit(series)]
        # One of several fleets may all but miss an age for years, and then take it.
        for series in observations(replace(stock, split_catch=(), summed_catches=())):
            if not (shares_suffice and series.is_catch):
                found += _odd_numbers(series)
        found += [doubt for survey in stock.surveys for doubt in _errors_in_percent(survey)]
    return found


def recent_zeros(stock: Stock) -> Iterator[Doubt]:
    """A fit must leave them out, and would then take a collapse for a lack of news."""
    for survey in (survey for survey in stock.surveys if survey.zeros):
        values = survey.with_zeros.dropna()
        zeros = values.loc[values.index[-1] - _RECENT_YEARS + 1 :] == 0
        if zeros.any(axis=None):
            text = (
                f"{survey.name} is 0 {located(zeros)}. A fit takes that as missing, so if nothing "
                "was found it overstates the stock. Write NA for a year without a survey, and for "
                "a true zero the smallest value that could have been seen."
            )
            yield Doubt(survey.name, text, zeros, "zero")


def observations(stock: Stock) -> list[Series]:
    catches = _of_fleets(stock, "catch_at_age")
    catches += [series for key in _TOTALS for series in _of_stock(stock, key)]
    catches += [
        Series(s.name, f"catch numbers of {s.name}", s.values) for s in stock.summed_catches
    ]
    indices = [Series(s.name, f"values of {s.name}", s.values) for s in stock.surveys]
    return [Series(s.name, s.title, s.values, is_catch=True) for s in catches] + indices


def _of_stock(stock: Stock, key: str) -> list[Series]:
    table = getattr(stock, key)
    return [] if table is None else [Series(key, TABLES[key].title, table)]


def _of_fleets(stock: Stock, key: str) -> list[Series]:
    fleets = [fleet for fleet in stock.split_catch if hasattr(fleet, key)]
    title = TABLES[key].title
    own = [Series(f"{f.name}.{key}", f"{title} of {f.name}", getattr(f, key)) for f in fleets]
    return own or _of_stock(stock, key)


def _misplaced(stock: Stock) -> Iterator[Doubt]:
    """Maturity and weights rise with age, M does not, and only maturity levels off at 1."""
    keys = ("maturity", "natural_mortality", *_WEIGHTS[:2])
    tables = {key: table for key in keys if (table := getattr(stock, key)) is not None}
    usual = {key: table.median().to_numpy() for key, table in tables.items() if table.shape[1] > 1}
    rising = [key for key, v in usual.items() if v[-1] > 1.5 * v[0] and v[-1] >= 0.9 * v.max()]
    ogives = [key for key in rising if 0.95 <= usual[key][-1] <= 1 and usual[key].max() <= 1]
    for key, values in usual.items():
        others = []
        if key == "maturity" and values[-1] < 0.9:
            others = [k for k in ogives if k == "natural_mortality" or usual[k][-2] >= 0.95]
        if key != "natural_mortality" and 0 < values[-1] <= values[0] and values[-1] != 1:
            others += {"natural_mortality"} & set(rising)
        for other in others[:1]:
            text = (
                f"The {TABLES[key].title} and the {TABLES[other].title} look swapped: from the "
                f"youngest age to the oldest, the first goes from {values[0]:.3g} to "
                f"{values[-1]:.3g}, and the second from {usual[other][0]:.3g} to "
                f"{usual[other][-1]:.3g}."
            )
            yield Doubt(f"{key}+{other}", text)


def _biology(stock: Stock) -> Iterator[Doubt]:
    for series in _of_stock(stock, "natural_mortality"):
        yield from _mortality(series, stock.maturity)
    if stock.maturity is not None:
        usual = stock.maturity.median()
        if usual.max() <= 0.02 or usual.iloc[-1] < usual.iloc[0] / 2:
            text = (
                f"The maturity is {usual.iloc[0]:.3g} at the youngest age and {usual.iloc[-1]:.3g} "
                "at the oldest. It should be a share that rises towards 1."
            )
            yield Doubt("maturity", text)
    seen: list[Series] = []
    for key in _WEIGHTS:
        for series in _of_fleets(stock, key):
            # One that stands in for another is no second slip.
            is_copy = any(series.values.equals(other.values) for other in seen)
            if NO_AGE not in series.values.columns and not is_copy:
                doubts = [*_odd_weights(series, _weighed(stock, key, series))]
                yield from doubts or _unlike_stock_weight(series, stock)
                seen.append(series)


def _mortality(series: Series, maturity: pd.DataFrame | None) -> Iterator[Doubt]:
    m = series.values
    # Fish that are in the data at their oldest age cannot all have died before it.
    older = m.iloc[:, 1:] if m.shape[1] > 1 else m
    lethal = (older.sum(axis=1) > _LIFETIME_M) & (older.mean(axis=1) > _HIGHEST_MEAN_M)
    high = (m > HIGHEST_M) | (series.marks(lethal.to_numpy()[:, None]) & (m > _HIGHEST_MEAN_M))
    if high.any(axis=None):
        cells = None if high.all(axis=None) else high
        text = (
            f"The natural mortality is up to {m.max(axis=None):.3g}"
            f"{'' if cells is None else f' {located(high)}'}, as if in per cent. It should be a "
            "rate per year, such as 0.2."
        )
        yield Doubt(series.name, text, cells)
    elif not m.any(axis=None):
        yield Doubt(series.name, "The natural mortality is 0 throughout.", stops=False)
    elif maturity is not None and m.equals(maturity) and m.max(axis=None) == 1:
        yield Doubt(series.name, "The natural mortality is a copy of the maturity.")
    elif (odd := (m > 8 * m.median()) & (m > 1)).any(axis=None):
        text = f"The natural mortality {located(odd)} is over 8 times what is usual at that age."
        yield Doubt(series.name, text, odd, stops=False)


def _weighed(stock: Stock, key: str, series: Series) -> np.ndarray:
    """Where a weight counts. Elsewhere, files hold 0 or some small number in its place."""
    owner, _, _ = series.name.rpartition(".")
    amounts = stock.fleets[owner] if owner else stock.catch_at_age
    if key in ("stock_weight", "january_weight"):
        amounts = stock.maturity
    if amounts is None:
        return np.zeros(series.values.shape, bool)
    weighed = amounts.reindex_like(series.values) > 0
    for landed in _of_fleets(stock, "landed_fraction") if key == "landed_weight" else ():
        if landed.name.startswith(owner):
            weighed &= landed.values.reindex_like(weighed) > 0
    return weighed.to_numpy()


def _odd_weights(series: Series, weighed: np.ndarray) -> Iterator[Doubt]:
    """Against the same age in other years, and against the other ages."""
    table = series.values
    values = table.where(table > 0).to_numpy()
    real = np.where(weighed | ~weighed.any(axis=0), values, np.nan)
    usual = pd.DataFrame(real).quantile(0.5, interpolation="lower").to_numpy()
    counted = np.where(weighed.any(axis=0), usual, np.nan)
    older, younger = np.r_[usual[1:], np.nan], np.r_[np.nan, counted[:-1]]
    # Young fish vary most, but they do not outgrow their elders.
    heavy = (values > 7 * usual) & ~(values < 3 * older)
    light = weighed & (values < usual / 50) & (values < younger / 10)
    if not (heavy | light).any():
        # Fish do not shrink 30-fold in a year, and only the very young grow 100-fold.
        growth = np.log(usual / np.r_[np.nan, usual[:-1]])
        shrinks = (growth < -np.log(30)) & (counted > 0)
        leaps = (growth > np.log(100)) & (younger > 0) & (np.arange(len(usual)) > 1)
        unit = np.where(shrinks | leaps, growth, 0).cumsum()
        heavy = series.marks(abs(unit - np.sort(unit)[len(unit) // 2]) > np.log(30)).to_numpy()
    if (odd := heavy | light).any():
        row, column = np.argwhere(odd)[-1]
        like = np.median(values[~odd & (values > 0)]) if odd[:, column].all() else usual[column]
        text = (
            f"The {series.title} {located(series.marks(odd))} looks to be in another unit than "
            f"the rest: it reaches {values[row, column]:.4g}, where others are about {like:.3g}."
        )
        yield Doubt(series.name, text, series.marks(odd))
    elif (odd := weighed & (abs(np.log(values / usual)) > np.log(100))).any():
        text = (
            f"The {series.title} {located(series.marks(odd))} differs 100-fold from what is usual "
            "at that age."
        )
        yield Doubt(series.name, text, stops=False)
    if (none := weighed & (table == 0).to_numpy()).any() and "catch_weight" in series.name:
        text = f"The {series.title} is 0 {located(series.marks(none))}, where fish were caught."
        yield Doubt(series.name, text, stops=False)


def _unlike_stock_weight(series: Series, stock: Stock) -> Iterator[Doubt]:
    if (weight := stock.stock_weight) is None:
        return
    ratio = (series.values.where(series.values > 0) / weight.where(weight > 0)).median().median()
    if ratio > 30 or ratio < 1 / 30:
        text = (
            f"The {series.title} is about {ratio:.3g} times the stock weight, as if one were in "
            "grams and the other in kilograms."
        )
        # With a maturity of 1 throughout, the stock weight may be eggs per fish.
        is_weight = stock.maturity is None or (stock.maturity < 1).any(axis=None)
        yield Doubt(series.name, text, stops=bool(is_weight))


def _shares(series: Series) -> Iterator[Doubt]:
    table = series.values[(series.values > 0).sum(axis=1) >= 2]
    totals = table.sum(axis=1)
    for whole in (1, 100):
        shares = (totals / whole - 1).abs() < 0.03
        exact = ((totals / whole - 1).abs() < 0.002) & (totals.median() > 100 * whole)
        if len(totals) >= 4 and shares.mean() > 0.8:
            cells, years = None, "each year"
        elif series.is_catch and exact.any():
            cells = series.marks(series.values.index.isin(totals.index[exact])[:, None])
            years = runs(totals.index[exact])
        else:
            continue
        text = f"The {series.title} sum to {whole} in {years}: they look like shares, not numbers."
        yield Doubt(series.name, text, cells)


def _other_unit(series: Series) -> Iterator[Doubt]:
    """A year, or all years from one on, in which every age is out by the same large factor."""
    logs = positive_logs(series.values)
    rows = np.flatnonzero(np.isfinite(logs).any(axis=1))
    level = median(logs - median(logs, 0), 1)[rows, 0]
    steps, years = np.diff(level), series.values.index[rows]
    leaps, large = (np.flatnonzero(abs(steps) > np.log(factor)) for factor in (_LEAP, 300))
    plain = [i for i in leaps.tolist() if _is_change_of_unit(series, rows, level, i)]
    top = np.sort(level)[-2:]
    above = np.exp(top[1] - top[0]) if len(rows) >= 5 else 1.0
    towers = above > (30 if series.is_catch else 60)
    if plain or (len(large) and not towers):
        for i in plain or large[:1]:
            text = (
                f"The {series.title} {'rise' if steps[i] > 0 else 'fall'} by a factor of "
                f"{np.exp(abs(steps[i])):,.0f} from one row to the next, in {years[i + 1]}, as if "
                "the unit changed there."
            )
            yield Doubt(series.name, text, series.in_row(rows[i + 1]), stops=bool(plain))
    elif towers or (series.is_catch and above > 5):
        row = level.argmax()
        text = f"The {series.title} of {years[row]} are {above:,.0f} times those of any other year."
        yield Doubt(series.name, text, series.in_row(rows[row]), stops=bool(towers))


def _is_change_of_unit(series: Series, rows: np.ndarray, level: np.ndarray, i: int) -> bool:
    """Whether the large step from row i to the next is neither a collapse nor a fishery's doing."""
    steps = abs(np.diff(level))
    near = steps[max(i - 3, 0) : i + 4]
    near = near[near < np.log(_LEAP)]
    usual = np.median(near) if len(near) else np.inf
    if usual > np.log(2.5):
        return False
    rises = level[i + 1] > level[i]
    low = series.values.to_numpy()[rows[max(i - 2, 0) : i + 1] if rises else rows[i + 1]]
    # A change of unit keeps the digits, but a trace is written as a small round number.
    is_trace = all(value < 20 and value == float(f"{value:.2g}") for value in low[low > 0])
    if rises:  # a fishery that opens again stays within its earlier catches
        is_new = series.is_catch and (is_trace or i + 1 < min(3, len(level) - 1))
        return bool(level[i + 1] > level[: i + 1].max() + np.log(3)) and not is_new
    if is_trace or level[i + 1] > level[max(i - 9, 0) : i + 1].min() - np.log(3):
        return False
    if level[i] < level[max(i - 2, 0)] - np.log(5):  # the collapse began before
        return False
    # A closure may cut the catch by any factor, but a unit does so by a thousand or a million.
    miss = abs(steps[i] - np.log([1e3, 1e6])).min()
    return not series.is_catch or bool(miss < np.clip(3 * usual, np.log(1.3), np.log(2)))


def _odd_numbers(series: Series) -> Iterator[Doubt]:
    """Single numbers that their cohort does not bear out, and an age far from those beside it."""
    table, logs = series.values, positive_logs(series.values)
    if table.shape[1] < 3 or len(table) < 5:
        return
    errors = logs - along_cohorts(logs)
    errors -= median(errors, 1)
    spread, usual = 1.48 * median(abs(errors), 0), median(logs, 0)
    # Nothing bears out the newest year class, or gainsays it.
    least = np.log(np.r_[300, [100] * (table.shape[1] - 1)])
    beyond = abs(errors) > np.fmax(least, 6 * spread)
    relative = logs - median(logs - usual, 1)
    high = beyond & (errors > 0) & (relative > pd.DataFrame(relative).quantile(0.9).to_numpy() + 2)
    is_main = np.exp(usual) > 0.05 * np.nansum(np.exp(usual))
    is_main[:, 0] = False  # a year class may fail
    low = beyond & is_main & (errors < -np.log(400)) & (table != table.round(1)).to_numpy()
    odd = high | (low & (relative < usual - np.log(300)))
    if series.is_catch and not odd.any():  # in a survey, catchability makes up for an age's unit
        beside = np.stack([np.r_[np.nan, usual[0, :-1]], np.r_[usual[0, 1:], np.nan]])
        peak = (usual > np.fmax(*beside) + np.log(50)) & (usual == np.nanmax(usual))
        odd = peak | (usual < beside.min(axis=0) - np.log(200))
    if odd.any():
        cells = series.marks(odd)
        text = (
            f"The {series.title} {located(cells)} look to be in another unit than the rest: they "
            "are out of all proportion to the same year class in other years."
        )
        yield Doubt(series.name, text, cells)


def _errors_in_percent(survey: Survey) -> Iterator[Doubt]:
    if survey.se is not None and (high := survey.se > _HIGHEST_SE).any(axis=None):
        text = (
            f"The standard errors of {survey.name} are up to {survey.se.max(axis=None):.3g} "
            f"{located(high)}, as if in per cent or in the unit of the index. They should be of "
            "its logarithm: about 0.2 for a CV of 20 %."
        )
        is_all = high.to_numpy().sum() == survey.se.count().sum()
        yield Doubt(survey.name, text, None if is_all else high, "se")
