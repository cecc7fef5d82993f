"""CSV files that we write: safe in a spreadsheet, exact when read back, never half-written."""

import re
import uuid
import warnings
from io import BytesIO
from itertools import count
from pathlib import Path

import pandas as pd

from assess.io.paths import reachable

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r']")
_NAMES = ("rule", "operating_model", "fleet", "without", "run")
"""Columns that are always text. A name such as 4 stands there as it is, for users to join on."""
_COUNTING = re.compile(r"0|[1-9][0-9]{0,8}")
_PLAIN_NUMBER = re.compile(r"-?[0-9][0-9,]*(\.[0-9]+)?")
_PANDAS = tuple(map(int, pd.__version__.split(".")[:2]))
_EXACT = {"float_precision": "round_trip"} if _PANDAS < (3, 1) else {}  # later, it is the default


def write_text_atomically(path: Path, text: str) -> None:
    write_atomically(path, text.encode())


def write_atomically(path: Path, content: bytes) -> None:
    """Write the file in one step. One that stood there, and differs, is kept beside it."""
    home, path = path.parent, reachable(path, room=20)  # for the names below
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    kept = None
    try:
        partial.write_bytes(content)
        if path.is_file() and path.read_bytes() != content:
            names = (path.with_stem(f"{path.stem}-previous-{n}") for n in count(1))
            kept = path.rename(next(name for name in names if not name.exists()))
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    if kept:
        warnings.warn(f"The earlier {path.name} is kept as {home / kept.name}.", stacklevel=2)


def csv_bytes(frame: pd.DataFrame, rounded: bool = False) -> bytes:
    """The columns, without the index. NaN and empty text become empty cells.

    In a `rounded` table, text that is a plain number is our own, and is meant to pass for one.
    """
    escape = _escape_unless_number if rounded else _escape
    frame = frame.rename(columns=lambda name: f"'{name}" if _is_formula(name) else name)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(_escape_name if name in _NAMES else escape)
    # The csv module quotes a carriage return only if the line end holds one.
    returns = any("\r" in str(v) for v in frame.select_dtypes(exclude="number").to_numpy().flat)
    return frame.to_csv(index=False, lineterminator="\r\n" if returns else "\n").encode()


def read_csv(content: bytes, rounded: bool = False) -> pd.DataFrame:
    """Read what `csv_bytes` gave. Only an empty cell is missing, so that NA can be a name."""
    frame = pd.read_csv(
        BytesIO(content),
        dtype=str if rounded else dict.fromkeys(_NAMES, str),
        keep_default_na=False,
        na_values=[""],
        skip_blank_lines=False,
        low_memory=False,
        **_EXACT,
    )
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].map(lambda v: v.removeprefix("'") if isinstance(v, str) else v)
    return frame.rename(columns=lambda name: name.removeprefix("'"))


def unescape(cell: str) -> str:
    """A cell of a file that may be ours or the user's, whose own apostrophes stay."""
    return cell[1:] if _escape(cell[1:]) == cell else cell


def _escape(value: object) -> object:
    """Put a spreadsheet's apostrophe before text that would pass for a formula or a value."""
    if not isinstance(value, str):
        return value
    return f"'{value}" if _is_formula(value) or _is_value(value) else value


def _escape_unless_number(value: object) -> object:
    return value if isinstance(value, str) and _PLAIN_NUMBER.fullmatch(value) else _escape(value)


def _escape_name(value: object) -> object:
    return value if isinstance(value, str) and _COUNTING.fullmatch(value) else _escape(value)


def _is_formula(value: object) -> bool:
    return isinstance(value, str) and _FORMULA.match(value) is not None


def _is_value(text: str) -> bool:
    try:
        float(text)
    except ValueError:
        return text.strip().lower() in ("true", "false")
    return True
