"""This process, helped by others on the same machine.

Threads would not do: a refit spends much of its time in Python. Nor would `multiprocessing`, which
runs the user's script again in each worker.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator
from contextlib import suppress
from dataclasses import dataclass, field
from queue import SimpleQueue
from typing import Any

from assess.parallel.tasks import Task, attempt
from assess.parallel.threads import cores

_WORTH_A_HELPER = 8.0
"""Seconds of work left for each process. A helper takes a few to start."""


@dataclass
class _Batch:
    packed: bytes
    pending: deque[tuple[int, Any]]
    finished: SimpleQueue[tuple[int, Any] | None] = field(default_factory=SimpleQueue)
    """None says that an item is pending again."""

    def take(self) -> tuple[int, Any] | None:
        try:
            return self.pending.popleft()
        except IndexError:
            return None


class Local:
    def __init__(self, workers: int | None) -> None:
        self._asked = workers
        self._helpers: list[_Helper] = []

    def run(
        self, task: Task, packed: Callable[[], bytes], items: dict[int, Any]
    ) -> Generator[tuple[int, Any], None, None]:
        batch, n_helping, n_own, n_left = _Batch(b"", deque(items.items())), 0, 0, len(items)
        most, each = (self._asked or cores()) - 1, 0.0
        try:
            while n_left:
                wanted = min(most, self._worth_having(len(batch.pending), each, n_own))
                if wanted > n_helping:
                    try:
                        batch.packed = packed()
                        self._enlist(batch, range(n_helping, wanted))
                    except (pickle.PicklingError, TypeError, OSError) as error:
                        warnings.warn(f"Other cores cannot be used: {error}", stacklevel=2)
                        most = 0
                    n_helping = wanted
                if batch.finished.empty() and (taken := batch.take()):
                    start = time.perf_counter()
                    result: tuple[int, Any] | None = taken[0], attempt(task, taken[1])
                    each, n_own = time.perf_counter() - start, n_own + 1
                else:
                    result = batch.finished.get()
                if result:
                    n_left -= 1
                    yield result
        finally:
            batch.pending.clear()

    def close(self) -> None:
        while self._helpers:
            self._helpers.pop().stop()

    def _worth_having(self, n_pending: int, each: float, n_own: int) -> int:
        if self._asked:
            return n_pending - 1
        # The first item's time may be that of compiling.
        repaid = int(n_pending * each / _WORTH_A_HELPER) if n_own > 1 else 0
        return min(n_pending - 1, max(repaid, len(self._helpers)))

    def _enlist(self, batch: _Batch, positions: range) -> None:
        for position in positions:
            if position == len(self._helpers):
                self._helpers.append(_Helper())
            self._helpers[position].batches.put(batch)


class _Helper:
    """A process, and the thread that feeds it. If it dies, the others take over its item."""

    def __init__(self) -> None:
        paths = os.pathsep.join(path or os.curdir for path in sys.path)
        self.batches: SimpleQueue[_Batch | None] = SimpleQueue()
        self._is_stopping = False
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "assess.parallel.worker"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"},
        )
        self._thread = threading.Thread(target=self._feed, daemon=True)
        self._thread.start()

    def stop(self) -> None:
        self._is_stopping = True
        self._process.kill()
        self.batches.put(None)
        self._thread.join()
        with suppress(OSError), self._process:  # closes its pipes
            pass
        self._process.wait()

    def _feed(self) -> None:
        while batch := self.batches.get():
            taken = None
            try:
                if batch.pending:
                    self._ask("load", batch.packed)
                while taken := batch.take():
                    batch.finished.put((taken[0], self._ask("run", taken[1])))
            except Exception:
                if taken:
                    batch.pending.append(taken)
                    batch.finished.put(None)
                if not self._is_stopping:
                    warnings.warn("A worker was lost. The others take its share.", stacklevel=1)
                return

    def _ask(self, verb: str, argument: Any) -> Any:
        assert self._process.stdin and self._process.stdout
        pickle.dump((verb, argument), self._process.stdin)
        self._process.stdin.flush()
        return pickle.load(self._process.stdout)
