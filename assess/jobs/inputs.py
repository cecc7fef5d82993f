"""The commands that read and prepare a source. None of them fits anything or imports JAX."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from assess.io.assembly.frames import Frames
from assess.results.folder import settle
from assess.source import examples
from assess.source.template import write_model_file

PathLike = str | os.PathLike[str]
SourceLike = PathLike | Mapping[str, Any]


def init(folder: PathLike, *, force: bool = False) -> Path:
    """Write a commented `model.toml` for the data in a folder, and return its path."""
    return write_model_file(Path(as_source(folder)), force)


def copy_example(name: str, *, out: PathLike) -> Path:
    """Copy a bundled example's model file and data to a folder, and return that folder."""
    return examples.copy_example(name, Path(out))


def as_source(source: PathLike) -> str | Path:
    """Only text can name an example. Results whose writer was killed are first made whole."""
    settle(Path(source))
    settle(Path(source).parent)
    return source if isinstance(source, str) else Path(source)


def as_data(source: SourceLike | Frames) -> str | Path | Frames:
    """As `as_source`, for the commands that also take data frames."""
    if isinstance(source, Mapping):
        return Frames(source)
    if hasattr(source, "columns"):
        raise TypeError('Give data frames by key: {"catch_total": catches, "surveys": indices}.')
    return source if isinstance(source, Frames) else as_source(source)


def as_overrides(overrides: Sequence[str]) -> list[str]:
    if isinstance(overrides, str):
        return [overrides]
    if isinstance(overrides, dict):
        raise TypeError('Give overrides as with --set: ["data.natural_mortality=0.2"].')
    return list(overrides)
