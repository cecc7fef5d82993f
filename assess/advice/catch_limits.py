"""Each year's OFL and ABC, with what a committee or a commission asks for beside them.

One fit and an ensemble of fits both come this way.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from assess.advice import document, kobe
from assess.advice.forecast import Advised, Forecast
from assess.advice.rebuilding import rebuilding
from assess.advice.rule import Step
from assess.exhibit import Exhibit
from assess.population.interface import Population
from assess.rounding import number

_COUNCIL_CVS = 0.6, 1.0, 1.5
_USUAL_PSTAR = 0.4
_HIGHEST_IMPLIED = 0.499


@dataclass(frozen=True, eq=False)
class CatchLimits:
    years: list[Advised]
    entry: dict[str, Any]
    """For `advice.json`."""
    tables: dict[str, pd.DataFrame]
    exhibits: list[Exhibit]


def catch_limits(forecast: Forecast, ceilings: Sequence[Step] = ()) -> CatchLimits:
    """A year's ABC is at most the catch of that year's entry in `ceilings`."""
    settings, rule = forecast.settings, forecast.policy.rule
    plan = settings.rebuilding and rebuilding(forecast, settings.rebuilding)

    def capped(index: int, stock: Population, abc: float) -> list[Step]:
        steps = list(ceilings[index : index + 1])
        if plan and rule.corrects_bias:
            catch = np.median(forecast.projector.at_f(stock, plan["f"]).catch)
            steps.append(Step("At most the catch at the rebuilding F", catch))
        lower = [step for step in steps if step.catch < abc]
        return sorted(lower, key=lambda step: step.catch)[:1]

    years = varying = forecast.advised(settings.n_years, capped)
    if settings.constant_abc:
        years = _constant(forecast, varying)
        closed = [str(year.outcome.year) for year in varying if not year.abc]
        if closed and years[0].abc:
            forecast.warnings.append(
                f"The rule itself allows no catch in {', '.join(closed)}, but the constant ABC is "
                f"{number(years[0].abc)} there, as a mean over the years [advice.constant_abc]."
            )
    advised = [document.advised_year(year, forecast) for year in years]
    for entry, year in zip(advised, varying, strict=True):
        entry["abc_by_cv"] = _by_cv(year)
        if settings.constant_abc:
            entry["varying_abc"] = year.abc
    forecast.assumptions.extend(rule.assumptions())
    forecast.warnings.extend(w for year in advised for w in rule.warnings(year["rule_details"]))
    if rule.judged_against is None:
        forecast.warnings.extend(_above_ofl(years))
    entry = {**advised[0], "years": advised, "kobe": kobe.quadrants(*forecast.ratios())}
    tables = {}
    exhibits: list[Exhibit] = []
    if plan:
        entry["rebuilding"] = plan
    if settings.kobe_matrix:
        tables["kobe_matrix"] = matrix = kobe.strategy_matrix(forecast, settings.kobe_matrix)
        entry["kobe_matrices"] = kobe.matrix_tables(matrix)
        exhibits += kobe.matrix_exhibits(matrix, len(years[0].ofl))
    return CatchLimits(years, entry, tables, exhibits)


def _constant(forecast: Forecast, varying: list[Advised]) -> list[Advised]:
    """The mean of the years' ABCs, lowered if overfishing would be more likely than not in any."""

    def at(catch: float, label: str = "") -> list[Advised]:
        return forecast.advised(len(varying), lambda *_: [Step(label, np.float64(catch))])

    def excess(catch: float) -> float:
        return catch - min(year.ofl_quantiles([_HIGHEST_IMPLIED])[0] for year in at(catch))

    mean = float(np.mean([year.abc for year in varying]))
    if excess(mean) <= 0:
        return at(mean, "One ABC: the mean of the years' own")
    from scipy.optimize import brentq

    return at(brentq(excess, 0.0, mean, rtol=1e-6), "One ABC: the highest with every P* under 0.5")


def _by_cv(year: Advised) -> dict[str, float]:
    """The ABC under each CV that a council may choose."""
    from scipy.special import ndtri

    z = ndtri(float(year.decision.details.get("pstar", _USUAL_PSTAR)))
    ofl = np.median(year.ofl)
    return {str(cv): float(ofl * np.exp(z * np.log1p(cv**2) ** 0.5)) for cv in _COUNCIL_CVS}


def _above_ofl(years: list[Advised]) -> list[str]:
    above = [year for year in years if year.abc > np.median(year.ofl) * (1 + 1e-9)]
    if not above:
        return []
    first, later = above[0], ", ".join(str(year.outcome.year) for year in above[1:])
    text = (
        f"The ABC for {first.outcome.year}, {number(first.abc)}, is above the OFL, "
        f"{number(np.median(first.ofl))}: overfishing is more likely than not."
    )
    return [f"{text} So it is in {later}." if later else text]
