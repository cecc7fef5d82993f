"""The advice that each peel would have given, against today's OFL for the same year."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice.forecast import Forecast
from assess.advice.policy import Policy
from assess.diagnostics.peels import converged, peeled, rho_of
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.draws import laplace_draws
from assess.inference.fitting import Fit
from assess.models.interface import Model

ERROR_RANGE = -0.15, 0.20
"""Of the mean error of the peels' OFLs: that which is accepted of Mohn's rho."""

_COLUMNS = ["peel", "year", "ofl", "abc", "hindsight_ofl", "ofl_error", "abc_share"]
_COLUMNS += ["ofl_low", "ofl_high", "rho", "adjusted"]


class PeelAdvice(NamedTuple):
    table: pd.DataFrame
    flagged: bool
    sentence: str
    exhibits: list[Exhibit]
    warnings: list[str]


def advice_in_hindsight(
    policy: Policy, n_peels: int, n_draws: int, seed: int, fits: Mapping[int, Fit]
) -> PeelAdvice:
    """`fits` are by peel, and the full fit is peel 0."""
    known = with_earlier_peels(fits, n_peels) if policy.needs_rho else fits
    table, warnings = replayed(policy, known, n_peels, n_draws, seed)
    judged = table.dropna(subset=["ofl_error"])
    if judged.empty:
        return PeelAdvice(table, False, "", _exhibits(table), warnings)
    error, (low, high) = judged["ofl_error"].mean(), ERROR_RANGE
    is_within = low <= error <= high
    sentence = (
        f"The peels' OFL differs from today's for the same year by {error:+.0%} on average, "
        f"{'within' if is_within else 'outside'} the accepted {low:+.0%} to {high:+.0%}, and "
        f"their ABC is above it in {(judged['abc_share'] > 1).sum()} of {len(judged)} years."
    )
    return PeelAdvice(table, not is_within, sentence, _exhibits(table), warnings)


def with_earlier_peels(fits: Mapping[int, Fit], n_peels: int) -> dict[int, Fit]:
    """A peel's rho must come from years before its own, which were all that was then known."""
    model = fits[0].model
    numbers = range(n_peels + 1, min(2 * n_peels, model.most_peels) + 1)
    fittable = [number for number in numbers if not _has_a_new_index(model.peel(number))]
    return {**fits, **converged(peeled(fits[0], fittable, fits[max(fits)]))}


def _has_a_new_index(model: Model) -> bool:
    """One or two years can be fitted exactly, and a search for that optimum never ends well."""
    data = model.observations
    return any(0 < len(set(data.year[data.seen & data.of(name)])) < 3 for name in data.indices)


def replayed(
    policy: Policy, fits: Mapping[int, Fit], n_peels: int, n_draws: int, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    """A row for each of the first `n_peels` peels that gives advice, and why others give none."""
    rows, warnings = [], []
    n_draws = 1 if policy.settings.deterministic else n_draws
    try:
        draws, as_estimated = (
            laplace_draws(fits[0], n_draws, seed),
            policy.changed(shrink_recruits=0),
        )
        today = Forecast.of(draws, as_estimated, seed, with_past=True)
        truth = {n: today.catch_at_fmsy(today.year - n) for n in fits if 0 < n <= n_peels}
    except InputError as error:
        return pd.DataFrame(columns=_COLUMNS), [f"The peels' advice cannot be judged. {error}"]
    for peel, true in truth.items():
        year, fit = today.year - peel, fits[peel]
        rho = rho_of(fits, peel, n_peels) if policy.needs_rho else None
        try:
            draws = laplace_draws(fit, n_draws, seed)
            then = Forecast.of(draws, policy.as_of(year, fit.model.years[-1]), seed, rho)
            (advised,) = then.advised()
        except InputError as error:
            warnings.append(f"Peel {peel} gives no advice. {error}")
            continue
        ofl, hindsight = _median(then.catch_at_fmsy(year)), _median(true)
        scale = hindsight or np.nan
        row = peel, year, ofl, advised.abc, hindsight, ofl / scale - 1, advised.abc / scale
        bounds = advised.ofl_quantiles([0.025, 0.975])
        rows.append((*row, *bounds, rho.size if rho else np.nan, then.adjustment.applied))
    return pd.DataFrame(rows, columns=_COLUMNS), warnings


def _median(draws: np.ndarray | None) -> float:
    return np.nan if draws is None else float(np.median(draws))


def _exhibits(table: pd.DataFrame) -> list[Exhibit]:
    names = {
        "hindsight_ofl": "OFL, as seen today",
        "ofl": "The peel's OFL",
        "abc": "The peel's ABC",
    }
    shown = table.rename(columns=names).melt("year", list(names.values()), "limit", "catch")
    return [
        Exhibit(
            "peel_advice",
            "robustness",
            "Advice from each peel",
            "The median OFL and the ABC that each peel gives for its own advice year, at its last "
            "F until then, against the full fit's median OFL for that year. A peel is corrected "
            "only for the retrospective pattern of the years before it.",
            shown,
            "lines",
            x="year",
            y="catch",
            by="limit",
        )
    ]
