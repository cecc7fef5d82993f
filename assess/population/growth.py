"""Von Bertalanffy growth and the age of maturing, for NumPy arrays."""

import numpy as np

from assess.population.interface import Values


def length_at_age(age: Values, linf: Values, k: Values, t0: Values) -> Values:
    """Zero before `t0`."""
    return linf * -np.expm1(-k * np.maximum(age - t0, 0.0))


def age_at_length(length: Values, linf: Values, k: Values, t0: Values) -> Values:
    return t0 - np.log1p(-length / linf) / k


def weight_at_age(
    age: Values, linf: Values, k: Values, t0: Values, factor: Values, exponent: Values
) -> Values:
    return factor * length_at_age(age, linf, k, t0) ** exponent


def age_reaching(level: float, ages: Values, by_age: Values) -> float | None:
    """Where maturity or selectivity first reaches `level`, by linear interpolation."""
    ages, by_age = np.asarray(ages), np.asarray(by_age)
    reached = np.flatnonzero(by_age >= level)
    if len(reached) == 0:
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, by_age[around], ages[around]))
