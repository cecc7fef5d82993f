"""Text as rows of cells, whatever separates them."""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

from assess.io.tables.headings import header_score
from assess.io.text import Place, TextRecord

DELIMITERS = ",;\t| "
HEADER_WITHIN = 50
_LONGEST_HEADER = 30_000


def find_header(lines: list[str], labels: Sequence[str], among: str) -> tuple[int, str] | None:
    """The line and delimiter that show most labels, since a title may mention one."""
    best, found = (0, 0), None
    for i, line in enumerate(lines[:HEADER_WITHIN]):
        for delimiter in among:
            n = header_score(split(line, delimiter), labels) if delimiter in line else 0
            score = (0 if delimiter == " " else n, n)
            if score > best and not line.startswith("#"):
                best, found = score, (i, delimiter)
    return found


def split(line: str, delimiter: str) -> list[str]:
    rows = csv.reader([line[:_LONGEST_HEADER]], delimiter=delimiter, skipinitialspace=True)
    return [cell.strip() for cell in next(rows, [])]


def records(path: Path, lines: list[str], start: int, delimiter: str) -> Iterator[TextRecord]:
    """The rows from line `start` on that are not blank."""
    text = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines[start:])
    reader = csv.reader(text, delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for cells in reader:
            # Only an unclosed quote takes in the line end that was added to the last line.
            if cells and start + reader.line_num == len(lines) and cells[-1].endswith("\n"):
                raise csv.Error
            if any(cells := [cell.strip() for cell in cells]):
                yield TextRecord(line, cells)
            line = start + reader.line_num + 1
    except csv.Error:
        problem = "a quotation mark is not closed. Close or remove it."
        raise Place(path, line).error(problem) from None
