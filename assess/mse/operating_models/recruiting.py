"""The recruitment of an operating model with ages: its curve, spread and autocorrelation."""

from dataclasses import replace
from typing import Any

import numpy as np

from assess.errors import Assumption, SettingError
from assess.inference.compiling import compiled
from assess.mse.operating_models import published_errors
from assess.mse.operating_models.fitted import FitDraws
from assess.mse.operating_models.one_stock import Recruits
from assess.mse.operating_models.surveys import within
from assess.population.curves import CURVES
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess, Steepness
from assess.settings.mse import RecruitmentSettings, StudyFile

_FEWEST_YEARS = 3


def recruits_of(
    fitted: FitDraws,
    per_recruit: PerRecruit,
    settings: RecruitmentSettings,
    study: StudyFile,
    notes: list[Assumption],
) -> tuple[Recruits, RecruitmentProcess]:
    """The process, and the curve of its mean."""
    model, sample = fitted.model, fitted.sample
    numbers, lag = sample.at_age["n"][:, :, 0], model.stock.ages[0]
    years = np.arange(numbers.shape[1])
    logs, ssb = np.log(numbers), sample.series["ssb"]
    parents = ssb[:, (years - lag).clip(0)]
    if settings.steepness is not None and settings.form is not None:
        raise SettingError("recruitment.form", "a steepness states the form. Keep one of them.")
    may_be_fitted = settings.steepness is None and settings.form in (None, "curve")
    own = _fitted_curve(fitted) if may_be_fitted else None
    rows = _rows(fitted, settings.years, has_curve=own is not None)
    span = f"{model.years[rows[0]]}-{model.years[rows[-1]]}"
    one = np.ones(len(numbers))
    level, sd = logs[0, rows].mean() * one, logs[0, rows].std(ddof=1) * one
    if own:
        curve, about = own, f"the fitted {own.kind} curve"
    elif settings.steepness is not None:
        curve = _of_steepness(settings.steepness, per_recruit, numbers[:, rows], parents[:, rows])
        about = f"a Beverton-Holt curve of steepness {settings.steepness:g}, scaled to {span}"
    elif settings.form == "curve":
        raise SettingError(
            "recruitment.form", "the model has fitted no curve. Remove this, or give a steepness."
        )
    elif settings.form == "mean":
        curve = RecruitmentProcess("constant", level, 0 * one, sd)
        about = f"its mean in {span}, whatever the SSB"
    else:
        lowest = np.nanmin(ssb, axis=1)
        curve = RecruitmentProcess("hockey-stick", level - np.log(lowest), np.log(lowest), sd)
        about = f"its mean in {span}, and less in proportion below an SSB of {lowest[0]:,.0f}"
    curve = published_errors.in_curve(curve, study)
    mean_curve = replace(curve.shifted(curve.sd**2 / 2), sd=0 * curve.sd)

    given = curve, parents.T
    median = compiled(RecruitmentProcess.log_median, *given, name="median", optimise=False)(*given)
    deviations = logs - np.asarray(median).T
    rho = settings.autocorrelation
    if isinstance(rho, str):
        series = (deviations if rho == "estimated" else numbers)[0, rows]
        series = series - series.mean()
        rho = float(series[1:] @ series[:-1] / max(series @ series, 1e-300))
    text = f"Recruitment varies about {about}, with autocorrelation {rho:.2f}."
    notes.append(Assumption(text, "recruitment"))
    recruits = Recruits(
        curve=curve if fitted.advice.process_error else mean_curve,
        rho=rho,
        deviation=np.nan_to_num(deviations[:, -1]),
        collapsed=np.zeros(len(numbers), bool),
        collapse_ssb=settings.collapse_ssb,
        collapse_recruits=settings.collapse_recruits,
    )
    return recruits, mean_curve


def _rows(fitted: FitDraws, span: tuple[int, int] | None, has_curve: bool) -> np.ndarray:
    """The years behind the mean: by default the advice's, or all those behind a fitted curve."""
    years = np.asarray(fitted.model.years)
    estimated = np.flatnonzero(np.isfinite(fitted.sample.at_age["n"][0, :, 0]))
    advised: Any = fitted.advice.recruitment_years
    if span or has_curve:
        chosen = np.arange(len(years))[within(fitted.model, span, "recruitment.years")]
        rows = np.intersect1d(estimated, chosen)
    elif isinstance(advised, int):
        rows = estimated[-max(advised, _FEWEST_YEARS) :]
    else:
        rows = estimated[(years[estimated] >= advised[0]) & (years[estimated] <= advised[1])]
    if len(rows) < _FEWEST_YEARS:
        raise SettingError("recruitment.years", "give three years or more with estimated recruits.")
    return rows


def _fitted_curve(fitted: FitDraws) -> RecruitmentProcess | None:
    try:
        stock = fitted.population(recruitment="fitted", process_error=True)
    except SettingError:
        return None
    curve = getattr(stock, "recruitment", None)
    if not isinstance(curve, RecruitmentProcess) or curve.kind not in CURVES:
        return None
    if not curve.has_equilibrium:
        raise SettingError(
            "recruitment",
            f"the fitted {curve.kind} curve may be depensatory, and then has no one Bmsy. Set "
            'form = "hockey-stick", or give a steepness.',
        )
    return curve


def _of_steepness(
    steepness: float, per_recruit: PerRecruit, recruits: np.ndarray, ssb: np.ndarray
) -> RecruitmentProcess:
    """Each draw's mean curve is as high as its own recruits on average. Both are draws by years."""
    unfished = replace(per_recruit, at_spawning=1.0).ssb(np.zeros(len(ssb)))  # type: ignore[arg-type]
    log_a = np.asarray(Steepness("beverton-holt", steepness, 1.0).given(unfished).log_a)
    # The mean of R (1 + b S) / (a S) is 1, and is linear in b.
    b = (np.exp(log_a) - (recruits / ssb).mean(1)) / recruits.mean(1)
    if n_bad := int((b <= 0).sum()):
        raise SettingError(
            "recruitment.steepness",
            f"in {n_bad:,} of {len(b):,} draws no curve this flat gives as many recruits per "
            "spawner as the fit has. Give a higher one.",
        )
    sd = np.log(recruits * (1 / ssb + b[:, None])).std(1, ddof=1)
    return RecruitmentProcess("beverton-holt", log_a - sd**2 / 2, np.log(b), sd)
