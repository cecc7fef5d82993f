"""Procedures that turn indices into a biomass, and harvest it at a rate."""

from collections.abc import Callable, Sequence
from typing import Annotated, ClassVar, NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field

from assess.advice.rule import Known
from assess.population.dynamics import caught, survivorship
from assess.population.roots import first_root
from assess.rules.procedures.procedure import Fraction, Names, Procedure, Span, Working
from assess.rules.procedures.series import Data, latest, ratio, slope, smoothed
from assess.settings.advice import Amount, Positive

AtAge = Annotated[tuple[Positive, ...], Field(min_length=1)]


class F01(Procedure):
    """F0.1, with selectivity from indices of three size groups, times a biomass index over q."""

    name: ClassVar[str] = "F01"
    size_indices: tuple[str, str, str]
    biomass_index: str
    weight: AtAge
    m: AtAge
    q: Positive
    size_last_ages: Span = (4, 6)
    oldest: Annotated[int, Field(ge=2, le=200)] = 35
    f_default: Amount = 0.2
    damping: bool = True

    def working(self, known: Known, data: Data) -> Working:
        sizes, ages = data.indices(self.size_indices), np.arange(self.oldest)
        low, high = jnp.nanmin(sizes, 1), jnp.nanmax(sizes, 1)
        z = ratio(data.recent_mean(sizes) - low, high - low)
        selectivity = ratio(z, z.sum())[np.searchsorted(self.size_last_ages, ages + 1)]
        m, weight = (np.array(v)[ages.clip(max=len(v) - 1)] for v in (self.m, self.weight))

        def catch(f: Array) -> Array:
            return caught(survivorship(m + f * selectivity, False), f * selectivity, m) @ weight

        # The differences are those of the R package fishmethods, which defines the procedure.
        sought = 0.1 * catch(jnp.array(0.01)) / 0.01
        f = self.root(lambda f: (catch(f + 1e-4) - catch(f)) / 1e-4 - sought)
        f = jnp.where(jnp.isnan(selectivity).any(), self.f_default, f)
        raw = f * latest(data.index(self.biomass_index)) / self.q
        damped = data.tac * (0.6 + 1 / (1.5 + jnp.exp(-8 * (raw / data.tac - 1))))
        return Working(raw, f, adjusted=damped if self.damping else None)

    def root(self, excess: Callable[[Array], Array]) -> Array:
        return first_root(excess, jnp.array(10.0)).f


class StockIndices(NamedTuple):
    indices: Names
    biomass: Positive
    """In the calibration years."""


class MixedRate(Procedure):
    """Steers an area's harvest rate towards a target, allowing for the stocks that mix in it."""

    name: ClassVar[str] = "TC"
    stocks: Annotated[dict[str, StockIndices], Field(min_length=1)]
    mixing: Annotated[dict[str, Fraction], Field(min_length=1)]
    area_indices: Names
    area_biomass: Positive
    calibration_years: Span
    b_msy: Positive
    f_msy: Positive
    trend_stock: str
    trend_gain: Amount = 1.0
    trend_years: Annotated[int, Field(ge=3, le=50)] = 6
    omega: Annotated[float, Field(gt=0, le=0.7)] = 0.15
    alpha_b: Amount = 0.0
    beta_b: Positive = 1.0
    alpha_f: Positive = 1.0
    beta_f: Amount = 0.33
    up: Amount = 0.25
    down: Fraction = 0.25
    dead_band: Fraction = 0.025
    near_max: Amount | None = None
    near_last_year: int | None = None

    def check(self) -> None:
        super().check()
        for key, names in (("mixing", self.mixing), ("trend_stock", [self.trend_stock])):
            if not set(names) <= set(self.stocks):
                raise self.bad(key, f"the stocks are {', '.join(self.stocks)}.")
        if not any(self.mixing.values()):
            raise self.bad("mixing", "give at least one stock a share above 0.")
        if (self.near_max is None) != (self.near_last_year is None):
            raise self.bad("near_max", "give it together with near_last_year.")

    def working(self, known: Known, data: Data) -> Working:
        names = [*self.area_indices, *(n for stock in self.stocks.values() for n in stock.indices)]
        indices, (first, last) = data.indices(names), self.calibration_years
        end, n_recent = indices.shape[-1] - 1, self.trend_years
        at = jnp.append(np.arange(first, last + 1) - data.last, np.arange(1 - n_recent, 1)) + end
        smooth = smoothed(indices, data.surveyed(names), at, self.omega)
        levels = ratio(latest(smooth), jnp.nanmean(smooth[:, :-n_recent], 1))

        def rows(chosen: Sequence[str]) -> np.ndarray:
            return np.array([names.index(name) for name in chosen])

        def biomass(chosen: Sequence[str], calibrated: float) -> Array:
            return calibrated * jnp.nanmean(levels[rows(chosen)])

        mixed = sum(p * biomass(*self.stocks[name]) for name, p in self.mixing.items() if p > 0)
        both = jnp.array([mixed, biomass(self.area_indices, self.area_biomass)])
        catches = data.catch
        at = len(catches) + jnp.arange(-3, 0)
        catch = latest(smoothed(catches, ~jnp.isnan(catches), at, self.omega))
        f = -jnp.log1p(-jnp.minimum(ratio(catch, both), 0.9))
        trend = slope(smooth[rows(self.stocks[self.trend_stock].indices), -n_recent:]).mean()
        pressure = jnp.sqrt(f.prod()) / (self.f_msy * jnp.exp(self.trend_gain * trend.clip(max=0)))
        excess = jnp.sqrt(both.prod()) / self.b_msy - 1
        response = jnp.exp(jnp.sign(excess) * (self.alpha_b * abs(excess)) ** self.beta_b)
        raw = data.tac * self.alpha_f * pressure**-self.beta_f * response
        most = None
        if self.near_max is not None:
            most = jnp.where(data.year <= self.near_last_year, self.near_max, np.inf)
        return Working(raw, pressure, self.up, self.down, self.dead_band, most=most)
