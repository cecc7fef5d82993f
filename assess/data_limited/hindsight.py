"""Each rule replayed on the data known in each past year, against that year's OFL in hindsight."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from assess.advice.rule import Known, Rule
from assess.data_limited.asking import ask
from assess.data_limited.exhibits import inputs_table
from assess.data_limited.life_history import inputs_of
from assess.data_limited.series import StockSeries, series_of
from assess.data_limited.truth import Truth
from assess.errors import SettingError
from assess.io.text import runs
from assess.outcome import Outcome
from assess.population.growth import age_reaching, length_at_age
from assess.rules.limited.evidence import Evidence, Unavailable
from assess.rules.limited.rates import pooled_curve
from assess.settings.limited import GUESSES, HindsightSettings, LimitedSettings
from assess.stock import Stock

STUDIED = (
    *("AvC", "AC_3yr", "AC_5yr", "AC75_3yr", "AC75_5yr", "MC", "MC_50"),
    *("DCAC_20", "DCAC_40", "DCAC_DR"),
    *("Islope1", "Islope4", "Itarget1", "Itarget4", "GB_slope_5yr", "PlanB_3"),
    *("BK_CC1", "BK_CC3", "BK_CC5", "YPR_CC", "Fdem_CC", "M_CC"),
    *("Production", "SPMSY"),
)
"""The methods of Wiedenmann, Free and Jensen (2019)."""

_LEAD_IN = 12  # years of data before the first advice, as in that study
_OF_TODAY = (*GUESSES, "t", "AvC", "B1", "BY", "last_advice")


class Replay(NamedTuple):
    """One stock's tables."""

    advice: pd.DataFrame
    estimates: pd.DataFrame
    """The catch curve's Z and the Schaefer biomass, beside the assessment's."""
    inputs: pd.DataFrame


def replay(
    stock: Stock,
    truth: Truth,
    settings: LimitedSettings,
    rules: Sequence[Rule],
    targets: pd.Series | None,
    seed: int,
    outcome: Outcome,
    progress: Callable[[int, int], None],
) -> Replay:
    """Advice never alters the stock, so the years are independent."""
    if stated := [key for key in _OF_TODAY if getattr(settings, key) is not None]:
        outcome.assume(f"Not used in hindsight, since they describe today: {', '.join(stated)}.")
    if settings.folder or settings.dlmtool:
        outcome.assume("The rules read the assessment's own data, not those that [limited] names.")
    settings = settings.model_copy(update=dict.fromkeys(_OF_TODAY))
    own = settings.hindsight or HindsightSettings()
    series = series_of(stock, settings, outcome)._replace(tacs=targets)
    years = _target_years(series, truth, own, outcome)
    if series.indices is not None:
        seen = series.indices.dropna(how="all").index
        if gaps := [year for year in range(seen[0], seen[-1]) if year not in seen]:
            outcome.assume(f"The index lacks {runs(gaps)}, so the years that exist are used.")
    inputs = _with_assessment(inputs_of(stock, settings, series.years, outcome), truth, outcome)
    cvs = settings.cv.model_dump(exclude_none=True)

    rows, estimates = [], []
    for done, year in enumerate(years):
        progress(done, len(years))
        ends = truth.exploitable.reindex([series.years[0], year - 1]).set_axis(["B1", "BY"])
        then = {name: values[0] for name, values in inputs.items()} | dict(ends.dropna())
        known = series.known(year, inputs=then, cvs=cvs, seed=seed, n_draws=own.draws)
        estimates += _mortality(known, series, truth)
        for rule in rules:
            first = max(series.years[0], year - (getattr(rule, "window", None) or year))
            row: dict[str, Any] = {"rule": rule.name, "year": year, "advice": np.nan, "reason": ""}
            try:
                advised = ask(rule, known)
                row["advice"] = np.median(advised.draws)
                if rule.name == "Production":
                    pair = advised.details["biomass"], truth.biomass.get(year - 1)
                    estimates.append(("biomass", year - 1, *pair))
            except Unavailable as error:
                row["reason"] = error.problem
            rows.append(row | {"past_f_fmsy": truth.f_fmsy.loc[first : year - 1].mean()})
    progress(len(years), len(years))

    table = pd.DataFrame(rows)
    table["ofl"] = table["year"].map(truth.ofl)
    table["ratio"] = table["advice"] / table["ofl"]
    table["f_fmsy"] = table["year"].map(truth.f_fmsy)
    table["target"] = np.nan if targets is None else table["year"].map(targets)
    order = ["rule", "year", "advice", "ofl", "ratio", "f_fmsy", "past_f_fmsy", "target", "reason"]
    beside = pd.DataFrame(estimates, columns=["quantity", "year", "estimate", "assessment"])
    return Replay(table[order], beside, inputs_table(inputs, cvs))


def _target_years(
    series: StockSeries, truth: Truth, settings: HindsightSettings, outcome: Outcome
) -> range:
    key = "limited.hindsight.years"
    earliest = max(series.years[0] + 1, truth.ofl.index[0])
    latest = min(series.years[-1] + 1, truth.ofl.index[-1])
    first, last = settings.years or (max(series.years[0] + _LEAD_IN, earliest), latest)
    if not earliest <= first <= last <= latest:
        raise SettingError(key, f"give a first and a last year from {earliest} to {latest}.")
    if settings.years is None:
        outcome.assume(f"Advice is replayed for {runs(range(first, last + 1))}.", key)
    return range(first, last + 1)


def _with_assessment(
    inputs: dict[str, list[float]], truth: Truth, outcome: Outcome
) -> dict[str, list[float]]:
    found = {"BMSY_B0": truth.bmsy_share}
    if inputs.get("M", [0])[0] > 0:
        found["FMSY_M"] = truth.fmsy / inputs["M"][0]
    if truth.selectivity is not None and {"Linf", "k", "t0"} <= inputs.keys():
        growth = (inputs[name][0] for name in ("Linf", "k", "t0"))
        selected = age_reaching(0.95, truth.selectivity.index, truth.selectivity)
        found["LFS"] = length_at_age(selected, *growth)
    taken = {name: float(v) for name, v in found.items() if v is not None and name not in inputs}
    for name, value in taken.items():
        outcome.assume(f"{name} is {value:.3g}, from the assessment.", f"limited.{name}")
    return inputs | {name: [value] for name, value in taken.items()}


def _mortality(
    known: Known, series: StockSeries, truth: Truth
) -> list[tuple[str, int, float, float]]:
    """The assessment's Z is the mean over the same years and ages."""
    if series.catch_at_age is None or truth.z is None:
        return []
    try:
        line, years, ages = pooled_curve(Evidence(known, ""))
    except Unavailable:
        return []
    pooled = series.span[0] + np.flatnonzero(years)
    z = truth.z.reindex(index=pooled, columns=series.catch_at_age.columns[ages])
    return [("z", known.year - 1, -line.slope, z.to_numpy().mean())]
