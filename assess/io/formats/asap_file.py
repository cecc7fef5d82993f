"""The layout of an ASAP3 input file: a stream of numbers, to which position alone gives meaning."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from assess.io.formats.sampled import UNITS, check_month, sampled_total
from assess.io.raw import RawSampled, labelled
from assess.io.text import Place, Reading, is_number, plain_name, quoted, unused_name, whole_number
from assess.limits import MAX_AGE, MAX_FLEETS, MAX_YEARS, check_size
from assess.stock import CATCH_FLEET, TAG_FLEET

_TEST_VALUE = -23456
_OTHER_FORMAT = (
    "The file is damaged at or before this line, or is not in the format of ASAP 3 "
    "(ASAP 2, ASAP 4 and VPA/ADAPT files are not read). Save it again from ASAP 3."
)


class AsapTable(NamedTuple):
    """A row for each year."""

    values: np.ndarray
    lines: np.ndarray
    """The line on which each row begins."""


@dataclass(frozen=True)
class AsapFile:
    path: Path
    years: range
    ages: range
    fleet_names: list[str]
    index_names: list[str]
    """The unused ones too, as in every table of `fields` that runs over the indices."""
    sampled: list[RawSampled]
    """Each fleet's landings and discards, then the indices that are used."""
    fields: dict[str, AsapTable]
    """The biology and the model's settings as the file has them, by our names for them."""

    def number(self, name: str) -> float:
        return float(self.fields[name].values[0, 0])

    def place(self, name: str, row: int = 0) -> Place:
        return Place(self.path, int(self.fields[name].lines[row]))

    def whole(self, name: str, row: int, lowest: int, highest: int, of: str = "") -> int:
        """One number of a field that has one a row, which must be a code in this range."""
        value, what = self.fields[name].values[row, 0], f"{name} of {of}" if of else name
        return _check_whole(value, what, lowest, highest, self.place(name, row))

    @property
    def fbar_ages(self) -> list[int]:
        return [self.ages[int(age) - 1] for age in self.fields["ages of mean F"].values[:, 0]]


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


def _check_whole(value: float, what: str, lowest: int, highest: int, place: Place) -> int:
    if not (lowest <= value <= highest and float(value).is_integer()):
        raise place.error(
            f"the {what} is {value:g}, not a whole number from {lowest} to {highest}. "
            f"{_OTHER_FORMAT}"
        )
    return int(value)


class _Stream:
    def __init__(self, path: Path, lines: list[str]) -> None:
        self.place, self._words = Place(path), _words(lines)
        self.fields: dict[str, AsapTable] = {}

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

    def table(self, what: str, n_rows: int = 1, n_columns: int = 1) -> AsapTable:
        rows, lines = [], []
        for _ in range(n_rows):
            first = float(self.word(what))
            lines.append(self.place.line)
            rows.append([first, *(float(self.word(what)) for _ in range(n_columns - 1))])
        self.fields[what] = AsapTable(np.reshape(rows, (n_rows, n_columns)), np.array(lines, int))
        return self.fields[what]

    def whole(self, what: str, lowest: int, highest: int) -> int:
        return _check_whole(self.table(what).values[0, 0], what, lowest, highest, self.place)

    def vectors(self, length: int, *names: str) -> None:
        for name in names:
            self.table(name, length)


def parse(path: Path, reading: Reading, first_age: int = 1) -> AsapFile:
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
    years, ages = range(first_year, first_year + n_years), range(first_age, first_age + n_ages)
    stream.table("natural mortality", n_years, n_ages)
    stream.whole("fecundity option", 0, 1)
    if not 0 <= (spawning_time := stream.table("spawning time").values[0, 0]) <= 1:
        raise stream.place.error(f"the spawning time is {spawning_time:g}. {_OTHER_FORMAT}")
    stream.table("maturity", n_years, n_ages)
    n_weights = stream.whole("number of weight tables", 1, 4 * MAX_FLEETS)
    weights = [stream.table("weights", n_years, n_ages) for _ in range(n_weights)]
    *of_fleets, all_catch, _, spawning, january = (
        weights[stream.whole("weight pointer", 1, n_weights) - 1] for _ in range(2 * n_fleets + 4)
    )
    stream.fields |= {
        "catch weight": all_catch,
        "stock weight": spawning,
        "January weight": january,
    }
    stream.table("selectivity block", n_fleets * n_years)
    stream.table("selectivity form", n_blocks)
    stream.table("fleet selectivity", n_blocks * (n_ages + 6), 4)
    stream.vectors(n_fleets, "first age", "last age")
    stream.table("ages of mean F", 2)
    stream.whole("weighting of mean F", 1, 3)
    stream.table("likelihood constants flag")
    stream.table("release mortality", n_fleets)
    stream.table("landings", n_fleets * n_years, n_ages + 1)
    stream.table("discards", n_fleets * n_years, n_ages + 1)
    stream.table("proportions released", n_fleets * n_years, n_ages)
    stream.vectors(n_indices, "unit", "unit at age", "index weight pointer", "month", "fleet link")
    stream.vectors(n_indices, "index selectivity form", "first index age", "last index age")
    stream.vectors(n_indices, "use of ages", "use of the index")
    stream.table("index selectivity", n_indices * (n_ages + 6), 4)
    series = [_index_table(stream, years, n_ages) for _ in range(n_indices)]
    _read_settings(stream, years, n_ages, n_fleets, n_indices)

    fleets, indices = _names(lines[stream.place.line :], n_fleets, n_indices)
    file = AsapFile(path, years, ages, fleets, indices, [], stream.fields)
    file.whole("ages of mean F", 1, file.whole("ages of mean F", 0, 1, n_ages), n_ages)
    for n in range(n_fleets):
        file.sampled.append(_catch(file, n, "landings", of_fleets[2 * n]))
        file.sampled.append(_catch(file, n, "discards", of_fleets[2 * n + 1]))
    for n in np.flatnonzero(file.fields["use of the index"].values == 1).tolist():
        file.sampled.append(_index(file, n, series[n], weights))
    return file


def _index_table(stream: _Stream, years: range, n_ages: int) -> AsapTable:
    table = stream.table("index data", len(years), n_ages + 4)
    for year, found, line in zip(years, table.values[:, 0], table.lines, strict=True):
        if found != year:
            raise Place(stream.place.path, int(line)).error(
                f"a row of an index should begin with {year} here, not {found:g}. {_OTHER_FORMAT}"
            )
    return table


def _read_settings(
    stream: _Stream, years: range, n_ages: int, n_fleets: int, n_indices: int
) -> None:
    def penalties(length: int, *names: str) -> None:
        for name in names:
            stream.vectors(length, f"lambda of {name}", f"CV of {name}")

    for name in ("first F", "F steps", "recruitment", "first N", "first q", "q steps"):
        stream.table(f"phase of {name}")
    stream.vectors(1, "phase of scale", "phase of steepness")
    stream.table("CV of recruitment", len(years))
    stream.table("lambda of indices", n_indices)
    stream.vectors(n_fleets, "lambda of landings", "lambda of discards")
    for name in ("CV", "sample size"):
        stream.table(f"{name} of landings", len(years), n_fleets)
        stream.table(f"{name} of discards", len(years), n_fleets)
    penalties(n_fleets, "first F", "F steps")
    penalties(1, "first N")
    stream.table("lambda of recruitment")
    penalties(n_indices, "first q", "q steps")
    penalties(1, "steepness", "scale")
    stream.table("first-N flag")
    stream.table("start of first N", n_ages)
    stream.table("start of first F", n_fleets)
    stream.table("start of first q", n_indices)
    stream.vectors(1, "scale flag", "start of scale", "start of steepness", "F limit")
    stream.vectors(1, "flag to ignore the starting values", "projection flag")
    stream.table("directed flag", n_fleets)
    last = stream.whole("last year of the projection", -9999, 9999)
    stream.table("projection", max(last - years[-1], 0), 5)
    stream.table("MCMC and export settings", 9)
    if (found := stream.table("test value").values[0, 0]) != _TEST_VALUE:
        raise stream.place.error(
            f"the test value should be {_TEST_VALUE} here, not {found:g}. {_OTHER_FORMAT}"
        )


def _catch(
    file: AsapFile, n: int, kind: Literal["landings", "discards"], weight: AsapTable
) -> RawSampled:
    name, years, fields = file.fleet_names[n], file.years, file.fields
    rows = slice(n * len(years), (n + 1) * len(years))
    values, lines = fields[kind].values[rows], fields[kind].lines[rows]
    cv, size = (fields[f"{what} of {kind}"].values[:, n] for what in ("CV", "sample size"))
    ages = _age_range(file, "first age", "last age", n, name)
    tables = values[:, -1], cv, size, values[:, :-1], weight.values
    sampled = sampled_total(name, kind, years, file.ages, ages, *tables)
    if kind == "discards":
        released = labelled(fields["proportions released"].values[rows], years, file.ages)
        sampled = replace(sampled, released=released)
    return RawSampled(sampled, Place(file.path, int(lines[0])), lines)


def _index(file: AsapFile, n: int, table: AsapTable, weights: list[AsapTable]) -> RawSampled:
    name, month = file.index_names[n], float(file.fields["month"].values[n, 0])
    check_month(month, name, file.place("month", n))
    ages = _age_range(file, "first index age", "last index age", n, name)
    uses_ages = file.fields["use of ages"].values[n, 0] == 1
    unit = UNITS[file.whole("unit", n, 1, 2, name) - 1]
    unit_at_age = UNITS[file.whole("unit at age", n, 1, 2, name) - 1] if uses_ages else "numbers"
    weight = np.ones_like(weights[0].values)
    if "biomass" in (unit, unit_at_age):
        weight = weights[file.whole("index weight pointer", n, 1, len(weights), name) - 1].values
    values = table.values.copy()
    if not uses_ages:
        values[:, 3:] = 0
    tables = values[:, 1], values[:, 2], values[:, -1], values[:, 3:-1], weight
    sampled = sampled_total(name, "index", file.years, file.ages, ages, *tables)
    sampled = replace(sampled, unit=unit, composition_unit=unit_at_age, month=month)
    return RawSampled(sampled, Place(file.path, int(table.lines[0])), table.lines)


def _age_range(file: AsapFile, first: str, last: str, n: int, name: str) -> range:
    youngest = file.whole(first, n, 1, len(file.ages), name)
    return file.ages[youngest - 1 : file.whole(last, n, youngest, len(file.ages), name)]


def _names(lines: list[str], n_fleets: int, n_indices: int) -> tuple[list[str], list[str]]:
    lines = [line.strip() for line in lines]
    names = [line[2:] for line in lines if line.startswith("#$")]
    names = names or [line for line in lines if line and not line.startswith("#")]
    numbered = [f"fleet{n + 1}" for n in range(n_fleets)]
    numbered += [f"index{n + 1}" for n in range(n_indices)]
    if len(names) == len(numbered):
        numbered = [plain_name(name) or other for name, other in zip(names, numbered, strict=True)]
    fleets: list[str] = []
    indices: list[str] = []
    for name in numbered[n_fleets:]:
        indices.append(unused_name(name, [CATCH_FLEET, TAG_FLEET, *indices]))
    for name in numbered[:n_fleets]:
        fleets.append(unused_name(name, [*indices, *fleets]))
    return fleets, indices
