"""The inputs of one run as it found them, and the wait for one of them to change.

The system's events only wake us. What counts is whether the files differ from those that were read,
so no edit is missed: not during a run, not by renaming, and not on a drive that sends no events.
"""

import os
import re
import stat
import time
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

import watchfiles

from assess.io.assembly.layout import SUBFOLDERS, TAF_FOLDERS
from assess.io.assembly.unread import looks_like_input
from assess.io.formats.file_names import may_hold_data
from assess.io.formats.index_file import is_index_file

Stamp = tuple[int, ...] | None
"""Changes whenever a file is saved. None if there is no such file."""

_NO_INPUT = re.compile(
    r"#.*#|\d+|[0-9a-f]{8}|.*(\.(te?mp|part|crdownload)[\d.]*|___jb_.*)|thumbs\.db|desktop\.ini"
)
"""What Emacs, Vim, Excel, other editors, browsers and Windows put in a folder."""
_DATA_FOLDERS = {*SUBFOLDERS, *(name.partition("/")[0] for name in TAF_FOLDERS)}
_LOOK_EVERY = 1.0
_SETTLING = 0.15
"""Seconds. An editor may take several steps to save, and a script may write several files."""


class Watched:
    def __init__(self) -> None:
        self._read: dict[Path, Stamp] = {}
        self._listed: dict[Path, dict[Path, Stamp]] = {}

    def add(self, path: Path) -> None:
        """A file that is about to be read or looked for, or a folder about to be listed."""
        path = _absolute(path)
        if path not in self._read:
            self._read[path] = _stamp(path)
        if self._read[path] == () and path not in self._listed:
            self._listed[path] = _listing(path)

    def accept(self, paths: Iterable[Path]) -> None:
        """Take these files as they are now: we have written or removed them ourselves."""
        for path in map(_absolute, paths):
            if path in self._read:
                self._read[path] = _stamp(path)
            if path.parent in self._listed and _may_be_input(path):
                self._listed[path.parent][path] = _stamp(path)

    def distrust(self, paths: Iterable[Path]) -> None:
        """Count these files as changed."""
        self._read |= dict.fromkeys(map(_absolute, paths), (-1,))

    def changed(self) -> dict[Path, Stamp]:
        """The inputs that differ from those of the run, as they are now."""
        found = {path: now for path, was in self._read.items() if (now := _stamp(path)) != was}
        for folder, before in self._listed.items():
            after = _listing(folder)
            for path in (before | after).keys() - self._read.keys():
                was, now = before.get(path), after.get(path)
                if was == now:
                    continue
                # An unread file may have become data. A log of our own output must not count.
                if was is None or now is None or looks_like_input(path) or is_index_file(path):
                    found[path] = now
                else:
                    before[path] = now
        return found

    def wait(self) -> list[Path]:
        """Return the changed inputs, once there are some and they have come to rest."""
        found = self.changed()
        while True:
            if found:
                time.sleep(_SETTLING)
            else:
                self._sleep()
            earlier, found = found, self.changed()
            if found and found == earlier:
                return sorted(found)

    def _sleep(self) -> None:
        # Folders, since an editor that saves by renaming makes a new file.
        folders = {*self._listed, *(path.parent for path in self._read)}
        events = watchfiles.watch(
            *(folder for folder in folders if _stamp(folder) == ()),
            watch_filter=None,
            recursive=False,
            rust_timeout=int(1000 * _LOOK_EVERY),
            yield_on_timeout=True,
        )
        try:
            for _ in events:
                if self.changed():
                    return
        except (OSError, RuntimeError):  # a folder has just gone, or the system has no watch left
            time.sleep(_LOOK_EVERY)


def _absolute(path: Path) -> Path:
    """One name for a file. A link to a file stays, since it may come to point elsewhere."""
    if _stamp(path) == ():
        return Path(os.path.realpath(path))
    return Path(os.path.realpath(path.parent), path.name)


def _stamp(path: Path) -> Stamp:
    """It opens no file, which on Windows could make an editor's saving fail. A folder's is ()."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return None
    if stat.S_ISDIR(status.st_mode):
        return ()
    return status.st_mtime_ns, status.st_size, status.st_ino, status.st_mode


def _listing(folder: Path) -> dict[Path, Stamp]:
    found: dict[Path, Stamp] = {}
    with suppress(OSError):
        for path in folder.iterdir():
            stamp = _stamp(path) if _may_be_input(path) else None
            if stamp or (stamp == () and path.name.lower() in _DATA_FOLDERS):
                found[path] = stamp
    return found


def _may_be_input(path: Path) -> bool:
    return may_hold_data(path.name) and not _NO_INPUT.fullmatch(path.name.lower())
