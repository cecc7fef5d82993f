"""From an age model's numbers and F, and the user's settings, to a population."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from assess.errors import Assumption, InputError, SettingError
from assess.population.biology import Biology, BiologyTables
from assess.population.cohorts import Cohorts, PastCohorts
from assess.population.curves import CURVES
from assess.population.interface import Population
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess, Resampled, Steepness
from assess.settings.advice import AdviceSettings
from assess.stock import Stock

_SHRUNK = 3


def age_structured(
    stock: Stock,
    years: range,
    n: np.ndarray,
    f: np.ndarray,
    *,
    fbar_ages: tuple[int, int],
    plus_group: bool,
    settings: AdviceSettings,
    assumptions: list[Assumption],
    survival_sd: ArrayLike = 0.0,
    survival_shift: float = 0.0,
    recruitment: RecruitmentProcess | None = None,
    spawning_f: bool = True,
    f_covariance: np.ndarray | None = None,
    last_catch_year: int | None = None,
) -> Population:
    """The stock on 1 January of the last of `years`.

    `n` and `f` are draws by years by ages; the youngest ages of the last year may be NaN in `n`.
    `survival_sd` is draws by ages, and `f_covariance`, of the yearly step in log F, draws by ages
    by ages. Give `last_catch_year` for a peel that ends with a year of surveys alone.
    """
    if last_catch_year is None:
        last_catch_year = min(stock.catch_years[-1], years[-1])
    n, f = np.asarray(n, float), np.asarray(f, float)
    tables = BiologyTables(stock, years, last_catch_year, spawning_f)
    observed = tables.observed(years)
    in_fbar = np.isin(stock.ages, range(fbar_ages[0], fbar_ages[-1] + 1))
    fbar_weights = in_fbar / in_fbar.sum()
    fbar = f @ fbar_weights

    n_fished = last_catch_year - years[0] + 1
    # A model need not estimate F in a year without catches.
    n_f = len(years) if (fbar[:, -1] > 0).all() else n_fished
    selectivity = _mean_selectivity(f[:, :n_f], fbar[:, :n_f], years[:n_f], settings, assumptions)
    patterns = _patterns(f[:, :n_f], fbar[:, :n_f], selectivity)
    # The OFL must be fished with the selectivity for which Fmsy was found.
    advised_now = settings.advice_year(last_catch_year, years[-1]) == years[-1]

    recruits = n[:, ~np.isnan(n[:, :, 0]).all(0), 0]
    recruit_years = years[: recruits.shape[1]]
    n = _with_young_filled(n, f, observed.m, recruits, stock, years, settings, assumptions)
    sd = np.broadcast_to(survival_sd, selectivity.shape) * float(settings.process_error)
    future = _future_recruits(recruitment, recruits, recruit_years, settings, assumptions)
    _note_biology(years, fbar_ages, bool(np.any(survival_sd)), settings, assumptions)

    past = slice(max(tables.span("catch_weight")[0] - years[0], 0), n_fished)
    return Cohorts(
        year=years[-1],
        last_catch_year=last_catch_year,
        last_f=fbar[:, n_f - 1],
        last_catch_f=fbar[:, n_fished - 1],
        past=PastCohorts(n[:, past], patterns[:, past], Biology(*(t[past] for t in observed))),
        n=n[:, -1],
        selectivity=selectivity if advised_now else patterns[:, -1],
        later_selectivity=selectivity,
        fbar_weights=fbar_weights,
        plus_group=float(plus_group),
        biology=tables.ahead(settings.average_years),
        next_years_m=float(settings.survival_m == "next-year"),
        survival_sd=sd,
        survival_shift=survival_shift,
        f_steps=_f_steps(f_covariance, selectivity.shape, settings),
        recruitment=future,
        earlier_ssb=_earlier_ssb(n, f, observed, stock.ages[0], future),
        shrinkage=_shrinkage(n, years, settings, assumptions),
        reference_years=np.array(
            settings.reference_recruitment_years or (recruit_years[0], recruit_years[-1])
        ),
        spawned_in_year=stock.ages[0] == 0,
        per_recruit=PerRecruit(
            biology=_per_recruit_biology(tables, settings),
            selectivity=selectivity,
            plus_group=float(plus_group or settings.per_recruit == "grid"),
            at_spawning=float(settings.ssb_at == "spawning"),
            spr_ratio=settings.spr_percent / 100,
            mean_recruitment=_mean_recruitment(recruits, recruit_years, settings, assumptions),
            curve=_msy_curve(recruitment, settings, assumptions),
            grid=settings.per_recruit == "grid",
        ),
    )


def _span(years: range) -> str:
    return f"{years[0]}-{years[-1]}" if len(years) > 1 else str(years[0])


def _mean_selectivity(
    f: np.ndarray,
    fbar: np.ndarray,
    years: range,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> np.ndarray:
    count = settings.selectivity_years or settings.average_years
    total = fbar[:, -count:].sum(1)
    if (total == 0).any():
        raise SettingError(
            "advice.selectivity_years",
            f"there was no fishing in {_span(years[-count:])}, so no selectivity. Use more years.",
        )
    text = f"Future selectivity is that of {_span(years[-count:])}."
    assumptions.append(Assumption(text, "advice.selectivity_years"))
    return f[:, -count:].sum(1) / total[:, None]


def _patterns(f: np.ndarray, fbar: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Each year's own selectivity, which a year without fishing lacks."""
    patterns = np.repeat(otherwise[:, None], f.shape[1], axis=1)
    return np.divide(f, fbar[..., None], out=patterns, where=fbar[..., None] > 0)


def _with_young_filled(
    n: np.ndarray,
    f: np.ndarray,
    m: np.ndarray,
    recruits: np.ndarray,
    stock: Stock,
    years: range,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> np.ndarray:
    missing = np.isnan(n).all(0)
    if not missing.any():
        return n
    n, recent = n.copy(), recruits[:, -settings.recruitment_years :]
    draws = np.arange(len(n))
    averaged = len(n) < recent.shape[1] or settings.recruitment == "mean"
    picks = np.random.default_rng(0)  # the draws are already random: this only pairs them
    for year, age in np.argwhere(missing):
        if age > 0:
            z = f[:, year - 1, age - 1] + m[year - 1, age - 1]
            n[:, year, age] = n[:, year - 1, age - 1] * np.exp(-z)
        elif averaged:
            n[:, year, 0] = recent.mean(1)
        else:
            n[:, year, 0] = recent[draws, picks.permutation(draws) % recent.shape[1]]
    if missing[:, -1].any() or missing[0].any():
        raise InputError("The model leaves too many numbers at age unknown to be projected.")
    ages = ", ".join(str(age) for age in np.asarray(stock.ages)[missing[-1]])
    source = _span(years[: recruits.shape[1]][-settings.recruitment_years :])
    text = (
        f"The model does not estimate numbers at age {ages} in {years[-1]}. Recruits that it "
        f"lacks are {'the mean of' if averaged else 'resampled from'} {source}, and older fish "
        "are the survivors of the year before."
    )
    assumptions.append(Assumption(text, "advice.recruitment_years"))
    return n


def _shrinkage(
    n: np.ndarray, years: range, settings: AdviceSettings, assumptions: list[Assumption]
) -> np.ndarray:
    """Each of the newest year classes moves to the mean log of the recruits before them.

    It goes the share s2 / (s2 + t2) of the way, where s2 is the variance of its own log numbers
    over the draws, and t2 that of log recruitment over the years.
    """
    count = _SHRUNK if settings.shrink_recruits is None else settings.shrink_recruits
    count, factors = min(count, n.shape[2] - 1, len(years)), np.ones(n.shape[2])
    earlier = years[: len(years) - count][-settings.recruitment_years :]
    if not count or len(n) == 1 or len(earlier) < 3:
        return factors
    log_recruits = np.log(np.median(n[:, :, 0], axis=0).clip(1e-300))
    usual = log_recruits[earlier[0] - years[0] :][: len(earlier)]
    own = np.log(n[:, -1, :count].clip(1e-300)).var(axis=0)
    share = own / (own + usual.var(ddof=1) + 1e-12)
    factors[:count] = np.exp(share * (usual.mean() - log_recruits[::-1][:count]))
    shown = ", ".join(f"{factor:.2f}" for factor in factors[:count])
    text = (
        f"The {count} newest year classes are drawn towards the mean of {_span(earlier)}, as far "
        f"as they are uncertain. They are multiplied by {shown}."
    )
    assumptions.append(Assumption(text, "advice.shrink_recruits"))
    return factors


def _future_recruits(
    fitted: RecruitmentProcess | None,
    recruits: np.ndarray,
    years: range,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> RecruitmentProcess | Resampled:
    choice, recent = settings.recruitment, recruits[:, -settings.recruitment_years :]
    if not isinstance(choice, str):
        return Resampled(np.full((len(recent), 1), choice))
    if choice == "fitted":
        if fitted is None:
            raise SettingError(
                "advice.recruitment",
                'this model has no recruitment process to project. Use "resample" or "mean".',
            )
        if settings.process_error:
            return fitted
        quiet = _centred(fitted, settings) if fitted.kind in CURVES else fitted
        return replace(quiet, sd=0 * fitted.sd)
    if settings.deterministic:
        choice = "mean"
    how = "the mean of" if choice == "mean" else "resampled from"
    text = f"Future recruits are {how} {_span(years[-settings.recruitment_years :])}."
    assumptions.append(Assumption(text, "advice.recruitment, advice.recruitment_years"))
    if choice == "resample-medians":
        return Resampled(np.broadcast_to(np.median(recent, axis=0), recent.shape))
    return Resampled(recent.mean(1, keepdims=True) if choice == "mean" else recent)


def _centred(curve: RecruitmentProcess, settings: AdviceSettings) -> RecruitmentProcess:
    if settings.fitted_curve == "median":
        return curve
    return curve.shifted(curve.sd**2 / 2)


def _earlier_ssb(
    n: np.ndarray, f: np.ndarray, biology: Biology, lag: int, future: RecruitmentProcess | Resampled
) -> np.ndarray:
    if lag < 2 or isinstance(future, Resampled) or future.kind not in CURVES:
        return np.zeros((len(n), 0))
    rows = np.maximum(np.arange(n.shape[1] - lag, n.shape[1] - 1), 0)
    return np.asarray(Biology(*(table[rows] for table in biology)).ssb(n[:, rows], f[:, rows]))


def _f_steps(
    covariance: np.ndarray | None, shape: tuple[int, ...], settings: AdviceSettings
) -> np.ndarray | None:
    if not settings.f_noise:
        return None
    if covariance is None:
        raise SettingError("advice.f_noise", "this model has no random walk in F. Remove the key.")
    # Not Cholesky: ages that share one F make the covariance singular.
    variances, axes = np.linalg.eigh(np.broadcast_to(covariance, (*shape, shape[-1])))
    return axes * np.sqrt(np.maximum(variances, 0.0))[:, None, :]


def _per_recruit_biology(tables: BiologyTables, settings: AdviceSettings) -> Biology:
    grid = settings.per_recruit == "grid"
    mean = tables.mean(settings.average_years, without_last_catch=grid)
    if settings.yield_of == "catch":
        return mean
    weight = mean.catch_weight if grid else mean.landed_weight
    return mean._replace(catch_weight=mean.landed_fraction * weight)


def _mean_recruitment(
    recruits: np.ndarray, years: range, settings: AdviceSettings, assumptions: list[Assumption]
) -> np.ndarray:
    key = "advice.reference_recruitment_years"
    first, last = settings.reference_recruitment_years or (years[0], years[-1])
    if not years[0] <= first <= last <= years[-1]:
        raise SettingError(key, f"give a first and a last year within {_span(years)}.")
    if settings.reference == "proxy" and settings.reference_recruitment_years is None:
        assumptions.append(Assumption(f"Bmsy rests on mean recruitment in {_span(years)}.", key))
    return recruits[:, first - years[0] : last - years[0] + 1].mean(1)


def _msy_curve(
    fitted: RecruitmentProcess | None, settings: AdviceSettings, assumptions: list[Assumption]
) -> RecruitmentProcess | Steepness | None:
    stated = settings.stock_recruit
    if settings.reference == "proxy":
        if stated is not None:
            raise SettingError(
                "advice.stock_recruit", 'a proxy uses no curve. Set advice.reference = "msy".'
            )
        if settings.fmsy is None:
            text = f"F{settings.spr_percent:g}% stands in for Fmsy."
            assumptions.append(Assumption(text, "advice.spr_percent, advice.reference"))
        return None
    if stated is not None:
        if stated.curve == "beverton-holt" and stated.steepness >= 1:
            raise SettingError(
                "advice.stock_recruit.steepness", "Beverton-Holt needs a value below 1."
            )
        return Steepness(stated.curve, stated.steepness, stated.unfished_recruitment)
    if fitted is None or fitted.kind not in CURVES:
        raise SettingError(
            "advice.reference",
            "MSY needs a stock-recruit curve, and the model has fitted none. Fit one, state one "
            'in advice.stock_recruit, or use "proxy".',
        )
    if not fitted.has_equilibrium:
        raise SettingError(
            "advice.reference",
            f"the {fitted.kind} curve may be depensatory, and then has no one equilibrium for MSY. "
            'Fit another curve, state one in advice.stock_recruit, or use "proxy".',
        )
    text = f"MSY rests on {settings.fitted_curve} recruitment about the fitted {fitted.kind} curve."
    assumptions.append(Assumption(text, "advice.fitted_curve"))
    return _centred(fitted, settings)


def _note_biology(
    years: range,
    fbar_ages: tuple[int, int],
    survival_noise: bool,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> None:
    text = (
        "Weights, maturity and M in reference points, and in years that their tables lack, are "
        f"the means of {_span(years[-settings.average_years :])}."
    )
    assumptions.append(Assumption(text, "advice.average_years"))
    text = f"Every F in the advice is the mean over ages {fbar_ages[0]}-{fbar_ages[-1]}."
    assumptions.append(Assumption(text))
    if survival_noise and settings.process_error:
        text = "The fitted noise in survival continues in the projection."
        assumptions.append(Assumption(text, "advice.process_error"))
