"""Settings of the separable VPA."""

import re
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.models.separable_vpa.window import SHORTEST_WINDOW, Window
from assess.settings.section import FamilySettings, SettingsTable, check_age_range
from assess.stock import Stock, Survey, located

FEMALE_FRACTION = 0.5
PLUS_FLEET, SAMPLES_FLEET, REALISED_FLEET = (
    "plus group",
    "potential fecundity",
    "realised fecundity",
)

_USUAL_WINDOW = 6
_OF_THE_EGGS = ("egg_unit", "potential_fecundity", "realised_fecundity", "eggs_after_catches")


class VpaIndexSettings(SettingsTable):
    """One survey, other than the egg survey."""

    plus_group: bool | None = None
    measures: Literal["ssb", "total-biomass"] | None = None


class SeparableVpaSettings(FamilySettings):
    separable_years: int | None = Field(None, description="Length of the separable window.")
    first_separable_age: int | None = Field(None, description="Younger ages come from the VPA.")
    reference_age: int | None = Field(None, description="The age whose selectivity is 1.")
    scaling_ages: list[int] | None = Field(
        None, description="Before the window, F at the last true age follows their mean F."
    )
    plus_group: bool | None = None
    fbar_ages: tuple[int, int] | None = None
    other_fbar_ages: list[tuple[int, int]] = Field(
        default_factory=list, description="More ranges of mean F to report, as f_FIRST_LAST."
    )
    special_cohorts: list[int] = Field(
        default_factory=list, description="Year classes kept out of the scaling ages' mean F."
    )
    estimate_cohort_f: bool = Field(
        True, description="Whether those have their own F at the last true age."
    )
    multiplier_cohorts: list[int] = Field(
        default_factory=list, description="Year classes with an F multiplier inside the window."
    )
    retro_window: Literal["moving", "fixed-start"] = Field(
        "moving", description="Whether a peel keeps the window's length or its first year."
    )
    egg_survey: str | None = Field(None, description="The index that is annual egg production.")
    egg_unit: Annotated[float, Field(gt=0)] | None = Field(
        None, description="Biomass times fecundity, in their units, that makes one unit of eggs."
    )
    potential_fecundity: bool | None = Field(None, description="Fit the fecundity samples.")
    realised_fecundity: bool | None = Field(None, description="Fit the realised fecundity.")
    eggs_after_catches: bool | None = Field(
        None, description="Fit an egg survey in the year after the last catches."
    )
    intervals: Literal["corrected", "maximum-likelihood"] = Field(
        "corrected", description="Whether intervals and draws allow for the degrees of freedom."
    )
    fleets: dict[str, VpaIndexSettings] = Field(default_factory=dict)

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        _refuse_unsupported(stock, assumptions)
        settings = self._with_window(stock, assumptions)
        settings = settings._with_eggs(stock, assumptions)._with_indices(stock, assumptions)
        window = settings.window(stock, stock.catch_years)
        window.check()
        settings._check_cohorts(window, assumptions)
        settings._check_observations(window, assumptions)
        return settings

    def window(self, stock: Stock, rows: range) -> Window:
        """Of resolved settings."""
        assert self.separable_years and self.scaling_ages and self.first_separable_age is not None
        return Window(
            stock,
            rows,
            stock.catch_years[-self.separable_years :],
            self.first_separable_age,
            bool(self.plus_group),
            tuple(self.scaling_ages),
            tuple(self.special_cohorts),
            self.estimate_cohort_f,
        )

    def usable(self, survey: Survey, window: Window) -> np.ndarray:
        """Which of a survey's values are fitted, as the window's rows by the survey's ages."""
        ahead = bool(self.eggs_after_catches) and survey.name == self.egg_survey
        values = survey.values.reindex(window.rows)
        usable = values.notna().to_numpy() & (window.year[:, :1] <= window.years[-1] + ahead)
        if survey.has_ages:
            usable &= ~window.unestimated[:, values.columns - window.stock.ages[0]]
        # With one value for each catchability it would fit exactly, and say nothing.
        return usable & (usable.sum() > usable.any(axis=0).sum())

    def _with_window(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        filling = _Filling(self, assumptions)
        years, ages = stock.catch_years, stock.ages
        plus_group = filling.get("plus_group", True, f"Age {ages[-1]} is a plus group")
        true_ages = ages[: len(ages) - plus_group]
        if len(true_ages) < 3 or len(years) <= SHORTEST_WINDOW:
            raise SettingError(
                "model", "the separable VPA needs catches of 4 years and 3 true ages, or more."
            )
        usual = min(_USUAL_WINDOW, len(years) - 1)
        length = filling.get("separable_years", usual, f"The last {usual} years are separable")
        if not SHORTEST_WINDOW <= length < len(years):
            raise _error(
                "separable_years",
                f"a window of {length} years would start in {years[-1] - length + 1}, and the "
                f"catches cover {years[0]}-{years[-1]}. It needs {SHORTEST_WINDOW} years or more, "
                f"and one year before it: choose from {SHORTEST_WINDOW} to {len(years) - 1}.",
            )
        recent = stock.table("catch_at_age").reindex(index=years[-length:], columns=true_ages)
        first = int((recent > 0).all().idxmax())
        text = f"The separable ages start at {first}, the youngest caught in every separable year"
        first = filling.get("first_separable_age", first, text)
        _check_ages("first_separable_age", [first], true_ages[:-1])
        separable = range(first, true_ages[-1] + 1)
        past_peak = min(int(recent[list(separable)].sum().idxmax()) + 1, separable[-2])
        reference = filling.get("reference_age", past_peak, f"Selectivity is 1 at age {past_peak}")
        _check_ages("reference_age", [reference], separable)
        below = list(true_ages[-4:-1])
        text = (
            f"Before the window, F at age {true_ages[-1]} is a multiple of the mean F at ages "
            f"{below[0]}-{below[-1]}"
        )
        _check_ages("scaling_ages", filling.get("scaling_ages", below, text), true_ages[:-1])
        text = f"Mean F covers the separable ages, {first}-{separable[-1]}"
        fbar_ages = filling.get("fbar_ages", (first, separable[-1]), text)
        check_age_range("separable_vpa.fbar_ages", fbar_ages, ages)
        for other in self.other_fbar_ages:
            check_age_range("separable_vpa.other_fbar_ages", other, ages)
        if "retro_window" not in self.model_fields_set:
            filling.fill("retro_window", self.retro_window, "The window moves back with each peel")
        return filling.done()

    def _with_eggs(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        filling = _Filling(self, assumptions)
        records = {
            "potential_fecundity": ("fecundity_samples", "The fecundity samples are fitted"),
            "realised_fecundity": ("realised_fecundity", "The realised fecundity is fitted"),
        }
        has = {key: getattr(stock, table) is not None for key, (table, _) in records.items()}
        ageless = [survey.name for survey in stock.surveys if not survey.has_ages]
        choices = f"The indices without ages are: {', '.join(ageless) or 'none'}."
        if self.egg_survey is None and not any(has.values()):
            for key in (key for key in _OF_THE_EGGS if getattr(self, key) is not None):
                raise _error(key, "it needs an egg survey. Set egg_survey, or remove this key.")
            return self
        if self.egg_survey is None and len(ageless) != 1:
            raise _error(
                "egg_survey",
                f"the fecundity data need an egg survey. Name it, or leave them out. {choices}",
            )
        if self.egg_survey is not None and self.egg_survey not in ageless:
            raise _error("egg_survey", f"name an index without ages. {choices}")
        text = f"The index {ageless[0]} is annual egg production, at spawning whatever its timing"
        filling.get("egg_survey", ageless[0], text)
        used = {}
        for key, (table, text) in records.items():
            if getattr(self, key) and not has[key]:
                raise _error(key, f"there are no such data. Give data.{table}, or set it to false.")
            used[key] = filling.get(key, True, text) if has[key] else False
        if used["realised_fecundity"] and self.egg_unit is None:
            raise _error(
                "egg_unit",
                "realised fecundity sets the stock's size, so the units must be stated. With "
                "biomass in tonnes, fecundity in 1e6 eggs per kg and eggs in 1e12, it is 1000.",
            )
        filling.get("egg_unit", 1.0, "The eggs' unit is that of biomass times fecundity")
        if stock.female_fraction is None:
            text = f"A share of {FEMALE_FRACTION} of the spawning biomass is female."
            assumptions.append(Assumption(text, "data.female_fraction"))
        return filling.done().model_copy(update=used)

    def _with_indices(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        surveys = {s.name: s for s in stock.surveys if s.name != self.egg_survey}
        for name in self.fleets.keys() - surveys.keys():
            raise _error(
                f"fleets.{name}",
                f"this table is for the indices other than eggs: {', '.join(surveys) or 'none'}.",
            )
        fleets, taken = {}, {"sep", "plus", "egg", "fec", "pfec"}
        for name, survey in surveys.items():
            index = self.fleets.get(name, VpaIndexSettings())
            filling, key = _Filling(index, assumptions, f"fleets.{name}."), f"fleets.{name}"
            if not survey.has_ages:
                filling.get("measures", "ssb", f"{name} measures SSB")
            elif survey.values.columns[-1] < stock.ages[-1]:
                filling.fill("plus_group", bool(index.plus_group), "")
            elif filling.get("plus_group", self.plus_group, "") != self.plus_group:
                raise _error(
                    f"{key}.plus_group",
                    f"{name} reaches the oldest age, so it has a plus group exactly when the "
                    "catch has one. Remove this key.",
                )
            if getattr(index, unusable := "measures" if survey.has_ages else "plus_group"):
                raise _error(f"{key}.{unusable}", "this kind of index cannot use it. Remove it.")
            if label_of(name) in taken:
                raise SettingError("data.surveys", f"the name {name} is taken. Rename that survey.")
            taken.add(label_of(name))
            fleets[name] = filling.done()
        for name in stock.fleets.keys() & {PLUS_FLEET, SAMPLES_FLEET, REALISED_FLEET}:
            raise SettingError("data.surveys", f"the name {name} is taken. Rename that survey.")
        if exact := [
            name
            for name, survey in surveys.items()
            if survey.has_ages and name not in self.fleets and not fleets[name].plus_group
        ]:
            text = f"The oldest age is no plus group: {', '.join(exact)}."
            assumptions.append(Assumption(text, "separable_vpa.fleets.NAME.plus_group"))
        return self.model_copy(update={"fleets": fleets})

    def _check_cohorts(self, window: Window, assumptions: list[Assumption]) -> None:
        for key, cells in [
            ("special_cohorts", window.backward | window.block),
            ("multiplier_cohorts", window.block),
        ]:
            named, present = getattr(self, key), window.cohort[cells]
            if len(set(named)) < len(named) or not np.isin(named, present).all():
                raise _error(
                    key,
                    f"give each year class once, by its year at age 0, from {present.min()} to "
                    f"{present.max()}.",
                )
        if not self.estimate_cohort_f and not self.special_cohorts:
            raise _error("estimate_cohort_f", "there are no special_cohorts. Remove this key.")
        for cohort in self.special_cohorts:
            if self.estimate_cohort_f and cohort not in window.own_f:
                text = (
                    f"The {cohort} year class has no F of its own, since it does not reach age "
                    f"{window.oldest} before the separable window."
                )
                assumptions.append(Assumption(text, "separable_vpa.multiplier_cohorts"))

    def _check_observations(self, window: Window, assumptions: list[Assumption]) -> None:
        stock, last = window.stock, window.years[-1]
        if (gaps := window.fitted & ~(window.catch > 0)).any():
            where = located(pd.DataFrame(gaps, window.rows, stock.ages))
            text = f"Zero or missing catches are not fitted: {where}."
            assumptions.append(Assumption(text))
        if window.unestimated.any():
            text = (
                f"Year classes younger than {window.first_age} in {last} are not estimated: they "
                "count as no fish and no F in biomass, mean F and future selectivity."
            )
            assumptions.append(Assumption(text, "separable_vpa.first_separable_age"))
        ahead = self.window(stock, range(window.rows[0], last + 2))
        for survey in stock.surveys:
            fitted, given = self.usable(survey, ahead).sum(), survey.values.count().sum()
            if not fitted:
                raise SettingError(
                    "data.surveys",
                    f"{survey.name} has too few values up to {last}, at ages that the model "
                    "estimates, to give both its catchability and its error. Leave it out.",
                )
            if fitted < given:
                text = (
                    f"{given - fitted} of the values of {survey.name} are left out: they come "
                    f"after the catches of {last}, or from year classes that are not estimated."
                )
                is_eggs = survey.name == self.egg_survey
                key = "separable_vpa.eggs_after_catches" if is_eggs else None
                assumptions.append(Assumption(text, key))
        young = stock.by_year("maturity", window.years)[-1, window.age[0] <= window.first_age]
        if self.eggs_after_catches and young.any():
            raise _error(
                "eggs_after_catches",
                f"fish up to age {window.first_age} in {last + 1} are not estimated, yet some are "
                "mature. Lower first_separable_age, or set this to false.",
            )
        if self.realised_fecundity:
            years = stock.table("realised_fecundity")["year"]
            for year in years[~years.isin(window.rows)]:
                raise SettingError(
                    "data.realised_fecundity", f"{year} is not a year of the catches. Remove it."
                )
        if self.potential_fecundity:
            weights = stock.table("fecundity_samples")["weight"]
            if len(weights) < 3 or weights.nunique() < 2:
                raise _error(
                    "potential_fecundity",
                    "a line and its error need 3 samples or more, of different weights. Add "
                    "some, or set this to false.",
                )


def label_of(survey: str) -> str:
    """A survey's name as a part of its parameters' names."""
    return re.sub(r"\W+", "_", survey).strip("_")


class _Filling:
    """Fills a table's unset keys, and tells the user of each that has a text."""

    def __init__(
        self, table: SettingsTable, assumptions: list[Assumption], prefix: str = ""
    ) -> None:
        self._table, self._assumptions, self._prefix = table, assumptions, prefix
        self._filled: dict[str, Any] = {}

    def get(self, key: str, default: Any, text: str) -> Any:
        given = getattr(self._table, key)
        return self.fill(key, default, text) if given is None else given

    def fill(self, key: str, value: Any, text: str) -> Any:
        if text:
            self._assumptions.append(Assumption(f"{text}.", f"separable_vpa.{self._prefix}{key}"))
        self._filled[key] = value
        return value

    def done(self) -> Any:
        return self._table.model_copy(update=self._filled)


def _error(key: str, problem: str) -> SettingError:
    return SettingError(f"separable_vpa.{key}", problem)


def _check_ages(key: str, chosen: list[int], allowed: range) -> None:
    if not chosen or len(set(chosen)) < len(chosen) or not set(chosen) <= set(allowed):
        what = "different ages" if key.endswith("ages") else "an age"
        raise _error(key, f"choose {what} from {allowed[0]} to {allowed[-1]}.")


def _refuse_unsupported(stock: Stock, assumptions: list[Assumption]) -> None:
    if stock.observation_weights is not None:
        raise SettingError(
            "data.observation_weights",
            "the separable VPA does not weight single observations. Set this to false.",
        )
    caught = stock.table("catch_at_age").columns
    if caught[-1] < stock.ages[-1]:
        raise SettingError(
            "data.surveys",
            f"a survey reaches age {stock.ages[-1]}, but the VPA starts from the catches, which "
            f"end at age {caught[-1]}. Sum or remove the survey's older ages.",
        )
    if caught[0] > stock.ages[0]:
        assumptions.append(Assumption(f"No fish younger than {caught[0]} are caught."))
    if given := [survey.name for survey in stock.surveys if survey.se is not None]:
        text = f"Each index has one estimated error. Those given for {', '.join(given)} are unused."
        assumptions.append(Assumption(text))
