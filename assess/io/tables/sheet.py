"""A user's table, from a CSV file, a workbook or a data frame, however it was laid out."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from assess.io import sheet_names
from assess.io.tables import delimited, wide, workbook
from assess.io.tables.headings import header_score, heading, labels_across, with_year
from assess.io.tables.rows import Row, Sheet
from assess.io.text import Place, Reading, TextRecord, counted, is_number
from assess.limits import check_cells

__all__ = ["Row", "Sheet", "heading", "is_sheet", "read_sheet"]

_MOST_NOTES = 500
_Body = list[tuple[Place, list[str]]]


def is_sheet(path: Path, reading: Reading) -> bool:
    """Whether a file is a table under a header rather than a Lowestoft file."""
    if path.suffix.lower() in (".csv", ".tsv") or path in reading.held:
        return True
    if sheet_names.has_rows(path):
        return True
    if path.suffix.lower() == ".dat":
        return False
    lines, labels = reading.lines(path), ("year", "age")
    found = delimited.find_header(lines, labels, delimited.DELIMITERS)
    if found is None:
        return False
    cells = delimited.split(lines[found[0]].strip(), found[1])
    if found[1] == " ":  # a Lowestoft file's title may mention the year or the age
        return heading(cells[0]) == "year" and header_score(cells, labels) > 1
    return bool(set(labels) & set(map(heading, with_year(cells))))


def read_sheet(
    path: Path,
    labels: Sequence[str],
    reading: Reading,
    example: str = "",
    exact: Mapping[str, str] | None = None,
) -> Sheet:
    """Read a table whose header names one of `labels`. A wide one comes back in the long form.

    `exact` renames columns whose titles differ only in case.
    """
    key = path, tuple(labels), *(exact or {}).items()
    if key not in reading.sheets:
        reading.sheets[key] = _parsed(path, labels, reading, example, exact or {})
    return reading.sheets[key]


def _parsed(
    path: Path, labels: Sequence[str], reading: Reading, example: str, exact: Mapping[str, str]
) -> Sheet:
    if not (found := _from_header_on(path, labels, reading)):
        raise Place(path, 1).error(
            f"no header names a column {' or '.join(labels)}. "
            f"Start the table with a line such as {example or ','.join([*labels, 'value'])}."
        )
    above, records, delimiter = found
    for line, cells in above:
        if len(cells) > 1 and sum(map(is_number, cells)) > len(cells) / 2:
            raise Place(path, line).error("there are numbers above the header. Move it to the top.")
    line, titles, rest = _header(path, records, delimiter)
    titles = [exact.get(title, title) for title in titles]
    place = Place(path, line)
    _refuse_twins(place, titles)
    body = _body(path, titles, rest, bool(delimiter), reading)
    titles = with_year(titles) if "year" in labels else titles
    if not body:
        raise place.error("there are no rows below the header. Add the data.")
    long = wide.melted(place, titles, body, reading) if "year" in labels else None
    if long:
        titles, rows = long
        _refuse_twins(place, titles)
    else:
        names = list(map(heading, titles))
        rows = [Row(at, dict(zip(names, cells, strict=False))) for at, cells in body]
    written = {heading(title): title for title in titles if heading(title)}
    used = reading.columns_used.setdefault(path, {})
    used |= {name: False for name in written if name not in used}
    return Sheet(place, list(written), rows, delimiter, used, written, long is not None)


def _from_header_on(
    path: Path, labels: Sequence[str], reading: Reading
) -> tuple[list[TextRecord], Iterator[TextRecord], str] | None:
    """The rows above the header, those from it on, and the delimiter if the file is text."""
    file, sheet = sheet_names.split(path.name)
    if path in reading.held:
        rows = reading.held[path]
    elif sheet_names.has_rows(path):
        rows = workbook.read_rows(path.with_name(file), sheet, reading)
    else:
        lines = reading.lines(path)
        if not (found := delimited.find_header(lines, labels, delimited.DELIMITERS)):
            return None
        start, delimiter = found
        above = [TextRecord(n + 1, delimited.split(lines[n], delimiter)) for n in range(start)]
        return above, delimited.records(path, lines, start, delimiter), delimiter
    scores = [header_score(row.cells, labels) for row in rows[: delimited.HEADER_WITHIN]]
    if not any(scores):
        return None
    start = scores.index(max(scores))
    return rows[:start], (row for row in rows[start:] if any(row.cells)), ""


def _header(
    path: Path, records: Iterator[TextRecord], delimiter: str
) -> tuple[int, list[str], list[TextRecord]]:
    rows, n_cells = [], 0
    for record in records:
        check_cells(n_cells := n_cells + len(record.cells), path)
        rows.append(record)
    (line, titles), *rest = rows
    # "Age" may span the ages, which then stand on a row of their own.
    if rest and set(map(heading, titles)) - {""} == {"year", "age"} and len(titles) > 2:
        below = rest[0].cells
        if labels_across(below) and heading(below[0]) in ("", "year", "age"):
            line, titles = rest.pop(0)
    # R writes no title above its row names.
    may_be_rs = delimiter == " " or len(labels_across(titles)) == len(titles)
    if may_be_rs and all(len(row.cells) == len(titles) + 1 for row in rest):
        titles = ["", *titles]
    return line, titles, rest


def _refuse_twins(place: Place, titles: list[str]) -> None:
    seen = set()
    for name in filter(None, map(heading, titles)):
        if name in seen:
            raise place.error(f"two columns are named {name}. Rename or remove one.")
        seen.add(name)


def _body(
    path: Path, titles: list[str], records: list[TextRecord], is_text: bool, reading: Reading
) -> _Body:
    width = max((i + 1 for i, title in enumerate(titles) if heading(title)), default=0)
    first = next((i for i, title in enumerate(titles) if title), 0)
    is_wide = bool(labels_across(titles))
    body: _Body = []
    n_skipped = 0
    has_labels = sum(any(c[:1].isdigit() for c in r.cells[: first + 1]) for r in records) > 1
    for line, cells in records:
        if cells == titles:
            continue  # files joined end to end repeat their header
        at, filled = Place(path, line), [cell for cell in cells if cell]
        if is_wide and len(filled) == 1 and heading(filled[0]) in ("year", "age"):
            continue  # the name of the rows' labels, on a row of its own
        is_total = has_labels and any(heading(c) in wide.TOTALS for c in cells[: first + 1] if c)
        is_units = has_labels and not body and not any(c[:1].isdigit() for c in cells)
        if is_total or is_units or _is_note(cells, filled, width):
            if (n_skipped := n_skipped + 1) > _MOST_NOTES:
                raise at.error(f"over {_MOST_NOTES} rows hold text and no data. Remove them.")
            taken = "a total" if is_total else "a note"
            reading.assume(f"{Place(Path(path.name), line)} is taken for {taken}, and is not read.")
            continue
        # Among ages, a column without a heading is probably an age.
        room = width if is_wide else len(titles)
        if len(cells) < width or any(cells[room:]):
            raise _misfit(at, cells, width if len(cells) < width else room, is_text)
        if not is_wide and any(
            c for c, t in zip(cells[first:], titles[first:], strict=False) if not t
        ):
            reading.assume(f"{path.name}: the columns without a heading are not read.")
        body.append((at, cells[:width] + [""] * (len(titles) - width)))
    return body


def _misfit(at: Place, cells: list[str], width: int, is_text: bool) -> Exception:
    if not is_text:
        return at.error("a cell lies beyond the header's last column. Head or clear its column.")
    remedy = "Complete the row, with NA for a missing value."
    if len(cells) > width:
        remedy = "Remove the rest; use decimal points, and quote text that holds a comma."
    return at.error(
        f"the row has {counted(len(cells), 'cell')}, but the header has {width}. {remedy}"
    )


def _is_note(cells: list[str], filled: list[str], width: int) -> bool:
    if cells[0].startswith("#") and len(cells) != width:
        return True
    lone_text = len(filled) == 1 and not filled[0][:1].isdigit() and not is_number(filled[0])
    return lone_text and (filled[0].startswith(("#", "```")) or " " in filled[0])
