"""Compiled programs on disk, so that a second run neither traces nor compiles.

Entries are pickles. They are read only from a folder that belongs to the user and that nobody
else can write to, and they never travel with results.
"""

import hashlib
import os
import pickle
import platform
import shutil
import sqlite3
import stat
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

import diskcache
import jax
import platformdirs
from jax.experimental import serialize_executable
from jax.stages import Compiled

from assess.fingerprint import CODE

_MOST_BYTES = 500_000_000
_DIGEST_BYTES = hashlib.sha256().digest_size


def read(key: str) -> bytes | None:
    """The entry, or None if it is absent or damaged. A run never fails for want of a cache."""
    with suppress(Exception):
        if content := _programs().get(_name(key)):
            _register_lapack()
            digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
            return body if hashlib.sha256(body).digest() == digest else None  # bad code crashes
    return None


def load(entry: bytes) -> Compiled | None:
    """The program, or None if this JAX cannot load it."""
    try:
        code, arguments, results = pickle.loads(entry)
        return serialize_executable.deserialize_and_load(
            code, arguments, results, execution_devices=jax.devices()[:1]
        )
    except Exception:
        return None


def store(key: str, program: Compiled) -> None:
    """Keep the program if the disk allows."""
    settings = jax.config.values
    if settings["jax_enable_compilation_cache"] and settings["jax_compilation_cache_dir"]:
        return  # it may have come from JAX's own cache, and would then be saved without its code
    with suppress(Exception):
        body = pickle.dumps(serialize_executable.serialize(program))
        _programs().set(_name(key), hashlib.sha256(body).digest() + body)


def _programs() -> diskcache.Cache:
    home = os.environ.get("ASSESS_CACHE_DIR") or platformdirs.user_cache_dir("assess")
    folder = Path(home).expanduser() / "programs"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid"):
        status = folder.stat()
        if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise PermissionError(f"others can write to {folder}")
    return _opened(folder)


@cache
def _opened(folder: Path) -> diskcache.Cache:
    options = {"size_limit": _MOST_BYTES, "eviction_policy": "least-recently-used", "timeout": 5}
    programs = diskcache.Cache.__new__(diskcache.Cache)  # at hand even if it fails to open
    try:
        programs.__init__(folder, **options)
        return programs
    except sqlite3.DatabaseError as error:
        programs.close()  # Windows removes no file that is open
        if not isinstance(error, sqlite3.OperationalError):  # damaged, and not only busy
            shutil.rmtree(folder)
        raise


def _name(key: str) -> str:
    """With all else that a program depends on: our code, the versions and the CPU."""
    environment = (
        CODE,
        sys.version,
        os.environ.get("XLA_FLAGS"),
        jax.default_backend(),
        _processor(),
    )
    return hashlib.sha256(repr((environment, key)).encode()).hexdigest()


@cache
def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return line
    return f"{platform.node()} {platform.machine()} {platform.processor()}"


@cache
def _register_lapack() -> None:
    """JAX does this while it traces. A loaded program that calls LAPACK crashes without it."""
    jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))
