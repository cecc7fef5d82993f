"""Names of quantities and the look of numbers, shared by the report and the terminal."""

import math
import re
from typing import Any

WEIGHT = "weight"
"""In the data's units: numbers times weight at age, or those of the catch."""

_QUANTITIES = {
    "ssb": ("SSB", WEIGHT),
    "ssb_jan1": ("SSB on 1 January", WEIGHT),
    "tsb": ("Total biomass", WEIGHT),
    "biomass": ("Biomass", WEIGHT),
    "catch": ("Catch", WEIGHT),
    "fbar": ("Mean F", "per year"),
    "recruitment": ("Recruitment", "numbers"),
    "b_bmsy": ("B/Bmsy", ""),
    "f_fmsy": ("F/Fmsy", ""),
    "ofl": ("OFL", WEIGHT),
    "n": ("Numbers", ""),
    "f": ("F", "per year"),
}


def label(quantity: str) -> str:
    if ages := re.fullmatch(r"f_(\d+)_(\d+)", quantity):
        return f"F at ages {ages[1]}-{ages[2]}"
    known = _QUANTITIES.get(quantity)
    return known[0] if known else quantity[:1].upper() + quantity[1:].replace("_", " ")


def label_if_known(name: str) -> str:
    """A parameter's name stays as the model file takes it."""
    return label(name) if name in _QUANTITIES else name


def label_with_unit(quantity: str) -> str:
    unit = _QUANTITIES.get(quantity, ("", ""))[1]
    return f"{label(quantity)} ({unit})" if unit else label(quantity)


def number(value: Any, digits: int = 3) -> str:
    """At least `digits` significant digits, and whole numbers in full. Missing is a dash."""
    if value is None or math.isnan(value):
        return "-"
    size = abs(value)
    if size == 0 or size >= 1e12 or size < 1e-4:
        return f"{value:.{digits}g}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(size)))}f}"


def interval(low: Any, high: Any) -> str:
    return "-" if number(low) == number(high) == "-" else f"{number(low)} to {number(high)}"


def marks(fit: dict[str, Any]) -> list[str]:
    """What every output of this fit must carry."""
    return ["SIMULATED DATA"] * fit["simulated"] + ["FAILED FIT"] * (not fit.get("converged", True))
