"""What every diagnostic returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from assess.outcome import Outcome

Progress = Callable[[int, int], None]
"""Told how many steps are done, and of how many."""


@dataclass(eq=False)
class Finding(Outcome):
    name: str
    title: str
    status: Literal["pass", "flag", "not applicable"]
    verdict: str
    """A sentence with the diagnostic's number and its threshold."""
