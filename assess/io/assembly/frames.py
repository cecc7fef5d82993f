"""Data frames as a source. They pass through the same reader, and the same checks, as files."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io import sheet_names
from assess.io.assembly.table_set import SHARED, TableSet, table_key
from assess.io.layers import Layer
from assess.io.tables.headings import as_label, heading, is_year
from assess.io.text import Reading, TextRecord, as_cell, did_you_mean
from assess.limits import check_cells
from assess.settings.data import DataSettings

_PLACE = "the data frames"
_LABELS = (
    "A matrix or vector comes without its years and ages. In R, give as.data.frame(x) for a "
    "matrix, and data.frame(year, value) for a vector."
)
NA_INTEGER = -(2**31)
"""What reticulate makes of NA among R's integers."""


@dataclass(frozen=True, eq=False)
class Frames:
    """By key under [data]. `surveys` may be a mapping of frames by name."""

    given: Mapping[str, Any]
    settings: dict[str, Any] = field(default_factory=dict)
    """What a model file would hold."""
    named: Mapping[str, Any] = field(default_factory=dict)
    """Tables that only the settings name, such as those of a catch fleet."""

    def __str__(self) -> str:
        return "DATA-FRAMES"


def read_frames(frames: Frames, reading: Reading) -> TableSet:
    tables: dict[str, Path] = {}
    layer, seen = Layer(), set()

    def hold(name: str, frame: Any) -> str:
        path = Path(f"{sheet_names.FRAME}[{sheet_names.safe(name)}]")
        if not _is_table(frame) or path in reading.held:
            raise InputError(f"{path}: give one data frame or series under this name. {_LABELS}")
        tables[sheet_names.stem(path)], reading.held[path] = path, _records(frame, path)
        return sheet_names.stem(path)

    for name, frame in frames.named.items():
        hold(name, frame)
    for name, value in frames.given.items():
        if (key := table_key(str(name))) is None or key in seen:
            known = [*DataSettings.model_fields, SHARED]
            problem = "is given twice." if key else f"is no table.{did_you_mean(str(name), known)}"
            raise InputError(f"{_PLACE}: {name!r} {problem} Name each by its key under [data].")
        seen.add(key)
        if key == "surveys" and isinstance(value, list) and any(map(_is_table, value)):
            raise InputError(f"{_PLACE}: the surveys have no names. Give each frame under its own.")
        if key == "surveys" and isinstance(value, Mapping):
            layer.set(["data", key], [hold(str(n), one) for n, one in value.items()], _PLACE)
        elif _is_table(value):
            hold(key, value)
        elif isinstance(value, np.ndarray) and value.ndim > 1:
            raise InputError(f"{_PLACE}: {name!r} is no data frame. {_LABELS}")
        else:
            plain = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            layer.set(["data", key], str(plain) if isinstance(plain, Path) else plain, _PLACE)
    return TableSet(Path(_PLACE), tables=tables, layer=layer, noun="frame")


def _is_table(value: Any) -> bool:
    return isinstance(value, pd.DataFrame | pd.Series)


def _records(frame: pd.DataFrame | pd.Series, path: Path) -> list[TextRecord]:
    """The index comes first, and is headed only if it is named or holds years."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame("value")
    check_cells(frame.size, path)
    titles = [_cell(c[-1] if isinstance(c, tuple) else c) for c in frame.columns]
    levels = [
        [_cell(v) for v in frame.index.get_level_values(i)] for i in range(frame.index.nlevels)
    ]
    names = ["" if name is None else str(name) for name in frame.index.names]
    has_labels = {"year", "age"} & set(map(heading, [*titles, *names]))
    if names == [""] and not has_labels and all(is_year(as_label(v)) for v in levels[0]):
        is_by_year = any(is_year(as_label(title)) for title in titles)
        names = [""] if is_by_year else ["year"]
    # A plain row count, or a copy of a column, labels nothing.
    is_count = names == [""] and (has_labels or isinstance(frame.index, pd.RangeIndex))
    kept = [i for i, name in enumerate(names) if not is_count and name not in titles]
    cells = frame.astype(object)
    for i, (_, column) in enumerate(frame.items()):
        # R's column of nothing but NA is logical, and reticulate makes it false throughout.
        if column.dtype == bool and not column.any():
            cells.iloc[:, i] = None
    rows = cells.itertuples(index=False, name=None)
    return [
        TextRecord(0, [*(names[i] for i in kept), *titles]),
        *(
            TextRecord(n + 1, [*(levels[i][n] for i in kept), *map(_cell, row)])
            for n, row in enumerate(rows)
        ),
    ]


def _cell(value: Any) -> str:
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, Integral) and value == NA_INTEGER:
        return ""
    if isinstance(value, Real) and not isinstance(value, bool):
        value = int(value) if isinstance(value, Integral) else float(value)
    return as_cell(value)
