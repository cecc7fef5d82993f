"""Reading and checking a study's file. This needs no JAX."""

import json
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from assess.errors import InputError, SettingError
from assess.io.layers import Layer, Layers
from assess.io.text import Reading, did_you_mean
from assess.settings.mse import OF_FITS, OF_TABLES, POOLED, ManagementObjective, StudyFile
from assess.source.bundled import study_files
from assess.source.overrides import read_override
from assess.source.schema import validated
from assess.source.toml_file import read_model_file

STUDY_FILE = "study.toml"


@dataclass(frozen=True)
class StudySource:
    settings: StudyFile
    home: Path
    layers: Layers
    checksums: dict[str, str]

    def path(self, given: str, key: str) -> Path:
        """A path in the file is relative to the file; on the command line, to the user."""
        is_typed = _place(self.layers, key).startswith("--set")
        return Path(given) if is_typed else self.home / given

    def with_networks_found(self) -> StudyFile:
        """The settings, with the file of each rule's network as a path that can be opened."""
        rules = dict(self.settings.rules)
        for name, rule in rules.items():
            if isinstance(given := rule.settings.get("network"), str):
                found = {"network": str(self.path(given, f"rules.{name}.settings.network"))}
                rules[name] = rule.model_copy(update={"settings": rule.settings | found})
        return self.settings.model_copy(update={"rules": rules})

    def explaining(self, table: str = "") -> AbstractContextManager[None]:
        """Give a bad setting's file and line. Its key is taken to be within `table`."""
        return _explaining(self.layers, table)


def read_study(file: str | Path | dict[str, Any], overrides: Sequence[str] = ()) -> StudySource:
    reading = Reading()
    path = Path("study") if isinstance(file, dict) else _locate(file)
    written = Layer(file) if isinstance(file, dict) else read_model_file(path, reading)
    typed = [read_override(argument, StudyFile) for argument in overrides]
    named = Layer({"name": path.stem})
    layers = Layers(str(path), (named, written, *typed))
    values = layers.merged()
    _migrate(values, path)
    with _explaining(layers):
        models, shared = values.get("operating_models"), values.pop("shared", {})
        if not isinstance(models, dict):
            raise SettingError("operating_models", "a study needs these. Is this a model file?")
        if not isinstance(shared, dict):
            raise SettingError("shared", "give a table of an operating model's keys.")
        under = Layer({"operating_models": dict.fromkeys(models, shared)})
        settings = validated(Layers("", (under, Layer(values))).merged(), StudyFile)
        _check(settings)
    return StudySource(settings, path.parent, layers, reading.checksums)


def _migrate(values: dict[str, Any], path: Path) -> None:
    """In a study that was stored in format 1, ICES's rule ran without a Blim."""
    with suppress(OSError, ValueError, LookupError, AttributeError):
        about = json.loads(path.with_name("study.json").read_bytes())
        if path.name == STUDY_FILE and about["format_version"] == 1:
            for name, rule in values["rules"].items():
                if rule.get("rule", name) == "ices-msy":
                    rule["settings"].setdefault("blim", "none")


@contextmanager
def _explaining(layers: Layers, table: str = "") -> Iterator[None]:
    try:
        yield
    except SettingError as error:
        key = f"{table}.{error.key}".strip(".")
        raise InputError(f"{_place(layers, key)}: {key}: {error.problem}") from None


def _place(layers: Layers, key: str) -> str:
    """Of the key, or else of the nearest table that holds it."""
    parts = key.split(".")
    keys = [key, ".".join(["shared", *parts[2:]])] if parts[0] == "operating_models" else [key]
    keys += [".".join(parts[:n]) for n in range(len(parts) - 1, 0, -1)]
    places = (layer.places.get(k) for k in keys for layer in reversed(layers.stack))
    return next(filter(None, places), layers.source)


def _locate(file: str | Path) -> Path:
    path, examples = Path(file), study_files()
    if isinstance(file, str) and file in examples and not (path / STUDY_FILE).is_file():
        return examples[file]
    path = path / STUDY_FILE if path.is_dir() else path
    if not path.is_file():
        raise InputError(
            f"{path}: there is no such file.{did_you_mean(path.name, list(examples))} Give a "
            f"study's file, or one of the examples: {', '.join(examples)}."
        )
    return path


def _check(study: StudyFile) -> None:
    for name, model in study.operating_models.items():
        key = f"operating_models.{name}"
        if name == POOLED:
            raise SettingError(key, "this name is taken. Choose another.")
        if (model.fit is None) == (model.tables is None):
            raise SettingError(key, "give either fit or tables.")
        for unused in model.model_fields_set & set(OF_TABLES if model.fit else OF_FITS):
            kind = "a fit" if model.fit else "tables"
            raise SettingError(
                f"{key}.{unused}", f"a model from {kind} does not use it. Remove it."
            )
        if model.tables and any(rule.refit for rule in study.rules.values()):
            raise SettingError(key, "a model from tables has no assessment to refit.")
    if all(model.role == "stress" for model in study.operating_models.values()):
        raise SettingError("operating_models", 'give at least one the role "core".')
    for name, objective in study.objectives.items():
        _check_objective(objective, f"objectives.{name}", study.years)


def _check_objective(objective: ManagementObjective, key: str, years: int) -> None:
    horizons = objective.horizons(years)
    if min(horizons) < 1 or max(horizons) + objective.offset > years:
        raise SettingError(f"{key}.horizon", f"the study runs for only {years} years.")
    if len(set(horizons)) < len(horizons):
        raise SettingError(f"{key}.horizon", "give each horizon once.")
    given = [n for n in ("probability", "risk", "prefer") if getattr(objective, n) is not None]
    if len(given) > 1:
        raise SettingError(f"{key}.{given[1]}", f"{given[0]} is also given. Keep one of the two.")
    for name in set(given) - {"prefer"}:
        value = getattr(objective, name)
        if not objective.is_share:
            raise SettingError(f"{key}.{name}", "it needs a threshold. Add above or below.")
        if isinstance(value, list) and len(value) != len(horizons):
            raise SettingError(f"{key}.{name}", "give one number, or one for each horizon.")
    if objective.is_share and "quantile" in objective.model_fields_set:
        raise SettingError(f"{key}.quantile", "a threshold gives a probability. Keep one of them.")
