"""A watch replaces its own results without keeping them, unless they hold the user's work."""

import re
import shutil
import tomllib
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import pandas as pd

from assess.errors import InputError
from assess.io.csv_files import read_csv
from assess.results.contents import SOURCE, Contents
from assess.results.folder import INDEX, Written, read_contents, write_contents


class Drafts:
    """The results that one watch has written, in any folder."""

    def __init__(self) -> None:
        self._indexes: dict[Path, bytes | None] = {}

    def write(self, contents: Contents, folder: Path, as_read: Mapping[str, str]) -> Written:
        """As `write_contents`. What is replaced is kept at first, so a kill loses nothing."""
        found, draft = _index(folder), self._indexes.get(folder.resolve())
        kept, edited = write_contents(contents, folder, as_read)
        # Results that repeat those which were found stand for them, and are kept in their turn.
        self._indexes[folder.resolve()] = _index(folder) if kept or found == draft else None
        if kept and _index(kept) == draft and draft and not _holds_work(kept, folder):
            shutil.rmtree(kept, ignore_errors=True)
            with suppress(OSError):
                kept.parent.rmdir()
            kept = None
        return Written(kept, edited)


def _index(folder: Path) -> bytes | None:
    try:
        return (folder / INDEX).read_bytes()
    except OSError:
        return None


def _holds_work(old: Path, folder: Path) -> bool:
    """Whether replaced results hold a file or an edit of the user's that the folder now lacks."""
    try:
        earlier = read_contents(old)
        names = {path.relative_to(old).as_posix() for path in old.rglob("*") if not path.is_dir()}
        return not all(
            name in earlier.sections[SOURCE].altered and _is_taken_up(old / name, folder / name)
            for name in names - {INDEX, *earlier.files}
        )
    except (InputError, OSError, ValueError):
        return True


def _is_taken_up(edited: Path, new: Path) -> bool:
    """Whether a saved model file or table, as the user edited it, says only what the new one does.

    It is written anew in our own form, which has neither comments nor further columns.
    """
    if edited.suffix == ".csv":
        one, other = (_as_numbers(read_csv(path.read_bytes())) for path in (edited, new))
        return one.equals(other)
    text, new_text = (path.read_text(encoding="utf-8") for path in (edited, new))
    has_comments = all(comment in new_text for comment in re.findall("#.*", text))
    return has_comments and _is_within(tomllib.loads(text), tomllib.loads(new_text))


def _as_numbers(table: pd.DataFrame) -> pd.DataFrame:
    return table.astype(dict.fromkeys(table.select_dtypes("number"), float))


def _is_within(part: Any, whole: Any) -> bool:
    if isinstance(part, dict) and isinstance(whole, dict):
        return all(_is_within(value, whole.get(key)) for key, value in part.items())
    return part == whole
