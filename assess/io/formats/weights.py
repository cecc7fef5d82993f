"""weights.csv: the weights of single observations."""

import math
from pathlib import Path

import pandas as pd

from assess.io.raw import RawData, age_label, year_label
from assess.io.tables.sheet import Row, read_sheet
from assess.io.text import MISSING, Reading, counted
from assess.stock import NO_AGE, Stock


def read_weights(path: Path, raw: RawData, stock: Stock, reading: Reading) -> pd.DataFrame | None:
    """Rows of fleet, year, age and weight, in that order; None if no weight is given."""
    sheet = read_sheet(path, ("fleet", "year", "age"), reading, "fleet,year,age,weight")
    if "fleet" not in sheet.columns:
        raise sheet.place.error(
            "there is no column fleet, which weights of observations need. Add it; or, if these "
            "are weights of fish, set data.observation_weights = false."
        )
    for column in ("fleet", "year", "age", "weight"):
        sheet.required(column)
    as_read, kept = raw.observations, stock.fleets

    lines: dict[tuple[str, int, int], int] = {}
    rows, left_out = [], 0
    for row in sheet.rows:
        if math.isnan(weight := sheet.number(row, "weight")):
            continue
        fleet, year = fleet_of(row, raw.fleet_names), year_label(row.cells["year"], row.place)
        ageless = row.cells["age"].lower() in MISSING
        age = NO_AGE if ageless else age_label(row.cells["age"], row.place, NO_AGE)
        if not _holds(as_read.get(fleet), year, age):
            raise row.place.error(
                f"{fleet} has no observation at age {age} in {year}. Correct or remove the row; "
                "an index without ages has age -1."
            )
        if weight <= 0:
            raise row.place.error(f"the weight is {weight:g}. Give one above 0, or NA for none.")
        if (first := lines.setdefault((fleet, year, age), row.place.line)) != row.place.line:
            raise row.place.error(f"line {first} weights the same observation. Remove one.")
        if _holds(kept.get(fleet), year, age):
            rows.append((fleet, year, age, weight))
        else:
            left_out += 1
    if left_out:
        reading.assume(f"{path.name}: {counted(left_out, 'weight')} left out with their data.")
    rows.sort(key=lambda row: (raw.fleet_names.index(row[0]), *row[1:]))
    return pd.DataFrame(rows, columns=["fleet", "year", "age", "weight"]) if rows else None


def fleet_of(row: Row, names: list[str]) -> str:
    """The fleet that a row gives by its name, or by its number in SAM's order."""
    fleet = row.name("fleet")
    numbered = {str(n): name for n, name in enumerate(names, start=1)}
    known = numbered | {name.casefold(): name for name in names}
    if fleet.casefold() not in known:
        choices = ", ".join(f"{n} ({name})" for n, name in numbered.items())
        raise row.place.error(f"there is no fleet {fleet}. Give the number or name of {choices}.")
    return known[fleet.casefold()]


def _holds(table: pd.DataFrame | None, year: int, age: int) -> bool:
    return table is not None and year in table.index and age in table.columns
