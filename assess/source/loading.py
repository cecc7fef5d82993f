"""From whatever the user names as SOURCE to a stock and its resolved settings."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from assess.errors import Assumption, InputError, SettingError
from assess.io.assembly.choosing import dlmtool_part, tables_of
from assess.io.assembly.fleet_files import fleet_files
from assess.io.assembly.folder import DataFolder, exists
from assess.io.assembly.frames import Frames
from assess.io.assembly.landings import reported_landings
from assess.io.assembly.table_set import TableSet
from assess.io.formats.dlmtool import read_dlmtool
from assess.io.layers import Layer, Layers
from assess.io.tables import tidy
from assess.io.text import Reading, plain_name
from assess.models.family import DataKind
from assess.models.registry import default_family
from assess.settings.data import DataSettings, FileColumn
from assess.source.assembling import read_stock, with_sd_factors
from assess.source.doubting import Doubts, doubts_about
from assess.source.locating import data_folder, kind_of, locate
from assess.source.model_file import ModelFile
from assess.source.overrides import read_override
from assess.source.reference_points import with_saved_points
from assess.source.schema import validated
from assess.source.toml_file import read_model_file
from assess.stock import NO_AGE, Stock

MODEL_FILE = "model.toml"


class NoModelError(InputError):
    """The data are too few for the model that was chosen on the user's behalf."""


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
    doubts: Doubts = field(default_factory=Doubts)
    cut_by: tuple[str, ...] = ()
    """The keys under [data] that left some of the files' values out."""

    def refuse_cuts(self, folder: Path) -> None:
        """For results that are to replace the very data from which they are made."""
        if self.cut_by:
            raise InputError(
                f"{folder}: results hold the data as they were used, so with "
                f"{' and '.join(self.cut_by)} this run would remove rows from its own data files. "
                "Give another folder with --out."
            )

    def trusted(self, despite_doubts: bool) -> "Source":
        if self.doubts.open and not despite_doubts:
            raise self.doubts.refusal()
        return self

    def explain(self, error: SettingError) -> InputError:
        """The error with the file and line, or the --set argument, that gave the setting."""
        return self.layers.explain(error) if self.layers else InputError(str(error))


def load_source(
    source: str | Path | Frames,
    overrides: Sequence[str] = (),
    despite_doubts: bool = False,
    compositions_as: DataKind = "compositions",
) -> Source:
    """Read any kind of source, with `--set` laid over it.

    Data with a plain slip are refused, unless the caller neither fits nor advises and says so.
    Where the user names no model, compositions get the default family of `compositions_as`.
    """
    home, model_file = home_of(source)
    if isinstance(home, Path) and kind_of(home) == "dlmtool":
        return _load_dlmtool(home, overrides).trusted(despite_doubts)
    return load_folder(home, model_file, overrides, despite_doubts, compositions_as)


def home_of(source: str | Path | Frames) -> tuple[Path | Frames, Path | None]:
    """The folder or file that a source's data are found from, and its model file."""
    if isinstance(source, Frames):
        return source, None
    path = locate(source)
    if kind_of(path) == "model file":
        return path.parent, path
    return path, path / MODEL_FILE if path.is_dir() and exists(path / MODEL_FILE) else None


def written_settings(home: Path | Frames, model_file: Path | None, reading: Reading) -> list[Layer]:
    if isinstance(home, Frames):
        return [Layer(home.settings)]
    return [read_model_file(model_file, reading)] if model_file else []


def default_name(home: Path | Frames, model_file: Path | None) -> str:
    if isinstance(home, Frames):
        return "stock"
    file = model_file if model_file and model_file.name != MODEL_FILE else home
    return plain_name(file.stem if file.is_file() else file.resolve().name) or "stock"


def load_folder(
    home: Path | Frames,
    model_file: Path | None,
    overrides: Sequence[str] = (),
    despite_doubts: bool = False,
    compositions_as: DataKind = "compositions",
) -> Source:
    """Read the data that `model_file` points at from `home`, or without one those in `home`."""
    reading = Reading()
    typed = [read_override(argument) for argument in overrides]
    written = written_settings(home, model_file, reading)
    layers = Layers(str(model_file or home), (*written, *typed))
    is_guessed = False
    try:
        own = validated(layers.merged())
        is_named = "model" in own.model_fields_set
        accepts = (own.family if is_named else default_family(compositions_as)).accepts
        folder = data_folder(own, home, typed, reading, "compositions" in accepts)
        layers = layers.over(implied_data(folder, home))
        folder = folder.following(validated(layers.merged()).data)
        if not is_named and folder.sampled:
            layers = layers.over(Layer({"model": default_family(compositions_as).name}))
        elif not is_named and _has_total_catch_alone(folder.given, folder):
            is_guessed, model = True, default_family("total catches").name
            layers = layers.over(Layer({"model": model}))
            reading.assume(f"The catches have no ages, so the model is a {model} model.", "model")
        own = validated(layers.merged())
        name = own.name or default_name(home, model_file)
        read = read_stock(own, name, folder, reading)
        layers = layers.over(*read.layers)
        validated(layers.merged())  # before its keys are cut, so that a fault keeps its place
        following = read.following.layer(own.family.table, layers.merged())
        layers = replace(layers, stack=(*layers.stack, following))
        settings = validated({"name": read.stock.name} | layers.merged())
        # Saved results hold the tables themselves, to which [asap] no longer applies.
        settings = settings.resolved(read.stock, reading.assumptions)
        advice = with_saved_points(settings.advice, (model_file or Path()).parent, reading)
        settings = settings.model_copy(update={"asap": None, "advice": advice})
        stock = with_sd_factors(read.stock, settings, read.following.used, reading)
    except SettingError as error:
        explained = layers.explain(error)
        raise (
            NoModelError(explained) if is_guessed and error.key == "model" else explained
        ) from None
    landings = landings_beside(stock, own.data, folder, reading)
    needs, files = own.family.needs, tables_of(read.chosen.raw)
    doubts = doubts_about(read.stock, settings, needs, files, reading, landings)
    for path, used in reading.columns_used.items():
        if unused := [column for column in used if not used[column]]:
            reading.assume(f"{path.name}: these columns are not used: {', '.join(unused)}.")
    notes = tuple(reading.assumptions), tuple(reading.warnings)
    source = Source(stock, settings, *notes, reading.checksums, layers, doubts, read.chosen.cut_by)
    return source.trusted(despite_doubts)


def implied_data(folder: DataFolder, home: Path | Frames) -> Layer:
    """The keys of [data] that come with an ASAP file, an index file or data frames."""
    if isinstance(home, Path) and kind_of(home) == "index file":
        return Layer({"data": {"index_file": home.name}})
    return folder.layer


def landings_beside(
    stock: Stock, data: DataSettings, folder: DataFolder, reading: Reading
) -> pd.Series | None:
    """Reported weights beside the catch at age, which serve only to check it."""
    if stock.catch_at_age is None or stock.catch_total is not None:
        return None
    if not isinstance(folder, TableSet) and (table := reported_landings(data, folder, reading)):
        return table.values[NO_AGE]
    with suppress(InputError):  # such a file may hold anything
        path = folder.find("catch_total") or folder.find("landings", ("landings.csv",))
        if path and data.catch_total is None:
            look = Reading(workbooks=reading.workbooks, held=reading.held)
            table = tidy.read_table(path, "catch_total", FileColumn(file=path.name), look)
            return None if table.has_ages or not table.has_years else table.values[NO_AGE]
    return None


def _load_dlmtool(path: Path, overrides: Sequence[str]) -> Source:
    """Its catches and index suit only the family for total catches."""
    model = default_family("total catches").name
    reading = Reading()
    stock, stated = read_dlmtool(path, reading)
    typed = [read_override(argument) for argument in overrides]
    layers = Layers(str(path), (Layer({"model": model}), stated, *typed))
    try:
        settings = validated(layers.merged())
        stock, used = dlmtool_part(stock, path, settings.data, reading)
        if settings.model != model or stock.table("catch_total").isna().any(axis=None):
            raise SettingError(
                "model",
                f"a DLMtool file suits only the {model} model, and only with a catch in every "
                "year. Try `assess limited`.",
            )
        stock = replace(stock, name=settings.name or stock.name, catch_at_age=None)
        reading.assume(f"A {model} model is fitted to the file's catches and index.", "model")
        settings = settings.resolved(stock, reading.assumptions)
        stock = with_sd_factors(stock, settings, used, reading)
    except SettingError as error:
        raise layers.explain(error) from None
    doubts = doubts_about(stock, settings, settings.family.needs, {}, reading)
    notes = tuple(reading.assumptions), tuple(reading.warnings)
    return Source(stock, settings, *notes, reading.checksums, layers, doubts)


def _has_total_catch_alone(data: DataSettings, folder: DataFolder) -> bool:
    def has(key: str) -> bool:
        given = getattr(data, key)
        return bool(folder.find(key)) if given is None else given is not False

    return not has("catch_at_age") and has("catch_total") and not fleet_files(data, folder)
