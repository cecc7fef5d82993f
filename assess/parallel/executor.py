"""The one way in which independent tasks are run."""

from collections.abc import Callable, Sequence
from contextlib import closing
from functools import cache, partial
from pathlib import Path
from typing import Any, Self

from assess.errors import InputError
from assess.parallel.cluster import Cluster
from assess.parallel.journal import Journal
from assess.parallel.local import Local
from assess.parallel.tasks import Failure, Task, attempt, pack

Map = Callable[[Task, Sequence[Any]], list[Any]]
"""`Executor.map` with its options given, or `in_turn`."""


def in_turn(task: Task, items: Sequence[Any]) -> list[Any]:
    """Each item's result or `Failure`, computed in this process."""
    return [attempt(task, item) for item in items]


class Executor:
    """Use it in a `with` block, which ends its workers.

    `workers` counts this process. By default every core is used, if the work repays the start.
    `scheduler` is a Dask address. `carried` names modules that the workers may be unable to import.
    """

    def __init__(
        self, workers: int | None = None, scheduler: str | None = None, carried: Sequence[str] = ()
    ) -> None:
        if workers is not None and scheduler is not None:
            raise InputError("Give --workers or --scheduler, not both: a cluster has its workers.")
        if workers is not None:
            if not (workers >= 1 and workers % 1 == 0):
                raise InputError(f"--workers {workers}: give 1 or more, as a whole number.")
            workers = int(workers)  # R's 2 arrives as 2.0
        self._carried = tuple(carried)
        self._workers = Local(workers) if scheduler is None else Cluster(scheduler)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._workers.close()

    def map(
        self,
        task: Task,
        items: Sequence[Any],
        *,
        progress: Callable[[int, int], None] | None = None,
        journal: Path | None = None,
    ) -> list[Any]:
        """Each item's result or `Failure`, in the order of the items.

        The task is sent once to each worker, so bind what the items share with `partial`. Its
        result must depend on the item alone. With a `journal`, a file that only this task may use,
        items and results must be JSON, and those finished earlier are not run again.
        """
        kept = Journal(journal) if journal else None
        results = {i: kept[item] for i, item in enumerate(items) if kept and item in kept}
        pending = {i: item for i, item in enumerate(items) if i not in results}
        tell = progress or (lambda done, total: None)
        tell(len(results), len(items))
        if pending:
            packed = cache(partial(pack, task, self._carried))
            with closing(self._workers.run(task, packed, pending)) as finished:
                for i, result in finished:
                    results[i] = result
                    if kept and not isinstance(result, Failure):
                        results[i] = kept.add(items[i], result)
                    tell(len(results), len(items))
        return [results[i] for i in range(len(items))]
