"""Observations as a grid of fixed shape, so that dropping or redrawing some compiles nothing."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import KW_ONLY, asdict, dataclass, replace
from typing import Any, Literal, Self

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.stock import NO_AGE

NO_BLOCK = -1
NO_YEAR = -1
_ARRAYS = "block", "year", "age", "value"

Kind = Literal["catch", "index", "composition", "auxiliary"]


@dataclass(frozen=True)
class Block:
    """Observations of one kind from one source."""

    name: str
    """As in the column `fleet` of the results."""
    kind: Kind
    """An index can be hindcast. What is auxiliary measures neither the catch nor the abundance."""
    _: KW_ONLY
    fleet: str = ""
    """Whose they are, if not the fleet of this name: a composition belongs to its survey."""
    scale: Literal["log", "logit", "natural"] = "log"
    label: str = ""
    """What a value is, on that scale, for the axis of a figure."""
    dispensable: bool = False
    """Whether its fleet can be left out, as one with an index always can."""
    predictable: bool = True
    """Whether it has one-step-ahead residuals."""
    stage: int = 0
    """Those residuals are taken through all the years of one stage before the next stage."""

    def __post_init__(self) -> None:
        label = f"Log {self.kind}" if self.scale == "log" else self.kind.capitalize()
        object.__setattr__(self, "label", self.label or label)
        object.__setattr__(self, "fleet", self.fleet or self.name)

    @property
    def holds_shares(self) -> bool:
        """If so, a year's last value follows from the others."""
        return self.kind == "composition" and self.scale == "natural"


@dataclass(frozen=True, eq=False)
class Observations:
    """Arrays of one shape: years by slots, or any shape in a model without latent states."""

    blocks: tuple[Block, ...]
    block: np.ndarray
    """Positions in `blocks`. A missing value within a block's years still has its block."""
    year: np.ndarray
    age: np.ndarray
    value: np.ndarray
    """On the block's scale. NaN where there is none."""

    @classmethod
    def from_tables(
        cls,
        tables: Mapping[str, pd.DataFrame],
        years: range,
        indices: Iterable[str] = (),
        blocks: Iterable[Block] = (),
    ) -> Self:
        """One slot for each column of each table of years by ages.

        A table holds log catches, unless it is named among the log `indices` or the `blocks`.
        """
        described = {b.name: b for b in (*(Block(name, "index") for name in indices), *blocks)}
        for name in described.keys() - tables.keys():
            raise InputError(
                f"Your model: the {described[name].kind} {name} is not in the observations. "
                f"Choose from {tuple(tables)}."
            )
        widths = [table.shape[1] for table in tables.values()]
        listed = np.stack([np.isin(years, table.index) for table in tables.values()], axis=1)
        block = np.where(listed, np.arange(len(tables)), NO_BLOCK).repeat(widths, axis=1)
        ages = np.concatenate([table.columns for table in tables.values()]).astype(int)
        value = np.hstack([table.reindex(years).to_numpy(float) for table in tables.values()])
        year, age = np.broadcast_arrays(np.asarray(years)[:, None], ages)
        kinds = tuple(described.get(name, Block(name, "catch")) for name in tables)
        return cls(kinds, block, year, age, value)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(block.name for block in self.blocks)

    @property
    def indices(self) -> tuple[str, ...]:
        return tuple(block.name for block in self.blocks if block.kind == "index")

    @property
    def seen(self) -> np.ndarray:
        return np.isfinite(self.value)

    @property
    def listed(self) -> np.ndarray:
        return self.block != NO_BLOCK

    @property
    def catches(self) -> np.ndarray:
        """The cells of the catches and of their compositions."""
        fished = {block.fleet for block in self.blocks if block.kind == "catch"}
        return self.where(lambda block: block.fleet in fished)

    def of(self, *names: str) -> np.ndarray:
        return self.where(lambda block: block.name in names)

    def of_fleet(self, *fleets: str) -> np.ndarray:
        return self.where(lambda block: block.fleet in fleets)

    def where(self, is_wanted: Callable[[Block], bool]) -> np.ndarray:
        """The cells of the blocks that pass a test."""
        return np.isin(self.block, np.flatnonzero([is_wanted(block) for block in self.blocks]))

    def without(self, dropped: np.ndarray) -> Self:
        return replace(
            self,
            block=np.where(dropped, NO_BLOCK, self.block),
            value=np.where(dropped, np.nan, self.value),
        )

    def beside(self, other: "Observations") -> Self:
        """With the slots of `other` on the right."""
        other = replace(
            other, block=np.where(other.listed, other.block + len(self.blocks), NO_BLOCK)
        )
        arrays: dict[str, Any] = {
            name: np.hstack([getattr(self, name), getattr(other, name)]) for name in _ARRAYS
        }
        return replace(self, blocks=self.blocks + other.blocks, **arrays)

    def block_table(self) -> pd.DataFrame:
        return pd.DataFrame(map(asdict, self.blocks))[["name", "fleet", "kind", "scale", "label"]]

    def rows(self, kept: slice) -> Self:
        arrays = {name: getattr(self, name)[kept] for name in _ARRAYS}
        return replace(self, **arrays)

    def table(self, **columns: np.ndarray) -> pd.DataFrame:
        """The observed cells by year, fleet and age, with those of any arrays of this shape."""
        seen = self.seen
        year, block, age = self.year[seen], self.block[seen], self.age[seen]
        frame = pd.DataFrame(
            {
                "year": pd.Series(year, dtype="Int64").mask(year == NO_YEAR),
                "fleet": np.array(self.names, object)[block],
                "age": pd.Series(age, dtype="Int64").mask(age == NO_AGE),
                "observed": self.value[seen],
                **{name: np.asarray(column)[seen] for name, column in columns.items()},
            }
        )
        return frame.iloc[np.lexsort((age, block, year))].reset_index(drop=True)
