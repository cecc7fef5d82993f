"""The censored catch-at-age model of a stock."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.models.censored_catch import observations
from assess.models.censored_catch.equations import CensoredCatchAtAge
from assess.models.censored_catch.exhibits import exhibits, reported_catch
from assess.models.censored_catch.parameters import declare
from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.models.censored_catch.starts import started
from assess.models.interface import Estimates, Model, Sample, SearchOptions
from assess.population.age_structured import age_structured
from assess.population.curves import CURVES
from assess.population.interface import REPORTING_YEARS, Population
from assess.population.recruitment import RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.stock import CATCH_FLEET, Stock

_FAR_ABOVE_FLOOR = 1.5


@dataclass(frozen=True, eq=False, kw_only=True)
class CensoredCatchModel(Model):
    settings: CensoredCatchSettings

    def warm_up(self) -> Self | None:
        """Catches known to lie midway: between its bounds a catch cannot guide a poor start."""
        is_exact = (self.data["lower_ratio"] == 1) & (self.data["upper_ratio"] == 1)
        if not self.constants["is_censored"] or is_exact.all():
            return None
        return replace(self, constants={**self.constants, "is_censored": 0.0})

    def faults(self, estimates: Estimates) -> list[str]:
        index = self.keys["log_q"].index[self.observations.seen]
        held = [self.parameters[position] for position in set(index[index >= 0])]
        if any(parameter.fixed or parameter.prior for parameter in held):
            return []
        return [
            f"No year has {article} {end} bound on its catch, so a stock and catches any number of "
            f"times as {size} fit as well. Bound some years (data.catch_{end}), or hold a "
            "catchability under [parameters]."
            for article, end, size in (("a", "lower", "small"), ("an", "upper", "large"))
            if not self.data[f"{end}_ratio"].any()
        ]

    def warnings(self, estimates: Estimates) -> list[str]:
        is_floor = (self.data["upper_ratio"] == 0) & self.observations.seen[:, 0]
        rows = estimates.fitted[estimates.fitted["fleet"] == CATCH_FLEET].set_index("year")
        ratios = np.exp(rows["fitted"] - rows["observed"]).loc[np.asarray(self.years)[is_floor]]
        if not (ratios > _FAR_ABOVE_FLOOR).any():
            return []
        return [
            f"In {ratios.idxmax()}, which has no upper bound, the catch is estimated at "
            f"{ratios.max():.2f} times its lower bound. Without upper bounds the catches and the "
            "stock tend to be overestimated. Give the largest credible catches in data.catch_upper."
        ]

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        return exhibits(self, self.settings.recruitment, estimates)

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        sd = np.exp(self.last_of_key("log_sd", sample))
        log_a, log_b = (
            self.last_of_key(name, sample) if name in self.keys else np.zeros(len(sd))
            for name in ("log_a", "log_b")
        )
        assumptions += self._advice_assumptions(settings)
        assert self.settings.fbar_ages
        stock = age_structured(
            self.stock,
            self.years,
            sample.at_age["n"],
            sample.at_age["f"],
            fbar_ages=self.settings.fbar_ages,
            plus_group=self.settings.plus_group,
            settings=settings,
            assumptions=assumptions,
            survival_sd=sd[:, :-1],
            recruitment=RecruitmentProcess(self.settings.recruitment, log_a, log_b, sd[:, 0]),
            spawning_f=self.settings.f_acts_before,
            f_covariance=sd[:, -1, None, None] ** 2,
            last_catch_year=self.last_catch_year,
        )
        return replace(stock, reported_share=self._reported_share(sample))

    def _reported_share(self, sample: Sample) -> np.ndarray | None:
        """By draw, over the last years whose reported catch is known."""
        reported = np.asarray(reported_catch(self), float)
        recent = np.flatnonzero(np.isfinite(reported))[-REPORTING_YEARS:]
        if not recent.size:
            return None
        return reported[recent].sum() / sample.series["catch"][:, recent].sum(axis=1)

    def _advice_assumptions(self, settings: AdviceSettings) -> list[Assumption]:
        texts = [
            "The OFL, the ABC and every catch in the advice are all removals, reported or not."
        ]
        weights_differ = self.data["mature_january_weight"] != self.data["mature_weight"]
        if settings.ssb_at == "1-january" and weights_differ.any():
            texts.append(
                "SSB in the advice and its reference points has the stock weights, and so differs "
                "from ssb_jan1, which has those of 1 January."
            )
        return [Assumption(text) for text in texts]


def build(stock: Stock, settings: CensoredCatchSettings) -> CensoredCatchModel:
    assert settings.fbar_ages
    years, ages = stock.years, np.asarray(stock.ages)
    observed = observations.observations(stock, settings)
    slots = observations.slots(observed)
    keyed = declare(stock, settings, slots)
    in_fbar = (ages >= settings.fbar_ages[0]) & (ages <= settings.fbar_ages[1])
    constants = {
        "fbar_share": in_fbar / in_fbar.sum(),
        "plus_group": float(settings.plus_group),
        "is_censored": 1.0,
        "log_stated_sd": np.where(slots["fleet"] == CATCH_FLEET, np.log(settings.catch_sd), 0.0),
        **observations.matrices(stock, settings),
    }
    maturity = stock.by_year("maturity", years)
    data = {
        "m": stock.by_year("natural_mortality", years),
        "stock_weight": stock.by_year("stock_weight", years),
        "mature_weight": maturity * stock.by_year("stock_weight", years),
        "mature_january_weight": maturity * stock.by_year("january_weight", years),
        "catch_weight": stock.by_year("catch_weight", years),
        "f_before": stock.by_year("f_before_spawning", years),
        "m_before": stock.by_year("m_before_spawning", years),
        **observations.bound_ratios(stock, settings),
        **observations.index_data(stock, settings),
    }
    recruit_lag = int(ages[0]) if settings.recruitment in CURVES else 1
    model = CensoredCatchModel(
        stock=stock,
        settings=settings,
        equations=CensoredCatchAtAge(settings.recruitment, recruit_lag, settings.f_acts_before),
        years=years,
        parameters=tuple(keyed.parameters),
        keys=keyed.keys,
        observations=observed,
        data=data,
        constants=constants,
        # The curvature leaps as a year's catch crosses a bound, which puts bumps in the likelihood.
        search=SearchOptions(largest_step=0.3, nearby_restarts=settings.restarts),
        state_names=(*(f"log N at age {age}" for age in ages), "log F"),
    )
    return started(model, settings)
