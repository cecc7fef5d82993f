"""A task on its way to another process, and what comes back."""

import pickle
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from assess import process
from assess.errors import InputError
from assess.fingerprint import CODE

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
        return pickle.dumps((CODE, process.own_code, cloudpickle.dumps(task)))
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def attempt_packed(packed: bytes, item: Any) -> Any:
    return attempt(_unpack(packed), item)


@lru_cache(maxsize=1)
def _unpack(packed: bytes) -> Task:
    code, own_code, task = pickle.loads(packed)
    if code != CODE:
        raise RuntimeError("a worker has another version of assess or of its libraries")
    process.tune()
    process.renew_own_code(own_code)
    return pickle.loads(task)
