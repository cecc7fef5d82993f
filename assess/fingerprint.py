"""The code that computes our numbers. Programs, unfinished work and workers must all be of it."""

import hashlib
from importlib.metadata import version
from pathlib import Path

_TRACED = ("jax", "jaxlib", "numpy", "numpyro", "optax", "scipy")


def fingerprint(package: Path) -> str:
    """Of every module and the libraries' versions. Blind to line ends, which differ on Windows."""
    digest = hashlib.sha256(repr([version(library) for library in _TRACED]).encode())
    for name in sorted(path.relative_to(package).as_posix() for path in package.rglob("[!.]*.py")):
        digest.update(name.encode() + (package / name).read_bytes().replace(b"\r\n", b"\n"))
    return digest.hexdigest()


CODE = fingerprint(Path(__file__).parent)  # at import: an upgrade must not lend us its name
