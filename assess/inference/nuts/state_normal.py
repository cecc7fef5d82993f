"""A normal approximation to the states given the parameters, as the warm-up has come to see it."""

import numpy as np

from assess.inference.laplace.banded import Cholesky
from assess.inference.laplace.marginal import Laplace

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
        central = objective.states_hessian(self.theta, self.states)
        self._excess = average - central
        self._has_walls = bool((abs(self._excess[0]) > abs(central[0]) / 2).any())
        self._gradient = objective.states_gradient(self.theta, self.states)
        pulls = [
            np.mean([objective.pull(*draw, unit) for draw in draws], axis=0)
            if not spread
            else objective.pull(self.theta, self.states, unit)
            for unit, spread in zip(np.eye(len(is_spread)), is_spread, strict=True)
        ]
        self.response = -self.factor.solve(np.stack(pulls, axis=-1))

    def given(self, theta: np.ndarray) -> tuple[np.ndarray, Cholesky] | None:
        """The centre and precision, after a Newton step from the linear response.

        Among walls that would be erratic, so the step is from the mean, and for the spreads alone.
        """
        objective = self._objective
        if self._has_walls:
            spreads = np.where(self._is_spread, theta, self.theta)
            start = self.states + self.response @ (theta - spreads)
            matrix = objective.states_hessian(spreads, self.states) + self._excess
            pull = objective.states_gradient(spreads, self.states) - self._gradient
        else:
            start = self.states + self.response @ (theta - self.theta)
            matrix = objective.states_hessian(theta, start)
            pull = objective.states_gradient(theta, start)
        if not np.isfinite(matrix.sum() + pull.sum()):
            return None
        factor = Cholesky(matrix)
        return start - factor.solve(pull), factor
