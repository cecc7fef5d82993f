"""Excel and OpenDocument workbooks, as rows of cells."""

import io
import re
import zipfile
from concurrent.futures import BrokenExecutor
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from xml.etree import ElementTree

from assess.errors import InputError
from assess.io import sheet_names
from assess.io.tables import workbook_child
from assess.io.text import Place, Reading, TextRecord, as_cell, did_you_mean
from assess.limits import MAX_CELLS, MAX_UNPACKED_BYTES

_PATIENCE = 60  # seconds
_STRAY = "Delete the rows and columns beyond the data, or copy the data to a new workbook."
_TOO_LARGE = f"it spans more than {MAX_CELLS:,} cells, the limit. {_STRAY}"
_DAMAGED = "the workbook is damaged. Open it and save it again, or save it as CSV."
# The library returns both kinds of cell as empty.
_ERROR_CELL = b' t="e"'
_UNSAVED_FORMULA = re.compile(
    rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*>\s*'
    rb"<f[^>]*(?:/>|>[^<]*</f>)\s*(?:<v ?/>|<v></v>)?\s*</c>"
)


def is_packed(content: bytes) -> bool:
    """Whether a file is a workbook in fact: some programs give text files a workbook's suffix."""
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def read_sheets(path: Path, reading: Reading) -> dict[str, list[TextRecord] | str]:
    """By name, the rows of each sheet that is not empty, or why it cannot be read."""
    if path not in reading.workbooks:
        reading.workbooks[path], has_errors = _unpack(path, reading.content(path))
        if has_errors:
            reading.warn(
                f"{path.name} has cells with an error, such as #DIV/0!. Any that lie in the data "
                "are read as missing. Check its formulas."
            )
    if not reading.workbooks[path]:
        raise Place(path).error("the workbook is empty. Save it again, or remove it.")
    return reading.workbooks[path]


def read_rows(path: Path, sheet: str | None, reading: Reading) -> list[TextRecord]:
    """One sheet, named in any case. The name may be left out if there is only one."""
    sheets = read_sheets(path, reading)
    names = [name for name in sheets if sheet is None or _same(name, sheet)]
    if len(names) != 1:
        problem = "it has several sheets" if sheet is None else f"it has no sheet {sheet} with data"
        raise Place(path).error(
            f"{problem}.{did_you_mean(sheet or '', sheets)} Choose from {', '.join(sheets)}, as in "
            f'"{path.name}[{next(iter(sheets))}]" under [data].'
        )
    if isinstance(rows := sheets[names[0]], str):
        raise Place(sheet_names.joined(path, names[0])).error(rows)
    return rows


def _same(name: str, other: str) -> bool:
    return name.strip().casefold() == other.strip().casefold()


@lru_cache(maxsize=2)  # a workbook is looked at more than once, to tell what kind it is
def _unpack(path: Path, content: bytes) -> tuple[dict[str, list[TextRecord] | str], bool]:
    """The sheets, and whether any cell holds an error."""
    place = Place(path)
    if not is_packed(content):
        raise place.error("it is not a workbook, despite its name. Save it as .xlsx or .csv.")
    size = 0
    with suppress(zipfile.BadZipFile, ValueError, NotImplementedError):  # .xls is no archive
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
    if size > MAX_UNPACKED_BYTES:
        limit = MAX_UNPACKED_BYTES // 10**6
        raise place.error(f"it unpacks to {size // 10**6} MB; the limit is {limit} MB. {_STRAY}")
    try:
        sheets = _read_apart(place, content)
        written = _sheets_as_xml(content)
    except InputError:
        raise
    except TimeoutError:
        raise place.error(f"it could not be read in {_PATIENCE} seconds. {_STRAY}") from None
    except Exception:  # the library fails in many ways, and may end its process
        raise place.error(_DAMAGED) from None
    for name, xml in written.items():
        if unsaved := _UNSAVED_FORMULA.search(xml):
            sheets[name] = (
                f"cell {unsaved[1].decode()} has a formula whose value was never saved. Open the "
                "workbook in a spreadsheet program, and save it."
            )
    has_errors = any(_ERROR_CELL in xml for xml in written.values())
    return {sheet_names.safe(name): rows for name, rows in sheets.items() if rows}, has_errors


def _read_apart(place: Place, content: bytes) -> dict[str, list[TextRecord] | str]:
    from assess.parallel.local import helpers

    pool = helpers(1, workbook_child.confine)
    try:
        names = pool.submit(workbook_child.sheet_names, content).result(_PATIENCE)
        if isinstance(names, str):
            raise place.error(_explained(names))
        sheets: dict[str, list[TextRecord] | str] = {}
        for name in names:
            try:
                task = pool.submit(workbook_child.rows_of, content, name, MAX_CELLS)
                rows = task.result(_PATIENCE)
            except BrokenExecutor:  # it ran out of memory
                rows, pool = workbook_child.TOO_MANY_CELLS, helpers(1, workbook_child.confine)
            if isinstance(rows, str):
                sheets[name] = _explained(rows)
            else:
                sheets[name] = [TextRecord(n, list(map(as_cell, cells))) for n, cells in rows]
        return sheets
    finally:
        pool.shutdown(kill_workers=True)


def _explained(complaint: str) -> str:
    if "Password" in complaint:
        return "it is locked with a password. Save a copy without one."
    return _TOO_LARGE if workbook_child.TOO_MANY_CELLS in complaint else _DAMAGED


def _sheets_as_xml(content: bytes) -> dict[str, bytes]:
    """By name; none unless this is an .xlsx file. The archive's size has been checked."""
    with suppress(zipfile.BadZipFile, KeyError):
        archive = zipfile.ZipFile(io.BytesIO(content))
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        parts = {link.get("Id"): link.get("Target", "").rpartition("xl/")[2] for link in links}
        return {
            sheet.attrib["name"]: archive.read(f"xl/{parts[link]}")
            for sheet in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(
                ".//{*}sheet"
            )
            for key, link in sheet.items()
            if key.endswith("}id")
        }
    return {}
