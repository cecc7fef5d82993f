"""The columns of a year's observations: catch ages, survey ages, and realised fecundity."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from assess.models.observations import NO_BLOCK, NO_YEAR, Block, Observations
from assess.models.separable_vpa.settings import (
    PLUS_FLEET,
    REALISED_FLEET,
    SAMPLES_FLEET,
    SeparableVpaSettings,
)
from assess.models.separable_vpa.window import Window
from assess.stock import CATCH_FLEET, NO_AGE, Survey


@dataclass(frozen=True)
class Columns:
    """Data that the settings switch off keep their place, unseen: variants share programs."""

    window: Window
    settings: SeparableVpaSettings

    @cached_property
    def tables(self) -> dict[str, pd.DataFrame]:
        """Each fleet's values, for all the window's rows."""
        window, stock = self.window, self.window.stock
        catch = pd.DataFrame(window.catch, window.rows, stock.ages)
        tables = {CATCH_FLEET: catch.loc[:, : window.oldest]}
        if window.plus_group:
            tables[PLUS_FLEET] = catch.iloc[:, -1:]
        tables |= {survey.name: survey.values.reindex(window.rows) for survey in stock.surveys}
        if self.settings.egg_survey:
            tables[REALISED_FLEET] = self._realised("value").to_frame(NO_AGE)
        return tables

    @cached_property
    def labels(self) -> list[tuple[str, int]]:
        return [(fleet, int(age)) for fleet, table in self.tables.items() for age in table.columns]

    @property
    def indices(self) -> list[Survey]:
        """The surveys other than the eggs."""
        return [s for s in self.window.stock.surveys if s.name != self.settings.egg_survey]

    @cached_property
    def samples(self) -> pd.DataFrame:
        samples = self.window.stock.fecundity_samples
        return pd.DataFrame({"weight": [], "fecundity": []}) if samples is None else samples

    @cached_property
    def observations(self) -> Observations:
        tables, n_samples = self.tables, len(self.samples)
        fleets = (*tables, SAMPLES_FLEET) if self.settings.potential_fecundity else tuple(tables)
        values = np.hstack([table.to_numpy(float) for table in tables.values()])
        values = np.append(values, self.samples["fecundity"])

        def flat(by_cell: object, of_samples: int) -> np.ndarray:
            grid = np.broadcast_to(np.array(by_cell), (len(self.window.rows), len(self.labels)))
            return np.append(grid, np.full(n_samples, of_samples))

        fleet = flat([fleets.index(name) for name, _ in self.labels], len(tables))
        listed = self.listed(self.window)
        return Observations(
            tuple(map(self._block, fleets)),
            np.where(listed, fleet, NO_BLOCK),
            flat(self.window.year[:, :1], NO_YEAR),
            flat([age for _, age in self.labels], NO_AGE),
            np.log(np.where(listed & (values > 0), values, np.nan)),
        )

    def _block(self, name: str) -> Block:
        if name in (CATCH_FLEET, PLUS_FLEET):
            return Block(name, "catch", fleet=CATCH_FLEET)
        if name in (REALISED_FLEET, SAMPLES_FLEET):
            return Block(name, "auxiliary", label="Log fecundity")
        return Block(name, "index")

    def listed(self, window: Window) -> np.ndarray:
        """Which of the observations a model with this window fits."""
        parts = [window.fitted, *(self.settings.usable(s, window) for s in window.stock.surveys)]
        if self.settings.egg_survey:
            is_given = self.tables[REALISED_FLEET].notna().to_numpy()
            is_past = window.year[:, :1] <= window.years[-1]
            parts.append(is_given & is_past & bool(self.settings.realised_fecundity))
        samples = np.full(len(self.samples), bool(self.settings.potential_fecundity))
        return np.append(np.hstack(parts), samples)

    @property
    def given_sd(self) -> np.ndarray:
        """Years by columns: 1 where the sd is estimated."""
        sd = np.ones((len(self.window.rows), len(self.labels)))
        if self.settings.egg_survey:
            sd[:, -1] = self._realised("sd").fillna(1.0)
        return sd

    @property
    def picks(self) -> np.ndarray:
        """Columns by the amounts of `SeparableVpa.observe`, each the sum of those it measures."""
        ages, names = np.asarray(self.window.stock.ages), [survey.name for survey in self.indices]
        n, has_eggs = len(self.labels), bool(self.settings.egg_survey)
        by_age = np.zeros((n, 1 + len(names), len(ages)))
        totals = np.zeros((n, len(names) + 1 + 2 * has_eggs))
        for column, (fleet, age) in enumerate(self.labels):
            if fleet in (CATCH_FLEET, PLUS_FLEET):
                by_age[column, 0] = ages == age
            elif fleet not in names:
                totals[column, -1 if fleet == REALISED_FLEET else -2] = 1
            elif age == NO_AGE:
                is_ssb = self.settings.fleets[fleet].measures == "ssb"
                totals[column, len(names) if is_ssb else names.index(fleet)] = 1
            else:
                is_last = age == self.tables[fleet].columns[-1]
                is_plus = is_last and self.settings.fleets[fleet].plus_group
                by_age[column, 1 + names.index(fleet)] = ages >= age if is_plus else ages == age
        return np.hstack([by_age.reshape(n, -1), totals])

    def _realised(self, column: str) -> pd.Series:
        table = self.window.stock.realised_fecundity
        if table is None:
            return pd.Series(np.nan, self.window.rows)
        return table.set_index("year")[column].reindex(self.window.rows)
