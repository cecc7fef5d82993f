"""Replacing some of a folder's files, all or none.

The folder itself stays, since it may hold the user's notes or be somebody's working folder.
New files are written inside it, out of sight, and then moved into place with a record from
which an unfinished swap is undone: at once, or after a kill by whoever comes next.
"""

import errno
import json
import shutil
import time
import uuid
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from pathlib import Path, PurePosixPath

from assess.errors import InputError

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_SWAP = ".assess-swap"
_PATIENCE = 3.0
"""Seconds after which a swap, which takes milliseconds, is taken to have been killed."""


def swap_files(folder: Path, files: Mapping[str, bytes], ours: Callable[[], Iterable[str]]) -> None:
    """Put `files` in the place of those that `ours` lists once no other swap can interfere."""
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    work, swap = folder / f".assess-{uuid.uuid4().hex[:8]}", folder / _SWAP
    try:
        for name, content in files.items():
            _with_parent(work / "new" / name).write_bytes(content)
        (work / "names.json").write_text(json.dumps(list(files)), encoding="utf-8")
        settle(folder)
        try:
            work.rename(swap)  # fails if another swap has begun
            _exchange(folder, list(files), list(ours()))
            swap.rename(work)
        except BaseException:
            if not work.exists():
                _undo(folder)
            raise
    finally:
        shutil.rmtree(work, ignore_errors=True)
        _remove_empty(created)


def settle(folder: Path) -> None:
    """Wait for a swap that is under way, and undo one that was killed."""
    deadline = time.monotonic() + _PATIENCE
    while (folder / _SWAP).exists():
        if time.monotonic() > deadline:
            _undo(folder)
            return
        time.sleep(0.02)


def is_inside(name: str) -> bool:
    """Whether a name read from a folder stays within that folder, on any system."""
    path = PurePosixPath(name)
    return bool(path.parts) and not (path.is_absolute() or ".." in path.parts or {*name} & {*"\\:"})


def _exchange(folder: Path, new: list[str], old: list[str]) -> None:
    swap = folder / _SWAP
    for name in old:
        if (folder / name).is_file():
            (folder / name).rename(_with_parent(swap / "old" / name))
    for name in new:
        if (folder / name).exists() or (folder / name).is_symlink():
            raise InputError(
                f"{folder / name} is not from an earlier run, and is not overwritten. "
                "Move it, or choose another folder with --out."
            )
        (swap / "new" / name).rename(_with_parent(folder / name))
    _remove_empty({(folder / name).parent for name in old})


def _undo(folder: Path) -> None:
    """Safe to repeat, should it be interrupted in its turn."""
    swap = folder / _SWAP
    with suppress(FileNotFoundError):
        new = list(filter(is_inside, json.loads((swap / "names.json").read_bytes())))
        for name in new:
            if not (swap / "new" / name).exists() and (folder / name).is_file():
                (folder / name).rename(_with_parent(swap / "new" / name))
        _remove_empty({(folder / name).parent for name in new})
        for path in [path for path in swap.glob("old/**/*") if path.is_file()]:
            path.rename(_with_parent(folder / path.relative_to(swap / "old")))
        (swap / "names.json").unlink()
    shutil.rmtree(swap)


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
