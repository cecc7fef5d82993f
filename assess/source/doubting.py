"""Every check of a stock's values, and which doubts the user has still to answer."""

import json
from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.assembly.plausibility import suspicions
from assess.io.assembly.slips import HIGHEST_M, Doubt, recent_zeros, slips
from assess.io.raw import RawTable
from assess.io.text import Place, Reading
from assess.source.model_file import ModelFile
from assess.stock import Stock

_KEY = "data.confirmed"


@dataclass(frozen=True)
class Doubts:
    open: dict[str, str] = field(default_factory=dict)
    """Those that stop a fit or advice: by name, each with its place and cause."""
    confirmed: tuple[str, ...] = ()

    def refusal(self) -> InputError:
        return InputError(f"{' '.join(self.open.values())} {self.remedy}")

    @property
    def remedy(self) -> str:
        names = json.dumps([*self.confirmed, *self.open], ensure_ascii=False)
        return (
            "Nothing is fitted or advised until the data are corrected. If they are right as they "
            f"are, set {_KEY} = {names}."
        )


def doubts_about(
    stock: Stock,
    settings: ModelFile,
    needs: Collection[str],
    files: dict[str, RawTable],
    reading: Reading,
    landings: pd.Series | None = None,
) -> Doubts:
    """Warn of all, and return those that stop. Without `needs` there is no model to fit."""
    # A total that no file gave is made of the numbers, unless all is from one DLMtool file.
    has_totals = not files or not files.keys().isdisjoint({"catch_total", "catch_lower"})
    fits_totals = "catch_lower" in needs or (has_totals and "catch_at_age" not in needs)
    found = slips(stock, fits_totals or bool(stock.sampled))
    if settings.limited and (m := settings.limited.M) and m > HIGHEST_M:
        text = f"M is {m:g}, as if in per cent. It should be a rate per year, such as 0.2."
        found.append(Doubt("limited.M", text))
    zeros, confirmed = list(recent_zeros(stock)), settings.data.confirmed
    for name in sorted(set(confirmed) - {doubt.name for doubt in found + zeros}):
        reading.assume(f"{name} is confirmed, but no doubt about these data has that name.", _KEY)

    stopping = {}
    for doubt in found + zeros if needs else found:
        if not doubt.stops:
            reading.warn(f"{doubt.text} Check it.")
        elif doubt.name in confirmed:
            reading.warn(f"{doubt.text} This is confirmed as right [{_KEY}: {doubt.name}].")
        else:
            place = _place(doubt, files)
            stopping[doubt.name] = f"{place}: {doubt.text}" if place else doubt.text
    doubts = Doubts(stopping, tuple(confirmed))
    if stopping:
        reading.warn(str(doubts.refusal()))
    reading.warnings += suspicions(stock, landings)
    return doubts


def _place(doubt: Doubt, files: dict[str, RawTable]) -> Place | None:
    if (table := files.get(doubt.table.partition("+")[0])) is None:
        return None
    if doubt.cells is not None:
        row, column = np.argwhere(doubt.cells.to_numpy())[0]
        year, age = doubt.cells.index[row], doubt.cells.columns[column]
        if year in table.lines.index and age in table.lines.columns:
            return table.at(year, age)
    return Place(table.place.path)
