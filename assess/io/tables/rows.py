"""Rows of cells under a header, and their numbers in the decimal mark of their file."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from assess.errors import InputError
from assess.io.csv_files import unescape
from assess.io.tables.headings import heading
from assess.io.text import NumberCell, Place, did_you_mean, is_number, number, plain_name, quoted

_GROUPING = re.compile(r"(?<=\d)[ \u00a0\u202f'\u2019](?=\d{3}(?!\d))")
_WRITTEN_WITH = {  # by decimal mark: a number, perhaps with the other mark between its thousands
    mark: re.compile(
        rf"[+\-\u2212]?([1-9]\d{{0,2}}([{other}]\d{{3}})+|\d*)([{mark}]\d*)?([eE][+-]?\d+)?"
    )
    for mark, other in (".,", ",.")
}


@dataclass(frozen=True)
class Row:
    place: Place
    cells: dict[str, str]
    places: Mapping[str, Place] | None = None
    """By column, in a table that was turned on its side."""

    def at(self, column: str) -> Place:
        return self.places.get(column, self.place) if self.places else self.place

    def name(self, column: str) -> str:
        if not (name := plain_name(unescape(self.cells[column]))):
            raise self.place.error(f"the column {column} is empty. Give a name in every row.")
        return name


@dataclass(frozen=True)
class Sheet:
    place: Place
    """The header's."""
    columns: list[str]
    rows: list[Row]
    delimiter: str
    used: dict[str, bool]
    titles: Mapping[str, str] = field(default_factory=dict)
    """The columns' names as they were written."""
    was_wide: bool = False

    def optional(self, *names: str) -> str | None:
        """The first of these columns that the sheet has, which then counts as used."""
        found = next((name for name in map(heading, names) if name in self.columns), None)
        if found:
            self.used[found] = True
        return found

    def required(self, *names: str) -> str:
        if found := self.optional(*names):
            return found
        raise self.place.error(
            f"there is no column {names[0]}, only {', '.join(self.columns)}. Add or rename one."
            + did_you_mean(names[0], self.columns)
        )

    def where(self, wanted: Mapping[str, str | int]) -> "Sheet":
        """Only the rows that have these values in these columns."""
        rows = self.rows
        for name, value in wanted.items():
            column = self.required(name)
            present = list(dict.fromkeys(row.cells[column] for row in rows))
            if not (rows := [row for row in rows if row.cells[column] == str(value)]):
                raise self.place.error(
                    f"no row has {column} = {value}. Choose from {', '.join(present[:10])}."
                )
        return replace(self, rows=rows) if wanted else self

    def number(self, row: Row, column: str) -> float:
        cell, place = row.cells[column], row.at(column)
        if isinstance(cell, NumberCell):
            return number(cell, place)
        word = _GROUPING.sub("", cell)
        marks = _possible_marks(word)
        if not marks or not {".", ","} & set(word):
            return number(word, place)
        if self._decimal_mark is None:
            remedy = "It is stored as text: store it as a number."
            if self.delimiter:
                remedy = (
                    "Save the file with commas between columns, decimal points and no thousands "
                    "separators."
                )
            raise place.error(
                f"the mark in {quoted(cell)} could be a decimal mark or separate thousands. "
                + remedy
            )
        if self._decimal_mark not in marks:
            raise place.error(
                f"{quoted(cell)} does not have the decimal mark {self._decimal_mark!r} of the "
                "file's other numbers. Use one mark throughout."
            )
        thousands = "." if self._decimal_mark == "," else ","
        return number(word.replace(thousands, "").replace(",", "."), place)

    def rough_numbers(self, column: str) -> np.ndarray:
        """Good enough to tell what a column holds. Text is NaN, and nothing is refused."""
        values = np.full(len(self.rows), np.nan)
        for i, row in enumerate(self.rows):
            try:
                values[i] = self.number(row, column)
            except InputError:  # a number with a doubtful mark is still a number
                *whole, last = re.split("[.,]", _GROUPING.sub("", row.cells[column]))
                if is_number(word := f"{''.join(whole)}.{last}"):
                    values[i] = number(word, row.place)
        return values

    @cached_property
    def _decimal_mark(self) -> str | None:
        """What most numbers that can be read in only one way use; 1,234 can be read in two."""
        cells = (
            c for row in self.rows for c in row.cells.values() if not isinstance(c, NumberCell)
        )
        words = [_GROUPING.sub("", cell) for cell in cells if "." in cell or "," in cell]
        marks = [_possible_marks(word) for word in words]
        if "." in marks or "," in marks:
            return max(".,", key=marks.count)
        commas = any(mark and "," in word for word, mark in zip(words, marks, strict=True))
        return None if commas or self.delimiter != "," else "."


def _possible_marks(word: str) -> str:
    if not any(character.isdigit() for character in word):
        return ""
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(word))
