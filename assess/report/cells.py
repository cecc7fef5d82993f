"""A data frame as the text of a table's cells."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd
from pandas.api.types import is_bool_dtype, is_numeric_dtype

from assess.report.wording import label_if_known
from assess.rounding import number

_LABELS = ("year", "age", "peel", "cohort")
_FEWEST_REPEATS = 10


@dataclass(frozen=True)
class Cells:
    header: list[str]
    rows: Sequence[Sequence[str]]
    styles: list[str]
    """For each column: number, short or long."""
    stressed: Collection[int] = ()
    """The rows that matter most."""
    missed: Collection[tuple[int, int]] = ()
    """The row and column of each score that misses its threshold."""


def text_cells(header: list[str], rows: list[list[str]], **marked: Any) -> Cells:
    """Rows that are already text: a name, and then numbers or notes."""
    styles = ["short"] + ["number"] * (len(header) - 1)
    for j in range(len(header)):
        if any(len(row[j]) > 45 for row in rows):
            styles[j] = "long"
    return Cells(header, rows, styles, **marked)


def cells(table: pd.DataFrame) -> Cells:
    """Rounded for reading; the CSV file has every digit. Empty columns are left out."""
    table = table.loc[:, (table.notna() & (table != "")).any()]
    columns = [_column(str(name), table[name]) for name in table]
    if _is_same_every_year(table):
        columns = [[f"{columns[0][0]}-{columns[0][-1]}"], *(texts[:1] for texts in columns[1:])]
    return Cells(
        [str(name).replace("_", " ") for name in table],
        list(zip(*columns, strict=True)),
        [_style(table[name], texts) for name, texts in zip(table, columns, strict=True)],
    )


def _is_same_every_year(table: pd.DataFrame) -> bool:
    """Pages of one repeated row hide the fact that nothing changes."""
    if len(table) < _FEWEST_REPEATS or table.shape[1] < 2 or table.columns[0] != "year":
        return False
    is_unbroken = is_numeric_dtype(table["year"]) and set(table["year"].diff().iloc[1:]) == {1}
    return bool(is_unbroken and len(table.iloc[:, 1:].drop_duplicates()) == 1)


def _style(column: pd.Series, texts: list[str]) -> str:
    is_rounded = all(re.fullmatch(r"[-+\d.,%]*", text) for text in texts)  # saved as text
    if (is_numeric_dtype(column) or is_rounded) and column.name not in _LABELS:
        return "number"
    return "short" if max(map(len, texts)) <= 24 else "long"


def _column(name: str, column: pd.Series) -> list[str]:
    if name == "quantity":
        return [label_if_known(str(value)) for value in column]
    if is_bool_dtype(column) or not is_numeric_dtype(column):
        return [_cell(value) for value in column]
    values = column.astype(float)
    if name in _LABELS or name.endswith("_year"):
        return ["" if pd.isna(value) else f"{value:g}" for value in values]
    if name in ("nll", "aic"):
        return ["-" if pd.isna(value) else f"{value:.2f}" for value in values]
    whole = (values.dropna() % 1 == 0).all()
    return [number(value, 1 if whole else 3) for value in values]


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    return number(value) if isinstance(value, float) else str(value)
