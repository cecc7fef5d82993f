"""Tag releases and recaptures: tags.csv, or tag.dat as SAM's users keep it."""

import math
from pathlib import Path

import pandas as pd

from assess.errors import SettingError
from assess.io.raw import year_label
from assess.io.tables.sheet import Row, Sheet, read_sheet
from assess.io.text import Reading, counted, runs, whole_number
from assess.settings.data import DataSettings, RowsFile
from assess.stock import Stock

SAM_COLUMNS = {
    "release_year": "ReleaseY",
    "recapture_year": "RecaptureY",
    "year_class": "Yearclass",
    "scanned": "Nscan",
    "released": "R",
    "recaptured": "r",
    "type": "Type",
}
_YEARS = ("release_year", "recapture_year", "year_class")
_COUNTS = ("scanned", "released", "recaptured")
_MAX_TYPES = 100


def read_tags(
    path: Path, data: DataSettings, stock: Stock, reading: Reading
) -> pd.DataFrame | None:
    """The records in the file's order, within the chosen years; None if none is left."""
    labels = ("releasey", "yearclass", "release_year", "year_class")
    cased = {"R": "released", "r": "recaptured"}  # other headings are matched in any case
    sheet = read_sheet(path, labels, reading, ",".join(SAM_COLUMNS.values()), exact=cased)
    where = data.tags.where if isinstance(data.tags, RowsFile) else {}
    sheet = sheet.where(where)
    columns = {name: sheet.required(name, SAM_COLUMNS[name]) for name in (*_YEARS, *_COUNTS)}
    if not (kind := sheet.optional("type")):
        reading.assume(f"{path.name} has no column Type, so all tags are of one type.")
    first, last = data.first_year or 0, math.inf if data.last_year is None else data.last_year

    rows, outside, empty = [], 0, 0
    for row in sheet.rows:
        release, recapture, born = (year_label(row.cells[columns[c]], row.place) for c in _YEARS)
        if recapture < release:
            raise row.place.error(
                f"the recapture in {recapture} comes before the release in {release}. Correct it."
            )
        if release < first or recapture > last:
            outside += 1
        elif counts := _counts(sheet, row, [columns[name] for name in _COUNTS]):
            _check_within(stock, row, release, born)
            number = (
                whole_number(row.cells[kind], row.place, "a type", 1, _MAX_TYPES) if kind else 1
            )
            rows.append((release, recapture, born, *counts, number))
        else:
            empty += 1
    for n, why in [
        (outside, "released or recaptured outside the chosen years"),
        (empty, "with a missing count, or no fish released or scanned"),
    ]:
        if n:
            reading.assume(f"{path.name}: {counted(n, 'row')} left out, {why}.", "data.tags")
    if not rows and not outside:
        raise SettingError("data.tags", f"{path.name} has no usable row. Set this to false.")
    tags = pd.DataFrame(rows, columns=list(SAM_COLUMNS))
    if (tags["release_year"] - tags["year_class"] > stock.ages[-1]).any():
        reading.assume(f"{path.name}: fish tagged past age {stock.ages[-1]} count as that age.")
    if path.suffix.lower() == ".dat" and not where:
        reading.assume(
            f"Every row of {path.name} is used, although SAM scripts often select some.",
            "data.tags",
        )
    return tags if rows else None


def _counts(sheet: Sheet, row: Row, columns: list[str]) -> list[float] | None:
    """Scanned, released and recaptured; None where they say nothing of the stock."""
    counts = scanned, released, recaptured = [sheet.number(row, column) for column in columns]
    for name, count in zip(_COUNTS, counts, strict=True):
        if count < 0:
            raise row.place.error(f"the number {name} is {count:g}. Give 0 or more, or NA.")
    if any(map(math.isnan, counts)) or (min(scanned, released) < 1 and recaptured == 0):
        return None
    if min(scanned, released) < 1 or recaptured > released:
        raise row.place.error(
            f"{recaptured:g} cannot be recaptured of {released:g} released and {scanned:g} "
            "scanned. Correct the row; in SAM's columns R is released and r recaptured."
        )
    return counts


def _check_within(stock: Stock, row: Row, release: int, born: int) -> None:
    if release not in stock.years:
        key = "first_year" if release < stock.years[0] else "last_year"
        raise row.place.error(
            f"the release in {release} lies outside the stock's years, {runs(stock.years)}. "
            f"Remove the row, or leave all such rows out with data.{key} = "
            f"{stock.years[0] if key == 'first_year' else stock.years[-1]}."
        )
    if release - born < stock.ages[0]:
        raise row.place.error(
            f"year class {born} is of age {release - born} in {release}, but the stock's ages "
            f"start at {stock.ages[0]}. Correct or remove the row."
        )
