"""The predicted log of each catch and index.

Slots are matched to the amounts that they measure by a constant matrix of zeros and ones: the
derivative of an index look-up is a scatter, which is slow to compile and to run.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.state_space.declaring import Declarations, kind
from assess.models.state_space.slots import Slots
from assess.models.state_space.year import YearState
from assess.stock import NO_AGE

MEASURES: dict[str, Callable[[YearState, Array], Array]] = {
    "ssb": lambda year, alive: year.ssb,
    "fishable-biomass": lambda year, alive: year.fishable_biomass,
    "total-biomass": lambda year, alive: alive @ year.biology("stock_weight"),
    "total-numbers": lambda year, alive: alive.sum(),
    "fbar": lambda year, alive: year.fbar,
    "catch-index": lambda year, alive: year.yield_at_age.sum(),
    "total-catch": lambda year, alive: year.yield_at_age.sum(),
    "total-landings": lambda year, alive: year.landings_at_age.sum(),
}
"""What an index without ages may measure. `alive` are the numbers at the survey's time."""

_Q = kind("logFpar", -5.0, "catchability", "fleets.NAME.catchability")
_POWER = kind("logQpow", 0.0, "catchability power", "fleets.NAME.catchability_power")
_SCALE = kind("logScale", 0.0, "catch multiplier", "catch_scaling")


@dataclass(frozen=True)
class Predictions:
    totals: tuple[tuple[int, str], ...]
    """The position of each survey without ages, and what it measures."""

    @classmethod
    def declared(cls, into: Declarations, slots: Slots) -> Self:
        stock, fleets = slots.stock, slots.settings.fleets
        into.add_keyed("log_q", _Q, slots.key("catchability"), slots.labels)
        into.add_keyed("log_power", _POWER, slots.key("catchability_power"), slots.labels)
        into.add_keyed("log_catch_scale", _SCALE, _scale_key(slots), slots.labels)
        into.constants["timing"] = np.array([survey.timing for survey in stock.surveys])
        into.constants["picks"] = _picks(slots)
        totals = [(i, str(fleets[s.name].measures)) for i, s in enumerate(stock.surveys)]
        return cls(tuple(total for total in totals if not stock.surveys[total[0]].has_ages))

    def amounts(self, year: YearState) -> Array:
        """What each slot measures, before any catchability or scaling."""
        alive = year.n * jnp.exp(-year.z * year.given.timing[:, None])
        totals = [MEASURES[measure](year, alive[i])[None] for i, measure in self.totals]
        return year.given.picks @ jnp.concatenate([year.caught.ravel(), alive.ravel(), *totals])

    def mean(self, year: YearState, amounts: Array) -> Array:
        given = year.given
        return given.log_q - given.log_catch_scale + jnp.exp(given.log_power) * jnp.log(amounts)


def _picks(slots: Slots) -> np.ndarray:
    """Slots by amounts."""
    stock, ages = slots.stock, np.asarray(slots.stock.ages)
    catches, surveys = ([f.name for f in fleets] for fleets in (stock.catch_fleets, stock.surveys))
    members = {summed.name: summed.members for summed in stock.summed_catches}
    rows = []
    for name, age in slots.labels:
        is_oldest = name in surveys and age == stock.fleets[name].columns[-1]
        own = ages >= age if is_oldest and slots.settings.fleets[name].plus_group else ages == age
        at_age = np.outer(np.isin(catches + surveys, members.get(name, name)), own)
        totals = [name == fleet for fleet, other in slots.labels if other == NO_AGE]
        rows.append([*at_age.ravel(), *totals])
    return np.array(rows, float)


def _scale_key(slots: Slots) -> np.ndarray:
    stock, key = slots.stock, np.full(slots.shape, -1)
    for year, by_age in slots.settings.catch_scaling.items():
        for fleet in stock.catch_fleets:
            for age, k in zip(stock.ages, by_age, strict=True):
                if cell := slots.cell(fleet.name, year, age):
                    key[cell] = k
    return key
