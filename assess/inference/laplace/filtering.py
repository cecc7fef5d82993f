"""Each observation's distribution given those before it, by a Laplace filter.

After each observation the states of the last `MEMORY` years are found again. Older years stay as
they were last linearised, in one normal message, so the time is linear in the observations.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from assess.inference.compiling import compiled, is_ours
from assess.inference.laplace.banded import band, window_years
from assess.inference.laplace.kernels import Prediction
from assess.inference.laplace.marginal import Laplace
from assess.inference.laplace.mode import Mode, find_mode
from assess.inference.laplace.over_years import over_window
from assess.inference.laplace.predicting import TOLERANCE, Ahead, ByStage, Cell, Predictor

MEMORY = 64
FIRST_SD = 10.0
"""The first year's states, if flat in the fit, are normal about 0 with this sd, as in SAM."""


def one_step_ahead(objective: Laplace, theta: np.ndarray, states: np.ndarray) -> Ahead:
    """In the shape of the observations; NaN where there is none, or no mode was found."""
    observations = objective.model.observations
    is_in_time = objective.n_terms > 1 and not any(block.stage for block in observations.blocks)
    ahead = np.full((3, *observations.value.shape), np.nan)
    with np.errstate(all="ignore"):
        cell: Any
        for cell, result in (_Filter if is_in_time else ByStage)(objective, theta, states).run():
            ahead[:, *cell] = result
    return Ahead(*ahead)


class _Filter(Predictor):
    """The window holds the years `first` to `last`, and before them those that `first` looks at."""

    def __init__(self, objective: Laplace, theta: np.ndarray, states: np.ndarray) -> None:
        super().__init__(objective)
        packed = objective.packed
        self.p, self.states = packed.spread(theta, packed.index), states.copy()
        self.lag, self.n = objective.band.lag, states.shape[1]
        self.first = self.last = 0
        self.n_rows = min(objective.capacity, MEMORY)
        kernels = objective.kernels
        row: tuple[Any, ...] = self.p[0], states[0], self.data[0], packed.constants
        keep = is_ours(objective.model.equations)
        self.predict, flat = (
            compiled(kernel, *row, name=kernel.__name__, static=kernels, keep=keep, optimise=False)
            for kernel in (kernels.prediction, kernels.flat_at_first)
        )
        self._open(0)
        arguments = self._arguments(states[:1])
        self._slopes = objective.start("slope", kernels.slope, *arguments)
        self._hessians = objective.start("hessian", kernels.hessian, *arguments, objective.probes)
        is_flat = np.asarray(flat(*row))
        self.precision, self.pull = is_flat * np.eye(self.n) / FIRST_SD**2, np.zeros(self.n)

    def run(self) -> Iterator[tuple[Cell, Ahead]]:
        observations, passed_over = self.observations, self.passed_over
        rows = [self._prediction(year) for year in range(len(self.states))]
        # A censored term makes the curvature jump, which the better residual cannot bear.
        is_smooth = not any(np.any(row.below + row.above) for row in rows)
        fitted = self.states.copy()
        for year in range(len(fitted)):
            if year - self.first == self.n_rows:
                self._forget_oldest()
            self._open(year)
            if year:
                self.states[year] += self.states[year - 1] - fitted[year - 1]
            self.seen[year] = (observations.seen & passed_over)[year]
            self.listed[year] = passed_over[year]
            before = self._mode(None, fitted)
            for slot in np.flatnonzero((observations.listed & ~passed_over)[year]).tolist():
                cell = year, slot
                self.seen[cell], self.listed[cell] = observations.seen[cell], 1
                given = self._given(before, slot) if before and self.seen[cell] else None
                after = self._mode(before, fitted)
                if before and after and given:
                    found = self.refined(before, after, cell, given) if is_smooth else None
                    yield cell, found or self.linear(before, cell, given)
                before = after

    def _prediction(self, year: int) -> Prediction:
        row = self.p[year], self.states[year], self.data[year], self.objective.packed.constants
        return Prediction(*map(np.asarray, self.predict(*row)))

    def _given(self, before: Mode, slot: int) -> Prediction:
        given = Prediction(*(part[slot] for part in self._prediction(self.last)))
        across = np.zeros_like(before.states)
        across[-1] = given.slope
        return given._replace(slope=across)

    def _open(self, year: int) -> None:
        self.last, self.oldest = year, max(self.first - self.lag, 0)
        self.n_terms = year - self.first + 1
        self.band = band(year - self.oldest + 1, self.n, self.lag, self.objective.sparsity)
        terms = np.arange(self.n_rows).clip(max=self.n_terms - 1) + self.first - self.oldest
        self.windows = window_years(self.band.n_years, self.lag)[terms]

    def _mode(self, before: Mode | None, fitted: np.ndarray) -> Mode | None:
        window = slice(self.oldest, self.last + 1)
        factor = before.factor if before else None
        mode = find_mode(self.slope, self.hessian, self.states[window], factor, TOLERANCE)
        mode = mode or find_mode(self.slope, self.hessian, fitted[window], None, TOLERANCE)
        if mode:
            self.states[window] = mode.states
            return mode._replace(states=mode.states.copy())
        return None

    def _arguments(self, states: np.ndarray) -> tuple[np.ndarray, ...]:
        years = self.windows + self.oldest
        return (
            self.p[years],
            states[self.windows],
            self.data[years],
            self.objective.packed.constants,
        )

    def _by_window(self, by_term: np.ndarray, n_terms: int) -> np.ndarray:
        """The first terms' results, with zeros for the window's other years."""
        padded = np.zeros((self.band.n_years, *by_term.shape[1:]))
        padded[self.first - self.oldest :][:n_terms] = np.asarray(by_term)[:n_terms]
        return padded

    def slope(self, states: np.ndarray, n_terms: int = 0) -> tuple[float, np.ndarray]:
        n_terms = n_terms or self.n_terms
        value, *parts = self._slopes.result()(*self._arguments(states))
        gradient = self.band.vector(self._by_window(over_window(*parts), n_terms))
        known = states.ravel()[: len(self.pull)]
        gradient.ravel()[: len(known)] += self.precision @ known - self.pull
        message = known @ (self.precision @ known / 2 - self.pull)
        return float(np.asarray(value)[:n_terms].sum() + message), gradient

    def hessian(self, states: np.ndarray, n_terms: int = 0) -> np.ndarray:
        products = self._hessians.result()(*self._arguments(states), self.objective.probes)
        matrix = self.band.matrix(self._by_window(products, n_terms or self.n_terms))
        row, column = np.tril_indices(len(self.pull))
        matrix[row - column, column] += self.precision[row, column]
        return matrix

    def _forget_oldest(self) -> None:
        """Fold the first term into the message, and integrate out a state that no term needs."""
        states, size = (
            self.states[self.oldest : self.last + 1],
            (self.first - self.oldest + 1) * self.n,
        )
        matrix, precision = self.hessian(states, 1), np.zeros((size, size))
        row, column = np.nonzero(np.tri(size) - np.tri(size, k=-len(matrix)))
        precision[row, column] = precision[column, row] = matrix[row - column, column]
        pull = precision @ states.ravel()[:size] - self.slope(states, 1)[1].ravel()[:size]
        if self.first >= self.lag:
            n = self.n
            gain = np.linalg.solve(precision[:n, :n], precision[:n, n:]).T
            precision, pull = (
                precision[n:, n:] - gain @ precision[:n, n:],
                pull[n:] - gain @ pull[:n],
            )
        self.precision, self.pull, self.first = precision, pull, self.first + 1
