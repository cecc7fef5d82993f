"""From an age model's numbers and F, and the user's settings, to a population."""

import numpy as np
from numpy.typing import ArrayLike

from assess.errors import Assumption, SettingError
from assess.population.biology import Biology, BiologyTables
from assess.population.cohorts import Cohorts, PastCohorts
from assess.population.curves import CURVES
from assess.population.future_recruits import FutureRecruits, centred
from assess.population.interface import Population
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import Empirical, RecruitmentProcess, Resampled, Steepness
from assess.settings.advice import AdviceSettings, span
from assess.stock import Stock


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
    selectivity = _mean_selectivity(f[:, :n_f], fbar[:, :n_f], years, settings, assumptions)
    patterns = _patterns(f[:, :n_f], fbar[:, :n_f], selectivity)
    base_year = years[-1] if settings.base_year is None else settings.base_year
    if not last_catch_year <= base_year <= years[-1]:
        choices = span(range(last_catch_year, years[-1] + 1))
        raise SettingError("advice.base_year", f"give a year from the last catch on: {choices}.")
    n_years = base_year - years[0] + 1
    # The OFL must be fished with the selectivity for which Fmsy was found.
    advised_now = settings.advice_year(last_catch_year, base_year) == base_year

    estimates = n[:, ~np.isnan(n[:, :, 0]).all(0), 0]
    recruits = FutureRecruits(
        estimates, years[: estimates.shape[1]], years[:n_years], settings, assumptions
    )
    n = recruits.filled(n[:, :n_years], f, observed.m, stock.ages)
    sd = np.broadcast_to(survival_sd, selectivity.shape) * float(settings.process_error)
    future, averaged = recruits.process(recruitment), settings.years_of("average_years", years)
    _note_biology(averaged, fbar_ages, bool(np.any(survival_sd)), settings, assumptions)
    mean_recruitment, reference_years = recruits.mean_for_bmsy()

    past = slice(max(tables.span("catch_weight")[0] - years[0], 0), n_fished)
    last_with_f = min(n_f, n_years) - 1
    return Cohorts(
        year=base_year,
        last_catch_year=last_catch_year,
        last_f=fbar[:, last_with_f],
        last_catch_f=fbar[:, n_fished - 1],
        past=PastCohorts(n[:, past], patterns[:, past], Biology(*(t[past] for t in observed))),
        n=n[:, -1],
        selectivity=selectivity if advised_now else patterns[:, last_with_f],
        later_selectivity=selectivity,
        fbar_weights=fbar_weights,
        plus_group=float(plus_group),
        biology=tables.ahead(base_year, averaged),
        next_years_m=float(settings.survival_m == "next-year"),
        survival_sd=sd,
        survival_shift=survival_shift,
        f_steps=_f_steps(f_covariance, selectivity.shape, settings),
        recruitment=future,
        earlier_ssb=_earlier_ssb(n, f, observed, stock.ages[0], future),
        corrections=recruits.corrections(n),
        reference_years=np.array([reference_years[0], reference_years[-1]]),
        spawned_in_year=stock.ages[0] == 0,
        per_recruit=PerRecruit(
            biology=_per_recruit_biology(tables, averaged, settings),
            selectivity=selectivity,
            plus_group=float(plus_group or settings.per_recruit == "grid"),
            at_spawning=float(settings.ssb_at == "spawning"),
            spr_ratio=settings.spr_percent / 100,
            mean_recruitment=mean_recruitment,
            curve=_msy_curve(recruitment, settings, assumptions),
            grid=settings.per_recruit == "grid",
        ),
    )


def _mean_selectivity(
    f: np.ndarray,
    fbar: np.ndarray,
    model_years: range,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> np.ndarray:
    years = model_years[: f.shape[1]]
    key = "selectivity_years" if settings.selectivity_years else "average_years"
    # A range of years for the biology may end with one that has no F.
    chosen = settings.years_of(
        key, years if isinstance(getattr(settings, key), int) else model_years
    )
    is_chosen = np.isin(years, chosen)
    total = fbar[:, is_chosen].sum(1)
    if (total == 0).any():
        raise SettingError(
            "advice.selectivity_years",
            f"there was no fishing in {span(chosen)}, so no selectivity. Use more years.",
        )
    text = f"Future selectivity is that of {span(chosen)}."
    assumptions.append(Assumption(text, "advice.selectivity_years"))
    return f[:, is_chosen].sum(1) / total[:, None]


def _patterns(f: np.ndarray, fbar: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
    """Each year's own selectivity, which a year without fishing lacks."""
    patterns = np.repeat(otherwise[:, None], f.shape[1], axis=1)
    return np.divide(f, fbar[..., None], out=patterns, where=fbar[..., None] > 0)


def _earlier_ssb(
    n: np.ndarray, f: np.ndarray, biology: Biology, lag: int, future: RecruitmentProcess | Resampled
) -> np.ndarray:
    has_parents = isinstance(future, Empirical) or getattr(future, "kind", None) in CURVES
    if lag < 2 or not has_parents:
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


def _per_recruit_biology(
    tables: BiologyTables, averaged: range, settings: AdviceSettings
) -> Biology:
    grid = settings.per_recruit == "grid"
    mean = tables.mean(averaged, without_last_catch=grid)
    if settings.yield_of == "catch":
        return mean
    weight = mean.catch_weight if grid else mean.landed_weight
    return mean._replace(catch_weight=mean.landed_fraction * weight)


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
    return centred(fitted, settings)


def _note_biology(
    averaged: range,
    fbar_ages: tuple[int, int],
    survival_noise: bool,
    settings: AdviceSettings,
    assumptions: list[Assumption],
) -> None:
    text = (
        "Weights, maturity and M in reference points, and in years that their tables lack, are "
        f"the means of {span(averaged)}."
    )
    assumptions.append(Assumption(text, "advice.average_years"))
    text = f"Every F in the advice is the mean over ages {fbar_ages[0]}-{fbar_ages[-1]}."
    assumptions.append(Assumption(text))
    if survival_noise and settings.process_error:
        text = "The fitted noise in survival continues in the projection."
        assumptions.append(Assumption(text, "advice.process_error"))
