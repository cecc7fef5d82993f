"""The true stock of a fit with ages, under an operating model's biology, recruitment and regime."""

from dataclasses import replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from assess.advice.programs import on_host
from assess.arrays import ByAge, Scalar
from assess.errors import Assumption, SettingError
from assess.inference.compiling import compiled
from assess.models.interface import Model, Sample
from assess.mse.operating_models import published_errors, surveys
from assess.mse.operating_models.fitted import FitDraws
from assess.mse.operating_models.interface import NEVER
from assess.mse.operating_models.one_stock import VARYING, Aged, RegimeShift, Variation
from assess.mse.operating_models.recruiting import recruits_of
from assess.population.biology import Biology
from assess.population.cohorts import Cohorts
from assess.population.dynamics import caught
from assess.population.interface import ReferencePoints
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess
from assess.settings.advice import AdviceSettings
from assess.settings.mse import OperatingModelSettings, StudyFile

_SINGULAR = 1e-14
_SHORT_OF_CRASH = 0.9


def aged(
    fitted: FitDraws,
    stock: Cohorts,
    settings: OperatingModelSettings,
    study: StudyFile,
    shared: dict[str, Any],
    notes: list[Assumption],
) -> Aged:
    """`shared` are the fields that every `OneStock` has."""
    model, sample = fitted.model, fitted.sample
    now = Biology(*(rows[0] for rows in stock.biology))
    now, by_age = published_errors.in_timing(now, shared["age_surveys"], model, study)
    shared = shared | {"age_surveys": by_age}
    is_last = settings.biology.centre == "last"
    centre = now if is_last else Biology(*(rows[-1] for rows in stock.biology))
    centre = centre._replace(m=centre.m * settings.biology.m_factor)
    if not surveys.f_acts(model):
        centre = centre._replace(f_before=now.f_before)
    females, fecundity = (surveys.table(model, key) for key in ("female_fraction", "fecundity"))
    averaged = model.years[-1:] if is_last else fitted.advice.years_of("average_years", model.years)
    rows = np.isin(model.years, averaged)
    recruits, mean_curve = recruits_of(
        fitted, stock.per_recruit, settings.recruitment, study, notes
    )
    own = replace(stock.per_recruit, biology=centre, plus_group=stock.plus_group)
    points = later = own_points(own, mean_curve, fitted.advice)
    factor = settings.recruitment.shift_factor
    if (factor is None) != (settings.shift_year is None):
        raise SettingError("shift_year", "give it together with recruitment.shift_factor.")
    if settings.shift_year is not None and settings.shift_year <= stock.year:
        raise SettingError("shift_year", f"give a year after {stock.year}, the fit's last.")
    if factor is not None:
        later = own_points(own, mean_curve.shifted(np.log(factor)), fitted.advice)
    waiting = max(model.stock.ages[0] - 1, 0)
    if stock.earlier_ssb.shape[1] != waiting:  # the advice's own recruits have no parents
        stock = replace(stock, earlier_ssb=sample.series["ssb"][:, -1 - waiting : -1])
    stock = replace(
        stock,
        biology=jax.tree.map(lambda row: np.stack([row, row]), now),
        per_recruit=replace(own, curve=own.curve and mean_curve),
        recruitment=mean_curve,
        f_steps=_selectivity_steps(fitted) if settings.selectivity_walk else None,
    )
    span = settings.biology.vary_as_in
    return Aged(
        stock=stock,
        points=points,
        recruits=recruits,
        regime=RegimeShift(settings.shift_year or NEVER, np.log(factor or 1.0), later),
        centre=centre,
        central_females=females[rows].mean(0),
        females=females[-1],
        fecundity=fecundity[rows].mean(0),
        variation=None if span is None else _variation(model, span),
        catch_sd=_catch_sd(model, sample),
        max_f=settings.max_f,
        **shared,
    )


def own_points(
    per_recruit: PerRecruit, curve: RecruitmentProcess, advice: AdviceSettings
) -> ReferencePoints:
    """Where a stock that recruits by `curve` settles, at Fmsy or its proxy and without fishing."""

    def points(
        per_recruit: PerRecruit, curve: RecruitmentProcess, agreed: Scalar
    ) -> ReferencePoints:
        f = replace(per_recruit, curve=per_recruit.curve and curve).reference_points().fmsy
        if curve.kind == "hockey-stick":
            # A proxy that cannot hold the stock above the break would drive it to nothing.
            crash = replace(per_recruit, curve=curve).reference_points().others["fcrash"]
            f = jnp.minimum(f, _SHORT_OF_CRASH * crash)
        f = jnp.where(agreed > 0, agreed, f)
        at_spawning = replace(per_recruit, at_spawning=1.0)
        recruits, unfished = (curve.equilibrium(at_spawning.ssb(x)) for x in (f, 0 * f))
        bmsy, msy = recruits * per_recruit.ssb(f), recruits * per_recruit.catch(f)
        return ReferencePoints(f, bmsy, msy=msy, unfished=unfished * per_recruit.ssb(0 * f))

    arguments = on_host((per_recruit, curve, advice.fmsy or 0.0))
    found = on_host(compiled(points, *arguments, name="points", optimise=False)(*arguments))
    return replace(found, bmsy=np.full_like(found.bmsy, advice.bmsy)) if advice.bmsy else found


def _selectivity_steps(fitted: FitDraws) -> np.ndarray:
    """Each age steps by the fitted sd of log F, on its own. Ages that share their F still do."""
    try:
        stock = fitted.population(f_noise=True)
    except SettingError:
        raise SettingError("selectivity_walk", "this model has no random walk in F.") from None
    assert isinstance(stock, Cohorts) and stock.f_steps is not None
    pattern = stock.later_selectivity[:2].T
    first_alike = np.isclose(pattern[:, None], pattern, rtol=1e-12).all(-1).argmax(1)
    sd = np.sqrt((stock.f_steps**2).sum(-1))
    return sd[:, :, None] * np.eye(len(pattern))[first_alike]


def _variation(model: Model, span: tuple[int, int]) -> Variation:
    tables = np.array([surveys.table(model, name) for name in VARYING])
    recent = tables[:, surveys.within(model, span, "biology.vary_as_in")]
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


def _catch_sd(model: Model, sample: Sample) -> ByAge:
    """By age, of the log catch numbers about those of some draws."""
    if model.stock.catch_at_age is None:
        return np.zeros(len(model.stock.ages))
    n, f = (sample.at_age[name][1:51] for name in ("n", "f"))
    arguments = n, f, surveys.table(model, "natural_mortality")
    fitted = np.asarray(compiled(caught, *arguments, name="caught", optimise=False)(*arguments))
    return surveys.spread(
        surveys.log_ratios(surveys.catch_at_age(model), fitted), centred=False
    ).mean(0)
