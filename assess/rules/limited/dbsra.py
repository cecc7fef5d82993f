"""Depletion-based stock reduction: the unfished biomass that the catches leave as depleted."""

from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from assess.arrays import ByDraw
from assess.errors import Assumption
from assess.population.production import bmsy_share, growth_rate
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.life import bisect
from assess.rules.limited.method import Method

Share = Annotated[float, Field(gt=0, le=1)]

_K_RANGE = 0.01, 1000.0  # in mean catches
_BISECTIONS = 50
_ENOUGH = 28  # these fix K to 5e-8; only a stock that nearly collapsed needs the rest
_LARGEST_MISS = 0.01


class _Stocks(NamedTuple):
    """By draw. Below `join`, growth per unit of biomass continues as a straight line."""

    r: np.ndarray
    shape: np.ndarray
    join: np.ndarray
    slope_at_join: np.ndarray
    start: np.ndarray

    def paths(self, k: np.ndarray, catches: np.ndarray, lag: int) -> list[np.ndarray]:
        """Depletion by year; NaN once it reaches zero."""
        path = [self.start]
        for year, catch in enumerate(catches[:-1], start=1):
            parents = path[max(0, year - lag)]
            curved = np.maximum(parents, self.join)
            rate = growth_rate(np.log(curved), self.r, self.shape)
            rate += self.slope_at_join * (parents - curved)
            depletion = path[-1] + parents * rate - catch / k
            depletion[depletion <= 0] = np.nan
            path.append(depletion)
        return path


class DBSRA(Method):
    """The OFL of a stock that the catches brought from an unfished to the stated depletion."""

    name, traceable = "DBSRA", False
    needs = ("catches", "Dep", "M", "FMSY_M", "BMSY_B0", "a50")
    initial_depletion: Share | tuple[Share, Share] = 1.0

    def check(self) -> None:
        if np.diff(np.ravel(self.initial_depletion)).sum() < 0:
            raise self.bad("initial_depletion", "give the lower end first.")

    def advise(self, data: Evidence) -> ByDraw:
        catches, lag = data.all_catches(), max(int(data.value("a50")), 1)
        low, high = np.resize(self.initial_depletion, 2)
        depletion, ratio, m, share, start = np.atleast_1d(
            data.depletion(),
            data.draw("FMSY_M"),
            data.within("M", lambda: data.draw("M"), 0.0, 0.9),
            data.within("BMSY_B0", data.bmsy_share, 0.05, 0.95),
            data.random.uniform(low, high, data.n) if data.n else (low + high) / 2,
        )
        rate = ratio / (1 + ratio) * -np.expm1(-m * (1 + ratio))
        shape = np.exp(bisect(lambda log_n: bmsy_share(np.exp(log_n)) < share, -6.0, 6.0))
        join = np.where(share < 0.3, 0.5 * share, 0.75 * share - 0.075)
        slope = -shape * rate * join ** (shape - 2)
        stocks = _Stocks(shape * rate, shape, np.where(share > 0.5, 0.0, join), slope, start)

        k = _unfished(stocks, depletion, catches, lag)
        path = np.array(stocks.paths(k, catches, lag)).T
        ofl = np.where(abs(path[:, -1] - depletion) <= _LARGEST_MISS, rate * k * depletion, np.nan)
        data.by_draw = {
            "M": m,
            "FMSY_M": ratio,
            "BMSY_B0": share,
            "Dep": depletion,
            "initial_depletion": start,
            "biomass": k * depletion,
            "b_bmsy": depletion / share,
            "ofl": ofl,
            "b_bmsy_by_year": (path / share[:, None]).astype(np.float32),
            "f_fmsy_by_year": (catches / (path * (k * rate)[:, None])).astype(np.float32),
        }
        return ofl

    def assumptions(self) -> list[Assumption]:
        if self.initial_depletion != 1:
            return []
        text = f"{self.name} takes the stock as unfished when the catches begin."
        key = f"limited.rule_settings.{self.name}.initial_depletion"
        return [Assumption(text, key)]


class DBSRA75(DBSRA):
    """DBSRA for a stock that began at 75 % of unfished biomass."""

    name = "DBSRA_init75"
    initial_depletion: Share | tuple[Share, Share] = 0.75


def _unfished(stocks: _Stocks, target: np.ndarray, catches: np.ndarray, lag: int) -> np.ndarray:
    """The upper end of a bisection in log K."""
    low, high = np.log(np.multiply(_K_RANGE, catches.mean()))
    top, width = np.full(len(target), high), high - low
    miss, active = np.full(len(target), np.inf), np.arange(len(target))
    for step in range(_BISECTIONS):
        if step >= _ENOUGH:
            unsettled = miss[active] > _LARGEST_MISS
            active, stocks = active[unsettled], _Stocks(*(field[unsettled] for field in stocks))
        width /= 2
        excess = stocks.paths(np.exp(top[active] - width), catches, lag)[-1] - target[active]
        lowered = active[excess >= 0]
        top[lowered] -= width
        miss[lowered] = excess[excess >= 0]
    return np.exp(top)
