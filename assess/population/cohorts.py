"""The population of every age-structured model."""

from dataclasses import field, replace
from typing import Self

import jax
import jax.numpy as jnp
from jax import Array, lax

from assess.arrays import (
    ByAge,
    ByDraw,
    ByDrawAge,
    ByDrawYear,
    ByDrawYearAge,
    Noise,
    Numbers,
    Scalar,
)
from assess.errors import SettingError
from assess.population.biology import Biology
from assess.population.dynamics import log_survivors
from assess.population.interface import (
    STATIC,
    Equilibrium,
    Population,
    Record,
    ReferencePoints,
)
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess, Resampled
from assess.population.roots import Solved, f_for_concave_catch

# Keeps the log of an empty age finite, and the ratio of two ages within the range of a float.
_NO_FISH = 1e-150


class PastCohorts(Record):
    n: ByDrawYearAge
    selectivity: ByDrawYearAge
    biology: Biology

    def catch(self, f: ByDraw, /) -> Array:
        return self.biology.catch(self.n, f[:, None, None] * self.selectivity)


class Cohorts(Population):
    """Selectivity has a mean of 1 over the Fbar ages."""

    n: ByDrawAge
    selectivity: ByDrawAge
    later_selectivity: ByDrawAge
    fbar_weights: ByAge
    plus_group: Scalar
    biology: Biology
    """Rows from this year on. The last row lasts for ever."""
    next_years_m: Scalar
    """1 where survival uses the M of the year that it leads to, otherwise 0."""
    survival_sd: ByDrawAge
    f_steps: Numbers | None
    """Draws by ages by ages: a square root of the covariance of the yearly step in log F."""
    recruitment: RecruitmentProcess | Resampled
    earlier_ssb: ByDrawYear
    """Oldest first: the spawners whose young have yet to recruit."""
    spawned_in_year: bool = field(metadata=STATIC)
    """Whether recruits are of age 0."""
    per_recruit: PerRecruit
    corrections: ByDrawAge = 1.0
    """What a forecast multiplies the estimated numbers by."""
    fleet_shares: dict[str, ByAge] = field(default_factory=dict)
    """Of the weight caught at age."""
    reference_years: Numbers = (0, 0)
    """The first and last year of the recruitment behind a proxy for Bmsy."""
    survival_shift: Scalar = 0.0
    """What is added to the log of the survivors, in variances of their noise."""

    @property
    def n_noise(self) -> int:
        return self.n.shape[-1] * (1 if self.f_steps is None else 2)

    @property
    def fmsy_label(self) -> str:
        proxy = self.per_recruit.curve is None
        return f"F{100 * float(self.per_recruit.spr_ratio):g}%" if proxy else "Fmsy"

    @property
    def biomass_label(self) -> str:
        return "SSB at spawning" if self.per_recruit.at_spawning else "SSB on 1 January"

    @property
    def bmsy_basis(self) -> str:
        if self.per_recruit.curve is not None:
            return "the SSB of the largest yield under the stock-recruit curve"
        first, last = self.reference_years
        return (
            f"the SSB in equilibrium at {self.fmsy_label}, with the mean recruits of {first}-{last}"
        )

    @property
    def f_before_spawning(self) -> Scalar:
        return self.per_recruit.at_spawning * self._now.f_before @ self.fbar_weights

    @property
    def landed_share_of_f(self) -> ByDraw:
        return (self.selectivity * self._now.landed_fraction) @ self.fbar_weights

    def catch_by_fleet(self, f: ByDraw, /) -> dict[str, Array]:
        now = self._now
        return {
            name: now._replace(catch_weight=share * now.catch_weight).catch(self.n, self._at_age(f))
            for name, share in self.fleet_shares.items()
        }

    def weighted_f(self, f: ByDraw, weights: ByAge, /) -> ByDraw:
        if len(weights) != self.n.shape[-1]:
            raise SettingError(
                "advice.f_weights", f"give one for each of the {self.n.shape[-1]} ages."
            )
        return f * (self.selectivity @ weights)

    def with_young_corrected(self) -> Self:
        return replace(self, n=self.n * self.corrections)

    def scaled(self, factor: ByAge, /) -> Self:
        """`factor` may be by age."""
        return replace(self, n=self.n * factor)

    def catch(self, f: ByDraw, /) -> Array:
        return self._now.catch(self.n, self._at_age(f))

    def biomass(self, f: ByDraw, /) -> Array:
        return self._now.ssb(self.n, self._at_age(f), self.per_recruit.at_spawning)

    def f_for_catch(self, catch: ByDraw, /) -> Solved:
        """Baranov's catch rises ever more slowly with F, so a few steps find it."""
        held, top = lax.stop_gradient(self), self.each(self.max_f)
        reached = held.catch(top) >= catch
        near = f_for_concave_catch(held.catch, lax.stop_gradient(self.each(catch)), top)
        # A last Newton step gives the remaining digits, and the derivative.
        taken, rise = jax.jvp(self.catch, (near,), (jnp.ones_like(near),))
        f = near + (catch - taken) / jnp.where(reached & (rise > 0), rise, 1.0)
        return Solved(jnp.where(reached, f, top), reached)

    def details(self, f: ByDraw, /) -> dict[str, Array]:
        return {
            "recruitment": self.n[..., 0],
            "tsb": (self.n * self._now.stock_weight).sum(-1),
            "landings": self._now.landings(self.n, self._at_age(f)),
        }

    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        n_ages = self.n.shape[-1]
        biology = jax.tree.map(lambda rows: jnp.concatenate([rows[1:], rows[-1:]]), self.biology)
        later = replace(self, biology=biology, selectivity=self.later_selectivity)

        z = self._at_age(f) + jnp.where(self.next_years_m > 0, later._now.m, self._now.m)
        log_older = log_survivors(jnp.log(jnp.maximum(self.n, _NO_FISH)), z, self.plus_group)
        sd = self.survival_sd[..., 1:]
        older = jnp.exp(log_older + sd * (noise[..., 1:n_ages] + self.survival_shift * sd))

        spawned = self._now.ssb(self.n, self._at_age(f))
        waiting = jnp.concatenate([self.earlier_ssb, spawned[..., None]], axis=-1)
        parents = waiting[..., 0]
        if self.spawned_in_year:
            # Next year's F and its mature recruits are not known yet: this year's stand in.
            stand_in = jnp.concatenate([self.n[..., :1], older], axis=-1)
            parents = later._now.ssb(stand_in, later._at_age(f))
        recruits = self.recruitment.recruits(self.n[..., 0], parents, noise[..., 0])

        n = jnp.concatenate([recruits[..., None], older], axis=-1)
        later = replace(later, n=n, earlier_ssb=waiting[..., 1:])
        return later if self.f_steps is None else later._with_f_step(noise[..., n_ages:])

    def reference_points(self) -> ReferencePoints:
        return self.per_recruit.reference_points()

    def curves(self, f: ByDraw, /) -> dict[str, Array]:
        return self.per_recruit.curves(f)

    def at_spr(self, ratio: float, /) -> Equilibrium:
        return self.per_recruit.at_spr(ratio)

    def _with_f_step(self, noise: Noise) -> Self:
        moved = self.selectivity * jnp.exp((self.f_steps * noise[..., None, :]).sum(-1))
        level = moved @ self.fbar_weights
        pattern = moved / level[..., None]
        return replace(
            self, selectivity=pattern, later_selectivity=pattern, last_f=self.last_f * level
        )

    @property
    def _now(self) -> Biology:
        return Biology(*(rows[0] for rows in self.biology))

    def _at_age(self, f: ByDraw) -> Array:
        return jnp.asarray(f)[..., None] * self.selectivity
