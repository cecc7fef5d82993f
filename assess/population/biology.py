"""Weights, maturity and natural mortality at age, and what they make of numbers."""

from typing import NamedTuple

import numpy as np
from jax import Array

from assess.arrays import ByAge, Scalar
from assess.population.dynamics import caught, spawners
from assess.stock import Stock


class Biology(NamedTuple):
    """Ages are the last axis; `f` is at age."""

    m: ByAge
    maturity: ByAge
    stock_weight: ByAge
    catch_weight: ByAge
    landed_fraction: ByAge
    landed_weight: ByAge
    f_before: ByAge
    m_before: ByAge

    def ssb(self, n: ByAge, f: ByAge, at_spawning: Scalar = 1.0) -> Array:
        """With `at_spawning` 0, on 1 January."""
        alive = spawners(n, f, self.m, at_spawning * self.f_before, at_spawning * self.m_before)
        return (alive * self.maturity * self.stock_weight).sum(-1)

    def catch(self, n: ByAge, f: ByAge) -> Array:
        return (caught(n, f, self.m) * self.catch_weight).sum(-1)

    def landings(self, n: ByAge, f: ByAge) -> Array:
        return (caught(n, f, self.m) * self.landed_fraction * self.landed_weight).sum(-1)


_TABLES = {
    "m": "natural_mortality",
    "f_before": "f_before_spawning",
    "m_before": "m_before_spawning",
}
_OF_THE_CATCH = ("catch_weight", "landed_fraction", "landed_weight")


class BiologyTables:
    """A stock's tables, as a model that ends with `years` may know them."""

    def __init__(self, stock: Stock, years: range, last_catch_year: int, spawning_f: bool) -> None:
        self._stock, self._years, self._last_catch_year = stock, years, last_catch_year
        self._spawning_f = spawning_f

    def observed(self, years: range) -> Biology:
        """Years by ages, as the fit saw them."""
        return Biology(*(self._rows(name, years) for name in Biology._fields))

    def mean(self, averaged: range, *, without_last_catch: bool = False) -> Biology:
        """Each table's mean over those of these years that it has."""
        return Biology(*(self._mean(n, averaged, without_last_catch) for n in Biology._fields))

    def ahead(self, first: int, averaged: range) -> Biology:
        """Rows from the year `first` on: the tables' own years, and then the mean."""
        ends = {name: self.span(name)[-1] for name in Biology._fields}
        years = range(first, max(self._years[-1], *ends.values()) + 2)
        columns = []
        for name, end in ends.items():
            # The last model year's stock must be the one that the fit reports.
            fitted = self._last_catch_year if name in _OF_THE_CATCH else self._years[-1]
            own = np.asarray(years)[:, None] <= max(end, fitted)
            columns.append(np.where(own, self._rows(name, years), self._mean(name, averaged)))
        return Biology(*columns)

    def span(self, name: str) -> range:
        """The years that a table has. A peel does not see past its own end."""
        table = getattr(self._stock, self._source(name))
        if table is None:
            return range(self._years[0], self._last_catch_year + 1)
        first, last = int(table.index[0]), int(table.index[-1])
        if self._years[-1] < self._stock.years[-1]:
            last = min(last, self._last_catch_year if name in _OF_THE_CATCH else self._years[-1])
        return range(min(first, last), last + 1)

    def _source(self, name: str) -> str:
        if name == "landed_weight" and self._stock.landed_weight is None:
            return "catch_weight"
        return _TABLES.get(name, name)

    def _rows(self, name: str, years: range) -> np.ndarray:
        shape = len(years), len(self._stock.ages)
        absent = getattr(self._stock, self._source(name)) is None
        if name == "landed_fraction" and absent:
            return np.ones(shape)
        if (name in ("f_before", "m_before") and absent) or (
            name == "f_before" and not self._spawning_f
        ):
            return np.zeros(shape)
        return self._stock.by_year(self._source(name), years)

    def _mean(self, name: str, averaged: range, without_last_catch: bool = False) -> np.ndarray:
        span = self.span(name)
        last = min(span[-1], self._years[-1] - (without_last_catch and name in _OF_THE_CATCH))
        last = max(min(last, averaged[-1]), span[0])
        first = min(max(span[0], averaged[0]), last)
        return self._rows(name, range(first, last + 1)).mean(0)
