"""The ways in which recruits are drawn."""

from dataclasses import field, replace
from typing import Literal, Self

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erf

from assess.arrays import ByDraw, ByDrawYear, Scalar
from assess.population.curves import CURVES
from assess.population.interface import STATIC, Record


class RecruitmentProcess(Record):
    """Lognormal recruitment about a median, by draw.

    `kind` is one of `CURVES`, or "constant" or "autoregressive" about exp(`log_a`), or a
    "random-walk" that drifts by `log_a`.
    """

    kind: str = field(metadata=STATIC)
    log_a: ByDraw
    log_b: ByDraw
    sd: ByDraw
    shape: ByDraw = None
    """A curve's third parameter, or the autocorrelation."""

    def log_median(self, ssb: ByDraw) -> Array:
        """Of a curve, or of a constant."""
        if self.kind == "constant":
            return self.log_a + jnp.zeros_like(ssb)
        return CURVES[self.kind](self.log_a, self.log_b, ssb, self.shape)

    def log_expected(self, log_last: ByDraw, ssb: ByDraw) -> Array:
        """The log of the median, given last year's recruits and the parents of this year's."""
        if self.kind in CURVES:
            return self.log_median(ssb)
        if self.kind == "autoregressive":
            return self.log_a + self.shape * (log_last - self.log_a)
        return self.log_a + log_last if self.kind == "random-walk" else self.log_a

    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        return jnp.exp(self.log_expected(jnp.log(last), ssb) + self.sd * noise)

    def shifted(self, log_factor: ByDraw) -> Self:
        """With this added to each year's expected log."""
        lasting = 1 / (1 - self.shape) if self.kind == "autoregressive" else 1
        return replace(self, log_a=self.log_a + log_factor * lasting)

    def given(self, unfished_spr: Array) -> Self:
        return self

    @property
    def has_equilibrium(self) -> bool:
        """False for a curve that may be depensatory, and then has two."""
        return self.kind in CURVES and CURVES[self.kind].replaced is not None

    def log_surplus(self, spr: Array) -> Array:
        """The log of the recruits that a recruit leaves in a small stock. Below 0 it crashes."""
        if self.kind == "constant":
            return jnp.full_like(spr, jnp.inf)
        slope = CURVES[self.kind].log_slope(jnp.exp(self.log_b), self.shape)
        return self.log_a + slope + jnp.log(spr)

    def equilibrium(self, spr: Array) -> Array:
        """A curve's recruitment at these spawners per recruit; 0 where the stock crashes."""
        if self.kind == "constant":
            return jnp.exp(self.log_median(spr))
        replaced = CURVES[self.kind].replaced
        assert replaced is not None
        ssb = replaced(self.log_a + jnp.log(spr), jnp.exp(self.log_b), self.shape)
        return jnp.where(self.log_surplus(spr) > 0, ssb, 0.0) / spr


class Steepness(Record):
    """A curve stated by the share of unfished recruitment at a fifth of unfished SSB."""

    kind: Literal["ricker", "beverton-holt"] = field(metadata=STATIC)
    steepness: Scalar
    unfished_recruitment: Scalar

    def given(self, unfished_spr: Array) -> RecruitmentProcess:
        h = self.steepness
        if self.kind == "ricker":
            compensation, scaled_b = (5 * h) ** 1.25, 1.25 * jnp.log(5 * h)
        else:
            compensation, scaled_b = 4 * h / (1 - h), (5 * h - 1) / (1 - h)
        log_a = jnp.log(compensation / unfished_spr)
        log_b = jnp.log(scaled_b / (self.unfished_recruitment * unfished_spr))
        return RecruitmentProcess(self.kind, log_a, log_b, 0.0)


class Resampled(Record):
    """Recruits picked with equal chance from `pool`, which is draws by years."""

    pool: ByDrawYear

    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        size = self.pool.shape[-1]
        pick = jnp.minimum((size * (1 + erf(noise / 2**0.5)) / 2).astype(int), size - 1)
        return jnp.where(pick[..., None] == jnp.arange(size), self.pool, 0.0).sum(-1)


class Empirical(Resampled):
    """AGEPRO's: a random quantile of the sorted `pool`, between whose values it interpolates."""

    hinge: Scalar | None = None
    """The SSB below which recruits fall in proportion."""

    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        size = self.pool.shape[-1]
        place = (size - 1) * (1 + erf(noise / 2**0.5)) / 2
        drawn = (self.pool * jnp.maximum(1 - abs(place[..., None] - jnp.arange(size)), 0)).sum(-1)
        return drawn if self.hinge is None else drawn * jnp.minimum(1.0, ssb / self.hinge)
