"""Catch-MSY: the logistic stocks that could have given the catches."""

import numpy as np

from assess.arrays import ByDraw
from assess.rules.limited.evidence import Evidence, Unavailable
from assess.rules.limited.method import Method

_R_BY_SCORE = {1: (0.6, 1.5), 2: (0.2, 1.0), 3: (0.05, 0.5), 4: (0.015, 0.1)}
_CANDIDATES_PER_DRAW = 200
_AT_ONCE = 20_000  # small enough to stay in the processor's cache
_WIDEST = 0.01, 0.7


class SPMSY(Method):
    """Half of r times biomass, in the logistic stocks that the catches leave plausibly depleted."""

    name, traceable, needs = "SPMSY", False, ("catches", "k", "a50", "max_age")
    needs_draws = True

    def advise(self, data: Evidence) -> ByDraw:
        catches, rates = data.all_catches(), _R_BY_SCORE[round(np.mean(self.scores(data)))]
        ends = (0.01, 0.4) if catches[-1] < 0.5 * catches.max() else (0.3, 0.7)
        found: dict[tuple[float, float], list[np.ndarray]] = {ends: [], _WIDEST: []}
        for start in range(0, total := _CANDIDATES_PER_DRAW * data.n, _AT_ONCE):
            depletion, advice = _candidates(data, catches, rates, min(_AT_ONCE, total - start))
            for (low, high), passed in found.items():
                passed.append(advice[(depletion > low) & (depletion < high)])
            if sum(map(len, found[ends])) >= data.n:
                break
        for tried, passed in found.items():
            if len(kept := np.concatenate(passed)[: data.n]) >= data.n / 10:
                data.warn(tried != ends, lambda: "The last depletion was widened to 0.01-0.7.")
                return np.pad(kept, (0, data.n - len(kept)), constant_values=np.nan)
        raise Unavailable(
            f"with r from {rates[0]:g} to {rates[1]:g}, too few stocks survive the catches and "
            "end depleted."
        )

    def scores(self, data: Evidence) -> tuple[int, int, int]:
        """Of growth, maturity and longevity, from 1 for a fast life to 4 for a slow one."""
        k, a50, oldest = (data.value(name) for name in ("k", "a50", "max_age"))
        return (
            1 + sum(k <= edge for edge in (0.3, 0.16, 0.05)),
            1 + sum(a50 >= edge for edge in (1.5, 4.5, 10)),
            1 + sum(oldest >= edge for edge in (4, 11, 31)),
        )


def _candidates(
    data: Evidence, catches: np.ndarray, rates: tuple[float, float], n: int
) -> tuple[np.ndarray, np.ndarray]:
    """The last depletion and the advice of those that survive. Growth follows the catch."""
    uniform = data.random.uniform
    r = uniform(*rates, n)
    k = uniform(1, 10, n) * catches.mean() / r
    depletion = uniform(*((0.5, 0.9) if catches[0] < 0.5 * catches.max() else (0.3, 0.6)), n)
    for year, catch in enumerate(catches[:-1]):
        left = depletion - catch / k
        depletion = left * (1 + r * (1 - left))
        if year % 8 == 7:  # a stock below zero stays there
            alive = depletion > 0
            depletion, r, k = depletion[alive], r[alive], k[alive]
    return depletion, depletion * k * r / 2
