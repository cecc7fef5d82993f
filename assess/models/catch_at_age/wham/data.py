"""What the model observes, and the selectivity curves that each series has in each year."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.models.catch_at_age.fleet_settings import Form, SelectivityCurve, by_year
from assess.models.catch_at_age.series import (
    covered,
    label_of_ages,
    observed_series,
    on_years,
    sample_sizes,
    sigmas,
)
from assess.models.catch_at_age.settings import CatchAtAgeSettings
from assess.models.catch_at_age.wham.dynamics import Likelihoods
from assess.models.catch_at_age.wham_settings import Likelihood
from assess.models.observations import Block, Observations
from assess.stock import NO_AGE, SampledTotal, Stock

COVARIATE = "covariate"
_TOTAL_STAGE, _COMPOSITION_STAGE = 1, 2
"""WHAM's order of one-step-ahead residuals, after any covariate."""


class Selectivity(NamedTuple):
    form: Form
    start: np.ndarray
    is_free: np.ndarray


@dataclass(frozen=True, eq=False)
class WhamData:
    stock: Stock
    settings: CatchAtAgeSettings

    @property
    def years(self) -> range:
        return self.stock.catch_years

    @cached_property
    def indices(self) -> list[SampledTotal]:
        return [one for one in observed_series(self.stock) if one.kind == "index"]

    @cached_property
    def fisheries(self) -> list[SampledTotal]:
        series = observed_series(self.stock)
        discards = {one.name: one for one in series if one.kind == "discards"}
        landings = (one for one in series if one.kind == "landings")
        return [_with_discards(one, discards.get(one.name)) for one in landings]

    @property
    def series(self) -> list[SampledTotal]:
        return self.indices + self.fisheries

    @cached_property
    def totals(self) -> np.ndarray:
        """Years by series. NaN is unknown."""
        return np.column_stack([one.total.reindex(self.years) for one in self.series])

    @cached_property
    def curve_names(self) -> np.ndarray:
        """Years by series: a block's number, or the name of an index with its own curve."""

        def used(name: str) -> list[str]:
            fleet = self.settings.fleets[name]
            if fleet.follows:
                return used(fleet.follows)
            if fleet.blocks:
                return list(map(str, by_year(fleet.blocks, self.years)))
            return [name] * len(self.years)

        return np.column_stack([used(one.name) for one in self.series])

    @cached_property
    def curves(self) -> dict[str, Selectivity]:
        given = {str(number): curve for number, curve in self.settings.blocks.items()}
        given |= {k: v.selectivity for k, v in self.settings.fleets.items() if v.selectivity}
        return {name: self._held(name, c) for name, c in given.items() if name in self.curve_names}

    @cached_property
    def shares(self) -> np.ndarray:
        """Years by series by ages. NaN for an age that is never selected, or a year without two."""
        amounts = self._sampled.copy()
        for name, curve in self.curves.items():
            if curve.form == "at-age":
                is_out = ~curve.is_free & (curve.start == 0)
                amounts[(self.curve_names == name)[..., None] & is_out] = np.nan
        is_used = (amounts > 0).sum(-1, keepdims=True) > 1
        return amounts / np.where(is_used, np.nansum(amounts, -1, keepdims=True), np.nan)

    @cached_property
    def likelihoods(self) -> dict[int, Likelihood]:
        """By the position of each series that has compositions."""
        wham = self.settings.wham
        return {
            i: wham.compositions_of.get(one.name, wham.compositions)
            for i, one in enumerate(self.series)
            if np.isfinite(self.shares[:, i]).any()
        }

    @property
    def grouped_likelihoods(self) -> tuple[Likelihoods, ...]:
        groups = groupby(self.likelihoods, self.likelihoods.__getitem__)
        return tuple(Likelihoods(form, tuple(series)) for form, series in groups)

    @cached_property
    def covariate(self) -> pd.DataFrame:
        """Its value and standard error in the years whose states the model's rows hold."""
        assert self.settings.wham.covariate
        early = max(self.settings.wham.covariate.lag - 1, 0)
        table = self.stock.table("covariate").set_index("year")
        table = table.reindex(np.subtract(self.years, early))
        if table["value"].count() < 3:
            span = f"{table.index[0]}-{table.index[-1]}"
            raise SettingError("data.covariate", f"give at least 3 values within {span}.")
        return table

    def observations(self) -> Observations:
        tables, blocks, years = {}, [], self.years
        if self.settings.wham.covariate:
            tables[COVARIATE] = pd.DataFrame({NO_AGE: self.covariate["value"].to_numpy()}, years)
            blocks.append(Block(COVARIATE, "auxiliary", scale="natural", label="Covariate"))
        for one, total in zip(self.series, self.totals.T, strict=True):
            tables[one.name] = np.log(pd.DataFrame({NO_AGE: total}, years).where(lambda t: t > 0))
            is_index = one.kind == "index"
            blocks.append(Block(one.name, "index" if is_index else "catch", stage=_TOTAL_STAGE))
        shown = Block("", "composition", scale="natural", label="Share", stage=_COMPOSITION_STAGE)
        for i, form in self.likelihoods.items():
            one, shares = self.series[i], pd.DataFrame(self.shares[:, i], years, self.stock.ages)
            tables[label_of_ages(one)] = shares if "multinomial" in form else shares[shares > 0]
            blocks.append(replace(shown, name=label_of_ages(one), fleet=one.name))
        return Observations.from_tables(tables, years, blocks=blocks)

    def arrays(self) -> dict[str, np.ndarray]:
        """The equations' data, years first."""
        stock, years, weighting = self.stock, self.years, self.settings.weighting
        biology = ("stock_weight", "january_weight", "maturity")
        biology += ("f_before_spawning", "m_before_spawning")  # type: ignore[assignment]
        arrays = {name: stock.by_year(name, years) for name in biology}

        def weights(one: SampledTotal, unit: str) -> np.ndarray:
            weight = stock.on_years(one.weight, years)
            return covered(one) * (weight if unit == "biomass" else np.ones_like(weight))

        if self.settings.wham.covariate:
            arrays["covariate_sd"] = self.covariate[["se"]].fillna(1.0).to_numpy()
        return arrays | {
            "total_weight": np.stack([weights(one, one.unit) for one in self.series], 1),
            "composition_weight": np.stack(
                [weights(one, one.composition_unit) for one in self.series], 1
            ),
            "total_sd": np.stack([sigmas(one, weighting(one), years) for one in self.series], 1),
            "sample_size": np.where(self.sample_sizes > 0, self.sample_sizes, 1.0),
        }

    @cached_property
    def sample_sizes(self) -> np.ndarray:
        weighting = self.settings.weighting
        return np.stack([sample_sizes(one, weighting(one), self.years) for one in self.series], 1)

    @cached_property
    def _sampled(self) -> np.ndarray:
        """The compositions as given, within their ages and in the years that count."""
        amounts = np.stack([on_years(one.composition, self.years) for one in self.series], 1)
        counts = (self.sample_sizes > 0) & (self.totals != 0) & ((amounts > 0).sum(-1) > 1)
        return np.where(counts[..., None] & [covered(one) for one in self.series], amounts, np.nan)

    def _held(self, name: str, curve: SelectivityCurve) -> Selectivity:
        """A curve without compositions is held, and an age that they never show is held at 0."""
        start, is_free = np.array(curve.start, float), np.array(curve.phase) > 0
        is_seen = (self._sampled[self.curve_names == name] > 0).any(0)
        if not is_seen.any():
            return Selectivity(curve.form, start, is_free & False)
        if curve.form == "at-age":
            return Selectivity(curve.form, start * is_seen, is_free & is_seen)
        return Selectivity(curve.form, start, is_free)


def _with_discards(landings: SampledTotal, discards: SampledTotal | None) -> SampledTotal:
    """As one catch. In a year in which either has no ages, the other's stand for both."""
    if discards is None or not (discards.total > 0).any():
        return landings

    def numbers(one: SampledTotal) -> pd.DataFrame:
        shares = one.composition * covered(one)
        mass = (shares * one.weight).sum(axis=1)
        return shares.mul(one.total / mass.where(mass > 0), axis=0).fillna(0.0)

    landed, discarded = numbers(landings), numbers(discards)
    mass, both = landed * landings.weight + discarded * discards.weight, landed + discarded
    return replace(
        landings,
        total=landings.total + discards.total.fillna(0.0),
        composition=both,
        weight=(mass / both).where(both > 0, landings.weight),
    )
