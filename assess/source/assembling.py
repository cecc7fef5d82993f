"""A stock from the files of a folder, with the settings that other programs' files give it."""

from dataclasses import dataclass, replace
from pathlib import Path

from assess.errors import SettingError
from assess.io.assembly.aligning import align
from assess.io.assembly.asap import AsapTables
from assess.io.assembly.choosing import Chosen, choose
from assess.io.assembly.folder import DataFolder
from assess.io.assembly.following import Following
from assess.io.assembly.gathering import gather
from assess.io.assembly.pooling import pooled
from assess.io.formats.matrices import read_matrices
from assess.io.formats.sam_config import read_entries, read_starting_values
from assess.io.formats.tags import read_tags
from assess.io.formats.weights import read_weights
from assess.io.layers import Layer
from assess.io.text import Reading
from assess.models.family import Stated
from assess.source.model_file import ModelFile
from assess.stock import Stock, Survey


@dataclass(frozen=True)
class Assembly:
    stock: Stock
    layers: list[Layer]
    """The settings that other programs' files give it, for its indices as the files have them."""
    chosen: Chosen
    following: Following


def read_stock(own: ModelFile, name: str, folder: DataFolder, reading: Reading) -> Assembly:
    """`own` are the user's settings."""
    data, family, settings = own.data, own.family, own.family_settings
    folder = folder.following(data)
    config = folder.optional("sam_config", data.sam_config)
    entries = read_entries(config, reading) if config else {}
    smoothed = family.smoothed_tables(settings, entries)

    # Lists of records are cut as they are read.
    ends = [year for year in (data.last_year, data.as_of) if year is not None]
    of_records = data.model_copy(update={"last_year": min(ends, default=None)})
    raw = gather(of_records, folder, family.needs, reading)
    plus_group = family.has_plus_group(settings, entries, raw.fleet_names[0])
    chosen = choose(raw, data, reading)
    stock = align(name, chosen.raw, family.needs, plus_group, reading, smoothed)
    following = Following.of(stock, raw, chosen.parts)
    whole = following.whole
    if weights := folder.optional("observation_weights", data.observation_weights):
        rows = following.rows(read_weights(weights, raw, whole, reading), "age", reading=reading)
        stock = replace(stock, observation_weights=rows)
    if "catch_fleets" not in family.accepts:
        stock = pooled(stock, reading, len(raw.fleets))
    if "compositions" in family.accepts:
        stock = replace(stock, sampled=following.sampled(folder.sampled, stock, data))

    def usable(key: str, is_accepted: bool) -> Path | None:
        path = folder.optional(key, getattr(data, key))
        if path and not is_accepted:
            reading.assume(f"The {family.name} model does not use {path.name}.", "model")
        return path if is_accepted else None

    if tags := usable("tags", "tags" in family.accepts):
        stock = replace(stock, tags=read_tags(tags, of_records, stock, reading))
    if matrices := usable("observation_matrices", "observation_matrices" in family.accepts):
        rows = read_matrices(matrices, raw, whole, reading)
        rows = following.rows(rows, "age1", "age2", reading=reading)
        stock = replace(stock, observation_matrices=rows)
    reads_sam = "sam_config" in family.accepts
    folder.tell_choices(reading, reads_sam and config is None and data.sam_config is None)

    is_cut = data.first_year is not None or bool(ends)
    asap = folder.file if isinstance(folder, AsapTables) else None
    stated = Stated(whole, raw.fleet_names, is_cut, config, entries, asap, folder.sampled)
    layers = [family.translated(stated, reading)]
    if starts := usable("starting_values", reads_sam or bool(data.starting_values)):
        layers.append(read_starting_values(starts, reading))
    return Assembly(stock, layers, chosen, following)


def with_sd_factors(
    stock: Stock, settings: ModelFile, used: dict[str, list[Survey]], reading: Reading
) -> Stock:
    """`settings` are resolved, and `used` holds the parts of each index of the files."""
    chosen = {name: c.sd_factor for name, c in settings.data.indices.items() if c.sd_factor != 1}
    factors = {part.name: factor for name, factor in chosen.items() for part in used[name]}
    for name, factor in chosen.items():
        key = f"data.indices.{name}.sd_factor"
        for part in used[name]:
            try:
                stock = settings.family.with_sd_factor(
                    stock, part, factors, settings.family_settings, settings.parameters
                )
            except SettingError as error:
                raise SettingError(key, error.problem) from None
            reading.assume(f"The errors given for {part.name} are multiplied by {factor:g}.", key)
    return stock
