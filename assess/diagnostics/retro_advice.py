"""The advice that each peel would have given, against today's OFL for the same year."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice.rule import Rule
from assess.diagnostics.catch_limits import Outlook, outlook
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.draws import laplace_draws
from assess.inference.fitting import Fit
from assess.settings.advice import AdviceSettings

_COLUMNS = ["peel", "year", "ofl", "abc", "hindsight_ofl", "ofl_error", "abc_share"]


class Hindsight(NamedTuple):
    table: pd.DataFrame
    sentence: str
    exhibits: list[Exhibit]
    warnings: list[str]


def advice_in_hindsight(
    settings: AdviceSettings, rule: Rule, n_draws: int, seed: int, fits: Mapping[int, Fit]
) -> Hindsight:
    """`fits` are by peel, and the full fit is peel 0."""
    settings = settings.model_copy(update=rule.agreed)
    rows, warnings = [], []
    try:
        today = outlook(laplace_draws(fits[0], n_draws, seed), settings, seed, with_past=True)
    except InputError as error:
        warnings.append(f"The peels' advice cannot be judged. {error}")
    else:
        for peel, fit in list(fits.items())[1:]:
            year = today.year - peel
            try:
                then = outlook(laplace_draws(fit, n_draws, seed), _as_of(today, year, fit), seed)
                ofl, hindsight = (_median(view.ofl(year)) for view in (then, today))
                abc = then.abc(rule)
            except InputError as error:
                warnings.append(f"Peel {peel} gives no advice. {error}")
                continue
            scale = hindsight or np.nan
            rows.append((peel, year, ofl, abc, hindsight, ofl / scale - 1, abc / scale))
    table = pd.DataFrame(rows, columns=_COLUMNS)
    judged = table.dropna()
    sentence = ""
    if len(judged):
        sentence = (
            f"The peels' OFL differs from today's for the same year by "
            f"{judged['ofl_error'].mean():+.0%} on average, and their ABC is above it in "
            f"{(judged['abc_share'] > 1).sum()} of {len(judged)} years."
        )
    return Hindsight(table, sentence, _exhibits(table), warnings)


def _as_of(today: Outlook, year: int, peel: Fit) -> AdviceSettings:
    """Today's interim catch and last advice say nothing of an earlier year."""
    changes = dict.fromkeys(["interim_catch", "interim_f", "last_advice"])
    if years := today.settings.reference_recruitment_years:
        changes["reference_recruitment_years"] = years[0], min(years[1], peel.model.years[-1])
    return today.settings.model_copy(update=changes | {"year": year})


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
            "F until then, against the full fit's median OFL for that year.",
            shown,
            "lines",
            x="year",
            y="catch",
            by="limit",
        )
    ]
