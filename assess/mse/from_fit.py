"""An operating model from the draws of a fit."""

from dataclasses import replace
from typing import Any

import jax
import numpy as np
import pandas as pd

from assess.advice import programs
from assess.advice.reference import benchmarks
from assess.errors import Assumption, SettingError
from assess.inference.draws import Draws, laplace_draws
from assess.inference.fitting import Fit
from assess.models.interface import Model, Sample
from assess.mse import surveys
from assess.mse.fishery import fishery_of
from assess.mse.one_stock import VARYING, Aged, OneStock, Recruits, Regime, Variation
from assess.mse.world import History, OperatingModel, program
from assess.population.biology import Biology
from assess.population.cohorts import Cohorts
from assess.population.dynamics import caught
from assess.population.interface import Population, ReferencePoints, Values
from assess.population.per_recruit import PerRecruit
from assess.population.production import Continuous, Surplus, deterministic_msy
from assess.population.recruitment import CURVES, RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.settings.model_file import ModelFile
from assess.settings.mse import OF_AGES, OperatingModelSettings, StudyFile

_SATURATED = 40.0  # a Beverton-Holt curve this steep is a constant, and needs no program of its own
_SINGULAR = 1e-14
_NEVER = 10**6


def sample_of(fit: Fit, posterior: Draws | None, study: StudyFile) -> Sample:
    """The optimum, and then the study's draws."""
    if posterior is None:
        return laplace_draws(fit, study.draws + 1, study.seed).sample
    order = np.random.default_rng(study.seed).permutation(len(posterior.sample.states))
    rows, optimum = np.resize(order, study.draws), laplace_draws(fit, 1, study.seed).sample

    def joined(first: Any, rest: Any) -> Any:
        if isinstance(first, dict):
            return {name: joined(first[name], rest[name]) for name in first}
        return np.concatenate([first, rest[rows]])

    return Sample(*map(joined, optimum, posterior.sample))


def from_fit(
    model: Model,
    sample: Sample,
    model_file: ModelFile,
    settings: OperatingModelSettings,
    study: StudyFile,
    notes: list[Assumption],
    landings: pd.Series | None = None,
) -> OperatingModel:
    """The keys in errors and `notes` are those within the operating model's table."""
    advice = model_file.advice.model_copy(update={"year": None, "f_noise": False})
    stock = programs.on_host(replace(model.population(sample, advice, []), past=None))
    if isinstance(stock, Surplus) and not study.noise:
        stock = replace(stock, sd=0 * stock.sd, points=deterministic_msy(stock.r, stock.k, stock.n))
        stock = replace(stock, sd_f=0 * stock.sd_f) if isinstance(stock, Continuous) else stock
    points = fitted_points(stock)
    named = benchmarks(stock, points, advice, [], []).named
    notes.append(Assumption(f"The biomass limit is the fit's: {named['limit'].label}."))
    marks = {"b_blim": "limit", "b_busr": "usr"}
    indices = surveys.calibrate(model, sample, isinstance(stock, Cohorts), settings, notes)
    shared: dict[str, Any] = {
        "marks": {name: named[key].values[0] for name, key in marks.items() if key in named},
        "surveys": indices.surveys,
        "last_biomass": 0 * stock.last_f,
        "noisy": study.noise,
        "n_rows": len(stock.last_f),
    }
    if isinstance(stock, Cohorts):
        shared["age_surveys"] = indices.by_age
        world: OneStock = _aged(model, sample, stock, advice, settings, study, shared, notes)
    else:
        for key in settings.model_fields_set & {*OF_AGES, "shift_year"}:
            raise SettingError(key, "it needs a model with ages. Remove it.")
        world = OneStock(stock=stock, points=points, **shared)
    if landings is None and model.stock.shared_landings is not None:
        landings = model.stock.shared_landings.iloc[:, 0]
    foreign = None
    if landings is not None and len(landings):
        foreign = landings.reindex(range(landings.index.min(), int(stock.year) + 1)).to_numpy(float)
    history = _history(model, sample, model_file, indices.observed, settings, notes)
    fishery = fishery_of(settings.fishery, study, foreign)
    warnings = _bmsy_warnings(world.points.bmsy, named["bmsy"].values)
    world, fishery, history = programs.on_host((world, fishery, history))
    return OperatingModel(world, fishery, history, warnings=warnings)


def _bmsy_warnings(own: np.ndarray, advised: np.ndarray) -> tuple[str, ...]:
    """A proxy for Fmsy may hold the stock far lower under a curve than at mean recruitment."""
    far = np.mean((own < advised / 2) | (own > 2 * advised))
    if far < 0.25:
        return ()
    return (
        f"Fishing at Fmsy or its proxy settles at a median biomass of {np.median(own):,.0f}, and "
        f"the advice's Bmsy is {np.median(advised):,.0f}; they differ more than twofold in "
        f"{far:.0%} of the draws. b_bmsy, the Kobe probabilities and the rules use the first.",
    )


def fitted_points(stock: Population) -> ReferencePoints:
    if isinstance(stock, Cohorts):
        flat = RecruitmentProcess("beverton-holt", *np.zeros((3, len(stock.n))))
        return _points(stock.per_recruit, flat)[0]
    return programs.equilibria(stock, None).points


def _points(per_recruit: PerRecruit, curve: RecruitmentProcess) -> list[ReferencePoints]:
    """As the advice has them, and with the equilibria of `curve`."""

    def both(per_recruit: PerRecruit, curve: RecruitmentProcess) -> list[ReferencePoints]:
        advised = replace(per_recruit.reference_points(), others={})
        f = advised.fmsy
        at_spawning = replace(per_recruit, at_spawning=1.0)
        recruits, unfished = (curve.equilibrium(at_spawning.ssb(x)) for x in (f, 0 * f))
        bmsy, msy = recruits * per_recruit.ssb(f), recruits * per_recruit.catch(f)
        return [advised, ReferencePoints(f, bmsy, msy, unfished * per_recruit.ssb(0 * f))]

    arguments = programs.on_host((per_recruit, curve))
    return programs.on_host(program(both, *arguments, name="points", optimise=False)(*arguments))


def _aged(
    model: Model,
    sample: Sample,
    stock: Cohorts,
    advice: AdviceSettings,
    settings: OperatingModelSettings,
    study: StudyFile,
    shared: dict[str, Any],
    notes: list[Assumption],
) -> Aged:
    now = Biology(*(rows[0] for rows in stock.biology))
    if "f-before-spawning" in study.slips and not surveys.f_acts(model):
        now = now._replace(f_before=surveys.table(model, "f_before_spawning")[-1])
        timing = shared["age_surveys"].m_before
        shared = shared | {"age_surveys": shared["age_surveys"]._replace(f_before=timing)}
    is_last = settings.biology.centre == "last"
    centre = now if is_last else Biology(*(rows[-1] for rows in stock.biology))
    centre = centre._replace(m=centre.m * settings.biology.m_factor)
    if not surveys.f_acts(model):
        centre = centre._replace(f_before=now.f_before)
    females, fecundity = (surveys.table(model, key) for key in ("female_fraction", "fecundity"))
    n_years = 1 if is_last else advice.average_years
    recruits, mean_curve = _recruits(model, sample, advice, settings, study, notes)
    own = replace(
        stock.per_recruit,
        biology=centre,
        plus_group=stock.plus_group,
        curve=stock.per_recruit.curve and mean_curve,
    )
    points = later = _points(own, mean_curve)[1]
    factor = settings.recruitment.shift_factor
    if (factor is None) != (settings.shift_year is None):
        raise SettingError("shift_year", "give it together with recruitment.shift_factor.")
    if factor is not None:
        shifted = replace(mean_curve, log_a=mean_curve.log_a + np.log(factor))
        later = _points(replace(own, curve=own.curve and shifted), shifted)[1]
    stock = replace(
        stock,
        biology=jax.tree.map(lambda row: np.stack([row, row]), now),
        per_recruit=own,
        recruitment=mean_curve,
        f_steps=_selectivity_steps(model, sample, advice) if settings.selectivity_walk else None,
    )
    span = settings.biology.vary_as_in
    return Aged(
        stock=stock,
        points=points,
        recruits=recruits,
        regime=Regime(settings.shift_year or _NEVER, np.log(factor or 1.0), later),
        centre=centre,
        central_females=females[-n_years:].mean(0),
        females=females[-1],
        fecundity=fecundity[-n_years:].mean(0),
        variation=None if span is None else _variation(model, span),
        catch_sd=_catch_sd(model, sample),
        max_f=settings.max_f,
        next_years_biology="next-years-biology" in study.slips,
        **shared,
    )


def _within(model: Model, span: tuple[int, int] | None, key: str) -> slice:
    first, last = span or (model.years[0], model.years[-1])
    if not model.years[0] <= first <= last - 2 <= model.years[-1] - 2:
        raise SettingError(
            key, f"give three years or more within {model.years[0]}-{model.years[-1]}."
        )
    return slice(first - model.years[0], last - model.years[0] + 1)


def _recruits(
    model: Model,
    sample: Sample,
    advice: AdviceSettings,
    operating: OperatingModelSettings,
    study: StudyFile,
    notes: list[Assumption],
) -> tuple[Recruits, RecruitmentProcess]:
    """The process, and the curve of its mean."""
    settings, numbers = operating.recruitment, sample.at_age["n"][:, :, 0]
    curve = None if settings.form == "mean" else _fitted_curve(model, sample, advice)
    if curve is None and settings.form == "curve":
        raise SettingError("recruitment.form", 'the model has fitted no curve. Use "mean".')
    rows = np.arange(numbers.shape[1])[_within(model, settings.years, "recruitment.years")]
    rows = rows[np.isfinite(numbers[0, rows])]
    span, logs = f"{model.years[rows[0]]}-{model.years[rows[-1]]}", np.log(numbers)
    about = f"the fitted {curve.kind} curve" if curve else f"its mean in {span}"
    if curve is None:
        one = np.ones(len(numbers))
        log_a, sd = logs[0, rows].mean() + _SATURATED, logs[0, rows].std(ddof=1)
        curve = RecruitmentProcess("beverton-holt", log_a * one, _SATURATED * one, sd * one)
    if "median-as-mean" in study.slips:
        curve = replace(curve, log_a=curve.log_a - curve.sd**2 / 2)
    mean_curve = replace(curve, log_a=curve.log_a + curve.sd**2 / 2, sd=0 * curve.sd)

    parents = sample.series["ssb"][:, (np.arange(logs.shape[1]) - model.stock.ages[0]).clip(0)]
    arguments = curve.log_a[:, None], curve.log_b[:, None], parents
    median = program(CURVES[curve.kind], *arguments, name=curve.kind, optimise=False)(*arguments)
    deviations = logs - np.asarray(median)
    rho = settings.autocorrelation
    if isinstance(rho, str):
        series = (deviations if rho == "estimated" else numbers)[0, rows]
        series = series - series.mean()
        rho = float(series[1:] @ series[:-1] / (series @ series))
    text = f"Recruitment varies about {about}, with autocorrelation {rho:.2f}."
    notes.append(Assumption(text, "recruitment"))
    recruits = Recruits(
        curve=curve if study.noise and advice.process_error else mean_curve,
        rho=rho,
        deviation=np.nan_to_num(deviations[:, -1]),
        from_last_recruits="deviation-from-last-recruits" in study.slips,
        log_factor=0.0,
        collapsed=np.zeros(len(numbers), bool),
        collapse_ssb=settings.collapse_ssb,
        collapse_recruits=settings.collapse_recruits,
    )
    return recruits, mean_curve


def _projected(model: Model, sample: Sample, advice: AdviceSettings, **changes: Any) -> Cohorts:
    stock = model.population(sample, advice.model_copy(update=changes), [])
    assert isinstance(stock, Cohorts)
    return stock


def _fitted_curve(model: Model, sample: Sample, advice: AdviceSettings) -> Any:
    try:
        fitted = _projected(model, sample, advice, recruitment="fitted", process_error=True)
    except SettingError:
        return None
    return fitted.recruitment if getattr(fitted.recruitment, "kind", None) in CURVES else None


def _selectivity_steps(model: Model, sample: Sample, advice: AdviceSettings) -> np.ndarray:
    """Each age steps by the fitted sd of log F, on its own. Ages that share their F still do."""
    try:
        stock = _projected(model, sample, advice, f_noise=True)
    except SettingError:
        raise SettingError("selectivity_walk", "this model has no random walk in F.") from None
    assert stock.f_steps is not None
    pattern = stock.later_selectivity[:2].T
    first_alike = np.isclose(pattern[:, None], pattern, rtol=1e-12).all(-1).argmax(1)
    sd = np.sqrt((stock.f_steps**2).sum(-1))
    return sd[:, :, None] * np.eye(len(pattern))[first_alike]


def _variation(model: Model, span: tuple[int, int]) -> Variation:
    tables = np.array([surveys.table(model, name) for name in VARYING])
    recent = tables[:, _within(model, span, "biology.vary_as_in")]
    return Variation(np.array([_root(np.cov(t.T)) for t in recent]), tables.min(1), tables.max(1))


def _root(covariance: np.ndarray) -> np.ndarray:
    """The Cholesky factor of as many of the youngest ages as have one. The rest do not vary."""
    root = np.zeros_like(covariance)
    varying = np.flatnonzero(np.diag(covariance) > 1e-24)
    for count in range(len(varying), 0, -1):
        block = np.ix_(varying[:count], varying[:count])
        try:
            factor = np.linalg.cholesky(covariance[block])
        except np.linalg.LinAlgError:
            continue
        # Rounding must not decide whether a singular matrix has one.
        if (np.diag(factor) ** 2 > _SINGULAR * np.diag(covariance[block])).all():
            root[block] = factor
            break
    return root


def _catch_sd(model: Model, sample: Sample) -> Values:
    """By age, of the log catch numbers about those of some draws."""
    if model.stock.catch_at_age is None:
        return np.zeros(len(model.stock.ages))
    n, f = (sample.at_age[name][1:51] for name in ("n", "f"))
    arguments = n, f, surveys.table(model, "natural_mortality")
    fitted = np.asarray(program(caught, *arguments, name="caught", optimise=False)(*arguments))
    return surveys.spread(surveys.log_ratios(_catch_at_age(model), fitted), centred=False).mean(0)


def _catch_at_age(model: Model) -> np.ndarray:
    table = model.stock.table("catch_at_age")
    return table.reindex(index=model.years, columns=model.stock.ages).to_numpy(float)


def _history(
    model: Model,
    sample: Sample,
    model_file: ModelFile,
    indices: np.ndarray,
    settings: OperatingModelSettings,
    notes: list[Assumption],
) -> History:
    stock, years = model.stock, model.years
    at_age = None if stock.catch_at_age is None else _catch_at_age(model)
    if stock.stated_catch is not None:
        catches = stock.stated_catch.reindex(years).to_numpy(float)
    else:
        weights = _catch_at_age(model) * surveys.table(model, "catch_weight")
        catches = np.where(np.isnan(weights).all(1), np.nan, np.nansum(weights, axis=1))
    last_tac = model_file.advice.last_advice if settings.last_tac is None else settings.last_tac
    if isinstance(last_tac, dict):
        raise SettingError("last_tac", "this model has one area. Give one number.")
    if last_tac is None:
        last_tac = catches[np.isfinite(catches)][-1]
        text = f"The TAC of {years[-1]} is taken to be the last catch, {last_tac:,.0f}."
        notes.append(Assumption(text, "last_tac"))
    tacs = np.append(np.full(len(years) - 1, np.nan), last_tac)
    given = model_file.limited.inputs if model_file.limited else {}
    return History(
        year=years[-1],
        indices=indices,
        surveyed=np.isfinite(indices),
        catches=catches[None],
        tacs=tacs[None],
        catch_at_age=None if at_age is None or "n" not in sample.at_age else at_age.T,
        inputs={name: values[0] for name, values in given.items()},
        index_names=tuple(survey.name for survey in stock.surveys),
    )
