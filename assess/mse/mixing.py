"""Stocks that mix in areas, each area with its own TAC. Arrays are stocks by ages."""

from dataclasses import replace
from typing import NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from assess.mse.world import Noise, Outcome, World, autoregress
from assess.population.biology import Biology
from assess.population.dynamics import log_survivors
from assess.population.interface import Values
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import Steepness, log_beverton_holt
from assess.population.roots import first_root

_MOST_TAKEN = 0.9
_YOUNGEST = 3


class Regime(NamedTuple):
    """By stock."""

    r0: Values
    log_a: Values
    log_b: Values
    rate_msy: Values


def regime(
    m: Values, mature_weight: Values, home: Values, r0: Values, steepness: Values, msy_ratio: Values
) -> Regime:
    """`home` is the selectivity of the area that holds most of each stock."""

    def per_recruit(rate: Array) -> Array:
        z = m - jnp.log1p(-rate[:, None] * home)
        # Fishing is a pulse, so it enters as mortality and not as F.
        pulses = [Biology(z[s], 1, w, w, 1, w, 0, 0) for s, w in enumerate(mature_weight)]
        each = (PerRecruit(b, 0 * m, 1, 0, 0, 1, None, grid=False) for b in pulses)
        return jnp.stack([stock.ssb(jnp.zeros(())) for stock in each])

    unfished = per_recruit(0 * r0)
    curve = Steepness("beverton-holt", steepness, r0).given(unfished)

    def excess(rate: Array) -> Array:
        spr = per_recruit(rate)
        return curve.equilibrium(spr) * spr - msy_ratio * r0 * unfished

    return Regime(r0, curve.log_a, curve.log_b, first_root(excess, _MOST_TAKEN + 0 * r0).f)


class Mixing(World):
    year: Values
    n: Values
    unfished: Values
    """The numbers that there would be with no fishing and no deviations."""
    taken: Values
    """The share of the numbers that this year's fishing took."""
    m: Values
    weight: Values
    maturity: Values
    shares: Values
    """Stocks by areas."""
    selectivity: Values
    """Areas by ages."""
    home: Values
    regimes: Regime
    """Before and after the shift, by stocks."""
    shift_year: Values
    msy_ratio: Values
    limit_share: Values
    sd: Values
    rho: Values
    deviation: Values
    first_catch: Values
    counted: Values
    """Indices by stocks by ages: what a fish adds to an index."""
    index_sd: Values
    index_rho: Values
    index_error: Values

    @property
    def streams(self) -> dict[str, int]:
        return {"process": len(self.sd), "survey": len(self.index_sd)}

    def start(self, noise: Noise) -> tuple[Self, Outcome]:
        world = replace(self, deviation=self.sd * noise["process"])
        return world._fished(self.first_catch, self.index_sd * noise["survey"])

    def advance(self, noise: Noise) -> Self:
        now = self._regime(self.year + 1)
        log_mean = log_beverton_holt(now.log_a, now.log_b, self._ssb(self.n))
        recruits = jnp.exp(log_mean + self.deviation - self.sd**2 / 2)
        return replace(
            self,
            year=self.year + 1,
            n=_aged(self.n, self.m - jnp.log1p(-self.taken), recruits),
            unfished=_aged(self.unfished, self.m, now.r0),
            deviation=autoregress(self.deviation, self.rho, self.sd * noise["process"]),
        )

    def fish(self, target: Array, noise: Noise) -> tuple[Self, Outcome]:
        fresh = self.index_sd * noise["survey"]
        return self._fished(target, autoregress(self.index_error, self.index_rho, fresh))

    def biomass(self) -> Array:
        return self._ssb(self.n).sum()

    def area_biomass(self) -> Array:
        """What the rule AI estimates."""
        return self.shares.T @ (self.n * self.weight)[:, _YOUNGEST - 1 :].sum(-1)

    def _fished(self, target: Array, error: Array) -> tuple[Self, Outcome]:
        midyear = self.n * jnp.exp(-self.m / 2) * self.weight
        vulnerable = ((self.shares.T @ midyear) * self.selectivity).sum(-1)
        rate = jnp.minimum(target / vulnerable, _MOST_TAKEN)
        taken = (self.shares * rate) @ self.selectivity
        ssb, f = self._ssb(self.n), (midyear * taken).sum(-1) / (midyear * self.home).sum(-1)
        depletion = ssb / self._ssb(self.unfished)
        stocks = {
            "biomass": ssb,
            "ssb": ssb,
            "recruitment": self.n[:, 0],
            "f": f,
            "depletion": depletion,
            "b_bmsy": depletion / self.msy_ratio,
            "b_blim": depletion / self.msy_ratio / self.limit_share,
            "f_fmsy": f / self._regime(self.year).rate_msy,
        }
        indices = self.counted.reshape(len(error), -1) @ self.n.ravel() * jnp.exp(error)
        hidden = {"area_biomass": self.area_biomass()}
        outcome = Outcome(stocks, rate * vulnerable, indices, hidden=hidden)
        return replace(self, taken=taken, index_error=error), outcome

    def _regime(self, year: Array) -> Regime:
        return Regime(*(jnp.where(year < self.shift_year, *pair) for pair in self.regimes))

    def _ssb(self, n: Array) -> Array:
        return (n * self.weight * self.maturity).sum(-1)


def _aged(n: Array, z: Array, recruits: Array) -> Array:
    older = jnp.exp(log_survivors(jnp.log(jnp.maximum(n, 1e-150)), z, 1.0))
    return jnp.concatenate([recruits[:, None], older], axis=-1)
