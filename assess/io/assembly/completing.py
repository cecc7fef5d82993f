"""Weights and biology over the years and ages of the fleets: checked, spread, or by default."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess.errors import InputError, SettingError
from assess.io.raw import RawTable, Values, labelled, span
from assess.io.text import Place, Reading, counted, runs
from assess.settings.data import TABLES, TableKind
from assess.stock import NO_AGE, located

NO_AGES = range(NO_AGE, NO_AGE + 1)
_ROUNDING = 1e-6  # a share computed as a ratio may pass 1 by this much
_OF_THE_CATCH = ("catch_weight", "landed_weight")
_MOST_YEARS_AHEAD = 3
"""How far past a table's end its last year may stand in, for a survey's sake."""
_ON_LOG_SCALE = ("stock_weight", "catch_weight", "natural_mortality")
_NO_LOGARITHM = "which has no logarithm for its process model. Give a number above 0"

Tables = dict[str, pd.DataFrame]


@dataclass(frozen=True)
class Extent:
    """The years and ages that a table must fill."""

    years: range
    ages: range
    owner: str


def extent_of(fleets: list[pd.DataFrame], owner: str) -> Extent:
    years = [year for table in fleets for year in table.index]
    ages = [age for table in fleets for age in table.columns if age != NO_AGE] or [NO_AGE]
    return Extent(range(min(years), max(years) + 1), range(min(ages), max(ages) + 1), owner)


@dataclass(frozen=True)
class Completion:
    whole: Extent
    catch: Extent
    needs: Collection[str]
    modelled: Collection[str]
    """The tables under a process model, which may have gaps."""
    reading: Reading

    def tables(
        self, given: dict[str, Values], names: Collection[str], caught: pd.DataFrame | None
    ) -> tuple[Tables, Tables]:
        """Those of `names` that are given or have a default, and where they had gaps.

        `caught` are the numbers to which the catch weights belong.
        """
        tables: Tables = {}
        gaps: Tables = {}
        for name, table in TABLES.items():
            if table.covers is None or name not in names:
                continue
            extent = self.catch if table.covers == "catch" else self.whole
            if name in given:
                tables[name] = values = self._complete(name, given[name], extent, caught)
                if np.isnan(values.to_numpy()).any():
                    tables[name] = _filled(values)
                    if name in self.modelled:
                        gaps[name] = values.isna()
            elif table.on_demand and name not in self.needs:
                continue
            elif (default := _default(name, tables, extent, self.reading)) is not None:
                tables[name] = default
        return tables, gaps

    def _complete(
        self, name: str, given: Values, extent: Extent, caught: pd.DataFrame | None
    ) -> pd.DataFrame:
        table, all_ages = TABLES[name], self.whole.ages
        logged = name in self.modelled and name in _ON_LOG_SCALE
        if not table.by_age:
            extent, all_ages = replace(extent, ages=NO_AGES), NO_AGES
        if not isinstance(given, RawTable):
            if logged and 0 in np.atleast_1d(given):
                raise SettingError(f"data.{name}", f"it holds 0, {_NO_LOGARITHM}.")
            return _constant(name, given, extent, all_ages)
        check_age_column(table, given)
        if given.has_ages and extent.ages == NO_AGES:  # no fleet has ages to align it with
            extent = replace(extent, ages=span(given.values.columns))
        # Users' scripts give the catch weights, gaps and all, as the landed weights too.
        gappy = ("catch_weight" if name == "landed_weight" else name) in self.modelled
        raw = _spread(given, extent)
        if gappy and (last := int(raw.values.index[-1])) in extent.years[:-1]:
            # It stays short, since the process model's years count from the file's last.
            extent = replace(extent, years=range(extent.years[0], last + 1))
            self.reading.assume(f"{raw.place.path.name} ends in {last}: {self._remedy(name)}.")
        elif name == "catch_weight" and name not in self.needs:
            raw = _stretched(name, raw, extent.years, self.reading)
        elif table.covers == "stock" and not gappy:
            raw = self._to_the_surveys(name, raw)
        _check_cover(table, raw, extent)

        values = raw.values.to_numpy()
        has_years, has_ages = span(raw.values.index), span(raw.values.columns)

        def part(array: np.ndarray, years: range, ages: range) -> np.ndarray:
            first_year, first_age = has_years.index(years[0]), has_ages.index(ages[0])
            return array[first_year:, first_age:][: len(years), : len(ages)]

        valid = (values > 0 if logged else values >= 0) & (values <= table.maximum + _ROUNDING)
        if gappy and not np.isnan(part(values, extent.years, extent.ages)).all():
            valid |= np.isnan(values) & (np.array(has_years) <= extent.years[-1])[:, None]
        if name in _OF_THE_CATCH and caught is not None and not np.isnan(values).all():
            # Where no fish were seen, none were weighed.
            unseen = ~(caught.reindex_like(raw.values) > 0).to_numpy()
            in_catch = raw.values.index.isin(caught.index)[:, None] & raw.values.columns.isin(
                caught.columns
            )
            valid |= np.isnan(values) & unseen & in_catch
        for row, column in np.argwhere(~part(valid, extent.years, extent.ages))[:1]:
            raise _fault(table, raw, extent.years[row], extent.ages[column])

        # Later years serve the forecast, and ages that only surveys see may still be fished.
        wide = set(all_ages) <= set(has_ages) and part(valid, extent.years, all_ages).all()
        ages, onwards = all_ages if wide else extent.ages, range(extent.years[0], has_years.stop)
        years = onwards[: part(valid, onwards, ages).all(axis=1).cumprod().sum()]
        kept = labelled(part(values, years, ages).copy(), years, ages)
        self._tell(name, raw.values, kept, raw.place.path.name)
        return kept

    def _to_the_surveys(self, name: str, raw: RawTable) -> RawTable:
        """A table that covers the catches, stretched over the years that only surveys have."""
        given, catch, whole = raw.values.dropna(how="all").index, self.catch.years, self.whole.years
        if given.empty or given[0] > catch[0] or given[-1] < catch[-1]:
            return raw
        if whole[-1] > given[-1] + _MOST_YEARS_AHEAD:
            return raw
        return _stretched(name, raw.between(given[0], given[-1]), whole, self.reading)

    def _tell(self, name: str, values: pd.DataFrame, kept: pd.DataFrame, file: str) -> None:
        for what, axis in [("years", 0), ("ages", 1)]:
            if unused := [label for label in values.axes[axis] if label not in kept.axes[axis]]:
                self.reading.assume(f"{file}: the model does not use {what} {runs(unused)}.")
        if (gaps := kept.isna()).any(axis=None):
            where = (
                f"in {runs(kept.index[gaps.any(axis=1)])}"
                if name in self.modelled
                else located(gaps)
            )
            self.reading.assume(f"{file} has gaps {where}: {self._remedy(name)}.")

    def _remedy(self, name: str) -> str:
        if name in self.modelled:
            return f"the process model of the {TABLES[name].title} estimates the rest"
        return "the nearest year stands in"


def check_age_column(table: TableKind, raw: RawTable) -> None:
    if raw.has_ages and not table.by_age:
        remedy = "Give one value for each year"
        if table is TABLES["catch_total"]:
            remedy += ", or name it catch_at_age.csv if it holds numbers at age"
        raise raw.place.error(f"the {table.title} must be by year alone. {remedy}.")


def _check_cover(table: TableKind, raw: RawTable, extent: Extent) -> None:
    for what, needed, has, place in [
        ("years", extent.years, raw.values.index, raw.place),
        ("ages", extent.ages, raw.values.columns, raw.ages_place or raw.place),
    ]:
        if lacking := [label for label in needed if label not in has]:
            raise place.error(
                f"the {table.title} has {what} {runs(has)}, but {extent.owner} have "
                f"{runs(needed)}. Add {runs(lacking)}, with your best estimates if they were not "
                "measured."
            )


def _filled(table: pd.DataFrame) -> pd.DataFrame:
    """Each gap takes the nearest year's value; an age without any, the nearest age's."""
    values = table.to_numpy(copy=True)
    for line in (*values.T, *values):
        known, gaps = np.flatnonzero(~np.isnan(line)), np.flatnonzero(np.isnan(line))
        if known.size:
            line[gaps] = line[known[abs(gaps[:, None] - known).argmin(axis=1)]]
    return labelled(values, span(table.index), span(table.columns))


def _stretched(name: str, raw: RawTable, needed: range, reading: Reading) -> RawTable:
    """The table with its nearest year standing in for needed years beyond its ends."""
    has = span(raw.values.index)
    lacking = [year for year in needed if year not in has]
    if len(lacking) in (0, len(needed)):
        return raw
    reading.assume(
        f"The {TABLES[name].title} is not given for {runs(lacking)}: the nearest year stands in.",
        f"data.{name}",
    )
    years = range(min(needed[0], has[0]), max(needed[-1], has[-1]) + 1)
    nearest, ages = np.clip(years, has[0], has[-1]), span(raw.values.columns)
    values, lines = (
        labelled(t.loc[nearest].to_numpy(), years, ages) for t in (raw.values, raw.lines)
    )
    return replace(raw, values=values, lines=lines)


def _default(
    name: str, tables: dict[str, pd.DataFrame], extent: Extent, reading: Reading
) -> pd.DataFrame | None:
    table = TABLES[name]
    if table.default is None or (table.by_age and extent.ages == NO_AGES):
        return None
    if isinstance(table.default, str):
        if table.default not in tables:
            return None
        values, text = tables[table.default].copy(), f"the {TABLES[table.default].title}"
    else:
        ages = extent.ages if table.by_age else NO_AGES
        values, text = labelled(float(table.default), extent.years, ages), f"{table.default:g}"
    reading.assume(f"The {table.title} is not given, and is taken as {text}.", f"data.{name}")
    return values


def _spread(raw: RawTable, extent: Extent) -> RawTable:
    """Repeat a table that lacks years, or ages, over all of them."""
    if raw.has_years and raw.has_ages:
        return raw
    years = span(raw.values.index) if raw.has_years else extent.years
    ages = span(raw.values.columns) if raw.has_ages else extent.ages
    values, lines = (
        labelled(np.broadcast_to(frame.to_numpy(), (len(years), len(ages))).copy(), years, ages)
        for frame in (raw.values, raw.lines)
    )
    return replace(raw, values=values, lines=lines)


def _fault(table: TableKind, raw: RawTable, year: int, age: int) -> InputError:
    value, place = raw.values.loc[year, age], raw.at(year, age)
    cell = f"the {table.title} in {year}" + (f" at age {age}" if age != NO_AGE else "")
    if not place.line:
        return Place(place.path).error(f"no row gives {cell}. Add one.")
    if np.isnan(value):
        return place.error(
            f"{cell} is missing. Give a number, such as that of the nearest year: only "
            "observations, and tables under a process model, may have gaps."
        )
    if value == 0:
        return place.error(f"{cell} is 0, {_NO_LOGARITHM}, or NA.")
    hint = ""
    if table.maximum == 1 and 2 < raw.values.max(axis=None) <= 100:
        hint = " If these are percentages, divide them by 100."
    if table is TABLES["landed_fraction"] and raw.values.max(axis=None) > 100:
        hint = f' If these are numbers of fish, set data.landed_numbers = "{place.path.name}".'
    return place.error(f"{cell} is {value:g}. {_valid_range(table)}{hint}")


def _valid_range(table: TableKind) -> str:
    if np.isinf(table.maximum):
        return "Give a number of 0 or more."
    return f"Give a number from 0 to {table.maximum:g}."


def _constant(
    name: str, given: float | list[float], extent: Extent, all_ages: range
) -> pd.DataFrame:
    table, values, ages = TABLES[name], np.asarray(given, float), extent.ages
    if isinstance(given, list):
        if ages == NO_AGES:
            raise SettingError(f"data.{name}", "there are no ages to list it by. Give one number.")
        ages = all_ages if len(given) == len(all_ages) else ages
        if len(given) != len(ages):
            raise SettingError(
                f"data.{name}",
                f"it has {counted(len(given), 'value')}, but ages {runs(ages)} need {len(ages)}. "
                "Give one for each age, or one number for all.",
            )
    for value in values[(values < 0) | (values > table.maximum)][:1]:
        raise SettingError(f"data.{name}", f"it holds {value:g}. {_valid_range(table)}")
    shape = len(extent.years), len(ages)
    return labelled(np.broadcast_to(values, shape).copy(), extent.years, ages)
