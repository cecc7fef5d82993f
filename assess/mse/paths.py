"""What the simulations of one rule recorded."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import jax
import numpy as np


class Paths(NamedTuple):
    """Simulations by years by stocks or areas, from the year before the first TAC."""

    stocks: dict[str, np.ndarray]
    areas: dict[str, np.ndarray]
    reason: str = ""
    """Why the rule failed, where it said."""

    def part(self, simulations: range) -> "Paths":
        stocks, areas = jax.tree.map(partial(np.take, indices=simulations, axis=0), self[:2])
        return Paths(stocks, areas, self.reason)

    @staticmethod
    def joined(parts: Sequence["Paths"]) -> "Paths":
        """The quantities that all parts have."""
        stocks, areas = (
            {
                k: np.concatenate([t[k] for t in tables])
                for k in tables[0]
                if all(k in t for t in tables)
            }
            for tables in ([p.stocks for p in parts], [p.areas for p in parts])
        )
        return Paths(stocks, areas, next((part.reason for part in parts if part.reason), ""))
