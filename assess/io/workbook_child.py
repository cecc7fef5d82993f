"""A script: a workbook on standard input, its sheets as JSON on standard output.

The library holds a sheet as a full rectangle, and ends the whole process if a stray cell or a
damaged file makes that too large. So it runs apart, and imports nothing of this package.
"""

import io
import json
import sys
from contextlib import suppress
from typing import Any

_MEMORY = 1_500_000_000


def sheets(content: bytes, max_cells: int) -> dict[str, Any]:
    """By name, each row that is not blank with its number; None for a sheet that is too large."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    found: dict[str, Any] = {}
    for about in book.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = book.get_sheet_by_name(about.name)
        if sheet.height * sheet.width > max_cells:
            found[about.name] = None
        elif sheet.start is not None:
            rows, (top, left) = sheet.to_python(), sheet.start
            # A label merged down a column holds for each of its rows.
            for (first, column), (last, end) in sheet.merged_cell_ranges or ():
                if column == end and first >= top and 0 <= column - left < sheet.width:
                    for row in rows[first - top + 1 : last - top + 1]:
                        row[column - left] = rows[first - top][column - left]
            numbered = enumerate(rows, start=top + 1)
            found[about.name] = [(n, row) for n, row in numbered if any(c != "" for c in row)]
    return found


if __name__ == "__main__":
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    sys.stdout.write(json.dumps(sheets(sys.stdin.buffer.read(), int(sys.argv[1])), default=str))
