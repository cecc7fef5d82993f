"""The path from the end of the data through the interim years and the years of advice."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Literal, NamedTuple

import numpy as np

from assess.advice import programs
from assess.advice.programs import Year
from assess.advice.rule import Assessment, Decision, Known, Rule
from assess.advice.wording import amount
from assess.errors import Assumption, SettingError
from assess.population.interface import Population, ReferencePoints, Values
from assess.settings.advice import AdviceSettings

_NOISE_STREAM = 7  # keeps the projection independent of draws made from the same seed


class Stage(NamedTuple):
    basis: Literal["fitted F", "last F", "stated F", "stated catch", "ABC", "F continued"]
    outcome: Year


class Advised(NamedTuple):
    ofl: np.ndarray
    decision: Decision
    outcome: Year
    """With the ABC caught in every draw."""

    @property
    def abc(self) -> float:
        return float(self.decision.catch)

    def overfishing(self, catch: float) -> float:
        """The probability that this catch exceeds the OFL."""
        return float(np.mean(self.ofl < catch))


@dataclass(frozen=True)
class Projector:
    """Each year has its own noise, shared by all options so that only the catch sets them apart."""

    seed: int
    drawn: dict[int, np.ndarray] = field(default_factory=dict)

    def noise(self, stock: Population) -> np.ndarray:
        year = int(stock.year)
        if year not in self.drawn:
            generator = np.random.default_rng([self.seed, _NOISE_STREAM, abs(year)])
            shape = len(stock.last_f), stock.n_noise
            self.drawn[year] = generator.standard_normal(shape)
        return self.drawn[year]

    def at_f(self, stock: Population, f: Values) -> Year:
        return programs.fish(stock, self.noise(stock), f=f)

    def at_catch(self, stock: Population, catch: float) -> Year:
        if catch == 0:
            return self.at_f(stock, 0.0)
        return programs.fish(stock, self.noise(stock), catch=catch)

    def continued(self, year: Year) -> Year:
        """The next year, at the same F."""
        return self.at_f(year.end, year.f)


def shortfall(year: Year, catch: float) -> str | None:
    """A sentence on the draws in which the stock cannot give the catch, if there are any."""
    if year.reached.all():
        return None
    return (
        f"The stock cannot give a catch of {amount(catch)} in {year.year} in "
        f"{(~year.reached).sum():,} of {len(year.f):,} draws, even at F = {year.start.max_f:g}."
    )


def take(
    projector: Projector, stock: Population, catch: float, key: str, warnings: list[str]
) -> Year:
    """A year with a catch that the user states as fact."""
    year = projector.at_catch(stock, catch)
    if problem := shortfall(year, catch):
        if year.reached.mean() <= 0.5:
            raise SettingError(key, f"{problem} Check its units, or give a lower catch.")
        warnings.append(f"{problem} F is capped there [{key}].")
    return year


def until_advice(
    projector: Projector,
    stock: Population,
    settings: AdviceSettings,
    assumptions: list[Assumption],
    warnings: list[str],
) -> list[Stage]:
    """The years before the advice year."""
    last_catch_year = int(stock.last_catch_year)
    advice_year = settings.advice_year(last_catch_year, int(stock.year))
    if settings.year is None:
        text = f"The advice is for {advice_year}; the catches end in {last_catch_year}."
        assumptions.append(Assumption(text, "advice.year"))
    stages = []
    if stock.year == last_catch_year:
        stages.append(Stage("fitted F", projector.at_f(stock, stock.last_f)))
        stock = stages[-1].outcome.end

    interim = range(int(stock.year), advice_year)
    settings.at_most_one("interim_catch", "interim_f")
    catches = _one_a_year(settings.interim_catch, interim, "advice.interim_catch")
    fs = _one_a_year(settings.interim_f, interim, "advice.interim_f")
    if fs and max(fs) > stock.max_f:
        raise SettingError("advice.interim_f", f"give an F of at most {stock.max_f:g}.")
    if interim and not catches and not fs:
        text = (
            f"The last estimated F (median {np.median(stock.last_f):.3g}) continues in "
            f"{', '.join(map(str, interim))}."
        )
        assumptions.append(Assumption(text, "advice.interim_catch, advice.interim_f"))
    for index in range(len(interim)):
        if catches:
            year = take(projector, stock, catches[index], "advice.interim_catch", warnings)
            stages.append(Stage("stated catch", year))
        elif fs:
            stages.append(Stage("stated F", projector.at_f(stock, fs[index])))
        else:
            stages.append(Stage("last F", projector.at_f(stock, stock.last_f)))
        stock = stages[-1].outcome.end
    return stages


def _one_a_year(given: float | list[float] | None, years: range, key: str) -> list[float]:
    if given is None:
        return []
    if not years:
        raise SettingError(
            key, "no projected year comes before the advice year. Remove it, or move advice.year."
        )
    values = given if isinstance(given, list) else [given] * len(years)
    if len(values) != len(years):
        raise SettingError(
            key,
            f"it has {len(values)} values. Give one number, or one for each interim year: "
            f"{', '.join(map(str, years))}.",
        )
    return values


def advice_years(
    projector: Projector,
    stock: Population,
    last_biomass: np.ndarray,
    points: ReferencePoints,
    rule: Rule,
    settings: AdviceSettings,
    warnings: list[str],
    known_in: Callable[[Values], Known] = Known,
) -> list[Advised]:
    """Each year's OFL and ABC, from what the ABCs before it leave."""
    tacs = np.full(settings.n_years, np.nan)
    if settings.last_advice is not None:
        tacs[-1] = settings.last_advice
    years = []
    for _ in range(settings.n_years):
        assessment = Assessment(stock, points, last_biomass, projector.noise(stock))
        known = replace(known_in(stock.year), assessment=assessment, tacs=tacs)
        decision = programs.decide(rule, known)
        ofl = projector.at_f(stock, points.fmsy).catch if decision.ofl is None else decision.ofl
        advised = Advised(ofl, decision, projector.at_catch(stock, float(decision.catch)))
        if problem := shortfall(advised.outcome, advised.abc):
            warnings.append(f"{problem} That is the ABC; F is capped there.")
        if advised.abc > np.median(ofl) * (1 + 1e-9):
            warnings.append(
                f"The ABC for {stock.year}, {amount(advised.abc)}, is above the OFL, "
                f"{amount(np.median(ofl))}: overfishing is more likely than not."
            )
        years.append(advised)
        stock, last_biomass = advised.outcome.end, advised.outcome.biomass
        tacs = np.append(tacs[1:], advised.abc)
    return years
