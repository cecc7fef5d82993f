"""Straight lines and loess, for NumPy or JAX arrays."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assess.arrays import Numbers
from assess.population.interface import namespace

_CELL = 0.2


class Line(NamedTuple):
    slope: Numbers
    se: Numbers
    mean_x: Numbers
    mean_y: Numbers
    se_of_mean: Numbers

    def at(self, x: Numbers) -> Numbers:
        return self.mean_y + self.slope * (x - self.mean_x)

    def se_at(self, x: Numbers) -> Numbers:
        return (self.se_of_mean**2 + (self.se * (x - self.mean_x)) ** 2) ** 0.5


def least_squares(x: Numbers, y: Numbers) -> Line:
    """Through the points at which `y` is finite."""
    xp = namespace(x, y)
    used = xp.isfinite(y)
    n = used.sum()
    mean_x, mean_y = (xp.where(used, values, 0.0).sum() / n for values in (x, y))
    dx, dy = xp.where(used, x - mean_x, 0.0), xp.where(used, y - mean_y, 0.0)
    slope = dx @ dy / (dx @ dx)
    variance = ((dy - slope * dx) ** 2).sum() / (n - 2)
    return Line(slope, xp.sqrt(variance / (dx @ dx)), mean_x, mean_y, xp.sqrt(variance / n))


def trend(y: Numbers) -> Line:
    """Against 0, 1, 2, ..."""
    return least_squares(np.arange(len(y), dtype=float), y)


def neighbours(n_points: int, span: float) -> int:
    return int(n_points * span + 1e-5)


@lru_cache(maxsize=256)
def loess(years: tuple[int, ...], span: float, degree: int) -> np.ndarray:
    """The matrix that smooths values at these increasing years, as R does by default.

    R fits only at the corners of its cells, and joins the fits' values and slopes by cubics.
    """
    x = np.array(years, float)
    margin = 0.005 * (x[-1] - x[0])
    cuts = sorted(_cuts(x, int(len(x) * span * _CELL)))
    corners = np.array([x[0] - margin, *cuts, x[-1] + margin])
    fits = np.array([_local_fit(x - corner, span, degree) for corner in corners])
    left = np.searchsorted(corners, x) - 1
    width = np.diff(corners)[left, None]
    u = (x - corners[left])[:, None] / width
    start = (1 + 2 * u) * fits[left, 0] + u * width * fits[left, 1]
    end = (3 - 2 * u) * fits[left + 1, 0] - (1 - u) * width * fits[left + 1, 1]
    return (1 - u) ** 2 * start + u**2 * end


def _cuts(x: np.ndarray, most: int) -> Iterator[float]:
    if len(x) > max(most, 1):
        half = (len(x) + 1) // 2
        yield x[half - 1]
        yield from _cuts(x[:half], most)
        yield from _cuts(x[half:], most)


def _local_fit(offset: np.ndarray, span: float, degree: int) -> np.ndarray:
    """The weights that give the value, and the slope, at an offset of zero."""
    radius = np.sort(abs(offset))[neighbours(len(offset), span) - 1]
    root = (1 - np.minimum(abs(offset) / radius, 1) ** 3) ** 1.5
    design = np.vander(offset, degree + 1, increasing=True)
    return (np.linalg.pinv(design * root[:, None]) * root)[:2]
