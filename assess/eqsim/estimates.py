"""The point estimates of a fit with ages, and the years of them that a simulation draws from."""

from typing import NamedTuple

import jax
import numpy as np

from assess.arrays import ByYear, ByYearAge
from assess.errors import SettingError
from assess.inference.compiling import compiled
from assess.inference.draws import sample_at
from assess.inference.fitting import Fit
from assess.population.biology import Biology
from assess.population.cohorts import PastCohorts
from assess.population.dynamics import caught
from assess.settings.advice import AdviceSettings

_WEIGHTS = ("stock_weight", "catch_weight", "landed_weight")


class YearPool(NamedTuple):
    """The years to draw from. Each is a row, and the ages are the columns."""

    biology: Biology
    """By biology year, but `landed_fraction` by selectivity year, and one row for the shares of
    F and M before spawning."""
    selectivity: ByYearAge


class PointEstimates(NamedTuple):
    """Up to the last year with catches."""

    years: range
    first_age: int
    fbar_ages: tuple[int, int]
    n: ByYearAge
    f: ByYearAge
    biology: Biology
    recruits: ByYear
    """NaN where the model does not estimate them."""

    @property
    def ssb(self) -> np.ndarray:
        """At spawning time."""
        given = self.biology, self.n, self.f
        return np.asarray(compiled(Biology.ssb, *given, name="ssb", optimise=False)(*given))

    @property
    def fbar(self) -> np.ndarray:
        first, last = (age - self.first_age for age in self.fbar_ages)
        return self.f[:, first : last + 1].mean(1)

    def pool(
        self,
        biology_years: tuple[int, int],
        selectivity_years: tuple[int, int],
        mean_biology: bool = False,
        mean_selectivity: bool = False,
    ) -> YearPool:
        """A mean stands in every row, so that all pools of the same years have one shape."""
        lived, fished = self._rows(biology_years), self._rows(selectivity_years)
        if not (self.fbar[fished] > 0).all():
            closed = self.years[fished][self.fbar[fished].argmin()]
            raise SettingError(
                "eqsim.selectivity_years",
                f"there was no fishing in {closed}, so it has no selectivity. Give other years.",
            )
        biology = Biology(*(table[lived] for table in self.biology))
        biology = biology._replace(**{k: _without_zeros(getattr(biology, k)) for k in _WEIGHTS})
        selectivity = self.f[fished] / self.fbar[fished, None]
        landed = self.biology.landed_fraction[fished]
        if mean_biology:
            biology = Biology(*map(_mean_in_each_row, biology))
        if mean_selectivity:
            given = self.n[fished], self.f[fished], self.biology.m[fished]
            numbers = np.asarray(compiled(caught, *given, name="caught", optimise=False)(*given))
            landed = _mean_in_each_row(landed * numbers) / numbers.mean(0).clip(1e-300)
            selectivity = _mean_in_each_row(selectivity)
        biology = biology._replace(
            landed_fraction=landed,
            f_before=self.biology.f_before[fished].mean(0),
            m_before=biology.m_before.mean(0),
        )
        return YearPool(biology, selectivity)

    def _rows(self, span: tuple[int, int]) -> slice:
        return slice(span[0] - self.years[0], span[1] - self.years[0] + 1)


def estimates_of(fit: Fit) -> PointEstimates:
    model = fit.model
    states = np.zeros((0, 0)) if fit.states is None else fit.states
    sample = sample_at(fit.objective, fit.theta[None], states[None])
    # Only the past is read, so the advice's own settings must have no say.
    neutral = AdviceSettings(selectivity_years=len(model.years))
    stock = jax.device_get(model.population(sample, neutral, []))
    past = stock.past
    if not isinstance(past, PastCohorts) or not {"n", "f"} <= sample.at_age.keys():
        raise SettingError(
            "model", "ICES's reference points need numbers and F at age. Choose a model with ages."
        )
    end = int(stock.last_catch_year) + 1
    years = range(end - past.n.shape[1], end)
    rows = slice(years[0] - model.years[0], end - model.years[0])
    in_fbar = np.asarray(model.stock.ages)[stock.fbar_weights > 0]
    fbar = sample.at_age["f"][0, rows][:, stock.fbar_weights > 0].mean(1)
    return PointEstimates(
        years=years,
        first_age=model.stock.ages[0],
        fbar_ages=(int(in_fbar[0]), int(in_fbar[-1])),
        n=past.n[0],
        f=fbar[:, None] * past.selectivity[0],
        biology=past.biology,
        recruits=sample.at_age["n"][0, rows, 0],
    )


def _without_zeros(weights: np.ndarray) -> np.ndarray:
    """A weight of zero means that no fish was weighed. It becomes the mean of that age's others."""
    return np.where(
        weights > 0, weights, np.ma.array(weights, mask=~(weights > 0)).mean(0).filled(0)
    )


def _mean_in_each_row(table: np.ndarray) -> np.ndarray:
    return np.tile(table.mean(0), (len(table), 1))
