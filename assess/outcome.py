"""What a piece of work hands to the results folder."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from assess.errors import Assumption
from assess.exhibit import Exhibit

Progress = Callable[[str, int, int], None]


@dataclass(kw_only=True, eq=False)
class Outcome:
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    """By file name, without the suffix, as `documents` are."""
    documents: dict[str, dict[str, Any]] = field(default_factory=dict)
    exhibits: list[Exhibit] = field(default_factory=list)
    assumptions: list[Assumption] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def assume(self, text: str, key: str | None = None) -> None:
        self.assumptions.append(Assumption(text, key))
