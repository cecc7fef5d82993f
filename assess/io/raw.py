"""Tables as a file gives them, before they are aligned: each value still knows its line."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
import pandas as pd

from assess.io.text import Place, whole_number
from assess.limits import MAX_AGE, MAX_YEARS
from assess.stock import CATCH_FLEET, NO_AGE, TAG_FLEET, SampledTotal

ANY_YEAR = -1
"""The single row label of a table that holds for every year."""


@dataclass(frozen=True, eq=False)
class RawTable:
    """Consecutive years by consecutive ages. `lines` is 0 where the file has no such value."""

    place: Place
    values: pd.DataFrame
    lines: pd.DataFrame
    ages_place: Place | None = None
    """Where the ages are declared, if not at `place` with the years."""

    @property
    def has_years(self) -> bool:
        return ANY_YEAR not in self.values.index

    @property
    def has_ages(self) -> bool:
        return NO_AGE not in self.values.columns

    def at(self, year: int, age: int) -> Place:
        return replace(self.place, line=int(self.lines.loc[year, age]))

    def between(self, first: int | None, last: int | None) -> Self:
        if not self.has_years:
            return self
        return replace(self, values=self.values.loc[first:last], lines=self.lines.loc[first:last])


@dataclass(frozen=True, eq=False)
class RawSurvey:
    name: str
    table: RawTable
    timing: float
    plus_marked: bool = False
    """The oldest age was written like 10+."""
    se: RawTable | None = None


@dataclass(frozen=True, eq=False)
class RawSum:
    name: str
    table: RawTable
    members: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class RawSampled:
    sampled: SampledTotal
    place: Place
    lines: np.ndarray
    """By year."""


Values = RawTable | float | list[float]


@dataclass(frozen=True)
class RawData:
    tables: dict[str, Values]
    surveys: list[RawSurvey]
    records: dict[str, pd.DataFrame]
    fleets: dict[str, dict[str, Values]] = field(default_factory=dict)
    """The tables of each of several catch fleets, which `tables` then lacks."""
    sums: list[RawSum] = field(default_factory=list)
    has_tags: bool = False

    @property
    def _others(self) -> list[RawSurvey | RawSum]:
        return [*self.surveys, *self.sums]

    @property
    def has_catch_numbers(self) -> bool:
        return bool(self.fleets) or "catch_at_age" in self.tables

    @property
    def fleet_names(self) -> list[str]:
        """In the order by which SAM's files number them, from 1."""
        others = [fleet.name for fleet in self._others]
        if self.has_tags:
            others.append(TAG_FLEET)
        return [*(self.fleets or [CATCH_FLEET]), *others]

    @property
    def observations(self) -> dict[str, pd.DataFrame]:
        """Each fleet's values as its file has them."""
        catches = self.fleets or {CATCH_FLEET: self.tables}
        tables = {name: own.get("catch_at_age") for name, own in catches.items()}
        tables |= {fleet.name: fleet.table for fleet in self._others}
        return {name: t.values for name, t in tables.items() if isinstance(t, RawTable)}


def labelled(values: object, years: range, ages: range) -> pd.DataFrame:
    """The one way that tables are built, so that all have the same kind of labels."""
    index = pd.Index(np.array(years, np.int64), name="year")
    return pd.DataFrame(values, index, pd.Index(np.array(ages, np.int64), name="age"))


def span(labels: pd.Index) -> range:
    return range(int(labels[0]), int(labels[-1]) + 1)


def year_label(word: str, place: Place) -> int:
    return whole_number(word, place, "a year", 0, 9999)


def age_label(word: str, place: Place, lowest: int = 0) -> int:
    return whole_number(word.removesuffix("+").strip(), place, "an age", lowest, MAX_AGE)


def year_range(first: int, last: int, place: Place) -> range:
    if not 0 <= last - first < MAX_YEARS:
        raise place.error(
            f"the years run from {first} to {last}. "
            f"Correct them: the first comes first, and the limit is {MAX_YEARS} years."
        )
    return range(first, last + 1)
