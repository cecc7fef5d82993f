"""Tidy CSV files: one value a row, labelled by year, age and index."""

import math
from itertools import pairwise
from pathlib import Path

import numpy as np

from assess.io.raw import ANY_YEAR, RawSurvey, RawTable, age_label, labelled, year_label, year_range
from assess.io.sheet import Row, Sheet, heading, read_sheet
from assess.io.text import MISSING, Reading, is_number, plain_name, runs
from assess.settings.data import TABLES, FileColumn
from assess.stock import NO_AGE

LABELS = ("year", "age")
_SE = ("se", "se_log")
_LONGEST_GAP = 50  # years; a longer one is taken for a slip, such as 202 for 2020


def read_table(path: Path, name: str, choice: FileColumn, reading: Reading) -> RawTable:
    """The table `name`. Without a year or an age column, its values hold for all of them."""
    sheet = read_sheet(path, LABELS, reading).where(choice.where)
    year, age = sheet.optional("year"), sheet.optional("age")
    table = TABLES[name]
    usual = (table.column or name, name, "value")
    # A lone column of lower bounds must not be taken for the upper ones too.
    twins = [t.column for t in TABLES.values() if t.files == table.files and t.column not in usual]
    labels = (*LABELS, *map(heading, choice.where), *filter(None, twins))
    value = _value_column(sheet, choice.column, usual, labels)
    return _table(sheet, sheet.rows, year, age, value)


def read_surveys(
    path: Path, choice: FileColumn, with_se: bool, reading: Reading
) -> list[RawSurvey]:
    """The indices in order of first appearance; one without a name takes the file's."""
    sheet, column = read_sheet(path, LABELS, reading).where(choice.where), choice.column
    se = sheet.optional(*_SE) if with_se else None
    year, age, timing = sheet.required("year"), sheet.optional("age"), sheet.optional("timing")
    # Some files name their column of values "index".
    index_is_value = "value" not in sheet.columns and column in (None, "index")
    if index_is_value and any(is_number(row.cells.get("index", "")) for row in sheet.rows):
        column = "index"
    by = sheet.optional(*(name for name in ("index", "survey", "fleet") if name != column))
    labels = (*LABELS, "timing", by or "", *_SE, *map(heading, choice.where))
    value = _value_column(sheet, column, ("value",), labels)

    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        name = row.name(by) if by else plain_name(path.stem)
        if spellings.setdefault(name.casefold(), name) != name:
            raise row.place.error(
                f"{name} and {spellings[name.casefold()]} differ only in case. "
                "Spell one index in one way."
            )
        groups.setdefault(name, []).append(row)
    surveys = []
    for name, rows in groups.items():
        ages = [row.cells[age].lower() for row in rows] if age else []
        has_ages = any(cell not in MISSING and cell != str(NO_AGE) for cell in ages)
        table = _table(sheet, rows, year, age if has_ages else None, value)
        when = _timing(sheet, rows, timing) if timing else None
        if when is None:
            reading.assume(
                f"{name} is taken at the start of the year, unless it measures spawners; a timing "
                f"column in {path.name} changes that."
            )
        errors = _table(sheet, rows, year, None, se) if se and not has_ages else None
        if se and has_ages:
            reading.assume(f"{name} has ages, so its column {se} is not used.")
        plus = any(a.endswith("+") for a in ages)
        surveys.append(RawSurvey(name, table, when or 0.0, plus, errors))
    return surveys


def _value_column(
    sheet: Sheet, chosen: str | None, usual: tuple[str, ...], labels: tuple[str, ...]
) -> str:
    if chosen:
        return sheet.required(chosen)
    if found := sheet.optional(*usual):
        return found
    others = [name for name in sheet.columns if name not in labels]
    if len(others) <= 1:
        return sheet.required(*others or usual)
    if sum(any(map(str.isdigit, name)) for name in others) > 1:
        raise sheet.place.error(
            "the table seems to have a column for each age or year. "
            "Give one value a row, under the header year,age,value."
        )
    raise sheet.place.error(
        f"any of the columns {', '.join(others)} could hold the values. Name one {usual[0]}, "
        f'or choose it under [data] with {{ file = "{sheet.place.path.name}", column = "..." }}.'
    )


def _table(
    sheet: Sheet, rows: list[Row], year: str | None, age: str | None, value: str
) -> RawTable:
    cells: dict[tuple[int, int], Row] = {}
    for row in rows:
        label = (
            year_label(_label(sheet, row, year), row.place) if year else ANY_YEAR,
            age_label(_label(sheet, row, age), row.place) if age else NO_AGE,
        )
        if cells.setdefault(label, row) is not row:
            named = ", ".join(f"{column} {row.cells[column]}" for column in (year, age) if column)
            hint = "" if year and age else f", or add a column named {'age' if year else 'year'}"
            differ = [c for c in sheet.columns if row.cells[c] != cells[label].cells[c]]
            if kind := next((c for c in differ if row.cells[c][:1].isalpha() and c != value), None):
                hint = f', or choose rows with where = {{ {kind} = "{row.cells[kind]}" }}'
            raise row.place.error(
                f"{named} is also on line {cells[label].place.line}. Remove one of the two{hint}."
            )
    years, ages = ({label[i] for label in cells} for i in (0, 1))
    for before, after in pairwise(sorted(years)):
        if after - before > _LONGEST_GAP:
            stray = before if 2 * sum(y <= before for y in years) < len(years) else after
            row = next(row for (y, _), row in cells.items() if y == stray)
            raise row.place.error(
                f"the years jump from {before} to {after}. Correct {stray}, or add rows of NA."
            )
    all_years = year_range(min(years), max(years), sheet.place)
    all_ages = range(min(ages), max(ages) + 1)
    values = np.full((len(all_years), len(all_ages)), np.nan)
    lines = np.zeros(values.shape, int)
    for (y, a), row in cells.items():
        if age and row.cells[age].endswith("+") and a != all_ages[-1]:
            raise row.place.error(
                f"age {a}+ is a plus group, but the ages run over {runs(all_ages)}. "
                "Use the same plus group in every year."
            )
        at = y - all_years[0], a - all_ages[0]
        values[at], lines[at] = sheet.number(row, value), row.place.line
    return RawTable(
        sheet.place, labelled(values, all_years, all_ages), labelled(lines, all_years, all_ages)
    )


def _label(sheet: Sheet, row: Row, column: str) -> str:
    """A year or an age, which a spreadsheet may have formatted like any other number."""
    cell = row.cells[column]
    if cell.isdigit() or not is_number("".join(cell.replace(",", "").split())):
        return cell
    return cell if is_number(cell) and cell.endswith(".0") else f"{sheet.number(row, column):g}"


def _timing(sheet: Sheet, rows: list[Row], column: str) -> float | None:
    first = None
    for row in rows:
        if math.isnan(timing := sheet.number(row, column)):
            continue
        if not 0 <= timing <= 1:
            raise row.place.error(f"the timing is {timing:g}. Give a share of the year, 0 to 1.")
        if first is not None and timing != first:
            raise row.place.error(
                f"the timing changes from {first:g} to {timing:g}. Give each index one timing."
            )
        first = timing
    return first
