"""The censored model's equations. A year's state is log N by age, then log F at full selection.

A year's observations are the log of the total catch, the composition's logits and the log indices.
Constant matrices form them all at once, which compiles in half the time that separate pieces take.
"""

from dataclasses import dataclass

import jax
import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions.censored import Censored
from assess.models.distributions.normal import Normal
from assess.models.equations import StateSpace, Values
from assess.population.curves import CURVES
from assess.population.dynamics import caught, log_survivors, spawners


@dataclass(frozen=True)
class CensoredCatchAtAge(StateSpace):
    recruitment: str
    recruit_lag: int
    f_acts_before: bool = True
    """Whether F, and not M alone, takes fish before the surveys and spawning."""

    @property
    def lag(self) -> int:
        return max(1, self.recruit_lag)

    def process(self, year: Values, last: Values, *earlier: Values) -> Normal:
        n, f = _n_and_f(last)
        log_n, log_f = jnp.split(last.state, [len(n)])
        if self.recruitment in CURVES:
            parents = (year, last, *earlier)[self.recruit_lag]
            ssb = self._ssb(parents, *((n, f) if parents is last else _n_and_f(parents)))
            recruits = CURVES[self.recruitment](year.log_a, year.log_b, ssb)
        else:
            recruits = year.log_a if self.recruitment == "constant" else log_n[0]
        survivors = log_survivors(log_n, f + last.m, year.plus_group)
        return Normal(jnp.concatenate([recruits[None], survivors, log_f]), jnp.exp(year.log_sd))

    def observe(self, year: Values) -> Censored:
        n, f = _n_and_f(year)
        alive = spawners(n, self._acting(f), year.m, year.index_f_before, year.index_m_before)
        fish = jnp.concatenate([caught(n, f, year.m), alive.ravel()])
        weights = jnp.concatenate([year.catch_weight, year.index_weight.ravel()])
        sums = (year.counted + year.weighed * weights) @ fish
        sd = jnp.exp(year.log_observation_sd + year.log_stated_sd)
        # The data hold ratios, which stay finite where a bound is missing.
        is_censored = year.is_censored * (np.arange(len(sd)) == 0) > 0
        below, above = (
            jnp.where(is_censored, -jnp.log(ratio), 0.0)
            for ratio in (year.lower_ratio, year.upper_ratio)
        )
        return Censored(year.log_q + year.signs @ jnp.log(sums), sd, below, above)

    def series(self, year: Values) -> dict[str, Array]:
        n, f = _n_and_f(year)
        return {
            "ssb": self._ssb(year, n, f),
            "ssb_jan1": n @ year.mature_january_weight,
            "fbar": f @ year.fbar_share,
            "recruitment": n[0],
            "tsb": n @ year.stock_weight,
            "catch": caught(n, f, year.m) @ year.catch_weight,
        }

    def at_age(self, year: Values) -> dict[str, Array]:
        return dict(zip(("n", "f"), _n_and_f(year), strict=True))

    def _ssb(self, year: Values, n: Array, f: Array) -> Array:
        alive = spawners(n, self._acting(f), year.m, year.f_before, year.m_before)
        return alive @ year.mature_weight

    def _acting(self, f: Array) -> Array | float:
        return f if self.f_acts_before else 0.0


def _n_and_f(year: Values) -> tuple[Array, Array]:
    n, full_f = jnp.split(jnp.exp(year.state), [len(year.m)])
    return n, full_f * jax.nn.sigmoid(year.logit_selectivity)
