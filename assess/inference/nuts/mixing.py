"""Rank-normalised R-hat and bulk effective sample size (Vehtari et al. 2021)."""

from collections.abc import Iterable
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from assess.parallel.threads import threads


def rhat_and_ess(quantities: Iterable[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """For each quantity, given as chains by draws. One at a time, they need little memory."""
    from numpyro.diagnostics import effective_sample_size, gelman_rubin

    def of_one(draws: np.ndarray) -> tuple[float, float]:
        half = draws.shape[1] // 2
        split = np.concatenate([draws[:, :half], draws[:, -half:]])
        if np.isnan(split).any():
            return np.nan, np.nan
        bulk, tail = _normal_scores(split), _normal_scores(abs(split - np.median(split)))
        with np.errstate(all="ignore"):
            rhat = np.maximum(gelman_rubin(bulk), gelman_rubin(tail))
            ess = effective_sample_size(bulk)
        # Antithetic chains can make the sum of autocorrelations vanish, or fall below zero.
        most = split.size * np.log10(split.size)
        return rhat, most if ess < 0 else np.minimum(ess, most)

    rhat, ess = np.transpose(list(threads().map(of_one, quantities)))
    return rhat, ess


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    _, which, counts = np.unique(draws, return_inverse=True, return_counts=True)
    return _scores_by_half_rank(draws.size)[2 * counts.cumsum() - counts - 1][which]


@lru_cache(maxsize=1)
def _scores_by_half_rank(n: int) -> np.ndarray:
    """For the ranks 1, 1.5, 2 and so on, since tied draws take the mean of theirs."""
    return ndtri((np.arange(2, 2 * n + 1) / 2 - 3 / 8) / (n + 1 / 4))
