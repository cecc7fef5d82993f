"""WHAM's model of a stock."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from assess.errors import Assumption, InputError
from assess.exhibit import Exhibit
from assess.io.raw import labelled
from assess.io.text import runs
from assess.models.catch_at_age.base import CatchAtAgeBase
from assess.models.catch_at_age.settings import CatchAtAgeSettings
from assess.models.catch_at_age.wham.data import WhamData
from assess.models.catch_at_age.wham.dynamics import Dynamics, with_covariate
from assess.models.catch_at_age.wham.equations import AllAgesLatent, Wham, equations_of
from assess.models.catch_at_age.wham.parameters import WhamParameters
from assess.models.catch_at_age.wham_settings import TABLE
from assess.models.interface import Estimates, Sample
from assess.models.recruit_curve import recruit_curve
from assess.population.curves import CURVES
from assess.population.interface import Population
from assess.population.recruitment import RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.stock import Stock


@dataclass(frozen=True, eq=False, kw_only=True)
class WhamModel(CatchAtAgeBase):
    equations: Wham
    notes: tuple[str, ...]
    """Warnings about the data."""

    def between(self, first: int, last: int) -> Self:
        """Equations that see all years keep their shapes, and so their compiled programs."""
        if first != self.years[0]:
            raise InputError("This model can start later only through data.first_year.")
        if isinstance(self.equations, AllAgesLatent):
            return super().between(first, last)
        is_late = np.arange(len(self.observations.year)) > last - first
        return replace(self.without(is_late[:, None]), years=range(first, last + 1))

    def peel(self, n_years: int) -> Self:
        return self.between(self.years[0], self.years[-1] - n_years)

    def warm_up(self) -> Self | None:
        """Small deviations of selectivity: wide ones about a poor curve have several modes."""
        names = tuple(f"{kind}_selectivity_" for kind in ("log_sd", "rho_age", "rho_year"))
        held = {
            p.name: p.start
            for p in self.parameters
            if not p.fixed and any(n in p.name for n in names)
        }
        return self.starting_at(held, fixed=True) if held else None

    def warnings(self, estimates: Estimates) -> list[str]:
        return list(self.notes)

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        exhibits, wham = super().exhibits(estimates), self.settings.wham
        if wham.recruitment in CURVES and not wham.covariate:
            found = estimates.parameters.set_index("name")["estimate"]
            curve = RecruitmentProcess(wham.recruitment, found["log_a"], found["log_b"], 0.0)
            centre = "mean" if "process" in wham.bias_correction else "median"
            exhibits.append(recruit_curve(curve, estimates, centre))
        if wham.m_deviations or wham.natural_mortality != "given":
            rows = estimates.at_age[estimates.at_age["quantity"] == "natural_mortality"]
            exhibits.append(
                Exhibit(
                    "estimated_m",
                    "results",
                    "Natural mortality",
                    "As the model estimates it, by year and age.",
                    rows[["year", "age", "estimate"]],
                    "lines",
                    x="year",
                    y="estimate",
                    by="age",
                    y_label="M",
                )
            )
        return exhibits

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        stock, wham, noise = self.stock, self.settings.wham, {}
        if wham.m_deviations or wham.natural_mortality != "given":
            m = np.median(sample.at_age["natural_mortality"], axis=0)
            stock = replace(stock, natural_mortality=labelled(m, self.years, stock.ages))
            text = "The advice takes the median of the estimated M as known."
            assumptions.append(Assumption(text, f"{TABLE}.natural_mortality"))
        if self.settings.numbers != "fixed":
            noise = self._noise(sample, settings, assumptions)
        return self.projected(sample, settings, assumptions, stock, **noise)

    def _noise(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> dict[str, Any]:
        """The process errors of recruits and survivors, as `age_structured` takes them."""
        wham = self.settings.wham
        log_sigma, by_age, by_year, log_a, log_b = (
            self.last_of_key(name, sample)
            for name in ("log_sigma", "atanh_rho_age", "atanh_rho_year", "log_a", "log_b")
        )
        sd = np.exp(log_sigma) * np.cosh(by_age) * np.cosh(by_year)
        shift = -0.5 if "process" in wham.bias_correction else 0.0
        if wham.covariate:
            recent = settings.years_of("average_years", self.years)
            level = sample.states[:, np.isin(self.years, recent), -1].mean(1)
            effect = self.last_of_key("covariate_effect", sample) * level
            log_a, log_b = with_covariate(wham.covariate, log_a, log_b, effect)
            text = f"The fitted recruitment keeps the covariate at its mean of {runs(recent)}."
            assumptions.append(Assumption(text, "advice.average_years"))
        recruits = RecruitmentProcess(
            wham.recruitment, log_a + shift * sd[:, 0] ** 2, log_b, sd[:, 0]
        )
        is_carried = wham.recruitment == "constant" and "year" in wham.correlation
        if is_carried:
            fresh, rho = sd[:, 0] / np.cosh(by_year[:, 0]), np.tanh(by_year[:, 0])
            recruits = replace(recruits, kind="autoregressive", sd=fresh, shape=rho)
        has_survival = self.settings.numbers == "all-ages"
        if wham.correlation and (has_survival or not is_carried):
            text = (
                "The projection's errors in numbers have their fitted size, but only those of "
                "recruits about a constant keep a correlation, that by year."
            )
            assumptions.append(Assumption(text, f"{TABLE}.correlation"))
        survival_sd = sd[:, : len(self.stock.ages)] if has_survival else 0.0
        return {"recruitment": recruits, "survival_sd": survival_sd, "survival_shift": shift}


def build(stock: Stock, settings: CatchAtAgeSettings) -> WhamModel:
    data, wham = WhamData(stock, settings), settings.wham
    declared = WhamParameters(data)
    states = declared.states
    dynamics = Dynamics(
        settings.numbers,
        wham.recruitment,
        indices=tuple(one.name for one in data.indices),
        fisheries=tuple(one.name for one in data.fisheries),
        forms=declared.forms,
        likelihoods=data.grouped_likelihoods,
        n_numbers=len(declared.numbers),
        n_m=len(declared.m),
        n_selectivity=len(declared.selectivity),
        covariate=wham.covariate,
        links_ages=any(state.rho_age for state in states),
        links_years=any(state.rho_year for state in states),
        numbers_link_years="year" in wham.correlation,
    )
    assert settings.fbar_ages
    in_fbar = np.isin(stock.ages, range(settings.fbar_ages[0], settings.fbar_ages[1] + 1))
    months = np.array([one.month for one in data.indices])
    return WhamModel(
        stock=stock,
        settings=settings,
        series=(*data.fisheries, *data.indices),
        notes=tuple(_notes(data)),
        equations=equations_of(dynamics),
        years=data.years,
        parameters=tuple(declared.parameters),
        keys=declared.keys,
        observations=data.observations(),
        data=declared.arrays,
        constants={
            "timing": (months - 1) / 12,
            "is_average": months == -1,
            "fbar_share": in_fbar / in_fbar.sum(),
            "follows_state": np.array([state.follows for state in states]),
            "corrects_process": float("process" in wham.bias_correction),
            "corrects_totals": float("observations" in wham.bias_correction),
        },
        states=declared.first_states if states else None,
        state_names=tuple(state.name for state in states),
    )


def _notes(data: WhamData) -> list[str]:
    """Where the fit departs from the data as given, or from WHAM's reading of them."""
    wham, notes = data.settings.wham, []
    if wham.covariate:
        given = data.stock.table("covariate")["year"]
        if unused := sorted(set(given) - set(data.covariate.index)):
            notes.append(f"The covariate's values of {runs(unused)} are not fitted.")
    m = data.stock.by_year("natural_mortality", data.years)
    if wham.m_deviations and wham.natural_mortality == "given" and np.ptp(m, axis=0).any():
        notes.append("M deviates about the first year's values. Those of later years are not used.")
    return notes
