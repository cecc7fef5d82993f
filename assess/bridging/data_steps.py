"""The data on the way from OLD's to NEW's, one kind of change at a time."""

from collections.abc import Collection, Iterator

import pandas as pd

from assess.bridging.changes import Series, Tables, changed_cells, series_of, table_and_fleet
from assess.settings.data import RECORDS, TABLES

_REVISED, _CATCH, _TAGS, _BIOLOGY = "Revised data", "New catch", "New tags", "New biology"


def data_steps(
    old: Tables, new: Tables, old_surveys: Collection[str], new_surveys: Collection[str]
) -> Iterator[tuple[str, Tables]]:
    """Each step's name and tables. One that changes nothing is left out. The last has NEW's."""
    before, after = series_of(old), series_of(new)
    surveys = {name: f"Without {name}" for name in old_surveys}
    for name in new_surveys:
        surveys[name] = f"New year of {name}" if name in surveys else f"New survey {name}"
    steps: dict[str, dict[tuple[str, str], pd.DataFrame | None]] = {
        name: {} for name in (_REVISED, _CATCH, *surveys.values(), _TAGS, _BIOLOGY)
    }
    for key in before | after:
        if key in before and key in after:
            steps[_REVISED][key] = _revised(before[key], after[key])
        steps[surveys.get(key[1]) or _step_of(*key)][key] = after.get(key)
    now = dict(before)
    for name, replaced in steps.items():
        differs = any(any(changed_cells(k, now.get(k), rows)) for k, rows in replaced.items())
        now = {key: rows for key, rows in (now | replaced).items() if rows is not None}
        if differs:
            yield name, _tables(now, after)


def _step_of(name: str, fleet: str) -> str:
    table = table_and_fleet(name, fleet)[0]
    if table in RECORDS or _covers_stock(name):
        return _BIOLOGY
    return _TAGS if table == "tags" else _CATCH


def _covers_stock(name: str) -> bool:
    table = TABLES.get(name)
    return table is not None and table.covers == "stock"


def _years(rows: pd.DataFrame) -> pd.Series | None:
    return rows.get("year", rows.get("recapture_year"))


def _revised(old: pd.DataFrame, new: pd.DataFrame) -> pd.DataFrame:
    """NEW's values in the years that OLD had. Years that NEW lacks at the end stay for now."""
    old_years, new_years = _years(old), _years(new)
    if old_years is None or new_years is None:
        return new
    kept = new[new_years <= old_years.max()]
    if kept.empty:
        return old
    return pd.concat([kept, old[old_years > new_years.max()]])


def _tables(now: Series, new: Series) -> Tables:
    """Until the biology's own step, its last year stands in for those that the fleets add."""
    is_biology = {key: _covers_stock(table_and_fleet(*key)[0]) for key in now}
    last = max(
        rows["year"].max() for key, rows in now.items() if "year" in rows and not is_biology[key]
    )
    parts: dict[str, list[pd.DataFrame]] = {}
    for key, rows in now.items():
        parts.setdefault(key[0], []).append(rows)
        if is_biology[key] and key in new:
            end, needed = rows["year"].max(), min(last, new[key]["year"].max())
            final = rows[rows["year"] == end]
            parts[key[0]] += [final.assign(year=year) for year in range(end + 1, needed + 1)]
    return {name: pd.concat(rows, ignore_index=True) for name, rows in parts.items()}
