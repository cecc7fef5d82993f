"""The process of numbers at age: recruitment and survival."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions.non_normal import HeavyTailed
from assess.models.distributions.normal import Distribution, Normal
from assess.models.state_space import recruits
from assess.models.state_space.declaring import Declarations, kind
from assess.models.state_space.settings import StateSpaceSettings
from assess.models.state_space.year import YearState
from assess.population.curves import CURVES
from assess.population.dynamics import log_survivors
from assess.stock import Stock

SHIFTS = {"median": 0.0, "mean": -0.5, "mode": 1.0}
"""What the log's mean gains, in variances, for the prediction to be this centre of N."""

_SD = kind("logSdLogN", -0.7, "process sd of log N", "n_variance", "sd")
_FIRST = kind("initN", 0.0, "first year's N", "initial_states")


@dataclass(frozen=True)
class NumbersProcess:
    recruitment: str
    recruit_lag: int
    is_shifted: bool
    has_heavy_tails: bool

    @classmethod
    def declared(cls, into: Declarations, stock: Stock, settings: StateSpaceSettings) -> Self:
        ages, n_older = [("", age) for age in stock.ages], len(stock.ages) - 1
        assert settings.n_variance
        into.add_keyed("log_sd_n", _SD, settings.n_variance, ages)
        recruits.declare(into, stock, settings)
        if settings.initial_states == "estimated":
            into.add_keyed("first_log_n", _FIRST, np.arange(len(ages)), ages)
        into.constants["plus_group"] = float(settings.has_plus_group)
        shifts = [SHIFTS[settings.recruit_centre]] + [SHIFTS[settings.survival_centre]] * n_older
        if any(shifts):
            into.constants["n_shift"] = np.array(shifts)
        if has_heavy_tails := bool(np.any(settings.n_heavy_tails)):
            into.constants["n_heavy_tails"] = np.broadcast_to(settings.n_heavy_tails, len(ages))
        lag = int(stock.ages[0]) if settings.recruitment in CURVES else 1
        return cls(settings.recruitment, lag, any(shifts), has_heavy_tails)

    def process(self, year: YearState, last: YearState, *earlier: YearState) -> Distribution:
        given, parents = year.given, (year, last, *earlier)[self.recruit_lag]
        sd = jnp.exp(given.log_sd_n)
        ssb = parents.ssb if self.recruitment in CURVES else None
        process = recruits.process_of(self.recruitment, given.recruit_parameters, sd[0])
        young = process.log_expected(last.log_n[0], ssb)
        mean = jnp.concatenate([young[None], log_survivors(last.log_n, last.z, given.plus_group)])
        return self._about(mean + given.n_shift * sd**2 if self.is_shifted else mean, year)

    def initial(self, year: YearState) -> Distribution:
        return self._about(year.given.first_log_n, year)

    def _about(self, mean: Array, year: YearState) -> Distribution:
        normal = Normal(mean, jnp.exp(year.given.log_sd_n))
        return HeavyTailed(normal, year.given.n_heavy_tails) if self.has_heavy_tails else normal
