"""What a bridge finds, before it is shown."""

import math
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

_F_SERIES = "fbar", "f"


@dataclass(frozen=True, eq=False)
class BridgeStep:
    """One assessment on the way. A failed one has no numbers."""

    name: str
    summary: pd.DataFrame | None = None
    """year, quantity, estimate. None if the fit failed."""
    size: str = ""
    """The series that measures the stock's size."""
    advice: dict[str, Any] = field(default_factory=dict)
    """As `advice.json` begins. Empty if there is none."""
    fault: str = ""
    """Why there is no fit, or no advice."""

    @property
    def converged(self) -> bool:
        return self.summary is not None

    @property
    def abc(self) -> float:
        return self.advice.get("abc", math.nan)

    @property
    def ofl(self) -> float:
        return self.advice["ofl"]["median"] if self.advice else math.nan

    @property
    def fishing(self) -> str:
        """The series that measures F."""
        names = set() if self.summary is None else set(self.summary["quantity"])
        return next((name for name in _F_SERIES if name in names), "")

    def at(self, quantity: str, year: int) -> float:
        if (rows := self.summary) is None:
            return math.nan
        return rows.loc[(rows["quantity"] == quantity) & (rows["year"] == year), "estimate"].mean()


@dataclass(frozen=True, eq=False)
class Bridge:
    year: int
    """OLD's last catch year."""
    changes: pd.DataFrame
    steps: list[BridgeStep]
    """The first is OLD and the last is NEW."""
    parts: dict[str, float]
    """Of the change in the ABC, by cause. Empty unless both ends give advice."""
    expected: pd.DataFrame
    """year, age, quantity, forecast, estimate. A quantity of the whole stock has no age."""
