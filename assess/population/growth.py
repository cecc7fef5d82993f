"""Von Bertalanffy growth, for NumPy arrays."""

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
