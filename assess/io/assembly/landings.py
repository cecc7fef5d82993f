"""Landings beside the catch at age: their share of its numbers, and their reported weight."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from assess.errors import InputError
from assess.io.assembly.folder import DataFolder
from assess.io.formats import lowestoft
from assess.io.raw import RawTable, labelled, span
from assess.io.text import Reading, runs
from assess.settings.data import DataSettings
from assess.stock import NO_AGE

_ROUNDING = 1.001


def landed_fraction(landed: RawTable, catch: RawTable, reading: Reading) -> RawTable:
    """Numbers landed over numbers caught; 1 where none is caught."""
    file = landed.place.path.name
    if any(list(landed.values.axes[i]) != list(catch.values.axes[i]) for i in (0, 1)):
        raise landed.place.error(
            f"the numbers landed need the years ({runs(catch.values.index)}) and ages "
            f"({runs(catch.values.columns)}) of the catch. Add what they lack, with the catch "
            "numbers where all were landed."
        )
    share = (landed.values / catch.values).where(catch.values > 0, 1.0)
    for row, column in np.argwhere(~((share >= 0) & (share < _ROUNDING)).to_numpy())[:1]:
        year, age = share.index[row], share.columns[column]
        raise landed.at(year, age).error(
            f"{landed.values.loc[year, age]:g} are landed in {year} at age {age}, of "
            f"{catch.values.loc[year, age]:g} caught. Correct one of the two."
        )
    reading.assume(f"The landed fraction is {file} over the catch numbers.", "data.landed_numbers")
    return replace(landed, values=share.clip(upper=1))


def reported_landings(data: DataSettings, folder: DataFolder, reading: Reading) -> RawTable | None:
    """The weight landed or caught by year, which serves only to check the catch at age."""
    try:
        path = _totals_file(folder.following(data))
        table = lowestoft.read_table(path, Reading()) if path else None
    except InputError as error:
        reading.assume(f"The catch is not checked against reported landings. {error}")
        return None
    # Whatever ages its header declares, a file of totals has one number a year.
    if table is None or (table.values.nunique(axis=1, dropna=False) > 1).any():
        return None
    years, no_age = span(table.values.index), range(NO_AGE, NO_AGE + 1)
    values, lines = (
        labelled(t.to_numpy()[:, :1], years, no_age) for t in (table.values, table.lines)
    )
    return RawTable(table.place, values.where(values >= 0), lines)


def _totals_file(folder: DataFolder) -> Path | None:
    paths = [*folder.with_role("caton"), *folder.with_role("laton")]
    return next((path for path in paths if lowestoft.outline(path)), None)
