"""Compiled programs on disk, so that a second run neither traces nor compiles.

Entries are pickles. They are read only from a folder that belongs to the user and that nobody
else can write to, and they never travel with results.
"""

import hashlib
import os
import pickle
import platform
import stat
import sys
import uuid
from contextlib import suppress
from functools import cache
from pathlib import Path

import jax
import jaxlib
import platformdirs
from jax.experimental import serialize_executable
from jax.stages import Compiled

_MOST_BYTES = 500_000_000
_DIGEST_BYTES = hashlib.sha256().digest_size


def _code_digest() -> str:
    package, code = Path(__file__).parents[1], hashlib.sha256()
    for layer in ("population", "models", "inference", "advice", "rules", "diagnostics", "mse"):
        for path in sorted((package / layer).rglob("*.py")):
            code.update(path.read_bytes())
    return code.hexdigest()


_CODE = _code_digest()  # at import, so that an upgrade cannot lend its name to the older code


def read(key: str) -> bytes | None:
    """The entry, or None if it is absent or damaged."""
    try:
        path = _entry(key)
        content = path.read_bytes()
    except (OSError, RuntimeError):  # the latter where there is no home folder
        return None
    with suppress(OSError):
        path.touch()
    _register_lapack()
    digest, body = content[:_DIGEST_BYTES], content[_DIGEST_BYTES:]
    return body if hashlib.sha256(body).digest() == digest else None  # bad code would crash us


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
    """Keep the program if the disk allows. A run never fails for want of a cache."""
    with suppress(Exception):
        path = _entry(key)
        body = pickle.dumps(serialize_executable.serialize(program))
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            partial.write_bytes(hashlib.sha256(body).digest() + body)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
        _drop_least_used(path.parent)


def _entry(key: str) -> Path:
    home = os.environ.get("ASSESS_CACHE_DIR") or platformdirs.user_cache_dir("assess")
    folder = Path(home).expanduser() / "programs"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if hasattr(os, "getuid"):
        status = folder.stat()
        if status.st_uid != os.getuid() or status.st_mode & (stat.S_IWGRP | stat.S_IWOTH):
            raise PermissionError(f"others can write to {folder}")
    return folder / f"{hashlib.sha256((_environment() + key).encode()).hexdigest()[:40]}.program"


def _drop_least_used(folder: Path) -> None:
    entries = [(path.stat(), path) for path in folder.glob("*.program")]
    total = 0
    for status, path in sorted(entries, key=lambda entry: -entry[0].st_mtime):
        total += status.st_size
        if total > _MOST_BYTES:
            path.unlink(missing_ok=True)


@cache
def _environment() -> str:
    """All that a program depends on besides its key: our code, the versions and the CPU."""
    versions = sys.version, jax.__version__, jaxlib.__version__, os.environ.get("XLA_FLAGS")
    return repr((_CODE, versions, jax.default_backend(), _processor()))


def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open() as lines:
        for line in lines:
            if line.startswith(("flags", "Features")):
                return line
    return f"{platform.node()} {platform.machine()} {platform.processor()}"


@cache
def _register_lapack() -> None:
    """JAX does this while it traces. A loaded program that calls LAPACK crashes without it."""
    try:
        from jaxlib import lapack

        lapack._lapack.initialize()
    except (ImportError, AttributeError):  # the public way takes a tenth of a second
        jax.jit(jax.numpy.linalg.cholesky).lower(jax.ShapeDtypeStruct((2, 2), float))
