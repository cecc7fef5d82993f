"""Tables whose values are labelled by year, age and index."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from assess.io import sheet_names
from assess.io.raw import ANY_YEAR, RawSurvey, RawTable, age_label, labelled, year_label, year_range
from assess.io.tables.headings import CATCH_HEADINGS, as_label
from assess.io.tables.index_columns import holds_names, index_columns
from assess.io.tables.sheet import Row, Sheet, heading, read_sheet
from assess.io.text import MISSING, Reading, is_number, plain_name, runs
from assess.limits import check_cells, check_size
from assess.settings.data import TABLES, FileColumn
from assess.stock import NO_AGE

LABELS = ("year", "age")
_SE = ("se", "se_log")
_NAMING = ("index", "survey", "fleet")
_STOCK = ("stock", "fishstock", "stockkeylabel", "stock_id", "stockid")
_WIDEST_SEASON = 0.25  # of a year; an index whose times differ by more has no one timing
_LONGEST_GAP = 50  # years; a longer one is taken for a slip, such as 202 for 2020


def read_table(
    path: Path, name: str, choice: FileColumn, reading: Reading, stock: str | None = None
) -> RawTable:
    """The table `name`. Without a year or an age column, its values hold for all of them."""
    sheet = _chosen_rows(path, choice, stock, reading)
    year, age = sheet.optional("year"), sheet.optional("age")
    table = TABLES[name]
    usual: tuple[str, ...] = (table.column or name, name, "value", "data")
    # A lone column of lower bounds must not be taken for the upper ones too.
    twins = [t.column for t in TABLES.values() if t.files == table.files and t.column not in usual]
    labels = (*LABELS, *map(heading, choice.where), *filter(None, twins))
    if name == "catch_total" and not choice.column:
        usual = (_catch_column(sheet, usual, labels, reading), *usual)
    value = _value_column(sheet, choice.column, usual, labels)
    # Beside a longer series with years of its own, this one's last rows are blank.
    rows = [r for r in sheet.rows if not (year and _is_blank(r, year) and _is_blank(r, value))]
    return _table(sheet, rows or sheet.rows, year, age, value)


def _chosen_rows(path: Path, choice: FileColumn, stock: str | None, reading: Reading) -> Sheet:
    sheet = read_sheet(path, LABELS, reading).where(choice.where)
    if not (column := sheet.optional(*_STOCK)) or column in map(heading, choice.where):
        return sheet
    if stock is not None:
        return sheet.where({column: stock})
    names = list(dict.fromkeys(row.cells[column] for row in sheet.rows if row.cells[column]))
    if len(names) > 1 and holds_names(sheet, column):
        raise sheet.place.error(
            f"it holds {len(names)} stocks, such as {', '.join(names[:3])}. "
            f'Choose one, as with --set data.stock="{names[0]}".'
        )
    return sheet


def _catch_column(
    sheet: Sheet, usual: tuple[str, ...], labels: tuple[str, ...], reading: Reading
) -> str:
    """An ICES summary table may have an empty column of catches beside the landings."""
    present = [name for name in (*usual, *CATCH_HEADINGS, "total") if name in sheet.columns]
    others = [sheet.titles.get(name, name) for name in sheet.columns if name not in labels]
    if not present and len(others) > 1:
        # JABBA's users keep fleets side by side, but also rival estimates of the whole catch.
        raise sheet.place.error(
            f"no column is headed Catch or Total. If {', '.join(others)} are parts of the catch, "
            "such as fleets, add a column Total with their sum. If one of them is the whole catch, "
            f'choose it with data.catch_total = {{ file = "{sheet.place.path.name}", '
            'column = "..." }.'
        )
    filled = [name for name in present if not all(_is_blank(row, name) for row in sheet.rows)]
    if filled[:1] == ["landings"]:
        tell = reading.warn if "discards" in sheet.columns else reading.assume
        tell(f"{sheet.place.path.name}: the catch is the landings, without any discards.")
    return next(iter(filled), usual[0])


def _is_blank(row: Row, column: str) -> bool:
    return row.cells[column].lower() in MISSING


def read_surveys(
    path: Path,
    choice: FileColumn,
    with_se: bool,
    reading: Reading,
    stock: str | None = None,
    named: Collection[str] = (),
) -> list[RawSurvey]:
    """The indices in order of first appearance; one without a name takes the file's.

    A column whose title is among those `named` is an index, whatever its heading suggests.
    """
    sheet = _chosen_rows(path, choice, stock, reading)
    se = sheet.optional(*_SE) if with_se else None
    year, age, timing = sheet.required("year"), sheet.optional("age"), sheet.optional("timing")
    column = choice.column and heading(choice.column)
    naming = [name for name in _NAMING if name in sheet.columns and name != column]
    by = sheet.optional(*(name for name in naming if holds_names(sheet, name)))
    labels = (*LABELS, "timing", by or "", *_SE, *map(heading, choice.where))
    stem = plain_name(sheet_names.stem(path))
    has_catch = bool(set(CATCH_HEADINGS) & set(sheet.columns))
    series: dict[str, str | None] = {}
    if not (by or age or column or {"value", "data"} & set(sheet.columns)):
        series = index_columns(sheet, labels, named, reading)
        if has_catch and not series:
            return []
    if len(series) > 1 and (shared := se or timing):
        raise sheet.place.error(
            f"the column {shared} could belong to any of {', '.join(series)}. "
            f"Give one value a row, under the header year,index,value,{shared}."
        )
    if series:
        titles = {c: plain_name(sheet.titles[c]) for c in series}
        is_alone = len(series) == 1 and not has_catch and not set(titles.values()) & set(named)
        groups = [(stem if is_alone else titles[c], sheet.rows, sheet.required(c)) for c in series]
    else:
        usual = ("value", "data", *(name for name in naming[:1] if name != by))
        value = _value_column(sheet, column, usual, labels)
        by_name = _by_name(sheet, by) if by else {stem: sheet.rows}
        groups = [(name, rows, value) for name, rows in by_name.items()]
    check_size(1, 1, len(groups), sheet.place)
    if sheet.was_wide and "effort" in sheet.columns:
        reading.warn(f"{path.name}: the values are not divided by the column effort. Check them.")

    surveys, n_cells = [], 0
    for name, rows, value in groups:
        clock = sheet.required(series.get(value) or year)
        rows, season = _in_whole_years(sheet, rows, clock, value, name, reading)
        if sheet.was_wide or len(series) > 1 or has_catch or column:
            rows = _without_margins(sheet, rows, value, [year, age] if age else [year])
        ages = [row.cells[age].lower() for row in rows] if age else []
        has_ages = any(cell not in MISSING and cell != str(NO_AGE) for cell in ages)
        table = _table(sheet, rows, year, age if has_ages else None, value)
        check_cells(n_cells := n_cells + table.values.size, sheet.place)
        when = _timing(sheet, rows, timing) if timing else None
        if when is None and (when := season) is not None:
            reading.assume(
                f"{name} is taken {when:g} of the way through the year, as the fractions in the "
                f"column {sheet.titles.get(clock, clock)} of {path.name} say.",
                "data.indices.NAME.timing",
            )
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


def _in_whole_years(
    sheet: Sheet, rows: list[Row], clock: str, value: str, name: str, reading: Reading
) -> tuple[list[Row], float | None]:
    """The rows by the years of `clock`, and its mean fraction: 2001.75 is October 2001."""
    rows = [r for r in rows if not (_is_blank(r, clock) and _is_blank(r, value))] or rows
    times = replace(sheet, rows=rows).rough_numbers(clock)
    fractions = np.round(times % 1, 9)
    if clock == "year" and not (fractions > 0).any():
        return rows, None
    dated: dict[tuple[str, str | None], Row] = {}
    for row, time in zip(rows, times, strict=True):
        if not math.isfinite(time):
            raise row.place.error(f"{name} has no time here. Give one, such as 2001.75.")
        year = str(int(time)) if time >= 1 else row.cells["year"]
        if first := dated.get(label := (year, row.cells.get("age"))):
            raise row.place.error(
                f"{name} also has a value for {year} on line {first.place.line}. Give each "
                "season's values as an index of their own."
            )
        dated[label] = replace(row, cells=row.cells | {"year": year})
    if np.ptp(fractions) > _WIDEST_SEASON:
        reading.warn(
            f"{name} is taken between {fractions.min():g} and {fractions.max():g} of the way "
            "through the year, but the mean of those times stands for all."
        )
    return list(dated.values()), round(float(fractions.mean()), 6) or None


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
        if year and re.fullmatch(r"[12]\d{3}\.\d*[1-9]\d*", _label(sheet, row, year)):
            raise row.place.error(
                f"{row.cells[year]} is a time within a year, which only an index may have. "
                "Give one row for each whole year, with any seasons' catches summed."
            )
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
    return cell if is_number(cell) and cell.endswith(".0") else f"{sheet.number(row, column):.10g}"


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
