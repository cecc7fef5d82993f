"""An operating model's one stock, which follows the equations of the fitted model's own projection.

The arrays of a simulation keep an axis of draws, of length 1.
"""

from dataclasses import field, replace
from typing import Annotated, Any, NamedTuple, Self

import jax
import jax.numpy as jnp
from jax import Array

from assess.advice.rule import Assessment
from assess.arrays import ByAge, ByDraw, ByDrawSurvey, BySurvey, Scalar
from assess.mse.operating_models.interface import FishedYear, TrueStocks, YearNoise
from assess.population.autocorrelation import AutocorrelatedRecruitment, autoregress
from assess.population.biology import Biology
from assess.population.cohorts import Cohorts
from assess.population.dynamics import caught, spawners
from assess.population.interface import STATIC, Population, ReferencePoints
from assess.population.roots import f_for_concave_catch

MEASURES = ("numbers", "total-biomass", "ssb", "eggs")
VARYING = ("stock_weight", "catch_weight", "maturity", "female_fraction")


class Surveys(NamedTuple):
    """Each index is exp(log_q + error) times what it measures, with an AR(1) error."""

    log_q: ByDrawSurvey
    sd: ByDrawSurvey
    rho: BySurvey
    error: ByDrawSurvey


class OneStock(TrueStocks):
    """Any population. Its indices follow its biomass."""

    stock: Population
    points: ReferencePoints
    limits: dict[str, Scalar]
    """Reference points that stay as the fit has them, by the name of the ratio, as `b_blim`."""
    surveys: Surveys
    last_biomass: ByDraw
    noisy: Scalar
    n_rows: int = field(metadata=STATIC)
    """The optimum, and then the draws."""

    @property
    def streams(self) -> dict[str, int]:
        return {"process": self.stock.n_noise, "survey": len(self.surveys.rho)}

    def draw(self, number: Array) -> Self:
        row = jnp.where(self.noisy, 1 + number % (self.n_rows - 1), 0)[None]
        return jax.tree.map(lambda a: a[row] if a.shape[:1] == (self.n_rows,) else a, self)

    def start(self, noise: YearNoise) -> tuple[Self, FishedYear]:
        return self._fished(self.stock.last_f, self.surveys.sd * noise["survey"], noise)

    def advance(self, noise: YearNoise) -> Self:
        return replace(self, stock=self.stock.after(self.stock.last_f, noise["process"][None]))

    def fish(self, target: Array, noise: YearNoise) -> tuple[Self, FishedYear]:
        _, sd, rho, error = self.surveys
        return self._fished(self._f(target), autoregress(error, rho, sd * noise["survey"]), noise)

    def biomass(self) -> Array:
        return self.stock.biomass(self.stock.each(0.0))[0]

    def perfect_assessment(self) -> Assessment:
        calm = jnp.zeros((1, self.stock.n_noise))
        return Assessment(self.stock, self.points, self.last_biomass, calm)

    def _f(self, target: Array) -> Array:
        return self.stock.f_for_catch(target).f

    def _fished(self, f: Array, error: Array, noise: YearNoise) -> tuple[Self, FishedYear]:
        biomass = self.stock.biomass(f)
        stocks = {
            "biomass": biomass,
            "f": f,
            "b_bmsy": self.points.status(biomass),
            "f_fmsy": f / jnp.maximum(self.points.fmsy, 1e-6),
            **{name: biomass / limit for name, limit in self.limits.items()},
        }
        if (unfished := self.points.unfished) is not None:
            stocks["depletion"] = jnp.where(unfished > 0, biomass / unfished, 0.0)
        indices = jnp.exp(self.surveys.log_q + error)[0] * self._surveyed(f)
        stock, surveys = replace(self.stock, last_f=f), self.surveys._replace(error=error)
        later = replace(self, stock=stock, surveys=surveys, last_biomass=biomass)
        return later, FishedYear(stocks, self.stock.catch(f), indices)

    def _surveyed(self, f: Array) -> Array:
        return self.stock.biomass(f)


class Recruits(AutocorrelatedRecruitment):
    """Once SSB has fallen below `collapse_ssb`, recruitment is `collapse_recruits` for ever."""

    collapsed: ByDraw
    collapse_ssb: Scalar
    collapse_recruits: Scalar

    def recruits(self, last: ByDraw, ssb: ByDraw, noise: ByDraw) -> Array:
        usual = self.after(noise).from_spawners(ssb)
        return jnp.where(self.collapsed, self.collapse_recruits, usual)


class Variation(NamedTuple):
    """For each of `VARYING`: a square root of its covariance over ages, and its limits."""

    root: Annotated[Any, "table age age"]
    low: Annotated[Any, "table age"]
    high: Annotated[Any, "table age"]


class RegimeShift(NamedTuple):
    """From `year` on, recruitment is scaled and these reference points hold."""

    year: Scalar
    log_factor: Scalar
    points: ReferencePoints


class AgeSurveys(NamedTuple):
    measures: Annotated[Any, "survey measure"]
    """Surveys by `MEASURES`: 1 for what the survey measures, otherwise 0."""
    by_age: Annotated[Any, "draw survey age"]
    """The relative catchability of each age."""
    f_before: Annotated[Any, "survey 1"]
    m_before: Annotated[Any, "survey 1"]
    """The share of the year's mortality that comes before the survey."""


def counted(weight: ByAge, maturity: ByAge, females: ByAge, fecundity: ByAge) -> list[ByAge]:
    """What a fish counts for in each of `MEASURES`."""
    return [weight**0, weight, maturity * weight, maturity * females * fecundity]


class Aged(OneStock):
    """An age-structured stock, whose recruitment, biology and selectivity may change."""

    stock: Cohorts
    recruits: Recruits
    regime: RegimeShift
    centre: Biology
    central_females: ByAge
    females: ByAge
    fecundity: ByAge
    variation: Variation | None
    age_surveys: AgeSurveys
    catch_sd: ByAge
    max_f: Scalar

    @property
    def streams(self) -> dict[str, int]:
        n_ages = len(self.females)
        varying = {} if self.variation is None else {"biology": n_ages}
        return super().streams | {"catch_at_age": n_ages} | varying

    def advance(self, noise: YearNoise) -> Self:
        biology, females = self._next_biology(noise)
        earlier = self._lived_under(biology)
        stock, old, z = self.stock, self.recruits, noise["process"][None]
        shifted = stock.year + 1 >= self.regime.year
        ssb = earlier.ssb(stock.n, self._at_age(stock.last_f))
        recruits = replace(old, collapsed=old.collapsed | (ssb < old.collapse_ssb))
        curve = old.curve.shifted(jnp.where(shifted, self.regime.log_factor, 0.0))
        rows = jax.tree.map(lambda *two: jnp.stack(two), earlier, biology)
        aging = replace(stock, biology=rows, recruitment=replace(recruits, curve=curve))  # type: ignore[arg-type]
        later = aging.after(stock.last_f, z)
        points = jax.tree.map(
            lambda *two: jnp.where(shifted, *two), self.regime.points, self.points
        )
        return replace(
            self,
            stock=replace(later, recruitment=stock.recruitment),
            recruits=recruits.after(z[:, 0]),
            females=females,
            points=points,
        )

    def _lived_under(self, following: Biology) -> Biology:
        """The biology of the year that is ending."""
        return self._biology

    def _next_biology(self, noise: YearNoise) -> tuple[Biology, Array]:
        centre = self.centre
        if self.variation is None:
            return centre, self.central_females
        root, low, high = self.variation
        tables = centre.stock_weight, centre.catch_weight, centre.maturity, self.central_females
        weight, in_catch, maturity, females = jnp.clip(
            jnp.stack(tables) + root @ noise["biology"], low, high
        )
        varied = centre._replace(stock_weight=weight, catch_weight=in_catch, maturity=maturity)
        return varied, females

    def _f(self, target: Array) -> Array:
        top = self.max_f / self.stock.selectivity.max(-1)
        return f_for_concave_catch(self.stock.catch, target, top)

    def _fished(self, f: Array, error: Array, noise: YearNoise) -> tuple[Self, FishedYear]:
        later, fished = super()._fished(f, error, noise)
        n, at_age, biology = self.stock.n, self._at_age(f), self._biology
        stocks = fished.stocks | {"ssb": biology.ssb(n, at_age), "recruitment": n[:, 0]}
        sampled = caught(n, at_age, biology.m) * jnp.exp(self.catch_sd * noise["catch_at_age"])
        hidden = {"n": n[0], "f": at_age[0], "m": biology.m}
        return later, fished._replace(stocks=stocks, catch_at_age=sampled[0], hidden=hidden)

    def _surveyed(self, f: Array) -> Array:
        biology, (measures, by_age, f_before, m_before) = self._biology, self.age_surveys
        each = counted(biology.stock_weight, biology.maturity, self.females, self.fecundity)
        alive = spawners(self.stock.n, self._at_age(f), biology.m, f_before, m_before)
        counts = sum(measures[:, i, None] * values for i, values in enumerate(each))
        return (alive * by_age[0] * counts).sum(-1)

    @property
    def _biology(self) -> Biology:
        return Biology(*(rows[0] for rows in self.stock.biology))

    def _at_age(self, f: Array) -> Array:
        return f[:, None] * self.stock.selectivity
