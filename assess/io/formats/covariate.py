"""An environmental covariate: a value and its standard error by year."""

import math
from pathlib import Path

import pandas as pd

from assess.io.raw import year_label
from assess.io.tables.sheet import read_sheet
from assess.io.text import Reading

_ERRORS = ("se", "sd", "sigma")


def read_covariate(path: Path, reading: Reading) -> pd.DataFrame:
    """The value's column may have any name. That of its error is, or ends in, se, sd or sigma."""
    sheet = read_sheet(path, ("year",), reading, "year,value,se")
    year = sheet.required("year")
    others = [name for name in sheet.columns if name != year]
    errors = [name for name in others if name.rpartition("_")[2] in _ERRORS]
    if len(others) != 2 or len(errors) != 1:
        raise sheet.place.error("give three columns: year, value and se, its standard error.")
    se, value = map(sheet.required, (*errors, *set(others) - set(errors)))
    rows: dict[int, tuple[float, float]] = {}
    for row in sheet.rows:
        if (when := year_label(row.cells[year], row.place)) in rows:
            raise row.place.error(f"year {when} stands twice. Remove one of the two.")
        rows[when] = found, error = sheet.number(row, value), sheet.number(row, se)
        if not (math.isnan(found) or error > 0):
            raise row.place.error("the standard error must be above 0. If it is exact, give 0.01.")
    table = pd.DataFrame(
        [(k, *v) for k, v in sorted(rows.items())], columns=["year", "value", "se"]
    )
    return table.dropna().reset_index(drop=True)
