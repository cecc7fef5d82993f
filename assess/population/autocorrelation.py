"""Deviations that persist from year to year, and recruitment that has them."""

from dataclasses import replace
from typing import Self

import jax.numpy as jnp
from jax import Array

from assess.arrays import Numbers
from assess.population.interface import Record
from assess.population.recruitment import RecruitmentProcess


def autoregress(last: Numbers, rho: Numbers, fresh: Numbers) -> Array:
    """The next value of a stationary AR(1) series whose spread is that of `fresh`."""
    return rho * last + jnp.sqrt(1 - rho**2) * fresh


class AutocorrelatedRecruitment(Record):
    """Lognormal about a curve. `deviation` is the latest log deviation, by draw or by stock."""

    curve: RecruitmentProcess
    rho: Numbers
    deviation: Numbers

    def from_spawners(self, ssb: Numbers) -> Array:
        return jnp.exp(self.curve.log_median(ssb) + self.deviation)

    def after(self, noise: Numbers) -> Self:
        """With the next year's deviation, given standard normal `noise`."""
        return replace(self, deviation=autoregress(self.deviation, self.rho, self.curve.sd * noise))
