"""A user's CSV file as rows of cells under a header, however a spreadsheet saved it."""

import csv
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from assess.io.tables import unescape
from assess.io.text import (
    Place,
    Reading,
    counted,
    did_you_mean,
    is_number,
    number,
    plain_name,
    quoted,
)

_DELIMITERS = ",;\t| "
_HEADER_WITHIN = 50
_SYNONYMS = {"years": "year", "yr": "year", "ages": "age"}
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
        cell = row.cells[column]
        word = _GROUPING.sub("", cell)
        marks = _possible_marks(word)
        if not marks or not {".", ","} & set(word):
            return number(word, row.place)
        if self._decimal_mark is None:
            raise row.place.error(
                f"the mark in {quoted(cell)} could be a decimal mark or separate thousands. Save "
                "the file with commas between columns, decimal points and no thousands separators."
            )
        if self._decimal_mark not in marks:
            raise row.place.error(
                f"{quoted(cell)} does not have the decimal mark {self._decimal_mark!r} of the "
                "file's other numbers. Use one mark throughout."
            )
        thousands = "." if self._decimal_mark == "," else ","
        return number(word.replace(thousands, "").replace(",", "."), row.place)

    @cached_property
    def _decimal_mark(self) -> str | None:
        """What most numbers that can be read in only one way use; 1,234 can be read in two."""
        words = [_GROUPING.sub("", cell) for row in self.rows for cell in row.cells.values()]
        marks = [_possible_marks(word) for word in words]
        if "." in marks or "," in marks:
            return max(".,", key=marks.count)
        commas = any(mark and "," in word for word, mark in zip(words, marks, strict=True))
        return None if commas or self.delimiter == ";" else "."


def heading(text: str) -> str:
    """A column's name without regard to case, spacing or a unit in brackets."""
    name = re.sub(r"[\s.\-]+", "_", re.sub(r"[(\[].*[)\]]\s*$", "", text).strip().casefold())
    return _SYNONYMS.get(name, name)


def is_sheet(path: Path, reading: Reading) -> bool:
    """Whether a file is a delimited table rather than a Lowestoft file."""
    if path.suffix.lower() in (".csv", ".tsv"):
        return True
    header = _find_header(reading.lines(path), ("year", "age"), _DELIMITERS.strip(" "))
    return path.suffix.lower() != ".dat" and header is not None


def read_sheet(path: Path, labels: Sequence[str], reading: Reading, example: str = "") -> Sheet:
    """Read a table whose header names at least one of `labels`."""
    lines = reading.lines(path)
    if not (found := _find_header(lines, labels, _DELIMITERS)):
        raise Place(path, 1).error(
            f"no header names a column {' or '.join(labels)}. "
            f"Start the table with a line such as {example or ','.join([*labels, 'value'])}."
        )
    start, delimiter = found
    for n, line in enumerate(lines[:start], start=1):
        cells = _split(line, delimiter)
        if len(cells) > 1 and sum(map(is_number, cells)) > len(cells) / 2:
            raise Place(path, n).error("there are numbers above the header. Move it to the top.")
    (place, titles), *records = _records(path, lines, start, delimiter)
    header = [heading(title) for title in titles]
    columns = [name for name in header if name]
    for name in columns:
        if columns.count(name) > 1:
            raise place.error(f"two columns are named {name}. Rename or remove one.")
    width = header.index(columns[-1]) + 1 if columns else 0

    rows = []
    for at, cells in records:
        if [heading(cell) for cell in cells[:1]] == header[:1] and cells == titles:
            continue  # files joined end to end repeat their header
        if _is_note(cells, width):
            reading.assume(f"{path.name}, line {at.line} is taken for a note, and is not read.")
            continue
        if len(cells) < width or any(cells[width:]):
            remedy = "Complete the row, with NA for a missing value."
            if len(cells) > width:
                remedy = "Remove the rest; use decimal points, and quote text that holds a comma."
            raise at.error(
                f"the row has {counted(len(cells), 'cell')}, but the header has {width}. {remedy}"
            )
        rows.append(Row(at, dict(zip(header, cells, strict=False))))
    if not rows:
        raise place.error("there are no rows below the header. Add the data.")
    used = reading.columns_used.setdefault(path, dict.fromkeys(columns, False))
    return Sheet(place, columns, rows, delimiter, used)


def _possible_marks(word: str) -> str:
    if not any(character.isdigit() for character in word):
        return ""
    return "".join(mark for mark, pattern in _WRITTEN_WITH.items() if pattern.fullmatch(word))


def _find_header(lines: list[str], labels: Sequence[str], among: str) -> tuple[int, str] | None:
    """The line and delimiter that show most labels, since a title may mention one."""
    best, found = (0, 0), None
    for i, line in enumerate(lines[:_HEADER_WITHIN]):
        for delimiter in among:
            names = [heading(cell) for cell in _split(line[:10_000], delimiter) if cell]
            n_labels = len(set(labels) & set(names))
            score = (0 if delimiter == " " else n_labels, n_labels)
            if len(names) > 1 and score > best and not line.startswith("#"):
                best, found = score, (i, delimiter)
    return found


def _split(line: str, delimiter: str) -> list[str]:
    cells = next(csv.reader([line[:100_000]], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _records(
    path: Path, lines: list[str], start: int, delimiter: str
) -> Iterator[tuple[Place, list[str]]]:
    text = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines[start:])
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    place = Place(path, start + 1)
    try:
        for cells in reader:
            # Only an unclosed quote takes in the line end that was added to the last line.
            if cells and start + reader.line_num == len(lines) and cells[-1].endswith("\n"):
                raise csv.Error
            if any(cells := [cell.strip() for cell in cells]):
                yield place, cells
            place = Place(path, start + reader.line_num + 1)
    except csv.Error:
        raise place.error("a quotation mark is not closed. Close or remove it.") from None


def _is_note(cells: list[str], width: int) -> bool:
    if cells[0].startswith("#") and len(cells) != width:
        return True
    lone_text = not any(cells[1:]) and not cells[0][:1].isdigit() and not is_number(cells[0])
    return lone_text and (cells[0].startswith("#") or " " in cells[0])
