"""Stock and recruitment, and the ways in which future recruits are drawn."""

from dataclasses import field
from typing import Literal, Self

import jax.numpy as jnp
from jax import Array
from jax.scipy.special import erf
from jax.typing import ArrayLike

from assess.population.interface import STATIC, Record, Values


def log_ricker(log_a: ArrayLike, log_b: ArrayLike, ssb: ArrayLike) -> Array:
    """The log of a S exp(-b S)."""
    return log_a + jnp.log(ssb) - jnp.exp(log_b) * ssb


def log_beverton_holt(log_a: ArrayLike, log_b: ArrayLike, ssb: ArrayLike) -> Array:
    """The log of a S / (1 + b S)."""
    return log_a + jnp.log(ssb) - jnp.log1p(jnp.exp(log_b) * ssb)


CURVES = {"ricker": log_ricker, "beverton-holt": log_beverton_holt}


class RecruitmentProcess(Record):
    """Lognormal recruitment about a median, by draw. A constant median is exp(`log_a`)."""

    kind: Literal["random-walk", "constant", "ricker", "beverton-holt"] = field(metadata=STATIC)
    log_a: Values
    log_b: Values
    sd: Values

    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        if self.kind == "random-walk":
            return last * jnp.exp(self.sd * noise)
        if self.kind == "constant":
            return jnp.exp(self.log_a + self.sd * noise)
        return jnp.exp(CURVES[self.kind](self.log_a, self.log_b, ssb) + self.sd * noise)

    def given(self, unfished_spr: Array) -> Self:
        return self

    def equilibrium(self, spr: Array) -> Array:
        """A curve's recruitment at these spawners per recruit; 0 where the stock crashes."""
        surplus = jnp.maximum(self.log_a + jnp.log(spr), 0.0)
        scaled_ssb = surplus if self.kind == "ricker" else jnp.expm1(surplus)
        return scaled_ssb * jnp.exp(-self.log_b) / spr


class Steepness(Record):
    """A curve stated by the share of unfished recruitment at a fifth of unfished SSB."""

    kind: Literal["ricker", "beverton-holt"] = field(metadata=STATIC)
    steepness: Values
    unfished_recruitment: Values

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

    pool: Values

    def recruits(self, last: Array, ssb: Array, noise: Array) -> Array:
        size = self.pool.shape[-1]
        pick = jnp.minimum((size * (1 + erf(noise / 2**0.5)) / 2).astype(int), size - 1)
        return jnp.where(pick[..., None] == jnp.arange(size), self.pool, 0.0).sum(-1)
