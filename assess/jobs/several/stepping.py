"""The fits and forecasts of a bridge: its two ends, and the steps between them."""

from collections.abc import Callable, Collection
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd

from assess.advice import advise
from assess.advice.adjustment import Rho
from assess.advice.catch_limits import catch_limits
from assess.advice.forecast import Forecast
from assess.advice.policy import Policy
from assess.bridging.causes import causes, path_of
from assess.bridging.changes import Tables
from assess.bridging.data_steps import data_steps
from assess.bridging.expected import expected
from assess.bridging.record import BridgeStep
from assess.errors import InputError
from assess.inference.draws import Draws, laplace_draws
from assess.inference.fitting import Fit, fit_model
from assess.jobs import own_model
from assess.jobs.advising import rho_for
from assess.jobs.inputs import Inputs, as_data, inputs_of
from assess.jobs.job import Job
from assess.models.interface import Model
from assess.outcome import Progress
from assess.results.contents import SOURCE
from assess.source.loading import load_source
from assess.source.saving import tidy_tables

_DRAWS, _LIMITS = "Seed and number of draws", "Limits beyond the rule"
_ROUNDING = 1e-11


class Advising(NamedTuple):
    """All that the advice takes besides the fit."""

    policy: Policy
    rho: Rho | None
    n_draws: int
    seed: int

    def normal(self, fit: Fit) -> Draws:
        n_draws = 1 if self.policy.settings.deterministic else self.n_draws
        return laplace_draws(fit, n_draws, self.seed)

    def forecast(self, draws: Draws) -> Forecast:
        return Forecast.of(draws, self.policy, self.seed, self.rho)

    def advice(self, fit: Fit, draws: Draws, forecast: Forecast) -> dict[str, Any]:
        if not fit.rivals:
            return catch_limits(forecast).entry
        rivals = [(rival.nll - fit.nll, self.normal(rival)) for rival in fit.rivals]
        return advise(draws, self.policy, self.seed, self.rho, rivals).document

    def step(self, name: str, fit: Fit) -> BridgeStep:
        if not fit.converged:
            return BridgeStep(name, fault=fit.faults[0])
        step = BridgeStep(name, fit.estimates.summary, fit.model.size)
        try:
            draws = self.normal(fit)
            return replace(step, advice=self.advice(fit, draws, self.forecast(draws)))
        except InputError as error:
            return replace(step, fault=str(error))


@dataclass(frozen=True, eq=False)
class End:
    """OLD or NEW, as `assess run` would make it."""

    job: Job
    fit: Fit
    advising: Advising
    step: BridgeStep
    draws: Draws | None = None
    forecast: Forecast | None = None

    @classmethod
    def of(cls, name: str, job: Job, policy: Policy) -> Self:
        fit, settings = job.fit(), job.source.settings
        found, posterior = job.posterior or fit, job.posterior
        n_draws = len(posterior.draws.sample.states) if posterior else settings.draws
        advising = Advising(policy.changed(kobe_matrix=None), None, n_draws, settings.seed)
        if not found.converged:
            return cls(job, fit, advising, BridgeStep(name, fault=found.faults[0]))
        advising = advising._replace(rho=rho_for(job, fit, policy))
        is_sampled = posterior and not policy.settings.deterministic
        with job.explaining():
            draws = posterior.draws if posterior and is_sampled else advising.normal(fit)
            forecast = advising.forecast(draws)
            advice = advising.advice(fit, draws, forecast)
        step = BridgeStep(name, found.estimates.summary, fit.model.size, advice)
        return cls(job, fit, advising, step, draws, forecast)

    @property
    def model_settings(self) -> dict[str, Any]:
        depends = self.job.contents.sections[SOURCE].depends
        return {k: v for k, v in depends.items() if k not in ("data", "format_version")}

    @property
    def surveys(self) -> list[str]:
        return [survey.name for survey in self.job.source.stock.surveys]

    @property
    def uses_peels(self) -> bool:
        is_adjusted = self.forecast and self.forecast.adjustment.applied
        return bool(is_adjusted or self.advising.policy.rule.needs_peel_errors)

    def model_of(self, tables: Tables, absent: Collection[str]) -> Model:
        """This end's model of other data, which lack the surveys that are `absent`."""
        own = inputs_of(self.job.contents.sections[SOURCE])
        kept = {
            key: own.settings[key] for key in (*self.model_settings, "data") if key in own.settings
        }
        inputs = Inputs(dict(tables), _without(kept, {*absent, "confirmed"}), own._read)
        source = load_source(as_data(inputs), despite_doubts=True)
        return own_model.builder(self.job.own, source.settings)(source.stock)


def steps_between(old: End, new: End, progress: Progress) -> list[BridgeStep]:
    planned = _Route(old, new).planned()
    steps: list[BridgeStep] = []
    for name, make in planned:
        progress("Steps", len(steps), len(planned))
        is_new = len(steps) == len(planned) - 1 and not new.job.posterior
        steps.append(replace(new.step, name=name) if is_new else make(name))
        progress("Steps", len(steps), len(planned))
    return steps


class _Route:
    """Each step is fitted from the last that converged."""

    def __init__(self, old: End, new: End) -> None:
        self.old, self.new = old, new
        self.modelled_by, self.start = old, old.fit

    def planned(self) -> list[tuple[str, Callable[[str], BridgeStep]]]:
        old, new = self.old, self.new
        tables = (tidy_tables(end.job.source.stock) for end in (old, new))
        data = list(data_steps(*tables, old.surveys, new.surveys))  # type: ignore[call-arg]
        held, dropped = self._advising(new.fit.model), {*old.surveys} - {*new.surveys}
        same_model = _without(old.model_settings, dropped) == new.model_settings
        plan: list[tuple[str, Callable[[str], BridgeStep]]] = [
            (name, partial(self._refitted, tables=tables)) for name, tables in data
        ]
        if not same_model:
            plan.append(("Model settings", partial(held.step, fit=new.fit)))
        elif data:
            plan[-1] = plan[-1][0], partial(held.step, fit=new.fit)
        # Where there is one step, the change in the pattern is all its doing.
        if (old.uses_peels or new.uses_peels) and len(plan) > 1:
            peeled = held._replace(rho=new.advising.rho)
            plan.append(("Retrospective pattern", partial(peeled.step, fit=new.fit)))
        if held._replace(rho=None) != new.advising._replace(rho=None):
            plan.append(("Advice settings", partial(new.advising.step, fit=new.fit)))
        if plan and old.job.posterior:
            plan.insert(0, ("OLD without NUTS", partial(old.advising.step, fit=old.fit)))
        return plan

    def _advising(self, model: Model) -> Advising:
        """OLD's, but that what it says of single years no longer holds once the catch is added."""
        old, new = self.old.advising, self.new.advising.policy
        if model.last_catch_year == self.old.fit.model.last_catch_year:
            return old
        policy = old.policy.in_year_of(new)
        if model.years[-1] != self.new.fit.model.years[-1]:
            policy = policy.changed(base_year=None)
        return old._replace(policy=policy)

    def _refitted(self, name: str, tables: Tables) -> BridgeStep:
        before = self.modelled_by
        try:
            model = self._model(tables)
            if self.modelled_by is not before:
                name, self.start = f"{name}, with the new model", self.new.fit
            fit = self.start.refit(model) if _can_start(self.start, model) else fit_model(model)
        except InputError as error:
            return BridgeStep(name, fault=str(error))
        if fit.converged:
            self.start = fit
        return self._advising(model).step(name, fit)

    def _model(self, tables: Tables) -> Model:
        """Data that OLD's settings do not suit, such as other ages, bring NEW's settings early."""
        named = (t[c] for t in tables.values() for c in ("index", "fleet") if c in t)
        absent = {*self.old.surveys, *self.new.surveys} - {n for names in named for n in names}
        if self.modelled_by is self.old:
            with suppress(InputError):
                return self.old.model_of(tables, absent)
        model = self.new.model_of(tables, absent)
        self.modelled_by = self.new
        return model


def parts_and_forecast(old: End, new: End) -> tuple[dict[str, float], pd.DataFrame]:
    """The change in the ABC by cause, and OLD's forecast beside NEW's estimates."""
    if not (old.forecast and old.draws and new.forecast and new.draws):
        return {}, pd.DataFrame()
    n_draws, like = len(new.draws.sample.states), old.forecast
    if n_draws != len(old.draws.sample.states):
        like = old.advising.forecast(old.draws.thinned(n_draws))
    like = replace(like, projector=replace(new.forecast.projector, drawn={}))
    path = path_of(like, new.forecast.year)
    ruled = old.forecast.advised()[0].abc
    parts = {_DRAWS: float(path[like.year].outcome.catch) - ruled}
    abc, merged = ruled + parts[_DRAWS], list[str]()
    for cause in causes(like, new.forecast, path):
        merged.append(cause.name)
        if np.isfinite(cause.abc):
            parts[" + ".join(merged)], abc, merged = cause.abc - abc, cause.abc, []
    parts[_LIMITS] = (new.step.abc - abc) - (old.step.abc - ruled)
    noise = _ROUNDING * max(old.step.abc, new.step.abc)
    parts = {
        name: part if abs(part) > noise else 0.0
        for name, part in parts.items()
        if abs(part) > noise or name not in (_DRAWS, _LIMITS)
    }
    return parts, expected(path, old.fit, new.fit, new.step)


def _can_start(fit: Fit, model: Model) -> bool:
    widths = {None if states is None else states.shape[1:] for states in (fit.states, model.states)}
    return fit.converged and len(widths) == 1


def _without(table: dict[str, Any], keys: Collection[str]) -> dict[str, Any]:
    return {
        key: _without(value, keys) if isinstance(value, dict) else value
        for key, value in table.items()
        if key not in keys
    }
