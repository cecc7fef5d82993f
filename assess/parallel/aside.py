"""One helper that works while this process does something else."""

import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from contextlib import suppress
from typing import Any

from assess.parallel.local import helpers
from assess.parallel.tasks import Failure, Task, attempt_packed, pack


class Aside:
    """Tasks run in turn. It only saves time, so a caller must be able to do without its results.

    It shares its process's place with the helpers of an `Executor`, and gives way to them.
    """

    def __init__(self) -> None:
        self._pool: Any = None

    def start(self, task: Task, item: Any) -> Callable[[], Any]:
        """Returns a function that waits for the result, or for a `Failure`."""
        future: Future[Any] | None = None
        with suppress(OSError, RuntimeError):
            self._pool = helpers(1, _follow_parent)
            future = self._pool.submit(attempt_packed, pack(task, ()), item)

        def result() -> Any:
            with suppress(BrokenExecutor, RuntimeError):
                if future:
                    return future.result()
            return Failure("the helper was lost")

        return result

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)


def _follow_parent() -> None:
    """It leaves Ctrl+C to its parent, and does not outlive one that is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name == "posix":  # on Windows a process keeps its parent's id, and idleness ends it
        threading.Thread(target=_end_with, args=[os.getppid()], daemon=True).start()


def _end_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.25)
    os._exit(0)
