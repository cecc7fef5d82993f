"""A normal approximation to the states given the parameters, as the warm-up has come to see it."""

import numpy as np

from assess.inference.banded import Cholesky
from assess.inference.laplace import Laplace

_MOST_DRAWS = 80


class StateNormal:
    """Its precision is the Hessian averaged over draws.

    The Hessian at one point misleads where the density has walls, as a censored catch gives it:
    it is zero just inside a wall and vast on it.
    """

    def __init__(
        self, objective: Laplace, theta: np.ndarray, states: np.ndarray, is_spread: np.ndarray
    ) -> None:
        """From draws of `theta` and `states`. `is_spread` marks variances and correlations."""
        self._objective, self._is_spread = objective, is_spread
        self.theta, self.states = theta.mean(axis=0), states.mean(axis=0)
        every = -(-len(theta) // _MOST_DRAWS)
        draws = list(
            zip(np.where(is_spread, self.theta, theta)[::every], states[::every], strict=True)
        )
        average = sum(objective.states_hessian(*draw) for draw in draws) / len(draws)
        self.factor = Cholesky(np.asarray(average))
        self._excess = average - objective.states_hessian(self.theta, self.states)
        self._gradient = objective.states_gradient(self.theta, self.states)
        pulls = [
            np.mean([objective.pull(*draw, unit) for draw in draws], axis=0)
            if not spread
            else objective.pull(self.theta, self.states, unit)
            for unit, spread in zip(np.eye(len(is_spread)), is_spread, strict=True)
        ]
        self.response = -self.factor.solve(np.stack(pulls, axis=-1))

    def given(self, theta: np.ndarray) -> tuple[np.ndarray, Cholesky] | None:
        """The centre and precision: linear in most parameters, but made afresh for the spreads."""
        spreads = np.where(self._is_spread, theta, self.theta)
        matrix = self._objective.states_hessian(spreads, self.states) + self._excess
        pull = self._objective.states_gradient(spreads, self.states) - self._gradient
        if not np.isfinite(matrix.sum() + pull.sum()):
            return None
        factor = Cholesky(matrix)
        return self.states + self.response @ (theta - spreads) - factor.solve(pull), factor
