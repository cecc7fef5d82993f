"""A stock's data: catches, surveys and biology, labelled by year and age.

Tables are data frames with consecutive years as the index and consecutive ages as the columns.
Units are the user's and are never converted.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, Self

import numpy as np
import pandas as pd

NO_AGE = -1
"""The single column label of an index without ages."""

CATCH_FLEET = "catch"
"""The name of the catch fleet in settings and results. Several are catch_1, catch_2 ..."""

TAG_FLEET = "tags"

Unit = Literal["biomass", "numbers"]

_OF_A_FLEET = (
    "catch_at_age",
    "catch_weight",
    "landed_weight",
    "landed_fraction",
    "f_before_spawning",
)


@dataclass(frozen=True, eq=False)
class Survey:
    """An index of abundance. Missing values are NaN; all others are positive."""

    name: str
    values: pd.DataFrame
    timing: float = 0.0
    """The share of the year gone at the middle of the survey."""
    se: pd.DataFrame | None = None
    """The standard error of each value's logarithm, if given; NaN only where the value is."""
    zeros: tuple[int, ...] = ()
    """The years in which an index without ages found nothing. `values` has NaN there."""

    @property
    def with_zeros(self) -> pd.DataFrame:
        """The values as observed, for whatever takes no logarithm of them."""
        values = self.values.copy()
        values.loc[values.index.isin(self.zeros)] = 0.0
        return values

    @property
    def has_ages(self) -> bool:
        return bool(self.values.columns[0] != NO_AGE)

    @property
    def total(self) -> pd.Series:
        """Summed over ages. NaN in a year that lacks an age which other years have."""
        return self.values.dropna(axis=1, how="all").sum(axis=1, skipna=False, min_count=1)


@dataclass(frozen=True, eq=False)
class CatchFleet:
    """One fishery. Its catch has its own years and ages; the other tables are as the stock's."""

    name: str
    catch_at_age: pd.DataFrame
    catch_weight: pd.DataFrame
    landed_weight: pd.DataFrame
    landed_fraction: pd.DataFrame
    f_before_spawning: pd.DataFrame
    gaps: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """As the stock's."""


@dataclass(frozen=True, eq=False)
class SummedCatch:
    """Numbers caught that are known only as the sum of the fleets named in `members`."""

    name: str
    values: pd.DataFrame
    members: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class SampledTotal:
    """A yearly total with the age composition of its samples, as ASAP and WHAM take their data.

    A fishery has one for its landings and may have one, of the same name, for its dead discards.
    The tables have all of the stock's ages.
    """

    name: str
    kind: Literal["landings", "discards", "index"]
    total: pd.Series
    """By year; NaN where it is unknown."""
    cv: pd.Series
    """NaN where none is given."""
    sample_size: pd.Series
    """The effective one; 0 where the composition is not to be fitted."""
    composition: pd.DataFrame
    """Only the ratios within a year count. All are 0 in a year without samples."""
    weight: pd.DataFrame
    ages: range
    """Those that the total and the composition cover."""
    unit: Unit = "biomass"
    composition_unit: Unit = "numbers"
    month: float = 1.0
    """Of an index: 1 is 1 January, 13 is 31 December, and -1 the average over the year."""
    released: pd.DataFrame | None = None
    """Of discards: the share of the fish caught that is put back, alive or dead."""

    @property
    def label(self) -> str:
        """Its name in results."""
        return f"{self.name} discards" if self.kind == "discards" else self.name

    @property
    def is_at_age(self) -> bool:
        """Whether its total can be split by age."""
        return len(self.ages) == 1 or bool((self.composition > 0).any(axis=None))

    def in_years(self, first: int, last: int) -> Self:
        by_year = {k: v for k, v in vars(self).items() if isinstance(v, pd.Series | pd.DataFrame)}
        return replace(self, **{key: values.loc[first:last] for key, values in by_year.items()})


@dataclass(frozen=True, eq=False)
class Stock:
    """Everything observed about one stock. A table that the user did not give is None."""

    name: str
    surveys: tuple[Survey, ...] = ()
    catch_at_age: pd.DataFrame | None = None
    """Numbers caught. NaN is unknown; an observed zero stays zero, for the model to treat."""
    catch_total: pd.DataFrame | None = None
    """The weight caught. This and the next three have the single column `NO_AGE`."""
    catch_lower: pd.DataFrame | None = None
    catch_upper: pd.DataFrame | None = None
    """Bounds on the weight caught. NaN in the upper one means that there is none."""
    shared_landings: pd.DataFrame | None = None
    """Landings of a fishery that takes this stock with another. They may start before the rest."""
    catch_weight: pd.DataFrame | None = None
    landed_weight: pd.DataFrame | None = None
    landed_fraction: pd.DataFrame | None = None
    stock_weight: pd.DataFrame | None = None
    january_weight: pd.DataFrame | None = None
    """The stock weight stands in for it if the family lists it in `needs`."""
    maturity: pd.DataFrame | None = None
    natural_mortality: pd.DataFrame | None = None
    f_before_spawning: pd.DataFrame | None = None
    m_before_spawning: pd.DataFrame | None = None
    female_fraction: pd.DataFrame | None = None
    fecundity: pd.DataFrame | None = None
    """Eggs per female."""
    fecundity_samples: pd.DataFrame | None = None
    """Rows of weight and fecundity, one for each fish."""
    realised_fecundity: pd.DataFrame | None = None
    """Rows of year, value and sd (of the value's logarithm)."""
    covariate: pd.DataFrame | None = None
    """Rows of year, value and se: a measure of the environment."""
    observation_weights: pd.DataFrame | None = None
    """Rows of fleet (by name), year, age and weight."""
    observation_matrices: pd.DataFrame | None = None
    """Rows of fleet (by name), kind, year, age1, age2 and value: whole matrices by year."""
    tags: pd.DataFrame | None = None
    """Rows of release_year, recapture_year, year_class, scanned, released, recaptured and type."""
    split_catch: tuple[CatchFleet, ...] = ()
    """The fleets, where there are several. The stock's own catch tables then pool them."""
    summed_catches: tuple[SummedCatch, ...] = ()
    sampled: tuple[SampledTotal, ...] = ()
    """For a family that fits compositions. The catch tables and surveys are then made of them."""
    gaps: Mapping[str, pd.DataFrame] = field(default_factory=dict)
    """By table, true where the file had no value and a near one stands in, for a process model."""

    @property
    def catch(self) -> pd.DataFrame:
        """The catch numbers at age, or without them the total catch."""
        return self.table("catch_total" if self.catch_at_age is None else "catch_at_age")

    @property
    def stated_catch(self) -> pd.Series | None:
        """The catch in weight as reported, or failing that its lower bound.

        Numbers at age are no substitute where there are bounds: they may then be only shares.
        """
        table = self.catch_lower if self.catch_total is None else self.catch_total
        return None if table is None else table[NO_AGE]

    @property
    def weight_caught(self) -> pd.Series:
        """By year, as stated or else from the numbers at age. NaN where it is unknown."""
        if (stated := self.stated_catch) is not None:
            return stated
        if self.catch_weight is None:
            return pd.Series(np.nan, self.catch_years)
        return in_weight(self.catch, self.catch_weight)

    @property
    def catch_years(self) -> range:
        return _span(self.catch.index)

    @cached_property
    def years(self) -> range:
        """From the first to the last year in which any fleet has a row."""
        return _span(np.concatenate([self.catch_years, *(s.values.index for s in self.surveys)]))

    @cached_property
    def ages(self) -> range:
        """From the youngest to the oldest age of any fleet; empty if none has ages."""
        ages = [age for table in self.fleets.values() for age in table.columns if age != NO_AGE]
        return _span(np.array(ages)) if ages else range(0)

    @property
    def fleets(self) -> dict[str, pd.DataFrame]:
        """Each fleet's observations in SAM's order: catches, surveys, summed catches."""
        catches = {fleet.name: fleet.catch_at_age for fleet in self.split_catch}
        surveys = {survey.name: survey.values for survey in self.surveys}
        sums = {summed.name: summed.values for summed in self.summed_catches}
        return (catches or {CATCH_FLEET: self.catch}) | surveys | sums

    @property
    def catch_fleet_names(self) -> list[str]:
        """Those of `fleets` that are no surveys."""
        return [name for name in self.fleets if name not in {s.name for s in self.surveys}]

    @property
    def catch_fleets(self) -> tuple[CatchFleet, ...]:
        """The fleets that catch at age, be it one or several."""
        tables = {name: self.table(name) for name in _OF_A_FLEET} if not self.split_catch else {}
        return self.split_catch or (CatchFleet(CATCH_FLEET, **tables, gaps=self.gaps),)

    def table(self, name: str) -> pd.DataFrame:
        """A table that the caller's model requires, and the reader has therefore checked."""
        table = getattr(self, name)
        if table is None:
            raise LookupError(f"{self.name} has no {name}")
        return table

    def by_year(self, name: str, years: range) -> np.ndarray:
        """A table as years by ages, the nearest year's values standing in beyond its ends."""
        return self.on_years(self.table(name), years)

    def on_years(self, table: pd.DataFrame, years: range) -> np.ndarray:
        """As `by_year`, for any table of this stock or of its fleets."""
        if NO_AGE not in table.columns:
            table = table.reindex(columns=self.ages, fill_value=0.0)
        rows = np.clip(np.asarray(years) - table.index[0], 0, len(table) - 1)
        return table.to_numpy(float)[rows]


def in_weight(numbers: pd.DataFrame, weight: pd.DataFrame) -> pd.Series:
    """Numbers times weight, by year. NaN where an age that other years report is unknown."""
    reported = numbers.dropna(axis=1, how="all")
    weighed = reported * weight.reindex_like(reported).ffill()  # a smoothed table may end early
    return weighed.sum(axis=1, skipna=False, min_count=1)


def located(marks: pd.DataFrame) -> str:
    """The true cells of a table in words, such as "at age 1 in 2012, and at ages 4-5 in 2018"."""

    def listed(labels: np.ndarray) -> str:
        runs = np.split(labels, np.flatnonzero(np.diff(labels) > 1) + 1)
        return ", ".join(f"{run[0]}-{run[-1]}" if len(run) > 1 else f"{run[0]}" for run in runs)

    ages_by_years: dict[str, list[int]] = {}
    for age, column in zip(marks.columns, marks.to_numpy(bool).T, strict=True):
        if column.any():
            ages_by_years.setdefault(listed(marks.index.to_numpy()[column]), []).append(age)
    places = []
    for years, ages in ages_by_years.items():
        at = f"at {'ages' if len(ages) > 1 else 'age'} {listed(np.array(ages))} "
        places.append(f"in {years}" if ages == [NO_AGE] else f"{at}in {years}")
    return ", and ".join(places)


def _span(labels: np.ndarray) -> range:
    return range(int(labels.min()), int(labels.max()) + 1)
