"""From whatever the user names as SOURCE to a stock and its resolved settings."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from assess.errors import Assumption, InputError, SettingError
from assess.io.assembling import read_stock
from assess.io.bundled import example_files
from assess.io.dlmtool import is_dlmtool, read_dlmtool, refuse_data_keys
from assess.io.folder import DataFolder, exists
from assess.io.layers import Layer, Layers
from assess.io.overrides import read_override
from assess.io.schema import validated
from assess.io.text import Reading, did_you_mean, plain_name
from assess.io.toml_file import read_model_file
from assess.settings.data import DataSettings
from assess.settings.model_file import ModelFile
from assess.stock import Stock

MODEL_FILE = "model.toml"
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
        stock, from_sam = read_stock(own, own.name or plain_name(name) or "stock", folder, reading)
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
