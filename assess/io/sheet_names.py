"""A sheet of a workbook goes wherever a file does, under the name `book.xlsx[Sheet]`."""

import re
from pathlib import Path

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
FRAME = "frame"
_NAMED = re.compile(r"(.*\.(?:xls[xmb]?|ods))\[(.+)\]", re.IGNORECASE | re.DOTALL)


def is_workbook(path: Path) -> bool:
    return path.suffix.lower() in WORKBOOKS


def has_rows(path: Path) -> bool:
    """Whether its places are rows, as in a workbook or a data frame, and not lines."""
    return is_workbook(path) or split(path.name)[1] is not None or path.name.startswith(f"{FRAME}[")


def stem(path: Path) -> str:
    """What a table is called: by its sheet, or else by its file."""
    name = path.name
    return name[name.rindex("[") + 1 : -1] if name.endswith("]") and "[" in name else path.stem


def split(name: str) -> tuple[str, str | None]:
    """The file, and the sheet if one is named."""
    return (found[1], found[2]) if (found := _NAMED.fullmatch(name)) else (name, None)


def joined(path: Path, sheet: str | None) -> Path:
    return path if sheet is None else path.with_name(f"{path.name}[{safe(sheet)}]")


def safe(sheet: str) -> str:
    """A sheet's name without what would end a path."""
    return re.sub(r"[/\\\0]", "_", sheet)


def lookup_name(path: Path) -> str:
    """The name by which a file is recognised: any table counts as a CSV file."""
    is_table = is_workbook(path) or path.suffix.lower() == ".tsv"
    return (f"{path.stem}.csv" if is_table else path.name).lower()
