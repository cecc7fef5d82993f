"""Sampling until the chains have mixed, or a stated limit is reached."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from assess.inference import checks
from assess.inference.draws import Draws, sample_at
from assess.inference.estimates import summarise
from assess.inference.fitting import Fit, one_thread
from assess.inference.nuts.chains import Chains
from assess.inference.nuts.mixing import rhat_and_ess
from assess.inference.nuts.priors import default_priors, with_priors
from assess.inference.nuts.transitions import STATISTICS
from assess.models.interface import Estimates
from assess.models.priors import Prior
from assess.settings.nuts import NutsSettings

LARGEST_RHAT = 1.01
SMALLEST_ESS = 400
MOST_DIVERGENT = 0.05
"""The share of divergent transitions beyond which the draws are not believed."""

_STUCK = 0.04  # effective draws a draw
_ROUGH = 0.01  # divergences a draw
_ENOUGH_TO_JUDGE = 1000  # draws a chain


@dataclass(frozen=True, eq=False)
class Posterior:
    fit: Fit
    priors: dict[str, Prior]
    draws: Draws
    statistics: dict[str, np.ndarray]
    """Each is chains by draws."""

    @cached_property
    def mixing(self) -> pd.DataFrame:
        """quantity, rhat, ess_bulk: for every free parameter and every reported number."""
        sample, years = self.draws.sample, self.fit.model.years
        free = zip(sample.parameters.items(), self.fit.free, strict=True)
        columns = {name: values for (name, values), is_free in free if is_free}
        reported = sample.derived | {
            f"{name} in {year}": values[:, i]
            for name, values in sample.series.items()
            for i, year in enumerate(years)
        }
        columns |= {k: v for k, v in reported.items() if np.ptp(v) > 1e-9 * abs(v[0])}
        rhat, ess = rhat_and_ess(v.reshape(self.draws.n_chains, -1) for v in columns.values())
        table = pd.DataFrame({"quantity": list(columns), "rhat": rhat, "ess_bulk": ess})
        return table.fillna({"rhat": np.inf, "ess_bulk": 0.0})

    @property
    def max_rhat(self) -> float:
        return float(self.mixing["rhat"].max())

    @property
    def min_ess_bulk(self) -> float:
        return float(self.mixing["ess_bulk"].min())

    @property
    def divergences(self) -> int:
        return int(self.statistics["diverging"].sum())

    @property
    def n_draws(self) -> int:
        return self.statistics["lp"].size

    @property
    def has_mixed(self) -> bool:
        return self.max_rhat <= LARGEST_RHAT and self.min_ess_bulk >= SMALLEST_ESS

    @property
    def converged(self) -> bool:
        return not self.faults

    @cached_property
    def estimates(self) -> Estimates:
        """Medians and 95 % quantiles. The fitted values stay those of the optimum."""
        return summarise(self.fit.model, self.draws.sample, self.fit.estimates)

    @cached_property
    def faults(self) -> tuple[str, ...]:
        model, faults = self.fit.model, list(self.fit.faults)
        if not faults:
            # A long lower tail only makes advice cautious. A long upper one is the prior's doing.
            faults += checks.size_faults(model, self.estimates, upwards=True)
            faults += model.faults(self.estimates)
        if not self.has_mixed:
            table = self.mixing
            bad = table[(table["rhat"] > LARGEST_RHAT) | (table["ess_bulk"] < SMALLEST_ESS)]
            worst = "; ".join(
                f"{name} (R-hat {rhat:.3f}, ESS {ess:.0f})"
                for name, rhat, ess in bad.nsmallest(3, "ess_bulk").itertuples(index=False)
            )
            faults.append(
                f"The chains did not mix within {self.statistics['lp'].shape[1]} draws each. "
                f"{len(bad)} quantities miss R-hat <= {LARGEST_RHAT} or ESS >= {SMALLEST_ESS}, "
                f"most of all {worst}. Raise nuts.max_draws, or give such parameters a prior."
            )
        if self._divergent_share > MOST_DIVERGENT:
            faults.append(self._divergence_text)
        return tuple(faults)

    @property
    def warnings(self) -> tuple[str, ...]:
        diverged = [self._divergence_text] if 0 < self._divergent_share <= MOST_DIVERGENT else []
        return (*diverged, *self.fit.rival_warnings, *self.fit.model.warnings(self.estimates))

    @property
    def _divergent_share(self) -> float:
        return float(self.statistics["diverging"].mean())

    @property
    def _divergence_text(self) -> str:
        return (
            f"{self.divergences} of {self.n_draws} transitions diverged, so part of "
            "the posterior may have been missed. Raise nuts.target_accept, say to 0.99."
        )


def sample_posterior(
    fit: Fit, settings: NutsSettings, seed: int, progress: Callable[[int, int], None] | None = None
) -> Posterior:
    """`fit` must have a covariance. The same seed gives the same draws on any number of cores."""
    wanted, finished = min(settings.min_draws, settings.max_draws), 0

    def done(count: int) -> None:
        nonlocal finished
        finished += count
        if progress:
            progress(finished, settings.warmup + wanted)

    with one_thread():
        priors = default_priors(fit)
        chains = Chains(fit, fit.objective.like(with_priors(fit.model, priors)), settings, seed)
        chains.warm_up(done)
        positions, statistics = chains.draw(wanted, done)
        while True:
            posterior = _posterior(fit, priors, chains, positions, statistics)
            is_last = wanted >= settings.max_draws
            diverges = posterior.divergences > _ROUGH * posterior.n_draws
            is_stuck = posterior.min_ess_bulk < _STUCK * posterior.n_draws
            retunes = not is_last and (
                (diverges and chains.shorten_steps()) | (is_stuck and chains.add_marginal_move())
            )
            reachable = posterior.min_ess_bulk * settings.max_draws / wanted
            is_hopeless = wanted >= _ENOUGH_TO_JUDGE and reachable < SMALLEST_ESS / 3
            if is_last or (not retunes and (posterior.has_mixed or is_hopeless)):
                return posterior
            if retunes:
                finished = 0
                chains.warm_up(done)
                positions, statistics = chains.draw(wanted, done)
                continue
            growth = np.clip(1.1 * SMALLEST_ESS / max(posterior.min_ess_bulk, 1), 1.25, 2.0)
            wanted = min(round(growth * wanted), settings.max_draws)
            more = chains.draw(wanted - positions.shape[1], done)
            positions, statistics = (
                np.hstack([positions, more[0]]),
                np.hstack([statistics, more[1]]),
            )


def _posterior(
    fit: Fit,
    priors: dict[str, Prior],
    chains: Chains,
    positions: np.ndarray,
    statistics: np.ndarray,
) -> Posterior:
    flat, coordinates = np.concatenate(positions), chains.coordinates
    sample = sample_at(fit.objective, coordinates.theta(flat), coordinates.states(flat))
    named = dict(zip(STATISTICS, np.moveaxis(statistics, -1, 0), strict=True))
    named |= {
        "n_steps": named["n_steps"].astype(int),
        "diverging": named["diverging"] > 0,
        "step_size": np.full(named["lp"].shape, chains.step_size),
    }
    return Posterior(fit, priors, Draws(fit.model, "nuts", sample, len(positions)), named)
