"""Replacing some of a folder's files, so that a kill at any step loses nothing.

The folder itself stays, since it may hold the user's notes or be somebody's working folder. New
files are staged inside it, and a list of their names commits them. From then on files are only
moved, in steps that whoever next holds the lock can finish. The first release staged them alike.
"""

import errno
import json
import shutil
import stat
import sys
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from assess.io.paths import reachable

DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
PREVIOUS = "previous"
SWAP = ".assess-swap"
_LOCK = ".assess-lock"
_NAMES = "names.json"
_ROOM = 130
"""For the longest name of a result, where it is staged."""
_PAUSES = (0.05, 0.2, 0.75)  # seconds


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Wait for any other writer. Neither the lock nor a folder made for nothing is left behind."""
    from filelock import FileLock

    folder = reachable(folder, _ROOM)
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try_writing(folder)
        with FileLock(folder / _LOCK):
            try:
                yield
            finally:
                with suppress(OSError):  # on Windows the library removes it
                    (folder / _LOCK).unlink()
    finally:
        _remove_empty(created)


def try_writing(folder: Path, names: Sequence[str] = ()) -> None:
    """Raise the system's error unless folders of these names can be made there.

    On Windows, tempfile and some releases of the lock try for ever where they cannot write.
    """
    probe = folder / f".assess-{uuid.uuid4().hex[:8]}"
    made = [reachable(probe.joinpath(*names[:n])) for n in range(len(names) + 1)]
    try:
        for path in made:
            path.mkdir()
    finally:
        _remove_empty(reversed(made))


def stage(folder: Path, files: Mapping[str, bytes]) -> None:
    """All that needs room on the disk. `complete` will put the files in place, in this order."""
    swap = reachable(folder, _ROOM) / SWAP
    for name, content in files.items():
        _with_parent(swap / "new" / name).write_bytes(content)
    (partial := swap / "names.partial").write_bytes(json.dumps(list(files)).encode())
    rename(partial, swap / _NAMES)


def complete(
    folder: Path, listed: Callable[[Path], list[str]], is_redundant: Callable[[Path, Path], bool]
) -> Path | None:
    """Finish what was committed, or drop what was not. Returns where the old files were kept.

    `listed` names the files that leave a folder even if no new file takes their place.
    """
    previous, folder = folder / PREVIOUS, reachable(folder, _ROOM)
    swap, kept = folder / SWAP, None
    new, old = swap / "new", swap / "old"
    if (swap / _NAMES).exists():
        names = list(filter(is_inside, json.loads((swap / _NAMES).read_bytes())))
        if all((new / name).exists() for name in names):  # none is in place yet
            leaving = listed(old) or listed(folder)
            for name in (*leaving, *names):
                _move(name, folder, old)
            _remove_empty(sorted({(folder / name).parent for name in leaving}, reverse=True))
        for name in names:
            if (new / name).exists():
                _move(name, folder, old)  # the user's, if it was made after a kill
                _move(name, new, folder)
        if old.exists() and not is_redundant(old, folder):
            taken = [int(p.name) for p in folder.glob(f"{PREVIOUS}/*") if p.name.isdecimal()]
            kept = previous / str(max(taken, default=0) + 1)
            rename(old, _with_parent(folder / PREVIOUS / kept.name))
        (swap / _NAMES).unlink()
    _remove(swap)
    return kept


def rename(source: Path, target: Path) -> None:
    """On Windows a virus scanner or OneDrive holds a file for a moment after it is written."""
    for pause in _PAUSES:
        with suppress(PermissionError):
            source.rename(target)
            return
        time.sleep(pause)
    source.rename(target)


def is_inside(name: str) -> bool:
    """Whether a name read from a folder stays within that folder, on any system."""
    path = PurePosixPath(name)
    return bool(path.parts) and not (path.is_absolute() or ".." in path.parts or {*name} & {*"\\:"})


def _move(name: str, source: Path, target: Path) -> None:
    if (source / name).exists() or (source / name).is_symlink():
        destination = _with_parent(target / name)
        while destination.exists():
            destination = destination.with_stem(f"{destination.stem}-later")
        rename(source / name, destination)


def _remove(tree: Path) -> None:
    if sys.platform == "win32":  # which deletes no file that is marked read-only
        for path in tree.rglob("*"):
            with suppress(OSError):
                path.chmod(stat.S_IWRITE)
    shutil.rmtree(tree, ignore_errors=True)


def _with_parent(path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def _remove_empty(folders: Iterable[Path]) -> None:
    for folder in folders:
        with suppress(OSError):
            folder.rmdir()
