"""Each observation's distribution given those before it, from the modes with and without it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import lambertw

from assess.arrays import Numbers
from assess.inference.laplace.kernels import Prediction
from assess.inference.laplace.marginal import Laplace
from assess.inference.laplace.mode import Mode, find_mode

TOLERANCE = 1e-17

_NUDGE = 1e-3

Cell = tuple[int, ...]


class Ahead(NamedTuple):
    """Of one observation, or arrays in the shape of them all, with NaN where there is none."""

    mean: Numbers
    low: Numbers
    high: Numbers
    """With `low`, the residuals of a censored observation's bounds. Equal for any other."""


class Predictor(ABC):
    """It shows or hides the observations one by one, in its own copy of the data."""

    def __init__(self, objective: Laplace) -> None:
        self.objective, self.data = objective, objective.packed.data.copy()
        self.observations = observations = objective.model.observations
        self.observed, self.seen, self.listed = (
            self.data[..., objective.packed.columns(name)].reshape(observations.value.shape)
            for name in ("observed", "seen", "listed")
        )
        self.passed_over = observations.where(lambda block: not block.predictable)

    @abstractmethod
    def run(self) -> Iterator[tuple[Cell, Ahead]]: ...

    @abstractmethod
    def slope(self, states: np.ndarray) -> tuple[float, np.ndarray]: ...

    @abstractmethod
    def hessian(self, states: np.ndarray) -> np.ndarray: ...

    def linear(self, before: Mode, cell: Cell, given: Prediction) -> Ahead:
        """By the prediction's linear dependence on the states. `given` is of this cell alone."""
        spread = np.sqrt(np.vdot(given.slope, before.factor.solve(given.slope)) + given.sd**2)
        error = self.observed[cell] - given.mean
        return Ahead(given.mean, (error - given.below) / spread, (error + given.above) / spread)

    def refined(self, before: Mode, after: Mode, cell: Cell, given: Prediction) -> Ahead | None:
        """By the normal that has the Laplace predictive density's height and slope there.

        With D the rise in nll that the observation causes and G its derivative by the observation,
        the residual solves r^2 exp(r^2) = G^2 exp(2 D) / (2 pi) (Thygesen et al. 2017).
        """
        value, step = self.observed[cell], _NUDGE * given.sd
        self.observed[cell] += step
        nudged = find_mode(self.slope, self.hessian, after.states, after.factor, TOLERANCE)
        self.observed[cell] = value
        if nudged is None:
            return None
        without, with_it, moved = (
            m.nll + m.factor.log_determinant / 2 for m in (before, after, nudged)
        )
        slope = (moved - with_it) / step
        height = np.exp(2 * (with_it - without)) / (2 * np.pi)
        square = lambertw((slope * given.unit) ** 2 * height).real
        if not np.isfinite(square / slope):
            return None
        residual = np.sign(slope) * np.sqrt(square)
        return Ahead(value - square / slope, residual, residual)


class ByStage(Predictor):
    """All the years' states are found again after each observation, so any order can be taken.

    With few observations the states may have several modes. So the observations are taken away
    from the last to the first, and each stage starts from the fit's own states.
    """

    def __init__(self, objective: Laplace, theta: np.ndarray, states: np.ndarray) -> None:
        super().__init__(objective)
        self.theta, self.states = theta, states
        self.p = objective.packed.spread(theta, objective.index)

    def run(self) -> Iterator[tuple[Cell, Ahead]]:
        observations = self.observations
        waiting = np.argwhere(observations.listed & ~self.passed_over)
        stage = np.array([block.stage for block in observations.blocks])[observations.block]
        order = np.lexsort((observations.year[*waiting.T], stage[*waiting.T]))
        at_fit = self.objective.predictions(self.theta, self.states)
        is_smooth = not np.any(at_fit.below + at_fit.above)
        after, current = None, None
        for cell in map(tuple, waiting[order[::-1]].tolist()):
            if stage[cell] != current:
                after, current = self._mode(None), stage[cell]
            self.seen[cell] = self.listed[cell] = 0
            before = self._mode(after)
            if before and after and observations.seen[cell]:
                self.seen[cell] = self.listed[cell] = 1
                given = Prediction(*(part[cell] for part in at_fit))
                found = self.refined(before, after, cell, given) if is_smooth else None
                yield cell, found or self.linear(before, cell, self._given(before, cell))
                self.seen[cell] = self.listed[cell] = 0
            after = before

    def slope(self, states: np.ndarray) -> tuple[float, np.ndarray]:
        return self.objective.slope(self.p, states, self.data)

    def hessian(self, states: np.ndarray) -> np.ndarray:
        return self.objective.curvature(self.p, states, self.data)

    def _mode(self, near: Mode | None) -> Mode | None:
        found = near and find_mode(self.slope, self.hessian, near.states, near.factor, TOLERANCE)
        return found or find_mode(self.slope, self.hessian, self.states, None, TOLERANCE)

    def _given(self, before: Mode, cell: Cell) -> Prediction:
        predictions = self.objective.predictions(self.theta, before.states)
        given = Prediction(*(part[cell] for part in predictions))
        slope = np.zeros((self.objective.n_terms, len(given.slope)))
        slope[min(cell[0], len(slope) - 1)] = given.slope
        return given._replace(slope=slope.ravel()[: before.states.size])
