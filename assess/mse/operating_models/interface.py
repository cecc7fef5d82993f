"""What the loop knows of an operating model."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple, Self

import jax.numpy as jnp
from jax import Array

from assess.advice.rule import Assessment
from assess.population.interface import STATIC, Record, Values
from assess.settings.advice import AdviceSettings

if TYPE_CHECKING:
    from assess.mse.operating_models.fishery import Fishery
    from assess.mse.refitting import Refitter

Noise = dict[str, Array]
"""One year's standard normal draws, by stream."""

NEVER = 10**6
"""The year of a shift that does not come."""


class Outcome(NamedTuple):
    """One year of one simulation."""

    stocks: dict[str, Array]
    """Quantities by stock. `biomass` is the one that the reference points measure."""
    removals: Array
    """By area."""
    indices: Array
    catch_at_age: Array | None = None
    hidden: dict[str, Array] | None = None
    """More of the truth, from which a refit's data or a network's labels are made."""


class World(Record, ABC):
    """The true stocks. After `draw` it is one simulation's, and the carry of the loop."""

    @property
    @abstractmethod
    def streams(self) -> dict[str, int]:
        """How many draws each stream gives in a year."""

    def draw(self, number: Array) -> Self:
        return self

    @abstractmethod
    def start(self, noise: Noise) -> tuple[Self, Outcome]:
        """The year before the first TAC, whose fishing is given."""

    @abstractmethod
    def advance(self, noise: Noise) -> Self:
        """From a year that has been fished to the start of the next."""

    @abstractmethod
    def fish(self, target: Array, noise: Noise) -> tuple[Self, Outcome]:
        """Take as much of each area's target as the stocks allow."""

    @abstractmethod
    def biomass(self) -> Array:
        """Of all stocks, before this year's fishing."""

    def truth(self) -> Assessment | None:
        """A faultless assessment of one draw, if the model has a single stock."""
        return None


class Schedule(NamedTuple):
    """By survey."""

    every: Values
    since: Values

    def is_due(self, year: Values) -> Values:
        return (year - self.since) % self.every == 0


class History(Record):
    """The manager's series. Years are the last axis, and end with the latest."""

    year: Values
    indices: Values
    surveyed: Values
    """Where `indices` has a value, or in the latest year is about to get a simulated one."""
    catches: Values
    tacs: Values
    catch_at_age: Values | None
    """Ages by years."""
    inputs: dict[str, Values]
    index_names: tuple[str, ...] = field(metadata=STATIC)
    schedule: Schedule | None = None
    """None if every survey is yearly."""


@dataclass(frozen=True, eq=False)
class OperatingModel:
    world: World
    fishery: "Fishery"
    history: History
    """Up to the year before the first TAC."""
    stocks: tuple[str, ...] = ("",)
    areas: tuple[str, ...] = ("",)
    refitter: "Refitter | None" = None
    warnings: tuple[str, ...] = ()
    advice: AdviceSettings | None = None
    """Of its fit, with the agreed values."""


def autoregress(last: Values, rho: Values, fresh: Values) -> Array:
    """The next value of a stationary AR(1) series whose spread is that of `fresh`."""
    return rho * last + jnp.sqrt(1 - rho**2) * fresh
