"""The OFL and ABC alone, for diagnostics that need them from many fits."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from assess.advice import programs
from assess.advice.observed import observed
from assess.advice.projection import Projector, advice_years, until_advice
from assess.advice.reference import benchmarks
from assess.advice.rule import Known, Rule
from assess.inference.draws import Draws
from assess.population.interface import Population, ReferencePoints
from assess.settings.advice import AdviceSettings


@dataclass(frozen=True, eq=False)
class Outlook:
    """A stock projected to the start of its advice year, as `assess advise` does it."""

    settings: AdviceSettings
    projector: Projector
    points: ReferencePoints
    starts: list[Population]
    """At the start of each projected year. The advice year is the last."""
    last_biomass: np.ndarray
    past_ofl: dict[int, np.ndarray]
    known_in: Callable[[int], Known]

    @property
    def year(self) -> int:
        return int(self.starts[-1].year)

    def ofl(self, year: int) -> np.ndarray | None:
        """By draw: the catch at Fmsy."""
        if year in self.past_ofl:
            return self.past_ofl[year]
        for stock in self.starts:
            if stock.year == year:
                return self.projector.at_f(stock, self.points.fmsy).catch
        return None

    def again(self, seed: int) -> "Outlook":
        """With other future noise."""
        return _projected(
            self.starts[0], self.settings, seed, self.points, self.past_ofl, self.known_in
        )

    def abc(self, rule: Rule) -> float:
        first = self.settings.model_copy(update={"n_years": 1})
        given = self.projector, self.starts[-1], self.last_biomass, self.points
        return advice_years(*given, rule, first, [], self.known_in)[0].abc


def outlook(
    draws: Draws, settings: AdviceSettings, seed: int, *, with_past: bool = False
) -> Outlook:
    """Without the past, fits of different years share their compiled programs."""
    whole = programs.on_host(draws.model.population(draws.sample, settings, []))
    stock = replace(whole, past=None)
    found = programs.equilibria(whole if with_past else stock, settings.fmsy)
    points = benchmarks(stock, found.points, settings, [], []).points
    past = {}
    if found.hindsight is not None:
        past = {int(stock.last_catch_year) - i: x for i, x in enumerate(found.hindsight.T[::-1])}
    model = draws.model
    known_in = partial(observed, model.stock, model.years[-1], stock.last_catch_year)
    return _projected(stock, settings, seed, points, past, known_in)


def _projected(
    stock: Population,
    settings: AdviceSettings,
    seed: int,
    points: ReferencePoints,
    past_ofl: dict[int, np.ndarray],
    known_in: Callable[[int], Known],
) -> Outlook:
    projector = Projector(seed)
    years = [stage.outcome for stage in until_advice(projector, stock, settings, [], [])]
    starts = [stock, *(year.end for year in years)]
    biomass = (years[-1] if years else projector.at_f(stock, stock.last_f)).biomass
    return Outlook(settings, projector, points, starts, biomass, past_ofl, known_in)
