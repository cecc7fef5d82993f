"""Settings of the statistical catch-at-age model. An ASAP file gives them all."""

from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.io.text import did_you_mean
from assess.models.catch_at_age.fleet_settings import (
    FISHERY_KEYS,
    INDEX_KEYS,
    Cv,
    Emphasis,
    Estimated,
    Penalty,
    Positive,
    SampledFleetSettings,
    SelectivityCurve,
    Weighting,
)
from assess.models.catch_at_age.series import observed_series
from assess.models.catch_at_age.wham_settings import NumbersForm, WhamSettings
from assess.settings.section import FamilySettings, SettingsTable, check_age_range, check_length
from assess.stock import SampledTotal, Stock

TABLE = "catch_at_age"
STEEPNESS_BOUNDS = 0.20001, 1.0

_USUAL_F = 0.3
_USUAL_CV = {"landings": 0.1, "discards": 0.3, "index": 0.3}
_USUAL_SAMPLE_SIZE = 50.0


class Deviations(SettingsTable):
    phase: int = 1
    emphasis: Emphasis = 1.0
    cv: Cv | dict[int, Cv] = 1.0
    """One for all years, or the one that holds from each of these years on."""


class FirstNumbers(Penalty):
    start: list[Positive] | None = None
    about: Literal["equilibrium", "start"] = "equilibrium"
    """What the penalty pulls them towards."""


class Scale(Estimated):
    of: Literal["recruitment", "ssb"] = "recruitment"


class CatchAtAgeSettings(FamilySettings):
    numbers: NumbersForm = Field(
        "asap",
        description='ASAP\'s model, or WHAM\'s with "fixed", "recruits" or "all-ages" latent.',
    )
    fbar_ages: tuple[int, int] | None = None
    fbar_weighting: Literal["none", "numbers", "biomass"] = Field(
        "none", description="What weights the ages of mean F."
    )
    reweighting: Literal["none", "francis", "mcallister-ianelli"] = Field(
        "none", description="Fit once, change the sample sizes by this method, and fit again."
    )
    likelihood_constants: bool = Field(False, description="Whether the nll has ASAP's constants.")
    f_limit: Positive = Field(5.0, description="A fishery's full F is penalised above this.")
    recruitment: Deviations = Field(
        default_factory=Deviations, description="The deviations from the Beverton-Holt curve."
    )
    scale: Scale = Field(default_factory=Scale, description="Unfished recruitment, or SSB.")
    steepness: Estimated = Field(
        default_factory=Estimated, description="Without a start it is held at 1."
    )
    first_numbers: FirstNumbers = Field(
        default_factory=FirstNumbers, description="Numbers at age in the first year."
    )
    blocks: dict[int, SelectivityCurve] = Field(
        default_factory=dict, description="The fisheries' selectivity curves, by number."
    )
    fleets: dict[str, SampledFleetSettings] = Field(default_factory=dict)
    wham: WhamSettings = Field(default_factory=WhamSettings)

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        if len(stock.ages) < 3 or len(stock.catch_years) < 3:
            raise SettingError("model", "this model needs at least 3 ages and 3 years of catches.")
        series = observed_series(stock)
        names = list(dict.fromkeys(one.name for one in series))
        for name in self.fleets.keys() - names:
            raise SettingError(
                f"{TABLE}.fleets.{name}",
                f"there is no such fleet.{did_you_mean(name, names)} The data have "
                f"{', '.join(names)}.",
            )
        if stock.observation_weights is not None:
            raise SettingError(
                "data.observation_weights",
                "this model weights its data by CVs and sample sizes. Set this key to false.",
            )
        if stock.years[-1] > stock.catch_years[-1]:
            text = f"The model ends with the catches, in {stock.catch_years[-1]}."
            assumptions.append(Assumption(f"{text} Later index values are not used."))
        filled = self._population(stock, assumptions)
        filling = _Filling(
            stock, series, filled["first_numbers"].start, assumptions, self.numbers == "asap"
        )
        blocks = dict(self.blocks)
        fleets = {
            one.name: filling.fleet(one, self.fleets.get(one.name, SampledFleetSettings()), blocks)
            for one in series
            if one.kind != "discards"
        }
        blocks = {n: filling.curve(blocks[n], f"{TABLE}.blocks.{n}") for n in sorted(blocks)}
        curves = [*map(str, blocks), *(name for name, one in fleets.items() if one.selectivity)]
        self.wham.check(self.numbers, stock, series, curves, assumptions)
        return self.model_copy(update=filled | {"fleets": fleets, "blocks": blocks})

    def weighting(self, series: SampledTotal) -> Weighting:
        fleet = self.fleets[series.name]
        return fleet.discards or Weighting() if series.kind == "discards" else fleet

    def _population(self, stock: Stock, assumptions: list[Assumption]) -> dict[str, Any]:
        ages, fbar_ages = stock.ages, self.fbar_ages
        caught = stock.table("catch_at_age").mean().fillna(0.0)
        if fbar_ages is None:
            first = min(int(caught.idxmax()), ages[-2])
            fbar_ages = first, min(first + 2, ages[-2])
            text = f"Mean F is over ages {fbar_ages[0]}-{fbar_ages[1]}."
            assumptions.append(Assumption(text, f"{TABLE}.fbar_ages"))
        check_age_range(f"{TABLE}.fbar_ages", fbar_ages, ages)
        if self.recruitment.cv == {}:
            raise SettingError(f"{TABLE}.recruitment.cv", "give a number, or one from some year.")

        # A stock in equilibrium that gives the mean catch.
        m = stock.by_year("natural_mortality", stock.catch_years).mean(0)
        f = _USUAL_F * (np.asarray(ages) >= caught.idxmax())
        survivors = np.exp(np.append(0, -np.cumsum(m + f)[:-1]))
        numbers = (
            survivors * caught.sum() / (survivors @ (f / (m + f).clip(f.max()) * -np.expm1(-m - f)))
        )
        first_numbers = _started(self.first_numbers, numbers.tolist(), "first_numbers")
        check_length(f"{TABLE}.first_numbers.start", first_numbers.start, ages)
        if self.scale.start is None and self.scale.of == "ssb":
            raise SettingError(f"{TABLE}.scale", "add `start`, a guess at the unfished SSB.")
        steepness = self.steepness
        if steepness.start is None:
            if steepness.model_fields_set:
                raise SettingError(f"{TABLE}.steepness", "add `start`, from 0.2 to 1.")
            steepness = Estimated(start=1.0, phase=-1)
            text = "Recruitment varies about a constant: the steepness is held at 1."
            assumptions.append(Assumption(text, f"{TABLE}.steepness"))
        elif not 0.2 < steepness.start <= 1:
            raise SettingError(f"{TABLE}.steepness.start", "give a value above 0.2, up to 1.")
        return {
            "fbar_ages": fbar_ages,
            "first_numbers": first_numbers,
            "scale": _started(self.scale, float(numbers[0]), "scale"),
            "steepness": steepness,
        }


def _started(given: Any, start: Any, key: str) -> Any:
    """Our own guess serves as a start, but not as the centre of a penalty or as a held value."""
    if given.start is not None:
        return given
    is_about_start = getattr(given, "about", "start") == "start"
    if given.phase <= 0 or (given.emphasis and is_about_start):
        raise SettingError(f"{TABLE}.{key}", "add `start`, the value to hold or to pull towards.")
    return given.model_copy(update={"start": start})


class _Filling:
    """The defaults of fisheries, indices and curves."""

    def __init__(
        self,
        stock: Stock,
        series: tuple[SampledTotal, ...],
        numbers: list[float],
        assumptions: list[Assumption],
        has_penalties: bool,
    ) -> None:
        self.has_penalties = has_penalties
        self.stock, self.numbers, self.assumptions = stock, np.array(numbers), assumptions
        self.fisheries = [one.name for one in series if one.kind == "landings"]
        self.discards = {one.name: one for one in series if one.kind == "discards"}

    def assume(self, text: str, key: str) -> None:
        self.assumptions.append(Assumption(text, key))

    def fleet(
        self, series: SampledTotal, given: SampledFleetSettings, blocks: dict[int, SelectivityCurve]
    ) -> SampledFleetSettings:
        """A fishery without `blocks` adds one of its own to them."""
        key, is_index = f"{TABLE}.fleets.{series.name}", series.kind == "index"
        for name in FISHERY_KEYS if is_index else INDEX_KEYS:
            if getattr(given, name) is not None:
                other = "a fishery" if is_index else "an index"
                raise SettingError(f"{key}.{name}", f"this key is for {other}. Remove it.")
        own = self._index(series, given, key) if is_index else self._fishery(series, given, blocks)
        return given.model_copy(update=own | self._weighting(series, given, key))

    def curve(self, given: SelectivityCurve, key: str) -> SelectivityCurve:
        if not self.has_penalties:
            given = given.model_copy(update={"emphasis": None, "cv": None})
        n_ages = len(self.stock.ages)
        size, highest = given.size(n_ages), 1 if given.form == "at-age" else n_ages
        for name, values in given.model_dump(exclude={"form"}, exclude_none=True).items():
            if len(values) != size:
                problem = f"it has {len(values)} values. The {given.form} form takes {size}."
                raise SettingError(f"{key}.{name}", problem)
        if given.start is None and (given.phase or given.emphasis or given.form == "at-age"):
            raise SettingError(key, "add `start`, with a value for each parameter.")
        start = given.start or [n_ages / 3, 0.5, 0.9 * n_ages, 1.0][:size]
        phase, emphasis = given.phase or [1] * size, given.emphasis or [0.0] * size
        for n, value in enumerate(start):
            is_slope = given.form != "at-age" and n % 2 == 1
            needs_log = is_slope or (phase[n] > 0 and emphasis[n] > 0)
            if (phase[n] > 0 and value > highest) or (needs_log and value == 0):
                problem = f"item {n + 1} is {value:g}. Give a value above 0, up to {highest}."
                raise SettingError(f"{key}.start", problem)
        cv = given.cv or [1.0] * size
        return SelectivityCurve(form=given.form, start=start, phase=phase, emphasis=emphasis, cv=cv)

    def _fishery(
        self, series: SampledTotal, given: SampledFleetSettings, blocks: dict[int, SelectivityCurve]
    ) -> dict[str, Any]:
        name, key, used = series.name, f"{TABLE}.fleets.{series.name}", given.blocks
        if not used:
            number = self.fisheries.index(name) + 1
            form = blocks.setdefault(number, SelectivityCurve()).form
            used = {self.stock.catch_years[0]: number}
            self.assume(f"{name} has the {form} selectivity of block {number}.", f"{key}.blocks")
        for number in set(used.values()) - blocks.keys():
            raise SettingError(f"{key}.blocks", f"there is no [{TABLE}.blocks.{number}]. Add it.")
        first_f = _USUAL_F / len(self.fisheries)
        filled = {
            "blocks": used,
            "directed": given.directed is not False,
            "first_f": _started(given.first_f or Estimated(), first_f, f"fleets.{name}.first_f"),
            "f_steps": given.f_steps or Penalty(),
        }
        if (discards := self.discards.get(name)) is None:
            for idle in given.model_fields_set & {"discards", "release_mortality"}:
                raise SettingError(f"{key}.{idle}", f"{name} has no discards. Remove this key.")
            return filled
        if given.release_mortality is None:
            self.assume(f"All the fish that {name} releases die.", f"{key}.release_mortality")
            filled["release_mortality"] = 1.0
        weighting = given.discards or Weighting()
        usual = self._weighting(discards, weighting, f"{key}.discards")
        return filled | {"discards": weighting.model_copy(update=usual)}

    def _index(self, series: SampledTotal, given: SampledFleetSettings, key: str) -> dict[str, Any]:
        name, follows, curve = series.name, given.follows, given.selectivity
        if follows is not None and curve is not None:
            raise SettingError(f"{key}.follows", "it has a selectivity too. Keep one of the two.")
        if follows is not None and follows not in self.fisheries:
            raise SettingError(f"{key}.follows", f"choose from {', '.join(self.fisheries)}.")
        if follows is None and curve is None:
            if len(series.ages) == 1:
                n_ages = len(self.stock.ages)
                curve = SelectivityCurve(form="at-age", start=[1.0] * n_ages, phase=[-1] * n_ages)
            elif series.is_at_age:
                curve = SelectivityCurve()
                self.assume(f"{name} has a logistic selectivity.", f"{key}.selectivity")
            else:
                follows = self.fisheries[0]
                self.assume(f"{name} has the selectivity of {follows}.", f"{key}.follows")
        amounts = self.numbers * (series.weight.mean() if series.unit == "biomass" else 1.0)
        q = float(series.total.median() / amounts[np.isin(self.stock.ages, series.ages)].sum())
        return {
            "selectivity": curve and self.curve(curve, f"{key}.selectivity"),
            "follows": follows,
            "first_q": _started(given.first_q or Estimated(), q, f"fleets.{name}.first_q"),
            "q_steps": given.q_steps or Penalty(phase=-1),
        }

    def _weighting(self, series: SampledTotal, given: Weighting, key: str) -> dict[str, float]:
        """Numbers at age come without CVs and sample sizes."""
        filled = {}
        what = f"the discards of {series.name}" if series.kind == "discards" else series.name
        if given.cv is None and not self.stock.sampled:
            filled["cv"] = cv = _USUAL_CV[series.kind]
            self.assume(f"The total of {what} has a CV of {cv:g}.", f"{key}.cv")
        elif given.cv is None and given.emphasis and (series.cv.isna() & (series.total > 0)).any():
            text = f"Some totals of {what} have no CV. As in ASAP, they get one of 100."
            self.assume(text, f"{key}.cv")
        if given.sample_size is None and not self.stock.sampled and len(series.ages) > 1:
            filled["sample_size"] = size = _USUAL_SAMPLE_SIZE
            self.assume(f"The ages of {what} count as samples of {size:g}.", f"{key}.sample_size")
        return filled
