"""From a TAC to what is removed: implementation error, unreported catch and a foreign fishery."""

from dataclasses import replace
from typing import Annotated, Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from jax.scipy.special import erf

from assess.arrays import ByYear, Scalar
from assess.errors import SettingError
from assess.mse.operating_models.interface import YearNoise
from assess.population.interface import Record
from assess.rules.lognormal import sigma_of
from assess.settings.mse import FisherySettings, ForeignSettings, StudyFile


class YuleWalker(NamedTuple):
    """The running sums that refit an AR(1) model by Yule-Walker."""

    n: Scalar
    total: Scalar
    squares: Scalar
    products: Scalar
    first: Scalar
    last: Scalar

    def forecast(self, z: Array) -> Array:
        n, mean = self.n, self.total / self.n
        variance = jnp.maximum(self.squares / n - mean**2, 1e-300)
        lagged = self.products - mean * (2 * self.total - self.first - self.last)
        r = ((lagged + (n - 1) * mean**2) / (n * variance)).clip(-1, 1)
        return mean + r * (self.last - mean) + jnp.sqrt(variance * (1 - r**2) * n / (n - 2)) * z

    def then(self, v: Array) -> "YuleWalker":
        sums = self.total + v, self.squares + v**2, self.products + v * self.last
        return YuleWalker(self.n + 1, *sums, self.first, v)


class Foreign(Record):
    series: YuleWalker
    copies_tac: Scalar
    first_share: Annotated[Any, "2"]
    share_limits: Annotated[Any, "2"]
    share_step: Scalar
    biomass_limits: Annotated[Any, "2"]
    most_growth: Scalar
    most: Scalar
    share: Scalar

    def year(self, step: Array, tac: Array, biomass: Array, noise: Array) -> tuple[Self, Array]:
        low, high = self.first_share
        first = low + (high - low) * (1 + erf(noise[0] / 2**0.5)) / 2
        walked = jnp.clip(self.share + self.share_step * noise[0], *self.share_limits)
        share = jnp.where(step == 0, first, walked)
        catch = jnp.clip(self.series.forecast(noise[1]), *(self.biomass_limits * biomass))
        # A fishery that has stopped could otherwise never start again.
        most = jnp.where(self.series.last > 0, self.most_growth * self.series.last, jnp.inf)
        catch = jnp.minimum(catch, jnp.minimum(most, self.most))
        later = replace(self, series=self.series.then(catch), share=share)
        return later, share * jnp.where(self.copies_tac, tac, catch)


class Demand(NamedTuple):
    """By area."""

    tac: Array
    landed: Array
    unreported: Array
    foreign: Array
    total: Array


class Fishery(Record):
    overage: Scalar
    sd: Scalar
    unreported: ByYear
    unreported_cv: Scalar
    foreign: Foreign | None
    misses: Scalar
    """0 where a rule is run without unreported and foreign catch."""

    def streams(self, n_areas: int) -> dict[str, int]:
        return {"implementation": n_areas, "unreported": 1, "foreign": 2}

    def demand(
        self, step: Array, tac: Array, biomass: Array, noise: YearNoise
    ) -> tuple[Self, Demand]:
        landed = tac * self.overage * jnp.exp(self.sd * noise["implementation"] - self.sd**2 / 2)
        factor = jnp.maximum(1 + self.unreported_cv * noise["unreported"], 0.0)
        unreported = self.misses * self.unreported[step] * factor
        later, foreign = self, jnp.zeros_like(tac)
        if self.foreign is not None:
            fleet, foreign = self.foreign.year(step, tac, biomass, noise["foreign"])
            later, foreign = replace(self, foreign=fleet), self.misses * foreign
        return later, Demand(tac, landed, unreported, foreign, landed + unreported + foreign)

    def reported(self, demand: Demand, removals: Array) -> Array:
        return demand.landed * _filled(demand, removals)

    def domestic(self, demand: Demand, removals: Array, noise: YearNoise) -> Array:
        """The removals less the foreign part."""
        return removals - demand.foreign * _filled(demand, removals)


def _filled(demand: Demand, removals: Array) -> Array:
    return removals / jnp.where(demand.total > 0, demand.total, 1.0)


def fishery_of(
    settings: FisherySettings, study: StudyFile, foreign_landings: np.ndarray | None = None
) -> Fishery:
    years = np.arange(study.years).clip(max=len(settings.unreported) - 1)
    return Fishery(
        overage=settings.overage,
        sd=sigma_of(settings.cv) * study.noise,
        unreported=np.array(settings.unreported)[years],
        unreported_cv=settings.unreported_cv,
        foreign=_foreign(settings.foreign, foreign_landings) if settings.foreign else None,
        misses=1.0,
    )


def _foreign(settings: ForeignSettings, v: np.ndarray | None) -> Foreign:
    for key in ("share", "share_limits", "biomass_limits"):
        if (ends := getattr(settings, key)) and ends[0] > ends[1]:
            raise SettingError(f"fishery.foreign.{key}", "give the lower end first.")
    if settings.scheme == "tac":
        v = np.zeros(3)
    if v is None or len(v) < 3 or not np.isfinite(v).all():
        raise SettingError(
            "fishery.foreign",
            "its forecast needs three years or more of landings, without gaps up to the last year "
            'of the fit. Give them as `landings`, or set scheme = "tac".',
        )
    return Foreign(
        series=YuleWalker(float(len(v)), v.sum(), v @ v, v[1:] @ v[:-1], v[0], v[-1]),
        copies_tac=settings.scheme == "tac",
        first_share=np.array(settings.share),
        share_limits=np.array(settings.share_limits or settings.share),
        share_step=settings.share_step,
        biomass_limits=np.array(settings.biomass_limits),
        most_growth=settings.most_growth or np.inf,
        most=settings.most or np.inf,
        share=0.0,
    )
