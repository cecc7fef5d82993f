"""DLMtool's input file, in the layouts of versions 1.34 to 5.4.5: a quantity on each row."""

import csv
import math
import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.io import sheet_names
from assess.io.layers import Layer
from assess.io.raw import labelled, span, year_label, year_range
from assess.io.tables import workbook
from assess.io.tables.sheet import Row, Sheet
from assess.io.text import MISSING, Place, Reading, counted, did_you_mean, plain_name
from assess.limits import MAX_YEARS
from assess.settings.data import DataSettings
from assess.stock import NO_AGE, Stock, Survey

_INPUTS = {
    "Duration t": "t",
    "Average catch over time t": "AvC",
    "Depletion over time t": "Dt",
    "M": "M",
    "FMSY/M": "FMSY_M",
    "BMSY/B0": "BMSY_B0",
    "Age at 50% maturity": "a50",
    "Length at 50% maturity": "L50",
    "Length at first capture": "LFC",
    "Length at full selection": "LFS",
    "Current stock depletion": "Dep",
    "Current stock abundance": "Abun",
    "Von Bertalanffy K parameter": "k",
    "Von Bertalanffy Linf parameter": "Linf",
    "Von Bertalanffy t0 parameter": "t0",
    "Length-weight parameter a": "wla",
    "Length-weight parameter b": "wlb",
    "Steepness": "h",
    "Maximum age": "max_age",
    "MPrec": "last_advice",
    "Previous TAC": "last_advice",
}
_UNDRAWN = ("t", "AvC", "a50", "L50", "wla", "wlb", "max_age", "last_advice")
_KEYS = {
    **_INPUTS,
    **{
        f"CV {label.replace('Von Bertalanffy', 'von B.')}": f"cv.{key}"
        for label, key in _INPUTS.items()
        if key not in _UNDRAWN
    },
    "CV Catch": "cv.catch",
    "CV Abundance index": "cv.index",
}
_SERIES = ("Year", "Catch", "Abundance index")
_READ = {label.casefold(): label for label in (*_KEYS, *_SERIES, "Name", "Units")}
# Rows of the format that no method reads.
_PASSED_OVER = re.compile(
    r"cv .*|vuln.*|ca[al]|caa_bins|cal[ _].*|b?msy|lhyear|last historical year|sigma.*|nareas"
    r"|reference ofl.*|\w+ reference|common name|species|region|previous tae|mpeff"
    r"|length at 95% maturity|effort|current spawning abundance|mean length.*|modal length.*"
)
_MOST_ROWS = 3 * MAX_YEARS
_NO_AGES = range(NO_AGE, NO_AGE + 1)


class _Line(NamedTuple):
    place: Place
    label: str
    cells: list[str]

    @property
    def is_empty(self) -> bool:
        return all(cell.lower() in MISSING for cell in self.cells)


def refuse_data_keys(data: DataSettings) -> None:
    for key in sorted(data.model_fields_set - {"folder"})[:1]:
        raise SettingError(f"data.{key}", "a DLMtool file has no use for it. See [limited].")


def read_dlmtool(path: Path, reading: Reading) -> tuple[Stock, Layer]:
    """The series, and the other quantities as keys of [limited]."""
    lines, delimiter = _lines(path, reading)
    found = _labelled(lines, reading)
    for label in _SERIES[:2]:
        if label not in found and sheet_names.is_workbook(path):
            raise Place(path).error(f"the row {label} of this DLMtool workbook is empty. Fill it.")
        if label not in found:
            raise Place(path).error(
                f"no header has the columns year and catch, and no row starts with {label} and has "
                "values, as in a DLMtool file. Head the years and the total catches so, or give a "
                "folder or a model file."
            )
    numeric = [line for label, line in found.items() if label not in ("Name", "Units")]
    cells = [Row(line.place, dict(enumerate(line.cells))) for line in numeric]  # type: ignore[arg-type]
    sheet = Sheet(Place(path), [], cells, delimiter, {})

    def numbers(line: _Line, count: int | None = None) -> np.ndarray:
        row = (Row(line.place, {"": cell}) for cell in line.cells[:count])
        return np.array([sheet.number(cell, "") for cell in row])

    years = _years(found["Year"])

    def series(line: _Line) -> pd.DataFrame:
        values = numbers(line)
        if np.isfinite(values[len(years) :]).any() or len(values) < len(years):
            raise line.place.error(
                f"{line.label} has {counted(len(values), 'cell')}, but Year has {len(years)}. "
                "Give one for each year, with NA where it is missing."
            )
        _refuse_negative(line, values)
        return labelled(values[: len(years), None], years, _NO_AGES)

    layer = Layer()
    for label, line in found.items():
        if label not in _KEYS:
            continue
        is_series = label in ("CV Catch", "CV Abundance index")
        values = numbers(line, None if is_series else 1)
        if len(values := values[np.isfinite(values)]):
            layer.set(["limited", *_KEYS[label].split(".")], float(values[0]), line.place)
            if len(set(values)) > 1:
                reading.assume(f"{label} varies by year, and its first value is used.")
    name = plain_name(found["Name"].cells[0]) if "Name" in found else ""
    layer.set(["name"], name or path.stem, path)
    if "Units" in found:
        reading.assume(f"Catches are in {plain_name(found['Units'].cells[0])}.")

    catch, surveys = series(found["Catch"]), []
    if not (catch > 0).any(axis=None):
        raise found["Catch"].place.error("no catch is above zero. Check the row.")
    if "Abundance index" in found:
        index = series(found["Abundance index"])
        if (index > 0).any(axis=None):
            seen = index.index[index[NO_AGE] >= 0]
            zeros = tuple(map(int, index.index[index[NO_AGE] == 0]))
            values = index.where(index > 0).loc[seen[0] : seen[-1]]
            surveys.append(Survey("index", values, zeros=zeros))
    at_age = {}
    for label, line in found.items():
        if label.startswith("CAA "):
            at_age[year_label(label[4:], line.place)] = _refuse_negative(line, numbers(line))
    stock = Stock(name or path.stem, tuple(surveys), _catch_at_age(at_age), catch)
    return stock, layer


def data_sheet(path: Path, reading: Reading) -> str | None:
    """The sheet of a workbook whose rows bear DLMtool's labels."""
    own = {label.casefold() for label in (*_KEYS, "Abundance index")} - {"m"}
    for name, rows in workbook.read_sheets(path, reading).items():
        if isinstance(rows, str):
            continue
        labels = {c.casefold() for r in rows for c in r.cells}
        is_by_rows = any({"year", "catch"} <= set(map(str.casefold, r.cells)) for r in rows)
        if {"year", "catch"} <= labels and labels & own and not is_by_rows:
            return name
    return None


def _lines(path: Path, reading: Reading) -> tuple[list[_Line], str]:
    if sheet_names.is_workbook(path):
        rows = workbook.read_rows(path, data_sheet(path, reading), reading)
        return [_Line(Place(path, n), plain_name(cells[0]), cells[1:]) for n, cells in rows], ""
    text = reading.lines(path)
    year_row = next((line for line in text if re.match(r"\W*year\b", line, re.IGNORECASE)), "")
    delimiter = max(",;\t|", key=year_row.count)
    lines: list[_Line] = []
    for number, line in enumerate(text, start=1):
        try:
            cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            raise Place(path, number).error("this is not a row of a CSV file.") from None
        if any(cells := [cell.strip() for cell in cells]):
            lines.append(_Line(Place(path, number), plain_name(cells[0]), cells[1:]))
        if len(lines) > _MOST_ROWS:
            raise Place(path).error(
                f"it has over {_MOST_ROWS} rows, so it is no DLMtool file. For other data, give "
                "their folder or a model file."
            )
    return lines, delimiter


def _labelled(lines: list[_Line], reading: Reading) -> dict[str, _Line]:
    """The rows that are read and have values, by their proper labels."""
    found: dict[str, _Line] = {}
    for line in lines:
        folded = line.label.casefold()
        if line.is_empty or (folded, line.cells[0].lower()) == ("name", "data"):
            continue
        at_age = re.fullmatch(r"caa[ _]?(\d.*)", folded)
        if (label := f"CAA {at_age[1]}" if at_age else _READ.get(folded)) is None:
            hint = did_you_mean(line.label, _READ.values())
            if not _PASSED_OVER.fullmatch(folded) or _is_misspelt_cv(folded, hint):
                reading.warn(f"{line.place}: the row {line.label!r} is not read.{hint}")
        elif found.setdefault(label, line) is not line:
            raise line.place.error(
                f"{label} is also on line {found[label].place.line}. Remove one of the two."
            )
    return found


def _is_misspelt_cv(label: str, hint: str) -> bool:
    known = r"cv (.*maturity|length-weight.*|average catch.*|.*reference|sigmar|of length.*|effort)"
    return label.startswith("cv ") and bool(hint) and not re.fullmatch(known, label)


def _years(line: _Line) -> range:
    cells = list(line.cells)
    while cells[-1].lower() in MISSING:
        cells.pop()
    years = [year_label(cell, line.place) for cell in cells]
    if years != list(whole := year_range(years[0], years[-1], line.place)):
        raise line.place.error("the years must follow one another, none left out. Correct them.")
    return whole


def _refuse_negative(line: _Line, values: np.ndarray) -> np.ndarray:
    for value in values[values < 0][:1]:
        raise line.place.error(
            f"{line.label} holds {value:g}. Give a number of 0 or more, or NA for a missing value."
        )
    return values


def _catch_at_age(rows: dict[int, np.ndarray]) -> pd.DataFrame | None:
    if not any((values > 0).any() for values in rows.values()):
        return None
    n_ages = 1 + max(np.flatnonzero(np.isfinite(values))[-1] for values in rows.values())
    years = span(pd.Index(sorted(rows)))
    padded = [np.r_[rows.get(year, []), [math.nan] * n_ages][:n_ages] for year in years]
    return labelled(np.array(padded), years, range(1, n_ages + 1))
