"""The Laplace approximation over latent states, on their banded Hessian H.

    nll = f + log det H / 2 - n log(2 pi) / 2        at the mode of f

Its gradient is exact, and does not differentiate the search for the mode: with S the band of the
inverse of H held constant, and g the gradients of f + tr(S H) / 2, it is g_p - f_pu H^-1 g_u.
"""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Any

import jax
import numpy as np

from assess.inference.compiling import compiled, is_ours
from assess.inference.laplace.banded import Cholesky, band, window_years
from assess.inference.laplace.kernels import Prediction, YearKernels
from assess.inference.laplace.mode import TIGHTEST, Slope, find_mode
from assess.inference.laplace.over_years import over_window, padded_years, start_over_years
from assess.inference.laplace.sparsity import Patterns, Sparsity, found_patterns, sparsity_of
from assess.inference.objective import DRAWS_AT_ONCE, Objective, Point, Quantity, Report
from assess.inference.outputs import Outputs
from assess.models.distributions.normal import HALF_LOG_2PI
from assess.models.equations import StateSpace
from assess.models.interface import Model
from assess.parallel.threads import threads

_ROUNDING_ERROR = 1e-7
_NUDGE = 1e-6
_POLE_GRADIENT, _POLE_VARIANCE = 1000, 100  # times those at the start of the search
_STEP_PER_INFLATION = 3e-10
_kernels = lru_cache(maxsize=16)(YearKernels)


@dataclass(eq=False)
class Curvature:
    factor: Cholesky
    inverse: np.ndarray
    """The covariance of each year's states."""
    response: np.ndarray | None = None
    """Kept once it is known: the Hessian, the intervals and the draws all need it."""

    @property
    def variances(self) -> np.ndarray:
        return np.diagonal(self.inverse, axis1=1, axis2=2)


class Laplace(Objective):
    def __init__(
        self, model: Model, parent: "Laplace | None" = None, *, dense: bool = False
    ) -> None:
        """It keeps to the shapes of `parent`, and so to its programs, as far as it can."""
        super().__init__(model)
        self.n_years = len(model.years)
        self._lay_out(parent.capacity if parent else 0)
        self._index, data = np.atleast_2d(self.packed.index, self.packed.data)
        self.index = self._index[self.windows]
        p, u = np.zeros(self.index.shape), 0 * self._windowed(self._starts)
        # Handed to JAX once, and not at every call.
        self._data = jax.device_put((data[self.windows], self.packed.constants))
        self._no_change = jax.device_put((p, u))
        self._own_data = data[self._rows], self.packed.constants

        kernels, arguments = self.kernels, (p, u, *self._data)
        self._programs = {
            "slope": self.start("slope", kernels.slope, *arguments),
            "change": self.start("change", kernels.change, *arguments, p, u),
        }
        self.is_dense, self.sparsity = dense, self._sparsity(parent, dense)
        self.band: Any = self._band()
        self.probes = probes = jax.device_put(self.sparsity.probes)
        weights = np.zeros((len(self._rows), self.sparsity.n_products))
        self._programs |= {
            "marginal": self.start("marginal", kernels.marginal, *arguments, probes, weights),
            "hessian": self.start("hessian", kernels.hessian, *arguments, probes),
            "outputs": self.start("outputs", kernels.outputs, p[:, -1], u[:, -1], *self._own_data),
        }

    def _lay_out(self, capacity: int) -> None:
        """Which years each term of the density reads."""
        equations = self.model.equations
        assert isinstance(equations, StateSpace)
        self.n_terms = self.n_years
        self.capacity = max(capacity, padded_years(self.n_years))
        self.kernels = _kernels(equations, self.packed.layouts)
        self._rows = np.arange(self.capacity).clip(max=self.n_years - 1)
        self.windows = window_years(self.n_years, equations.lag)[self._rows]

    def _band(self) -> Any:
        return band(*self._starts.shape, self.kernels.equations.lag, self.sparsity)

    def _sparsity(self, parent: "Laplace | None", dense: bool) -> Sparsity:
        """Found beside the starting values, at which a correlation may happen to be 0."""
        random = np.random.default_rng(0)
        theta = np.array([p.start for p in self.model.parameters], float)
        theta = (theta + random.uniform(0.01, 0.02, len(theta))).clip(*self.bounds)
        p, u = self.packed.spread(theta, self.index), self._windowed(self._starts)
        patterns = found_patterns(
            lambda u: self._run("slope", p, u, *self._data)[1:], u + random.normal(0, 0.01, u.shape)
        )
        if dense:
            patterns = Patterns(*map(np.ones_like, patterns))
        elif parent and parent.kernels == self.kernels:
            patterns = Patterns(*map(np.logical_or, patterns, parent.sparsity.patterns))
        return sparsity_of(patterns)

    @cached_property
    def _dense(self) -> "Laplace":
        """For a point at which states meet that did not meet at the start."""
        return type(self)(self.model, self, dense=True)

    def start(self, name: str, kernel: Callable[..., Any], *arguments: Any) -> Future[Any]:
        return start_over_years(self.kernels, name, kernel, *arguments)

    def like(self, model: Model) -> "Laplace":
        return type(self)(model, self)

    def evaluate(self, theta: np.ndarray, near: Point | None = None) -> Point:
        p = self.packed.spread(theta, self.index)
        with np.errstate(all="ignore"):
            states, factor, slope = self._first_guess(p, theta, near)
            functions = partial(self.slope, p), partial(self.curvature, p)
            mode = find_mode(*functions, states, factor, _tolerance(theta, near), slope)
        if mode is None:
            return Point(theta)
        found = self._at_mode(theta, p, mode.states, mode.factor, mode.gradient)
        return found or self._dense.evaluate(theta, near)

    def _at_mode(
        self,
        theta: np.ndarray,
        p: np.ndarray,
        states: np.ndarray,
        factor: Cholesky,
        left: Any = 0.0,
    ) -> Point | None:
        """`left` is the gradient by the states, whose effect on nll is taken out.

        None if `factor` is not that of the whole Hessian, since the sparsity does not hold here.
        """
        arguments, inverse = (p, self._windowed(states), *self._data), self.band.inverse(factor)
        weights = inverse.weights[self._rows]
        joint, by_p, by_u = self._run("marginal", *arguments, self.probes, weights)
        pull = factor.solve(by_u := self.band.vector(by_u))
        moved = self._no_change[0], self._windowed(pull)
        through_mode, undone = self._run("change", *arguments, *moved)
        scale = np.sqrt(factor.diagonal).reshape(pull.shape)
        missed = abs((self.band.vector(undone) - by_u) / scale).max()
        if missed > _ROUNDING_ERROR * abs(pull * scale).max() and not self.is_dense:
            return None
        prior, prior_gradient = self.prior(theta)
        joint_nll = float(joint.sum()) + prior
        nll = joint_nll + factor.log_determinant / 2 - states.size * HALF_LOG_2PI
        nll -= float((pull * left).sum())
        gradient = self.packed.collect(theta, by_p - through_mode, self.index[: self.n_terms])
        if not np.isfinite(nll + gradient.sum()):
            return Point(theta)
        curvature = Curvature(factor, inverse.own)
        return Point(theta, nll, gradient + prior_gradient, joint_nll, states, curvature)

    def hessian(self, point: Point, free: np.ndarray) -> np.ndarray:
        """By differences of the exact gradient."""
        # A vanishing variance makes H ill-conditioned. The gradient's rounding error grows with
        # it, and over too short a step would pass for curvature.
        inflation = (point.curvature.factor.diagonal * point.curvature.variances.ravel()).max()
        step = float(np.clip(_STEP_PER_INFLATION * inflation, _NUDGE, 0.5))
        self.response(point)  # before the threads ask for it

        def row(unit: np.ndarray) -> np.ndarray:
            moved = self._nudged(point, step * unit)
            return (
                (moved.gradient - point.gradient) / step
                if np.isfinite(moved.nll)
                else unit * np.nan
            )

        hessian = np.zeros((len(free), len(free)))
        if free.any():
            hessian[free] = np.array(list(threads().map(row, np.eye(len(free))[free]))) * free
        return (hessian + hessian.T) / 2

    def _nudged(self, point: Point, change: np.ndarray) -> Point:
        theta = point.theta + change
        if change.max() > _NUDGE:
            return self.evaluate(theta, point)
        # For so small a change the linear response is the new mode, to within its square.
        p = self.packed.spread(theta, self.index)
        states = point.states + self.response(point) @ change
        matrix = self.curvature(p, states)
        if not np.isfinite(matrix.sum()) or (factor := Cholesky(matrix)).damping:
            return Point(theta)
        return self._at_mode(theta, p, states, factor) or self._dense._nudged(point, change)

    def nears_pole(self, start: Point, point: Point) -> bool:
        """Where the mode of the states is about to split, H turns singular and nll has no floor.

        The gradient and the variance of some state then grow together, as at no true optimum.
        """
        if abs(point.gradient).max(initial=0) < _POLE_GRADIENT * abs(start.gradient).max(initial=1):
            return False
        return bool((point.curvature.variances > _POLE_VARIANCE * start.curvature.variances).any())

    def response(self, point: Point) -> np.ndarray:
        """The derivatives of the mode: years by states by parameters."""
        curvature = point.curvature
        if curvature.response is None:
            assert point.states is not None
            pull = partial(self.pull, point.theta, point.states)
            pulls = list(threads().map(pull, np.eye(len(point.theta))))
            curvature.response = -curvature.factor.solve(np.stack(pulls, axis=-1))
        return curvature.response

    def states_gradient(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self.slope(self.packed.spread(theta, self.index), states)[1]

    def states_hessian(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        return self.curvature(self.packed.spread(theta, self.index), states)

    def pull(self, theta: np.ndarray, states: np.ndarray, change: np.ndarray) -> np.ndarray:
        """What a change in the parameters adds to `states_gradient`, to first order."""
        p = self.packed.spread(theta, self.index)
        dp = self.packed.spread_change(theta, change, self.index)
        arguments = p, self._windowed(states), *self._data, dp, self._no_change[1]
        return self.band.vector(self._run("change", *arguments)[1])

    def joint_nll(self, theta: np.ndarray, states: np.ndarray) -> float:
        """Without the priors."""
        arguments = self.packed.spread(theta, self.index), self._windowed(states), *self._data
        if "nll" not in self._programs:
            self._programs["nll"] = self.start("nll", self.kernels.nll, *arguments)
        return float(self._run("nll", *arguments).sum())

    def _outputs(self, point: Point) -> tuple[Outputs, np.ndarray, np.ndarray]:
        """By term, with each reported value's slope by the parameters and variance given them."""
        assert point.states is not None
        index, n = self._index, self.band.n_states
        p = self.packed.spread(point.theta, index[self._rows])
        outputs = self._run("outputs", p, self.by_term(point.states)[self._rows], *self._own_data)
        by_p, by_u = outputs.slopes[0], outputs.slopes[1][..., :n]
        slope = by_u @ self.response(point).reshape(self.n_terms, n, -1)
        slope += by_p @ (index[..., None] == np.arange(len(point.theta)))
        return outputs, slope, (by_u @ point.curvature.inverse * by_u).sum(-1)

    def report(self, point: Point) -> Report:
        outputs, slope, variance = self._outputs(point)
        values = [*outputs.series.items(), *outputs.derived.items()]
        found = [(k, Quantity(v, slope[:, i], variance[:, i])) for i, (k, v) in enumerate(values)]
        n_series = len(outputs.series)
        return Report(
            dict(found[:n_series]),
            {name: Quantity(*(part[-1] for part in q)) for name, q in found[n_series:]},
            outputs.at_age,
            outputs.by_observation,
        )

    def states_given(
        self, point: Point, theta: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        assert point.states is not None
        states = point.curvature.factor.colour(
            random.standard_normal((len(theta), *point.states.shape))
        )
        states += np.tensordot(theta - point.theta, self.response(point), (1, 2))
        return states + point.states

    def quantities(self, theta: np.ndarray, states: np.ndarray) -> tuple[dict[str, Any], ...]:
        series, derived, at_age = self._quantities(theta, states)
        return series, {name: values[:, -1] for name, values in derived.items()}, at_age

    def _quantities(self, theta: np.ndarray, states: np.ndarray) -> Any:
        """By draw and term."""

        def for_each_draw(p: jax.Array, u: jax.Array, d: jax.Array, c: jax.Array) -> Any:
            return jax.vmap(self.kernels.quantities, (0, 0, None, None))(p, u, d, c)

        assert len(theta) == DRAWS_AT_ONCE
        p = self.packed.spread_draws(theta, self._index[self._rows]).swapaxes(0, 1)
        arguments = p, self.by_term(states)[:, self._rows].swapaxes(0, 1), *self._own_data
        results = self.start("quantities", for_each_draw, *arguments).result()(*arguments)
        return jax.tree.map(lambda a: np.asarray(a)[: self.n_terms].swapaxes(0, 1), results)

    def draw_observations(
        self, theta: np.ndarray, states: np.ndarray | None, noise: np.ndarray
    ) -> np.ndarray:
        assert states is not None
        kernel = self.kernels.draw_observations
        return self.run_own("observations", kernel, theta, states, noise[self._rows])

    def predictions(self, theta: np.ndarray, states: np.ndarray) -> Prediction:
        """In the shape of the observations. The slopes are by the states of each one's term."""
        found = self.run_own("prediction", self.kernels.prediction, theta, states)
        shape = self.model.observations.value.shape
        mean, slope, *spread = (part.reshape(*shape, -1) for part in found)
        return Prediction(mean[..., 0], slope, *(part[..., 0] for part in spread))

    def run_own(
        self,
        name: str,
        kernel: Callable[..., Any],
        theta: np.ndarray,
        states: np.ndarray,
        *more: Any,
    ) -> Any:
        """A kernel that takes a term's own row alone, for every term."""
        p = self.packed.spread(theta, self._index[self._rows])
        arguments = p, self.by_term(states)[self._rows], *self._own_data, *more
        results = self.start(name, kernel, *arguments).result()(*arguments)
        return jax.tree.map(lambda a: np.asarray(a)[: self.n_terms], results)

    def draw_states(self, theta: np.ndarray, first: np.ndarray, noise: np.ndarray) -> np.ndarray:
        """The states that follow from the first year's and standard normal process noise."""
        p = self.packed.spread(theta, self.index)
        arguments = (
            p[1:],
            first,
            np.asarray(self._data[0])[1:],
            self._data[1],
            noise[self._rows[1:]],
        )
        program = compiled(
            self.kernels.draw_states,
            *arguments,
            name="states",
            static=self.kernels,
            keep=is_ours(self.model.equations),
            optimise=False,
        )
        return np.vstack([first, program(*arguments)])[: self.n_years]

    def process_residuals(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        """The standard normal noise that these states imply, from the second year on."""
        return self._process_residuals(theta, states)[1 : self.n_years]

    def _process_residuals(self, theta: np.ndarray, states: np.ndarray) -> np.ndarray:
        arguments = self.packed.spread(theta, self.index), self._windowed(states), *self._data
        program = self.start("process", self.kernels.process_residuals, *arguments)
        return np.asarray(program.result()(*arguments))

    def by_term(self, states: np.ndarray) -> np.ndarray:
        """Years by states, after any draws, as a row for each term of the density."""
        return states

    def _windowed(self, states: np.ndarray) -> np.ndarray:
        return self.by_term(states)[self.windows]

    @property
    def _starts(self) -> np.ndarray:
        assert self.model.states is not None
        return self.model.states[: self.n_years]

    def _run(self, name: str, *arguments: Any) -> Any:
        results, tree = jax.tree.flatten(self._programs[name].result()(*arguments))
        return jax.tree.unflatten(tree, [np.asarray(array)[: self.n_terms] for array in results])

    def slope(
        self, p: np.ndarray, states: np.ndarray, data: np.ndarray | None = None
    ) -> tuple[float, np.ndarray]:
        """The nll and its gradient by the states. `data` stands in for the packed data."""
        value, *parts = self._run("slope", p, self._windowed(states), *self._given(data))
        return float(value.sum()), self.band.vector(over_window(*parts))

    def curvature(
        self, p: np.ndarray, states: np.ndarray, data: np.ndarray | None = None
    ) -> np.ndarray:
        arguments = p, self._windowed(states), *self._given(data), self.probes
        return self.band.matrix(self._run("hessian", *arguments))

    def _given(self, data: np.ndarray | None) -> tuple[Any, Any]:
        return self._data if data is None else (np.atleast_2d(data)[self.windows], self._data[1])

    def _response(self, point: Point, change: np.ndarray) -> np.ndarray:
        assert point.states is not None
        if point.curvature.response is not None:
            return point.curvature.response @ change
        return -point.curvature.factor.solve(self.pull(point.theta, point.states, change))

    def _first_guess(
        self, p: np.ndarray, theta: np.ndarray, near: Point | None
    ) -> tuple[np.ndarray, Cholesky | None, Slope | None]:
        """The states, with any factor and slope that are already known."""
        if near is None or near.states is None:
            return self._starts, None, None
        if near.curvature is None:
            return near.states[: self.n_years], None, None
        move = self._response(near, theta - near.theta)
        # The linear response can overshoot badly where the density has a wall.
        guess = near.states + move
        slope = self.slope(p, guess)
        if abs(move).max() > 0.01 and not slope[0] < (unmoved := self.slope(p, near.states))[0]:
            return near.states, None, unmoved
        return guess, near.curvature.factor, slope


def _tolerance(theta: np.ndarray, near: Point | None) -> float:
    """After a long step of a search the mode need not be exact, only close beside the step."""
    if near is None or near.curvature is None:
        return TIGHTEST
    return float(np.clip(1e-8 * abs(theta - near.theta).max(initial=0) ** 2, TIGHTEST, 1e-10))
