"""This process, helped by others on the same machine.

Threads would not do: a refit spends much of its time in Python. Nor would `multiprocessing`, which
runs the user's script again in each worker.
"""

import os
import pickle
import signal
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from multiprocessing import resource_tracker
from typing import Any

from assess.errors import InputError
from assess.parallel.tasks import Task, attempt, attempt_packed
from assess.parallel.threads import cores

_WORTH_A_HELPER = 8.0
"""Seconds of work left for each process. A helper takes a few to start."""
_IDLE = 60
"""Seconds after which a helper without work ends, as it must if its parent was killed."""


class Local:
    def __init__(self, workers: int | None) -> None:
        self._asked = workers
        self._most = (workers or cores()) - 1
        self._pool: Any = None
        self._n_helpers = 0

    def run(
        self, task: Task, packed: Callable[[], bytes], items: dict[int, Any]
    ) -> Generator[tuple[int, Any], None, None]:
        pending = deque(items.items())
        sent: dict[Future[Any], int] = {}
        n_helping, n_own, seconds = 0, 0, 0.0
        try:
            while pending or sent:
                wanted = self._worth_having(len(pending), seconds, n_own)
                if wanted > n_helping and not sent:  # loky resizes only an idle pool
                    n_helping = self._enlist(wanted, packed)
                # Each helper has its next item at hand while this process is busy with its own.
                while len(sent) < min(2 * n_helping, len(pending) - 1):
                    i, item = pending.pop()
                    sent[self._pool.submit(attempt_packed, packed(), item)] = i
                if pending:
                    (i, item), start = pending.popleft(), time.perf_counter()
                    result = attempt(task, item)
                    seconds, n_own = time.perf_counter() - start, n_own + 1
                    yield i, result
                for future in wait(sent, 0 if pending else None, FIRST_COMPLETED).done:
                    yield sent.pop(future), future.result()
        except BrokenExecutor:
            raise InputError(
                "A worker process was lost, perhaps for lack of memory. The same command resumes "
                "from the finished work; a lower --workers needs less memory."
            ) from None

    def close(self) -> None:
        if self._pool:
            self._pool.shutdown(kill_workers=True)

    def _worth_having(self, n_pending: int, seconds: float, n_own: int) -> int:
        if self._asked:
            return min(self._most, n_pending - 1)
        # The first item's time may be that of compiling.
        repaid = int(n_pending * seconds / _WORTH_A_HELPER) if n_own > 1 else 0
        return min(self._most, n_pending - 1, max(repaid, self._n_helpers))

    def _enlist(self, wanted: int, packed: Callable[[], bytes]) -> int:
        try:
            packed()
            self._n_helpers = max(wanted, self._n_helpers)
            self._pool = helpers(self._n_helpers, _ignore_ctrl_c)
        except (pickle.PicklingError, TypeError, OSError) as error:
            warnings.warn(f"Other cores cannot be used: {error}", stacklevel=2)
            self._most = self._n_helpers = 0
        return self._n_helpers


def helpers(n: int, initializer: Callable[[], None]) -> Any:
    """Loky's executor. End it with `shutdown(kill_workers=True)`."""
    from loky import get_reusable_executor
    from loky.backend import resource_tracker as loky_tracker

    # Loky takes a helper's growing store of programs for a leak, and replaces it. Nothing is lost.
    warnings.filterwarnings("ignore", "A worker (was restarted|stopped) while", module="loky")
    # Its servant processes must not import the scripts that lie in the working folder.
    given = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        environment = {"OPENBLAS_NUM_THREADS": "1", "PYTHONSAFEPATH": "1"}
        if os.name == "posix":
            resource_tracker.ensure_running()
        loky_tracker.ensure_running()  # on Windows it would start only with the first task
        return get_reusable_executor(n, timeout=_IDLE, initializer=initializer, env=environment)
    finally:
        os.environ["PYTHONSAFEPATH"] = given or ""


def _ignore_ctrl_c() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it is for the parent to handle
