"""Equilibria of an age-structured stock: per recruit, and under a stock-recruit curve."""

from dataclasses import field

import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.arrays import ByDraw, ByDrawAge, Scalar
from assess.population.biology import Biology
from assess.population.interface import (
    STATIC,
    Equilibrium,
    Population,
    Record,
    ReferencePoints,
)
from assess.population.recruitment import RecruitmentProcess, Steepness
from assess.population.roots import Solved, first_peak, first_root, slope

_GRID_STEP = 0.01
_SHORT_OF_CRASH = 1e-6


class PerRecruit(Record):
    """F is Fbar, with draws on its last axis."""

    biology: Biology
    """Its `catch_weight` is the yield of one fish caught."""
    selectivity: ByDrawAge
    """Draws by ages, with a mean of 1 over the Fbar ages."""
    plus_group: Scalar
    at_spawning: Scalar
    """1 to report SSB at spawning, 0 on 1 January."""
    spr_ratio: Scalar
    mean_recruitment: ByDraw
    curve: RecruitmentProcess | Steepness | None
    """With a curve, the reference points are those of MSY and not the proxies."""
    grid: bool = field(metadata=STATIC)

    def numbers(self, f: Array) -> Array:
        """Survivors of one recruit to each age."""
        n_ages = self.selectivity.shape[-1]
        younger = np.triu(np.ones((n_ages, n_ages)), 1)
        alive = jnp.exp(-self.biology.m @ younger - f[..., None] * (self.selectivity @ younger))
        z = self.biology.m[-1] + f * self.selectivity[..., -1]
        piled = jnp.where(self.plus_group > 0, -1 / jnp.expm1(-z), 1.0)
        return alive * jnp.where(np.arange(n_ages) == n_ages - 1, piled[..., None], 1.0)

    def ssb(self, f: Array) -> Array:
        return self.biology.ssb(self.numbers(f), self._at_age(f), self.at_spawning)

    def catch(self, f: Array) -> Array:
        return self.biology.catch(self.numbers(f), self._at_age(f))

    def at_spr(self, ratio: Scalar) -> Equilibrium:
        """Fx%, and its equilibrium at mean recruitment."""
        target = ratio * self.ssb(self._zero)
        f = first_root(lambda f: self.ssb(f) - target, self._top).f
        if self.grid:
            # SAM reports the grid point after the nearest one.
            below = jnp.floor(f / _GRID_STEP) * _GRID_STEP
            upper_is_nearer = self.ssb(below) - target > target - self.ssb(below + _GRID_STEP)
            f = jnp.minimum(below + _GRID_STEP * (1 + upper_is_nearer), self._top)
        return self._equilibrium(f, self.mean_recruitment)

    def reference_points(self) -> ReferencePoints:
        # F0.1 and Fmax differ only in the slope that they seek, so one search finds both.
        slopes = np.array([[0.1], [0.0]]) * slope(self.catch, self._zero)
        tops = jnp.broadcast_to(self._top, slopes.shape)
        f01, fmax = _or_infinite(first_root(lambda f: slope(self.catch, f) - slopes, tops))
        others = {"f01": f01, "fmax": fmax}
        best = self.at_spr(self.spr_ratio)
        unfished = self.ssb(self._zero) * self._recruitment(self._zero)
        if self.curve is not None:
            curve = self._curve()
            crash = first_root(lambda f: curve.log_surplus(self._spawning(f)), self._top)
            others |= {
                "fspr": jnp.where(best.f < self._top, best.f, jnp.inf),
                "fcrash": _or_infinite(crash),
            }
            fmsy = first_peak(self._yield, self._top)
            # Under a hockey stick yield may rise until the very F at which the stock crashes.
            fmsy = jnp.minimum(fmsy, others["fcrash"] * (1 - _SHORT_OF_CRASH))
            best = self._equilibrium(fmsy, self._recruitment(fmsy))
        return ReferencePoints(
            best.f, best.biomass, msy=best.catch, unfished=unfished, others=others
        )

    def curves(self, f: Array) -> dict[str, Array]:
        curves = {"yield_per_recruit": self.catch(f), "ssb_per_recruit": self.ssb(f)}
        return curves if self.curve is None else curves | {"yield": self._yield(f)}

    def _equilibrium(self, f: Array, recruitment: ByDraw) -> Equilibrium:
        return Equilibrium(f, recruitment * self.ssb(f), recruitment * self.catch(f))

    def _yield(self, f: Array) -> Array:
        return self._recruitment(f) * self.catch(f)

    def _recruitment(self, f: Array) -> Array:
        if self.curve is None:
            return self.mean_recruitment
        return self._curve().equilibrium(self._spawning(f))

    def _curve(self) -> RecruitmentProcess:
        assert self.curve is not None
        return self.curve.given(self._spawning(self._zero))

    def _spawning(self, f: Array) -> Array:
        """A curve reads SSB at spawning, whenever SSB is reported."""
        return self.biology.ssb(self.numbers(f), self._at_age(f))

    def _at_age(self, f: Array) -> Array:
        return f[..., None] * self.selectivity

    @property
    def _zero(self) -> Array:
        return jnp.zeros(self.selectivity.shape[:-1])

    @property
    def _top(self) -> Array:
        return self._zero + Population.max_f


def _or_infinite(solved: Solved) -> Array:
    return jnp.where(solved.reached, solved.f, jnp.inf)
