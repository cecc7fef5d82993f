"""The one forecast, from a fit's draws to each year's OFL and ABC.

The advice, the peels' advice, the self-test and the closed loop all come this way, so that no
setting can hold in one of them and be lost in another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, NamedTuple, Self

import numpy as np

from assess.advice import programs
from assess.advice.adjustment import Adjustment, Rho, adjustment
from assess.advice.observed import observed
from assess.advice.policy import Policy
from assess.advice.programs import Equilibria, Year
from assess.advice.projection import Projector, shortfall
from assess.advice.reference import PointsInForce, points_in_force
from assess.advice.rule import Assessment, Decision, Known, Step
from assess.arrays import ByDraw
from assess.errors import Assumption, SettingError
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings

if TYPE_CHECKING:
    from assess.inference.draws import Draws


FurtherSteps = Callable[[int, Population, float], list[Step]]
"""What follows the rule, given the number of the year, its stock and the rule's catch."""


class Status(NamedTuple):
    year: int
    f_year: int
    biomass: ByDraw
    f: ByDraw


class Stage(NamedTuple):
    basis: Literal["fitted F", "last F", "stated F", "stated catch", "ABC", "F continued"]
    outcome: Year


class Advised(NamedTuple):
    """One year of advice."""

    ofl: np.ndarray
    decision: Decision
    outcome: Year
    """With the ABC caught in every draw."""

    @property
    def abc(self) -> float:
        return float(self.decision.catch)

    def overfishing(self, catch: float) -> float:
        """The probability that this catch exceeds the OFL, under the spread that the rule used."""
        from scipy.special import ndtr

        median = np.median(self.ofl)
        if not (self.decision.sigma and catch and median):
            return float(np.mean(self.ofl < catch))
        return float(ndtr(np.log(catch / median) / self.decision.sigma))

    def ofl_quantiles(self, levels: Sequence[float] | np.ndarray) -> np.ndarray:
        """Under that same spread."""
        from scipy.special import ndtri

        if not self.decision.sigma:
            return np.quantile(self.ofl, levels)
        return np.median(self.ofl) * np.exp(self.decision.sigma * ndtri(levels))


@dataclass(frozen=True, eq=False)
class Forecast:
    policy: Policy
    projector: Projector
    stock: Population
    """As estimated, at the start of the last model year."""
    equilibria: Equilibria
    reference: PointsInForce
    adjustment: Adjustment
    known_in: Callable[[int], Known]
    assumptions: list[Assumption] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @classmethod
    def of(
        cls,
        draws: "Draws",
        policy: Policy,
        seed: int,
        rho: Rho | None = None,
        *,
        with_past: bool = False,
    ) -> Self:
        """Without the past, fits of different years share their compiled programs."""
        settings, model = policy.settings, draws.model
        assumptions: list[Assumption] = []
        warnings: list[str] = []
        whole = programs.on_host(model.population(draws.sample, settings, assumptions))
        stock, projector = replace(whole, past=None), Projector(seed, settings.deterministic)
        # Begun first, so that it compiles while the reference points are traced.
        programs.start_fishing(stock, projector.noise(stock), stock.last_f, None)
        found = programs.equilibria(whole if with_past else stock, settings.fmsy)
        reference = points_in_force(stock, found.points, policy, assumptions, warnings)
        adjust = adjustment(rho, policy, warnings)
        known_in = partial(observed, model.stock, model.years[-1], stock.last_catch_year)
        return cls(
            policy, projector, stock, found, reference, adjust, known_in, assumptions, warnings
        )

    def with_seed(self, seed: int) -> Self:
        """With other future noise."""
        return replace(self, projector=Projector(seed, self.projector.calm))

    @property
    def settings(self) -> AdviceSettings:
        return self.policy.settings

    @property
    def year(self) -> int:
        """The first year of advice."""
        return self.settings.advice_year(int(self.stock.last_catch_year), int(self.stock.year))

    @cached_property
    def estimated(self) -> Year:
        """The last model year, at its fitted F and without any adjustment."""
        return self.projector.at_f(self.stock, self.stock.last_f)

    @cached_property
    def first_projected(self) -> Population:
        """The adjusted stock, at the start of the first year that has no fitted F."""
        is_fitted = self.stock.year == self.stock.last_catch_year
        return self.adjusted(self._last_model_year.end if is_fitted else self.start)

    @cached_property
    def start(self) -> Population:
        """From which every projection begins, in the last model year."""
        start = self.stock.with_young_corrected()
        if self.settings.shrink_recruits and start is self.stock:
            raise SettingError(
                "advice.shrink_recruits", "this model has no year classes. Remove it."
            )
        return start

    @cached_property
    def _last_model_year(self) -> Year:
        return self.projector.at_f(self.start, self.start.last_f)

    def adjusted(self, stock: Population) -> Population:
        return programs.on_host(self.adjustment(stock))

    @cached_property
    def stages(self) -> list[Stage]:
        """The years before the advice year."""
        stock, settings = self.first_projected, self.settings
        stages = [Stage("fitted F", self._last_model_year)] if stock.year > self.stock.year else []
        if settings.year is None:
            text = f"The advice is for {self.year}; the catches end in {stock.last_catch_year}."
            self.assumptions.append(Assumption(text, "advice.year"))
        interim = range(int(stock.year), self.year)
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
            self.assumptions.append(Assumption(text, "advice.interim_catch, advice.interim_f"))
        for index in range(len(interim)):
            if catches:
                stages.append(Stage("stated catch", self._take(stock, catches[index])))
            elif fs:
                stages.append(Stage("stated F", self.projector.at_f(stock, fs[index])))
            else:
                stages.append(Stage("last F", self.projector.at_f(stock, stock.last_f)))
            stock = stages[-1].outcome.end
        return stages

    @cached_property
    def assessment(self) -> Assessment:
        """What a rule is told of the advice year."""
        if self.stages and self.stages[-1].basis != "fitted F":
            stock, before = self.stages[-1].outcome.end, self.stages[-1].outcome.biomass
        else:
            stock = self.first_projected
            before = self._last_model_year.biomass * self.adjustment.of_size
        sigma = self.adjustment.sigma_of_peels
        noise = self.projector.noise(stock)
        return Assessment(stock, self.reference.points, before, noise, sigma and sigma.value)

    @property
    def ofl(self) -> np.ndarray:
        """By draw, in the advice year."""
        if self.policy.rule.has_own_ofl:
            return self.advised()[0].ofl
        return self.projector.at_f(self.assessment.stock, self.reference.points.fmsy).catch

    def catch_at_fmsy(self, year: int) -> np.ndarray | None:
        """By draw, in an assessed year if the forecast has the past, or up to the advice year."""
        past, back = self.equilibria.hindsight, int(self.stock.last_catch_year) - year
        if past is not None and 0 <= back < past.shape[1]:
            return past[:, -1 - back]
        for stock in (*(stage.outcome.start for stage in self.stages), self.assessment.stock):
            if stock.year == year:
                return self.projector.at_f(stock, self.reference.points.fmsy).catch
        return None

    def status(self, adjusted: bool = False) -> Status:
        """The stock as last estimated, or as that is corrected for the retrospective pattern."""
        stock, biomass = self.stock, self.estimated.biomass
        f = stock.last_f if stock.last_catch_f is None else stock.last_catch_f
        if adjusted:
            f, biomass = f * self.adjustment.of_f, biomass * self.adjustment.of_size
        return Status(int(stock.year), int(stock.last_catch_year), biomass, f)

    def ratios(self, adjusted: bool = False) -> tuple[ByDraw, ByDraw]:
        """B/Bmsy and F/Fmsy of that status."""
        status, points = self.status(adjusted), self.reference.points
        return ratio(status.biomass, points.bmsy, 0.0), ratio(status.f, points.fmsy, np.inf)

    def advised(self, n_years: int = 1, further: FurtherSteps | None = None) -> list[Advised]:
        """Each year's OFL and ABC, from what the ABCs before it leave."""
        assessment, projector, points = self.assessment, self.projector, self.reference.points
        tacs = np.full(n_years, np.nan)
        if self.settings.last_advice is not None:
            tacs[-1] = self.settings.last_advice
        years = []
        for index in range(n_years):
            stock = assessment.stock
            known = replace(self.known_in(stock.year), assessment=assessment, tacs=tacs)
            decision = programs.decide(self.policy.rule, known)
            self.warnings.extend(self.policy.rule.data_warnings(known))
            if further and (more := further(index, stock, decision.catch)):
                steps = decision.steps or (Step("Control rule", decision.catch),)
                decision = replace(decision, catch=more[-1].catch, steps=(*steps, *more))
            ofl = projector.at_f(stock, points.fmsy).catch if decision.ofl is None else decision.ofl
            year = projector.at_catch(stock, float(decision.catch))
            years.append(Advised(ofl, decision, year))
            noise = projector.noise(year.end)
            assessment = replace(assessment, stock=year.end, last_biomass=year.biomass, noise=noise)
            tacs = np.append(tacs[1:], decision.catch)
        return years

    def _take(self, stock: Population, catch: float) -> Year:
        """An interim catch is stated as fact, so most draws must be able to give it."""
        year = self.projector.at_catch(stock, catch)
        if year.reached.mean() <= 0.5:
            problem = shortfall(year, catch)
            raise SettingError(
                "advice.interim_catch", f"{problem} Check its units, or give a lower catch."
            )
        return year


def ratio(top: ByDraw, bottom: ByDraw, otherwise: float) -> ByDraw:
    return np.divide(top, bottom, out=np.full_like(bottom, otherwise), where=bottom > 0)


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
