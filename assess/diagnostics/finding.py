"""What every diagnostic returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from assess.exhibit import Exhibit

Progress = Callable[[int, int], None]
"""Told how many steps are done, and of how many."""


@dataclass(frozen=True, eq=False)
class Finding:
    name: str
    title: str
    status: Literal["pass", "flag", "not applicable"]
    verdict: str
    """A sentence with the diagnostic's number and its threshold."""
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)
    exhibits: list[Exhibit] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
