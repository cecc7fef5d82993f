"""The commands that read and prepare a source. None of them fits anything or imports JAX."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from assess.io import examples
from assess.io.dlmtool import is_dlmtool
from assess.io.limited import load_limited
from assess.io.source import load_source
from assess.io.summary import describe
from assess.io.template import write_model_file

PathLike = str | os.PathLike[str]


def check(source: PathLike, *, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """Read and validate a source, and return what was understood. Raises `InputError`."""
    source, overrides = as_source(source), as_overrides(overrides)
    if not is_dlmtool(Path(source)):
        return describe(load_source(source, overrides))
    read = load_limited(source, overrides)
    stated = read.settings.model_dump(exclude_defaults=True)["limited"]
    return describe(read) | {"model": "data-limited", "limited": stated}


def init(folder: PathLike, *, force: bool = False) -> Path:
    """Write a commented `model.toml` for the data in a folder, and return its path."""
    return write_model_file(Path(folder), force)


def copy_example(name: str, out: PathLike) -> Path:
    """Copy a bundled example's model file and data to a folder, and return that folder."""
    return examples.copy_example(name, Path(out))


def as_source(source: PathLike) -> str | Path:
    """Only text can name an example."""
    return source if isinstance(source, str) else Path(source)


def as_overrides(overrides: Sequence[str]) -> list[str]:
    if isinstance(overrides, str):
        return [overrides]
    if isinstance(overrides, dict):
        raise TypeError('Give overrides as with --set: ["data.natural_mortality=0.2"].')
    return list(overrides)
