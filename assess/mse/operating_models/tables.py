"""The tables of a study, read as people save them, with errors that name the line."""

from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.tables.sheet import heading, read_sheet
from assess.io.text import Reading

POSITIVE = 1e-300


class StudyTable:
    """`rows` holds the columns of names, and is indexed by position in the file."""

    def __init__(self, path: Path, *names: str, known_by: str = "") -> None:
        self.path = path
        self._sheet = read_sheet(path, [known_by or names[0]], Reading())
        columns = {name: self._sheet.required(name) for name in names}
        self.rows = pd.DataFrame(
            {name: [row.name(c) for row in self._sheet.rows] for name, c in columns.items()},
            range(len(self._sheet.rows)),
        )

    def __contains__(self, column: str) -> bool:
        return heading(column) in self._sheet.columns

    def numbers(
        self, name: str, low: float = 0.0, high: float = np.inf, gaps: bool = False
    ) -> np.ndarray:
        sheet, column = self._sheet, self._sheet.required(name)
        values = np.array([sheet.number(sheet.rows[i], column) for i in self.rows.index])
        if (bad := ~((values >= low) & (values <= high) | gaps & np.isnan(values))).any():
            row = self.rows.index[bad.argmax()]
            least = "above 0" if low == POSITIVE else f"of at least {low:g}"
            most = f" and at most {high:g}" if high < np.inf else ""
            given = sheet.rows[row].cells[column] or "empty"
            raise self.error(row, f"{name} is {given}. Give a number {least}{most}.")
        return values

    def whole(self, name: str) -> np.ndarray:
        """Years or ages."""
        values = self.numbers(name, high=9999)
        if (bad := values % 1 != 0).any():
            raise self.error(self.rows.index[bad.argmax()], f"give a whole number as the {name}.")
        return values.astype(int)

    def once(self, *labels: str) -> None:
        keys = self.rows.assign(**{n: self.whole(n) for n in labels if n not in self.rows})
        if (again := keys.duplicated(list(labels))).any():
            raise self.error(again.idxmax(), f"this {' and '.join(labels)} is given twice.")

    def error(self, row: int, problem: str) -> InputError:
        return self._sheet.rows[row].place.error(problem)


def read_landings(path: Path, column: str) -> pd.Series:
    table = StudyTable(path, known_by="year")
    table.once("year")
    return pd.Series(table.numbers(column, gaps=True), table.whole("year")).dropna()
