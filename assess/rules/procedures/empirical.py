"""Procedures that follow the indices themselves."""

from typing import Annotated, ClassVar, Literal

import jax.numpy as jnp
import numpy as np
from pydantic import Field

from assess.advice.rule import Known
from assess.rules.procedures.procedure import Fraction, Names, Procedure, Span, Working
from assess.rules.procedures.series import Data, ratio, slope
from assess.settings.advice import Amount, Positive

Weights = Annotated[dict[str, Positive], Field(min_length=1)]

_TIE = 1e-9  # means that are equal but for rounding count as no fall


class FixedProportion(Procedure):
    """A fixed proportion of a weighted index, reduced further below a threshold."""

    name: ClassVar[str] = "BR"
    weights: Weights
    reference_years: dict[str, Span]
    base_year: int
    base_tac: Positive
    multiplier: Positive = 1.0
    threshold: Positive = 1.0
    up: Amount = 0.2
    trend_full: Positive | None = None
    down: Fraction = 0.2
    down_low: Fraction = 0.3

    def check(self) -> None:
        super().check()
        if self.weights.keys() != self.reference_years.keys():
            raise self.bad("reference_years", "give them for each index in weights, and no other.")

    def working(self, known: Known, data: Data) -> Working:
        indices, weights = data.indices(self.weights), np.array([*self.weights.values()])[:, None]
        first, last = np.array([self.reference_years[name] for name in self.weights]).T[..., None]
        scaled = ratio(indices, data.mean(indices, first, last)[:, None])
        joint = ratio(jnp.nansum(weights * scaled, 0), (weights * ~jnp.isnan(scaled)).sum(0))
        level = data.recent_mean(joint)
        status = ratio(level, data.mean(joint, self.base_year, self.base_year))
        raw = self.multiplier * self.base_tac * status * jnp.minimum(1, level / self.threshold)
        trend = 1 if self.trend_full is None else slope(data.recent(joint, 5)) / self.trend_full
        down = self.down + (self.down_low - self.down) * jnp.clip(2 * (1 - status), 0, 1)
        return Working(raw, level, self.up * jnp.clip(trend, 0, 1), down)


class WeightedIndexTarget(Procedure):
    """The TAC moves with a weighted index's distance from a target."""

    name: ClassVar[str] = "EA"
    weights: Weights
    reference_years: Span
    target: Positive = 1.0
    gain: Positive = 1.0
    up: Amount = 0.15
    down: Fraction = 0.15

    def working(self, known: Known, data: Data) -> Working:
        indices, weights = data.indices(self.weights), np.array([*self.weights.values()])[:, None]
        scaled = ratio(data.recent(indices, 3), data.mean(indices, *self.reference_years)[:, None])
        level = ratio(jnp.nansum(weights * scaled), (weights * ~jnp.isnan(scaled)).sum())
        raw = data.tac * (1 + self.gain * (level / self.target - 1))
        return Working(raw, level, self.up, self.down)


class Trend(Procedure):
    """The TAC follows the trend of one index."""

    name: ClassVar[str] = "TN"
    index: str
    k1: Positive = 1.0
    k2: Positive = 1.0
    up: Amount = 0.2
    down: Fraction = 0.2

    def working(self, known: Known, data: Data) -> Working:
        r = data.trend(data.index(self.index))
        change = jnp.where(r >= 1, self.k1 * (r - 1), (r - 1) / self.k2)
        return Working(data.tac * (1 + change), r, self.up, self.down)


class RelativeRate(Procedure):
    """Keeps catch over index at that of reference years, by the mean of groups of indices."""

    name: ClassVar[str] = "LW"
    groups: Annotated[tuple[Names, ...], Field(min_length=1)]
    reference_years: Span
    multiplier: Positive = 1.0
    combine: Literal["mean", "min"] = "mean"
    penalty: Positive = 1.0
    up: Amount = 0.5
    down: Fraction = 0.5

    def working(self, known: Known, data: Data) -> Working:
        reference, changes = self.reference_years, []
        for group in self.groups:
            indices = data.indices(group)
            scale = data.mean(indices, -np.inf, reference[1])
            now, then = data.recent_mean(indices), data.mean(indices, *reference)
            changes.append(ratio(ratio(now, scale).sum(), ratio(then, scale).sum()))
        g = (jnp.nanmean if self.combine == "mean" else jnp.nanmin)(jnp.stack(changes))
        catches = ratio(data.mean(data.catch, *reference), data.recent_mean(data.catch))
        raw = data.tac * self.multiplier * g * catches * jnp.where(g < 1 - _TIE, self.penalty, 1)
        return Working(raw, g, self.up, self.down)


class CautiousRate(RelativeRate):
    """As LW, but by the lowest group of indices, and with a penalty where that has fallen."""

    name: ClassVar[str] = "PW"
    combine: Literal["mean", "min"] = "min"
    penalty: Positive = 0.75


class Indicator(Procedure):
    """The TAC follows an index's trend, by factors that depend on how catch and index diverge."""

    name: ClassVar[str] = "IND"
    index: str
    rise_outer: Positive = 1.0
    rise_inner: Positive = 1.05
    fall_outer: Positive = 1.05
    fall_inner: Positive = 0.9648

    def working(self, known: Known, data: Data) -> Working:
        index = data.index(self.index)
        pair = jnp.stack([index, data.catch])
        both = ~jnp.isnan(pair).any(0)
        pair = jnp.where(both, pair, np.nan)
        scores = ratio(pair - jnp.nanmean(pair, 1)[:, None], jnp.nanstd(pair, 1)[:, None])
        gaps, from_end = abs(scores[0] - scores[1]), jnp.cumsum(both[::-1])[::-1]
        last, before = (jnp.where(both & (from_end == n), gaps, 0.0).sum() for n in (1, 2))
        growth, r = ratio(last, before), data.trend(index)
        inner = (growth > 1) & (growth < 2) & (both.sum() >= 3)
        rise = jnp.where(inner, self.rise_inner, self.rise_outer)
        fall = r * jnp.where(inner, self.fall_inner, self.fall_outer)
        return Working(data.tac * jnp.where(r >= 1 - _TIE, rise, fall), r)
