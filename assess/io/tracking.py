"""Telling a watcher which paths a run depends on, also if the run then fails."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

Tracker = Callable[[Path], None]
_tracker: ContextVar[Tracker | None] = ContextVar("tracker", default=None)


def track(path: Path) -> None:
    """Call this before a file is read or looked for, or a folder of data is listed."""
    if tracker := _tracker.get():
        tracker(path)


@contextmanager
def tracking(tracker: Tracker | None) -> Iterator[None]:
    token = _tracker.set(tracker)
    try:
        yield
    finally:
        _tracker.reset(token)
