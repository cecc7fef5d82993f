"""Files that lie among a stock's data and are not read. The user may believe that they count."""

from pathlib import Path

from assess.io.formats import lowestoft
from assess.io.formats.file_names import is_table, may_hold_data
from assess.io.text import Reading

_MODEL_FILE = "model.toml"
_MOST_NAMED = 30


def looks_like_input(path: Path) -> bool:
    if not may_hold_data(path.name):
        return False
    if is_table(path.name) or path.suffix.lower() == ".dat" or lowestoft.outline(path):
        return True
    words = " ".join(lowestoft.peek(path)[:20]).replace(",", " ").replace(";", " ").split()
    return sum(word[0].isdigit() for word in words) > len(words) / 2


def listing(names: list[str]) -> str:
    more = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + (f" and {more} more" if more > 0 else "")


def tell_misnamed_model_file(paths: list[Path], reading: Reading) -> None:
    """Windows hides the .txt that an editor adds, and minds no capital."""
    read = [path for path in reading.digests if path.suffix.lower() == ".toml"]
    for path in paths:
        is_alike = path.name.lower().startswith(_MODEL_FILE) and path.name != _MODEL_FILE
        if is_alike and may_hold_data(path.name) and not any(map(path.samefile, read)):
            reading.warn(f"{path.name} is not read. If it is meant to be, name it {_MODEL_FILE}.")
