"""Fecundity measurements, which are lists of records and not tables by year and age."""

import math
from pathlib import Path

import pandas as pd

from assess.errors import SettingError
from assess.io.raw import year_label
from assess.io.tables.sheet import Row, Sheet, read_sheet
from assess.io.text import Reading, runs
from assess.settings.data import DataSettings


def read_samples(path: Path, reading: Reading) -> pd.DataFrame:
    """One row for each fish: its weight and potential fecundity."""
    sheet = read_sheet(path, ("weight", "fecundity"), reading, "weight,fecundity")
    columns = [sheet.required("weight"), sheet.required("fecundity")]
    rows = [[_positive(sheet, row, column) for column in columns] for row in sheet.rows]
    return pd.DataFrame(rows, columns=["weight", "fecundity"])


def read_realised(path: Path, data: DataSettings, reading: Reading) -> pd.DataFrame:
    """Rows of year, value and the sd of its logarithm, within the chosen years."""
    sheet = read_sheet(path, ("year",), reading, "year,value,sd")
    year = sheet.required("year")
    columns = [sheet.required("value", "fecundity"), sheet.required("sd", "sd_log")]
    lines: dict[int, int] = {}
    rows = []
    for row in sheet.rows:
        when = year_label(row.cells[year], row.place)
        if (first := lines.setdefault(when, row.place.line)) != row.place.line:
            raise row.place.error(f"year {when} is also on line {first}. Remove one of the two.")
        rows.append((when, *(_positive(sheet, row, column) for column in columns)))
    frame = pd.DataFrame(sorted(rows), columns=["year", "value", "sd"])
    last = math.inf if data.last_year is None else data.last_year
    kept = frame["year"].between(data.first_year or 0, last)
    if not kept.any():
        raise SettingError(
            "data.realised_fecundity",
            f"{path.name} has {runs(frame['year'])}, outside the chosen years. "
            "Choose more years, or set this to false.",
        )
    if not kept.all():
        reading.assume(f"{path.name}: the model does not use years {runs(frame['year'][~kept])}.")
    return frame[kept].reset_index(drop=True)


def _positive(sheet: Sheet, row: Row, column: str) -> float:
    value = sheet.number(row, column)
    if math.isnan(value):
        raise row.place.error(f"the {column} is missing. Give it, or remove the row.")
    if value <= 0:
        raise row.place.error(f"the {column} is {value:g}. Give a number above 0.")
    return value
