"""The one way in which sentences, tables and the terminal write a number."""

import math
from typing import Any


def number(value: Any, digits: int = 3) -> str:
    """At least `digits` significant digits, and whole numbers in full. Missing is a dash."""
    if value is None or math.isnan(value):
        return "-"
    size = abs(value)
    if size == 0 or size >= 1e12 or size < 1e-4:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def signed(change: float) -> str:
    return f"+{number(change)}" if change > 0 else number(change)


def interval(low: Any, high: Any) -> str:
    return "-" if number(low) == number(high) == "-" else f"{number(low)} to {number(high)}"
