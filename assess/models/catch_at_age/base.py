"""What every form of the catch-at-age model shares: its advice, exhibits and reweighting."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.io.raw import labelled
from assess.models.catch_at_age import exhibits
from assess.models.catch_at_age.series import covered, label
from assess.models.catch_at_age.settings import TABLE, CatchAtAgeSettings
from assess.models.catch_at_age.weights import reweighted
from assess.models.interface import Estimates, Model, Sample
from assess.population.age_structured import age_structured
from assess.population.cohorts import Cohorts
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings
from assess.stock import SampledTotal, Stock


@dataclass(frozen=True, eq=False, kw_only=True)
class CatchAtAgeBase(Model):
    """The equations report `n`, `f` and `selectivity_NAME` at age. Where there are several series
    of landings and discards, each has its `f_LABEL` too."""

    settings: CatchAtAgeSettings
    series: tuple[SampledTotal, ...]

    def tuning(self) -> Callable[[Estimates], CatchAtAgeSettings] | None:
        if self.settings.reweighting == "none":
            return None
        return lambda estimates: reweighted(estimates.fitted, self.series, self.settings)

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        return [
            *(exhibits.of_data(self.series) if self.stock.sampled else ()),
            exhibits.selectivity(estimates, self.series, self.settings, self.years),
            *exhibits.of_compositions(estimates, self.series, self.settings),
        ]

    def projected(
        self,
        sample: Sample,
        settings: AdviceSettings,
        assumptions: list[Assumption],
        stock: Stock | None = None,
        **keywords: Any,
    ) -> Population:
        """The fleets fish as one, whose weights at age are theirs in proportion to their F."""
        stock, years, at_age = stock or self.stock, self.years, sample.at_age
        assert self.settings.fbar_ages
        catches = [one for one in self.series if one.kind != "index"]
        f = np.array([at_age.get(f"f_{label(one)}", at_age["f"]).mean(0) for one in catches])
        share = _shares(f)
        weight = share * [stock.on_years(one.weight, years) * covered(one) for one in catches]
        is_landed = np.array([one.kind == "landings" for one in catches])
        landed = share[is_landed].sum(0)
        tables = {
            "catch_weight": weight.sum(0),
            "landed_fraction": landed,
            "landed_weight": weight[is_landed].sum(0) / np.where(landed > 0, landed, 1.0),
        }
        pooled: dict[str, Any] = {k: labelled(v, years, stock.ages) for k, v in tables.items()}
        population = age_structured(
            replace(stock, **pooled),
            years,
            at_age["n"],
            at_age["f"],
            fbar_ages=self.settings.fbar_ages,
            plus_group=True,
            settings=settings,
            assumptions=assumptions,
            **keywords,
        )
        if self.settings.fbar_weighting != "none":
            text = (
                "Mean F is unweighted in the advice, although it is weighted in the fit's series."
            )
            assumptions.append(Assumption(text, f"{TABLE}.fbar_weighting"))
        if len(catches) == 1 or not isinstance(population, Cohorts):
            return population
        averaged = settings.years_of("average_years", years)
        assumptions.append(
            Assumption(
                "In the advice all fleets' F rises and falls together, and each keeps its share of "
                f"the catch at age of {averaged[0]}-{averaged[-1]}.",
                "advice.average_years",
            )
        )
        shares = _shares(weight[:, np.isin(years, averaged)].sum(1))
        return replace(population, fleet_shares=dict(zip(map(label, catches), shares, strict=True)))


def _shares(by_catch: np.ndarray) -> np.ndarray:
    """Along the first axis. Where there is nothing to share, the first fleet's landings have it."""
    total = by_catch.sum(0)
    shares = by_catch / np.where(total > 0, total, 1.0)
    shares[0] += total == 0
    return shares
