"""Totals with their compositions as two tables: fleet_totals by year, and fleet_ages by age too."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.io.raw import RawSampled, age_label, labelled, year_label, year_range
from assess.io.tables.sheet import Row, Sheet, read_sheet
from assess.io.text import MISSING, Place, Reading, quoted, runs
from assess.limits import check_size
from assess.stock import CATCH_FLEET, TAG_FLEET, SampledTotal, Unit

UNITS: tuple[Unit, Unit] = ("biomass", "numbers")
_KINDS = ("landings", "discards", "index")
_Rows = dict[tuple[int, ...], Row]


def sampled_total(
    name: str,
    kind: Any,
    years: range,
    all_ages: range,
    ages: range,
    total: np.ndarray,
    cv: np.ndarray,
    sample_size: np.ndarray,
    composition: np.ndarray,
    weight: np.ndarray,
) -> SampledTotal:
    """From values in which a negative one marks a gap. So does a zero in an index or a CV."""
    index = pd.Index(list(years), name="year")
    is_known = total > 0 if kind == "index" else total >= 0
    return SampledTotal(
        name,
        kind,
        pd.Series(total, index).where(is_known),
        pd.Series(cv, index).where(cv > 0),
        pd.Series(np.fmax(sample_size, 0), index),
        labelled(np.fmax(composition, 0), years, all_ages),
        labelled(np.fmax(weight, 0), years, all_ages),
        ages,
    )


def check_month(month: float, name: str, place: Place) -> None:
    if month != -1 and not 0 <= month <= 13:
        raise place.error(
            f"the month of {name} is {month:g}. Give 1 to 13, or -1 for the whole year."
        )


def sampled_tables(every: Sequence[SampledTotal]) -> dict[str, pd.DataFrame]:
    """The two tables that `read_sampled` reads."""
    by_year, by_age = [], []
    for one in every:
        labels = {"fleet": one.name, "kind": one.kind}
        yearly = {"total": one.total, "cv": one.cv, "sample_size": one.sample_size}
        about: dict[str, Any] = {"first_age": one.ages[0], "last_age": one.ages[-1]}
        if one.kind == "index":
            about |= {
                "unit": one.unit,
                "composition_unit": one.composition_unit,
                "month": one.month,
            }
        by_year.append(pd.DataFrame(labels | yearly | about).reset_index())
        tables = {"composition": one.composition, "weight": one.weight, "released": one.released}
        cells = {key: table.stack() for key, table in tables.items() if table is not None}
        by_age.append(pd.DataFrame(labels | cells).reset_index())
    return {"fleet_totals": pd.concat(by_year), "fleet_ages": pd.concat(by_age)}


def read_sampled(totals: Path, ages: Path, reading: Reading) -> list[RawSampled]:
    """The catches come first, over the same years."""
    by_year = read_sheet(totals, ("fleet",), reading, "year,fleet,kind,total,cv,sample_size")
    by_age = read_sheet(ages, ("fleet",), reading, "year,age,fleet,kind,composition,weight")
    yearly, cells = _grouped(by_year, ["year"]), _grouped(by_age, ["year", "age"])
    for (name, kind), rows in cells.items():
        for (year, _), row in rows.items():
            if (year,) not in yearly.get((name, kind), {}):
                raise row.place.error(
                    f"{totals.name} has no {kind} of {name} in {year}. Add a row."
                )
    _check_names(yearly, by_year.place)
    every_age = [age for rows in cells.values() for _, age in rows]
    all_ages = range(min(every_age), max(every_age) + 1)
    catch_years = [year for key, rows in yearly.items() if key[1] != "index" for (year,) in rows]
    found = []
    for (name, kind), rows in sorted(yearly.items(), key=lambda item: item[0][1] == "index"):
        own_years = [year for (year,) in rows] if kind == "index" else catch_years
        years = year_range(min(own_years), max(own_years), by_year.place)
        check_size(len(years), len(all_ages), len(yearly), by_year.place)
        reader = _Series(name, kind, years, all_ages, by_year, by_age)
        found.append(reader.read(rows, cells.get((name, kind), {})))
    return found


def _grouped(sheet: Sheet, labels: list[str]) -> dict[tuple[str, str], _Rows]:
    """By fleet and kind, then by year and perhaps age."""
    fleet, kind, *columns = (sheet.required(name) for name in ("fleet", "kind", *labels))
    groups: dict[tuple[str, str], _Rows] = {}
    for row in sheet.rows:
        rows = groups.setdefault((row.name(fleet), _word(row, kind, _KINDS)), {})
        readers = zip((year_label, age_label), columns, strict=False)
        at = tuple(read(row.cells[column], row.place) for read, column in readers)
        if rows.setdefault(at, row) is not row:
            raise row.place.error(f"this repeats line {rows[at].place.line}. Remove one of them.")
    return groups


def _check_names(series: dict[tuple[str, str], _Rows], header: Place) -> None:
    if not any(kind == "landings" for _, kind in series):
        raise header.error("no row is of the kind landings. Add the catches.")
    for (name, kind), rows in series.items():
        place, is_fleet = next(iter(rows.values())).place, (name, "landings") in series
        if kind == "discards" and not is_fleet:
            raise place.error(f"{name} has discards but no landings. Add them, as 0 if need be.")
        if kind == "index" and (is_fleet or name.casefold() in (CATCH_FLEET, TAG_FLEET)):
            raise place.error(f"the name {name} is taken. Give this index another.")


def _word(row: Row, column: str, choices: Sequence[str]) -> str:
    if (word := row.cells[column].lower()) not in choices:
        raise row.place.error(f"the {column} is {quoted(word)}. Write {' or '.join(choices)}.")
    return word


class _Series:
    """Reads one fleet's landings or discards, or one index."""

    def __init__(
        self, name: str, kind: str, years: range, ages: range, by_year: Sheet, by_age: Sheet
    ) -> None:
        self.name, self.kind, self.years, self.ages = name, kind, years, ages
        self.by_year, self.by_age = by_year, by_age

    def read(self, rows: _Rows, cells: _Rows) -> RawSampled:
        first = next(iter(rows.values()))
        total, cv, size = (self._yearly(rows, key) for key in ("total", "cv", "sample_size"))
        composition = self._at_age(cells, "composition")
        own = sorted({age for _, age in cells}) or self.ages
        youngest, oldest = (
            age_label(row.cells[key], row.place) if (row := self._stated(rows, key)) else usual
            for key, usual in (("first_age", own[0]), ("last_age", own[-1]))
        )
        if not self.ages[0] <= youngest <= oldest <= self.ages[-1]:
            raise first.place.error(f"give a first_age and a last_age within {runs(self.ages)}.")
        about = self._of_index(rows) if self.kind == "index" else {}
        weight = np.ones_like(composition)
        if self.kind != "index" or "biomass" in about.values():
            weight = self._complete(cells, "weight", range(youngest, oldest + 1), np.inf)
        if self.kind == "discards":
            released = self._complete(cells, "released", range(youngest, oldest + 1), 1)
            about["released"] = labelled(released, self.years, self.ages)
        labels = self.name, self.kind, self.years, self.ages, range(youngest, oldest + 1)
        sampled = replace(sampled_total(*labels, total, cv, size, composition, weight), **about)
        lines = [rows.get((year,), first).place.line for year in self.years]
        return RawSampled(sampled, first.place, np.array(lines))

    def _of_index(self, rows: _Rows) -> dict[str, Any]:
        about: dict[str, Any] = {}
        for key in ("unit", "month", "composition_unit"):
            if row := self._stated(rows, key):
                is_month = key == "month"
                about[key] = self.by_year.number(row, key) if is_month else _word(row, key, UNITS)
            elif key != "composition_unit":
                raise self.by_year.place.error(f"the index {self.name} has no {key}. Give it one.")
        check_month(about["month"], self.name, next(iter(rows.values())).place)
        return about

    def _stated(self, rows: _Rows, column: str) -> Row | None:
        """A row that holds what is the same in all years."""
        if not self.by_year.optional(column):
            return None
        given = [row for row in rows.values() if row.cells[column].lower() not in MISSING]
        for row in given:
            if row.cells[column] != given[0].cells[column]:
                raise row.place.error(f"the {column} of {self.name} changes. Give the same in all.")
        return given[0] if given else None

    def _yearly(self, rows: _Rows, column: str) -> np.ndarray:
        values, column = np.full(len(self.years), np.nan), self.by_year.required(column)
        for (year,), row in rows.items():
            values[year - self.years[0]] = self.by_year.number(row, column)
        return values

    def _at_age(self, cells: _Rows, column: str) -> np.ndarray:
        values = np.full((len(self.years), len(self.ages)), np.nan)
        column = self.by_age.required(column)
        for (year, age), row in cells.items():
            values[year - self.years[0], age - self.ages[0]] = self.by_age.number(row, column)
        return values

    def _complete(self, cells: _Rows, column: str, ages: range, highest: float) -> np.ndarray:
        values = self._at_age(cells, column)
        is_needed = np.isin(self.ages, ages) | ~np.isnan(values)
        for row, age in np.argwhere(is_needed & ~((values >= 0) & (values <= highest)))[:1]:
            at = self.years[row], self.ages[age]
            limits = "from 0 to 1" if highest == 1 else "of 0 or more"
            raise (cells[at].place if at in cells else self.by_age.place).error(
                f"the {self.kind} of {self.name} in {at[0]} at age {at[1]} has no usable value "
                f"under {column}. Give a number {limits}."
            )
        return np.nan_to_num(values)
