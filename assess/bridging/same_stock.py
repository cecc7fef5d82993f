"""Whether two sources can be assessments of one stock."""

import pandas as pd

from assess.errors import InputError
from assess.io.text import runs
from assess.rounding import number
from assess.source.loading import Source
from assess.stock import Stock

_LARGEST_RATIO = 5
"""No revision multiplies most of a table by more, and no change of unit by less."""
_IN_UNITS = {
    "catch_at_age": "catch numbers",
    "stock_weight": "stock weights",
    "catch_weight": "catch weights",
}


def check_same_stock(old_source: Source, new_source: Source) -> None:
    old, new = old_source.stock, new_source.stock
    if not set(old.catch_years) & set(new.catch_years):
        raise _refusal(
            f"their catches have no year in common ({runs(old.catch_years)} and "
            f"{runs(new.catch_years)}). Give two assessments of one stock."
        )
    before, after = ([survey.name for survey in stock.surveys] for stock in (old, new))
    if before and after and not set(before) & set(after):
        raise _refusal(
            f"they have no survey fleet in common. OLD has {', '.join(before)}, and NEW has "
            f"{', '.join(after)}. If a survey was renamed, give it one name in both."
        )
    units = [source.settings.model_dump().get("units") or {} for source in (old_source, new_source)]
    for key, unit in units[0].items():
        if unit and units[1].get(key) not in (None, unit):
            raise _refusal(
                f"units.{key} is {unit} in OLD and {units[1][key]} in NEW. Give both in the same "
                "units."
            )
    for title, ratio in _ratios(old, new).items():
        if max(ratio, 1 / ratio) > _LARGEST_RATIO:
            raise _refusal(
                f"in the years that they share, the {title} of NEW are about {number(ratio)} times "
                "those of OLD. Give one stock, in the same units."
            )


def _ratios(old: Stock, new: Stock) -> dict[str, float]:
    pairs = {title: (getattr(old, key), getattr(new, key)) for key, title in _IN_UNITS.items()}
    pairs["catches"] = old.weight_caught.to_frame(0), new.weight_caught.to_frame(0)
    ratios = {}
    for title, (before, after) in pairs.items():
        if before is not None and after is not None:
            each = after.where(after > 0) / before.where(before > 0)
            if len(known := pd.Series(each.to_numpy(float).ravel()).dropna()):
                ratios[title] = float(known.median())
    return ratios


def _refusal(reason: str) -> InputError:
    return InputError(f"OLD and NEW are not the same stock: {reason}")
