"""The sampler's coordinates, in which the Laplace approximation is standard normal.

    parameters = centre + root a                 states = mode + response (parameters - centre) + e

where e is the banded Cholesky factor's answer to b. A position is a followed by b.
Near a bound the parameters then pass through `Walls`.
"""

from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.inference.fitting import Fit
from assess.inference.laplace.banded import Band, Cholesky
from assess.inference.laplace.marginal import Laplace
from assess.inference.nuts.walls import Walls
from assess.inference.objective import Objective
from assess.inference.optimiser import minimise, positive_definite

_FLATTEST = 0.1  # no direction starts with a standard deviation much above 3


class Whitening(NamedTuple):
    centre: Any
    root: Any
    walls: Walls
    mode: Any
    response: Any
    own: Any
    gain: Any
    """With `own`, each year's e from its b and the next years' e."""

    def apply(self, position: Array) -> tuple[Array, Array, Array]:
        """The parameters, the states, and the log Jacobian of the walls."""
        a, b = jnp.split(position, [self.root.shape[1]])
        unbounded = self.centre + self.root @ a
        theta, jacobian = self.walls.inside(unbounded, jnp), self.walls.log_jacobian(unbounded, jnp)
        if not self.mode.size:
            return theta, self.mode, jacobian

        def earlier(later: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
            e = year[0] + (later[:, None] * year[1]).sum(axis=0)
            return jnp.concatenate([e, later])[: len(later)], e

        own = (b.reshape(self.own.shape[:2])[:, :, None] * self.own).sum(axis=1)
        _, e = jax.lax.scan(earlier, jnp.zeros(self.gain.shape[1]), (own, self.gain), reverse=True)
        e = e.reshape(self.mode.shape)
        return theta, self.mode + self.response @ (theta - self.centre) + e, jacobian


class Coordinates:
    """The whitening in NumPy, both ways. Variances and correlations come first in a."""

    def __init__(self, fit: Fit, objective: Objective) -> None:
        parameters = fit.model.parameters
        bounds = np.where(fit.free, objective.bounds, [[-np.inf], [np.inf]])
        # A variance at zero starts from where its prior can be felt.
        resting = np.isin(np.arange(len(parameters)), fit.determination.at_limit)
        resting &= [p.role != "other" for p in parameters]
        start = np.where(resting, fit.theta.clip(-3, 3), fit.theta).clip(*bounds)
        mode = objective.evaluate(start, fit.point)
        if not np.isfinite(mode.nll):
            mode = objective.evaluate(fit.theta, fit.point)
        mode = minimise(objective, mode, fit.free, fit.hessian)

        is_spread = np.array([p.role in ("sd", "correlation") for p in parameters])
        order = np.concatenate([np.flatnonzero(fit.free & s) for s in (is_spread, ~is_spread)])
        self.is_spread = is_spread
        self.n_spreads = int((fit.free & is_spread).sum())
        hessian = objective.hessian(mode, fit.free)[np.ix_(order, order)]
        root = np.zeros((len(parameters), len(order)))
        root[order] = np.linalg.cholesky(np.linalg.inv(positive_definite(hessian, _FLATTEST)))
        self._unroot = np.linalg.pinv(root)
        self.n_free = len(order)

        nothing = np.zeros((len(fit.model.years), 0))
        sd = np.where(fit.free, np.linalg.norm(root, axis=1), 1.0)
        walls = Walls(bounds[0], bounds[1], np.minimum(sd, np.ptp(bounds, axis=0) / 4) / 2)
        self.whitening = Whitening(mode.theta, root, walls, nothing, nothing, nothing, nothing)
        if isinstance(objective, Laplace):
            assert mode.states is not None
            normal = mode.theta, mode.states, objective.response(mode), mode.curvature.factor
            self.whiten_states(objective.band, *normal)
        self.size = self.n_free + self.whitening.mode.size

    def whiten_states(
        self,
        band: Band,
        theta: np.ndarray,
        states: np.ndarray,
        response: np.ndarray,
        factor: Cholesky,
    ) -> None:
        """By a normal that has its mean at `states` when the parameters are at `theta`."""
        centre, root, walls = self.whitening[:3]
        mode = states + response @ (centre - theta)
        self.whitening, self._factor = (
            Whitening(centre, root, walls, mode, response, *band.recursion(factor)),
            factor,
        )

    def theta(self, positions: np.ndarray) -> np.ndarray:
        centre, root, walls = self.whitening[:3]
        return walls.inside(centre + positions[..., : self.n_free] @ root.T)

    def expected_states(self, theta: np.ndarray) -> np.ndarray:
        w = self.whitening
        return w.mode + np.tensordot(theta - w.centre, w.response, (-1, 2))

    def states(self, positions: np.ndarray) -> np.ndarray:
        """For positions with draws first."""
        shape = len(positions), *self.whitening.mode.shape
        if self.size == self.n_free:
            return np.zeros(shape)
        e = self._factor.colour(positions[:, self.n_free :].reshape(shape))
        return self.expected_states(self.theta(positions)) + e

    def position(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        b = self._factor.whiten(states - self.expected_states(theta))
        a = self._unroot @ (self.whitening.walls.outside(theta) - self.whitening.centre)
        return np.concatenate([a, b.ravel()])
