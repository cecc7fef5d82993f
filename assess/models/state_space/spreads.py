"""The standard deviation of each catch and index.

A weight rules it; failing that an extra sd; failing that the link to the predicted value.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.state_space.declaring import Declarations, kind, numbered
from assess.models.state_space.fleet_settings import TOTALS
from assess.models.state_space.slots import Slots
from assess.models.state_space.year import YearState
from assess.stock import NO_AGE

_SD = kind("logSdLogObs", -0.7, "observation sd", "fleets.NAME.variance", "sd")
_LINK = kind("predVarObs", 0.0, "power of the variance link", "fleets.NAME.variance_link", "share")
_EXTRA = kind("logXtraSd", 0.0, "extra sd multiplier", "extra_sd", "sd")


@dataclass(frozen=True)
class Spreads:
    has_link: bool
    totals: tuple[tuple[int, str], ...]
    """The slot of each total catch or landings, whose error is made of the catches' at age."""

    @classmethod
    def declared(cls, into: Declarations, slots: Slots) -> Self:
        variance, link = slots.key("variance"), slots.key("variance_link")
        parameters = numbered(_SD, variance, slots.labels)
        for k in set(variance[link >= 0]) - {-1}:
            about = parameters[k].about.replace("observation sd", "level of the variance link")
            parameters[k] = replace(parameters[k], role="other", about=about)
        into.add("log_sd", variance, parameters)

        weights = _weights(slots)
        weighted = np.isfinite(weights)
        extra = np.where(weighted, -1, _extra_sd_key(slots))
        into.add_keyed("log_extra_sd", _EXTRA, extra, slots.labels)
        is_variance = weighted & slots.setting("weights_are_variances")
        log_weight = np.log(np.where(weighted, weights, 1.0))
        into.data["has_own_sd"] = ~is_variance
        into.data["log_sd_offset"] = np.where(is_variance, log_weight, -log_weight) / 2
        if has_link := bool(link.max() >= 0):
            into.add_keyed("log_link", _LINK, link, slots.labels)
            into.data["is_linked"] = ~weighted & (extra < 0) & (link >= 0)

        measures = enumerate(slots.setting("measures"))
        totals = tuple((slot, str(measure)) for slot, measure in measures if measure in TOTALS)
        if totals:
            cells = [(f.name, age) for f in slots.stock.catch_fleets for age in slots.stock.ages]
            into.constants["catch_slots"] = np.array(
                [[c == s for s in slots.labels] for c in cells]
            )
        return cls(has_link, totals)

    def own(self, year: YearState) -> Array:
        """The log sd that the fleets' variances give."""
        log_sd = year.given.log_sd
        for slot, measure in self.totals:
            parts = (
                year.yield_at_age if measure == "total-catch" else year.landings_at_age
            ).ravel()
            variance = (parts**2) @ year.given.catch_slots @ jnp.exp(2 * year.given.log_sd)
            total = jnp.log(variance) / 2 - jnp.log(parts.sum())
            log_sd = jnp.where(np.arange(len(log_sd)) == slot, total, log_sd)
        return log_sd

    def adjusted(self, year: YearState, log_sd: Array, mean: Array, own: slice) -> Array:
        """`log_sd` and `mean` are those of the slots `own`."""
        given = year.given
        weighted = given.has_own_sd[own] * log_sd + (given.log_sd_offset + given.log_extra_sd)[own]
        if not self.has_link:
            return weighted
        variance = jnp.log1p(jnp.exp(given.log_sd[own] + jnp.expm1(given.log_link[own]) * mean))
        return jnp.where(given.is_linked[own] > 0, jnp.log(variance) / 2, weighted)


def _weights(slots: Slots) -> np.ndarray:
    """Years by slots, NaN where there is none. A fleet's own come before its matrices'."""
    rows, stock = [], slots.stock
    if (table := stock.observation_weights) is not None:
        table = table.assign(age=table["age"].fillna(NO_AGE))
        rows = list(table[["fleet", "year", "age", "weight"]].itertuples(index=False))
    if (matrices := stock.observation_matrices) is not None:
        has_own = matrices["fleet"].isin({row[0] for row in rows})
        diagonal = matrices[~has_own & (matrices["age1"] == matrices["age2"])]
        rows += [
            (row.fleet, row.year, row.age1, row.value if row.kind == "cov" else 1 / row.value)
            for row in diagonal[diagonal["kind"] != "cor"].itertuples()
        ]
    weights = np.full(slots.shape, np.nan)
    for fleet, year, age, weight in rows:
        cell = slots.cell(fleet, int(year), int(age))
        if cell and slots.settings.fleets[fleet].takes_weights:
            weights[cell] = weight
    return weights


def _extra_sd_key(slots: Slots) -> np.ndarray:
    key = np.full(slots.shape, -1)
    for row in slots.settings.extra_sd:
        if cell := slots.cell(row.fleet, row.year, row.age):
            key[cell] = row.key
    return key
