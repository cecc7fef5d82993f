"""A stock's data: catches, surveys and biology, labelled by year and age.

Tables are data frames with consecutive years as the index and consecutive ages as the columns.
Units are the user's and are never converted.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

NO_AGE = -1
"""The single column label of an index without ages."""

CATCH_FLEET = "catch"
"""The name of the catch fleet in settings and results."""


@dataclass(frozen=True, eq=False)
class Survey:
    """An index of abundance. Missing values are NaN; all others are positive."""

    name: str
    values: pd.DataFrame
    timing: float = 0.0
    """The share of the year gone at the middle of the survey."""

    @property
    def has_ages(self) -> bool:
        return bool(self.values.columns[0] != NO_AGE)


@dataclass(frozen=True, eq=False)
class Stock:
    """Everything observed about one stock. A table that the user did not give is None."""

    name: str
    surveys: tuple[Survey, ...] = ()
    catch_at_age: pd.DataFrame | None = None
    """Numbers caught. NaN is unknown; an observed zero stays zero, for the model to treat."""
    catch_weight: pd.DataFrame | None = None
    landed_weight: pd.DataFrame | None = None
    landed_fraction: pd.DataFrame | None = None
    stock_weight: pd.DataFrame | None = None
    maturity: pd.DataFrame | None = None
    natural_mortality: pd.DataFrame | None = None
    f_before_spawning: pd.DataFrame | None = None
    m_before_spawning: pd.DataFrame | None = None
    observation_weights: pd.DataFrame | None = None
    """Rows of fleet (by name), year, age and weight."""

    @property
    def catch_years(self) -> range:
        return _span(self.table("catch_at_age").index)

    @property
    def years(self) -> range:
        """From the first to the last year in which any fleet has a row."""
        return _span(np.concatenate([self.catch_years, *(s.values.index for s in self.surveys)]))

    @property
    def ages(self) -> range:
        """From the youngest to the oldest age of any fleet."""
        columns = [s.values.columns for s in self.surveys if s.has_ages]
        return _span(np.concatenate([self.table("catch_at_age").columns, *columns]))

    @property
    def fleets(self) -> dict[str, pd.DataFrame]:
        """Each fleet's observations, the catch first."""
        surveys = {survey.name: survey.values for survey in self.surveys}
        return {CATCH_FLEET: self.table("catch_at_age"), **surveys}

    def table(self, name: str) -> pd.DataFrame:
        """A table that the caller's model requires, and the reader has therefore checked."""
        table = getattr(self, name)
        if table is None:
            raise LookupError(f"{self.name} has no {name}")
        return table

    def by_year(self, name: str, years: range) -> np.ndarray:
        """A table as years by ages, the nearest year's values standing in beyond its ends."""
        table = self.table(name).reindex(columns=self.ages, fill_value=0.0)
        rows = np.clip(np.asarray(years) - table.index[0], 0, len(table) - 1)
        return table.to_numpy(float)[rows]


def _span(labels: np.ndarray) -> range:
    return range(int(labels.min()), int(labels.max()) + 1)
