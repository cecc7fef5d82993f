"""Generation time, by the four definitions in use for rebuilding plans."""

import numpy as np

from assess.population.growth import age_reaching


def generation_times(
    ages: np.ndarray, maturity: np.ndarray, m: np.ndarray, n: np.ndarray
) -> dict[str, float]:
    """In years, from one year's values at age. The oldest age counts as a single age."""

    def among_mature(values: np.ndarray, numbers: np.ndarray) -> float:
        return float(values @ (maturity * numbers) / (maturity @ numbers))

    unfished, half = np.exp(m - np.cumsum(m)), age_reaching(0.5, ages, maturity)
    with np.errstate(divide="ignore", invalid="ignore"):
        lifetime = float(np.reciprocal(among_mature(m, unfished)))
        return {
            "Mean age of the mature fish": among_mature(ages, n),
            "Mean age of the mature fish without fishing": among_mature(ages, unfished),
            "Age at 50 % maturity plus 1/M": (np.nan if half is None else half) + lifetime,
            "Mean age weighted by maturity and annual survival": among_mature(ages, np.exp(-m)),
        }
