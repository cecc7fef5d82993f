"""CSV files that we write: safe in a spreadsheet, exact when read back, never half-written."""

import re
import uuid
from pathlib import Path

import pandas as pd

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r']")
_NAMES = ("rule", "operating_model", "fleet", "without")
"""Columns that are always text. A name such as 4 stands there as it is, for users to join on."""
_COUNTING = re.compile(r"0|[1-9][0-9]{0,8}")


def write_text_atomically(path: Path, text: str) -> None:
    """Replace the file in one step, so that a full disk or a kill leaves the old one whole."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}.partial")
    try:
        partial.write_text(text, encoding="utf-8", newline="")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(frame: pd.DataFrame, path: Path) -> None:
    """Write the columns, without the index. NaN and empty text become empty cells."""
    frame = frame.rename(columns=lambda name: f"'{name}" if _is_formula(name) else name)
    for name in frame.select_dtypes(exclude=["number", "bool"]):
        frame[name] = frame[name].astype(object).map(_escape_name if name in _NAMES else _escape)
    # The csv module quotes a carriage return only if the line end holds one.
    returns = any("\r" in str(v) for v in frame.select_dtypes(exclude="number").to_numpy().flat)
    write_text_atomically(
        path, frame.to_csv(index=False, lineterminator="\r\n" if returns else "\n")
    )


def read_csv(path: Path) -> pd.DataFrame:
    """Read what `write_csv` wrote. Only an empty cell is missing, so that NA can be a name."""
    options = {"keep_default_na": False, "na_values": [""], "skip_blank_lines": False}
    frame = pd.read_csv(path, low_memory=False, dtype=dict.fromkeys(_NAMES, str), **options)
    # Older pandas rounds the last digit, and newer pandas deprecates the option against that.
    if floats := list(frame.select_dtypes("float")):
        frame[floats] = pd.read_csv(path, dtype=object, **options)[floats].astype(float)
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
