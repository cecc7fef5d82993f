"""Tables whose values are labelled by year, age and index."""

import math
import re
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from assess.io import sheet_names
from assess.io.headings import as_label
from assess.io.raw import ANY_YEAR, RawSurvey, RawTable, age_label, labelled, year_label, year_range
from assess.io.sheet import Row, Sheet, heading, read_sheet
from assess.io.text import MISSING, Reading, is_number, plain_name, runs
from assess.limits import check_cells, check_size
from assess.settings.data import TABLES, FileColumn
from assess.stock import NO_AGE

LABELS = ("year", "age")
_SE = ("se", "se_log")
_NOT_AN_INDEX = re.compile(
    r"(.*_)?(se|sd|cv|var|variance|std|stdev|err|error|ci|low|lower|lo|high|hi|upper|lcl|ucl|lwr|upr"
    r"|n|effort|catch|catches|landings|discards|tac|total|month|quarter|season)(_.*|\d*)"
)
_LONGEST_GAP = 50  # years; a longer one is taken for a slip, such as 202 for 2020


def read_table(path: Path, name: str, choice: FileColumn, reading: Reading) -> RawTable:
    """The table `name`. Without a year or an age column, its values hold for all of them."""
    sheet = read_sheet(path, LABELS, reading).where(choice.where)
    year, age = sheet.optional("year"), sheet.optional("age")
    table = TABLES[name]
    usual = (table.column or name, name, "value", "data")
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
    stem = plain_name(sheet_names.stem(path))
    if not (by or age or choice.column) and (series := _series_columns(sheet, labels, se)):
        groups = [(plain_name(sheet.titles[c]), sheet.rows, sheet.required(c)) for c in series]
        if len(series) > 1:
            reading.assume(f"{path.name}: each of {', '.join(series)} is taken as an index.")
    else:
        value = _value_column(sheet, column, ("value", "data"), labels)
        named = _by_name(sheet, by) if by else {stem: sheet.rows}
        groups, series = [(name, rows, value) for name, rows in named.items()], []
    check_size(1, 1, len(groups), sheet.place)
    if sheet.was_wide and "effort" in sheet.columns:
        reading.warn(f"{path.name}: the values are not divided by the column effort. Check them.")

    surveys, n_cells = [], 0
    for name, rows, value in groups:
        if sheet.was_wide or series:
            rows = _without_margins(sheet, rows, value, [year, age] if age else [year])
        ages = [row.cells[age].lower() for row in rows] if age else []
        has_ages = any(cell not in MISSING and cell != str(NO_AGE) for cell in ages)
        table = _table(sheet, rows, year, age if has_ages else None, value)
        check_cells(n_cells := n_cells + table.values.size, sheet.place)
        when = _timing(sheet, rows, timing) if timing else None
        if when is None:
            reading.assume(
                f"{name} is taken at the start of the year, unless it measures spawners; a timing "
                f"column in {path.name} changes that."
            )
        errors = _table(sheet, rows, year, None, se) if se and not has_ages else None
        if se and has_ages:
            reading.assume(f"{name} has ages, so its column {se} is not used.")
        plus = any(a.endswith(("+", "plus")) for a in ages)
        surveys.append(RawSurvey(name, table, when or 0.0, plus, errors))
    return surveys


def _by_name(sheet: Sheet, column: str) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    spellings: dict[str, str] = {}
    for row in sheet.rows:
        name = row.name(column)
        if spellings.setdefault(name.casefold(), name) != name:
            raise row.place.error(
                f"{name} and {spellings[name.casefold()]} differ only in case. "
                "Spell one index in one way."
            )
        groups.setdefault(name, []).append(row)
    return groups


def _series_columns(sheet: Sheet, labels: tuple[str, ...], se: str | None) -> list[str]:
    """The indices, where each has a column, or where one stands beside the catch."""
    others = [name for name in sheet.columns if name not in labels]
    series = [
        name
        for name in others
        if not _NOT_AN_INDEX.fullmatch(name)
        # A flag, or a constant, is no index.
        and len({r.cells[name] for r in sheet.rows if r.cells[name][:1].isdigit()} - {"0", "1"}) > 1
    ]
    if "index" in series:  # the others then say something about it
        series = [name for name in series if re.fullmatch(r"index_?\d*", name)]
    if "value" in others or "data" in others or (len(series) == 1 and "catch" not in others):
        return []
    if len(series) > 1 and (shared := se or ("timing" in sheet.columns and "timing")):
        raise sheet.place.error(
            f"the column {shared} could belong to any of {', '.join(series)}. "
            f"Give one value a row, under the header year,index,value,{shared}."
        )
    return series


def _without_margins(sheet: Sheet, rows: list[Row], value: str, axes: list[str]) -> list[Row]:
    """An index that shares a table with longer ones is blank beyond its own years and ages."""
    if not (seen := [row for row in rows if row.cells[value].lower() not in MISSING]):
        return rows
    for axis in axes:
        read = year_label if axis == "year" else partial(age_label, lowest=NO_AGE)
        own = [read(_label(sheet, row, axis), row.place) for row in seen]
        span = range(min(own), max(own) + 1)
        rows = [row for row in rows if read(_label(sheet, row, axis), row.place) in span]
    return rows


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
            f"the columns {', '.join(others[:3])} ... are not known as ages or years. "
            "Head each with its age or year alone, such as 1, 2, 3+."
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
        if age and _label(sheet, row, age).endswith("+") and a != all_ages[-1]:
            raise row.place.error(
                f"age {a}+ is a plus group, but the ages run over {runs(all_ages)}. "
                "Use the same plus group in every year."
            )
        at = y - all_years[0], a - all_ages[0]
        values[at], lines[at] = sheet.number(row, value), row.at(value).line
    return RawTable(
        sheet.place, labelled(values, all_years, all_ages), labelled(lines, all_years, all_ages)
    )


def _label(sheet: Sheet, row: Row, column: str) -> str:
    """A year or an age, which a spreadsheet may have formatted like any other number."""
    cell = row.cells[column]
    if (cell[:1].isalpha() or cell.endswith("plus")) and (label := as_label(cell)):
        return label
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
