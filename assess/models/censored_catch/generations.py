"""Generation time, by the four definitions in use for rebuilding plans."""

import numpy as np


def generation_times(
    ages: np.ndarray, maturity: np.ndarray, m: np.ndarray, n: np.ndarray
) -> dict[str, float]:
    """In years, from one year's values at age. The oldest age counts as a single age."""

    def among_mature(values: np.ndarray, numbers: np.ndarray) -> float:
        return float(values @ (maturity * numbers) / (maturity @ numbers))

    unfished = np.exp(m - np.cumsum(m))
    with np.errstate(divide="ignore", invalid="ignore"):
        lifetime = float(np.reciprocal(among_mature(m, unfished)))
        return {
            "Mean age of the mature fish": among_mature(ages, n),
            "Mean age of the mature fish without fishing": among_mature(ages, unfished),
            "Age at 50 % maturity plus 1/M": _age_half_mature(ages, maturity) + lifetime,
            "Mean age weighted by maturity and annual survival": among_mature(ages, np.exp(-m)),
        }


def _age_half_mature(ages: np.ndarray, maturity: np.ndarray) -> float:
    """Where maturity first reaches a half, by linear interpolation; NaN if it never does."""
    if maturity.max() < 0.5:
        return np.nan
    first = int(np.argmax(maturity >= 0.5))
    around = slice(max(first - 1, 0), first + 1)
    return float(np.interp(0.5, maturity[around], ages[around]))
