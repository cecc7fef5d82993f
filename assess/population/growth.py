"""Von Bertalanffy growth and the age of maturing, for NumPy arrays."""

import numpy as np

from assess.arrays import Numbers


def length_at_age(age: Numbers, linf: Numbers, k: Numbers, t0: Numbers) -> Numbers:
    """Zero before `t0`."""
    return linf * -np.expm1(-k * np.maximum(age - t0, 0.0))


def age_at_length(length: Numbers, linf: Numbers, k: Numbers, t0: Numbers) -> Numbers:
    return t0 - np.log1p(-length / linf) / k


def weight_at_age(
    age: Numbers, linf: Numbers, k: Numbers, t0: Numbers, factor: Numbers, exponent: Numbers
) -> Numbers:
    return factor * length_at_age(age, linf, k, t0) ** exponent


def age_reaching(level: float, ages: Numbers, by_age: Numbers) -> float | None:
    """Where maturity or selectivity first reaches `level`, by linear interpolation."""
    ages, by_age = np.asarray(ages), np.asarray(by_age)
    reached = np.flatnonzero(by_age >= level)
    if len(reached) == 0:
        return None
    around = slice(max(reached[0] - 1, 0), reached[0] + 1)
    return float(np.interp(level, by_age[around], ages[around]))
