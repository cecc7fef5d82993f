"""The mode of a density of states whose Hessian is banded."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from assess.inference.laplace.banded import Cholesky

TIGHTEST = 1e-21

_NEWTON_STEPS = 300
_LARGEST_STEP = 3.0

Slope = tuple[float, np.ndarray]
"""The nll, and its gradient by the states."""


class Mode(NamedTuple):
    states: np.ndarray
    nll: float
    factor: Cholesky
    gradient: np.ndarray
    """What is left of it."""


def find_mode(
    slope: Callable[[np.ndarray], Slope],
    hessian: Callable[[np.ndarray], np.ndarray],
    states: np.ndarray,
    factor: Cholesky | None = None,
    tolerance: float = TIGHTEST,
    at_start: Slope | None = None,
) -> Mode | None:
    """Newton's method, which reuses a factor of the Hessian for as long as it converges quickly.

    `tolerance` is on the squared distance to the mode, in standard deviations.
    """
    value, gradient = at_start or slope(states)
    last = last_fresh = np.inf
    for _ in range(_NEWTON_STEPS):
        if not np.isfinite(value + gradient.sum()):
            return None
        is_fresh = factor is None
        if factor is None:
            matrix = hessian(states)
            if not np.isfinite(matrix.sum()):
                return None
            factor = Cholesky(matrix)
        step = factor.solve(gradient)
        decrement = float(np.vdot(gradient, step))
        at_rounding_error = 1e-10 > decrement > last_fresh / 100
        if is_fresh and (decrement < tolerance or at_rounding_error):
            return None if factor.damping else Mode(states, value, factor, gradient)
        if not is_fresh and not last / 10 > decrement > tolerance / 10:
            factor = None
            continue
        last, last_fresh = decrement, decrement if is_fresh else last_fresh
        length = min(1.0, _LARGEST_STEP / abs(step).max())
        for _ in range(40 if is_fresh else 1):
            trial = states - length * step
            trial_value, trial_gradient = slope(trial)
            too_close_to_judge = decrement < 1e-7 and np.isfinite(trial_value)
            if too_close_to_judge or trial_value <= value - 1e-4 * length * decrement:
                states, value, gradient = trial, trial_value, trial_gradient
                break
            length /= 2
        else:
            if is_fresh:
                return None
        if length < 1 or factor.damping:
            factor = None
    return None
