"""Totals and compositions as the tables that every model takes: numbers at age, and surveys."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.io.assembly.folder import DataFolder
from assess.io.raw import RawSampled
from assess.io.text import Place, Reading, TextRecord, as_cell, runs
from assess.stock import SampledTotal

MADE = ("catch_at_age", "catch_total", "landed_weight", "landed_fraction", "surveys")
"""The tables that only restate the totals and compositions."""
_NEGLIGIBLE = 0.01
"""The share of a year's catch that may lack ages before the year's ages count as unknown."""
_Folder = TypeVar("_Folder", bound=DataFolder)


@dataclass
class HeldTables:
    """Tables made in memory, each value with the line of `file` that it comes from."""

    file: Path
    reading: Reading
    paths: dict[str, Path] = field(default_factory=dict)

    def hold(self, name: str, header: list[str], rows: Iterable[tuple[int, list[Any]]]) -> str:
        self.paths[name] = path = self.file.with_name(f"{self.file.name}[{name}]")
        records = (TextRecord(int(line), list(map(as_cell, cells))) for line, cells in rows)
        self.reading.held[path] = [TextRecord(0, header), *records]
        return name

    def add(self, name: str, values: np.ndarray, lines: np.ndarray, like: SampledTotal) -> str:
        years, ages = (labels.tolist() for labels in like.composition.axes)
        rows = (
            (line, [year, age, value])
            for year, line, row in zip(years, lines, values.tolist(), strict=True)
            for age, value in zip(ages, row, strict=True)
        )
        return self.hold(name, ["year", "age", "value"], rows)


def with_sampled(
    folder: _Folder,
    every: Sequence[RawSampled],
    reading: Reading,
    fits_compositions: bool,
    split_fleets: bool = False,
    usual_weight: np.ndarray | None = None,
) -> _Folder:
    """The folder with the tables that are made of `every`.

    For a model that `fits_compositions`, the surveys are the totals, and nothing is lost.
    `usual_weight` stands in at the ages that were not caught.
    """
    if fits_compositions:
        for key in (key for key in (*MADE, "catch_fleets") if getattr(folder.given, key)):
            raise SettingError(
                f"data.{key}",
                "the model fits the totals and compositions instead. Remove this key.",
            )
    held = HeldTables(every[0].place.path, reading)
    catches = [raw.sampled for raw in every if raw.sampled.kind != "index"]
    fleets = list(dict.fromkeys(catch.name for catch in catches))
    if usual_weight is None:
        usual_weight = catches[0].weight.to_numpy()
    notes = Reading() if fits_compositions else reading  # of what numbers at age cannot hold
    lines = every[0].lines
    for raw in every:
        _warn_of_weightless(raw.sampled, reading)

    def add_catch(parts: list[SampledTotal], suffix: str = "") -> dict[str, str]:
        tables = _catch_tables(parts, f" of {parts[0].name}" if suffix else "", usual_weight, notes)
        return {
            key: held.add(key + suffix, table, lines, parts[0]) for key, table in tables.items()
        }

    total = pd.concat([catch.total for catch in catches], axis=1).sum(axis=1)
    rows = zip(lines, map(list, total.items()), strict=True)
    folder.layer.set(
        ["data", "catch_total"], held.hold("catch_total", ["year", "value"], rows), held.file
    )
    # Absurd magnitudes end as values that are not finite, which are refused with their line.
    with np.errstate(all="ignore"):
        if split_fleets and len(fleets) > 1 and not fits_compositions:
            own = [
                add_catch([catch for catch in catches if catch.name == fleet], f" {n}")
                for n, fleet in enumerate(fleets, start=1)
            ]
            folder.layer.set(["data", "catch_fleets"], own, held.file)
            notes.assume(f"The catch fleets are numbered in the order {', '.join(fleets)}.")
        else:
            add_catch(catches)
            if len(fleets) > 1:
                notes.assume(f"The catches of {', '.join(fleets)} are summed.", "asap.split_fleets")
        _add_indices(
            held, [raw for raw in every if raw.sampled.kind == "index"], fits_compositions, notes
        )
    if fits_compositions and folder.find("catch_weight"):
        del held.paths["catch_weight"]
    return replace(folder, sampled=tuple(every), made=held.paths)


def _warn_of_weightless(one: SampledTotal, reading: Reading) -> None:
    is_weightless = ((_shares(one) > 0) & (one.weight <= 0)).any(axis=1) & (one.total > 0)
    if is_weightless.any():
        years = runs(one.total.index[is_weightless])
        reading.warn(
            f"Some fish of {one.label} have a weight of 0 in {years}, so its total there stands "
            "for too many fish. Check the weights, and any pointers to them."
        )


def _catch_tables(
    parts: list[SampledTotal], whose: str, usual_weight: np.ndarray, reading: Reading
) -> dict[str, np.ndarray]:
    """These landings and discards as one catch."""
    years = parts[0].total.index
    totals = np.array([part.total.fillna(0) for part in parts])
    weights = np.array([part.weight for part in parts])
    shares = np.array([_shares(part) for part in parts])
    numbers = shares * ratio(totals, (shares * weights).sum(axis=2), 0.0)[..., None]
    ageless = (totals * ~numbers.any(axis=2)).sum(axis=0)
    unknown = ageless > _NEGLIGIBLE * totals.sum(axis=0)
    if unknown.any():
        reading.warn(
            f"The catch{whose} lacks ages in {runs(years[unknown])}, so its numbers are missing "
            "there, and a fit to numbers at age does not see those years' catch. To leave such "
            "years out, set data.first_year."
        )
    if (small := (ageless > 0) & ~unknown).any():
        reading.assume(
            f"Catch{whose} without ages, under {_NEGLIGIBLE:.0%} of the total, is left out of "
            f"the numbers in {runs(years[small])}."
        )
    is_landed = np.array([part.kind == "landings" for part in parts])
    whole, landed, mass = numbers.sum(axis=0), numbers[is_landed].sum(axis=0), numbers * weights
    weight = ratio(mass.sum(axis=0), whole, usual_weight)
    return {
        "catch_at_age": np.where(unknown[:, None], np.nan, whole),
        "catch_weight": weight,
        "landed_weight": ratio(mass[is_landed].sum(axis=0), landed, weight),
        "landed_fraction": np.minimum(ratio(landed, whole, 1.0), 1),
    }


def _add_indices(
    held: HeldTables, indices: list[RawSampled], as_totals: bool, notes: Reading
) -> None:
    rows = []
    for raw in indices:
        index, years = raw.sampled, raw.sampled.total.index
        at_age = index.is_at_age and not as_totals
        values = _numbers_at_age(index) if at_age else index.total.to_numpy()[:, None]
        if not len(seen := np.flatnonzero((values > 0).any(axis=1))):
            held.reading.warn(f"{index.name} has no value above zero, and is left out.")
            continue
        timing = _timing(index, notes)
        se = np.sqrt(np.log1p(index.cv.to_numpy() ** 2))
        has_se = not (at_age or as_totals) and np.isfinite(se[seen]).all()
        for i in range(seen[0], seen[-1] + 1):
            for age, value in zip(index.ages if at_age else [""], values[i].tolist(), strict=True):
                cells = [int(years[i]), index.name, age, value, timing]
                rows.append((raw.lines[i], [*cells, float(se[i]) if has_se else ""]))
        if at_age and (ageless := (index.total > 0) & ~(values > 0).any(axis=1)).any():
            notes.assume(f"{index.name} has no ages in {runs(years[ageless])}: it is missing.")
        if not at_age and len(index.ages) < index.composition.shape[1]:
            notes.warn(
                f"{Place(Path(held.file.name), raw.place.line)}: {index.name} covers ages "
                f"{runs(index.ages)}, but is fitted to all ages. Check what it measures."
            )
    header = ["year", "index", "age", "value", "timing"]
    if any(cells[-1] != "" for _, cells in rows):
        header.append("se")
    if rows:
        held.hold("surveys", header, ((line, cells[: len(header)]) for line, cells in rows))


def _timing(index: SampledTotal, reading: Reading) -> float:
    if index.month == -1:
        reading.assume(f"{index.name}, an average over the year, is taken at mid-year.")
        return 0.5
    if index.month < 1:
        reading.warn(f"{index.name} has month {index.month:g}, and is taken on 1 January.")
    return max(index.month - 1, 0) / 12


def _numbers_at_age(index: SampledTotal) -> np.ndarray:
    """Years by the ages that the index covers."""
    shares, weight = (t[list(index.ages)].to_numpy() for t in (index.composition, index.weight))
    if len(index.ages) == 1:
        shares = np.ones_like(shares)
    elif index.composition_unit == "biomass":
        shares = ratio(shares, weight, 0.0)
    scale = (shares * weight if index.unit == "biomass" else shares).sum(axis=1, keepdims=True)
    return shares * ratio(index.total.to_numpy()[:, None], scale, np.nan)


def _shares(part: SampledTotal) -> np.ndarray:
    return np.where(part.composition.columns.isin(part.ages), part.composition, 0.0)


def ratio(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)
