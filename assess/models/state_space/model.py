"""The state-space model of a stock."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.models.cohorts import Cohorts, curve_start, rough_cohorts
from assess.models.interface import Estimates, Model, Sample
from assess.models.state_space.equations import CatchAtAge
from assess.models.state_space.parameters import declare
from assess.models.state_space.slots import Slots
from assess.population.age_structured import age_structured
from assess.population.interface import Population
from assess.population.recruitment import CURVES, RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.settings.state_space import StateSpaceSettings
from assess.stock import CATCH_FLEET, NO_AGE, Stock


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceModel(Model):
    settings: StateSpaceSettings

    def peel(self, n_years: int) -> Self:
        """Each fleet loses its own last years, so a survey that is a year ahead stays so."""
        observations = self.observations
        dropped = np.zeros_like(observations.seen)
        for fleet in map(observations.of, observations.fleets):
            dropped |= fleet & (
                observations.year > observations.year[fleet].max(initial=0) - n_years
            )
        return self.without(dropped)

    def without(self, dropped: np.ndarray) -> Self:
        """The years shrink to those in which a fleet still has a row."""
        model = super().without(dropped)
        years = model.observations.year[model.observations.listed]
        return model.between(years.min(), years.max()) if years.size else model

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        kind, sd = self.settings.recruitment, np.exp(self.last_of_key("log_sd_n", sample))
        log_a = log_b = np.zeros(len(sd))
        if kind in CURVES:
            log_a, log_b = self.last_of_key("curve", sample).T
        elif kind == "constant":
            log_a = self.last_of_key("log_recruits", sample)
        if self.settings.catch_scaling:
            text = "Catches, the OFL and the ABC are all removals, the estimated scaling included."
            assumptions.append(Assumption(text, "state_space.catch_scaling"))
        assert self.settings.fbar_ages
        return age_structured(
            self.stock,
            self.years,
            sample.at_age["n"],
            sample.at_age["f"],
            fbar_ages=self.settings.fbar_ages,
            plus_group=bool(self.constants["plus_group"]),
            settings=settings,
            assumptions=assumptions,
            survival_sd=sd,
            recruitment=RecruitmentProcess(kind, log_a, log_b, sd[:, 0]),
            f_covariance=self._f_covariance(sample) if settings.f_noise else None,
            last_catch_year=int(self.observations.year[self.observations.of(CATCH_FLEET)].max()),
        )

    def _f_covariance(self, sample: Sample) -> np.ndarray:
        """Of the yearly step in log F: draws by ages by ages."""
        sd = np.exp(self.last_of_key("log_sd_f", sample))
        rho = np.zeros(len(sd))
        if "atanh_rho" in self.keys:
            rho = np.tanh(self.last_of_key("atanh_rho", sample))
        apart = abs(np.subtract.outer(range(sd.shape[1]), range(sd.shape[1])))
        power = apart.clip(max=1) if self.settings.f_correlation == "compound" else apart
        by_state = rho[:, None, None] ** power * sd[:, :, None] * sd[:, None]
        f_of_age = np.asarray(self.constants["f_of_age"], float)
        return f_of_age @ by_state @ f_of_age.T

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        slots = Slots(self.stock, self.settings)
        table = pd.DataFrame(slots.labels, columns=["fleet", "age"])
        index = self.keys["log_q"].index[0]
        log_q = estimates.parameters.iloc[index].reset_index(drop=True)
        table = table.assign(
            catchability=np.exp(log_q["estimate"]),
            low=np.exp(log_q["estimate"] - 1.96 * log_q["se"]),
            high=np.exp(log_q["estimate"] + 1.96 * log_q["se"]),
        )[(index >= 0) & (table["age"] != NO_AGE)]
        if table.empty:
            return []
        caption = "Index units per fish at the time of the survey, with 95 % intervals."
        return [
            Exhibit(
                "catchability",
                "model",
                "Catchability at age",
                caption,
                table,
                "lines",
                x="age",
                y="catchability",
                low="low",
                high="high",
                panels="fleet",
            )
        ]


def build(stock: Stock, settings: StateSpaceSettings) -> StateSpaceModel:
    assert settings.f_states and settings.fbar_ages
    slots, years, ages = Slots(stock, settings), stock.years, np.asarray(stock.ages)
    keyed = declare(slots)
    f_of_age = np.equal.outer(settings.f_states, np.arange(max(settings.f_states) + 1))
    in_fbar = (ages >= settings.fbar_ages[0]) & (ages <= settings.fbar_ages[1])
    constants = {
        "f_of_age": f_of_age,
        "fbar_share": in_fbar / in_fbar.sum(),
        "plus_group": float(bool(settings.fleets[CATCH_FLEET].plus_group)),
        "timing": np.array([survey.timing for survey in stock.surveys]),
        "picks": slots.picks,
        "same_chain": slots.same_chain,
    }
    data = {
        "m": stock.by_year("natural_mortality", years),
        "stock_weight": stock.by_year("stock_weight", years),
        "mature_weight": stock.by_year("maturity", years) * stock.by_year("stock_weight", years),
        "catch_weight": stock.by_year("catch_weight", years),
        "f_before": stock.by_year("f_before_spawning", years),
        "m_before": stock.by_year("m_before_spawning", years),
        "has_catch": np.isin(years, stock.catch_years),
        **slots.sd_data,
    }
    equations = CatchAtAge(
        n_ages=len(ages),
        recruitment=settings.recruitment,
        recruit_lag=int(ages[0]) if settings.recruitment in CURVES else 1,
        f_correlation=settings.f_correlation if "atanh_rho" in keyed.keys else "independent",
        has_biomass_index=slots.has_biomass_index,
        has_variance_link="log_link" in keyed.keys,
        has_autoregressive_errors="log_distance" in keyed.keys,
        unstructured=slots.unstructured,
    )
    catch = stock.table("catch_at_age").reindex(index=years, columns=ages).to_numpy(float)
    cohorts = rough_cohorts(catch * f_of_age.any(axis=1), data["m"])
    log_f = np.log(cohorts.f.clip(1e-4)) @ (f_of_age / f_of_age.sum(axis=0))
    model = StateSpaceModel(
        stock=stock,
        settings=settings,
        equations=equations,
        years=years,
        parameters=tuple(keyed.parameters),
        keys=keyed.keys,
        observations=slots.observations,
        data=data,
        constants=constants,
        states=np.hstack([np.log(cohorts.n), log_f]),
        state_names=(
            *(f"log N at age {age}" for age in ages),
            *(f"log F at age {ages[state][0]}" for state in f_of_age.T),
        ),
    )
    return _started_from(model, cohorts)


def _started_from(model: StateSpaceModel, cohorts: Cohorts) -> StateSpaceModel:
    """Catchabilities and recruitment in the units of the data."""
    n, data, keys = cohorts.n, model.data, model.keys
    starts = np.array([parameter.start for parameter in model.parameters])
    n_fleets = len(model.observations.fleets)
    ssb, total = (n * data["mature_weight"]).sum(1), (n * data["stock_weight"]).sum(1)
    amounts = np.column_stack([np.tile(n, n_fleets), ssb, total / n.shape[1], *[total] * n_fleets])
    picks = np.asarray(model.constants["picks"])
    with np.errstate(divide="ignore"):
        log_q = model.observations.value - np.log(amounts[:, : picks.shape[1]] @ picks.T)

    def start_at_mean(key: str, values: np.ndarray) -> None:
        index, usable = keys[key].index, np.isfinite(values)
        for position in set(index[usable]) - {-1}:
            starts[position] = values[usable & (index == position)].mean()

    start_at_mean("log_q", log_q)
    if "log_recruits" in keys:
        start_at_mean("log_recruits", np.log(n[:, 0]))
    if "curve" in keys:
        parents = (np.arange(len(n)) - model.stock.ages[0]).clip(0)
        starts[keys["curve"].index[0]] = curve_start(
            model.settings.recruitment, n[:, 0], ssb[parents]
        )
    parameters = [replace(p, start=x) for p, x in zip(model.parameters, starts, strict=True)]
    return replace(model, parameters=tuple(parameters))
