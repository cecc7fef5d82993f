"""What a rule is shown in the loop, and how its answer becomes a TAC."""

import copy
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array
from scipy.special import ndtri

from assess.advice.rule import Assessment, Decision, Known, Rule
from assess.arrays import ByDraw, Numbers, Scalar
from assess.inference.compiling import is_ours
from assess.mse.loop import State, Tacs
from assess.population.interface import Equilibrium, Population, ReferencePoints
from assess.rules.procedures.procedure import Procedure

_QUANTILES = ndtri(np.linspace(0, 1, 21).clip(0.04, 0.96))
"""Standard normal: every twentieth quantile of these is exact, and their sd is near 1."""


class Copies(Population):
    """A stock of one draw, repeated as several draws, whatever the shapes of its own arrays."""

    copies: Population
    """Each array has the copies as an extra first axis."""

    @property
    def max_f(self) -> float:  # type: ignore[override]
        return self.copies.max_f

    @property
    def f_before_spawning(self) -> ByDraw:
        return self._each(lambda stock, f: stock.f_before_spawning + 0 * f, 0.0)[0]

    def catch(self, f: ByDraw, /) -> Array:
        return self._each(lambda stock, f: stock.catch(f), f)

    def biomass(self, f: ByDraw, /) -> Array:
        return self._each(lambda stock, f: stock.biomass(f), f)

    def details(self, f: ByDraw, /) -> dict[str, Array]:
        return self._each(lambda stock, f: stock.details(f), f)

    def advance(self, f: ByDraw, noise: ByDraw, /) -> Self:
        after = jax.vmap(lambda stock, f, z: stock.after(f[None], z[None]))
        return replace(self, copies=after(self.copies, self.each(f), noise))

    def reference_points(self) -> ReferencePoints:
        return self._each(lambda stock, _: stock.reference_points(), 0.0)

    def at_spr(self, ratio: float, /) -> Equilibrium:
        return self._each(lambda stock, _: stock.at_spr(ratio), 0.0)

    def _each(self, function: Callable[[Population, Array], Any], f: ByDraw) -> Any:
        found = jax.vmap(function)(self.copies, self.each(f)[:, None])
        return jax.tree.map(lambda values: values[:, 0], found)


def perceived(one: Assessment, factor: Scalar, sd: Scalar) -> Assessment:
    """Draws about `factor` times a stock of one draw, for rules that allow for uncertainty."""
    scale, stock = factor * jnp.exp(sd * _QUANTILES), one.stock

    def each(values: Numbers) -> Array:
        return jnp.broadcast_to(values, scale.shape)

    copies = Copies(
        year=stock.year,
        last_catch_year=stock.year - 1,
        last_f=each(stock.last_f),
        copies=jax.tree.map(lambda a: jnp.broadcast_to(a, (len(scale), *jnp.shape(a))), stock),
    )
    noise = jnp.broadcast_to(one.noise, (len(scale), one.noise.shape[-1]))
    points = jax.tree.map(each, one.points)
    return Assessment(copies.scaled(scale), points, scale * one.last_biomass, noise)


@dataclass(frozen=True, eq=False)
class ManagementProcedure:
    """A rule for each area, which sets the TAC every `cycle` years."""

    rules: tuple[Rule, ...]
    cycle: int = 1
    indices: tuple[str, ...] | None = None
    """Those that the rules see; by default all."""

    def __call__(self, state: State, step: Array, _: object = None) -> Tacs:
        return self.decide(self.knowledge(state, step))

    def decide(self, knowledge: Sequence[Known], xp: Any = jnp) -> Tacs:
        each = [_tac(rule(known), xp) for rule, known in zip(self.rules, knowledge, strict=True)]
        return Tacs(*map(xp.stack, zip(*each, strict=True)))

    def knowledge(self, state: State, step: Array, refit: Assessment | None = None) -> list[Known]:
        """What each area's rule is shown. Without a `refit`, the stock is assessed with error."""
        past, assessment = state.history, self._assessment(state, refit)
        names = self.indices or past.index_names
        rows = np.array([past.index_names.index(name) for name in names], int)
        inputs = dict(past.inputs)
        if assessment is not None:  # a guess of the stock's size must move with the stock
            middle, stock = len(_QUANTILES) // 2, assessment.stock
            inputs["Abun"] = stock.biomass(stock.last_f)[middle]
            if assessment.points.unfished is not None:
                inputs["Dep"] = jnp.minimum(inputs["Abun"] / assessment.points.unfished[middle], 1)
        shared = Known(
            year=past.year + 1,
            assessment=assessment,
            indices=past.indices[rows] if names else None,
            index_names=names,
            surveyed=past.surveyed[rows],
            area_catches=past.catches,
            catch_at_age=None if past.catch_at_age is None else past.catch_at_age.T,
            inputs=inputs,
            years_in_use=step,
            cycle=self.cycle,
        )
        return [
            replace(shared, tacs=past.tacs[area], catches=past.catches[area])
            for area in range(len(self.rules))
        ]

    def _assessment(self, state: State, refit: Assessment | None) -> Assessment | None:
        # Tracing an assessment takes longer than most procedures, which never read it.
        if all(isinstance(rule, Procedure) and is_ours(rule) for rule in self.rules):
            return None
        error = state.error
        if refit is not None:
            return perceived(refit, 1.0, error.sd)
        perfect = state.truth.perfect_assessment()
        return perfect and perceived(perfect, error.bias * jnp.exp(error.now), error.sd)

    @property
    def numbers(self) -> list[dict[str, Any]]:
        """The settings that a compiled program can take as arguments, and so share."""
        return [
            {key: np.float64(value) for key, value in rule.settings.items() if type(value) is float}
            for rule in self.rules
        ]

    @cached_property
    def form(self) -> Self:
        """What is left to compile when those numbers are taken out."""
        return self.with_numbers([dict.fromkeys(numbers, 1.0) for numbers in self.numbers])

    @cached_property
    def identity(self) -> Hashable:
        return repr(self), tuple((type(r), getattr(r, "digest", None)) for r in self.rules)

    def with_numbers(self, numbers: list[dict[str, Any]]) -> Self:
        """Unchecked, since they may be tracers."""
        rules = tuple(map(copy.copy, self.rules))
        for rule, settings in zip(rules, numbers, strict=True):
            vars(rule).update(settings)
        return replace(self, rules=rules)


def _tac(answer: Any, xp: Any) -> Tacs:
    decision = answer if isinstance(answer, Decision) else Decision(answer)
    try:
        catch = xp.asarray(decision.catch, float)
    except (TypeError, ValueError):
        raise ValueError(f"the rule returned {decision.catch!r:.60}, and not a catch") from None
    rolled_over = xp.asarray(decision.details.get("rollover", False), bool)
    return Tacs(xp.median(catch) if catch.ndim else catch, rolled_over)
