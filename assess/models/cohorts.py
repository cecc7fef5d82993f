"""A rough cohort analysis, which gives the age models starting values in the data's own units."""

from typing import NamedTuple

import numpy as np
import pandas as pd


class CohortGuess(NamedTuple):
    """Years by ages."""

    n: np.ndarray
    f: np.ndarray


def rough_cohorts(catch: np.ndarray, m: np.ndarray, terminal_f: float = 0.3) -> CohortGuess:
    """Pope's approximation, backwards from a guessed F. Gaps in `catch` are interpolated."""
    logs = pd.DataFrame(np.log(np.where(catch > 0, catch, np.nan)))
    is_fished = logs.notna().any().to_numpy()
    catch = np.nan_to_num(np.exp(logs.interpolate(limit_direction="both").to_numpy()))
    oldest = np.flatnonzero(is_fished)[-1]
    last_true = max(oldest - 1, np.flatnonzero(is_fished)[0])
    f = np.where(is_fished, terminal_f, 0.0) * np.ones_like(catch)
    for _ in range(3):
        z = f + m
        n = catch * z / np.where(f > 0, f * -np.expm1(-z), 1.0)
        for age in reversed(range(last_true)):
            later = n[1:, age + 1]
            n[:-1, age] = later * np.exp(m[:-1, age]) + catch[:-1, age] * np.exp(m[:-1, age] / 2)
            f[:-1, age] = np.log(n[:-1, age] / later) - m[:-1, age]
            if not is_fished[age]:
                n[-1, age] = np.median(n[:-1, age])
        f = np.where(is_fished, f.clip(1e-6, 2.0), 0.0)
        f[-1] = np.median(f[-6:-1], axis=0)
    for age in range(last_true + 1, n.shape[1]):
        if not is_fished[age]:
            n[:, age] = n[:, age - 1] * np.exp(-f[:, age - 1] - m[:, age - 1])
    return CohortGuess(n, f)


def curve_start(kind: str, recruits: np.ndarray, ssb: np.ndarray) -> tuple[float, float]:
    """log a and log b of a stock-recruit curve that bends within the range of `ssb`."""
    b = 1 / ssb.max() if kind == "ricker" else 1 / np.median(ssb)
    loss = b * ssb if kind == "ricker" else np.log1p(b * ssb)
    return float(np.mean(np.log(recruits / ssb) + loss)), float(np.log(b))
