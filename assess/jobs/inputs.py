"""A user's arguments in the forms that the readers take. Nothing here imports JAX."""

import json
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, get_origin

import pandas as pd
import tomlkit

from assess.errors import InputError
from assess.io.assembly.frames import NA_INTEGER, Frames
from assess.io.csv_files import read_csv
from assess.jobs.results import ResultFiles
from assess.results.contents import SOURCE, Section
from assess.results.folder import settle
from assess.settings.data import TABLES
from assess.source.loading import MODEL_FILE
from assess.source.migrations import migrate
from assess.source.schema import types_at

_LIMITED = "limited/"


@dataclass(frozen=True, eq=False)
class Inputs:
    """A stock's data and settings in memory. Edit them, and give this as a source."""

    tables: dict[str, Any]
    """Data frames with one value a row, by their keys under [data]. A number may replace one."""
    settings: dict[str, Any]
    """The keys of the model file, as nested dictionaries."""
    _read: Section = field(repr=False)

    def __repr__(self) -> str:
        return f"<Inputs of {self.settings.get('name')!r}: {', '.join(self.tables)}>"


PathLike = str | os.PathLike[str]
Out = PathLike | Literal[False] | None
ResultsLike = PathLike | ResultFiles
SourceLike = ResultsLike | Mapping[str, Any] | Inputs
Overrides = Sequence[str] | Mapping[str, Any]
RuleLike = str | Callable[..., Any]


def inputs_of(read: Section) -> Inputs:
    """The model file and the tables that results hold."""
    if MODEL_FILE not in read.files:
        raise InputError("These results hold no single stock. Give those of a fit.")
    text = read.files[MODEL_FILE].decode()
    settings = tomllib.loads(text)
    migrate(settings, text)
    data = settings["data"]
    settings["data"] = {key: value for key, value in data.items() if not isinstance(value, str)}
    tables = {
        name.removeprefix("data/").removesuffix(".csv"): read_csv(content)
        for name, content in read.files.items()
        if name.startswith("data/")
    }
    return Inputs(tables, settings, read)


def as_source(source: PathLike) -> str | Path:
    """Only text can name an example. Results whose writer was killed are first made whole."""
    settle(Path(source))
    settle(Path(source).parent)
    return source if isinstance(source, str) else Path(source)


def as_data(source: SourceLike, limited: bool = False) -> str | Path | Frames:
    """As `as_source`, for data in memory too. `limited` prefers those of [limited]'s own."""
    if isinstance(source, ResultFiles):
        source = inputs_of(source._contents.sections[SOURCE])
    if isinstance(source, Inputs):
        return _frames(source, limited)
    if isinstance(source, Mapping):
        return Frames(source)
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            "The source is neither a path nor data frames by key. Name each frame, as in "
            '{"catch_total": catches, "surveys": indices}, or in R '
            "list(catch_total = catches, surveys = indices)."
        )
    return as_source(source)


def _frames(inputs: Inputs, limited: bool) -> Frames:
    settings, named = deepcopy(inputs.settings), {}
    tables = {name: t for name, t in inputs.tables.items() if not name.startswith(_LIMITED)}
    own = {n.removeprefix(_LIMITED): t for n, t in inputs.tables.items() if n not in tables}
    data = settings.setdefault("data", {})
    if limited and own:
        settings["limited"].pop("folder", None)
        tables = own
        data = settings["data"] = {"confirmed": data.get("confirmed", [])}
    for key, table in tables.items():  # some are read only if the settings ask for them
        if key in TABLES and isinstance(table, pd.DataFrame):
            data.setdefault(key, key)
    for fleet in (*data.get("catch_fleets", ()), *data.get("summed_catches", ())):
        for key, file in fleet.items():
            if (stem := str(file).removesuffix(".csv")) != file and stem in tables:
                fleet[key], named[stem] = stem, tables.pop(stem)
    return Frames(tables, settings, named)


def as_overrides(overrides: Overrides | None) -> list[str]:
    """As `--set` takes them."""
    if overrides is None:
        return []
    if isinstance(overrides, Mapping):
        return [override(key, value) for key, value in overrides.items()]
    given = list(overrides) if isinstance(overrides, Iterable) else [overrides]
    if not all(isinstance(one, str) for one in given):
        raise InputError(
            'overrides: each value needs its key, as in {"retro.peels": 3}. In R, write '
            "list(retro.peels = 3), since the names of c() do not reach Python."
        )
    return [overrides] if isinstance(overrides, str) else given


def override(key: str, value: Any) -> str:
    if value is None:
        return f"{key}=default"
    try:
        inline = tomlkit.array()
        inline.append(_as_meant(json.loads(json.dumps(value, default=_plain)), key.split(".")))
    except InputError:
        raise
    except (TypeError, ValueError):
        raise InputError(
            f"overrides: {key} takes numbers, text, lists and dictionaries. To change a table, "
            "edit it in what `assess.load` returns."
        ) from None
    return f"{key}={inline.as_string()[1:-1]}"


def whole(value: Any) -> Any:
    """R's 5 arrives as 5.0."""
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _as_meant(value: Any, key: Sequence[str | int]) -> Any:
    """R cannot tell 5 from 5.0, nor one value from a list of one. The key's type can."""
    types = types_at(key)
    is_list = [get_origin(choice) in (list, tuple) for choice in types]
    if types and all(is_list) and not isinstance(value, list):
        value = [value]
    if isinstance(value, dict):
        return {name: _as_meant(inner, [*key, name]) for name, inner in value.items()}
    if isinstance(value, list):
        return [_as_meant(inner, [*key, i]) for i, inner in enumerate(value)]
    takes_numbers = (int in types or float in types) and bool not in types
    if takes_numbers and (value is True or value == NA_INTEGER):  # true would pass for 1
        name = ".".join(part for part in key if isinstance(part, str))
        raise InputError(f"{name}: true will not do, nor will R's NA. Give a number.")
    return whole(value) if types and float not in types else value


def _plain(value: Any) -> Any:
    is_array = hasattr(value, "tolist") and not isinstance(value, pd.Series)  # it has labels
    return value.tolist() if is_array else os.fspath(value)


def rule_name(rule: RuleLike) -> str:
    """A function is registered under its name."""
    if isinstance(rule, str):
        return rule
    if not (callable(rule) and hasattr(rule, "__name__")):
        raise InputError(f"{rule!r} is no rule. Give a rule's name, or a function made with def.")
    from assess.rules import rule as register

    return register(rule).name
