"""The likelihood of a model without latent states, with exact derivatives."""

from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.inference.compiling import is_ours, start_compiling
from assess.inference.objective import Objective, Point, Quantity, Report
from assess.inference.optimiser import TOLERANCE, largest_gradient
from assess.inference.outputs import Outputs, observation_nll, outputs_of, quantities_of
from assess.inference.packing import Layouts, Unpacked
from assess.models.equations import Equations
from assess.models.interface import Model
from assess.models.priors import PriorTerms, together

_MOST_TURNS = 400
_MEMORY = 10
_ROUNDING = 1e-14
_PARAMETERS_AT_ONCE = 8
"""Parameters are padded to a multiple of this, so that most variants of a model share programs."""


class Arrays(NamedTuple):
    """All that a compiled program is told of the model, besides its parameters' values."""

    keys: Any
    otherwise: Any
    data: Any
    constants: Any
    priors: PriorTerms


class Region(NamedTuple):
    """Where a search may go."""

    axes: Any
    """Parameters by the search's coordinates. The row of a parameter that is held is zero."""
    low: Any
    high: Any
    largest_step: Any


class _Search(NamedTuple):
    """The best point so far and the next step to try, in the search's coordinates."""

    at: Array
    value: Array
    slope: Array
    step: Array
    memory: Any
    turns: Array


def _either(condition: Array, chosen: Any, otherwise: Any) -> Any:
    return jax.tree.map(lambda a, b: jnp.where(condition, a, b), chosen, otherwise)


@dataclass(frozen=True)
class DirectKernels:
    equations: Equations
    layouts: Layouts

    def values(self, theta: Array, arrays: Arrays) -> Unpacked:
        p = jnp.concatenate([theta, arrays.otherwise])[arrays.keys]
        return Unpacked(self.layouts, p, arrays.data, arrays.constants)

    @cached_property
    def nll(self) -> Callable[[Array, Arrays], Array]:
        """Without the priors. Jitted so that the model's Python is traced once."""
        return jax.jit(lambda *given: observation_nll(self.equations, self.values(*given)))

    def gradient(self, theta: Array, arrays: Arrays) -> tuple[Array, Array]:
        return jax.value_and_grad(self.nll)(theta, arrays)

    def hessian(self, theta: Array, arrays: Arrays) -> Array:
        return jax.hessian(self.nll)(theta, arrays)

    def search(self, theta: Array, arrays: Arrays, region: Region) -> Array:
        """L-BFGS with a backtracking line search, as one program.

        Each turn of the loop judges one trial step, so that the model is compiled only once.
        """
        import optax

        def objective(x: Array) -> Array:
            x = jnp.where(x < region.low, region.low, jnp.where(x > region.high, region.high, x))
            return self.nll(x, arrays) + arrays.priors.nll(x, jnp).sum()

        lbfgs = optax.scale_by_lbfgs(_MEMORY)
        origin = jnp.zeros_like(theta)
        forgotten = lbfgs.init(origin)
        is_free = region.axes.any(axis=1)

        def turn(now: _Search) -> _Search:
            at = now.at + now.step
            value, gradient = jax.value_and_grad(objective)(theta + region.axes @ at)
            gradient = jnp.where(is_free, gradient, 0.0)
            slope = gradient @ region.axes
            enough = now.value + 1e-4 * now.slope @ now.step + _ROUNDING * (1 + abs(value))
            is_better = jnp.isfinite(value) & jnp.isfinite(slope).all() & (value <= enough)
            # A step over which the slope fell would make the curvature in memory indefinite.
            memory = _either((slope - now.slope) @ now.step > 0, now.memory, forgotten)
            uphill, memory = lbfgs.update(slope, memory, at)
            shrink = jnp.maximum(1.0, abs(region.axes @ uphill).max() / region.largest_step)
            is_done = abs(gradient).max() < TOLERANCE / 10
            step = jnp.where(is_done, 0.0, -uphill / shrink)
            moved = _Search(at, value, slope, step, memory, now.turns)
            after = _either(is_better, moved, now._replace(step=now.step / 3))
            return after._replace(turns=now.turns + 1)

        def is_going(now: _Search) -> Array:
            return (now.turns == 0) | ((now.turns < _MOST_TURNS) & (abs(now.step).max() > 1e-10))

        first = _Search(origin, jnp.array(jnp.inf, float), origin, origin, forgotten, jnp.array(0))
        found = jax.lax.while_loop(is_going, turn, first)
        return (theta + region.axes @ found.at).clip(region.low, region.high)

    def outputs(self, theta: Array, arrays: Arrays) -> Outputs:
        return outputs_of(self.equations, lambda x: self.values(x, arrays), (theta,), jax.jacfwd)

    def quantities(self, theta: Array, arrays: Arrays) -> tuple[dict[str, Array], ...]:
        return jax.vmap(lambda x: quantities_of(self.equations, self.values(x, arrays)))(theta)

    def draw_observations(self, theta: Array, arrays: Arrays, noise: Array) -> Array:
        return self.equations.observe(self.values(theta, arrays)).draw(noise)


_kernels = lru_cache(maxsize=16)(DirectKernels)


class Exact(Objective):
    def __init__(self, model: Model) -> None:
        super().__init__(model)
        packed = self.packed
        self.kernels = _kernels(model.equations, packed.layouts)
        self._n = n = len(model.parameters)
        self._spare = -n % _PARAMETERS_AT_ONCE
        self.arrays = Arrays(
            np.where(packed.index < n, packed.index, packed.index + self._spare),
            packed.otherwise,
            packed.data,
            packed.constants,
            together(model.priors + [None] * self._spare),
        )
        self._curvature: np.ndarray | None = None
        """The Hessian that scaled the first search, and that scales the restarts too."""
        self._programs: dict[str, Future[Any]] = {}
        theta = np.zeros(n)
        self._start("gradient", theta)
        self._start("hessian", theta)
        self._start("search", theta, self._region(np.eye(n), np.ones(n, bool)))
        self._start("outputs", theta)

    def padded(self, theta: np.ndarray) -> np.ndarray:
        """Parameters, on the last axis, as the kernels take them."""
        return np.concatenate([theta, np.zeros((*theta.shape[:-1], self._spare))], axis=-1)

    def like(self, model: Model) -> "Exact":
        return Exact(model)

    def evaluate(self, theta: np.ndarray, near: Point | None = None) -> Point:
        value, gradient = self._run("gradient", theta)
        gradient = gradient[: self._n]
        prior, prior_gradient = self.prior(theta)
        if not (np.isfinite(value + prior) and np.isfinite(gradient).all()):
            return Point(theta)
        nll = float(value) + prior
        return Point(theta, nll, gradient + prior_gradient, nll)

    def approach(self, point: Point, free: np.ndarray, hessian: np.ndarray | None = None) -> Point:
        if largest_gradient(self, point, free) < TOLERANCE:
            return point
        if self._curvature is None:
            self._curvature = self.hessian(point, free) if hessian is None else hessian
        region = self._region(self._curvature, free)
        found = self.evaluate(self._run("search", point.theta, region)[: self._n])
        return found if found.nll < point.nll else point

    def hessian(self, point: Point, free: np.ndarray) -> np.ndarray:
        hessian = self._run("hessian", point.theta)[: self._n, : self._n]
        hessian = hessian + np.diag(self.priors.curvature(point.theta))
        return np.where(np.outer(free, free), (hessian + hessian.T) / 2, 0.0)

    def report(self, point: Point) -> Report:
        outputs = self._run("outputs", point.theta)
        n_years = len(self.model.years)
        slopes = iter(outputs.slopes[0][:, : self._n])
        series = {
            name: Quantity(v, np.array([next(slopes) for _ in v]), np.zeros(len(v)))
            for name, v in outputs.series.items()
        }
        return Report(
            {name: Quantity(*(part[:n_years] for part in q)) for name, q in series.items()},
            {name: Quantity(v, next(slopes), np.zeros(())) for name, v in outputs.derived.items()},
            {name: values[:n_years] for name, values in outputs.at_age.items()},
            outputs.by_observation,
        )

    def states_given(
        self, point: Point, theta: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        return np.zeros((len(theta), len(self.model.years), 0))

    def quantities(self, theta: np.ndarray, states: np.ndarray) -> tuple[dict[str, Any], ...]:
        series, derived, at_age = self._run("quantities", theta)
        series, at_age = jax.tree.map(lambda a: a[:, : len(self.model.years)], (series, at_age))
        return series, derived, at_age

    def draw_observations(
        self, theta: np.ndarray, states: np.ndarray | None, noise: np.ndarray
    ) -> np.ndarray:
        return self._run("draw_observations", theta, noise)

    def _region(self, hessian: np.ndarray, free: np.ndarray) -> Region:
        """Coordinates in which the curvature is about 1: the search then needs far fewer steps."""
        among = np.ix_(np.flatnonzero(free), np.flatnonzero(free))
        curvature = np.nan_to_num(hessian[among], posinf=0.0, neginf=0.0)
        values, vectors = np.linalg.eigh(curvature)
        axes = np.zeros((self._n + self._spare,) * 2)
        # Far from the optimum a flat direction is no guide, so none is stretched.
        axes[among] = vectors / np.sqrt(abs(values).clip(1.0))
        low, high = self.padded(np.where(free, self.limits, [[-np.inf], [np.inf]]))
        return Region(axes, low, high, np.float64(self.model.search.largest_step))

    def _start(self, name: str, theta: np.ndarray, *more: Any) -> Future[Any]:
        if name not in self._programs:
            self._programs[name] = start_compiling(
                getattr(self.kernels, name),
                self.padded(theta),
                self.arrays,
                *more,
                name=name,
                static=self.kernels,
                keep=is_ours(self.model.equations),
                optimise=name in ("gradient", "search"),
            )
        return self._programs[name]

    def _run(self, name: str, theta: np.ndarray, *more: Any) -> Any:
        program = self._start(name, theta, *more).result()
        return jax.tree.map(np.asarray, program(self.padded(theta), self.arrays, *more))
