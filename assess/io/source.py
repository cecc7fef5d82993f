"""From whatever the user names as SOURCE to a stock and its resolved settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from assess.errors import Assumption, InputError, SettingError
from assess.io import sam_settings
from assess.io.aligning import align
from assess.io.bundled import example_files
from assess.io.dlmtool import is_dlmtool, read_dlmtool, refuse_data_keys
from assess.io.folder import DataFolder, exists
from assess.io.gathering import gather
from assess.io.layers import Layer, Layers
from assess.io.overrides import read_override
from assess.io.sam_config import read_entries
from assess.io.schema import validated
from assess.io.text import Reading, did_you_mean, plain_name
from assess.io.toml_file import read_model_file
from assess.io.weights import read_weights
from assess.settings.data import DataSettings
from assess.settings.model_file import ModelFile, table_of
from assess.stock import CATCH_FLEET, Stock

MODEL_FILE = "model.toml"
_SAM_MODEL = "state-space"
_AGELESS_MODEL = "production"


@dataclass(frozen=True)
class Source:
    stock: Stock
    settings: ModelFile
    """Checked against the stock, with the defaults filled in."""
    assumptions: tuple[Assumption, ...] = ()
    warnings: tuple[str, ...] = ()
    checksums: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each file read, by its name."""
    layers: Layers | None = field(default=None, repr=False, compare=False)

    def explain(self, error: SettingError) -> InputError:
        """The error with the file and line, or the --set argument, that gave the setting."""
        return self.layers.explain(error) if self.layers else InputError(str(error))


def load_source(source: str | Path, overrides: Sequence[str] = ()) -> Source:
    """Read a model file, an example, a folder or a DLMtool file, with `--set` laid over it."""
    path = locate(source)
    if is_dlmtool(path):
        return _load_dlmtool(path, overrides)
    if path.is_file():
        return load_folder(path.parent, path, overrides)
    return load_folder(path, path / MODEL_FILE if exists(path / MODEL_FILE) else None, overrides)


def load_folder(home: Path, model_file: Path | None, overrides: Sequence[str] = ()) -> Source:
    """Read the data that `model_file` points at from `home`, or without one those in `home`."""
    reading = Reading()
    typed = [read_override(argument) for argument in overrides]
    written = [read_model_file(model_file, reading)] if model_file else []
    layers = Layers(str(model_file or home), (*written, *typed))
    named_file = model_file and model_file.name != MODEL_FILE
    name = model_file.stem if model_file and named_file else home.resolve().name
    try:
        own = validated(layers.merged())
        folder = data_folder(own, home, typed)
        if "model" not in own.model_fields_set and _has_total_catch_alone(own.data, folder):
            layers = replace(layers, stack=(Layer({"model": _AGELESS_MODEL}), *layers.stack))
            own = validated(layers.merged())
            reading.assume("The catches have no ages, so the model is a production model.", "model")
        stock, from_sam = _read_stock(own, own.name or plain_name(name) or "stock", folder, reading)
        layers = replace(layers, stack=(*from_sam, *layers.stack))
        settings = validated({"name": stock.name} | layers.merged())
        settings = settings.resolved(stock, reading.assumptions)
    except SettingError as error:
        raise layers.explain(error) from None
    for path, used in reading.columns_used.items():
        if unused := [column for column in used if not used[column]]:
            reading.assume(f"{path.name}: these columns are not used: {', '.join(unused)}.")
    notes = tuple(reading.assumptions), tuple(reading.warnings)
    return Source(stock, settings, *notes, reading.checksums, layers)


def _load_dlmtool(path: Path, overrides: Sequence[str]) -> Source:
    """Its catches and index suit only the production model."""
    reading = Reading()
    stock, stated = read_dlmtool(path, reading)
    typed = [read_override(argument) for argument in overrides]
    layers = Layers(str(path), (Layer({"model": _AGELESS_MODEL}), stated, *typed))
    try:
        settings = validated(layers.merged())
        refuse_data_keys(settings.data)
        if settings.model != _AGELESS_MODEL or stock.table("catch_total").isna().any(axis=None):
            raise SettingError(
                "model",
                "a DLMtool file suits only the production model, and only with a catch in every "
                "year. Try `assess limited`.",
            )
        stock = replace(stock, name=settings.name or stock.name, catch_at_age=None)
        reading.assume("A production model is fitted to the file's catches and index.", "model")
        settings = settings.resolved(stock, reading.assumptions)
    except SettingError as error:
        raise layers.explain(error) from None
    notes = tuple(reading.assumptions), tuple(reading.warnings)
    return Source(stock, settings, *notes, reading.checksums, layers)


def data_folder(settings: ModelFile, home: Path, typed: Sequence[Layer] = ()) -> DataFolder:
    """A folder in a model file is relative to that file; on the command line, to the user."""
    keys = frozenset(k.removeprefix("data.") for layer in typed for k in layer.places)
    given = settings.data.folder
    if given is None:
        return DataFolder(home, keys)
    if "\0" in given:
        raise SettingError("data.folder", "this is no path. Correct it.")
    path = (Path() if "folder" in keys else home) / given.replace("\\", "/")
    return DataFolder(path.resolve() if ".." in path.parts else path, keys)


def _has_total_catch_alone(data: DataSettings, folder: DataFolder) -> bool:
    def has(key: str) -> bool:
        given = getattr(data, key)
        return bool(folder.find(key)) if given is None else given is not False

    return not has("catch_at_age") and has("catch_total")


def locate(source: str | Path) -> Path:
    path, examples = Path(source), example_files()
    # A results folder named after an example must not stand in for it; ./NAME means the folder.
    if isinstance(source, str) and source in examples and not _is_own_work(path):
        return examples[source]
    if not str(source) or not exists(path):
        beside = [p.name for p in path.parent.glob("*")] if exists(path.parent) else []
        raise InputError(
            f"{source}: there is no such file, folder or example."
            + did_you_mean(path.name, [*examples, *beside])
            + " Give a model file, a folder of data, or a name from `assess examples`."
        )
    is_model_file = path.is_file() and path.suffix.lower() == ".toml"
    if not (path.is_dir() or is_model_file or is_dlmtool(path)):
        raise InputError(
            f"{source}: this is not a model file. Give a .toml file, a folder or a DLMtool file."
        )
    return path


def _is_own_work(path: Path) -> bool:
    return path.is_dir() and any(path.iterdir()) and not exists(path / "fit.json")


def _read_stock(
    own: ModelFile, name: str, folder: DataFolder, reading: Reading
) -> tuple[Stock, list[Layer]]:
    """The stock, and the settings that SAM's files give it. `own` are the user's settings."""
    data, family, is_sam = own.data, own.family, own.model == _SAM_MODEL
    folder.refuse_unsupported()
    config = folder.optional("sam_config", data.sam_config)
    starts = folder.optional("starting_values", data.starting_values)
    entries = read_entries(config, reading) if config else {}
    if is_sam:
        sam_settings.refuse_unsupported(entries)

    raw = gather(data, folder, family.needs, reading)
    catch = own.state_space.fleets.get(CATCH_FLEET) if own.state_space else None
    plus_group = catch.plus_group if catch else getattr(family, "plus_group", None)
    shared = [key for key in sam_settings.SHARED if key in type(family).model_fields]
    if plus_group is None:
        entry = entries.get("maxAgePlusGroup")
        plus_group = (
            entry.integers()[0] == 1 if entry and (is_sam or "plus_group" in shared) else True
        )
    stock = align(name, raw, data, family.needs, plus_group, reading)
    if weights := folder.optional("observation_weights", data.observation_weights):
        stock = replace(stock, observation_weights=read_weights(weights, raw, stock, reading))
    folder.tell_choices(reading, is_sam and config is None and data.sam_config is None)

    layers = []
    if is_sam:
        cut = data.first_year is not None or data.last_year is not None
        layers.append(sam_settings.state_space_layer(entries, raw.fleet_names, stock, cut, reading))
    elif config:
        kept = [key for key in shared if sam_settings.SHARED[key] in entries]
        layers.append(sam_settings.shared_layer(entries, table_of(own.model), kept))
        names = " and ".join(sam_settings.SHARED[key] for key in kept)
        but = f", apart from {names}" if kept else ""
        reading.assume(f"The {own.model} model does not use {config.name}{but}.", "model")
    if starts and (is_sam or data.starting_values):
        layers.append(sam_settings.starting_values_layer(starts, reading))
    elif starts:
        reading.assume(f"The {own.model} model does not use {starts.name}.", "model")
    return stock, layers
