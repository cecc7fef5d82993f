"""The separable VPA of a stock."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.errors import Assumption, InputError
from assess.exhibit import Exhibit
from assess.models.interface import ErrorGroup, Estimates, Model, Sample
from assess.models.observations import NO_BLOCK
from assess.models.separable_vpa import exhibits, parameters
from assess.models.separable_vpa.columns import Columns
from assess.models.separable_vpa.equations import SeparableVpa
from assess.models.separable_vpa.settings import FEMALE_FRACTION, SeparableVpaSettings
from assess.models.separable_vpa.window import SHORTEST_WINDOW, Window
from assess.population.age_structured import age_structured
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings
from assess.stock import Stock

_YEARS_AT_ONCE = 8
"""Years are padded to a multiple of this, so that next year's update seldom compiles."""
_SMALLEST_SD = 1e-3
_LARGEST_F = 3.0
_LARGEST_PLUS_SD = 1.0


@dataclass(frozen=True, eq=False, kw_only=True)
class SeparableVpaModel(Model):
    settings: SeparableVpaSettings
    columns: Columns
    window: Window

    @property
    def most_peels(self) -> int:
        if self.settings.retro_window == "moving":
            return len(self.years) - len(self.window.years) - 1
        return len(self.window.years) - SHORTEST_WINDOW

    def peel(self, n_years: int) -> Self:
        """Every observation dated after the new last year goes; the samples have no date."""
        if n_years > self.most_peels:
            raise InputError(
                f"At most {self.most_peels} years can be peeled: the separable window needs "
                f"{SHORTEST_WINDOW} years, and one year before it."
            )
        old = self.window.years
        first = old.start - (n_years if self.settings.retro_window == "moving" else 0)
        window = replace(self.window, years=range(first, old.stop - n_years))
        window.check()

        # Catches that enter the window become observations. The others stay as this model has
        # them, which may be simulated or left out.
        own, fresh = self.observations, Columns(window, self.settings).observations
        is_new = ~self.columns.listed(self.window)
        block = np.where(fresh.listed, np.where(is_new, fresh.block, own.block), NO_BLOCK)
        value = np.where(fresh.listed, np.where(is_new, fresh.value, own.value), np.nan)

        known = {parameter.name: parameter for parameter in self.parameters}
        by_year = [known.get(p.name, p) for p in map(parameters.year_f, window.years)]
        declared = (*by_year, *self.parameters[len(by_year) :])
        return replace(
            self,
            window=window,
            years=range(self.years.start, window.years.stop),
            parameters=declared,
            keys=parameters.keys(self.columns, window, declared),
            observations=replace(own, block=block, value=value),
            data={**self.data, **_masks(window)},
        )

    def between(self, first: int, last: int) -> Self:
        if first != self.years[0]:
            raise InputError("The separable VPA can start later only through data.first_year.")
        return self.peel(self.years[-1] - last)

    def restarts(self) -> Iterator[Self]:
        """The level of F is what the data say least about."""
        levels = [p for p in self.parameters if p.name.startswith(("f_year", "f_cohort"))]
        for factor in (0.25, 3.0):
            yield self.starting_at({p.name: p.start + np.log(factor) for p in levels})

    def error_groups(self) -> list[ErrorGroup]:
        """The window's catches also give the size of each of its year classes."""
        if self.settings.intervals != "corrected":
            return []
        by_cell = np.broadcast_to(self.keys["log_sd"].index, self.data["given_sd"].shape)
        by_sample = np.full(len(self.columns.samples), self.keys["log_sd_samples"].index)
        sds = np.append(by_cell, by_sample)[self.observations.seen]
        solved = {"sigma_sep": len(self._fitted_cohorts)}
        return [
            ErrorGroup(sd, n, solved.get(self.parameters[sd].name, 0))
            for sd, n in zip(*np.unique(sds[sds >= 0], return_counts=True), strict=True)
        ]

    @property
    def _fitted_cohorts(self) -> np.ndarray:
        """The year classes that have a fitted catch in the window."""
        window, grid = self.window, self.data["given_sd"]
        seen = self.observations.seen[: grid.size].reshape(grid.shape)[:, : len(self.stock.ages)]
        return np.unique(window.cohort[window.block & seen])

    def faults(self, estimates: Estimates) -> list[str]:
        found = _by_name(estimates)
        faults = [
            f"{p.name} has gone to zero: the model can fit those observations exactly, so the "
            "likelihood has no maximum. Give it more of them (for sigma_sep, more separable years "
            f"or ages), or hold it with parameters.{p.name}.start and .fixed."
            for p in self.parameters
            if p.role == "sd" and not p.fixed and found[p.name] < _SMALLEST_SD
        ]
        if (lost := np.setdiff1d(self.window.cohort[self.window.block], self._fitted_cohorts)).size:
            faults.append(
                f"The {lost[0]} year class has no fitted catch in the separable window, so "
                "nothing gives its numbers. Keep at least one of its catches."
            )
        if self.settings.potential_fecundity:
            rows = slice(len(self.years))
            fecundity = found["a_fec"] + found["b_fec"] * self.data["stock_weight"][rows]
            if (fecundity * self.data["maturity"][rows] < 0).any():
                faults.append(
                    "The line fitted to the fecundity samples is negative at some weights of "
                    "mature fish. Check that samples and stock weights have the same unit."
                )
        return faults

    def warnings(self, estimates: Estimates) -> list[str]:
        window, warnings = self.window, []
        left_out = {
            "SSB": self.data["maturity"] * self.data["stock_weight"] > 0,
            "Mean F": np.asarray(self.constants["fbar_share"])[0] * self.data["exact_catch"] > 0,
        }
        for name, counts in left_out.items():
            if (cells := window.unestimated & counts).any():
                warnings.append(
                    f"{name} is too low from {window.year[cells].min()}: it lacks the year classes "
                    f"that are younger than {window.first_age} in {self.years[-1]}. Lower "
                    "separable_vpa.first_separable_age if the catches allow."
                )
        if (sigma := _by_name(estimates).get("sigma_plus", 0.0)) > _LARGEST_PLUS_SD:
            warnings.append(
                f"The modelled plus group does not follow its catches (sigma_plus is {sigma:.2g}), "
                "so its biomass is doubtful. It starts from the first year's catch and has the F "
                f"of age {window.oldest}. Try a later data.first_year, or other scaling_ages."
            )
        f = estimates.at_age[estimates.at_age["quantity"] == "f"]
        if f["estimate"].max() > _LARGEST_F:
            year, age, _, value = f.loc[f["estimate"].idxmax()]
            warnings.append(
                f"F reaches {value:.2g} at age {age} in {year}, where Pope's approximation is "
                "poor. Check that catch and those of its year class."
            )
        if self.settings.potential_fecundity:
            sampled = self.columns.samples["weight"]
            weights = self.data["stock_weight"][self.data["maturity"] > 0]
            if not sampled.min() <= np.median(weights) <= sampled.max():
                warnings.append(
                    f"The fecundity samples weigh {sampled.min():.3g} to {sampled.max():.3g}, but "
                    f"mature fish about {np.median(weights):.3g}. Check that the units agree."
                )
        return warnings

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        if self.stock.catch_weight is None:
            raise InputError("Advice needs the mean weights in the catch. Give data.catch_weight.")
        assert self.settings.fbar_ages
        return age_structured(
            self.stock,
            self.years,
            sample.at_age["n"],
            np.where(self.window.unestimated[: len(self.years)], 0.0, sample.at_age["f"]),
            fbar_ages=self.settings.fbar_ages,
            plus_group=self.window.plus_group,
            settings=settings,
            assumptions=assumptions,
        )

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        return list(exhibits.of_fit(self.columns, self.window, estimates))

    def peel_exhibits(self, peels: Mapping[int, Estimates]) -> list[Exhibit]:
        return [exhibits.selectivity_by_peel(self.window, peels)]


def build(stock: Stock, settings: SeparableVpaSettings) -> SeparableVpaModel:
    assert settings.fbar_ages
    years, ages = stock.catch_years, np.asarray(stock.ages)
    n_rows = len(years) + bool(settings.eggs_after_catches)
    rows = range(years[0], years[0] + n_rows + -n_rows % _YEARS_AT_ONCE)
    window = settings.window(stock, rows)
    columns = Columns(window, settings)

    def table(name: str, otherwise: float = 0.0) -> np.ndarray:
        given = otherwise if getattr(stock, name) is None else stock.by_year(name, rows)
        return np.broadcast_to(given, window.year.shape)

    data = {
        "m": table("natural_mortality"),
        "stock_weight": table("stock_weight"),
        "maturity": table("maturity"),
        "catch_weight": table("catch_weight"),
        "f_before": table("f_before_spawning"),
        "m_before": table("m_before_spawning"),
        "female_fraction": table("female_fraction", FEMALE_FRACTION),
        "exact_catch": np.nan_to_num(window.catch),
        "given_sd": columns.given_sd,
        **_masks(window),
    }
    mean_fs = {"fbar": settings.fbar_ages}
    mean_fs |= {f"f_{first}_{last}": (first, last) for first, last in settings.other_fbar_ages}
    in_mean = np.array([(ages >= first) & (ages <= last) for first, last in mean_fs.values()])
    constants = {
        "fbar_share": in_mean / in_mean.sum(1, keepdims=True),
        "timing": np.array([survey.timing for survey in columns.indices]),
        "picks": columns.picks,
        "sample_weight": columns.samples["weight"].to_numpy(float),
        "fecundity_units": parameters.fecundity_units(columns),
        "egg_unit": settings.egg_unit or 1.0,
    }
    declared = parameters.declare(columns, data)
    return SeparableVpaModel(
        stock=stock,
        settings=settings,
        columns=columns,
        window=window,
        equations=SeparableVpa(
            plus_group=window.plus_group,
            has_eggs=bool(settings.egg_survey),
            eggs_after_catches=bool(settings.eggs_after_catches),
            mean_fs=tuple(mean_fs),
        ),
        years=years,
        parameters=declared,
        keys=parameters.keys(columns, window, declared),
        observations=columns.observations,
        data=data,
        constants=constants,
    )


def _masks(window: Window) -> dict[str, np.ndarray]:
    return {
        "in_block": window.block,
        "is_backward": window.backward,
        "is_fitted": window.fitted,
        "is_counted": ~window.unestimated,
        "is_scaled": window.is_scaled,
        "scaling_share": window.scaling / window.scaling.sum(1, keepdims=True).clip(1),
        "is_after_catches": window.year[:, 0] == window.years[-1] + 1,
    }


def _by_name(estimates: Estimates) -> dict[str, float]:
    return dict(zip(estimates.parameters["name"], estimates.parameters["estimate"], strict=True))
