"""Finding the value of a rule's setting, for each area, at which an objective meets its target."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

_MOST_SWEEPS = 12
_MOST_STEPS = 30
_FIRST_STRIDE = 0.05


class Tuned(NamedTuple):
    """By area."""

    values: np.ndarray
    achieved: np.ndarray
    status: list[str]
    """"reached"; "unreachable" within the range; or "not settled", as where the objective jumps."""


def tune(
    evaluate: Callable[[np.ndarray], np.ndarray],
    targets: np.ndarray,
    ends: tuple[float, float],
    tolerance: float,
) -> Tuned:
    """`evaluate` must use the same random numbers each time. The areas interact, so take turns."""
    low, high = np.log(ends)
    at = np.full(len(targets), (low + high) / 2)
    beyond = np.zeros(len(targets), bool)

    @cache
    def misses(*logs: float) -> np.ndarray:
        return evaluate(np.exp(logs)) - targets

    for sweep in range(_MOST_SWEEPS):
        before = at.copy()
        for area in range(len(targets)):

            def miss(x: float, area: int = area) -> float:
                return misses(*at[:area], x, *at[area + 1 :])[area]

            stride = _FIRST_STRIDE if sweep and not beyond[area] else high - low
            at[area], beyond[area] = _solve(miss, at[area], stride, low, high, tolerance)
        if (at == before).all():
            break
    status = [
        "reached" if abs(off) <= tolerance else "unreachable" if out else "not settled"
        for off, out in zip(misses(*at), beyond, strict=True)
    ]
    return Tuned(np.exp(at), misses(*at) + targets, status)


def _solve(
    miss: Callable[[float], float], x: float, stride: float, low: float, high: float, within: float
) -> tuple[float, bool]:
    """The nearest point found, and whether the range lacks a root."""
    seen = {x: miss(x)}
    if np.isnan(seen[x]):
        return x, False

    def best() -> float:
        return min(seen, key=lambda point: np.nan_to_num(abs(seen[point]), nan=np.inf))

    def across() -> float | None:
        return next((point for point in seen if seen[point] * seen[x] < 0), None)

    while abs(seen[best()]) > within and (other := across()) is None:
        if low in seen and high in seen:
            return min((low, high, x), key=lambda point: abs(seen[point])), True
        for point in (min(x + stride, high), max(x - stride, low)):
            if across() is None:
                seen[point] = miss(point)
        stride *= 5
    if abs(seen[best()]) <= within:
        return best(), False
    # False position, with the Illinois correction for an end that does not move.
    assert other is not None
    a, at_a, b, at_b = other, seen[other], x, seen[x]
    for _ in range(_MOST_STEPS):
        point = b - at_b * (b - a) / (at_b - at_a)
        seen[point] = value = miss(point)
        if not abs(value) > within or abs(b - a) < 1e-6:
            break
        a, at_a = (b, at_b) if value * at_b < 0 else (a, at_a / 2)
        b, at_b = point, value
    return best(), False
