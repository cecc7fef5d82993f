"""The bundled examples: listing them, and copying one to edit."""

import shutil
import tomllib
from dataclasses import dataclass
from pathlib import Path

import tomlkit

from assess.errors import InputError
from assess.io.paths import DATA_ROOM, reachable
from assess.source.bundled import example_files, study_files
from assess.source.model_file import ModelFile


@dataclass(frozen=True)
class Example:
    name: str
    title: str
    model: str
    simulated: bool


def list_examples() -> list[Example]:
    examples = []
    for name, path in example_files().items():
        keys = tomllib.loads(path.read_text(encoding="utf-8"))
        model = keys.get("model", ModelFile.model_fields["model"].default)
        examples.append(Example(name, keys.get("name", name), model, keys.get("simulated", False)))
    return examples


def copy_example(name: str, out: Path) -> Path:
    """Copy the example's file and its `data/` to `out`, and return that folder."""
    files = example_files() | study_files()
    if name not in files:
        raise InputError(f"There is no example {name!r}. Choose from {', '.join(files)}.")
    document = tomlkit.parse(files[name].read_text(encoding="utf-8"))
    is_study, copies, home = name in study_files(), {}, reachable(out, DATA_ROOM)
    table, key = ("shared", "tables") if is_study else ("data", "folder")
    if given := document.unwrap()[table].get(key):  # a study may rest on another example instead
        folder = files[name].parent / given
        document[table][key] = "data"
        originals = [path for path in folder.rglob("*") if path.is_file()]
        copies = {home / "data" / path.relative_to(folder): path for path in originals}
    model_file = home / ("study.toml" if is_study else "model.toml")
    try:
        if taken := [path for path in (model_file, *copies) if path.exists()]:
            raise InputError(f"{taken[0]} exists, and is not overwritten. Choose another folder.")
        home.mkdir(parents=True, exist_ok=True)
        for copy, original in copies.items():
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(original, copy)  # without the mode: an installation may be read-only
        model_file.write_text(document.as_string(), encoding="utf-8")
    except OSError as error:
        raise InputError(
            f"{out} cannot be written ({error.strerror}). Choose another folder."
        ) from None
    return out
