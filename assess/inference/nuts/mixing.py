"""Rank-normalised R-hat and bulk effective sample size (Vehtari et al. 2021)."""

import numpy as np
from scipy.special import ndtri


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
    from scipy.stats import rankdata

    ranks = rankdata(draws.reshape(-1, draws.shape[2]), axis=0)
    return ndtri((ranks - 3 / 8) / (len(ranks) + 1 / 4)).reshape(draws.shape)
