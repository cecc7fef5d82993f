"""The change in advice, split by swapping one forecast's inputs for another's, one at a time."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from typing import Any, NamedTuple

import numpy as np

from assess.advice.forecast import Forecast, Stage
from assess.advice.projection import Projector
from assess.advice.rule import Assessment
from assess.errors import InputError
from assess.population.cohorts import Cohorts
from assess.population.interface import Population, ReferencePoints
from assess.population.production import Surplus

LATER = "Another year, as forecast"
STOCK = "The stock as now estimated"
RECRUITMENT = "Recruitment"
BIOLOGY = "Weights, maturity and M"
SELECTIVITY = "Selectivity"
PRODUCTIVITY = "Productivity"
INTERIM = "The interim catch"
ADJUSTMENT = "Retrospective adjustment"
POINTS = "Reference points"
RULE = "The rule"

_FIELDS: dict[type, dict[str, tuple[str, ...]]] = {
    Cohorts: {
        RECRUITMENT: ("recruitment", "earlier_ssb"),
        BIOLOGY: ("biology", "next_years_m"),
        SELECTIVITY: ("selectivity", "later_selectivity", "fbar_weights", "f_steps"),
        POINTS: ("per_recruit",),
    },
    Surplus: {PRODUCTIVITY: ("r", "k", "n", "sd"), POINTS: ("points",)},
}
"""The fields of a population that each cause replaces. The others are the stock itself."""
_POINTS_OF_A_RULE = "fmsy", "blim", "btrigger", "bpa", "fpa", "flim", "f_lower", "f_upper"


class Cause(NamedTuple):
    name: str
    abc: float
    """With this cause and all before it. NaN where that mixture gives no advice."""


@dataclass(frozen=True, eq=False, kw_only=True)
class _Told(Forecast):
    """A forecast whose rule is told of another stock."""

    told: Assessment

    @property
    def assessment(self) -> Assessment:
        return self.told


def path_of(forecast: Forecast, last_year: int) -> dict[int, Stage]:
    """Each year up to this one, with the rule's catch taken from the advice year on."""
    advised = forecast.advised(max(last_year - forecast.year + 1, 1))
    stages = [*forecast.stages, *(Stage("ABC", year.outcome) for year in advised)]
    path = {stage.outcome.year: stage for stage in stages}
    return path | {
        year.outcome.year: Stage("ABC", year.outcome._replace(catch=np.float64(year.abc)))
        for year in advised
    }


def causes(old: Forecast, new: Forecast, path: dict[int, Stage]) -> list[Cause]:
    """From OLD's own forecast for NEW's year to the catch of NEW's rule.

    Both have the same number of draws. `path` is OLD's.
    """
    mixer = _Mixer(old, new, path)
    found, done = [], set()
    if new.year > old.year:
        found.append(Cause(LATER, float(path[new.year].outcome.catch)))
    own = [name for name in mixer.swapped if name != POINTS]
    adjusted = [ADJUSTMENT] if old.adjustment.applied or new.adjustment.applied else []
    for name in (STOCK, *own, INTERIM, *adjusted, POINTS):
        done.add(name)
        abc = np.nan
        with suppress(InputError):
            abc = mixer.abc(done)
        found.append(Cause(name, abc))
    return [*found, Cause(RULE, new.advised()[0].abc)]


class _Mixer:
    """The two stocks meet at the start of NEW's first year without a fitted F."""

    def __init__(self, old: Forecast, new: Forecast, path: dict[int, Stage]) -> None:
        self.old, self.new, self.path = old, new, path
        self.first = int(new.first_projected.year)
        self.expected = path[self.first].outcome.start if self.first in path else None
        self.is_alike = _is_alike(self.expected, new.first_projected)
        known = (own for kind, own in _FIELDS.items() if isinstance(self.expected, kind))
        self.swapped = next(known, {}) if self.is_alike else {}
        adjustment = old.adjustment if self.is_alike else old.adjustment._replace(by_age=False)
        self.adjusted_as_before = replace(new, adjustment=adjustment)

    def abc(self, done: set[str]) -> float:
        """With NEW's inputs for the causes that are done, and OLD's for the others."""
        base = self.new if ADJUSTMENT in done else self.adjusted_as_before
        stock, before = self._stock(base.first_projected, done), base.assessment.last_biomass
        projector = Projector(self.new.projector.seed, self.new.projector.calm)
        for stage in self.new.stages:
            if (year := stage.outcome.year) >= self.first:
                basis, assumed = stage if INTERIM in done else self.path.get(year, stage)
                if basis in ("ABC", "stated catch"):
                    outcome = projector.at_catch(stock, float(np.median(assumed.catch)))
                else:
                    outcome = projector.at_f(
                        stock, stock.last_f if basis == "last F" else assumed.f
                    )
                stock, before = outcome.end, outcome.biomass
        return self._ruled(stock, before, projector, done)

    def _stock(self, now: Population, done: set[str]) -> Population:
        kept = [key for name, keys in self.swapped.items() if name not in done for key in keys]
        values: dict[str, Any] = {key: getattr(self.expected, key) for key in kept}
        if RECRUITMENT in self.swapped.keys() - done:
            assert isinstance(now, Cohorts) and isinstance(self.expected, Cohorts)
            values["n"] = np.column_stack([self.expected.n[:, 0], now.n[:, 1:]])
        return replace(now, **values)

    def _ruled(
        self, stock: Population, before: np.ndarray, projector: Projector, done: set[str]
    ) -> float:
        old, new, policy = self.old, self.new, self.old.policy
        # Another kind of model measures F and biomass in its own way.
        has_new_points = POINTS in done or not self.is_alike
        reference = (new if has_new_points else old).reference
        if has_new_points and type(policy.rule) is type(new.policy.rule):
            agreed = {k: v for k, v in new.policy.rule.settings.items() if k in _POINTS_OF_A_RULE}
            policy = replace(policy, rule=replace(policy.rule, **agreed))  # type: ignore[type-var]
        if new.year > old.year:
            policy = policy.changed(last_advice=float(self.path[new.year - 1].outcome.catch))
        points: ReferencePoints = reference.points
        told = Assessment(stock, points, before, projector.noise(stock), old.assessment.retro_sigma)
        parts = {field.name: getattr(new, field.name) for field in fields(new)}
        parts |= {"policy": policy, "projector": projector, "reference": reference, "warnings": []}
        return _Told(**parts, told=told).advised()[0].abc


def _is_alike(old: Population | None, new: Population) -> bool:
    shapes = np.shape(getattr(old, "n", 0)), np.shape(getattr(new, "n", 0))
    return type(old) is type(new) and shapes[0] == shapes[1]
