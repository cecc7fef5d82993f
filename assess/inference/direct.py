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

from assess.inference.compiling import start_compiling
from assess.inference.objective import Objective, Point, Quantity, Report
from assess.inference.optimiser import TOLERANCE, limits
from assess.inference.outputs import Outputs, observation_nll, outputs_of, quantities_of
from assess.inference.packing import Layouts, Unpacked, is_ours
from assess.models.equations import Equations
from assess.models.interface import Model

_MOST_STEPS = 500


class Arrays(NamedTuple):
    """All that a compiled program is told of the model, besides its parameters' values."""

    keys: Any
    otherwise: Any
    data: Any
    constants: Any
    prior_mean: Any
    prior_precision: Any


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

    def search(self, theta: Array, arrays: Arrays, free: Array) -> Array:
        """L-BFGS, as one program."""
        import optax

        def objective(x: Array) -> Array:
            x = jnp.where(free, x, theta)
            value = self.nll(x, arrays) + arrays.prior_precision @ (x - arrays.prior_mean) ** 2 / 2
            return jnp.where(jnp.isfinite(value), value, jnp.inf)

        halving = optax.scale_by_backtracking_linesearch(30, decrease_factor=0.5, increase_factor=4)
        solver = optax.lbfgs(memory_size=20, linesearch=halving)

        def step(carry: tuple[Array, Any, Array, Array]) -> tuple[Array, Any, Array, Array]:
            x, state, count, _ = carry
            value, gradient = jax.value_and_grad(objective)(x)
            move, state = solver.update(
                gradient, state, x, value=value, grad=gradient, value_fn=objective
            )
            is_moving = jnp.isfinite(move).all() & (abs(move).max() > 1e-9)
            going = is_moving & (abs(gradient).max() > TOLERANCE) & (count < _MOST_STEPS)
            return jnp.where(going, x + move, x), state, count + 1, going

        first = theta, solver.init(theta), jnp.array(0), jnp.array(True)
        return jax.lax.while_loop(lambda carry: carry[-1], step, first)[0]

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
        self.arrays = Arrays(
            packed.index,
            packed.otherwise,
            packed.data,
            packed.constants,
            self.prior_mean,
            self.prior_precision,
        )
        theta = np.zeros(len(model.parameters))
        self._programs: dict[str, Future[Any]] = {}
        for name in ("gradient", "hessian", "outputs"):
            self._start(name, theta)

    def like(self, model: Model) -> "Exact":
        return Exact(model)

    def evaluate(self, theta: np.ndarray, near: Point | None = None) -> Point:
        value, gradient = self._run("gradient", theta)
        prior, prior_gradient = self.prior(theta)
        if not (np.isfinite(value) and np.isfinite(gradient).all()):
            return Point(theta)
        nll = float(value) + prior
        return Point(theta, nll, gradient + prior_gradient, nll)

    def approach(self, point: Point, free: np.ndarray) -> Point:
        theta = self._run("search", point.theta, free).clip(*limits(self))
        found = self.evaluate(np.where(free, theta, point.theta))
        return found if found.nll < point.nll else point

    def hessian(self, point: Point, free: np.ndarray) -> np.ndarray:
        hessian = self._run("hessian", point.theta) + np.diag(self.prior_precision)
        return np.where(np.outer(free, free), (hessian + hessian.T) / 2, 0.0)

    def report(self, point: Point) -> Report:
        outputs = self._run("outputs", point.theta)
        n_years = len(self.model.years)
        slopes = iter(outputs.slopes[0])
        series = {
            name: Quantity(v, np.array([next(slopes) for _ in v]), np.zeros(len(v)))
            for name, v in outputs.series.items()
        }
        return Report(
            {name: Quantity(*(part[:n_years] for part in q)) for name, q in series.items()},
            {name: Quantity(v, next(slopes), np.zeros(())) for name, v in outputs.derived.items()},
            {name: values[:n_years] for name, values in outputs.at_age.items()},
            {"fitted": outputs.fitted, "residual": outputs.residual, "nll": outputs.nll},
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

    def _start(self, name: str, theta: np.ndarray, *more: np.ndarray) -> Future[Any]:
        if name not in self._programs:
            self._programs[name] = start_compiling(
                getattr(self.kernels, name),
                theta,
                self.arrays,
                *more,
                name=name,
                static=self.kernels,
                keep=is_ours(self.model),
                optimise=name in ("gradient", "search"),
            )
        return self._programs[name]

    def _run(self, name: str, theta: np.ndarray, *more: np.ndarray) -> Any:
        program = self._start(name, theta, *more).result()
        return jax.tree.map(np.asarray, program(theta, self.arrays, *more))
