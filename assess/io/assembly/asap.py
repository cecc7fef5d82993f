"""An ASAP3 file's data as tables."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from assess.errors import SettingError
from assess.io.assembly.sampled import HeldTables, ratio, with_sampled
from assess.io.assembly.table_set import TableSet
from assess.io.formats.asap_file import AsapFile, parse
from assess.io.text import Reading, runs
from assess.settings.asap import AsapSettings
from assess.settings.data import DataSettings


@dataclass(frozen=True)
class AsapTables(TableSet):
    file: AsapFile = field(kw_only=True)


def read_asap(
    path: Path,
    settings: AsapSettings,
    data: DataSettings,
    reading: Reading,
    fits_compositions: bool,
) -> AsapTables:
    file, held = parse(path, reading, settings.first_age), HeldTables(path, reading)
    if not fits_compositions:
        reading.assume(
            "Of the ASAP file, these are used: catch and discards, the indices marked as used, "
            "natural mortality, maturity, weights, the spawning time and the ages of mean F. These "
            "are ignored: selectivity, CVs of catches and of indices at age, sample sizes, release "
            "mortality, penalties, phases, starting values, projections and MCMC. So the fit is a "
            "new assessment, not a copy of ASAP's."
        )
        if file.number("weighting of mean F") != 1:
            reading.assume(
                "The ASAP file asks for a weighted mean F, but mean F here is unweighted."
            )
    elif "split_fleets" in settings.model_fields_set and not settings.split_fleets:
        raise SettingError(
            "asap.split_fleets", "this model keeps the fleets apart. Remove the key."
        )
    if "first_age" not in settings.model_fields_set:
        reading.assume("The ASAP file's first column is taken as age 1.", "asap.first_age")
    used = [raw.sampled.name for raw in file.sampled]
    if unused := [name for name in file.index_names if name not in used]:
        reading.assume(f"Not used, as the ASAP file says: {', '.join(unused)}.")

    fields, like = file.fields, file.sampled[0].sampled
    weight, maturity = _spawning_output(file, reading)
    held.add("natural_mortality", *fields["natural mortality"], like)
    held.add("maturity", maturity, fields["maturity"].lines, like)
    held.add("stock_weight", weight, fields["stock weight"].lines, like)
    is_weighed = fields["January weight"].values > 0
    if is_weighed.any() if fits_compositions else is_weighed.all():
        held.add("january_weight", *fields["January weight"], like)
    if fits_compositions:
        held.add("catch_weight", *fields["catch weight"], like)
    tables = AsapTables(path, given=data, tables=held.paths, file=file)
    for key in ("f_before_spawning", "m_before_spawning"):
        tables.layer.set(["data", key], file.number("spawning time"), path)
    split, usual_weight = settings.split_fleets, fields["catch weight"].values
    return with_sampled(tables, file.sampled, reading, fits_compositions, split, usual_weight)


def _spawning_output(file: AsapFile, reading: Reading) -> tuple[np.ndarray, np.ndarray]:
    """As a weight and a maturity."""
    weight, maturity = file.fields["stock weight"].values, file.fields["maturity"].values
    is_fecundity = file.number("fecundity option") == 1
    if is_fecundity and (maturity <= weight).all():
        maturity = ratio(maturity, weight, 0.0)
        reading.assume("Maturity is the ASAP file's fecundity over its spawning weight.")
    elif is_fecundity:
        weight, maturity = maturity, np.ones_like(maturity)
        reading.warn(
            "The ASAP file's fecundity stands as the stock weight, with maturity 1. SSB is "
            "then its spawning output, and so is total biomass, which is no weight of fish."
        )
    if (weightless := ((weight == 0) & (maturity > 0)).any(axis=1)).any():
        years = runs(np.array(file.years)[weightless].tolist())
        reading.warn(f"Mature fish have a weight of 0 in {years}.")
    return weight, maturity
