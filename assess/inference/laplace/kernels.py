"""One year's share of a state-space model's density, and the derivatives that Laplace needs.

Arguments are one year's window: `p` of parameters, `u` of states and `d` of data, each with the
oldest year first; `c` holds the constants.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import jax
from jax import Array
from jax import numpy as jnp

from assess.inference.outputs import Outputs, observation_nll, outputs_of, quantities_of
from assess.inference.packing import Layouts, Unpacked
from assess.models.distributions.normal import Distribution

Probes = tuple[Array, Array]


class Prediction(NamedTuple):
    """Of each observation, given the year's state and the observations before it."""

    mean: Any
    slope: Any
    """The mean's derivatives by the state."""
    sd: Any
    below: Any
    above: Any
    unit: Any


@dataclass(frozen=True)
class YearKernels:
    equations: Any
    """A `StateSpace`, but in `DenseKernels`."""
    layouts: Layouts

    def year(self, p: Array, u: Array, d: Array, c: Array, **given: Array) -> Unpacked:
        """The values of one row of a window."""
        return Unpacked(self.layouts, p, d, c, state=u, **given)

    def transition(self, p: Array, u: Array, d: Array, c: Array) -> Distribution:
        rows = zip(jnp.unstack(p), jnp.unstack(u), jnp.unstack(d), strict=True)
        return self.equations.process(*reversed([self.year(*row, c) for row in rows]))

    def nll(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        """The year's negative log density."""
        return self._process(p, u, d, c) + self._observation(p[-1], u[-1], d[-1], c)[0]

    def slope(self, p: Array, u: Array, d: Array, c: Array) -> tuple[Array, Array, Array]:
        """The tilted term, and the gradients by states of its process and of its observation."""
        first, process = jax.value_and_grad(self._process, argnums=1)(p, u, d, c)
        second, observation = jax.value_and_grad(self._tilted, argnums=1)(p[-1], u[-1], d[-1], c)
        return first + second, process, observation

    def change(
        self, p: Array, u: Array, d: Array, c: Array, dp: Array, du: Array
    ) -> tuple[Array, Array]:
        """What a step adds to the tilted term's gradients by parameters and by states."""
        gradients = jax.grad(lambda p, u: self._term(p, u, d, c), argnums=(0, 1))
        return jax.jvp(gradients, (p, u), (dp, du))[1]

    def hessian(self, p: Array, u: Array, d: Array, c: Array, probes: Probes) -> Array:
        """The tilted term's second derivatives by states, as the products of a `Sparsity`."""
        process = _products(lambda u: self._process(p, u, d, c), u, probes[0])
        observation = _products(lambda u: self._tilted(p[-1], u, d[-1], c), u[-1], probes[1])
        return jnp.concatenate([process, observation])

    def marginal(
        self, p: Array, u: Array, d: Array, c: Array, probes: Probes, weights: Array
    ) -> tuple[Array, Array, Array]:
        """The term f, and the gradients of f + tr(S H) / 2 by parameters and states.

        The trace is the sum of the products of `hessian` times their `weights`.
        """
        across = jnp.split(weights, [probes[0].size])

        def total(p: Array, u: Array) -> tuple[Array, Array]:
            def process(u: Array) -> tuple[Array, Array]:
                value = self._process(p, u, d, c)
                return value, value

            def observation(state: Array) -> tuple[Array, Array]:
                value, tilt = self._observation(p[-1], state, d[-1], c)
                return value + tilt, value

            first, first_trace = _with_trace(process, u, probes[0], across[0])
            second, second_trace = _with_trace(observation, u[-1], probes[1], across[1])
            return first + second + (first_trace + second_trace) / 2, first + second

        gradients, value = jax.grad(total, argnums=(0, 1), has_aux=True)(p, u)
        return value, *gradients

    def outputs(self, p: Array, u: Array, d: Array, c: Array) -> Outputs:
        """What is reported of the year. Here the arguments are its own row alone."""
        return outputs_of(self.equations, lambda p, u: self.year(p, u, d, c), (p, u), jax.jacrev)

    def quantities(self, p: Array, u: Array, d: Array, c: Array) -> tuple[dict[str, Array], ...]:
        return quantities_of(self.equations, self.year(p, u, d, c))

    def prediction(self, p: Array, u: Array, d: Array, c: Array) -> Prediction:
        def mean(u: Array) -> tuple[Array, list[Array]]:
            year = self.year(p, u, d, c)
            of = self.equations.observe(year)
            parts = jnp.broadcast_arrays(
                of.fitted + of.shift, of.sd, of.below, of.above, of.unit, year.seen
            )
            return parts[0], parts[:-1]

        slope, (centre, *spread) = jax.jacfwd(mean, has_aux=True)(u)
        return Prediction(centre, slope, *spread)

    def flat_at_first(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        """Which of the first year's states have no distribution."""
        initial = self.equations.initial(self.year(p, u, d, c))
        return jnp.isinf(jnp.inf if initial is None else initial.sd)

    def process_residuals(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        return self.transition(p, u, d, c).residual(u[-1])

    def draw_observations(self, p: Array, u: Array, d: Array, c: Array, noise: Array) -> Array:
        """Here too the arguments are the year's own row."""

        def draw(observed: Array) -> Array:
            year = self.year(p, u, d, c, observed=observed)
            return jnp.where(year.seen > 0, self.equations.observe(year).draw(noise), 0.0)

        return in_sequence(draw, self.year(p, u, d, c).observed)

    def draw_states(self, p: Array, first: Array, d: Array, c: Array, noise: Array) -> Array:
        """Every year after the first, from those years' windows."""

        def step(earlier: Array, year: tuple[Array, Array, Array]) -> tuple[Array, Array]:
            p, d, noise = year
            state = in_sequence(
                lambda state: self.transition(p, jnp.vstack([earlier, state]), d, c).draw(noise),
                earlier[-1],
            )
            return jnp.vstack([earlier[1:], state]), state

        return jax.lax.scan(step, jnp.tile(first, (self.equations.lag, 1)), (p, d, noise))[1]

    def _term(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        return self._process(p, u, d, c) + self._tilted(p[-1], u[-1], d[-1], c)

    def _tilted(self, p: Array, u: Array, d: Array, c: Array) -> Array:
        value, tilt = self._observation(p, u, d, c)
        return value + tilt

    # Jitted so that the model's Python is traced once for all the kernels.

    @cached_property
    def _process(self) -> Callable[..., Array]:
        def process(p: Array, u: Array, d: Array, c: Array) -> Array:
            year = self.year(p[-1], u[-1], d[-1], c)
            initial = self.equations.initial(year)
            at_first = 0.0 if initial is None else initial.nll(year.state).sum()
            later = self.transition(p, u, d, c).nll(year.state).sum()
            return jnp.where(year.is_first > 0, at_first, later)

        return jax.jit(process)

    @cached_property
    def _observation(self) -> Callable[..., tuple[Array, Array]]:
        def observation(p: Array, u: Array, d: Array, c: Array) -> tuple[Array, Array]:
            year = self.year(p, u, d, c)
            return observation_nll(self.equations, year), jnp.sum(self.equations.tilt(year) * 1.0)

        return jax.jit(observation)


def in_sequence(draw: Callable[[Array], Array], guess: Array) -> Array:
    """Each element may depend on earlier ones, and each pass settles at least one more."""

    def unsettled(passed: tuple[int, Array, Array]) -> Array:
        count, before, value = passed
        return (count <= guess.size) & (abs(value - before) > 1e-13).any()

    def once_more(passed: tuple[int, Array, Array]) -> tuple[int, Array, Array]:
        return passed[0] + 1, passed[2], draw(passed[2])

    return jax.lax.while_loop(unsettled, once_more, (0, guess + 1, guess))[2]


def _products(function: Callable[[Array], Array], x: Array, probes: Array) -> Array:
    """The Hessian times each probe, end to end."""
    gradient = jax.grad(function)
    along = probes.reshape(-1, *x.shape)
    return jax.vmap(lambda probe: jax.jvp(gradient, (x,), (probe,))[1])(along).ravel()


def _with_trace(
    function: Callable[[Array], tuple[Array, Array]], x: Array, probes: Array, weights: Array
) -> tuple[Array, Array]:
    """`function`'s second result, and the weighted sum of the `_products` of its first."""

    def curvature(along: Array, across: Array) -> tuple[Array, Array]:
        def slope(x: Array) -> tuple[Array, Array]:
            return jax.jvp(function, (x,), (along,), has_aux=True)[1:]

        return jax.jvp(slope, (x,), (across,), has_aux=True)[1:]

    along, across = (directions.reshape(-1, *x.shape) for directions in (probes, weights))
    terms, value = jax.vmap(curvature, out_axes=(0, None))(along, across)
    return value, terms.sum()
