"""What runs in the process that opens workbooks.

The library holds a sheet as a full rectangle, and ends the whole process if a stray cell or a
damaged file makes that too large. So it runs apart, a sheet at a time.
"""

import io
import os
from contextlib import suppress
from typing import Any

TOO_MANY_CELLS = "Cell limit"
"""As the library words it."""
_MEMORY = 1_500_000_000


def confine() -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # the library's last words are not for users
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_DATA, (_MEMORY, _MEMORY))


def sheet_names(content: bytes) -> list[str] | str:
    """Or the library's complaint, whose class cannot pass between processes."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    except CalamineError as error:
        return repr(error)
    return [about.name for about in book.sheets_metadata if about.typ == SheetTypeEnum.WorkSheet]


def rows_of(content: bytes, name: str, max_cells: int) -> list[tuple[int, list[Any]]] | str:
    """Each row that is not blank, with its number; or the complaint."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        sheet = CalamineWorkbook.from_filelike(io.BytesIO(content)).get_sheet_by_name(name)
    except CalamineError as error:
        return repr(error)
    if sheet.height * sheet.width > max_cells:
        return TOO_MANY_CELLS
    if sheet.start is None:
        return []
    rows, (top, left) = sheet.to_python(), sheet.start
    merged = []
    with suppress(CalamineError):  # it cannot tell the merged cells of an .ods file
        merged = sheet.merged_cell_ranges or []
    # A label merged down a column holds for each of its rows.
    for (first, column), (last, end) in merged:
        if column == end and first >= top and 0 <= column - left < sheet.width:
            for row in rows[first - top + 1 : last - top + 1]:
                row[column - left] = rows[first - top][column - left]
    return [(n, row) for n, row in enumerate(rows, start=top + 1) if any(c != "" for c in row)]
