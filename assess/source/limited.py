"""Reading a source for the data-limited methods, which need only catches and tolerate gaps."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from assess.errors import Assumption, SettingError
from assess.io.assembly.aligning import align
from assess.io.assembly.choosing import Chosen, choose, dlmtool_part, tables_of
from assess.io.assembly.folder import DataFolder, exists
from assess.io.assembly.frames import Frames
from assess.io.assembly.gathering import gather
from assess.io.assembly.pooling import pooled
from assess.io.formats.dlmtool import read_dlmtool
from assess.io.layers import Layers
from assess.io.raw import RawData
from assess.io.text import Reading
from assess.results.folder import is_results
from assess.settings.limited import LimitedSettings
from assess.source.doubting import doubts_about
from assess.source.loading import (
    Source,
    default_name,
    home_of,
    implied_data,
    landings_beside,
    written_settings,
)
from assess.source.locating import data_folder, kind_of
from assess.source.overrides import read_override
from assess.source.schema import validated
from assess.stock import Stock

_UNREAD = ("landed_weight", "landed_fraction", "f_before_spawning", "m_before_spawning")


def load_limited(
    source: str | Path | Frames, overrides: Sequence[str] = (), despite_doubts: bool = False
) -> Source:
    """As `load_source`, but no model is checked against the data. `settings.limited` is set."""
    (home, model_file), reading = home_of(source), Reading()
    typed = [read_override(argument) for argument in overrides]
    written = written_settings(home, model_file, reading)
    layers, name = (
        Layers(str(model_file or home), (*written, *typed)),
        default_name(home, model_file),
    )
    file = home if isinstance(home, Path) and kind_of(home) == "dlmtool" else None
    try:
        own = validated(layers.merged())
        folder = data_folder(own, file.parent if file else home, typed, reading)
        layers = layers.over(implied_data(folder, home))
        own = validated(layers.merged())
        limited, data = own.limited or LimitedSettings(), own.data
        typed_data = validated({"data": Layers("", tuple(typed)).merged().get("data", {})}).data
        if limited.folder:
            folder = DataFolder(folder.path / limited.folder, folder.typed)
            if not (exists(folder.path) and folder.path.is_dir()):
                raise SettingError("limited.folder", f"there is no folder {folder.path}.")
            if isinstance(home, Path) and is_results(home):  # its [data] names the fit's tables
                data = typed_data
        if (limited.folder or limited.dlmtool) and "model" in own.model_fields_set:
            # The model file's choice of indices is of the model's own.
            indices = typed_data.indices
            if data.indices != indices:
                text = "The data-limited methods have their own data, and use all of those indices."
                reading.assume(text, "limited.surveys")
            data = data.model_copy(update={"indices": indices})
        if limited.dlmtool and not exists(file := folder.path / limited.dlmtool):
            raise SettingError("limited.dlmtool", f"there is no file {file}. Check the name.")
        for index in (index for index, choice in data.indices.items() if choice.sd_factor != 1):
            raise SettingError(
                f"data.indices.{index}.sd_factor",
                "the data-limited methods do not weight indices. Remove this key, or set it to 1.",
            )
        chosen, landings = Chosen(RawData({}, [], {}), {}, ()), None
        if file:
            stock, stated = read_dlmtool(file, reading)
            stock, _ = dlmtool_part(stock, file, data, reading)
            layers = layers.over(stated)
        else:
            folder = folder.following(data)
            chosen = choose(gather(data, folder, ("catch_total",), reading), data, reading)
            stock = _stock_of(name, chosen.raw, reading)
            landings = landings_beside(stock, data, folder, reading)
            folder.tell_choices(reading, False)
        settings = validated({"name": name, "limited": {}} | layers.merged())
    except SettingError as error:
        raise layers.explain(error) from None
    assert settings.limited is not None
    # Saved results hold the data themselves, so they must not point elsewhere.
    limited = settings.limited.model_copy(update={"folder": None, "dlmtool": None})
    unread: dict[str, Any] = dict.fromkeys(_UNREAD)
    stock = replace(stock, name=settings.name or name, **unread)
    doubts = doubts_about(stock, settings, (), tables_of(chosen.raw), reading, landings)
    return Source(
        stock,
        settings.model_copy(update={"limited": limited, "asap": None}),
        tuple(filter(_matters, reading.assumptions)),
        tuple(reading.warnings),
        reading.checksums,
        layers,
        doubts,
        chosen.cut_by,
    ).trusted(despite_doubts)


def _matters(assumption: Assumption) -> bool:
    """No method reads landings, or the time of year of spawning or a survey."""
    is_of_timing = "a timing column" in assumption.text
    return not is_of_timing and (assumption.key or "").removeprefix("data.") not in _UNREAD


def _stock_of(name: str, raw: RawData, reading: Reading) -> Stock:
    if not (raw.has_catch_numbers and "catch_total" in raw.tables):
        return pooled(align(name, raw, (), True, reading), reading, len(raw.fleets))
    # Total catches and an index often outlast the ages, whose biology need not cover them.
    tables = dict(raw.tables)
    ageless = [survey for survey in raw.surveys if not survey.table.has_ages]
    totals = RawData({"catch_total": tables.pop("catch_total")}, ageless, {})
    aged = replace(raw, tables=tables, surveys=[s for s in raw.surveys if s.table.has_ages])
    whole, by_age = (align(name, part, (), True, reading) for part in (totals, aged))
    by_age = pooled(by_age, reading, len(raw.fleets))
    return replace(by_age, catch_total=whole.catch_total, surveys=by_age.surveys + whole.surveys)
