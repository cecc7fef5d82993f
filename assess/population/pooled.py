"""The draws of several models as one population. Each draw keeps its own model's dynamics."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.arrays import ByDraw, Noise
from assess.population.interface import Equilibrium, Population, ReferencePoints
from assess.population.roots import Solved


class Pooled(Population):
    members: tuple[Population, ...]
    """Their draws follow one another."""

    @classmethod
    def of(cls, members: list[Population]) -> Self:
        first, last_f = members[0], np.concatenate([member.last_f for member in members])
        return cls(
            tuple(members), year=first.year, last_catch_year=first.last_catch_year, last_f=last_f
        )

    @property
    def max_f(self) -> float:  # type: ignore[override]
        return min(member.max_f for member in self.members)

    @property
    def n_noise(self) -> int:
        return max(member.n_noise for member in self.members)

    def catch(self, f: ByDraw, /) -> Array:
        return self._joined(lambda member, f: member.catch(f), f)

    def biomass(self, f: ByDraw, /) -> Array:
        return self._joined(lambda member, f: member.biomass(f), f)

    def f_for_catch(self, catch: ByDraw, /) -> Solved:
        return self._joined(lambda member, catch: member.f_for_catch(catch), catch)

    def at_spr(self, ratio: float, /) -> Equilibrium:
        return self._joined(lambda member, _: member.at_spr(ratio), 0.0)

    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        parts = zip(self.members, self._split(f), self._split(noise), strict=True)
        return replace(self, members=tuple(m.after(f, z[:, : m.n_noise]) for m, f, z in parts))

    def reference_points(self) -> ReferencePoints:
        raise NotImplementedError("Each member's forecast has its own, with any agreed values.")

    def _split(self, values: Array) -> list[Array]:
        return jnp.split(values, np.cumsum([len(member.last_f) for member in self.members])[:-1])

    def _joined(self, function: Callable[[Population, Array], Any], values: ByDraw) -> Any:
        parts = map(function, self.members, self._split(self.each(values)))
        return jax.tree.map(lambda *arrays: jnp.concatenate(arrays), *parts)
