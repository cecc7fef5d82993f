"""The assessment itself in the loop: refitted to the real data and those simulated since."""

import zlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from assess.advice.adjustment import Rho
from assess.advice.forecast import Forecast
from assess.advice.policy import Policy
from assess.advice.rule import Assessment
from assess.diagnostics.peels import own_rho
from assess.errors import InputError, SettingError
from assess.inference.draws import Draws, sample_at
from assess.inference.fitting import Fit, Optimum
from assess.models.interface import Model
from assess.mse.operating_models import compositions, surveys
from assess.mse.operating_models.fitted import FitDraws
from assess.mse.operating_models.interface import History, YearRecord
from assess.stock import Stock

_BIOLOGY = (
    *("catch_weight", "landed_weight", "landed_fraction", "stock_weight", "january_weight"),
    *("maturity", "natural_mortality", "f_before_spawning", "m_before_spawning"),
)
_NOT_SIMULATED = (
    *("catch_lower", "catch_upper", "shared_landings", "fecundity_samples", "fecundity"),
    *("tags", "observation_matrices"),
)


@dataclass(frozen=True, eq=False)
class Refitter:
    fit: Fit
    policy: Policy
    n_peels: int
    build: Callable[[Stock], Model]
    by_age: dict[str, tuple[np.ndarray, np.ndarray]]
    """For each survey with ages, log catchability and the sd of its error: draws by ages."""
    noisy: bool

    @classmethod
    def of(cls, fit: Fit, fitted: FitDraws, build: Callable[[Stock], Model]) -> Self:
        model, sample, by_age = fit.model, fitted.sample, {}
        for name in _NOT_SIMULATED:
            if getattr(model.stock, name) is not None:
                raise SettingError(
                    "fit",
                    f"a rule asks for a refit, and the loop cannot simulate data.{name}. Run the "
                    "rule with assessment error instead.",
                )
        if model.stock.split_catch:
            raise SettingError(
                "fit",
                "a rule asks for a refit, and the loop simulates the catch of one fleet only. Run "
                "the rule with assessment error instead.",
            )
        for survey in model.stock.surveys:
            if survey.has_ages and "n" not in sample.at_age:
                raise SettingError("fit", f"a refit needs {survey.name} as an index without ages.")
            if survey.has_ages:
                fish = surveys.alive(model, sample, survey)
                ratios = surveys.log_ratios(surveys.at_age(model, survey), fish)
                by_age[survey.name] = ratios.mean(1).filled(np.nan), surveys.spread(ratios)
        return cls(fit, fitted.policy, fitted.model_file.retro.peels, build, by_age, fitted.noise)

    def of_simulation(
        self, number: int, seed: int
    ) -> Callable[[History, list[YearRecord]], Assessment]:
        """Each refit starts from the last good one of its own simulation."""
        latest = self.fit

        def assess(history: History, rows: list[YearRecord]) -> Assessment:
            nonlocal latest
            model = self.build(self._data(history, rows, number, seed))
            optimum = latest.optimum_of(model)
            if not optimum.reached:
                raise InputError("a refit did not converge.")
            latest = replace(latest, objective=optimum.objective, point=optimum.point)
            rho = None
            if self.policy.asks_for_rho:
                rho = own_rho(latest.refit(model, restarts=False), self.n_peels)
            return self._assessment(optimum, int(history.year) + 1, rho)

        return assess

    def _data(self, history: History, rows: list[YearRecord], number: int, seed: int) -> Stock:
        """The real tables, continued to the last year of `history`."""
        stock, last = self.fit.model.stock, int(history.year)
        years, averaged = range(last + 1 - len(rows), last + 1), self.policy.settings.average_years
        n_recent = averaged if isinstance(averaged, int) else averaged[1] - averaged[0] + 1

        def continued(table: pd.DataFrame, simulated: np.ndarray) -> pd.DataFrame:
            new = pd.DataFrame(simulated, years, table.columns).loc[table.index[-1] + 1 :]
            whole = pd.concat([table, new]) if len(new) else table
            return whole.reindex(range(whole.index[0], whole.index[-1] + 1))

        changes, reported = {}, history.catches[0, -len(rows) :, None]
        if stock.catch_total is not None:
            changes["catch_total"] = continued(stock.catch_total, reported)
        if stock.catch_at_age is not None and history.catch_at_age is not None:
            removed = np.array([row.areas["removals"] for row in rows])
            numbers = history.catch_at_age.T[-len(rows) :] * reported / removed.clip(1e-300)
            numbers = numbers[:, np.isin(stock.ages, stock.catch_at_age.columns)]
            changes["catch_at_age"] = continued(stock.catch_at_age, numbers)
        for name in _BIOLOGY:
            if (table := getattr(stock, name)) is not None:
                onwards = range(table.index[0], max(last, table.index[-1]) + 1)
                usual = table if isinstance(averaged, int) else table.loc[: averaged[1]]
                changes[name] = table.reindex(onwards).fillna(usual.tail(n_recent).mean())
        later = []
        for survey, index in zip(
            stock.surveys, history.indices if stock.surveys else (), strict=True
        ):
            values = index[-len(rows) :, None]
            if survey.has_ages:
                log_q, sd = self.by_age[survey.name]
                draw = 1 + number % (len(sd) - 1) if self.noisy else 0
                random = np.random.default_rng([seed, zlib.crc32(survey.name.encode()), number, 1])
                n, f, m = (np.array([(row.hidden or {})[key] for row in rows]) for key in "nfm")
                z = surveys.f_acts(self.fit.model) * f + m
                error = self.noisy * sd[draw] * random.standard_normal(n.shape)
                values = n * np.exp(log_q[draw] - survey.timing * z + error)
                values = values[:, np.isin(stock.ages, survey.values.columns)]
                values[np.isnan(index[-len(rows) :])] = np.nan
            se = survey.se
            if se is not None:
                se = continued(se, se.mean().to_numpy() + 0 * values)
            later.append(replace(survey, values=continued(survey.values, values), se=se))
        longer = replace(stock, surveys=tuple(later), **changes)
        if stock.sampled:
            n, f, m = (np.array([(row.hidden or {})[key] for row in rows]) for key in "nfm")
            samples = np.random.default_rng([seed, number, 2]) if self.noisy else None
            truth = compositions.TrueYears(years, n, f, m)
            longer = compositions.continued(longer, self.fit, truth, n_recent, samples)
        return replace(longer, observation_weights=_continued_weights(stock, longer, n_recent))

    def _assessment(self, optimum: Optimum, year: int, rho: Rho | None) -> Assessment:
        """The point estimates, projected without noise to the start of `year`."""
        objective, point = optimum.objective, optimum.point
        states = np.zeros((0, 0)) if point.states is None else point.states
        sample = sample_at(objective, point.theta[None], states[None])
        policy = self.policy.as_of(year, year).changed(deterministic=True)
        return Forecast.of(Draws(objective.model, "optimum", sample), policy, 0, rho).assessment


def _continued_weights(real: Stock, longer: Stock, n_recent: int) -> pd.DataFrame | None:
    """Simulated years take the mean weights of each fleet's last real years, where those have any.

    Without a weight they would count as 1, whatever the scale of the others.
    """
    if (weights := real.observation_weights) is None:
        return None
    parts = []
    for fleet, own in weights.groupby("fleet", sort=False):
        end = real.fleets[fleet].index[-1]
        recent = own[own["year"] > end - n_recent]
        means = recent.groupby(["fleet", "age"], dropna=False, as_index=False)["weight"].mean()
        parts += [means.assign(year=year) for year in longer.fleets[fleet].loc[end + 1 :].index]
    return pd.concat([weights, *(part for part in parts if len(part))], ignore_index=True)
