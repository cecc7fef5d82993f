"""SPiCT's data file: catches and indices in one list, told apart by the fleet's number."""

from pathlib import Path

from assess.io.tables import delimited
from assess.io.tables.sheet import read_sheet
from assess.io.text import Reading, TextRecord, as_cell, whole_number

_COLUMNS = ("time_start", "time_end", "fleet", "obs")
_CATCH, _EFFORT = 1, 999


def is_spict(lines: list[str]) -> bool:
    found = delimited.find_header(lines, _COLUMNS[:1], delimited.DELIMITERS)
    return found is not None and set(_COLUMNS) <= set(delimited.split(lines[found[0]], found[1]))


def spict_tables(path: Path, reading: Reading) -> dict[str, Path]:
    """The catches and the indices as tables of their own, by key under [data]."""
    sheet = read_sheet(path, _COLUMNS, reading)
    start, end, fleet, obs = map(sheet.required, _COLUMNS)
    catches, indices = (
        [TextRecord(0, ["year", "catch"])],
        [TextRecord(0, ["index", "year", "value"])],
    )
    for row in sheet.rows:
        if row.cells[sheet.columns[0]].startswith("#"):
            continue
        number = whole_number(row.cells[fleet], row.place, "a fleet", _CATCH, _EFFORT)
        first, last, value = (sheet.number(row, column) for column in (start, end, obs))
        if number == _EFFORT:
            reading.assume(f"{path.name}: the effort, fleet {_EFFORT}, is not read.")
        elif number != _CATCH:
            cells = [f"fleet_{number}", as_cell((first + last) / 2), as_cell(value)]
            indices.append(TextRecord(row.place.line, cells))
        elif last - first == 1:
            catches.append(TextRecord(row.place.line, [as_cell(first), as_cell(value)]))
        else:
            raise row.place.error(
                f"this catch is from {first:g} to {last:g}. Give one row for each whole year, "
                "with any seasons' catches summed."
            )
    tables = {}
    for key, records in {"catch_total": catches, "surveys": indices}.items():
        if len(records) > 1:
            tables[key] = path.with_name(f"{path.name}[{key}]")
            reading.held[tables[key]] = records
    return tables
