"""Quasi-Newton search for a model's parameters.

SciPy's minimisers do not serve: the step must be capped, a failed evaluation must count as a
rejected step, each evaluation starts from the states of the best point, and a refit starts from
the Hessian of its parent.
"""

import numpy as np

from assess.inference.objective import Objective, Point

TOLERANCE = 1e-4
"""A fit has converged when every element of the gradient is smaller."""

_ROUNDS = 8
_ROUNDING_ERROR = 1e-7
_BESIDE_THETA, _BESIDE_NLL = 0.03, 0.005


def minimise(
    objective: Objective,
    point: Point,
    free: np.ndarray,
    hessian: np.ndarray | None = None,
    known: Point | None = None,
) -> Point:
    """BFGS within the parameters' limits, restarted from the true Hessian whenever it stalls.

    A search that comes down beside the optimum `known` ends on it. One that runs into a pole of the
    objective is taken back, so that its low nll cannot pass for the best.
    """
    if known and not (
        np.isfinite(known.nll) and largest_gradient(objective, known, free) < TOLERANCE / 10
    ):
        known = None
    for attempt in range(_ROUNDS):
        if largest_gradient(objective, point, free) < TOLERANCE / 10:
            break
        is_exact = hessian is None
        if hessian is None:
            hessian = objective.hessian(point, free)
        before = point
        # Far from the optimum a flat direction is no guide, so at first none is trusted.
        flattest = 1.0 if attempt == 0 and is_exact else 1e-4
        point = _bfgs(objective, point, free, positive_definite(hessian, flattest), known)
        if objective.nears_pole(before, point):
            return before
        if attempt and before.nll - point.nll < _ROUNDING_ERROR:
            break
        hessian = None
    return point


def polish(objective: Objective, point: Point, covariance: np.ndarray) -> Point:
    """Newton steps from a point that is already at the optimum for most purposes."""
    for _ in range(3):
        step = covariance @ point.gradient
        if not 1e-7 < abs(step).max(initial=0) < 0.1:
            break
        theta = np.where(step, (point.theta - step).clip(*objective.bounds), point.theta)
        trial = objective.evaluate(theta, point)
        if trial.nll > point.nll + _ROUNDING_ERROR:
            break
        if trial.gradient @ covariance @ trial.gradient > point.gradient @ step:
            break
        point = trial
    return point


def pressed_on_limit(objective: Objective, point: Point) -> np.ndarray:
    low, high = objective.limits
    return ((point.theta <= low) & (point.gradient > -TOLERANCE)) | (
        (point.theta >= high) & (point.gradient < TOLERANCE)
    )


def largest_gradient(objective: Objective, point: Point, free: np.ndarray) -> float:
    return float(abs(point.gradient[free & ~pressed_on_limit(objective, point)]).max(initial=0))


def _bfgs(
    objective: Objective, point: Point, free: np.ndarray, hessian: np.ndarray, known: Point | None
) -> Point:
    (low, high), start = objective.limits, point
    for _ in range(40 + 2 * int(free.sum())):
        if largest_gradient(objective, point, free) < TOLERANCE / 10:
            break
        if objective.nears_pole(start, point):
            break
        moving = free & ~pressed_on_limit(objective, point)
        step = np.zeros(len(free))
        step[moving] = _capped_step(
            hessian[np.ix_(moving, moving)],
            point.gradient[moving],
            objective.model.search.largest_step,
        )
        for _ in range(12):
            theta = np.where(moving, (point.theta + step).clip(low, high), point.theta)
            trial = objective.evaluate(theta, point)
            if _improves(trial, point, moving):
                break
            step /= 3
        else:
            break
        if known and _is_beside(trial, known):
            return known
        moved, bent = trial.theta - point.theta, (trial.gradient - point.gradient) * free
        expected = hessian @ moved
        if not moved @ expected > 0:
            break
        if moved @ bent < 0.2 * moved @ expected:  # Powell's damping keeps it positive definite
            share = 0.8 * (moved @ expected) / (moved @ (expected - bent))
            bent = share * bent + (1 - share) * expected
        hessian = hessian + np.outer(bent, bent) / (moved @ bent)
        hessian -= np.outer(expected, expected) / (moved @ expected)
        point = trial
    return point


def _is_beside(point: Point, optimum: Point) -> bool:
    is_near = abs(point.theta - optimum.theta).max() < _BESIDE_THETA
    return bool(is_near and 0 <= point.nll - optimum.nll < _BESIDE_NLL)


def _improves(trial: Point, point: Point, moving: np.ndarray) -> bool:
    if not np.isfinite(trial.nll):
        return False
    if abs(trial.nll - point.nll) < _ROUNDING_ERROR:  # the gradient is the better judge
        moved = trial.theta - point.theta
        return bool((trial.gradient + point.gradient)[moving] @ moved[moving] < 0)
    return trial.nll < point.nll


def _capped_step(hessian: np.ndarray, gradient: np.ndarray, largest: float) -> np.ndarray:
    """Newton's step, damped until short enough: a flat direction must not hold the others back."""
    values, vectors = np.linalg.eigh(hessian)
    values, along, damping = values.clip(1e-12), vectors.T @ gradient, 0.0
    while abs(step := -vectors @ (along / (values + damping))).max() > largest:
        damping = max(1.5 * damping, values[0] / 2)
    return step


def positive_definite(hessian: np.ndarray, flattest: float) -> np.ndarray:
    values, vectors = np.linalg.eigh(np.nan_to_num(hessian))
    return vectors * abs(values).clip(flattest) @ vectors.T
