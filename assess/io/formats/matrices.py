"""obs_matrices.csv: supplied correlations or covariances of a fleet's ages, by year."""

import math
from pathlib import Path

import numpy as np
import pandas as pd

from assess.io.formats.weights import fleet_of
from assess.io.raw import RawData, age_label, year_label
from assess.io.tables.sheet import Row, Sheet, read_sheet
from assess.io.text import Reading, counted, quoted, runs
from assess.stock import NO_AGE, Stock

_COLUMNS = ["fleet", "kind", "year", "age1", "age2", "value"]
_KINDS = ("cor", "cov", "cov-weight")
_ROUNDING = 1e-6  # on the scale of a correlation

_Cells = dict[tuple[int, int], Row]


def read_matrices(path: Path, raw: RawData, stock: Stock, reading: Reading) -> pd.DataFrame | None:
    """Whole matrices, in the order of fleet, year, age1 and age2."""
    sheet = read_sheet(path, _COLUMNS[:5], reading, ",".join(_COLUMNS))
    for column in _COLUMNS:
        sheet.required(column)
    as_read, kept, names = raw.observations, stock.fleets, raw.fleet_names
    for summed in raw.sums:
        del as_read[summed.name]

    matrices: dict[tuple[int, int], _Cells] = {}
    for row in sheet.rows:
        fleet, year = fleet_of(row, names), year_label(row.cells["year"], row.place)
        if fleet not in as_read or NO_AGE in as_read[fleet].columns:
            raise row.place.error(
                f"{fleet} can have no matrix: only a catch fleet or a survey with ages can. "
                "Remove its rows."
            )
        if year not in as_read[fleet].index:
            raise row.place.error(f"{fleet} has no row for {year}. Correct or remove this one.")
        ages = age_label(row.cells["age1"], row.place), age_label(row.cells["age2"], row.place)
        first = matrices.setdefault((names.index(fleet), year), {}).setdefault(ages, row)
        if first is not row:
            raise row.place.error(f"line {first.place.line} gives the same element. Remove one.")

    rows, left_out = [], 0
    for (number, year), cells in sorted(matrices.items()):
        fleet = names[number]
        if fleet not in kept or year not in kept[fleet].index:
            left_out += 1
            continue
        about, kind = f"the matrix of {fleet} in {year}", _kind(cells)
        _check_whole(cells, list(kept[fleet].columns), about)
        values = {ages: _value(sheet, cells[ages]) for ages in sorted(cells)}
        _check_definite(cells, list(values.values()), kind, about)
        rows += [(fleet, kind, year, *ages, value) for ages, value in values.items()]
    if left_out:
        reading.assume(f"{path.name}: {counted(left_out, 'year')} left out with their data.")
    return pd.DataFrame(rows, columns=_COLUMNS) if rows else None


def _kind(cells: _Cells) -> str:
    kinds = [(row.cells["kind"].lower().replace("_", "-"), row.place) for row in cells.values()]
    for kind, place in kinds:
        if kind not in _KINDS:
            raise place.error(f"the kind is {quoted(kind)}. Write one of {', '.join(_KINDS)}.")
        if kind != kinds[0][0]:
            raise place.error(
                f"the kind is {kind}, but {kinds[0][0]} on line {kinds[0][1].line}. "
                "Give a matrix one kind."
            )
    return kinds[0][0]


def _value(sheet: Sheet, row: Row) -> float:
    if math.isnan(value := sheet.number(row, "value")):
        raise row.place.error("the value is missing. Give it, or remove the whole matrix.")
    return value


def _check_whole(cells: _Cells, ages: list[int], about: str) -> None:
    for pair, row in cells.items():
        if outside := set(pair) - set(ages):
            raise row.place.error(
                f"{about} has age {runs(outside)}, but the fleet has ages {runs(ages)}. "
                "Give the matrix on those."
            )
    for a, b in ((a, b) for a in ages for b in ages if (a, b) not in cells):
        raise next(iter(cells.values())).place.error(
            f"{about} lacks age1 {a}, age2 {b}. Give both triangles, for ages {runs(ages)}."
        )


def _check_definite(cells: _Cells, values: list[float], kind: str, about: str) -> None:
    n = math.isqrt(len(values))
    matrix = np.reshape(values, (n, n))
    places = [cells[ages].place for ages in sorted(cells)]
    for i, variance in enumerate(matrix.diagonal()):
        if variance <= 0 or (kind == "cor" and abs(variance - 1) > _ROUNDING):
            remedy = "Write 1, or the kind cov." if kind == "cor" else "Give a variance above 0."
            raise places[i * n + i].error(f"{about} has {variance:g} on its diagonal. {remedy}")
    sd = np.sqrt(matrix.diagonal())
    with np.errstate(over="ignore"):
        correlation = (matrix / sd / sd[:, None]).clip(-2, 2)
    for i, j in np.argwhere(abs(correlation - correlation.T) > _ROUNDING)[:1]:
        raise places[i * n + j].error(
            f"{about} is not symmetric: line {places[j * n + i].line} has {matrix[j, i]:g}. "
            "Make the two equal."
        )
    if np.linalg.eigvalsh(correlation)[0] < 1e-12:
        raise places[0].error(
            f"{about} is not positive definite. Check its correlations, and give them with more "
            "digits if they were rounded."
        )
