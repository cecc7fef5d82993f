"""A task on its way to another process, and what comes back."""

import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from assess import __version__
from assess.errors import InputError

Task = Callable[[Any], Any]


@dataclass(frozen=True)
class Failure:
    """In the place of the result of a task that raised an exception, or that killed its workers."""

    reason: str


def attempt(task: Task, item: Any) -> Any:
    try:
        return task(item)
    except InputError as error:
        return Failure(str(error))
    except Exception as error:
        return Failure(f"{type(error).__name__}: {error}")


def pack(task: Task, carried: Sequence[str]) -> bytes:
    """The code of `__main__` and of the `carried` modules travels too: workers need no copy."""
    import cloudpickle

    names = {*carried} & {*sys.modules} - cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return pickle.dumps((__version__, cloudpickle.dumps(task)))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


@lru_cache(maxsize=2)
def unpack(packed: bytes) -> Task:
    version, task = pickle.loads(packed)
    if version != __version__:
        raise RuntimeError(f"a worker has assess {__version__}, not {version}")
    return pickle.loads(task)
