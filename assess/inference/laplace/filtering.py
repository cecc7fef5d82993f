"""Each observation's distribution given those before it, by a Laplace filter.

After each observation the states of the last `MEMORY` years are found again. Older years stay as
they were last linearised, in one normal message, so the time is linear in the observations.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from scipy.special import lambertw

from assess.inference.compiling import compiled, is_ours
from assess.inference.laplace.banded import band, window_years
from assess.inference.laplace.kernels import Prediction
from assess.inference.laplace.marginal import Laplace
from assess.inference.laplace.mode import Mode, find_mode

MEMORY = 64
FIRST_SD = 10.0
"""The first year's states, if flat in the fit, are normal about 0 with this sd, as in SAM."""

_NUDGE = 1e-3
_TOLERANCE = 1e-17


class Ahead(NamedTuple):
    """Arrays in the shape of the observations; NaN where there is none, or the filter failed."""

    mean: np.ndarray
    low: np.ndarray
    high: np.ndarray
    """With `low`, the residuals of a censored observation's bounds. Equal for any other."""


def one_step_ahead(objective: Laplace, theta: np.ndarray, states: np.ndarray) -> Ahead:
    observations = objective.model.observations
    ahead = np.full((3, *observations.value.shape), np.nan)
    with np.errstate(all="ignore"):
        for cell, result in _Filter(objective, theta, states).run():
            ahead[:, *cell] = result
    return Ahead(*ahead)


class _Filter:
    """The window holds the years `first` to `last`, and before them those that `first` looks at."""

    def __init__(self, objective: Laplace, theta: np.ndarray, states: np.ndarray) -> None:
        self.objective, packed = objective, objective.packed
        self.p, self.data, self.states = (
            packed.spread(theta, packed.index),
            packed.data.copy(),
            states.copy(),
        )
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
        self.slope = objective.start("slope", kernels.slope, *arguments)
        self.hessian = objective.start("hessian", kernels.hessian, *arguments)
        is_flat = np.asarray(flat(*row))
        self.precision, self.pull = is_flat * np.eye(self.n) / FIRST_SD**2, np.zeros(self.n)

    def run(self) -> Iterator[tuple[tuple[int, int], tuple[float, float, float]]]:
        observations, packed = self.objective.model.observations, self.objective.packed
        rows = [self._prediction(year) for year in range(len(self.states))]
        # A censored term makes the curvature jump, which the better residual cannot bear.
        is_smooth = not any(np.any(row.below + row.above) for row in rows)
        fitted, passed_over = self.states.copy(), observations.where(lambda b: not b.predictable)
        for year in range(len(fitted)):
            if year - self.first == self.n_rows:
                self._forget_oldest()
            self._open(year)
            if year:
                self.states[year] += self.states[year - 1] - fitted[year - 1]
            seen, listed = (self.data[year, packed.columns(k)] for k in ("seen", "listed"))
            seen[:], listed[:] = (observations.seen & passed_over)[year], passed_over[year]
            before = self._mode(None, fitted)
            for slot in np.flatnonzero((observations.listed & ~passed_over)[year]).tolist():
                seen[slot], listed[slot] = observations.seen[year, slot], 1
                linear = self._linear(before, slot) if before and seen[slot] else None
                after = self._mode(before, fitted)
                if before and after and linear:
                    yield (
                        (year, slot),
                        self._refined(before, after, slot, linear) if is_smooth else linear,
                    )
                before = after

    def _prediction(self, year: int) -> Prediction:
        row = self.p[year], self.states[year], self.data[year], self.objective.packed.constants
        return Prediction(*map(np.asarray, self.predict(*row)))

    def _linear(self, before: Mode, slot: int) -> tuple[float, float, float]:
        """By the prediction's linear dependence on the states."""
        mean, slope, sd, below, above = (part[slot] for part in self._prediction(self.last))
        across = np.zeros_like(before.states)
        across[-1] = slope
        spread = np.sqrt(np.vdot(across, before.factor.solve(across)) + sd**2)
        error = self._observed()[slot] - mean
        return mean, (error - below) / spread, (error + above) / spread

    def _refined(
        self, before: Mode, after: Mode, slot: int, linear: tuple[float, float, float]
    ) -> tuple[float, float, float]:
        """By the normal that has the Laplace predictive density's height and slope there.

        With D the rise in nll that the observation causes and G its derivative by the observation,
        the residual solves r^2 exp(r^2) = G^2 exp(2 D) / (2 pi) (Thygesen et al. 2017).
        """
        observed = self._observed()
        value, step = observed[slot], _NUDGE * self._prediction(self.last).sd[slot]
        observed[slot] += step
        nudged = find_mode(self._slope, self._hessian, after.states, after.factor, _TOLERANCE)
        observed[slot] = value
        if nudged is None:
            return linear
        without, with_it, moved = (
            m.nll + m.factor.log_determinant / 2 for m in (before, after, nudged)
        )
        slope = (moved - with_it) / step
        square = lambertw(slope**2 * np.exp(2 * (with_it - without)) / (2 * np.pi)).real
        if not np.isfinite(square / slope):
            return linear
        residual = np.sign(slope) * np.sqrt(square)
        return value - square / slope, residual, residual

    def _observed(self) -> np.ndarray:
        return self.data[self.last, self.objective.packed.columns("observed")]

    def _open(self, year: int) -> None:
        self.last, self.oldest = year, max(self.first - self.lag, 0)
        self.n_terms = year - self.first + 1
        self.band = band(year - self.oldest + 1, self.n, self.lag)
        terms = np.arange(self.n_rows).clip(max=self.n_terms - 1) + self.first - self.oldest
        self.windows = window_years(self.band.n_years, self.lag)[terms]

    def _mode(self, before: Mode | None, fitted: np.ndarray) -> Mode | None:
        window = slice(self.oldest, self.last + 1)
        factor = before.factor if before else None
        mode = find_mode(self._slope, self._hessian, self.states[window], factor, _TOLERANCE)
        mode = mode or find_mode(self._slope, self._hessian, fitted[window], None, _TOLERANCE)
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

    def _slope(self, states: np.ndarray, n_terms: int = 0) -> tuple[float, np.ndarray]:
        n_terms = n_terms or self.n_terms
        value, by_u = self.slope.result()(*self._arguments(states))
        gradient = self.band.vector(self._by_window(by_u, n_terms))
        known = states.ravel()[: len(self.pull)]
        gradient.ravel()[: len(known)] += self.precision @ known - self.pull
        message = known @ (self.precision @ known / 2 - self.pull)
        return float(np.asarray(value)[:n_terms].sum() + message), gradient

    def _hessian(self, states: np.ndarray, n_terms: int = 0) -> np.ndarray:
        blocks = self.hessian.result()(*self._arguments(states))
        matrix = self.band.matrix(self._by_window(blocks, n_terms or self.n_terms))
        row, column = np.tril_indices(len(self.pull))
        matrix[row - column, column] += self.precision[row, column]
        return matrix

    def _forget_oldest(self) -> None:
        """Fold the first term into the message, and integrate out a state that no term needs."""
        states, size = (
            self.states[self.oldest : self.last + 1],
            (self.first - self.oldest + 1) * self.n,
        )
        row, column = np.tril_indices(size)
        precision = np.zeros((size, size))
        precision[row, column] = precision[column, row] = self._hessian(states, 1)[
            row - column, column
        ]
        pull = precision @ states.ravel()[:size] - self._slope(states, 1)[1].ravel()[:size]
        if self.first >= self.lag:
            n = self.n
            gain = np.linalg.solve(precision[:n, :n], precision[:n, n:]).T
            precision, pull = (
                precision[n:, n:] - gain @ precision[:n, n:],
                pull[n:] - gain @ pull[:n],
            )
        self.precision, self.pull, self.first = precision, pull, self.first + 1
