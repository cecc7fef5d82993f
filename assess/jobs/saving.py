"""The last step of every command that gives results."""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from assess.errors import InputError
from assess.jobs.results import Results
from assess.results.contents import Contents
from assess.results.folder import check_destination, holds_fit, write_contents
from assess.results.swap import DISK_FULL

_OUT_OF_MEMORY = re.compile("RESOURCE_EXHAUSTED|out of memory|bad_alloc", re.IGNORECASE)


class Destination:
    """Made before the work, so that a folder that will not do is refused at once.

    Where it is also the source, `as_read` are its `source_digests`, to tell later edits by.
    """

    def __init__(self, folder: Path, as_read: Mapping[str, str], is_fit: bool = True) -> None:
        check_destination(folder)
        if not is_fit and holds_fit(folder):
            raise InputError(
                f"{folder} holds a fit, which these results would replace. "
                "Choose another folder with --out."
            )
        self.folder, self.as_read = folder, as_read


def save(
    contents: Contents,
    destination: Destination,
    add_report: Callable[[Contents], None] | None,
    progress: Callable[[str, int, int], None] = lambda step, done, total: None,
) -> Results:
    """Add the report, and write. If the report fails, the results are written without it."""
    try:
        if add_report:
            progress("Report", 0, 1)
            add_report(contents)
            progress("Report", 1, 1)
    except BaseException:
        _tell(f"The results are saved in {_write(contents, destination)}, but not the report.")
        raise
    return Results(_write(contents, destination), contents)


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


def _write(contents: Contents, destination: Destination) -> Path:
    folder = destination.folder
    try:
        kept, edited = write_contents(contents, folder, destination.as_read)
    except InputError as error:  # such as a file opened in Excel, which must not cost the run
        if getattr(error.__context__, "errno", None) in DISK_FULL:
            raise
        beside = (Path(f"{folder.resolve()}-{n}") for n in count(2))
        spare = next(path for path in beside if not path.exists())
        try:
            write_contents(contents, spare)
        except InputError:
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


def _tell(text: str) -> None:
    warnings.warn(text, stacklevel=2)
