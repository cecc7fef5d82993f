"""Other modes of the states at a fit's own parameters, which no change of parameters would find."""

from collections.abc import Iterable, Iterator

import numpy as np

from assess.inference.objective import Objective, Point
from assess.models.interface import Model

_MOVED = 0.1
"""A year whose states all differ by less is taken as the same in two modes."""


def other_modes(objective: Objective, point: Point, detours: Iterable[Model]) -> list[Point]:
    """The modes that are reached from those of the detours, the best first."""
    assert point.states is not None
    modes = [point]

    def mode(of: Objective, states: np.ndarray) -> Point:
        return of.evaluate(point.theta, Point(point.theta, states=states))

    for detour in detours:
        if (away := mode(objective.like(detour), point.states).states) is None:
            continue
        for start in _spliced(point.states, away):
            found = mode(objective, start)
            if np.isfinite(found.nll) and all(_moved(found.states, m.states).any() for m in modes):
                modes.append(found)
    return sorted(modes[1:], key=lambda found: found.nll)


def _spliced(own: np.ndarray, other: np.ndarray) -> Iterator[np.ndarray]:
    """Each run of years that differ, alone: a change may pay in one and cost in another."""
    moved = _moved(own, other)
    runs = np.cumsum(~moved)
    for run in np.unique(runs[moved]):
        yield np.where((moved & (runs == run))[:, None], other, own)


def _moved(states: np.ndarray | None, other: np.ndarray | None) -> np.ndarray:
    assert states is not None and other is not None
    return abs(states - other).max(axis=1) > _MOVED
