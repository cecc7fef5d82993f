"""The slots of a year's observations: one for each fitted age of each fleet."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assess.models.observations import Observations
from assess.settings.state_space import FleetSettings, StateSpaceSettings
from assess.stock import CATCH_FLEET, NO_AGE, Stock


@dataclass(frozen=True)
class Slots:
    stock: Stock
    settings: StateSpaceSettings

    @cached_property
    def labels(self) -> list[tuple[str, int]]:
        return [
            (f, a) for f in self.stock.fleets for a in self.settings.observed_ages(self.stock, f)
        ]

    @cached_property
    def observations(self) -> Observations:
        logs = {
            name: np.log(table.where(table > 0))[self.settings.observed_ages(self.stock, name)]
            for name, table in self.stock.fleets.items()
        }
        surveys = tuple(survey.name for survey in self.stock.surveys)
        return Observations.from_tables(logs, self.stock.years, surveys)

    def of(self, fleet: str) -> np.ndarray:
        return np.array([name == fleet for name, _ in self.labels])

    def key(self, name: str) -> np.ndarray:
        """One key of every fleet's settings, by slot."""
        entries = []
        for fleet, age in self.labels:
            key = getattr(self.settings.fleets[fleet], name)
            entries.append(key[self._position(fleet, age)] if key else -1)
        return np.array(entries)

    @cached_property
    def distance_key(self) -> np.ndarray:
        """The key of the gap between each slot and the one before it in its fleet."""
        key = np.full(len(self.labels), -1)
        for slot, (fleet, age) in enumerate(self.labels[:-1]):
            gaps = self.settings.fleets[fleet].correlation_distance
            if gaps and self.labels[slot + 1][0] == fleet:
                key[slot + 1] = gaps[self._position(fleet, age)]
        return key

    @property
    def same_chain(self) -> np.ndarray:
        """The pairs of slots whose errors are correlated by distance."""
        chain = np.cumsum(self.distance_key < 0)
        return chain[:, None] == chain

    @property
    def unstructured(self) -> tuple[tuple[int, int], ...]:
        fleets = [
            f for f in self.stock.fleets if self.settings.fleets[f].correlation == "unstructured"
        ]
        spans = [np.flatnonzero(self.of(fleet)) for fleet in fleets]
        return tuple((int(span[0]), int(span[-1]) + 1) for span in spans if len(span) > 1)

    @property
    def has_biomass_index(self) -> bool:
        return any(age == NO_AGE for _, age in self.labels)

    @property
    def picks(self) -> np.ndarray:
        """Slots by the amounts of `CatchAtAge._predicted`."""
        ages, fleets = np.asarray(self.stock.ages), list(self.stock.fleets)
        by_age = np.zeros((len(self.labels), len(fleets), len(ages)))
        totals = np.zeros((len(self.labels), len(fleets) + 1))
        for slot, (name, age) in enumerate(self.labels):
            fleet, number = self.settings.fleets[name], fleets.index(name)
            if age == NO_AGE:
                totals[slot, _total_measured(fleet, number)] = 1
                continue
            is_oldest = name != CATCH_FLEET and age == self.stock.fleets[name].columns[-1]
            by_age[slot, number] = ages >= age if is_oldest and fleet.plus_group else ages == age
        flat = by_age.reshape(len(self.labels), -1)
        return np.hstack([flat, totals]) if self.has_biomass_index else flat

    def cell(self, fleet: str, year: int, age: int) -> tuple[int, int] | None:
        """None for an observation that is not fitted."""
        if (fleet, age) not in self.labels or year not in self.stock.years:
            return None
        return self.stock.years.index(year), self.labels.index((fleet, age))

    @cached_property
    def weights(self) -> np.ndarray:
        """Years by slots, NaN where there is none."""
        weights = np.full(self.observations.value.shape, np.nan)
        if (table := self.stock.observation_weights) is not None:
            rows = table.assign(age=table["age"].fillna(NO_AGE))[["fleet", "year", "age", "weight"]]
            for fleet, year, age, weight in rows.itertuples(index=False):
                if cell := self.cell(fleet, int(year), int(age)):
                    weights[cell] = weight
        return weights

    @cached_property
    def extra_sd_key(self) -> np.ndarray:
        key = np.full(self.weights.shape, -1)
        for row in self.settings.extra_sd:
            if cell := self.cell(row.fleet, row.year, row.age):
                key[cell] = row.key
        return key

    @property
    def sd_data(self) -> dict[str, np.ndarray]:
        """A weight rules an observation's sd; failing that an extra sd; failing that the link."""
        weighted = np.isfinite(self.weights)
        fleets = self.settings.fleets
        is_variance = weighted & [fleets[name].weights_are_variances for name, _ in self.labels]
        log_weight = np.log(np.where(weighted, self.weights, 1.0))
        return {
            "has_own_sd": ~is_variance,
            "log_sd_offset": np.where(is_variance, log_weight, -log_weight) / 2,
            "is_linked": ~weighted & (self.extra_sd_key < 0) & (self.key("variance_link") >= 0),
        }

    def _position(self, fleet: str, age: int) -> int:
        return list(self.stock.fleets[fleet].columns).index(age)


def _total_measured(fleet: FleetSettings, number: int) -> int:
    return {"ssb": 0, "fishable-biomass": 1}.get(fleet.measures or "", 1 + number)
