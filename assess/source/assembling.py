"""A stock from the files of a folder, with the settings that SAM's files give it."""

from dataclasses import dataclass, replace

from assess.io.assembly.aligning import align
from assess.io.assembly.choosing import Chosen, choose
from assess.io.assembly.folder import DataFolder
from assess.io.assembly.following import Following
from assess.io.assembly.gathering import gather
from assess.io.assembly.pooling import pooled
from assess.io.formats.matrices import read_matrices
from assess.io.formats.sam_config import read_entries
from assess.io.formats.tags import read_tags
from assess.io.formats.weights import read_weights
from assess.io.layers import Layer
from assess.io.text import Reading
from assess.models.state_space.sam import config_reader
from assess.source.model_file import ModelFile, table_of
from assess.stock import Stock

SAM_MODEL = "state-space"


@dataclass(frozen=True)
class Assembly:
    stock: Stock
    layers: list[Layer]
    """The settings that SAM's files give it, for its indices as the files have them."""
    chosen: Chosen
    following: Following


def read_stock(own: ModelFile, name: str, folder: DataFolder, reading: Reading) -> Assembly:
    """`own` are the user's settings."""
    data, family, is_sam = own.data, own.family, own.model == SAM_MODEL
    folder = folder.following(data)
    config = folder.optional("sam_config", data.sam_config)
    starts = folder.optional("starting_values", data.starting_values)
    entries = read_entries(config, reading) if config else {}
    if is_sam:
        config_reader.refuse_unsupported(entries)

    # Lists of records are cut as they are read.
    ends = [year for year in (data.last_year, data.as_of) if year is not None]
    of_records = data.model_copy(update={"last_year": min(ends, default=None)})
    raw = gather(of_records, folder, family.needs, reading)
    catch = own.state_space.fleets.get(raw.fleet_names[0]) if own.state_space else None
    plus_group = catch.plus_group if catch else getattr(family, "plus_group", None)
    shared = [key for key in config_reader.SHARED if key in type(family).model_fields]
    if plus_group is None:
        entry = entries.get("maxAgePlusGroup")
        plus_group = (
            entry.integers()[0] == 1 if entry and (is_sam or "plus_group" in shared) else True
        )
    modelled = config_reader.modelled_tables(entries, own.state_space) if is_sam else set()
    chosen = choose(raw, data, reading)
    stock = align(name, chosen.raw, family.needs, plus_group, reading, modelled)
    following = Following.of(stock, raw, chosen.parts)
    whole = following.whole
    if weights := folder.optional("observation_weights", data.observation_weights):
        rows = following.rows(read_weights(weights, raw, whole, reading), "age", reading=reading)
        stock = replace(stock, observation_weights=rows)
    tags = folder.optional("tags", data.tags)
    matrices = folder.optional("observation_matrices", data.observation_matrices)
    if not is_sam:
        stock = pooled(stock, raw, reading)
        for path in filter(None, (tags, matrices)):
            reading.assume(f"The {own.model} model does not use {path.name}.", "model")
    if is_sam and tags:
        stock = replace(stock, tags=read_tags(tags, of_records, stock, reading))
    if is_sam and matrices:
        rows = following.rows(
            read_matrices(matrices, raw, whole, reading), "age1", "age2", reading=reading
        )
        stock = replace(stock, observation_matrices=rows)
    folder.tell_choices(reading, is_sam and config is None and data.sam_config is None)

    layers = []
    if is_sam:
        cut = data.first_year is not None or of_records.last_year is not None
        layers.append(
            config_reader.state_space_layer(entries, raw.fleet_names, whole, cut, reading)
        )
    elif config:
        kept = [key for key in shared if config_reader.SHARED[key] in entries]
        layers.append(config_reader.shared_layer(entries, table_of(own.model), kept))
        names = " and ".join(config_reader.SHARED[key] for key in kept)
        but = f", apart from {names}" if kept else ""
        reading.assume(f"The {own.model} model does not use {config.name}{but}.", "model")
    if starts and (is_sam or data.starting_values):
        layers.append(config_reader.starting_values_layer(starts, reading))
    elif starts:
        reading.assume(f"The {own.model} model does not use {starts.name}.", "model")
    return Assembly(stock, layers, chosen, following)
