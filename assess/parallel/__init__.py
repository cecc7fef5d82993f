"""Independent tasks on this machine's cores or a Dask cluster, resumable after an interruption."""

from assess.parallel.executor import Executor, Map, in_turn
from assess.parallel.tasks import Failure

__all__ = ["Executor", "Failure", "Map", "in_turn"]
