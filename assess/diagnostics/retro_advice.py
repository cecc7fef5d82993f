"""The advice that each peel would have given, against today's OFL for the same year."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice.adjustment import adjustment
from assess.advice.forecast import Forecast
from assess.advice.policy import Policy
from assess.advice.spread import among_assessments, from_peels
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
    ofl_errors: list[float]
    """Of the unadjusted log OFLs."""
    flagged: bool
    sentence: str
    exhibits: list[Exhibit]
    warnings: list[str]


def advice_in_hindsight(
    policy: Policy, n_peels: int, n_draws: int, seed: int, fits: Mapping[int, Fit]
) -> PeelAdvice:
    """`fits` are by peel, and the full fit is peel 0."""
    known = with_earlier_peels(fits, n_peels) if policy.needs_rho else fits
    replay = PeelReplay(policy, known, n_peels, n_draws, seed)
    table, warnings = replay.table()
    judged = table.dropna(subset=["ofl_error"])
    if judged.empty:
        return PeelAdvice(table, [], False, "", _exhibits(table), warnings)
    error, (low, high) = judged["ofl_error"].mean(), ERROR_RANGE
    is_within = low <= error <= high
    ofl, abc = ("catch at FMSY", "advice") if policy.rule.judged_against else ("OFL", "ABC")
    sentence = (
        f"The peels' {ofl} differs from today's for the same year by {error:+.0%} on average, "
        f"{'within' if is_within else 'outside'} the accepted {low:+.0%} to {high:+.0%}, and "
        f"their {abc} is above it in {(judged['abc_share'] > 1).sum()} of {len(judged)} years."
    )
    errors = replay.ofl_errors(0)
    exhibits = [*_exhibits(table), *_evidence(errors, fits)]
    return PeelAdvice(table, errors, not is_within, sentence, exhibits, warnings)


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


@dataclass(frozen=True, eq=False)
class PeelReplay:
    """Each peel knows only the peels before it."""

    policy: Policy
    fits: Mapping[int, Fit]
    n_peels: int
    n_draws: int
    seed: int
    _forecasts: dict[tuple[int, bool], Forecast] = field(default_factory=dict)

    def table(self, policy: Policy | None = None) -> tuple[pd.DataFrame, list[str]]:
        """A row for each of the first `n_peels` peels that gives advice, and why others do not.

        Another `policy` may differ in its rule and its adjustment for rho.
        """
        rows, warnings, policy = [], [], policy or self.policy
        try:
            truth = {peel: self._in_hindsight(peel, 0) for peel in self._before(0)}
        except InputError as error:
            return pd.DataFrame(columns=_COLUMNS), [f"The peels' advice cannot be judged. {error}"]
        for peel, hindsight in truth.items():
            rho = rho_of(self.fits, peel, self.n_peels) if policy.needs_rho else None
            try:
                if rho and policy.rule.needs_peel_errors:
                    rho = rho._replace(ofl_errors=self.ofl_errors(peel))
                plain = self._forecast(peel)
                then = replace(
                    plain,
                    policy=replace(plain.policy, rule=policy.rule),
                    adjustment=adjustment(rho, policy, []),
                )
                (advised,) = then.advised()
            except InputError as error:
                warnings.append(f"Peel {peel} gives no advice. {error}")
                continue
            ofl, scale = _median(then.catch_at_fmsy(then.year)), hindsight or np.nan
            row = peel, then.year, ofl, advised.abc, hindsight, ofl / scale - 1, advised.abc / scale
            bounds = advised.ofl_quantiles([0.025, 0.975])
            rows.append((*row, *bounds, rho.size if rho else np.nan, then.adjustment.applied))
        return pd.DataFrame(rows, columns=_COLUMNS), warnings

    def ofl_errors(self, base: int) -> list[float]:
        """Of the unadjusted log OFLs of the peels before `base`, as that one sees them."""
        errors = []
        for peel in self._before(base):
            with suppress(InputError):  # such a peel is not counted
                then = self._forecast(peel)
                ofl, true = _median(then.catch_at_fmsy(then.year)), self._in_hindsight(peel, base)
                if ofl > 0 and true > 0:
                    errors.append(float(np.log(ofl / true)))
        return errors

    def _before(self, base: int) -> list[int]:
        return [peel for peel in self.fits if base < peel <= base + self.n_peels]

    def _in_hindsight(self, peel: int, base: int) -> float:
        today = self._forecast(base, as_truth=True)
        return _median(today.catch_at_fmsy(today.year + base - peel))

    def _forecast(self, peel: int, as_truth: bool = False) -> Forecast:
        if (peel, as_truth) not in self._forecasts:
            fit, policy = self.fits[peel], self.policy
            if peel:
                year = self._forecast(0, as_truth=True).year - peel
                policy = policy.as_of(year, fit.model.years[-1])
            if as_truth:
                policy = policy.changed(shrink_recruits=0, replace_recruits=0)
            draws = laplace_draws(
                fit, 1 if policy.settings.deterministic else self.n_draws, self.seed
            )
            self._forecasts[peel, as_truth] = Forecast.of(
                draws, policy, self.seed, with_past=as_truth
            )
        return self._forecasts[peel, as_truth]


def _evidence(errors: list[float], fits: Mapping[int, Fit]) -> Iterator[Exhibit]:
    if len(errors) < 2:
        return
    sizes = [
        fit.estimates.summary.query(f"quantity == {fit.model.size!r}").set_index("year")["estimate"]
        for fit in reversed(list(fits.values()))
    ]
    among = among_assessments(pd.DataFrame(sizes).sort_index(axis=1).to_numpy(float))
    rows = {
        "The peels' OFLs, with their bias": from_peels(errors, False),
        "The peels' OFLs, without it": from_peels(errors, True),
        "The stock's size among the peels": among.sigma,
        "The same, corrected for their small number": (among.unbiased,),
        "The same, from all pairs": (among.of_pairs,),
        "The same, against the full fit": (among.against_latest,),
    }
    columns = "evidence", "sigma", "low", "high"
    table = pd.DataFrame(dict(zip(columns, (k, *row), strict=False)) for k, row in rows.items())
    caption = (
        "Standard deviations of logs, with 95 % intervals. Peels share one model, so each is a "
        "lower bound. CVs of 60, 100 and 150 % are sigmas of 0.55, 0.83 and 1.09."
    )
    yield Exhibit("ofl_sigma", "robustness", "Evidence on the OFL's spread", caption, table)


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
