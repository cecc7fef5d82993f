"""A Dask cluster. Its scheduler hands the items of a lost worker to the others."""

from collections.abc import Callable, Generator
from queue import Empty, SimpleQueue
from typing import Any

from assess.errors import InputError
from assess.parallel.tasks import Failure, Task, attempt_packed

_PATIENCE = 15
"""Seconds to wait for the scheduler, and for a worker whenever there is none."""


class Cluster:
    def __init__(self, address: str) -> None:
        self._option = f"--scheduler {address}"
        try:
            from distributed import Client
        except ImportError:
            raise InputError(
                f'{self._option}: Dask is not installed. Run: pip install "stock-assess[dask]"'
            ) from None
        if not address.strip():
            raise InputError("--scheduler needs the address that `dask scheduler` prints.")
        try:
            self._client = Client(address, timeout=_PATIENCE, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"{self._option}: no scheduler answers there ({error}). Start one with "
                "`dask scheduler`, and give the address that it prints."
            ) from None
        try:
            self._client.wait_for_workers(1, timeout=_PATIENCE)
        except TimeoutError:
            self.close()
            raise InputError(
                f"{self._option}: the cluster has no workers. Start some with "
                f"`dask worker {address} --nworkers auto --nthreads 1`."
            ) from None

    def run(
        self, task: Task, packed: Callable[[], bytes], items: dict[int, Any]
    ) -> Generator[tuple[int, Any], None, None]:
        from distributed import KilledWorker

        # As a task's result the scheduler can make it again, which it cannot do for scattered data.
        shared = self._client.submit(bytes, packed(), pure=False)
        futures = {
            self._client.submit(_run, shared, _Opaque(item), pure=False): i
            for i, item in items.items()
        }
        finished: SimpleQueue[Any] = SimpleQueue()
        for future in futures:
            future.add_done_callback(finished.put)
        try:
            for _ in futures:
                try:
                    result = (future := self._next(finished)).result()
                except KilledWorker:
                    result = Failure("It killed every worker that tried it.")
                except TimeoutError:
                    raise InputError(
                        f"{self._option}: the cluster has lost all its workers. Start some again. "
                        "The same command then resumes."
                    ) from None
                except Exception as error:
                    raise InputError(
                        f"{self._option}: the cluster failed ({type(error).__name__}: {error}). "
                        "Check that it is up, with the same versions of assess and its libraries "
                        "on every worker. The same command then resumes."
                    ) from None
                yield futures[future], result
        finally:
            for future in (shared, *futures):
                future.release()

    def close(self) -> None:
        self._client.close()

    def _next(self, finished: SimpleQueue[Any]) -> Any:
        """Dask itself would wait for ever for a worker to come."""
        while True:
            try:
                return finished.get(timeout=_PATIENCE)
            except Empty:
                self._client.wait_for_workers(1, timeout=_PATIENCE)


class _Opaque:
    """Dask would look into a tuple or a list, and might take it for a task."""

    def __init__(self, item: Any) -> None:
        self.item = item


def _run(packed: bytes, wrapped: _Opaque) -> Any:
    return attempt_packed(packed, wrapped.item)
