"""Chains that run side by side in threads, and share what their warm-up learns."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from assess.inference.fitting import Fit
from assess.inference.laplace.marginal import Laplace
from assess.inference.nuts.coordinates import Coordinates
from assess.inference.nuts.marginal_move import MarginalMove
from assess.inference.nuts.state_normal import StateNormal
from assess.inference.nuts.transitions import (
    BLOCK,
    STATISTICS,
    Metric,
    Stride,
    Transitions,
)
from assess.inference.objective import Objective
from assess.parallel.threads import cores
from assess.settings.nuts import NutsSettings

MANY_STATES = 150
"""Up to this many states, the metric is dense, and the marginal move waits until it is needed."""

_WARM_UP_SHARES = 0.15, 0.25, 0.35, 0.25
"""The metric is learnt from the second and the third part."""

_MOVE_ACCEPTANCE = 0.35
_CAREFUL = 0.96


class Chain:
    def __init__(self, size: int, seed: np.random.SeedSequence) -> None:
        self.random = np.random.default_rng(seed)
        self.position = self.random.uniform(-1, 1, size)
        self.log_step, self.log_boldness = -1 - np.log(size) / 4, -0.7


class Chains:
    def __init__(self, fit: Fit, objective: Objective, settings: NutsSettings, seed: int) -> None:
        """`objective` is the fit's, with a prior on every parameter."""
        self.settings, self._target_accept = settings, settings.target_accept
        self.coordinates = coordinates = Coordinates(fit, objective)
        size = coordinates.size
        has_many_states = size - coordinates.n_free > MANY_STATES
        dense = coordinates.n_free if has_many_states else size
        self.metric = Metric(np.zeros(size), np.eye(dense), np.ones(size - dense))
        self.transitions = Transitions(objective, coordinates.whitening, self.metric)
        self.move: MarginalMove | None = None
        self._objective = objective
        self._wants_move = has_many_states
        self.chains = [Chain(size, s) for s in np.random.SeedSequence(seed).spawn(settings.chains)]

    def shorten_steps(self) -> bool:
        """Whether they could be. If so, the chains must warm up again."""
        if self._target_accept >= _CAREFUL:
            return False
        self._target_accept = _CAREFUL
        for chain in self.chains:
            chain.log_step -= 0.7  # the tuning descends slowly towards so high a target
        return True

    def add_marginal_move(self) -> bool:
        """Whether there was one to add. If so, the chains must warm up again."""
        coordinates = self.coordinates
        if self._wants_move or not coordinates.n_spreads or coordinates.size == coordinates.n_free:
            return False
        n = coordinates.n_free
        root = np.eye(coordinates.size)
        root[:n, :n] = self.metric.root[:n, :n]  # the states are about to be whitened anew
        self.metric, self._wants_move = self.metric._replace(root=root), True
        return True

    def warm_up(self, done: Callable[[int], None]) -> None:
        for part, share in enumerate(_WARM_UP_SHARES):
            count = round(share * self.settings.warmup)
            positions = np.concatenate(self._side_by_side(partial(self._tune, count=count)))
            if part < 3 and self._wants_move:
                positions = self._whiten_again(positions)
            if part in (1, 2):
                self.metric = _learnt(self.metric, positions)
            done(count)
        # One chain's tuning is noisy, and all explore the same posterior.
        log_step, log_boldness = np.median([(c.log_step, c.log_boldness) for c in self.chains], 0)
        for chain in self.chains:
            chain.log_step, chain.log_boldness = log_step, log_boldness

    def draw(self, count: int, done: Callable[[int], None]) -> tuple[np.ndarray, np.ndarray]:
        """The positions and statistics of each chain's next draws: chains by draws by either."""
        blocks = []
        for first in range(0, count, BLOCK):
            n = min(BLOCK, count - first)
            blocks.append(np.stack(self._side_by_side(partial(self._advance, count=n))))
            done(n)
        rows = np.concatenate(blocks, axis=1)
        return rows[..., : self.coordinates.size], rows[..., self.coordinates.size :]

    @property
    def step_size(self) -> float:
        return float(np.exp(self.chains[0].log_step))

    def _whiten_again(self, positions: np.ndarray) -> np.ndarray:
        """Learn the states' precision from these draws, and return them in the new coordinates."""
        coordinates, objective = self.coordinates, self._objective
        assert isinstance(objective, Laplace)
        theta, states = coordinates.theta(positions), coordinates.states(positions)
        normal = StateNormal(objective, theta, states, coordinates.is_spread)
        coordinates.whiten_states(
            objective.band, normal.theta, normal.states, normal.response, normal.factor
        )
        self.transitions.use(coordinates.whitening)
        if coordinates.n_spreads:
            self.move = MarginalMove(objective, coordinates, normal)
        moved = np.array([coordinates.position(*draw) for draw in zip(theta, states, strict=True)])
        for chain, own in zip(self.chains, np.split(moved, len(self.chains)), strict=True):
            chain.position = own[-1]
        return moved

    def _side_by_side(self, task: Callable[[Chain], np.ndarray]) -> list[np.ndarray]:
        with ThreadPoolExecutor(min(len(self.chains), cores())) as threads:
            return list(threads.map(task, self.chains))

    def _advance(self, chain: Chain, count: int) -> np.ndarray:
        if self.move is None:
            return self._transit(chain, count)
        rows = []
        for _ in range(count):
            self._move(chain)
            rows.append(self._transit(chain, 1))
        return np.concatenate(rows)

    def _tune(self, chain: Chain, count: int) -> np.ndarray:
        """Robbins-Monro steps towards the target acceptance rates, averaged at the end."""
        positions, log_steps = [], []
        for i in range(count):
            gain = 2.0 / (i + 3) ** 0.6
            if self.move is not None:
                change = gain / 2 * (self._move(chain) - _MOVE_ACCEPTANCE)
                chain.log_boldness = min(chain.log_boldness + change, 0.0)
            statistics = self._transit(chain, 1)[0, len(chain.position) :]
            accepted = statistics[STATISTICS.index("acceptance_rate")]
            chain.log_step += gain * (accepted - self._target_accept)
            positions.append(chain.position)
            log_steps.append(chain.log_step)
        chain.log_step = np.mean(log_steps[count // 4 :])
        return np.array(positions)

    def _transit(self, chain: Chain, count: int) -> np.ndarray:
        stride = Stride(math.exp(chain.log_step), count)
        rows = self.transitions(self.metric, chain.position, chain.random, stride)
        chain.position = rows[-1, : len(chain.position)].copy()
        return rows

    def _move(self, chain: Chain) -> float:
        assert self.move is not None
        with np.errstate(all="ignore"):
            chain.position, accepted = self.move(
                self.metric, chain.position, chain.random, np.exp(chain.log_boldness)
            )
        return accepted


def _learnt(metric: Metric, positions: np.ndarray) -> Metric:
    """The draws' spread, shrunk towards the old metric by as much as the draws are few."""
    n, dense = len(positions), len(metric.root)
    centre = positions.mean(axis=0)
    errors = positions - centre
    whitened = np.linalg.solve(metric.root, errors[:, :dense].T)
    covariance = whitened @ whitened.T / n
    variance = 0.9 * np.diag(covariance) + 0.1
    trust = n / (n + 10 * dense)
    root = metric.root @ np.linalg.cholesky(trust * covariance + (1 - trust) * np.diag(variance))
    return Metric(
        centre, root, np.sqrt(0.8 * errors[:, dense:].var(axis=0) + 0.2 * metric.scale**2)
    )
