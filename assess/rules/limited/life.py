"""Fishing rates that follow from a life history. Arrays are draws by ages, from age 1."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.population.growth import age_at_length, weight_at_age
from assess.rules.limited.evidence import Evidence

GROWTH = ("Linf", "k", "t0", "wla", "wlb", "max_age")
DEMOGRAPHY = ("M", "h", "a50", *GROWTH)
HIGHEST_F01 = 3.0
R_RANGE = 0.0001, 1.4

_MATURITY_LOG_SD = 0.2


def bisect(
    is_low: Callable[[np.ndarray], np.ndarray], low: float, high: float, steps: int = 42
) -> np.ndarray:
    """The point at which `is_low` turns false, or the nearer end of the range."""
    start, width = np.array([low]), high - low
    for _ in range(steps):
        width /= 2
        start = start + width * is_low(start + width)
    return start + width / 2


class Growth(NamedTuple):
    ages: np.ndarray
    linf: np.ndarray
    k: np.ndarray
    t0: np.ndarray
    biomass: np.ndarray
    """Of one recruit, unfished."""


def growth(data: Evidence, m: ByDraw) -> Growth:
    ages = np.arange(1, int(data.value("max_age")) + 1)
    linf, k, t0 = map(_column, (data.draw("Linf"), data.draw("k"), data.t0()))
    weight = weight_at_age(ages, linf, k, t0, data.value("wla"), data.value("wlb"))
    return Growth(ages, linf, k, t0, weight * np.exp(-_column(m) * (ages - 1)))


def intrinsic_rate(data: Evidence, m: ByDraw) -> np.ndarray:
    """r, by the Euler-Lotka equation with the stock-recruit curve's slope at the origin."""
    grown, h = growth(data, m), data.steepness()
    ages = grown.ages
    maturing = np.exp(-(np.log(ages / data.value("a50")) ** 2) / (2 * _MATURITY_LOG_SD**2)) / ages
    maturing[0] = 0.0
    eggs = grown.biomass * maturing.cumsum() / maturing.sum()
    replacement, by_age = eggs.sum(axis=1) * (1 - h) / (4 * h), eggs.T.copy()
    r = bisect(lambda r: np.exp(-r) * _series(by_age, np.exp(-r)) > replacement, *R_RANGE)
    return np.where(np.isfinite(replacement), r, np.nan)


def fished_biomass(data: Evidence, m: ByDraw) -> np.ndarray:
    """The unfished biomass of a recruit, as years since full selection by draws."""
    grown = growth(data, m)
    length = np.minimum(_column(data.draw("LFS")), 0.8 * grown.linf)
    first = age_at_length(length, grown.linf, grown.k, grown.t0).round().clip(1, grown.ages[-1])
    padded = np.pad(grown.biomass, ((0, 0), (0, len(grown.ages))))
    return np.take_along_axis(padded, first.astype(int) + grown.ages - 2, axis=1).T.copy()


def yield_per_recruit(fished: np.ndarray, f: Numbers) -> np.ndarray:
    """Fishing comes before the year's natural deaths, and takes 1 - exp(-F)."""
    return -np.expm1(-f) * _series(fished, np.exp(-f))


def f01(fished: np.ndarray) -> np.ndarray:
    # With u = exp(-F) the yield is a polynomial, whose coefficients are differences.
    steps = np.diff(fished, axis=0, prepend=0.0, append=0.0)
    slopes = -np.arange(len(steps))[:, None] * steps
    target = 0.1 * fished.sum(axis=0)
    f = bisect(lambda f: _series(slopes, np.exp(-f)) > target, 0.0, HIGHEST_F01)
    return np.where(np.isfinite(target), f, np.nan)


def _series(coefficients: np.ndarray, u: Numbers) -> np.ndarray:
    return np.polynomial.polynomial.polyval(u, coefficients, tensor=False)


def _column(values: Numbers) -> np.ndarray:
    return np.reshape(values, (-1, 1))
