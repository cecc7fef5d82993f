"""How well replicates recover their truth: bias and coverage, with Monte Carlo errors."""

import numpy as np
import pandas as pd

from assess.models.parameters import Z_95

KEYS = ["kind", "quantity", "year"]
_MEASURES = ["n", "bias", "bias_mc_error", "q05", "q25", "q75", "q95"]
_MEASURES += ["coverage", "coverage_mc_error"]


def recovery(replicates: pd.DataFrame) -> pd.DataFrame:
    """One row for each of `KEYS`, from rows with `truth`, `estimate`, `low` and `high`.

    The error is estimate / truth - 1, or for a parameter the difference. The bias is its median.
    """
    truth, estimate = replicates["truth"], replicates["estimate"]
    relative = estimate / truth.where(truth > 0) - 1
    errors = relative.where(replicates["kind"] != "parameter", estimate - truth).to_numpy(float)
    has_interval = replicates["high"] > replicates["low"]
    covered = truth.between(replicates["low"], replicates["high"]).astype(float)
    covered = covered.where(has_interval).to_numpy()
    groups = replicates.groupby(KEYS, sort=False, dropna=False).ngroup().to_numpy()
    order = np.argsort(groups, kind="stable")
    members = np.split(order, np.flatnonzero(np.diff(groups[order])) + 1) if len(order) else []
    table = replicates[KEYS].iloc[[rows[0] for rows in members]].reset_index(drop=True)
    measured = [_measures(errors[rows], covered[rows]) for rows in members]
    table = table.join(pd.DataFrame(measured, columns=_MEASURES))
    return table[table["n"] > 0].reset_index(drop=True)


def share_error(share: float, n: int) -> float:
    return float(np.sqrt(share * (1 - share) / n))


def _measures(errors: np.ndarray, covered: np.ndarray) -> list[float]:
    errors, covered = errors[~np.isnan(errors)], covered[~np.isnan(covered)]
    if not len(errors):
        return [0, *[np.nan] * (len(_MEASURES) - 1)]
    # The median's error comes from its distribution-free 95 % interval.
    reach = min(0.5, Z_95 * share_error(0.5, len(errors)))
    shares = [0.5 - reach, 0.5 + reach, 0.5, 0.05, 0.25, 0.75, 0.95]
    below, above, median, *spread = np.quantile(errors, shares)
    coverage = covered.mean() if len(covered) else np.nan
    coverage_error = share_error(coverage, max(len(covered), 1))
    return [len(errors), median, (above - below) / (2 * Z_95), *spread, coverage, coverage_error]
