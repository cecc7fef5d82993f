"""The distribution of a year's catches and indices about their predictions."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions.composites import Completed, LinearMap, Transformed, joined
from assess.models.distributions.multivariate import MultivariateNormal
from assess.models.distributions.non_normal import HeavyTailed
from assess.models.distributions.normal import Distribution, Normal
from assess.models.state_space.correlations import Correlations, Span
from assess.models.state_space.declaring import Declarations, in_turn, kind
from assess.models.state_space.predictions import Predictions
from assess.models.state_space.slots import Slots
from assess.models.state_space.spreads import Spreads
from assess.models.state_space.year import YearState


@dataclass(frozen=True)
class Errors:
    predictions: Predictions
    spreads: Spreads
    correlations: Correlations
    summed: tuple[Span, ...]
    """These come last."""
    logistic_normal: tuple[Span, ...]
    has_heavy_tails: bool
    n_latent: int
    """The slots in which a missing value is a latent state, as it cannot simply be left out."""

    @classmethod
    def declared(cls, into: Declarations, slots: Slots) -> Self:
        stock, observations = slots.stock, slots.observations
        summed = [fleet.name for fleet in stock.summed_catches]
        if summed:
            into.constants["members"] = _members(slots)
        composed = slots.fleets_with("likelihood", "logistic-normal")
        if composed:
            _declare_totals(into, slots, composed)
        heavy = slots.setting("heavy_tails").astype(float)
        heavy[[slots.span(fleet)[1] - 1 for fleet in composed]] = 0
        if heavy.any():
            into.constants["heavy_tails"] = heavy
        has_gaps = (observations.listed & ~observations.seen).any(axis=0)
        is_latent = has_gaps & (slots.of(*summed, *composed) | (heavy > 0))
        if is_latent.any():
            into.constants["latent_slots"] = np.eye(len(is_latent))[:, is_latent]
        return cls(
            Predictions.declared(into, slots),
            Spreads.declared(into, slots),
            Correlations.declared(into, slots),
            tuple(map(slots.span, summed)),
            tuple(map(slots.span, composed)),
            bool(heavy.any()),
            int(is_latent.sum()),
        )

    def observe(self, year: YearState) -> Distribution:
        given, amounts = year.given, self.predictions.amounts(year)
        mean, n = self.predictions.mean(year, amounts), len(amounts)
        value, known = given.observed[:n], given.seen[:n]
        if not self.n_latent:
            return self._distribution(year, amounts, mean, value, known)
        missing = self._missing(year, n) * given.latent_slots.sum(1)
        value = jnp.where(missing > 0, mean + given.latent_slots @ year.latent, value)
        whole = self._distribution(year, amounts, mean, value, known + missing)
        return Completed(whole, missing, value, year.latent, 1 - missing @ given.latent_slots)

    def tilt(self, year: YearState) -> Array | float:
        """SAM makes a missing value a latent state. That matters where its sd follows the mean."""
        if not self.spreads.has_link:
            return 0.0
        mean = self.predictions.mean(year, self.predictions.amounts(year))
        left_out = year.given.is_linked * self._missing(year, len(mean))
        if self.n_latent:
            left_out *= 1 - year.given.latent_slots.sum(1)
        return left_out @ self.spreads.adjusted(year, year.given.log_sd, mean, slice(None))

    def _missing(self, year: YearState, n: int) -> Array:
        return (year.given.listed * (1 - year.given.seen))[:n]

    def _distribution(
        self, year: YearState, amounts: Array, mean: Array, value: Array, known: Array
    ) -> Distribution:
        """Sums stand apart: their covariance follows the states, which makes derivatives costly."""
        n = self.summed[0][0] if self.summed else len(mean)
        parts = [self._of_fleets(year, mean[:n], value[:n], known[:n])]
        for own in (slice(*span) for span in self.summed):
            covariance = self._summed_covariance(year, amounts, own)
            log_sd = jnp.log((covariance * np.eye(len(covariance))).sum(1)) / 2
            scale = jnp.exp(self.spreads.adjusted(year, log_sd, mean[own], own) - log_sd)
            covariance *= scale * scale[:, None]
            whole = MultivariateNormal(mean[own], covariance, value[own], known[own])
            parts.append(
                self._tailed(year, whole.by_element, own) if self.has_heavy_tails else whole
            )
        return joined(*parts)

    def _of_fleets(self, year: YearState, mean: Array, value: Array, known: Array) -> Distribution:
        own, ratios = slice(len(mean)), _LogRatios(self.logistic_normal)
        log_sd = self.spreads.adjusted(year, self.spreads.own(year)[own], mean, own)
        if self.logistic_normal:
            mean, value = ratios.forward(mean), ratios.forward(value)
            is_total = np.isin(np.arange(len(mean)) + 1, [end for _, end in self.logistic_normal])
            log_sd = jnp.where(is_total, year.given.log_total_sd[own], log_sd)
        sd, errors = jnp.exp(log_sd), self.correlations.conditional(year.given, known)
        normal = Normal(mean, sd) if errors is None else errors.normal(mean, sd, value)
        found = self._tailed(year, normal, own)
        return Transformed(found, ratios) if self.logistic_normal else found

    def _tailed(self, year: YearState, normal: Normal, own: slice) -> Distribution:
        return HeavyTailed(normal, year.given.heavy_tails[own]) if self.has_heavy_tails else normal

    def _summed_covariance(self, year: YearState, amounts: Array, own: slice) -> Array:
        """Each member's errors, weighted by its share of the catch at each age."""
        members = year.given.members[:, own]
        n = members.shape[-1]
        scaled = members * jnp.exp(year.given.log_sd[:n])
        by_member = scaled @ self.correlations.matrix(year.given, n) @ scaled.mT
        shares = members @ amounts[:n] / amounts[own]
        return (by_member * shares[:, None] * shares[..., None]).sum(0)


class _LogRatios(LinearMap):
    """Within each span, the logs less the last one, and then the log of the total."""

    def __init__(self, spans: tuple[Span, ...]) -> None:
        self._spans = spans

    def forward(self, value: Array) -> Array:
        for first, end in self._spans:
            ratios, last = value[first : end - 1] - value[end - 1], value[end - 1 : end]
            total = last + jnp.log1p(jnp.exp(ratios).sum())
            value = jnp.concatenate([value[:first], ratios, total, value[end:]])
        return value

    def back(self, mapped: Array) -> Array:
        for first, end in self._spans:
            ratios = mapped[first : end - 1]
            last = mapped[end - 1 : end] - jnp.log1p(jnp.exp(ratios).sum())
            mapped = jnp.concatenate([mapped[:first], ratios + last, last, mapped[end:]])
        return mapped


def _declare_totals(into: Declarations, slots: Slots, fleets: list[str]) -> None:
    key = np.full(slots.shape, -1)
    last_slots = [slots.span(fleet)[1] - 1 for fleet in fleets]
    present = slots.observations.listed[:, last_slots] | (not slots.settings.totals_by_position)
    key[:, last_slots] = np.where(present, present.cumsum(axis=1) - 1, -1)
    about, setting = "observation sd of the total", "fleets.NAME.likelihood"
    each = [kind("logSdLogTotalObs", -0.7, f"{about}: {f}", setting, "sd") for f in fleets]
    into.add("log_total_sd", key, in_turn(each), by_year=True)


def _members(slots: Slots) -> np.ndarray:
    """Catch fleets by slots by the catch fleets' slots, which come first: what each sum holds."""
    sums = {summed.name: summed.members for summed in slots.stock.summed_catches}
    fleets = [fleet.name for fleet in slots.stock.catch_fleets]
    catches = [label for label in slots.labels if label[0] in fleets]
    held = [
        [f in sums.get(name, ()) and a == age for f, a in catches] for name, age in slots.labels
    ]
    return np.array([[f == fleet for f, _ in catches] for fleet in fleets])[:, None] & held
