"""An ASAP3 file's data as tables: its compositions and totals become numbers at age."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from assess.io.assembly.table_set import TableSet
from assess.io.formats.asap_file import AsapFile, Fleet, Index, Table, parse
from assess.io.layers import Layer
from assess.io.text import Place, Reading, Record, as_cell, runs, unused_name
from assess.settings.asap import AsapSettings
from assess.stock import CATCH_FLEET, TAG_FLEET

_NEGLIGIBLE = 0.01
"""The share of a year's catch that may lack ages before the year's ages count as unknown."""
_SURVEY_HEADER = ["year", "index", "age", "value", "timing"]


def read_asap(path: Path, settings: AsapSettings, reading: Reading) -> TableSet:
    file = parse(path, reading)
    maker = _Maker(path, file, settings.first_age, reading)
    reading.assume(
        "Of the ASAP file, these are used: catch and discards, the indices marked as used, "
        "natural mortality, maturity, weights, the spawning time and the ages of mean F. These "
        "are ignored: selectivity, CVs of catches and of indices at age, sample sizes, release "
        "mortality, penalties, phases, starting values, projections and MCMC. So the fit is a "
        "new assessment, not a copy of ASAP's."
    )
    if "first_age" not in settings.model_fields_set:
        reading.assume("The ASAP file's first column is taken as age 1.", "asap.first_age")
    # Absurd magnitudes end as values that are not finite, which are refused with their line.
    with np.errstate(all="ignore"):
        maker.add_biology()
        maker.add_catch(settings.split_fleets)
        maker.add_indices()
    maker.set(["state_space", "fbar_ages"], [age + maker.shift for age in file.fbar_ages])
    if file.fbar_is_weighted:
        reading.assume("The ASAP file asks for a weighted mean F, but mean F here is unweighted.")
    return TableSet(path, tables=maker.tables, layer=maker.layer)


@dataclass
class _Maker:
    path: Path
    file: AsapFile
    first_age: int
    reading: Reading
    tables: dict[str, Path] = field(default_factory=dict)
    layer: Layer = field(default_factory=Layer)

    @property
    def shift(self) -> int:
        return self.first_age - 1

    def set(self, key: list[str], value: Any) -> None:
        self.layer.set(key, value, self.path)

    def hold(self, name: str, header: list[str], rows: Iterable[tuple[int, list[Any]]]) -> str:
        self.tables[name] = path = self.path.with_name(f"{self.path.name}[{name}]")
        records = (Record(int(line), list(map(as_cell, cells))) for line, cells in rows)
        self.reading.held[path] = [Record(0, header), *records]
        return name

    def add(self, name: str, values: np.ndarray, lines: np.ndarray) -> str:
        rows = (
            (line, [year, age, value])
            for year, line, row in zip(self.file.years, lines, values.tolist(), strict=True)
            for age, value in enumerate(row, start=self.first_age)
        )
        return self.hold(name, ["year", "age", "value"], rows)

    def years(self, where: np.ndarray) -> str:
        return runs(np.array(self.file.years)[where].tolist())

    def add_biology(self) -> None:
        file = self.file
        weight, maturity = file.spawning_weight.values, file.maturity.values
        if file.maturity_is_fecundity and (maturity <= weight).all():
            maturity = _ratio(maturity, weight, 0.0)
            self.reading.assume("Maturity is the ASAP file's fecundity over its spawning weight.")
        elif file.maturity_is_fecundity:
            weight, maturity = maturity, np.ones_like(maturity)
            self.reading.warn(
                "The ASAP file's fecundity stands as the stock weight, with maturity 1. SSB is "
                "then its spawning output, and so is total biomass, which is no weight of fish."
            )
        if (weightless := ((weight == 0) & (maturity > 0)).any(axis=1)).any():
            self.reading.warn(f"Mature fish have a weight of 0 in {self.years(weightless)}.")
        self.add("natural_mortality", *file.natural_mortality)
        self.add("maturity", maturity, file.maturity.lines)
        self.add("stock_weight", weight, file.spawning_weight.lines)
        if (file.january_weight.values > 0).all():
            self.add("january_weight", *file.january_weight)
        for key in ("f_before_spawning", "m_before_spawning"):
            self.set(["data", key], file.spawning_time)

    def add_catch(self, split: bool) -> None:
        fleets = self.file.fleets
        total = np.maximum([p.total for f in fleets for p in (f.landings, f.discards)], 0).sum(0)
        lines = fleets[0].landings.at_age.lines
        rows = zip(lines, map(list, zip(self.file.years, total.tolist(), strict=True)), strict=True)
        self.set(["data", "catch_total"], self.hold("catch_total", ["year", "value"], rows))
        names = ", ".join(fleet.name for fleet in fleets)
        if split and len(fleets) > 1:
            own = [self._add_fleets([fleet], f" {n}") for n, fleet in enumerate(fleets, start=1)]
            self.set(["data", "catch_fleets"], own)
            self.reading.assume(f"The catch fleets are numbered in the order {names}.")
            return
        self._add_fleets(fleets, "")
        if len(fleets) > 1:
            self.reading.assume(f"The catches of {names} are summed.", "asap.split_fleets")

    def _add_fleets(self, fleets: list[Fleet], suffix: str) -> dict[str, str]:
        """These fleets' catch as one. Returns its tables by their keys."""
        parts = [(part, fleet) for fleet in fleets for part in (fleet.landings, fleet.discards)]
        totals = np.array([np.maximum(part.total, 0) for part, _ in parts])
        weights = np.array([part.weight.values for part, _ in parts])
        shares = np.array([_shares(part.at_age, fleet.ages) for part, fleet in parts])
        numbers = shares * _ratio(totals, (shares * weights).sum(axis=2), 0.0)[..., None]
        caught = (shares > 0) & (totals > 0)[..., None]
        if (weightless := np.asarray((caught & (weights <= 0)).any(axis=(0, 2)))).any():
            self.reading.warn(
                f"Fish that were caught have a weight of 0 in {self.years(weightless)}, so the "
                "numbers at age there are too high. Check the ASAP file's weight pointers."
            )
        ageless = (totals * ~numbers.any(axis=2)).sum(axis=0)
        unknown = ageless > _NEGLIGIBLE * totals.sum(axis=0)
        whose = f" of {fleets[0].name}" * bool(suffix)
        if unknown.any():
            self.reading.warn(
                f"The catch{whose} lacks ages in {self.years(unknown)}, so its numbers are missing "
                "there, and a state-space fit does not see those years' catch. To leave such "
                "years out, set data.first_year."
            )
        if (small := (ageless > 0) & ~unknown).any():
            self.reading.assume(
                f"Catch{whose} without ages, under {_NEGLIGIBLE:.0%} of the total, is left out of "
                f"the numbers in {self.years(small)}."
            )
        whole, landed = numbers.sum(axis=0), numbers[::2].sum(axis=0)
        mass, lines = numbers * weights, fleets[0].landings.at_age.lines
        weight = _ratio(mass.sum(axis=0), whole, self.file.catch_weight.values)
        tables = {
            "catch_at_age": np.where(unknown[:, None], np.nan, whole),
            "catch_weight": weight,
            "landed_weight": _ratio(mass[::2].sum(axis=0), landed, weight),
            "landed_fraction": np.minimum(_ratio(landed, whole, 1.0), 1),
        }
        return {key: self.add(key + suffix, values, lines) for key, values in tables.items()}

    def add_indices(self) -> None:
        if unused := self.file.unused_indices:
            self.reading.assume(f"Not used, as the ASAP file says: {', '.join(unused)}.")
        taken, rows = [CATCH_FLEET, TAG_FLEET], []
        for index in self.file.indices:
            name = unused_name(index.name, taken)
            values = _index_values(index)
            if not len(seen := np.flatnonzero((values > 0).any(axis=1))):
                self.reading.warn(f"{name} has no value above zero, and is left out.")
                continue
            taken.append(name)
            at_age, timing = _has_ages(index), self._timing(name, index)
            ages = [age + self.shift for age in index.ages] if at_age else [""]
            se = np.sqrt(np.log1p(np.where(index.cv > 0, index.cv, np.nan) ** 2))
            has_se = not at_age and np.isfinite(se[seen]).all()
            for i in range(seen[0], seen[-1] + 1):
                for age, value in zip(ages, values[i].tolist(), strict=True):
                    cells = [self.file.years[i], name, age, value, timing]
                    rows.append((index.at_age.lines[i], [*cells, float(se[i]) if has_se else ""]))
            if not at_age:
                self._measure(name, index)
            elif (ageless := (index.total > 0) & ~(values > 0).any(axis=1)).any():
                self.reading.assume(f"{name} has no ages in {self.years(ageless)}: it is missing.")
        has_se = any(cells[-1] != "" for _, cells in rows)
        if rows:
            header = _SURVEY_HEADER + ["se"] * has_se
            self.hold("surveys", header, ((n, cells[: len(header)]) for n, cells in rows))

    def _timing(self, name: str, index: Index) -> float:
        if index.month == -1:
            self.reading.assume(f"{name}, an average over the year, is taken at mid-year.")
            return 0.5
        if index.month < 1:
            self.reading.warn(f"{name} has month {index.month:g}, and is taken on 1 January.")
        return max(index.month - 1, 0) / 12

    def _measure(self, name: str, index: Index) -> None:
        what = "biomass" if index.total_is_biomass else "numbers"
        key = ["state_space", "fleets", name, "measures"]
        self.layer.set(key, f"total-{what}", index.place)
        text = f"{name} is an index of total {what}; its selectivity in ASAP does not carry over."
        self.reading.assume(text, ".".join(key))
        if len(index.ages) < index.at_age.values.shape[1]:
            self.reading.warn(
                f"{Place(Path(self.path.name), index.place.line)}: {name} covers ages "
                f"{runs(age + self.shift for age in index.ages)}, but is fitted to all ages. "
                f"Check {'.'.join(key)}."
            )


def _has_ages(index: Index) -> bool:
    return index.uses_ages or len(index.ages) == 1


def _index_values(index: Index) -> np.ndarray:
    """Years by its ages, in numbers; or, for an index without ages, its total."""
    total = np.where(index.total > 0, index.total, np.nan)[:, None]
    if not _has_ages(index):
        return total
    own = slice(index.ages[0] - 1, index.ages[-1])
    shares = _shares(index.at_age, index.ages)[:, own]
    weight = index.weight.values[:, own] if index.weight else np.ones_like(shares)
    if len(index.ages) == 1:
        shares = np.ones_like(shares)
    elif index.ages_are_biomass:
        shares = _ratio(shares, weight, 0.0)
    scale = (shares * weight if index.total_is_biomass else shares).sum(axis=1, keepdims=True)
    return shares * _ratio(total, scale, np.nan)


def _shares(table: Table, ages: range) -> np.ndarray:
    in_range = np.isin(np.arange(table.values.shape[1]) + 1, ages)
    return np.maximum(table.values, 0) * in_range


def _ratio(above: np.ndarray, below: np.ndarray, otherwise: np.ndarray | float) -> np.ndarray:
    return np.where(below > 0, above / np.where(below > 0, below, 1), otherwise)
