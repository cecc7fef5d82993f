"""What an assessment says, in hindsight, of each past year."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice import programs
from assess.errors import SettingError
from assess.inference.draws import laplace_draws
from assess.inference.fitting import Fit
from assess.outcome import Outcome
from assess.population.cohorts import PastCohorts
from assess.settings.advice import AdviceSettings


class Truth(NamedTuple):
    """At the fit's optimum. Series are by year."""

    ofl: pd.Series
    f_fmsy: pd.Series
    biomass: pd.Series
    exploitable: pd.Series
    fmsy: float
    """On the fully selected age."""
    bmsy_share: float | None
    z: pd.DataFrame | None = None
    selectivity: pd.Series | None = None
    """By age: that of the reference points, with a maximum of 1."""


def truth_of(fit: Fit, settings: AdviceSettings, outcome: Outcome) -> Truth:
    model, sample, notes = fit.model, laplace_draws(fit, 1, seed=0).sample, Outcome()
    stock = programs.on_host(model.population(sample, settings, notes.assumptions))
    outcome.assumptions += [a for a in notes.assumptions if a.key in _OF_REFERENCE_POINTS]
    points, _, _, hindsight = programs.equilibria(stock, settings.fmsy)
    fmsy = settings.fmsy or float(points.fmsy[0])
    if hindsight is None:
        raise SettingError("model", "this model gives no OFL for past years. Choose another.")
    if not 0 < fmsy < stock.max_f:
        raise SettingError("advice.fmsy", f"{stock.fmsy_label} is not found. State an Fmsy.")
    end = int(stock.last_catch_year) + 1
    years = range(end - hindsight.shape[1], end)

    def series(*names: str) -> pd.Series:
        if (name := next((name for name in names if name in sample.series), None)) is None:
            return pd.Series(np.nan, years)
        return pd.Series(sample.series[name][0], model.years).reindex(years)

    biomass = series("tsb", "biomass")
    share = None if points.unfished is None else float(points.bmsy[0] / points.unfished[0])
    ofl, f = pd.Series(hindsight[0], years), series("fbar", "f")
    truth = Truth(ofl, f / fmsy, biomass, biomass, fmsy, share)
    if not isinstance(past := stock.past, PastCohorts):
        return truth
    patterns, recent = past.selectivity[0], stock.later_selectivity[0]
    exploitable = (past.n[0] * past.biology.catch_weight * patterns).sum(1) / patterns.max(1)
    z = f.to_numpy()[:, None] * patterns + past.biology.m
    return truth._replace(
        exploitable=pd.Series(exploitable, years),
        fmsy=fmsy * recent.max(),
        z=pd.DataFrame(z, years, model.stock.ages),
        selectivity=pd.Series(recent / recent.max(), model.stock.ages),
    )


_OF_REFERENCE_POINTS = (
    "advice.selectivity_years",
    "advice.average_years",
    "advice.spr_percent, advice.reference",
    "advice.fitted_curve",
)
