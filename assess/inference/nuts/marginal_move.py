"""A Metropolis move that takes the variances and the states along together.

NUTS crosses a variance's funnel slowly: with hundreds of states held, the variance can barely
move. This move keeps the states' *standardised* deviations, under a normal approximation that is
made afresh at the proposed parameters. It thus sees nearly the marginal posterior of the
parameters, and is exact, since any approximation that depends on them alone is a valid map.
"""

from typing import NamedTuple

import numpy as np

from assess.inference.laplace.banded import Cholesky
from assess.inference.laplace.marginal import Laplace
from assess.inference.nuts.coordinates import Coordinates
from assess.inference.nuts.state_normal import StateNormal
from assess.inference.nuts.transitions import Metric

_PROPOSALS = 4
_TAIL = 8.0  # degrees of freedom: the log of a small sd has a longer tail than a normal


class _Placed(NamedTuple):
    theta: np.ndarray
    states: np.ndarray
    nll: float
    """Of the parameters and the standardised deviations."""


class MarginalMove:
    def __init__(self, objective: Laplace, coordinates: Coordinates, normal: StateNormal) -> None:
        self.normal = normal
        self.objective, self.coordinates = objective, coordinates

    def __call__(
        self, metric: Metric, position: np.ndarray, random: np.random.Generator, boldness: float
    ) -> tuple[np.ndarray, float]:
        """The new position, and the share of proposals accepted. `boldness` is in (0, 1]."""
        coordinates, n = self.coordinates, self.coordinates.n_spreads
        theta, states = coordinates.theta(position), coordinates.states(position[None])[0]
        approximation = self.normal.given(theta)
        if approximation is None:
            return position, 0.0
        deviations = approximation[1].whiten(states - approximation[0])
        current = self._placed(theta, states, approximation[1])

        root = metric.root[: coordinates.n_free, :n]
        x = np.linalg.solve(root[:n], (position - metric.centre)[:n])
        accepted, walls = 0, coordinates.whitening.walls
        for _ in range(_PROPOSALS):
            # Crank-Nicolson, reversible for a Student distribution.
            scale = np.sqrt((_TAIL + x @ x) / random.chisquare(_TAIL + n))
            y = np.sqrt(1 - boldness**2) * x + boldness * scale * random.standard_normal(n)
            reference = (_TAIL + n) / 2 * np.log((_TAIL + y @ y) / (_TAIL + x @ x))
            unbounded = walls.outside(current.theta) + coordinates.whitening.root @ root @ (y - x)
            proposal = self._proposal(walls.inside(unbounded), deviations)
            if proposal and current.nll - proposal.nll + reference > -random.exponential():
                current, x, accepted = proposal, y, accepted + 1
        return coordinates.position(current.theta, current.states), accepted / _PROPOSALS

    def _proposal(self, theta: np.ndarray, deviations: np.ndarray) -> _Placed | None:
        approximation = self.normal.given(theta)
        if approximation is None:
            return None
        centre, factor = approximation
        return self._placed(theta, centre + factor.colour(deviations[None])[0], factor)

    def _placed(self, theta: np.ndarray, states: np.ndarray, factor: Cholesky) -> _Placed:
        nll = self.objective.joint_nll(theta, states) + self.objective.prior(theta)[0]
        walls = self.coordinates.whitening.walls
        nll -= walls.log_jacobian(walls.outside(theta))
        return _Placed(theta, states, nll + factor.log_determinant / 2)
