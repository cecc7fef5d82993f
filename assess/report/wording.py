"""Names of quantities and the marks of results, shared by the report and the terminal."""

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


def fbar_ages(fit: dict[str, Any], settings: dict[str, Any]) -> list[int] | None:
    """The first and last age of mean F, where the model's table of the model file has them."""
    return settings.get(fit["model"].replace("-", "_"), {}).get("fbar_ages")


def marks(about: dict[str, Any]) -> list[str]:
    """What every output of these results must carry."""
    due = {"SIMULATED DATA": about["simulated"], "FAILED FIT": not about.get("converged", True)}
    return [mark for mark, applies in due.items() if applies]
