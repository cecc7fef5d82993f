"""Settings of the censored catch-at-age model."""

from typing import Annotated, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.settings.section import FamilySettings, SettingsTable, check_age_range
from assess.stock import NO_AGE, Stock, Survey, located

COMPOSITION_FLEET = "composition"
"""The name of the catch's age composition in results."""

Share = Annotated[float, Field(ge=0, le=1)]

_TABLE = "censored_catch"
_SAME_BOUND = 1e-6  # bounds this near, as a ratio, differ only by rounding


class CensoredIndexSettings(SettingsTable):
    """One survey's observation model."""

    measures: Literal["eggs", "ssb", "total-biomass", "numbers"] | None = Field(
        default=None, description="What it is proportional to; an index with ages measures numbers."
    )
    plus_group: bool | None = Field(
        default=None, description="Whether its oldest age includes older fish."
    )
    catchability_breaks: list[int] = Field(
        default_factory=list, description="Years in which a new catchability starts."
    )


class CensoredCatchSettings(FamilySettings):
    lower_multiplier: float = Field(
        1.0, gt=0, description="The lower bound as a multiple of data.catch_lower."
    )
    upper_multiplier: float | None = Field(
        None, gt=0, description="The upper bound as such a multiple, in place of data.catch_upper."
    )
    shared_range: tuple[Share, Share] | None = Field(
        None,
        description="The least and the greatest share of data.shared_landings from this stock.",
    )
    catch_sd: float = Field(
        0.01, ge=0.001, le=1, description="The sd of log catch, which softens the bounds."
    )
    zero_catch: float | None = Field(
        None, gt=0, description="What stands in for a zero in the catch at age, in its units."
    )
    composition_variance: list[Annotated[int, Field(ge=0)]] | None = Field(
        None, description="A number for each age but the oldest; equal numbers share a variance."
    )
    fully_selected_age: int | None = Field(None, description="Selectivity is 1 from this age on.")
    selectivity_breaks: list[int] = Field(
        default_factory=list, description="Years in which a new selectivity starts."
    )
    fbar_ages: tuple[int, int] | None = Field(None, description="First and last age of mean F.")
    plus_group: bool = Field(True, description="Whether the oldest age includes all older fish.")
    recruitment: Literal["beverton-holt", "ricker", "constant", "random-walk"] = Field(
        "beverton-holt", description="What median recruitment follows."
    )
    survival: Literal["total-mortality", "natural-mortality"] = Field(
        "total-mortality", description="What acts before the surveys and spawning: Z, or M alone."
    )
    restarts: int = Field(
        3, ge=0, le=100, description="Starts drawn about the optimum, in search of a better one."
    )
    fleets: dict[str, CensoredIndexSettings] = Field(default_factory=dict)
    """By survey name."""

    @property
    def f_acts_before(self) -> bool:
        return self.survival == "total-mortality"

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        _check_extent(stock)
        catch, ages = stock.table("catch_at_age"), stock.ages
        full = self.fully_selected_age
        if full is None:
            peak = int(catch.div(catch.sum(axis=1), axis=0).mean().idxmax())
            full = min(peak + 2, ages[-2])
        zero = float(catch.where(catch > 0).min(axis=None)) / 2
        groups = [0, 1, *[2] * (len(ages) - 4), 1] if len(ages) > 4 else [0, 1, 1][: len(ages) - 1]
        defaults: dict[str, tuple[object, str]] = {
            "catch_sd": (self.catch_sd, "The catch may pass its bounds with an sd of 1 %"),
            "fully_selected_age": (full, f"Selectivity is 1 from age {full} on, a rough guess"),
            "fbar_ages": ((full, ages[-1]), f"Mean F covers ages {full}-{ages[-1]}"),
            "composition_variance": (groups, f"The composition's variances by age are {groups}"),
            "plus_group": (True, "The oldest age is a plus group"),
            "recruitment": (self.recruitment, "Recruitment follows a Beverton-Holt curve"),
            "survival": (self.survival, "F as well as M acts before the surveys and spawning"),
        }
        if (zeros := catch[catch.sum(axis=1) > 0] == 0).any(axis=None):
            text = f"Zeros in the catch count as {zero:g}, half the least catch: {located(zeros)}"
            defaults["zero_catch"] = zero, text
        filled: dict[str, object] = {"fleets": self._resolved_indices(stock, assumptions)}
        for name, (value, text) in defaults.items():
            if name not in self.model_fields_set or getattr(self, name) is None:
                filled[name] = value
                assumptions.append(Assumption(f"{text}.", f"{_TABLE}.{name}"))
        settings = self.model_copy(update=filled)
        settings._check_ages(stock)
        settings._check_years(stock, assumptions)
        return settings

    def bounds(self, stock: Stock) -> pd.DataFrame:
        """The `lower` and `upper` bound of each year's catch, NaN where there is none."""
        given = {name: _by_year(stock, f"catch_{name}") for name in ("lower", "upper")}
        for name, values in given.items():
            for year in values.index[values <= 0][:1]:
                raise SettingError(
                    f"data.catch_{name}",
                    f"the {name} bound in {year} is {values[year]:g}. Give a catch above zero, "
                    "or NA for no bound.",
                )
        if self.upper_multiplier is not None:
            if stock.catch_upper is not None:
                raise SettingError(
                    f"{_TABLE}.upper_multiplier",
                    "the data have upper bounds too. Remove it, or set data.catch_upper = false.",
                )
            given["upper"] = self.upper_multiplier * given["lower"]
        given["lower"] = self.lower_multiplier * given["lower"]
        bounds = pd.DataFrame(given)
        bounds += self._shared(stock, bounds.notna().any(axis=1))
        lower, upper = bounds["lower"], bounds["upper"]
        for year in bounds.index[lower > upper * (1 + _SAME_BOUND)][:1]:
            raise SettingError(
                "data.catch_lower",
                f"in {year} the lower bound on the catch, {lower[year]:.7g}, is above the upper, "
                f"{upper[year]:.7g}. Correct that year, or the multipliers in [{_TABLE}].",
            )
        return bounds.assign(upper=upper.mask(upper < lower * (1 + _SAME_BOUND), lower))

    def logits(self, stock: Stock) -> pd.DataFrame:
        """The log of each age's share of the catch over that of all older ages.

        A logit needs its own age and every older one, so a gap also takes out the younger ages.
        """
        catch = stock.table("catch_at_age").reindex(stock.years)
        catch = catch.where(catch.notna().iloc[:, ::-1].cummin(axis=1))
        total, n_zeros = catch.sum(axis=1), (catch == 0).sum(axis=1)
        total, zero = total.where(total > 0), self.zero_catch or 0.0
        # With a total T and k zeros, a zero is `zero` / T, and the rest are shares of T + k `zero`.
        shares = catch.div(total + zero * n_zeros, axis=0).mask(catch == 0, zero / total, axis=0)
        older = (1 - shares.cumsum(axis=1)).iloc[:, :-1]
        for year in older.index[(older <= 0).any(axis=1)][:1]:
            raise SettingError(
                f"{_TABLE}.zero_catch",
                f"{zero:g} for each zero is too much beside the catch numbers of {year}, which sum "
                f"to {total[year]:g}. Give a smaller value, in the units of those numbers.",
            )
        return np.log(shares.iloc[:, :-1] / older)

    def _shared(self, stock: Stock, is_bounded: pd.Series) -> np.ndarray:
        """What the shared landings add to each year's two bounds."""
        key = f"{_TABLE}.shared_range"
        if self.shared_range is None:
            if stock.shared_landings is None:
                return np.zeros(2)
            raise SettingError(
                key, "give the least and the greatest share of data.shared_landings: [0.25, 0.5]."
            )
        if stock.shared_landings is None:
            raise SettingError(key, "there are no data.shared_landings. Add them, or remove it.")
        if self.shared_range[0] > self.shared_range[1]:
            raise SettingError(key, "give the least share first, then the greatest.")
        landings = _by_year(stock, "shared_landings")
        for year in landings.index[is_bounded & landings.isna()][:1]:
            raise SettingError("data.shared_landings", f"{year} has no value. Add it, even if 0.")
        return np.outer(landings, self.shared_range)

    def _check_ages(self, stock: Stock) -> None:
        ages = stock.ages
        assert self.fbar_ages and self.composition_variance is not None
        if self.fully_selected_age not in ages:
            raise SettingError(
                f"{_TABLE}.fully_selected_age", f"give an age within {ages[0]}-{ages[-1]}."
            )
        check_age_range(f"{_TABLE}.fbar_ages", self.fbar_ages, ages)
        if len(self.composition_variance) != len(ages) - 1:
            raise SettingError(
                f"{_TABLE}.composition_variance",
                f"give {len(ages) - 1} numbers, for ages {ages[0]}-{ages[-2]}.",
            )
        if self.selectivity_breaks and self.fully_selected_age == ages[0]:
            raise SettingError(
                f"{_TABLE}.selectivity_breaks",
                "every age is fully selected, so nothing could change. Raise fully_selected_age.",
            )

    def _check_years(self, stock: Stock, assumptions: list[Assumption]) -> None:
        bounds, logits = self.bounds(stock).notna(), self.logits(stock).notna()
        has_bound, has_ages = bounds.any(axis=1), logits.any(axis=1)
        for year in bounds.index[~has_bound & ~has_ages][:1]:
            raise SettingError(
                "data.catch_lower",
                f"{year} has neither a bound on the catch nor an age composition. Add one, or "
                "leave the year out with data.first_year or data.last_year.",
            )
        if not has_bound.any():
            raise SettingError("data.catch_lower", "no year has a bound on the catch. Add some.")
        _check_breaks(f"{_TABLE}.selectivity_breaks", self.selectivity_breaks, has_ages)
        gaps = {
            "The catch has no lower bound in {}": ~bounds["lower"],
            "The catch has no upper bound in {}": ~bounds["upper"],
            "The age composition is not fitted in {}: it is empty, or lacks its oldest ages": (
                ~has_ages
            ),
            "The age composition is fitted only above the oldest missing age in {}": (
                has_ages & ~logits.all(axis=1)
            ),
        }
        for text, where in gaps.items():
            if where.any():
                years = "any year" if where.all() else ", ".join(map(str, where.index[where]))
                assumptions.append(Assumption(f"{text.format(years)}."))

    def _resolved_indices(
        self, stock: Stock, assumptions: list[Assumption]
    ) -> dict[str, CensoredIndexSettings]:
        names = [survey.name for survey in stock.surveys]
        for name in self.fleets.keys() - names:
            raise SettingError(
                f"{_TABLE}.fleets.{name}",
                f"there is no such survey. The data have {', '.join(names)}.",
            )
        if COMPOSITION_FLEET in names:
            raise SettingError("data.surveys", f"the name {COMPOSITION_FLEET} is taken. Rename it.")
        return {
            survey.name: _resolved_index(
                self.fleets.get(survey.name, CensoredIndexSettings()), survey, stock, assumptions
            )
            for survey in stock.surveys
        }


def _check_extent(stock: Stock) -> None:
    caught = stock.table("catch_at_age").columns
    if len(caught) < 2 or len(stock.years) < 3:
        raise SettingError("model", "the censored-catch model needs 2 ages and 3 years or more.")
    if len(caught) < len(stock.ages):
        raise SettingError(
            "data.surveys",
            f"this model cannot use survey ages outside those of the catch, {caught[0]}-"
            f"{caught[-1]}. Remove them.",
        )
    if stock.observation_weights is not None:
        raise SettingError(
            "data.observation_weights", "this model cannot weight observations. Set it to false."
        )


def _resolved_index(
    index: CensoredIndexSettings, survey: Survey, stock: Stock, assumptions: list[Assumption]
) -> CensoredIndexSettings:
    name, key = survey.name, f"{_TABLE}.fleets.{survey.name}"
    _check_breaks(
        f"{key}.catchability_breaks", index.catchability_breaks, survey.values.notna().any(axis=1)
    )
    if survey.se is not None:
        assumptions.append(Assumption(f"{name}'s standard errors are not used: its sd is fitted."))
    if survey.has_ages:
        if index.measures not in (None, "numbers"):
            raise SettingError(f"{key}.measures", "an index with ages measures numbers. Remove it.")
        plus_group = index.plus_group
        if plus_group is None and survey.values.columns[-1] < stock.ages[-1]:
            plus_group, text = False, f"{name}'s oldest age is no plus group."
            assumptions.append(Assumption(text, f"{key}.plus_group"))
        elif plus_group is not None and survey.values.columns[-1] == stock.ages[-1]:
            raise SettingError(
                f"{key}.plus_group",
                f"{name} reaches the oldest age, so {_TABLE}.plus_group decides. Remove it.",
            )
        return index.model_copy(update={"measures": "numbers", "plus_group": plus_group})
    if index.plus_group is not None:
        raise SettingError(f"{key}.plus_group", "an index without ages has none. Remove it.")
    measures = index.measures
    if measures is None:
        measures = "ssb" if stock.fecundity is None else "eggs"
        what = "SSB" if measures == "ssb" else "egg production, since fecundity is given"
        assumptions.append(Assumption(f"{name} measures {what}.", f"{key}.measures"))
    if measures == "eggs":
        for table in ("fecundity", "female_fraction"):
            if getattr(stock, table) is None:
                raise SettingError(
                    f"data.{table}",
                    f"{name} measures eggs, and so needs it. Give it, or change {key}.measures.",
                )
    return index.model_copy(update={"measures": measures})


def _check_breaks(key: str, breaks: list[int], has_data: pd.Series) -> None:
    if breaks != sorted(set(breaks)):
        raise SettingError(key, "give each year once, the earliest first.")
    blocks = np.searchsorted(breaks, has_data.index[has_data], side="right")
    for empty in sorted(set(range(len(breaks) + 1)) - set(blocks)) if breaks else []:
        where = f"from {breaks[empty - 1]}" if empty else f"before {breaks[0]}"
        raise SettingError(key, f"the block {where} has no observations. Move or remove the break.")


def _by_year(stock: Stock, name: str) -> pd.Series:
    table = getattr(stock, name)
    return pd.Series(np.nan if table is None else table[NO_AGE], index=stock.years, dtype=float)
