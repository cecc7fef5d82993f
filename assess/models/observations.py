"""Observations as a grid of fixed shape, so that dropping or redrawing some compiles nothing."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd

from assess.stock import NO_AGE

NO_FLEET = -1
NO_YEAR = -1
_ARRAYS = "fleet", "year", "age", "value"


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays of one shape: years by slots, or any shape in a model without latent states."""

    fleets: tuple[str, ...]
    fleet: np.ndarray
    """Positions in `fleets`. A missing value within a fleet's years still has its fleet."""
    year: np.ndarray
    age: np.ndarray
    value: np.ndarray
    """On the scale of the likelihood, usually the log. NaN where there is none."""
    indices: tuple[str, ...] = ()
    """The fleets that are indices of abundance: those that can be left out or hindcast."""
    auxiliary: tuple[str, ...] = ()
    """Those that are no measure of catch or abundance, such as recaptures or mean weights."""
    dispensable: tuple[str, ...] = ()
    """Those besides the indices that can be left out."""
    unpredictable: tuple[str, ...] = ()
    """Those for which one-step-ahead residuals are not defined."""

    @classmethod
    def from_tables(
        cls, tables: Mapping[str, pd.DataFrame], years: range, indices: tuple[str, ...] = ()
    ) -> Self:
        """One slot for each column of each fleet's table of years by ages."""
        widths = [table.shape[1] for table in tables.values()]
        listed = np.stack([np.isin(years, table.index) for table in tables.values()], axis=1)
        fleet = np.where(listed, np.arange(len(tables)), NO_FLEET).repeat(widths, axis=1)
        ages = np.concatenate([table.columns for table in tables.values()]).astype(int)
        value = np.hstack([table.reindex(years).to_numpy(float) for table in tables.values()])
        year, age = np.broadcast_arrays(np.asarray(years)[:, None], ages)
        return cls(tuple(tables), fleet, year, age, value, indices)

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.value)

    @property
    def listed(self) -> np.ndarray:
        return self.fleet != NO_FLEET

    @property
    def catches(self) -> np.ndarray:
        return self.listed & ~self.of_any((*self.indices, *self.auxiliary))

    def of(self, fleet: str) -> np.ndarray:
        return self.fleet == self.fleets.index(fleet)

    def without(self, dropped: np.ndarray) -> Self:
        return replace(
            self,
            fleet=np.where(dropped, NO_FLEET, self.fleet),
            value=np.where(dropped, np.nan, self.value),
        )

    def beside(self, other: "Observations") -> Self:
        """With the slots of `other`, whose fleets are auxiliary, on the right."""
        other = replace(
            other, fleet=np.where(other.listed, other.fleet + len(self.fleets), NO_FLEET)
        )
        arrays: dict[str, Any] = {
            name: np.hstack([getattr(self, name), getattr(other, name)]) for name in _ARRAYS
        }
        return replace(
            self,
            fleets=self.fleets + other.fleets,
            auxiliary=self.auxiliary + other.fleets,
            dispensable=self.dispensable + other.dispensable,
            unpredictable=self.unpredictable + other.fleets,
            **arrays,
        )

    def of_any(self, fleets: Iterable[str]) -> np.ndarray:
        return np.isin(self.fleet, [self.fleets.index(fleet) for fleet in fleets])

    def rows(self, kept: slice) -> Self:
        arrays = {name: getattr(self, name)[kept] for name in _ARRAYS}
        return replace(self, **arrays)

    def table(self, **columns: np.ndarray) -> pd.DataFrame:
        """The observed cells by year, fleet and age, with those of any arrays of this shape."""
        seen = self.seen
        year, fleet, age = self.year[seen], self.fleet[seen], self.age[seen]
        frame = pd.DataFrame(
            {
                "year": pd.Series(year, dtype="Int64").mask(year == NO_YEAR),
                "fleet": np.array(self.fleets, object)[fleet],
                "age": pd.Series(age, dtype="Int64").mask(age == NO_AGE),
                "observed": self.value[seen],
                **{name: np.asarray(column)[seen] for name, column in columns.items()},
            }
        )
        return frame.iloc[np.lexsort((age, fleet, year))].reset_index(drop=True)
