"""Chains for a posterior too far from normal for one whitening to serve all of it.

The states are held as standardised deviations from their Laplace approximation, which is made
afresh at every value of the parameters. Metropolis moves of the parameters keep those deviations,
and so see nearly the marginal posterior. NUTS then renews the deviations. The draws are exact,
since any approximation that depends on the parameters alone is a valid map.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from assess.inference.fitting import Fit
from assess.inference.laplace.banded import Cholesky
from assess.inference.laplace.marginal import Laplace
from assess.inference.nuts.chains import Chain, Sampler
from assess.inference.nuts.coordinates import Coordinates, Whitening
from assess.inference.nuts.mixture import Mixture, learn_mixture
from assess.inference.nuts.transitions import STATISTICS, Metric, Stride, Transitions
from assess.inference.nuts.walls import Walls
from assess.settings.nuts import NutsSettings

_MOVES = None, 0.6, 0.3, None, 0.6, 0.3
"""The boldness of each move before a transition. None is a fresh draw from the mixture."""

_NEWTON_STEPS, _HALVINGS, _REUSES = 12, 10, 3
_NEAR_ENOUGH = 0.3  # the squared distance to the mode, in standard deviations
_PLAUSIBLE = 15.0  # in nll above the best
_WIDEST = 1.4  # the scale of the first search, where a prior is wider


class _Normal(NamedTuple):
    """The states' approximation at `theta`."""

    theta: np.ndarray
    mode: np.ndarray
    factor: Cholesky

    def states(self, deviations: np.ndarray) -> np.ndarray:
        return self.mode + self.factor.colour(deviations.reshape(1, *self.mode.shape))[0]


@dataclass(eq=False)
class _Approximations:
    objective: Laplace
    theta: np.ndarray
    states: np.ndarray
    response: np.ndarray
    """With `theta` and `states`, the linear guess from which the search for each mode starts."""

    def at(self, theta: np.ndarray) -> _Normal | None:
        """A few Newton steps, which need not converge. None where there is no density."""
        objective, (low, high) = self.objective, self.objective.bounds
        if ((theta < low) | (theta > high))[theta != self.theta].any():
            return None
        p = objective.packed.spread(theta, objective.index)
        states = self.states + self.response @ (theta - self.theta)
        value, gradient = objective.slope(p, states)
        for _ in range(_NEWTON_STEPS):
            matrix = objective.curvature(p, states)
            if not np.isfinite(matrix.sum() + gradient.sum()):
                return None
            factor = Cholesky(matrix)
            step = factor.solve(gradient)
            if np.vdot(step, gradient) < _NEAR_ENOUGH:
                return _Normal(theta, states - step, factor)
            for tries in (_HALVINGS, *[1] * _REUSES):
                trials = (states - step / 2**i for i in range(tries))
                tried = ((trial, *objective.slope(p, trial)) for trial in trials)
                lower = next((found for found in tried if found[1] < value), None)
                if lower is None:
                    break
                states, value, gradient = lower
                step = factor.solve(gradient)
        return _Normal(theta, states, factor)

    def nll(self, normal: _Normal, states: np.ndarray) -> float:
        """Of the parameters and standardised deviations. At the mode it is Laplace's marginal."""
        nll = self.objective.joint_nll(normal.theta, states) + self.objective.prior(normal.theta)[0]
        return nll + normal.factor.log_determinant / 2 if np.isfinite(nll) else np.inf

    def learn_guess(self, theta: np.ndarray, modes: np.ndarray) -> None:
        """By regression. The slope at the optimum would overshoot far from it."""
        design = np.column_stack([np.ones(len(theta)), theta - self.theta])
        found = np.linalg.lstsq(design, modes.reshape(len(modes), -1))[0]
        self.states = found[0].reshape(self.states.shape)
        self.response = found[1:].T.reshape(self.response.shape)


class MarginalChains(Sampler):
    """A draw is the parameters and then the states. A chain's position is its deviations."""

    def __init__(self, fit: Fit, objective: Laplace, settings: NutsSettings, seed: int) -> None:
        optimum = Coordinates(fit, objective).whitening
        size, still = optimum.mode.size, 0 * optimum.response
        super().__init__(settings, size, seed)
        self._free, self._objective = fit.free, objective
        self._normals = _Approximations(objective, optimum.centre, optimum.mode, still)
        self._mixture = self._learnt(optimum, np.random.default_rng([seed, 2]))
        self._at = {chain: self._start(chain) for chain in self.chains}
        self._metric = Metric(np.zeros(size), np.eye(0), np.ones(size))
        example = self._whitening(self._at[self.chains[0]])
        self._transitions = Transitions(objective, example, self._metric)

    def warm_up(self, done: Callable[[int], None]) -> None:
        self._side_by_side(partial(self._tune, count=self.settings.warmup))
        self._share_tuning()
        done(self.settings.warmup)

    def parameters_and_states(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        theta, states = np.hsplit(positions, [len(self._free)])
        return theta, states.reshape(len(theta), *self._normals.states.shape)

    def _learnt(self, optimum: Whitening, random: np.random.Generator) -> Mixture:
        """The search starts as wide as the priors: from the optimum it would miss a plateau."""
        centre, root = optimum.centre[self._free], optimum.root[self._free]
        priors = [
            p for p, free in zip(self._objective.model.priors, self._free, strict=True) if free
        ]
        widths = [p.as_normal(x).sd if p else np.inf for p, x in zip(priors, centre, strict=True)]
        roots = (
            np.diag(np.minimum(0.7 * np.array(widths), _WIDEST)),
            np.linalg.cholesky(root @ root.T),
        )
        first = Mixture(np.array([0.9, 0.1]), np.array([centre, centre]), np.array(roots))

        def log_marginal(rows: np.ndarray) -> np.ndarray:
            normals, nll = self._normals, np.full(len(rows), np.inf)
            theta = np.array([self._theta(row) for row in rows])
            modes = np.zeros((len(rows), *normals.states.shape))
            for i, normal in enumerate(map(normals.at, theta)):
                if normal:
                    modes[i], nll[i] = normal.mode, normals.nll(normal, normal.mode)
            plausible = nll < nll.min() + _PLAUSIBLE
            if plausible.sum() > 3 * len(centre):
                normals.learn_guess(theta[plausible], modes[plausible])
            return -nll

        with np.errstate(all="ignore"):
            return learn_mixture(log_marginal, first, random)

    def _theta(self, free_values: np.ndarray) -> np.ndarray:
        theta = self._normals.theta.copy()
        theta[self._free] = free_values
        return theta

    def _start(self, chain: Chain) -> _Normal:
        """The best of a few draws, since the mixture's tails reach where the density is absurd."""
        chain.position = chain.random.standard_normal(len(chain.position))
        starts = [self._theta(self._mixture.draw(chain.random)) for _ in range(5)]
        with np.errstate(all="ignore"):
            normals = list(filter(None, map(self._normals.at, starts)))
            normals = normals or list(filter(None, [self._normals.at(self._normals.theta)]))
            return min(normals, key=lambda normal: self._excess(normal, chain))

    def _excess(self, normal: _Normal, chain: Chain) -> float:
        """The nll beyond the mixture's, by which a move that is reversible for it is judged."""
        nll = self._normals.nll(normal, normal.states(chain.position))
        return nll + float(self._mixture.log_density(normal.theta[self._free]))

    def _move(self, chain: Chain, moves: tuple[float | None, ...]) -> None:
        mixture, random = self._mixture, chain.random
        with np.errstate(all="ignore"):
            current = self._excess(self._at[chain], chain)
            for boldness in moves:
                x = self._at[chain].theta[self._free]
                y = mixture.step(x, boldness, random) if boldness else mixture.draw(random)
                normal = self._normals.at(self._theta(y))
                proposed = self._excess(normal, chain) if normal else np.inf
                if normal and current - proposed > -random.exponential():
                    self._at[chain], current = normal, proposed

    def _whitening(self, normal: _Normal) -> Whitening:
        """In which the parameters stand still."""
        ones, still = np.ones_like(normal.theta), 0 * self._normals.response
        return Whitening(
            normal.theta,
            np.zeros((len(ones), 0)),
            Walls(-np.inf * ones, np.inf * ones, ones),
            normal.mode,
            still,
            *self._objective.band.recursion(normal.factor),
        )

    def _transit(self, chain: Chain, moves: tuple[float | None, ...]) -> np.ndarray:
        self._move(chain, moves)
        normal, stride = self._at[chain], Stride(math.exp(chain.log_step), 1)
        whitening = self._whitening(normal)
        (row,) = self._transitions(self._metric, chain.position, chain.random, stride, whitening)
        chain.position, statistics = np.split(row, [-len(STATISTICS)])
        return np.concatenate([normal.theta, normal.states(chain.position).ravel(), statistics])

    def _advance(self, chain: Chain, count: int) -> np.ndarray:
        return np.array([self._transit(chain, _MOVES) for _ in range(count)])

    def _tuning_transit(self, chain: Chain, gain: float) -> np.ndarray:
        return self._transit(chain, _MOVES[:2])
