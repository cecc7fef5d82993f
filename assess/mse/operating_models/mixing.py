"""Stocks that mix in areas, each area with its own TAC."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.arrays import ByAge, ByArea, ByStock, ByStockAge, BySurvey, Scalar
from assess.mse.operating_models.interface import FishedYear, TrueStocks, YearNoise
from assess.population.autocorrelation import AutocorrelatedRecruitment, autoregress
from assess.population.dynamics import log_survivors, survivorship
from assess.population.recruitment import Steepness
from assess.population.roots import first_peak, first_root

_MOST_TAKEN = 0.9
_YOUNGEST = 3
_RATES = _MOST_TAKEN * np.linspace(0, 1, 96) ** 2


class Regime(NamedTuple):
    """The productivity of each stock: its Beverton-Holt curve and its harvest rate at MSY."""

    r0: ByStock
    log_a: ByStock
    log_b: ByStock
    rate_msy: ByStock
    rates: Annotated[Any, "stock rate"]
    losses: Annotated[Any, "stock rate"]
    """Minus the log of the spawners per recruit at each of `rates`, among which is `rate_msy`."""


class Life(NamedTuple):
    m: ByAge
    weight: ByStockAge
    maturity: ByAge
    home: ByStockAge
    """The selectivity of the area that holds most of each stock."""

    def mortality(self, rate: Array) -> Array:
        """Fishing is a pulse, so it enters as mortality and not as F."""
        return self.m - jnp.log1p(-rate[:, None] * self.home)

    def ssb(self, n: Array) -> Array:
        return (n * self.weight * self.maturity).sum(-1)

    def spr(self, rate: Array) -> Array:
        return self.ssb(survivorship(self.mortality(rate), True))

    def midyear(self, n: Array) -> Array:
        return n * jnp.exp(-self.m / 2) * self.weight


def msy_ratio(life: Life, steepness: ByStock) -> Array:
    """SSB at the greatest yield over unfished SSB, if each stock were fished at home alone."""
    unfished = life.spr(0 * steepness)
    curve = Steepness("beverton-holt", steepness, 1.0).given(unfished)

    def catch(rate: Array) -> Array:
        n = survivorship(life.mortality(rate), True)
        return curve.equilibrium(life.ssb(n)) * rate * (life.midyear(n) * life.home).sum(-1)

    spr = life.spr(first_peak(catch, _MOST_TAKEN + 0 * steepness))
    return curve.equilibrium(spr) * spr / unfished


def regime(life: Life, r0: ByStock, steepness: ByStock, msy_ratio: ByStock) -> Regime:
    unfished = life.spr(0 * r0)
    curve = Steepness("beverton-holt", steepness, r0).given(unfished)

    def excess(rate: Array) -> Array:
        spr = life.spr(rate)
        return curve.equilibrium(spr) * spr - msy_ratio * r0 * unfished

    rate_msy = first_root(excess, _MOST_TAKEN + 0 * r0).f
    rates = jnp.sort(jnp.vstack([_RATES[:, None] + 0 * r0, rate_msy]), axis=0)
    losses = -jnp.log(jax.vmap(life.spr)(rates))
    return Regime(r0, curve.log_a, curve.log_b, rate_msy, rates.T, losses.T)


class Mixing(TrueStocks):
    """Each stock is shared among the areas in fixed proportions, and fished at midyear."""

    year: Scalar
    n: ByStockAge
    unfished: ByStockAge
    """The numbers that there would be with no fishing and no deviations."""
    z: ByStockAge
    """This year's mortality, its fishing included."""
    life: Life
    shares: Annotated[Any, "stock area"]
    selectivity: Annotated[Any, "area age"]
    regimes: Regime
    """Before and after the shift, by stocks."""
    shift_year: Scalar
    msy_ratio: ByStock
    limit_share: Scalar
    recruitment: AutocorrelatedRecruitment
    """Its deviation is drawn in the year of spawning, and its curve is that of the regime."""
    first_catch: ByArea
    counted: Annotated[Any, "survey stock age"]
    """What a fish adds to an index."""
    index_sd: BySurvey
    index_rho: BySurvey
    index_error: BySurvey

    @property
    def streams(self) -> dict[str, int]:
        return {"process": len(self.n), "survey": len(self.index_sd)}

    def start(self, noise: YearNoise) -> tuple[Self, FishedYear]:
        deviation = self.recruitment.curve.sd * noise["process"]
        truth = replace(self, recruitment=replace(self.recruitment, deviation=deviation))
        return truth._fished(self.first_catch, self.index_sd * noise["survey"])

    def advance(self, noise: YearNoise) -> Self:
        now = self._regime(self.year + 1)
        curve = self.recruitment.curve
        median = replace(curve, log_a=now.log_a - curve.sd**2 / 2, log_b=now.log_b)
        recruits = replace(self.recruitment, curve=median).from_spawners(self.life.ssb(self.n))
        return replace(
            self,
            year=self.year + 1,
            n=_aged(self.n, self.z, recruits),
            unfished=_aged(self.unfished, self.life.m, now.r0),
            recruitment=self.recruitment.after(noise["process"]),
        )

    def fish(self, target: Array, noise: YearNoise) -> tuple[Self, FishedYear]:
        fresh = self.index_sd * noise["survey"]
        return self._fished(target, autoregress(self.index_error, self.index_rho, fresh))

    def biomass(self) -> Array:
        return self.life.ssb(self.n).sum()

    def area_biomass(self) -> Array:
        """What the rule AI estimates."""
        return self.shares.T @ (self.n * self.life.weight)[:, _YOUNGEST - 1 :].sum(-1)

    def _fished(self, target: Array, error: Array) -> tuple[Self, FishedYear]:
        life, now, midyear = self.life, self._regime(self.year), self.life.midyear(self.n)
        vulnerable = ((self.shares.T @ midyear) * self.selectivity).sum(-1)
        rate = jnp.minimum(target / vulnerable, _MOST_TAKEN)
        z = life.m - jnp.log1p(-(self.shares * rate) @ self.selectivity)
        # The areas select different ages. The rate at home that would leave as many spawners per
        # recruit has the same equilibrium, so Fmsy leads to Bmsy however the catch is shared.
        loss = -jnp.log(life.ssb(survivorship(z, True)))
        ssb, f = life.ssb(self.n), jax.vmap(jnp.interp)(loss, now.losses, now.rates)
        depletion = ssb / self.life.ssb(self.unfished)
        stocks = {
            "biomass": ssb,
            "ssb": ssb,
            "recruitment": self.n[:, 0],
            "f": f,
            "depletion": depletion,
            "b_bmsy": depletion / self.msy_ratio,
            "b_blim": depletion / self.msy_ratio / self.limit_share,
            "f_fmsy": f / now.rate_msy,
        }
        indices = self.counted.reshape(len(error), -1) @ self.n.ravel() * jnp.exp(error)
        hidden = {"area_biomass": self.area_biomass()}
        fished = FishedYear(stocks, rate * vulnerable, indices, hidden=hidden)
        return replace(self, z=z, index_error=error), fished

    def _regime(self, year: Array) -> Regime:
        return Regime(*(jnp.where(year < self.shift_year, *pair) for pair in self.regimes))


def _aged(n: Array, z: Array, recruits: Array) -> Array:
    older = jnp.exp(log_survivors(jnp.log(jnp.maximum(n, 1e-150)), z, 1.0))
    return jnp.concatenate([recruits[:, None], older], axis=-1)
