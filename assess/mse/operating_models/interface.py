"""What the loop needs of the true stocks, and the data that they give."""

from abc import ABC, abstractmethod
from dataclasses import field
from typing import Annotated, Any, NamedTuple, Self

from jax import Array

from assess.advice.rule import Assessment
from assess.arrays import ByAreaYear, BySurvey, BySurveyYear, Scalar
from assess.population.interface import STATIC, Record

YearNoise = dict[str, Array]
"""One year's standard normal draws, by stream."""

NEVER = 10**6
"""The year of a shift that does not come."""


class FishedYear(NamedTuple):
    """One year of one simulation."""

    stocks: dict[str, Array]
    """Quantities by stock. `biomass` is the one that the reference points measure."""
    removals: Array
    """By area."""
    indices: Array
    catch_at_age: Array | None = None
    hidden: dict[str, Array] | None = None
    """More of the truth, from which a refit's data or a network's labels are made."""


class YearRecord(NamedTuple):
    """What is kept of a year of one simulation, or with years first, of all its years."""

    stocks: dict[str, Array]
    areas: dict[str, Array]
    indices: Array
    hidden: dict[str, Array] | None


class TrueStocks(Record, ABC):
    """The true stocks. After `draw` it is one simulation's, and the carry of the loop."""

    @property
    @abstractmethod
    def streams(self) -> dict[str, int]:
        """How many draws each stream gives in a year."""

    def draw(self, number: Array) -> Self:
        return self

    @abstractmethod
    def start(self, noise: YearNoise) -> tuple[Self, FishedYear]:
        """The year before the first TAC, whose fishing is given."""

    @abstractmethod
    def advance(self, noise: YearNoise) -> Self:
        """From a year that has been fished to the start of the next."""

    @abstractmethod
    def fish(self, target: Array, noise: YearNoise) -> tuple[Self, FishedYear]:
        """Take as much of each area's target as the stocks allow."""

    @abstractmethod
    def biomass(self) -> Array:
        """Of all stocks, before this year's fishing."""

    def perfect_assessment(self) -> Assessment | None:
        """An assessment without error, of one draw, if the model has a single stock."""
        return None


class Schedule(NamedTuple):
    """When each survey takes place: at intervals of `every` years, counted from `since`."""

    every: BySurvey
    since: BySurvey

    def is_due(self, year: Scalar) -> BySurvey:
        return (year - self.since) % self.every == 0


class History(Record):
    """The series that a management procedure sees. Each ends with the latest year."""

    year: Scalar
    indices: BySurveyYear
    surveyed: BySurveyYear
    """Where `indices` has a value, or in the latest year is about to get a simulated one."""
    catches: ByAreaYear
    tacs: ByAreaYear
    catch_at_age: Annotated[Any, "age year"] | None
    inputs: dict[str, Scalar]
    index_names: tuple[str, ...] = field(metadata=STATIC)
    schedule: Schedule | None = None
    """None if every survey is yearly."""
