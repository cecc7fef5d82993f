"""The inputs that the user did not state, where the stock's own tables give them."""

import math

import numpy as np
import pandas as pd

from assess.outcome import Outcome
from assess.population.growth import age_at_length, age_reaching
from assess.settings.limited import INPUTS, LimitedSettings
from assess.stock import Stock

_OF_LENGTH = {"Linf", "k", "t0", "wla", "wlb", "LFC", "LFS", "L50", "Lc"}
_RATES = np.geomspace(0.02, 2, 922)  # steps of half a percent
_SURVIVING = 0.01


def inputs_of(
    stock: Stock, settings: LimitedSettings, years: range, outcome: Outcome
) -> dict[str, list[float]]:
    inputs = settings.inputs
    _warn_of_bad_values(settings, outcome)

    def derive(name: str, value: float | None, how: str) -> None:
        if name not in inputs and value is not None:
            inputs[name] = [float(value)]
            outcome.assume(f"{name} is {value:.3g}, {how}.", f"limited.{name}")

    if {"L50", "Linf", "k", "t0"} <= inputs.keys():
        length, linf, k, t0 = (inputs[name][0] for name in ("L50", "Linf", "k", "t0"))
        if 0 < length < linf and k > 0:
            derive("a50", max(1.0, age_at_length(length, linf, k, t0)), "the age at L50")
    m, maturity, weight = (
        _at_age(table, years)
        for table in (stock.natural_mortality, stock.maturity, stock.stock_weight)
    )
    if m is not None and len(m) > 1 and maturity is not None and maturity.any():
        derive("M", (m * maturity).sum() / maturity.sum(), "the mean over mature fish's ages")
    elif m is not None:
        derive("M", m.mean(), "the mean of the data's natural mortality")
    if maturity is not None and len(maturity) > 1:
        derive(
            "a50", age_reaching(0.5, maturity.index, maturity), "where mean maturity reaches a half"
        )
    if m is not None and stock.ages and (natural := inputs["M"][0]) > 0:
        oldest = min(max(math.ceil(-math.log(_SURVIVING) / natural), stock.ages[-1]), 200)
        derive("max_age", oldest, "the oldest in the data or, if older, that which 1 % reach")
    # Lengths in the user's unit cannot be set beside a curve in another.
    has_lengths = _OF_LENGTH & inputs.keys() or settings.mean_length
    if weight is not None and not has_lengths and (growth := _growth(weight)):
        inputs |= {name: [value] for name, value in growth.items()}
        outcome.assume(
            f"Growth is fitted to the cube root of mean stock weight: k = {growth['k']:.3g} and "
            f"t0 = {growth['t0']:.3g}. Lengths are shares of Linf.",
            "limited.k",
        )
    return inputs


def _at_age(table: pd.DataFrame | None, years: range) -> pd.Series | None:
    rows = None if table is None else table.loc[years[0] : years[-1]]
    return None if rows is None or rows.empty else rows.mean()


def _growth(weight: pd.Series) -> dict[str, float] | None:
    """Least squares without the plus group; with t0 = 0 if the sizes alone show no asymptote."""
    size = np.cbrt(weight.iloc[:-1][lambda w: w > 0])
    if len(size) < 4:
        return None
    left = np.exp(-_RATES[:, None] * size.index.to_numpy(float))
    for design in (np.stack([np.ones_like(left), -left], axis=2), 1 - left[:, :, None]):
        fits = np.linalg.pinv(design) @ size.to_numpy()
        errors = ((np.einsum("kap,kp->ka", design, fits) - size.to_numpy()) ** 2).sum(axis=1)
        best = int(errors.argmin())
        if 0 < best < len(_RATES) - 1 and (fits[best] > 0).all():
            limit, k = float(fits[best, 0]), float(_RATES[best])
            t0 = math.log(fits[best, -1] / limit) / k
            return {"Linf": 1.0, "k": k, "t0": t0, "wla": limit**3, "wlb": 3.0}
    return None


def _warn_of_bad_values(settings: LimitedSettings, outcome: Outcome) -> None:
    faults = [
        f"limited.{name} is {value:g}, "
        + (f"above {valid.at_most:g}" if value > valid.above else f"not above {valid.above:g}")
        for name, values in settings.inputs.items()
        for value in values
        if not (valid := INPUTS[name]).above < value <= valid.at_most
    ]
    faults += [f"limited.cv.{name} is {cv:g}, below 0" for name, cv in settings.cv if (cv or 0) < 0]
    outcome.warnings += [f"{fault}. The rules that read it give no advice." for fault in faults]
