"""The slots of a year's catches and indices: one for each fitted age of each fleet."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from assess.models.observations import Block, Observations
from assess.models.state_space.declaring import Label
from assess.models.state_space.settings import StateSpaceSettings
from assess.stock import Stock


@dataclass(frozen=True)
class Slots:
    stock: Stock
    settings: StateSpaceSettings

    @cached_property
    def labels(self) -> list[Label]:
        return [
            (f, a) for f in self.stock.fleets for a in self.settings.observed_ages(self.stock, f)
        ]

    @cached_property
    def observations(self) -> Observations:
        logs = {
            name: np.log(table.where(table > 0))[self.settings.observed_ages(self.stock, name)]
            for name, table in self.stock.fleets.items()
        }
        surveys = [survey.name for survey in self.stock.surveys]
        composed = self.fleets_with("likelihood", "logistic-normal")
        blocks = [
            Block(name, "index" if name in surveys else "catch", predictable=name not in composed)
            for name in logs
        ]
        return Observations.from_tables(logs, self.stock.years, blocks=blocks)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.stock.years), len(self.labels)

    def of(self, *fleets: str) -> np.ndarray:
        return np.array([name in fleets for name, _ in self.labels])

    def span(self, fleet: str) -> tuple[int, int]:
        """The fleet's first slot, and the one after its last."""
        own = np.flatnonzero(self.of(fleet))
        return int(own[0]), int(own[-1]) + 1

    def setting(self, name: str) -> np.ndarray:
        """One setting of every fleet, by slot."""
        return np.array([getattr(self.settings.fleets[fleet], name) for fleet, _ in self.labels])

    def fleets_with(self, name: str, value: Any) -> list[str]:
        return [f for f in self.stock.fleets if getattr(self.settings.fleets[f], name) == value]

    def key(self, name: str) -> np.ndarray:
        """One key of every fleet's settings, by slot."""
        entries = []
        for fleet, age in self.labels:
            key = getattr(self.settings.fleets[fleet], name) or []
            position = self.stock.fleets[fleet].columns.get_loc(age)
            entries.append(key[position] if position < len(key) else -1)
        return np.array(entries)

    def cell(self, fleet: str, year: int, age: int) -> tuple[int, int] | None:
        """None for an observation that is not fitted."""
        if (fleet, age) not in self.labels or year not in self.stock.years:
            return None
        return self.stock.years.index(year), self.labels.index((fleet, age))
