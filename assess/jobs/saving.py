"""The life cycle of every command: a destination is checked, work is done, and it is saved."""

import re
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from assess.errors import InputError
from assess.io.assembly.folder import exists
from assess.io.paths import reachable
from assess.jobs.inputs import Out
from assess.jobs.reporting import add_report
from assess.outcome import Progress
from assess.results.contents import Contents
from assess.results.folder import (
    Written,
    check_destination,
    holds_fit,
    source_digests,
    write_contents,
)
from assess.results.swap import DISK_FULL
from assess.settings.runs import RUNS

_UNFINISHED = ".assess-unfinished"
_OUT_OF_MEMORY = re.compile("RESOURCE_EXHAUSTED|out of memory|bad_alloc", re.IGNORECASE)

writer = ContextVar[Callable[[Contents, Path, Mapping[str, str]], Written]](
    "writer", default=write_contents
)
"""A watch puts its own in its place, to tell its results from the user's."""


def silent(step: str, done: int, total: int) -> None:
    """Stands in for a user's `progress`."""


def progress_of(name: str, progress: Progress) -> Progress:
    """For one of several fits."""
    return lambda step, done, total: progress(f"{step} of {name}", done, total)


class Destination:
    """Made before the work, so that a folder that will not do is refused at once.

    `out` is the user's, and None stands for `default`. With False there is no folder, and nothing
    is written. `read_from` is the folder of the model file and data, whose later edits must stay.
    """

    def __init__(
        self,
        out: Out,
        default: str | Path = "results",
        read_from: Path | None = None,
        is_fit: bool = True,
    ) -> None:
        self.folder = folder = None if out is False else Path(out or default)
        self.in_place = bool(folder and read_from and folder.resolve() == read_from.resolve())
        self.as_read = source_digests(folder) if folder and self.in_place else {}
        if folder:
            check_destination(folder)
        if folder and not is_fit and holds_fit(folder):
            raise InputError(
                f"{folder} holds a fit, which these results would replace. "
                "Choose another folder with --out."
            )

    def save(self, contents: Contents, report: bool, progress: Progress = silent) -> Path | None:
        """Add the report, write, and say where. A report that fails does not cost the results."""
        if self.folder is None:
            return None
        try:
            if report:
                progress("Report", 0, 1)
                add_report(contents)
                progress("Report", 1, 1)
        except BaseException:
            folder = _write(contents, self.folder, self.as_read)
            _tell(f"The results are saved in {folder}, but not the report.")
            raise
        return _write(contents, self.folder, self.as_read)

    def journal(self, step: str, digest: str) -> Path | None:
        """Where a step's finished parts wait. `digest` covers all that their results depend on."""
        return _unfinished(self.folder) / f"{step}-{digest[:16]}.jsonl" if self.folder else None

    def forget(self, steps: Iterable[str]) -> None:
        """Remove the journals of saved steps. Another step may still be waiting to be resumed."""
        if self.folder:
            with suppress(OSError):
                for step in steps:
                    for journal in _unfinished(self.folder).glob(f"{step}-*.jsonl"):
                        journal.unlink()
                _unfinished(self.folder).rmdir()


def save_runs(runs: Mapping[str, Contents], folder: Path | None) -> None:
    """Each is a results folder like any other, and so can be added to without its base."""
    if folder:
        for name, contents in runs.items():
            _write(contents, folder / RUNS / name, {})


@contextmanager
def naming_memory(key: str) -> Iterator[None]:
    """Turn a lack of memory into a message that names the setting on which the need depends."""
    try:
        yield
    except (MemoryError, RuntimeError) as error:  # JAX has no class of its own for it
        if isinstance(error, RuntimeError) and not _OUT_OF_MEMORY.search(str(error)):
            raise
        raise InputError(
            f"There is not enough memory for this run. Lower `{key}` with --set {key}=N, or close "
            "other programs."
        ) from None


def _write(contents: Contents, folder: Path, as_read: dict[str, str]) -> Path:
    try:
        kept, edited = writer.get()(contents, folder, as_read)
    except InputError as error:  # such as a file opened in Excel, which must not cost the run
        if getattr(error.__context__, "errno", None) in DISK_FULL:
            raise
        try:
            spare = _write_elsewhere(contents, folder.resolve())
        except (InputError, OSError):
            raise error from None
        _tell(f"The results are saved in {spare} instead of {folder}. {error}")
        return spare
    if kept:
        _tell(f"What these results replace, with any edits, is kept in {kept}.")
    if edited:
        _tell(
            f"These files changed during the run: {', '.join(edited)}. Your edits stay, but the "
            f"results are from before them. Run {folder} again."
        )
    return folder


def _write_elsewhere(contents: Contents, folder: Path) -> Path:
    beside = (Path(f"{folder}-{n}") for n in count(2))
    spare = next(path for path in beside if not exists(path))
    try:
        write_contents(contents, spare)
    except InputError:  # as when a network drive is gone
        spare = Path(tempfile.mkdtemp(prefix="assess-results-"))
        write_contents(contents, spare)
    return spare


def _unfinished(folder: Path) -> Path:
    return reachable(folder / _UNFINISHED, room=50)


def _tell(text: str) -> None:
    warnings.warn(text, stacklevel=2)
