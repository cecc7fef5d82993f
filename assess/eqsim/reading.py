"""Reading reference points off the runs. A point beyond the last target is infinite."""

from typing import NamedTuple

import numpy as np

from assess.eqsim.runs import RunSummary

_NEAR_MSY = 0.95
_PRECAUTIONARY, _AT_LIMIT = 0.95, 0.5
_SPAN = 0.2
_POINTS_PER_STEP = 100


class YieldCurve(NamedTuple):
    """The median yield on a fine grid of F."""

    f: np.ndarray
    median: np.ndarray

    @classmethod
    def of(
        cls, targets: np.ndarray, medians: np.ndarray, smooth: bool, n_points: int | None = None
    ) -> "YieldCurve":
        f = np.linspace(0, targets[-1], n_points or _POINTS_PER_STEP * (len(targets) - 1) + 1)
        f = f.round(12)
        return cls(f, _loess(f, targets, medians) if smooth else np.interp(f, targets, medians))

    @property
    def fmsy(self) -> float:
        return self._within(self.median.argmax())

    @property
    def upper(self) -> float:
        return self._within(np.flatnonzero(self.median >= _NEAR_MSY * self.median.max())[-1])

    def lower(self, fmsy: float) -> float:
        """The lowest F with 95 % of the yield at `fmsy`."""
        if not np.isfinite(fmsy):
            return fmsy
        return self.f[(self.median >= _NEAR_MSY * np.interp(fmsy, self.f, self.median)).argmax()]

    def _within(self, point: np.intp) -> float:
        return self.f[point] if point < len(self.f) - 1 else np.inf


def falls_through(run: RunSummary, level: float) -> float:
    """The F at which the share of years above Blim falls to `level`. NaN if it starts below."""
    above = np.flatnonzero(run.p_above_blim > level)
    if len(above) == 0:
        return np.nan
    if above[-1] == len(run.f) - 1:
        return np.inf
    ends = [above[-1] + 1, above[-1]]
    return float(np.interp(level, run.p_above_blim[ends], run.f[ends]))


def yield_curve(run: RunSummary, maximise: str, smooth: bool) -> YieldCurve:
    return YieldCurve.of(run.f, getattr(run, maximise), smooth)


def points_of(
    a: RunSummary, b: RunSummary, c: RunSummary, maximise: str, smooth: bool
) -> dict[str, float]:
    """From one row of runs A, B and C. If no F is precautionary, there is no final FMSY."""
    curve, fp05 = yield_curve(a, maximise, smooth), falls_through(b, _PRECAUTIONARY)
    fmsy = np.minimum(curve.fmsy, fp05)
    return {
        "fmsy": fmsy,
        "f_lower": curve.lower(fmsy),
        "f_upper": np.minimum(curve.upper, fp05),
        "fpa": fp05,
        "fp05": fp05,
        "flim": falls_through(c, _AT_LIMIT),
        "fmsy_unconstrained": curve.fmsy,
        "f_lower_unconstrained": curve.lower(curve.fmsy),
        "f_upper_unconstrained": curve.upper,
        "fp05_without_rule": falls_through(a, _PRECAUTIONARY),
        "msy_landings": float(np.interp(curve.fmsy, a.f, a.landings, right=np.inf)),
        "ssb_at_fmsy": float(np.interp(curve.fmsy, a.f, a.ssb, right=np.inf)),
    }


def _loess(at: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Local quadratics with tricube weights, each on the nearest fifth of the points."""
    n_near = max(int(_SPAN * len(x)), 5)
    first = np.searchsorted((x[:-n_near] + x[n_near:]) / 2, at)
    near = first[:, None] + np.arange(n_near)
    distance = x[near] - at[:, None]
    distance /= abs(distance).max(1, keepdims=True)
    design = distance[..., None] ** np.arange(3)
    weighted = design.swapaxes(1, 2) * ((1 - abs(distance) ** 3) ** 3)[:, None]
    return np.linalg.solve(weighted @ design, weighted @ y[near, None])[:, 0, 0]
