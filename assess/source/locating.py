"""What kind of thing a SOURCE is, and where its tables are."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from assess.errors import InputError, SettingError
from assess.io import sheet_names
from assess.io.assembly import table_set
from assess.io.assembly.asap import read_asap
from assess.io.assembly.folder import DataFolder, exists
from assess.io.assembly.frames import Frames, read_frames
from assess.io.assembly.sampled import with_sampled
from assess.io.formats.asap_file import is_asap
from assess.io.formats.dlmtool import data_sheet
from assess.io.formats.file_names import may_hold_data
from assess.io.formats.index_file import is_index_file
from assess.io.formats.sampled import read_sampled
from assess.io.formats.spict import is_spict, spict_tables
from assess.io.layers import Layer
from assess.io.paths import DATA_ROOM, reachable
from assess.io.text import Reading, did_you_mean
from assess.io.tracking import track
from assess.results.folder import INDEX
from assess.settings.asap import AsapSettings
from assess.source.bundled import example_files
from assess.source.model_file import ModelFile

Kind = Literal[
    "folder", "model file", "workbook", "asap", "index file", "table", "spict", "dlmtool"
]
_DELIMITED = (".csv", ".tsv", ".txt")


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
    return reachable(path, DATA_ROOM)


def _is_own_work(path: Path) -> bool:
    return path.is_dir() and any(path.iterdir()) and not exists(path / INDEX)


def kind_of(path: Path) -> Kind:
    if path.is_dir():
        return "folder"
    if path.is_file():
        if path.suffix.lower() == ".toml":
            return "model file"
        if sheet_names.is_workbook(path):
            return "dlmtool" if data_sheet(path, Reading()) else "workbook"
        lines = Reading().lines(path)
        if is_asap(lines):
            return "asap"
        if is_index_file(path):
            return "index file"
        if is_spict(lines):
            return "spict"
        if path.suffix.lower() in _DELIMITED:
            return "table" if table_set.is_one_table(path) else "dlmtool"
    raise InputError(
        f"{path}: this is not a model file. Give a .toml file, a folder of data, a workbook, an "
        "ASAP3 file, a Lowestoft index file or a DLMtool file."
    )


def data_folder(
    settings: ModelFile,
    home: Path | Frames,
    typed: Sequence[Layer],
    reading: Reading,
    fits_compositions: bool = False,
) -> DataFolder:
    """The tables of `home`, or of data.folder. Either may be a file that holds them all.

    A folder in a model file is relative to that file; on the command line, to the user.
    """
    keys = frozenset(k.removeprefix("data.") for layer in typed for k in layer.places)
    given = settings.data.folder
    if given is not None and (isinstance(home, Frames) or not home.is_dir()):
        raise SettingError("data.folder", "the source holds its own data. Remove this key.")
    if given is not None and isinstance(home, Path):
        if "\0" in given:
            raise SettingError("data.folder", "this is no path. Correct it.")
        home = (Path() if "folder" in keys else home) / given.replace("\\", "/")
        home = reachable(home.resolve() if ".." in home.parts else home, DATA_ROOM)
    if isinstance(home, Path) and not settings.data.model_fields_set & {"catch_at_age", "surveys"}:
        home = _lone_file(home) or home
    kind = kind_of(home) if isinstance(home, Path) and exists(home) else "folder"
    if settings.asap is not None and kind != "asap":
        raise SettingError("asap", "the data are no ASAP file. Remove this table.")
    data = settings.data
    if isinstance(home, Frames):
        folder: DataFolder = read_frames(home, reading)
    elif kind == "asap":
        return read_asap(home, settings.asap or AsapSettings(), data, reading, fits_compositions)
    elif kind == "workbook":
        folder = table_set.read_workbook(home, reading)
    elif kind == "spict":
        folder = table_set.TableSet(home, tables=spict_tables(home, reading))
    elif kind == "table":
        folder = table_set.one_table(home, home, reading)
    else:
        folder = DataFolder(home.parent if kind == "index file" and given is None else home, keys)
    folder = folder.following(data)
    if not (totals := folder.optional("fleet_totals", data.fleet_totals)):
        return folder
    if not (ages := folder.optional("fleet_ages", data.fleet_ages)):
        raise folder.lacks("fleet_ages", "the fleets' compositions and weights")
    return with_sampled(folder, read_sampled(totals, ages, reading), reading, fits_compositions)


def _lone_file(folder: Path) -> Path | None:
    """A folder's only data file, if it is of a kind that holds all of a stock's tables."""
    track(folder)
    with suppress(OSError, InputError):
        inside = [p for p in folder.iterdir() if may_hold_data(p.name) and not exists(p / INDEX)]
        data = [p for p in inside if ".toml" not in p.name.lower()]
        kind = kind_of(data[0]) if len(data) == 1 else None
        # A catch.csv is one table of a folder whose others are still to come.
        if kind in ("asap", "workbook", "spict") or (
            kind == "table" and data[0].stem.lower() != "catch"
        ):
            return data[0]
    return None
