"""The layout of an ASAP3 input file: a stream of numbers, to which position alone gives meaning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from assess.io.text import Place, Reading, is_number, plain_name, quoted, whole_number
from assess.limits import MAX_AGE, MAX_FLEETS, MAX_YEARS, check_size

_TEST_VALUE = -23456
_OTHER_FORMAT = (
    "The file is damaged at or before this line, or is not in the format of ASAP 3 "
    "(ASAP 2, ASAP 4 and VPA/ADAPT files are not read). Save it again from ASAP 3."
)


class Table(NamedTuple):
    """A row for each year."""

    values: np.ndarray
    lines: np.ndarray
    """The line on which each row begins."""


@dataclass(frozen=True)
class Part:
    """One fleet's landings, or its discards."""

    at_age: Table
    total: np.ndarray
    weight: Table


@dataclass(frozen=True)
class Fleet:
    name: str
    ages: range
    landings: Part
    discards: Part


@dataclass(frozen=True)
class Index:
    name: str
    place: Place
    total_is_biomass: bool
    ages_are_biomass: bool
    weight: Table | None
    month: float
    ages: range
    uses_ages: bool
    total: np.ndarray
    cv: np.ndarray
    at_age: Table


@dataclass(frozen=True)
class AsapFile:
    years: range
    natural_mortality: Table
    maturity: Table
    maturity_is_fecundity: bool
    spawning_time: float
    catch_weight: Table
    spawning_weight: Table
    january_weight: Table
    fbar_ages: tuple[int, int]
    fbar_is_weighted: bool
    fleets: list[Fleet]
    indices: list[Index]
    unused_indices: list[str]


def is_asap(lines: list[str]) -> bool:
    """By its test value or, since that may be cut off, by its opening numbers."""
    first = [word for _, word in islice(_words(lines), 6)]
    if len(first) < 6 or not all(map(is_number, first[:2])):
        return False
    return 1000 <= float(first[1]) < 3000 or any(str(_TEST_VALUE) in line for line in lines)


def _words(lines: list[str]) -> Iterator[tuple[int, str]]:
    for n, line in enumerate(lines, start=1):
        for word in line.partition("#")[0].split():
            yield n, word


class _Stream:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self.place, self._words = Place(path), _words(lines)

    def word(self, what: str) -> str:
        if (found := next(self._words, None)) is None:
            raise self.place.error(f"the file ends within the {what}. {_OTHER_FORMAT}")
        if found[0] != self.place.line:
            self.place = Place(self.place.path, found[0])
        if not (is_number(found[1]) and math.isfinite(float(found[1].replace("\u2212", "-")))):
            raise self.place.error(
                f"{quoted(found[1])} in the {what} is not a number. Write numbers with a decimal "
                "point, -999 for a missing value, and # before a comment."
            )
        return found[1].replace("\u2212", "-")

    def number(self, what: str) -> float:
        return float(self.word(what))

    def whole(self, what: str, lowest: int, highest: int) -> int:
        return self.check(self.number(what), what, lowest, highest, self.place)

    @staticmethod
    def check(value: float, what: str, lowest: int, highest: int, place: Place) -> int:
        if not (lowest <= value <= highest and float(value).is_integer()):
            raise place.error(
                f"the {what} is {value:g}, not a whole number from {lowest} to {highest}. "
                f"{_OTHER_FORMAT}"
            )
        return int(value)

    def skip(self, n: int, what: str) -> None:
        for _ in range(n):
            self.word(what)

    def table(self, n_rows: int, n_columns: int, what: str) -> Table:
        rows, lines = [], []
        for _ in range(n_rows):
            first = self.number(what)
            lines.append(self.place.line)
            rows.append([first, *(self.number(what) for _ in range(n_columns - 1))])
        return Table(np.array(rows), np.array(lines))


def parse(path: Path, reading: Reading) -> AsapFile:
    lines = reading.lines(path)
    stream = _Stream(path, lines)
    n_years, first_year, n_ages, n_fleets, n_blocks, n_indices = (
        whole_number(stream.word(what), stream.place, f"the {what}", lowest, highest)
        for what, lowest, highest in [
            ("number of years", 1, MAX_YEARS),
            ("first year", 0, 9999 - MAX_YEARS),
            ("number of ages", 1, MAX_AGE),
            ("number of fleets", 1, MAX_FLEETS),
            ("number of selectivity blocks", 0, MAX_FLEETS * MAX_YEARS),
            ("number of indices", 0, MAX_FLEETS),
        ]
    )
    check_size(n_years, n_ages, n_fleets + n_indices, stream.place)
    years = range(first_year, first_year + n_years)
    mortality = stream.table(n_years, n_ages, "natural mortality")
    is_fecundity = stream.whole("fecundity option", 0, 1) == 1
    if not 0 <= (spawning_time := stream.number("spawning time")) <= 1:
        raise stream.place.error(f"the spawning time is {spawning_time:g}. {_OTHER_FORMAT}")
    maturity = stream.table(n_years, n_ages, "maturity")
    n_weights = stream.whole("number of weight tables", 1, 4 * MAX_FLEETS)
    weights = [stream.table(n_years, n_ages, "weights") for _ in range(n_weights)]
    *by_part, all_catch, _, spawning, january = (
        weights[stream.whole("weight pointer", 1, n_weights) - 1] for _ in range(2 * n_fleets + 4)
    )
    stream.skip(n_fleets * n_years + n_blocks * (1 + (n_ages + 6) * 4), "fleet selectivity")
    youngest = [stream.whole("first age of a fleet", 1, n_ages) for _ in range(n_fleets)]
    fished = [range(a, stream.whole("last age of a fleet", a, n_ages) + 1) for a in youngest]
    first_age = stream.whole("first age of mean F", 1, n_ages)
    fbar_ages = first_age, stream.whole("last age of mean F", first_age, n_ages)
    is_weighted = stream.whole("weighting of mean F", 1, 3) != 1
    stream.skip(1 + n_fleets, "release mortality")
    landings, discards = (
        [_part(stream.table(n_years, n_ages + 1, what), weight) for weight in by_part[i::2]]
        for i, what in enumerate(("catch", "discards"))
    )
    stream.skip(n_fleets * n_years * n_ages, "proportions released")
    options = stream.table(10 * bool(n_indices), n_indices, "options of the indices")
    stream.skip(n_indices * (n_ages + 6) * 4, "index selectivity")
    series = [_index_table(stream, years, n_ages) for _ in range(n_indices)]
    _skip_settings(stream, years, n_ages, n_fleets, n_indices)

    names = _names(lines[stream.place.line :], n_fleets, n_indices)
    indices, unused = [], []
    for i, (name, table) in enumerate(zip(names[n_fleets:], series, strict=True)):
        if options.values[-1, i] == 1:
            indices.append(_index(name, path, options, i, table, weights))
        else:
            unused.append(name)
    fleets = list(map(Fleet, names, fished, landings, discards))
    biology = mortality, maturity, is_fecundity, spawning_time, all_catch, spawning, january
    return AsapFile(years, *biology, fbar_ages, is_weighted, fleets, indices, unused)


def _part(table: Table, weight: Table) -> Part:
    return Part(Table(table.values[:, :-1], table.lines), table.values[:, -1], weight)


def _index_table(stream: _Stream, years: range, n_ages: int) -> Table:
    table = stream.table(len(years), n_ages + 4, "index data")
    for year, found, line in zip(years, table.values[:, 0], table.lines, strict=True):
        if found != year:
            raise Place(stream.place.path, int(line)).error(
                f"a row of an index should begin with {year} here, not {found:g}. {_OTHER_FORMAT}"
            )
    return table


def _index(
    name: str, path: Path, options: Table, i: int, table: Table, weights: list[Table]
) -> Index:
    def option(row: int, what: str, lowest: int, highest: int) -> int:
        place = Place(path, int(options.lines[row]))
        return _Stream.check(options.values[row, i], f"{what} of {name}", lowest, highest, place)

    n_ages, month = table.values.shape[1] - 4, float(options.values[3, i])
    if month != -1 and not 0 <= month <= 13:
        raise Place(path, int(options.lines[3])).error(
            f"the month of {name} is {month:g}. Give 1 to 13, or -1 for the whole year."
        )
    first = option(6, "first age", 1, n_ages)
    ages = range(first, option(7, "last age", first, n_ages) + 1)
    uses_ages = options.values[8, i] == 1
    in_biomass = option(0, "unit", 1, 2) == 1, uses_ages and option(1, "unit at age", 1, 2) == 1
    needs_weights = any(in_biomass) and (uses_ages or len(ages) == 1)
    weight = weights[option(2, "weight pointer", 1, len(weights)) - 1] if needs_weights else None
    total, cv, at_age = table.values[:, 1], table.values[:, 2], table.values[:, 3:-1]
    about = Place(path, int(table.lines[0])), *in_biomass, weight, month, ages, uses_ages
    return Index(name, *about, total, cv, Table(at_age, table.lines))


def _skip_settings(
    stream: _Stream, years: range, n_ages: int, n_fleets: int, n_indices: int
) -> None:
    stream.skip(8 + len(years) + n_indices + 2 * n_fleets, "phases and likelihood weights")
    stream.skip(4 * len(years) * n_fleets, "CVs and sample sizes")
    stream.skip(4 * n_fleets + 3 + 4 * n_indices + 4, "penalties")
    stream.skip(1 + n_ages + n_fleets + n_indices + 5, "starting values")
    stream.skip(1 + n_fleets, "projection flags")
    last = stream.whole("last year of the projection", -9999, 9999)
    stream.skip(5 * max(last - years[-1], 0) + 9, "projection and MCMC settings")
    if (found := stream.number("test value")) != _TEST_VALUE:
        raise stream.place.error(
            f"the test value should be {_TEST_VALUE} here, not {found:g}. {_OTHER_FORMAT}"
        )


def _names(lines: list[str], n_fleets: int, n_indices: int) -> list[str]:
    lines = [line.strip() for line in lines]
    names = [line[2:] for line in lines if line.startswith("#$")]
    names = names or [line for line in lines if line and not line.startswith("#")]
    numbered = [f"fleet{n + 1}" for n in range(n_fleets)]
    numbered += [f"index{n + 1}" for n in range(n_indices)]
    if len(names) != len(numbered):
        return numbered
    return [plain_name(name) or other for name, other in zip(names, numbered, strict=True)]
