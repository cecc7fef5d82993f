"""A document's tables as one Excel workbook, with every digit."""

import math
from collections.abc import Iterable, Iterator
from io import BytesIO
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import Cell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.worksheet.hyperlink import Hyperlink

from assess.io.text import xml_text
from assess.report.document import Block, Chart, Document, SideBySide, Table, Text
from assess.results.contents import REPORT, Contents

_BOLD, _MARK = Font(bold=True), Font(bold=True, color="B3301C")
_LONGEST_NAME = 31


def workbook_file(document: Document, contents: Contents) -> bytes:
    """The first page, a list of the sheets, and a sheet for each table and figure."""
    book = Workbook()
    book.remove(book.active)
    summary = _sheet(book, document, "Summary", document.name, document.kind)
    for block in document.first_page:
        for row, font in _first_page_rows(block):
            _append(summary, row, font)
    _set_widths(summary, [44, *[18] * 12])
    listing = _sheet(book, document, "Contents", document.name, "The sheets of this workbook.")
    _append(listing, ["sheet", "title", "caption"], _BOLD)
    _set_widths(listing, [32, 50])
    for file, (title, caption) in _described(document, contents).items():
        table = document.tables[file] if file in document.tables else contents.table(file)
        sheet = _sheet(book, document, file.rpartition("/")[2], title, caption)
        _append(sheet, table.columns, _BOLD)
        sheet.freeze_panes = f"A{sheet.max_row + 1}"
        for row in table.itertuples(index=False):
            _append(sheet, row)
        _set_widths(sheet, [_width(name, column) for name, column in table.items()])
        link, *_ = _append(listing, [sheet.title, title, caption])
        link.hyperlink = Hyperlink(link.coordinate, location=f"'{sheet.title}'!A1")
    content = BytesIO()
    book.save(content)
    return content.getvalue()


def _described(document: Document, contents: Contents) -> dict[str, tuple[str, str]]:
    """Each file's title and caption: the report's first, then the other results."""
    shown = [b for b in document.blocks if isinstance(b, Table | Chart) and b.file]
    files: dict[str, tuple[str, str]] = {}
    for block in shown:
        is_shared = sum(other.file == block.file for other in shown) > 1
        files[block.file] = (f"{block.file}.csv", "") if is_shared else (block.title, block.caption)
    for key, section in contents.sections.items():
        for name in section.files:
            if key != REPORT and name.endswith(".csv") and "/" not in name:
                files.setdefault(name.removesuffix(".csv"), (name, "As in the results folder."))
    return files


def _first_page_rows(block: Block) -> Iterator[tuple[Iterable[str], Font | None]]:
    if isinstance(block, SideBySide):
        for inner in block.blocks:
            yield from _first_page_rows(inner)
    elif isinstance(block, Text):
        yield [" ".join(filter(None, [block.status.upper(), block.lead, block.text]))], None
        yield from (([f"• {bullet}"], None) for bullet in block.bullets)
    elif isinstance(block, Table):
        yield from (([""], None), ([block.title], _BOLD), (block.cells.header, _BOLD))
        yield from ((row, None) for row in (*block.cells.rows, [""]))


def _sheet(book: Workbook, document: Document, name: str, title: str, caption: str) -> Any:
    taken = {"history", *map(str.lower, book.sheetnames)}  # Excel keeps the first for itself
    name, n = name[:_LONGEST_NAME], 1
    stem = name[: _LONGEST_NAME - 4]
    while name.lower() in taken:
        n += 1
        name = f"{stem}_{n}"
    sheet = book.create_sheet(name)
    _append(sheet, [title], _BOLD)
    _append(sheet, [caption])
    _append(sheet, [", ".join(document.marks)], _MARK)
    return sheet


def _append(sheet: Any, values: Iterable[Any], font: Font | None = None) -> list[Any]:
    cells = []
    for value in values:
        if pd.isna(value):
            value = None
        elif isinstance(value, str) or (isinstance(value, float) and math.isinf(value)):
            value = xml_text(str(value))
        cell = Cell(sheet, value=value)
        if isinstance(value, str):  # never a formula, even after it is edited
            cell.data_type, cell.quotePrefix = "s", True
        if font:
            cell.font = font
        cells.append(cell)
    sheet.append(cells)
    return cells


def _width(name: Any, column: pd.Series) -> int:
    texts = [value for value in column if isinstance(value, str)]
    return min(60, max(11, len(str(name)) + 2, *map(len, texts)))


def _set_widths(sheet: Any, widths: list[int]) -> None:
    for i, width in enumerate(widths, 1):
        sheet.column_dimensions[get_column_letter(i)].width = width
