"""Evidence on how far an OFL can be wrong, as the standard deviation sigma of its logarithm."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_YEARS_COMPARED = 20


class Sigma(NamedTuple):
    """With its 95 % interval."""

    value: float
    low: float
    high: float


class AmongAssessments(NamedTuple):
    sigma: Sigma
    """Ralston et al. (2011). It is too low where the assessments are few."""
    unbiased: float
    of_pairs: float
    against_latest: float


def from_peels(errors: Sequence[float], is_adjusted: bool) -> Sigma:
    """`errors` are of the peels' log OFL. Their bias counts, unless the advice corrects for it."""
    if is_adjusted:
        return _with_interval(float(np.std(errors, ddof=1)), len(errors) - 1)
    return _with_interval(np.sqrt(np.mean(np.square(errors))), len(errors))


def among_assessments(biomass: np.ndarray) -> AmongAssessments:
    """`biomass` is assessments, oldest first, by years, and NaN where there is no estimate."""
    logs = np.log(biomass[:, np.isfinite(biomass).sum(0) >= 2][:, -_YEARS_COMPARED:])
    residuals = (logs - np.nanmean(logs, axis=0))[np.isfinite(logs)]
    pairs = (logs[:, None] - logs[None])[~np.eye(len(logs), dtype=bool)]
    return AmongAssessments(
        _with_interval(residuals.std(ddof=1), len(residuals) - 1),
        float(np.sqrt((residuals**2).sum() / (len(residuals) - logs.shape[1]))),
        float(np.nanstd(pairs, ddof=1) / np.sqrt(2)),
        float(np.nanstd(logs[:-1] - logs[-1], ddof=1)),
    )


def _with_interval(sigma: float, freedom: int) -> Sigma:
    from scipy.special import chdtri  # slow to import, and a plain retrospective needs none

    low, high = sigma * np.sqrt(freedom / chdtri(freedom, [0.025, 0.975]))
    return Sigma(float(sigma), float(low), float(high))
