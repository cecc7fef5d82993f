"""Every input in which two assessments differ."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from assess.io.text import runs
from assess.rounding import number
from assess.settings.data import FLEET_TABLES
from assess.source.model_file import ModelFile
from assess.stock import CATCH_FLEET

Tables = Mapping[str, pd.DataFrame]
"""With one value a row, as `tidy_tables` gives them."""
Series = dict[tuple[str, str], pd.DataFrame]
"""The rows of each table and fleet. The fleet is "" in a table that has no column for it."""

COLUMNS = ["table", "fleet", "year", "age", "old", "new", "kind"]

_KINDS = "revised", "setting", "removed", "added"
_FLEET_COLUMNS = "index", "fleet"
_LABELS = "year", "age", "kind", "age1", "age2", "release_year", "recapture_year", "year_class"
_SAME_IN_ALL_ROWS = "timing", "month", "first_age", "last_age", "unit", "composition_unit"
_NO_INPUTS = {"format_version", "name", "source", "data", "runs"}
"""What [data] does shows in the tables."""
_ROUNDING = 1e-9
_OF_A_FLEET = re.compile(rf"({CATCH_FLEET}_\d+)_({'|'.join(FLEET_TABLES)})")


def changes(
    old: Tables, new: Tables, old_settings: ModelFile, new_settings: ModelFile
) -> pd.DataFrame:
    """Revisions come first, the largest in proportion at the top."""
    before, after = series_of(old), series_of(new)
    rows = [
        row for key in before | after for row in changed_cells(key, before.get(key), after.get(key))
    ]
    rows += changed_settings(old_settings, new_settings)
    rows.sort(key=lambda row: (_KINDS.index(row[-1]), -_size(*row[-3:-1])))
    table = pd.DataFrame(rows, columns=COLUMNS, dtype=object)
    return table.astype({"year": "Float64", "age": "Float64"}).astype(
        {"year": "Int64", "age": "Int64"}
    )


def series_of(tables: Tables) -> Series:
    series: Series = {}
    for name, table in tables.items():
        if column := next((c for c in _FLEET_COLUMNS if c in table), None):
            series |= {(name, str(f)): rows for f, rows in table.groupby(column, sort=False)}
        else:
            series[name, ""] = table
    return series


def table_and_fleet(name: str, fleet: str) -> tuple[str, str]:
    """The key under [data], and the fleet even where only the table's name tells it."""
    if match := _OF_A_FLEET.fullmatch(name):
        return match[2], match[1]
    return name, CATCH_FLEET if name in ("catch_at_age", "catch_total") else fleet


def changed_cells(
    key: tuple[str, str], old: pd.DataFrame | None, new: pd.DataFrame | None
) -> Iterator[tuple[Any, ...]]:
    """Rows of `COLUMNS`. An empty cell counts as one that is not there."""
    table, fleet = table_and_fleet(*key)
    before, after = _cells(old), _cells(new)
    for place in before | after:
        was, now = before.get(place), after.get(place)
        if was is None or now is None:
            kind = "added" if was is None else "removed"
        elif was == now or 0 < _size(was, now) < _ROUNDING:
            continue
        else:
            kind = "revised"
        column, at = place[0], dict(place[1])
        name = table if column in (table, "value", "catch_at_age") else f"{table}.{column}"
        of = f"{fleet} discards" if at.get("kind") == "discards" else fleet
        year, age = at.get("year", at.get("recapture_year")), at.get("age", at.get("age1"))
        yield name, of, year, age, was, now, kind


def changed_settings(old: ModelFile, new: ModelFile) -> Iterator[tuple[Any, ...]]:
    before, after = (
        dict(_flat(one.model_dump(mode="json", exclude=_NO_INPUTS, exclude_none=True)))
        for one in (old, new)
    )
    if old.model != new.model:  # every key of the two families' tables would be listed
        tables = f"{old.family.table}.", f"{new.family.table}."
        before, after = (
            {key: value for key, value in one.items() if not key.startswith(tables)}
            for one in (before, after)
        )
    for key in before | after:
        if before.get(key) != after.get(key):
            yield key, "", None, None, before.get(key), after.get(key), "setting"


def in_words(found: pd.DataFrame) -> list[str]:
    """A phrase for each setting, and for each table and fleet's changes of one kind."""
    phrases, groups = [], found.groupby(["table", "fleet", "kind"], sort=False)
    for (table, fleet, kind), rows in groups:
        whole = table.partition(".")[0]
        if (
            kind in ("added", "removed")
            and whole != table
            and (whole, fleet, kind) in groups.groups
        ):
            continue  # such as the standard errors that come with an index's new year
        old, new = rows["old"].iloc[0], rows["new"].iloc[0]
        name = f"{table} of {fleet}" if fleet not in ("", CATCH_FLEET) else table
        years = rows["year"].dropna().unique()
        when = f" in {runs(sorted(years))}" if len(years) else ""
        if kind == "setting":
            phrases.append(f"{name} from {shown(old)} to {shown(new)}")
        elif kind == "revised" and len(rows[["old", "new"]].drop_duplicates()) == 1:
            phrases.append(f"{name} from {shown(old)} to {shown(new)}{when}")
        else:
            phrases.append(f"{name} {kind}{when}")
    return phrases


def shown(value: Any) -> str:
    if pd.isna(value):
        return "none"
    if isinstance(value, float):
        return f"{value:g}" if abs(value) < 1e3 else number(value)
    return str(value)


def _cells(rows: pd.DataFrame | None) -> dict[tuple[str, tuple[Any, ...], int], Any]:
    """By column, labels, and which of the rows with those labels it is."""
    if rows is None:
        return {}
    labels = [column for column in _LABELS if column in rows]
    places, counts = [], dict[tuple[Any, ...], int]()
    for values in rows[labels].to_numpy(object):
        at = tuple(pair for pair in zip(labels, values, strict=True) if not pd.isna(pair[1]))
        counts[at] = counts.get(at, 0) + 1
        places.append((at, counts[at]))
    cells = {}
    for column in rows.columns.drop([*labels, *_FLEET_COLUMNS], errors="ignore"):
        for (at, count), value in zip(places, rows[column].tolist(), strict=True):
            if column in _SAME_IN_ALL_ROWS:
                at, count = tuple(pair for pair in at if pair[0] == "kind"), 1
            if not pd.isna(value):
                cells[column, at, count] = value
    return cells


def _flat(table: dict[str, Any], under: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _flat(value, f"{under}{key}.")
        elif isinstance(value, list | bool):
            if value != []:
                yield f"{under}{key}", json.dumps(value)
        else:
            yield f"{under}{key}", value


def _size(old: Any, new: Any) -> float:
    """The difference as a share of the larger, or 0 if either is no number."""
    if not (isinstance(old, int | float) and isinstance(new, int | float)) or old == new:
        return 0.0
    return float(np.nan_to_num(abs(new - old) / max(abs(old), abs(new)), nan=1.0))
