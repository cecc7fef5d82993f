"""Rank-normalised R-hat and bulk effective sample size (Vehtari et al. 2021)."""

import numpy as np
from scipy.special import ndtri

from assess.parallel.threads import threads


def rhat_and_ess(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each quantity of an array of chains by draws by quantities."""
    from numpyro.diagnostics import effective_sample_size, gelman_rubin

    half = draws.shape[1] // 2
    split = np.concatenate([draws[:, :half], draws[:, -half:]])
    bulk, tail = _normal_scores(split), _normal_scores(abs(split - np.median(split, axis=(0, 1))))
    with np.errstate(all="ignore"):
        rhat = np.maximum(gelman_rubin(bulk), gelman_rubin(tail))
        ess = effective_sample_size(bulk)
    # Antithetic chains can make the sum of autocorrelations vanish, or fall below zero.
    n = len(split) * half
    return rhat, np.where(ess < 0, np.inf, ess).clip(max=n * np.log10(n))


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    def scores(values: np.ndarray) -> np.ndarray:
        _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
        mean_ranks = counts.cumsum() - (counts - 1) / 2
        return ndtri((mean_ranks - 3 / 8) / (len(values) + 1 / 4))[which]

    columns = draws.reshape(-1, draws.shape[2]).T
    found = np.array(list(threads().map(scores, columns)))
    return np.where(np.isnan(draws), np.nan, found.T.reshape(draws.shape))
