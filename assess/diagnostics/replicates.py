"""Simulated data sets: a fit is the truth, and a model, perhaps another, is given its data."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from assess.errors import InputError, SettingError
from assess.inference.fitting import Fit
from assess.inference.simulation import simulate_observations, simulate_states
from assess.io.text import did_you_mean
from assess.models.interface import Model
from assess.models.observations import NO_YEAR, Observations
from assess.settings.diagnostics import SelftestSettings
from assess.stock import CATCH_FLEET, Stock

_CATCHES = ("catch_at_age", "catch_total", "catch_lower", "catch_upper")


class Replicate(NamedTuple):
    model: Model
    states: np.ndarray | None
    """The true ones."""


@dataclass(frozen=True, eq=False)
class DataSimulator:
    """`sources` gives, for each cell of the fitted model, the truth's flat position, or -1."""

    truth: Fit
    model: Model
    build: Callable[[Stock], Model]
    settings: SelftestSettings
    sources: np.ndarray
    in_tables: dict[str, np.ndarray]
    """The same for the stock's fleets, where another model simulates."""
    misreporting: np.ndarray | float
    """What the unreported catch adds to the observations."""
    varying: np.ndarray
    """The cells whose catchability varies."""

    @classmethod
    def of(
        cls, truth: Fit, model: Model, build: Callable[[Stock], Model], settings: SelftestSettings
    ) -> Self:
        """Raises `InputError`, so call it before any long work."""
        own, theirs = model.observations, truth.model.observations
        varying = _varying(model, settings)
        in_tables = {}
        if model is truth.model:
            sources = np.where(own.seen, np.arange(own.value.size).reshape(own.value.shape), -1)
        else:
            if settings.states == "drawn":
                raise SettingError(
                    "selftest.states",
                    "with --truth the states are kept, since data that are not simulated must "
                    "still agree with them. Remove it.",
                )
            sources = _matched(theirs, np.array(own.names)[own.block], own.year, own.age, own.value)
            in_tables = {
                fleet: _in_table(theirs, fleet, table)
                for fleet, table in model.stock.fleets.items()
            }
            if all((found < 0).all() for found in (sources, *in_tables.values())):
                raise InputError("--truth: the two models share no data. Give one of this stock.")
        misreporting: Any = 0.0
        if settings.unreported_catch:
            reported = build(_as_reported(model.stock, settings)).observations
            misreporting = reported.value - own.value
        return cls(truth, model, build, settings, sources, in_tables, misreporting, varying)

    def draw(self, random: np.random.Generator) -> Replicate:
        truth, settings, model = self.truth, self.settings, self.model
        states = truth.states
        if settings.states == "drawn":
            states = simulate_states(truth.objective, truth.theta, states, random)
        simulated = simulate_observations(truth.objective, truth.theta, states, random).observations
        if not np.isfinite(simulated.value[truth.model.observations.seen]).all():
            raise InputError("The simulated stock has left the range that can be computed.")
        change = (simulated.value - truth.model.observations.value).ravel()
        if self.in_tables or settings.unreported_catch:
            # A model may take as exact what the other observes, such as the catches.
            model = self.build(_as_reported(self._stock_with(change), settings))
        own = model.observations
        moved = self.model.observations.value + change[self.sources] + self.misreporting
        value = np.where(self.sources < 0, own.value, moved)
        value += self._log_catchability(random)
        return Replicate(replace(model, observations=replace(own, value=value)), states)

    def unsimulated(self) -> dict[str, int]:
        """By fleet, how many observations keep their real values."""
        real = self.model.observations
        noise = np.random.default_rng(0).normal(0, 0.1, self.truth.model.observations.value.size)
        rebuilt = self.build(self._stock_with(noise)).observations if self.in_tables else real
        kept = real.seen & (self.sources < 0) & (rebuilt.value == real.value)
        return {f: n for f in real.names if (n := int((kept & real.of(f)).sum()))}

    def _stock_with(self, change: np.ndarray) -> Stock:
        """`change` is the truth's simulated observations less its real ones."""
        stock = self.model.stock
        if not self.in_tables:
            return stock
        tables = {
            fleet: stock.fleets[fleet] * np.exp(np.where(at < 0, 0.0, change[at]))
            for fleet, at in self.in_tables.items()
        }
        return _with_fleets(stock, tables)

    def _log_catchability(self, random: np.random.Generator) -> np.ndarray:
        """One multiplier a year, shared by the fleets. Its random part has mean 1."""
        settings, years = self.settings, self.model.observations.year
        first = settings.from_year or self.model.years[0]
        since = (years - first).clip(0)
        variance = np.log1p(settings.catchability_cv**2)
        noise = random.normal(-variance / 2, variance**0.5, since.max() + 1)
        change = since * np.log1p(settings.catchability_trend) + noise[since]
        return np.where(self.varying & (years >= first), change, 0.0)


def _varying(model: Model, settings: SelftestSettings) -> np.ndarray:
    own, varies = model.observations, settings.catchability_trend or settings.catchability_cv
    if settings.from_year is not None:
        if not (varies or settings.unreported_catch):
            raise SettingError("selftest.from_year", "no departure is set to begin. Remove it.")
        if settings.from_year not in model.years:
            raise SettingError(
                "selftest.from_year", f"give a year from {model.years[0]} to {model.years[-1]}."
            )
    if settings.fleets and not varies:
        raise SettingError(
            "selftest.fleets", "add selftest.catchability_trend or catchability_cv, or remove it."
        )
    cells = np.zeros(own.value.shape, bool)
    for fleet in settings.fleets or [
        b.name for b in own.blocks if (b.kind, b.scale) == ("index", "log")
    ]:
        if fleet not in own.names:
            raise SettingError(
                "selftest.fleets",
                f"there is no fleet {fleet!r}.{did_you_mean(fleet, list(own.names))} "
                f"Choose from {', '.join(own.names)}.",
            )
        if own.blocks[own.names.index(fleet)].scale != "log":
            raise SettingError("selftest.fleets", f"{fleet} has no catchability. Remove it.")
        cells |= own.of(fleet) & (own.year != NO_YEAR)
    if varies and not cells.any():
        raise SettingError("selftest.fleets", "name a fleet whose observations have years.")
    return cells


def _with_fleets(stock: Stock, tables: dict[str, pd.DataFrame]) -> Stock:
    """With these tables in the place of `stock.fleets`."""
    changes: dict[str, Any] = {
        "surveys": tuple(replace(s, values=tables[s.name]) for s in stock.surveys),
        "split_catch": tuple(replace(f, catch_at_age=tables[f.name]) for f in stock.split_catch),
        "summed_catches": tuple(replace(s, values=tables[s.name]) for s in stock.summed_catches),
    }
    if not stock.split_catch:
        changes["catch_total" if stock.catch_at_age is None else "catch_at_age"] = tables[
            CATCH_FLEET
        ]
    return replace(stock, **changes)


def _as_reported(stock: Stock, settings: SelftestSettings) -> Stock:
    def reported(table: pd.DataFrame) -> pd.DataFrame:
        lost = settings.unreported_catch * (table.index >= (settings.from_year or 0))
        return table.mul(1 - lost, axis=0)

    surveys = {survey.name: survey.values for survey in stock.surveys}
    fleets = {name: reported(table) for name, table in stock.fleets.items()} | surveys
    given = {name: getattr(stock, name) for name in _CATCHES}
    tables: dict[str, Any] = {name: reported(t) for name, t in given.items() if t is not None}
    return replace(_with_fleets(stock, fleets), **tables)


def _in_table(theirs: Observations, fleet: str, table: pd.DataFrame) -> np.ndarray:
    """Only logarithms are matched, since their change is applied to the table as a factor."""
    theirs = theirs.without(theirs.where(lambda block: block.scale != "log"))
    year, age = np.meshgrid(table.index, table.columns, indexing="ij")
    values = table.to_numpy(float)
    logs = np.log(np.where(values > 0, values, np.nan))
    return _matched(theirs, np.full(year.shape, fleet), year, age, logs)


def _matched(theirs: Observations, *cells: np.ndarray) -> np.ndarray:
    """Where `theirs` has each fleet, year, age and real value. An equal value is on one scale.

    An index may be in other units. Other fleets need not share a name, since a model may split
    the catch in two.
    """

    def key(fleet: str, year: int, age: int, value: float) -> tuple[Any, ...]:
        return int(year), int(age), fleet if fleet in theirs.indices else round(value, 9)

    known = np.array(theirs.names)[theirs.block], theirs.year, theirs.age, theirs.value
    positions: dict[tuple[Any, ...], list[int]] = {}
    for i in np.flatnonzero(theirs.seen):
        positions.setdefault(key(*(column.flat[i] for column in known)), []).append(int(i))
    fleets, values = cells[0], cells[-1]
    rows = zip(*(column.flat for column in cells), strict=True)
    found = np.reshape([(positions.get(key(*row)) or [-1]).pop(0) for row in rows], fleets.shape)
    found[np.isnan(values)] = -1
    for index in theirs.indices:
        own = (fleets == index) & (found >= 0)
        if own.any() and np.ptp(values[own] - theirs.value.flat[found[own]]) > 1e-8:
            found[own] = -1
    return found
