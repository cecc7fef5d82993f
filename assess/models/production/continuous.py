"""SPiCT's equations: Pedersen and Berg (2017), in Euler steps.

A year's state is log B and log F at each of its points in turn, from 1 January. Its observations
are the catch and then the indices.
"""

import math
from dataclasses import dataclass

from jax import Array
from jax import numpy as jnp

from assess.models.distributions.normal import Normal
from assess.models.equations import StateSpace, Values
from assess.models.production.status import StatusTerm
from assess.population.production import (
    Msy,
    deterministic_msy,
    log_drift,
    rate_for_msy,
    stochastic_msy,
)

VAGUE_SD = 10.0
VAGUE_LOG_START = -0.2234
"""With `VAGUE_SD`, the prior on the first log F, and by default on the first log(B / K)."""

_PEER_CONSTANT = 3.2239259  # SPiCT's nll counts a prior on the sd of effort, even without effort


@dataclass(frozen=True)
class ContinuousTime(StateSpace):
    steps: int
    status: StatusTerm | None = None

    def initial(self, year: Values) -> Normal:
        first = jnp.hstack([year.log_K + year.psi_prior[0], VAGUE_LOG_START])
        mean = jnp.concatenate([first, self._stepped(year, year.state[:-2])])
        sd = jnp.hstack([year.psi_prior[1], VAGUE_SD, self._sd(year)[2:]])
        return Normal(mean, sd)

    def process(self, year: Values, last: Values, *earlier: Values) -> Normal:
        before = jnp.concatenate([last.state[-2:], year.state[:-2]])
        return Normal(self._stepped(year, before), self._sd(year))

    def observe(self, year: Values) -> Normal:
        log_b = year.state.reshape(-1, 2)[:, 0]
        mean = jnp.hstack([jnp.log(_catch(year)), year.log_q + year.points @ log_b])
        return Normal(mean, jnp.exp(jnp.hstack([year.log_sd_c, year.log_sd_i])) * year.relative_sd)

    def penalty(self, year: Values) -> Array:
        """The priors on log r, on the ratios of observation to process sds, and on status."""
        ratios = [year.log_sd_c - year.log_sd_f, year.log_sd_i - year.log_sd_b]
        mean, sd, applies = year.implied_priors
        terms = Normal(mean, sd).nll(jnp.hstack([jnp.log(_r(year)), *ratios]))
        nll = year.is_first * (applies @ terms + _PEER_CONSTANT)
        if self.status:
            nll += self.status.nll(year, self.series(year))
        return nll

    def series(self, year: Values) -> dict[str, Array]:
        biomass, f, points = jnp.exp(year.state[0]), jnp.exp(year.state[1]), _points(year)[0]
        return {
            "biomass": biomass,
            "b_bmsy": biomass / points.bmsy,
            "f_fmsy": f / points.fmsy,
            "f": f,
            "catch": jnp.where(year.has_catch > 0, _catch(year), jnp.nan),
        }

    def derived(self, year: Values) -> dict[str, Array]:
        used, deterministic = _points(year)
        return {
            "r": _r(year),
            "K": jnp.exp(year.log_K),
            **used._asdict(),
            **{f"{name}_det": value for name, value in deterministic._asdict().items()},
            "depletion": jnp.exp(year.state[0] - year.log_K),
            "catch_next_year": _catch(year),
        }

    def _stepped(self, year: Values, points: Array) -> Array:
        log_b, log_f = jnp.unstack(points.reshape(-1, 2), axis=1)
        n, sd = jnp.exp(year.log_n), jnp.exp(year.log_sd_b)
        drift = log_drift(log_b, jnp.exp(log_f), _r(year), year.log_K, n, sd) / self.steps
        return jnp.stack([log_b + drift, log_f], axis=1).ravel()

    def _sd(self, year: Values) -> Array:
        yearly = jnp.exp(jnp.hstack([year.log_sd_b, year.log_sd_f]))
        return jnp.tile(yearly / math.sqrt(self.steps), self.steps)


def _r(year: Values) -> Array:
    return rate_for_msy(jnp.exp(year.log_m), jnp.exp(year.log_K), jnp.exp(year.log_n))


def _catch(year: Values) -> Array:
    return jnp.exp(year.state.reshape(-1, 2).sum(axis=1)).mean()


def _points(year: Values) -> tuple[Msy, Msy]:
    """Those in use, and the deterministic ones."""
    n = jnp.exp(year.log_n)
    deterministic = deterministic_msy(_r(year), jnp.exp(year.log_K), n)
    sd = year.is_stochastic * jnp.exp(year.log_sd_b)
    return stochastic_msy(deterministic, n, sd), deterministic
