"""The state-space model's equations. A year's state is log N by age, then log F by F state.

Ages, states and observations are matched by multiplying with constant matrices of zeros and ones:
the derivative of an index look-up is a scatter, which is slow to compile and to run.
"""

from dataclasses import dataclass

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.typing import ArrayLike

from assess.models import correlation
from assess.models.distributions import Normal
from assess.models.equations import StateSpace, Values
from assess.population.dynamics import caught, log_survivors, spawners
from assess.population.recruitment import CURVES


@dataclass(frozen=True)
class CatchAtAge(StateSpace):
    n_ages: int
    recruitment: str
    recruit_lag: int
    f_correlation: str
    has_biomass_index: bool
    has_variance_link: bool
    has_autoregressive_errors: bool
    unstructured: tuple[tuple[int, int], ...]
    """The first slot, and the one after the last, of each fleet with unstructured errors."""

    @property
    def lag(self) -> int:
        return max(1, self.recruit_lag)

    def process(self, year: Values, last: Values, *earlier: Values) -> Normal:
        log_n, log_f = jnp.split(last.state, [self.n_ages])
        if self.recruitment in CURVES:
            parents = (year, last, *earlier)[self.recruit_lag]
            ssb = _ssb(parents, *self._n_and_f(parents))
            recruits = CURVES[self.recruitment](year.curve[0], year.curve[1], ssb)
        else:
            recruits = year.log_recruits if self.recruitment == "constant" else log_n[0]
        z = last.f_of_age @ jnp.exp(log_f) + last.m
        mean = jnp.concatenate([recruits[None], log_survivors(log_n, z, year.plus_group), log_f])
        sd = jnp.exp(jnp.concatenate([year.log_sd_n, year.log_sd_f]))
        if self.f_correlation == "independent":
            return Normal(mean, sd)
        rho = jnp.tanh(year.atanh_rho)
        steps = correlation.BY_NAME[self.f_correlation](rho, len(log_f)).after(self.n_ages)
        return steps.normal(mean, sd, year.state)

    def observe(self, year: Values) -> Normal:
        mean = self._predicted(year)
        sd = jnp.exp(self._log_sd(year, mean))
        if not (self.has_autoregressive_errors or self.unstructured):
            return Normal(mean, sd)
        errors = correlation.Conditional(jnp.zeros((len(sd), len(sd))), jnp.ones(len(sd)))
        if self.has_autoregressive_errors:
            gaps = jnp.exp(year.log_distance)
            errors = correlation.by_distance(gaps, year.same_chain, year.seen)
        for first, end in self.unstructured:
            factor = getattr(year, f"factor_{first}") + np.eye(end - first)
            errors = errors.with_block(first, correlation.by_factor(factor, year.seen[first:end]))
        return errors.normal(mean, sd, year.observed)

    def tilt(self, year: Values) -> ArrayLike:
        """SAM makes a missing value a latent state. That matters where its sd follows the mean."""
        if not self.has_variance_link:
            return 0.0
        missing = year.is_linked * year.listed * (1 - year.seen)
        return missing @ self._log_sd(year, self._predicted(year))

    def series(self, year: Values) -> dict[str, Array]:
        n, f = self._n_and_f(year)
        catch = caught(n, f, year.m) @ year.catch_weight
        return {
            "ssb": _ssb(year, n, f),
            "fbar": f @ year.fbar_share,
            "recruitment": n[0],
            "tsb": n @ year.stock_weight,
            "catch": jnp.where(year.has_catch > 0, catch, jnp.nan),
        }

    def at_age(self, year: Values) -> dict[str, Array]:
        return dict(zip(("n", "f"), self._n_and_f(year), strict=True))

    def _n_and_f(self, year: Values) -> tuple[Array, Array]:
        n, f_by_state = jnp.split(jnp.exp(year.state), [self.n_ages])
        return n, year.f_of_age @ f_by_state

    def _predicted(self, year: Values) -> Array:
        """The log of each observation. `picks` sums the amounts that the observation measures."""
        n, f = self._n_and_f(year)
        z = f + year.m
        at_surveys = n * jnp.exp(-z * year.timing[:, None])
        amounts = [caught(n, f, year.m), at_surveys.ravel()]
        if self.has_biomass_index:
            fishable = (f / f.sum() * n * jnp.exp(-z / 2)) @ year.catch_weight
            amounts += [_ssb(year, n, f)[None], fishable[None], at_surveys @ year.stock_weight]
        log_amount = jnp.log(year.picks @ jnp.concatenate(amounts))
        return year.log_q - year.log_catch_scale + jnp.exp(year.log_power) * log_amount

    def _log_sd(self, year: Values, mean: Array) -> Array:
        own = year.has_own_sd * year.log_sd + year.log_sd_offset + year.log_extra_sd
        if not self.has_variance_link:
            return own
        variance = jnp.log1p(jnp.exp(year.log_sd + jnp.expm1(year.log_link) * mean))
        return jnp.where(year.is_linked > 0, jnp.log(variance) / 2, own)


def _ssb(year: Values, n: Array, f: Array) -> Array:
    return spawners(n, f, year.m, year.f_before, year.m_before) @ year.mature_weight
