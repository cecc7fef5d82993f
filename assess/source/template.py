"""A commented model file for the data in a folder.

What the folder's own files set is written out. Defaults are written as comments, so that they
follow the data and are still reported as assumptions.
"""

import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

import tomlkit
from pydantic import BaseModel

from assess.errors import InputError
from assess.io.assembly.fleet_files import fleet_files, sum_files
from assess.io.assembly.folder import BIOLOGY, DataFolder, exists
from assess.io.csv_files import write_text_atomically
from assess.io.paths import DATA_ROOM, reachable
from assess.io.text import runs
from assess.settings.data import RECORDS, TABLES, DataSettings
from assess.source.loading import MODEL_FILE, Source, load_folder
from assess.source.schema import types_at

_OPTIONAL_FILES = "observation_weights", "observation_matrices", "tags"
_MEANINGS = {  # for fields without a description of their own
    "seed": "The same seed gives the same results.",
    "draws": "Draws from the posterior, behind the OFL and ABC.",
    "peels": "Years peeled off for the retrospective.",
    "fbar_ages": "First and last age of mean F.",
    "plus_group": "Whether the oldest age includes all older fish.",
    "recruitment": "The recruitment model.",
}


def write_model_file(folder: str | Path, force: bool = False) -> Path:
    """Write `model.toml` in the folder, and return its path."""
    folder = reachable(Path(folder), DATA_ROOM)
    path = folder / MODEL_FILE
    if exists(folder) and not folder.is_dir():
        raise InputError(f"{folder} is a file. Put it in a folder of its own, and give that.")
    if not exists(folder):
        raise InputError(f"{folder}: there is no such folder. Give one that holds a stock's data.")
    if path.exists() and not force:
        raise InputError(f"{path} exists already. Edit it, or replace it with --force.")
    text = (
        "\n".join(_lines(load_folder(folder, None, despite_doubts=True), DataFolder(folder))) + "\n"
    )
    try:
        write_text_atomically(path, text)
    except OSError as error:
        raise InputError(
            f"{path} cannot be written ({error.strerror}). Copy the data to a folder of your own."
        ) from None
    return path


def _lines(source: Source, folder: DataFolder) -> Iterator[str]:
    settings, stock = source.settings, source.stock
    given = source.layers.merged() if source.layers else {}
    yield "# Run this file with `assess run` and its folder; `assess check` shows what is read."
    yield "# A key after # shows its default. Remove the # to change it."
    yield from (f"# Note: {warning}" for warning in source.warnings)
    yield ""
    yield _assignment("name", stock.name)
    yield _assignment("model", settings.model)
    for key in ("seed", "draws"):
        yield f"# {_assignment(key, getattr(settings, key))}  # {_MEANINGS[key]}"
    yield from _data(source, folder)

    table = settings.family.table
    family = given.get(table, {})
    yield f"\n[{table}]"
    if stock.ages:
        yield f"# A list of keys has one for each of the ages {runs(stock.ages)}. Equal keys share"
        yield "# a parameter, also between fleets, and -1 means none."
    yield from _keys(settings.family_settings, family, [table], with_unset=True)
    explained: set[str] = set()
    for name, fleet in getattr(settings.family_settings, "fleets", {}).items():
        heading = f"\n[{table}.fleets.{_key(name)}]"
        if stock.sampled:
            yield heading
        else:
            ages = stock.fleets[name].columns
            about = f"ages {runs(ages)}" if ages[0] >= 0 else "no ages"
            if name == next(iter(stock.fleets)):
                about += "; its plus group is the population's"
            yield f"{heading}  # {about}"
        own = family.get("fleets", {}).get(name, {})
        idle = settings.family.idle_fleet_keys(settings.family_settings, stock, name)
        yield from _keys(fleet, own, [table, "fleets", name], explained=explained, hidden=idle)

    yield "\n[parameters]"
    yield "# Starting and fixed values, named and scaled as in parameters.csv."
    yield "# A prior is on the natural scale: a median and a cv, or a range that holds about 95 %."
    if not stock.ages:
        yield "# r = { prior = { range = [0.2, 0.8] } }"
    elif "parameters" not in given:
        yield "# NAME = { start = -2.0, fixed = true }"
    yield from (_assignment(name, keys) for name, keys in given.get("parameters", {}).items())
    for name in ("retro", "advice", "nuts"):
        yield f"\n[{name}]"
        hidden = settings.family.idle_advice
        yield from _keys(getattr(settings, name), {}, [name], with_unset=True, hidden=hidden)


def _data(source: Source, folder: DataFolder) -> Iterator[str]:
    yield "\n[data]"
    if source.stock.ages:
        yield '# A table is a file, { file = "biology.csv", column = "maturity" }, one number or a'
        yield "# list by age."
    yield "# Files are relative to `folder`, which is relative to this file."
    yield '# folder = "."'
    yield f"# first_year = {source.stock.years[0]}"
    yield f"# last_year = {source.stock.years[-1]}"
    yield "# The data as they stood when the catches ended in this year."
    yield f"# as_of = {source.stock.catch_years[-1]}"
    for survey in source.stock.surveys[:1]:
        yield "# Each index also takes years, ages, split, timing and sd_factor."
        yield f"# indices.{_key(survey.name)}.use = true"
    yield "# confirmed = []  # The doubts about the data that you have looked into."
    assumed = {assumption.key for assumption in source.assumptions}
    split = {"catch_fleets": fleet_files(DataSettings(), folder)}
    split["summed_catches"] = sum_files(DataSettings(), folder)  # type: ignore[assignment]
    for key, fleets in split.items():
        if fleets:
            yield f"{key} = ["
            yield from (
                f"    {_value(fleet.model_dump(mode='json', exclude_none=True))},"
                for fleet in fleets
            )
            yield "]"
    for key in (*TABLES, "surveys", *RECORDS, *_OPTIONAL_FILES):
        path = folder.find(key) if getattr(source.stock, key) is not None else None
        if not path and f"data.{key}" in assumed:
            default = TABLES[key].default
            same = f"# {key} is the same as {default}"
            yield same if isinstance(default, str) else f"# {_assignment(key, default)}"
        elif path or getattr(source.stock, key) is not None:
            path = path or folder.find(key, (BIOLOGY,))
            if path is None:  # it is pooled from the catch fleets' files
                continue
            file = path.relative_to(folder.path).as_posix()
            shared = path.name.lower() == BIOLOGY
            yield _assignment(key, {"file": file, "column": key} if shared else file)
    for key in ("sam_config", "starting_values"):
        if path := folder.find(key):
            yield f"{key} = false  # {path.name} is translated below, and is no longer read"


def _keys(
    section: BaseModel,
    given: dict[str, Any],
    at: list[str],
    with_unset: bool = False,
    explained: set[str] | None = None,
    hidden: tuple[str, ...] = (),
) -> Iterator[str]:
    """A table's keys, each under its meaning unless that is in `explained` already."""
    explained = set() if explained is None else explained
    values = section.model_dump(mode="json", exclude_none=True)
    for key in type(section).model_fields:
        value = values.get(key)
        if key in ("fleets", *hidden) or (value is None and not with_unset):
            continue
        if key not in explained:
            explained.add(key)
            meaning = type(section).model_fields[key].description or _MEANINGS.get(key, "")
            literals = [t for t in types_at([*at, key]) if get_origin(t) is Literal]
            if choices := [_value(choice) for t in literals for choice in get_args(t)]:
                is_open = len(literals) < len(types_at([*at, key]))
                if not is_open or len(choices) > 1:
                    meaning += f" One of {', '.join(choices)}."
                elif choices[0] not in meaning:
                    meaning += f" Also {choices[0]}."
            yield from (f"# {line}" for line in textwrap.wrap(meaning, 98, break_on_hyphens=False))
        if key not in given:
            yield f"# {key} =" if value is None else f"# {_assignment(key, value)}"
        elif isinstance(value, dict):
            yield from (f"{key}.{_assignment(name, inner)}" for name, inner in value.items())
        else:
            yield _assignment(key, value)


def _assignment(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(name: str) -> str:
    return tomlkit.key(name).as_string()


def _value(value: Any) -> str:
    """TOML on one line."""
    holder = tomlkit.array()
    holder.append(value)
    return holder.as_string()[1:-1]
