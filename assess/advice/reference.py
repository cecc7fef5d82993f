"""The reference points in force: estimated or agreed, checked, and with a biomass limit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from assess.advice.policy import Policy
from assess.errors import Assumption, InputError, SettingError
from assess.population.interface import Population, ReferencePoints
from assess.rounding import number
from assess.settings.advice import AdviceSettings

TRIGGER = "MSY Btrigger"
_DEFAULT_LIMIT_SHARE = 0.5
_WIDEST_BMSY = 100  # the ratio of its 95 % bounds
_OTHER_LABELS = {"f01": "F0.1", "fmax": "Fmax", "fcrash": "Fcrash"}


class NamedPoint(NamedTuple):
    label: str
    values: np.ndarray


class PointsInForce(NamedTuple):
    points: ReferencePoints
    named: dict[str, NamedPoint]
    """Always `fmsy`, `bmsy` and `limit`; `usr` with Canada's zones; `btrigger` with ICES's rule."""


def points_in_force(
    stock: Population,
    estimated: ReferencePoints,
    policy: Policy,
    assumptions: list[Assumption],
    warnings: list[str],
) -> PointsInForce:
    settings, trigger = policy.settings, policy.rule.judged_against
    if settings.fmsy is None or (settings.bmsy is None and trigger is None):
        _check(stock, estimated, warnings)
    if settings.fmsy is not None and settings.fmsy > stock.max_f:
        raise SettingError("advice.fmsy", f"give an F of at most {stock.max_f:g}.")
    basis = stock.fmsy_label
    proxy = basis != "Fmsy"
    named = {
        "fmsy": NamedPoint(basis, estimated.fmsy),
        "bmsy": NamedPoint(f"Biomass at {basis}" if proxy else "Bmsy", estimated.bmsy),
    }
    if estimated.msy is not None:
        named["msy"] = NamedPoint(f"Yield at {basis}" if proxy else "MSY", estimated.msy)
    for key, agreed in (("fmsy", settings.fmsy), ("bmsy", settings.bmsy)):
        if agreed is not None:
            named[f"{key}_estimated"] = NamedPoint(
                f"{named[key].label}, not used", named[key].values
            )
            named[key] = NamedPoint(
                f"Agreed {key.capitalize()}", np.full_like(stock.last_f, agreed)
            )
    named |= _limits(named["bmsy"].values, settings, assumptions)
    if trigger is not None:
        named["btrigger"] = NamedPoint(TRIGGER, np.full_like(stock.last_f, trigger))
        if settings.bmsy is None:  # the biomass at another F says nothing of this policy's status
            label, values = named["bmsy"]
            named["bmsy_estimated"] = NamedPoint(f"{label}, not used", values)
            named["bmsy"] = named["btrigger"]
        for key, name in (("fmsy", "FMSY"), ("limit", "Blim")):
            if named[key].label.startswith("Agreed"):
                named[key] = named[key]._replace(label=name)
    if estimated.unfished is not None:
        named["unfished"] = NamedPoint("Unfished biomass", estimated.unfished)
    labels = _OTHER_LABELS | {"fspr": f"F{settings.spr_percent:g}%"}
    named |= {key: NamedPoint(labels.get(key, key), v) for key, v in estimated.others.items()}
    points = replace(estimated, fmsy=named["fmsy"].values, bmsy=named["bmsy"].values)
    return PointsInForce(points, named)


def _limits(
    bmsy: np.ndarray, settings: AdviceSettings, assumptions: list[Assumption]
) -> dict[str, NamedPoint]:
    settings.at_most_one("limit_share", "zones")
    if settings.blim not in (None, "none"):
        settings.at_most_one("blim", "limit_share", "zones")
        return {"limit": NamedPoint("Agreed Blim", np.full_like(bmsy, settings.blim))}
    if settings.zones is not None:
        lower, upper = settings.zones
        if lower >= upper:
            raise SettingError("advice.zones", "give the LRP's share first, then the larger USR's.")
        return {
            "limit": NamedPoint(f"LRP ({lower:g} Bmsy)", lower * bmsy),
            "usr": NamedPoint(f"USR ({upper:g} Bmsy)", upper * bmsy),
        }
    share = settings.limit_share or _DEFAULT_LIMIT_SHARE
    if settings.limit_share is None:
        text = f"The biomass limit, against which risk is measured, is {share:g} Bmsy."
        assumptions.append(Assumption(text, "advice.blim, advice.limit_share, advice.zones"))
    return {"limit": NamedPoint(f"Limit ({share:g} Bmsy)", share * bmsy)}


def _check(stock: Population, points: ReferencePoints, warnings: list[str]) -> None:
    fmsy, bmsy = points.fmsy, points.bmsy
    usable = np.isfinite(fmsy) & np.isfinite(bmsy) & (fmsy >= 0) & (bmsy >= 0)
    if not usable.all():
        raise InputError(
            f"{stock.fmsy_label} or Bmsy is negative or not a finite number in {(~usable).sum():,} "
            f"of {len(fmsy):,} draws. Check the fit's uncertainty, and that M is above zero."
        )
    faults = {
        f"{stock.fmsy_label} is not reached by F = {stock.max_f:g}": fmsy >= stock.max_f,
        "The stock has no spawners to spare even without fishing": (fmsy == 0) | (bmsy == 0),
    }
    for fault, where in faults.items():
        problem = f"{fault} in {where.sum():,} of {len(fmsy):,} draws."
        if where.mean() >= 0.5:
            raise SettingError(
                "advice.reference",
                f"{problem} Check maturity and selectivity, choose another basis or "
                "advice.spr_percent, or state advice.fmsy and advice.bmsy.",
            )
        if where.any():
            warnings.append(f"{problem} They count with F = {fmsy[where][0]:g}.")
    low, high = np.quantile(bmsy, [0.025, 0.975])
    if high > _WIDEST_BMSY * low:
        warnings.append(
            f"Bmsy is barely determined (95 % from {number(low)} to {number(high)}), and so is the "
            "stock's status. Consider a proxy [advice.reference]."
        )
