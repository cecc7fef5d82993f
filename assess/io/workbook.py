"""Excel and OpenDocument workbooks, as rows of cells."""

import io
import json
import subprocess
import sys
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from assess.io import sheet_names
from assess.io.text import Place, Reading, Record, as_cell, did_you_mean
from assess.limits import MAX_CELLS, MAX_UNPACKED_BYTES

_PATIENCE = 60  # seconds
_STRAY = "Delete the rows and columns beyond the data, or copy the data to a new workbook."


def is_packed(content: bytes) -> bool:
    """Whether a file is a workbook in fact: some programs give text files a workbook's suffix."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: Path, reading: Reading) -> dict[str, list[Record] | None]:
    """The sheets that are not empty, by name. One that is too large is None."""
    if path not in reading.workbooks:
        content = reading.content(path)
        reading.workbooks[path] = {
            sheet_names.safe(name): rows and [Record(n, list(map(as_cell, r))) for n, r in rows]
            for name, rows in _unpack(path, content).items()
            if rows != []
        }
        if _has_error_cells(content):
            reading.warn(
                f"{path.name} has cells with an error, such as #DIV/0!. Any that lie in the data "
                "are read as missing. Check its formulas."
            )
    if not reading.workbooks[path]:
        raise Place(path).error("the workbook is empty. Save it again, or remove it.")
    return reading.workbooks[path]


def read_rows(path: Path, sheet: str | None, reading: Reading) -> list[Record]:
    """One sheet, named in any case. The name may be left out if there is only one."""
    sheets = read_sheets(path, reading)
    names = [name for name in sheets if sheet is None or _same(name, sheet)]
    if len(names) != 1:
        problem = "it has several sheets" if sheet is None else f"it has no sheet {sheet} with data"
        raise Place(path).error(
            f"{problem}.{did_you_mean(sheet or '', sheets)} Choose from {', '.join(sheets)}, as in "
            f'"{path.name}[{next(iter(sheets))}]" under [data].'
        )
    if (rows := sheets[names[0]]) is None:
        place = Place(sheet_names.joined(path, names[0]))
        raise place.error(f"it spans more than {MAX_CELLS:,} cells, the limit. {_STRAY}")
    return rows


def _has_error_cells(content: bytes) -> bool:
    """The library returns them as empty cells. The archive's size has been checked."""
    with suppress(zipfile.BadZipFile, ValueError, RuntimeError, EOFError, zlib.error):
        archive = zipfile.ZipFile(io.BytesIO(content))
        sheets = [name for name in archive.namelist() if name.startswith("xl/worksheets/")]
        return any(b' t="e"' in archive.read(name) for name in sheets)
    return False


def _same(name: str, other: str) -> bool:
    return name.strip().casefold() == other.strip().casefold()


def _unpack(path: Path, content: bytes) -> dict[str, list | None]:
    place = Place(path)
    if not is_packed(content):
        raise place.error("it is not a workbook, despite its name. Save it as .xlsx or .csv.")
    size = 0
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):  # .xls is no archive
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 10**6
        raise place.error(f"it unpacks to {size // 10**6} MB; the limit is {limit} MB. {_STRAY}")
    script = Path(__file__).with_name("workbook_child.py")
    command = [sys.executable, "-P", str(script), str(MAX_CELLS)]
    try:
        done = subprocess.run(command, input=content, capture_output=True, timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        raise place.error(f"it could not be read in {_PATIENCE} seconds. {_STRAY}") from None
    if done.returncode == 0:
        return json.loads(done.stdout)
    if b"ModuleNotFoundError" in done.stderr:
        raise place.error("workbooks need the package python-calamine. Install it.")
    if b"PasswordError" in done.stderr:
        raise place.error("it is locked with a password. Save a copy without one.")
    if b"memory" in done.stderr.lower() or b"Cell limit" in done.stderr:
        raise place.error(f"a sheet spans far more than {MAX_CELLS:,} cells, the limit. {_STRAY}")
    raise place.error("the workbook is damaged. Open it and save it again, or save it as CSV.")
