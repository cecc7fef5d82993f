"""Keys and weights that were given for whole indices, carried over to the parts that are used."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import pandas as pd

from assess.io.layers import UNSET, Layer
from assess.io.raw import RawData, RawSampled
from assess.io.text import Reading
from assess.settings.data import DataSettings, IndexChoice
from assess.stock import NO_AGE, SampledTotal, Stock, Survey

_PARAMETERS = {
    "catchability": "logFpar",
    "catchability_power": "logQpow",
    "variance": "logSdLogObs",
    "variance_link": "predVarObs",
    "correlation_distance": "transfIRARdist",
}
"""A fleet's keys by age, with the parameters that they number."""

_Keys = dict[str, Any]


@dataclass(frozen=True)
class Following:
    whole: Stock
    """The stock with its indices as the files have them, on its own ages."""
    used: dict[str, list[Survey]]
    """By each index of the files, what is used of it."""
    years_cut: set[int]
    """The years of catch at age that the files have and the stock has not."""

    @classmethod
    def of(cls, stock: Stock, raw: RawData, parts: dict[str, list[str]]) -> "Following":
        whole, used = [], {}
        for survey in raw.surveys:
            used[survey.name] = [s for s in stock.surveys if s.name in parts[survey.name]]
            values = survey.table.values
            if not (values := values.loc[:, values.columns.isin([NO_AGE, *stock.ages])]).empty:
                whole.append(Survey(survey.name, values))
        catches = [table for name, table in raw.observations.items() if name not in used]
        years_cut = {year for table in catches for year in table.index} - set(stock.catch_years)
        return cls(replace(stock, surveys=tuple(whole)), used, years_cut)

    def rows(self, rows: pd.DataFrame | None, *ages: str, reading: Reading) -> pd.DataFrame | None:
        """Rows by fleet, year and these columns of ages, each with the index that now holds it."""
        if rows is None:
            return None
        owners = [self._owner(*row) for row in rows[["fleet", "year", *ages]].to_numpy(object)]
        kept = rows.assign(fleet=owners).dropna(subset="fleet")
        for fleet in rows["fleet"].drop(kept.index).unique():
            reading.assume(f"The weights of {fleet} are left out where its values are.")
        return kept.reset_index(drop=True) if len(kept) else None

    def sampled(
        self, given: Sequence[RawSampled], stock: Stock, data: DataSettings
    ) -> tuple[SampledTotal, ...]:
        """The totals and compositions of the years and indices that are used."""
        kept = []
        for whole in (raw.sampled for raw in given):
            if whole.kind != "index":
                kept.append(whole.in_years(stock.catch_years[0], stock.catch_years[-1]))
                continue
            choice = data.indices.get(whole.name, IndexChoice())
            month = whole.month if choice.timing is None else 1 + 12 * choice.timing
            for part in self.used.get(whole.name, ()):
                years = part.values.index if choice.years or choice.split else stock.years
                cut = whole.in_years(years[0], years[-1])
                kept.append(replace(cut, name=part.name, month=month))
        return tuple(kept)

    def _owner(self, fleet: str, year: int, *ages: int) -> str | None:
        if fleet not in self.used:
            return fleet
        for part in self.used[fleet]:
            if year in part.values.index and set(ages) <= set(part.values.columns):
                return part.name
        return None

    def layer(self, table: str, settings: _Keys) -> Layer:
        """What changes in valid `settings`, of which `table` is the family's."""
        family = settings.get(table) or {}
        given = family.get("fleets", {})
        fresh = {key: count(max(_numbers(given, key), default=-1) + 1) for key in _PARAMETERS}
        fleets = dict(given)
        for name in (name for name in self.used if name in given):
            if not self.used[name] or self.used[name][0].name != name:
                del fleets[name]
            for part in self.used[name]:
                keys = self._of_part(given[name], name, part)
                if part.name != name:  # a new index shares no parameter with the old one
                    keys |= {k: _renumbered(keys[k], fresh[k]) for k in fresh if k in keys}
                    keys |= given.get(part.name, {})
                fleets[part.name] = keys
        changes: _Keys = {}
        if fleets != given:
            changes["fleets"] = dict.fromkeys(given, UNSET) | fleets
        if extra := family.get("extra_sd"):
            changes["extra_sd"] = list(self._extra_sd(extra))
        unscaled = set(map(str, self.years_cut)) & set(map(str, family.get("catch_scaling", ())))
        if unscaled:
            changes["catch_scaling"] = dict.fromkeys(unscaled, UNSET)
        layer = Layer({table: changes} if changes else {})
        for key, block in _PARAMETERS.items():
            lost = {f"{block}_{n}" for n in _numbers(given, key) - _numbers(fleets, key)}
            for name in lost & settings.get("parameters", {}).keys():
                layer.values.setdefault("parameters", {})[name] = UNSET
        return layer

    def _extra_sd(self, rows: list[_Keys]) -> Iterator[_Keys]:
        for row in rows:
            fleet, year, age = row["fleet"], row["year"], row["age"]
            table = self.whole.fleets.get(fleet)
            if year in self.years_cut and fleet not in self.used:
                continue
            if table is None or year not in table.index or age not in table.columns:
                yield row  # to be refused, unless it names a new index
            elif owner := self._owner(fleet, year, age):
                yield row | {"fleet": owner}

    def _of_part(self, given: _Keys, name: str, part: Survey) -> _Keys:
        keys, ages = dict(given), list(self.whole.fleets[name].columns)
        first, last = (ages.index(age) for age in part.values.columns[[0, -1]])
        for key in _PARAMETERS.keys() & keys:
            by_gap = key == "correlation_distance"
            if len(keys[key]) == len(ages) - by_gap:  # else it was written for the ages used
                keys[key] = keys[key][first : last + 1 - by_gap]
        if last < len(ages) - 1 and keys.get("plus_group"):
            keys["plus_group"] = False
        if breaks := keys.get("catchability_breaks"):
            lost = set(self.whole.fleets[name].index[1:]) - set(part.values.index[1:])
            keys["catchability_breaks"] = [year for year in breaks if year not in lost]
        return keys


def _numbers(fleets: dict[str, _Keys], key: str) -> set[int]:
    return {int(n) for keys in fleets.values() for n in keys.get(key) or ()} - {-1}


def _renumbered(key: list[int], fresh: Iterator[int]) -> list[int]:
    new = {n: next(fresh) for n in dict.fromkeys(key) if n != -1}
    return [new.get(n, -1) for n in key]
