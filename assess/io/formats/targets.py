"""The catch targets that managers set in the past, for the evaluation in hindsight."""

import math
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from assess.io.raw import year_label
from assess.io.tables.sheet import read_sheet
from assess.io.text import Reading, did_you_mean


def read_targets(path: Path, stocks: Sequence[str], reading: Reading) -> dict[str, pd.Series]:
    """By stock and year. With one stock, the file needs no column of stocks."""
    sheet = read_sheet(path, ("year",), reading, "stock,year,target")
    named = sheet.required("stock") if len(stocks) > 1 else sheet.optional("stock")
    value = sheet.required("target", "tac", "abc", "value")
    found: dict[str, dict[int, float]] = {}
    for row in sheet.rows:
        stock = row.name(named) if named else stocks[0]
        year, target = year_label(row.cells["year"], row.place), sheet.number(row, value)
        if target < 0:
            raise row.place.error(f"the target is {target:g}. Give 0 or more, or NA.")
        if year in found.setdefault(stock, {}):
            raise row.place.error(f"{stock} has {year} twice. Remove one of the two.")
        found[stock][year] = target
    for stock in sorted(found.keys() - set(stocks)):
        reading.warn(f"{path.name}: {stock} is not among the stocks.{did_you_mean(stock, stocks)}")
    used = {stock: pd.Series(found[stock]) for stock in stocks if stock in found}
    if all(math.isnan(targets.max()) for targets in used.values()):
        raise sheet.place.error(f"no row has a target for {' or '.join(stocks)}. Check the names.")
    return used
