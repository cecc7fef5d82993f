"""Compiling a function once for given shapes."""

import re
import threading
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import lru_cache, partial
from typing import Any

import jax
import jaxlib
from jax.stages import Compiled, Lowered

from assess import process
from assess.inference import cache

# Our programs are small and run briefly, so compiling quickly matters more than the last speed.
# XLA refuses an option that it does not know, so each goes only to the versions that were tried.
_JAXLIB = tuple(map(int, re.findall(r"\d+", jaxlib.__version__)[:3]))
_NEWEST_TRIED = (0, 12, 2)
_QUICK_OPTIONS: dict[str, Any] = {
    "xla_cpu_prefer_vector_width": 128,
    "xla_llvm_disable_expensive_passes": True,
    "xla_disable_hlo_passes": "cpu-parallel-task-assigner",
}
if _JAXLIB <= (0, 11, 0):
    _QUICK_OPTIONS["xla_cpu_use_fusion_emitters"] = False
if _JAXLIB >= (0, 8, 1):
    _QUICK_OPTIONS["xla_cpu_experimental_ynn_fusion_type"] = ""
_MOST_IN_MEMORY = 96

_programs: OrderedDict[Hashable, Future[Compiled]] = OrderedDict()
_lock = threading.Lock()
_compilers = ThreadPoolExecutor(2, thread_name_prefix="compile")


def compiled(
    function: Callable[..., Any],
    *arguments: Any,
    name: str,
    static: Hashable = None,
    keep: bool = True,
    optimise: bool = True,
) -> Compiled:
    """`function` compiled for arguments of these shapes.

    `name` and `repr(static)` must tell it from every other function of this package. Pass
    `keep=False` for code from outside the package, whose edits the disk cache would not notice,
    and `optimise=False` for a program that runs a few times only: it compiles in a third the time.
    """
    return start_compiling(
        function, *arguments, name=name, static=static, keep=keep, optimise=optimise
    ).result()


def start_compiling(
    function: Callable[..., Any],
    *arguments: Any,
    name: str,
    static: Hashable = None,
    keep: bool = True,
    optimise: bool = True,
) -> Future[Compiled]:
    """As `compiled`, but trace now and compile in a thread, while the caller traces the next."""
    leaves, tree = jax.tree.flatten(arguments)
    shapes = str(tree), *(repr(jax.typeof(leaf)) for leaf in leaves)
    key = repr((name, static, shapes, optimise))
    identity = name, static, shapes, optimise, None if keep else process.own_code
    with _lock:
        if identity in _programs:
            _programs.move_to_end(identity)
            return _programs[identity]
        lower = partial(jax.jit(function, keep_unused=True).lower, *arguments)
        if keep and (entry := cache.read(key)) is not None:
            future = _compilers.submit(_load, entry, lambda: _compile(lower(), key, optimise))
        else:
            future = _compilers.submit(_compile, lower(), key if keep else None, optimise)
        _programs[identity] = future
        if len(_programs) > _MOST_IN_MEMORY:
            _programs.popitem(last=False)
        return future


def is_ours(equations: object) -> bool:
    """Whether the disk cache, which watches this package's code alone, may keep their programs."""
    return type(equations).__module__.startswith("assess.")


@lru_cache(maxsize=_MOST_IN_MEMORY)
def calls_back(program: Compiled) -> bool:
    """Whether it may call Python. Run side by side, such programs can starve XLA of threads."""
    text = program.as_text()
    return text is None or "python_cpu_callback" in text


def _load(entry: bytes, rebuild: Callable[[], Compiled]) -> Any:
    program = cache.load(entry)
    return rebuild() if program is None else _Loaded(program, rebuild)


class _Loaded:
    """A program from the disk. Some faults show only when it first runs, and it is then rebuilt."""

    def __init__(self, program: Compiled, rebuild: Callable[[], Compiled]) -> None:
        self._program = program
        self._rebuild: Callable[[], Compiled] | None = rebuild

    def __call__(self, *arguments: Any) -> Any:
        if rebuild := self._rebuild:
            try:
                return jax.block_until_ready(self._program(*arguments))
            except jax.errors.JaxRuntimeError:
                self._program = rebuild()
            finally:
                self._rebuild = None
        return self._program(*arguments)

    def as_text(self) -> str | None:
        return self._program.as_text()


def _compile(lowered: Lowered, key: str | None, optimise: bool) -> Compiled:
    options: dict[str, Any] = _QUICK_OPTIONS | {"xla_backend_optimization_level": int(optimise)}
    program = lowered.compile(compiler_options=options if _JAXLIB <= _NEWEST_TRIED else None)
    if key is not None:
        cache.store(key, program)
    return program
