"""`assess refpoints`."""

import warnings
from typing import TYPE_CHECKING, Any, NoReturn

from assess.errors import InputError, SettingError
from assess.jobs.arguments import explained
from assess.jobs.commands import Results
from assess.jobs.inputs import Out, Overrides, SourceLike
from assess.jobs.job import Job
from assess.jobs.own_model import ModelLike
from assess.jobs.recording import basis, sections
from assess.jobs.recording.reference_points import DOCUMENT, REFPOINTS, saved_points
from assess.outcome import Outcome, Progress
from assess.rounding import number
from assess.settings.eqsim import EqsimSettings

if TYPE_CHECKING:
    from assess.eqsim.procedure import Eqsim
    from assess.inference.fitting import Fit


@explained(force="Whether a failed fit gets reference points too, which are then marked.")
def refpoints(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    force: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, ICES's reference points by long simulation under [eqsim], and the report.

    They are in `document("reference_points")`. Saved ones are reused while the fit, [eqsim] and
    the seed are the same. Without `eqsim.blim`, `InputError` lists the candidates for Blim.
    """
    job = Job(
        REFPOINTS, source, out, overrides, progress, model, seed=seed, method=method, force=force
    )
    given, stock = job.source.settings.eqsim or EqsimSettings(), job.source.stock
    with job.explaining():
        if len(stock.ages) < 2:
            raise SettingError("model", "ICES's reference points need data and a model with ages.")
        given.resolved(range(stock.years[0], stock.catch_years[-1] + 1), stock.ages[0])
    with job.keeping_the_fit():
        fit = job.fit()
        if fit.converged or force:
            _add_points(job, fit, given)
        else:
            job.contents.sections.pop(REFPOINTS, None)
        return Results(*job.finish(report=True))


def _add_points(job: Job, fit: "Fit", given: EqsimSettings) -> None:
    from assess.eqsim.estimates import estimates_of
    from assess.eqsim.procedure import Eqsim, LatestSsb

    seed, saved = job.source.settings.seed, saved_points(job.contents)
    with job.explaining():
        estimates = estimates_of(fit)
        settings = given.resolved(estimates.years, estimates.first_age)
        if saved and (saved["settings"], saved["seed"]) == (settings.model_dump(mode="json"), seed):
            return
        eqsim = Eqsim(estimates, settings, seed, job.progress)
        if settings.blim is None:
            outcome = eqsim.stock_and_recruits()
        else:
            outcome = eqsim.reference_points(LatestSsb.of(fit.estimates.summary))
    if settings.blim is None:
        if not saved:
            _record(job, fit, outcome)
        _ask_for_blim(job, eqsim)
    _record(job, fit, outcome)
    if saved:
        _tell_of_change(saved, outcome.documents[DOCUMENT])


def _record(job: Job, fit: "Fit", outcome: Outcome) -> None:
    if not fit.converged:
        outcome.warnings.insert(0, "These reference points were forced from a failed fit.")
    section = sections.outcome_section(outcome, fit.converged, job.source.settings.simulated)
    section.depends = basis.depends_on(job.source, REFPOINTS)
    job.contents.sections[REFPOINTS] = section


def _ask_for_blim(job: Job, eqsim: "Eqsim") -> NoReturn:
    """Blim is the assessor's judgement, so the plot is saved for her and nothing is simulated."""
    folder, found = job.finish(report=True)[0], eqsim.candidates
    plot = f" The stock-recruit plot is in {folder / 'report.html'}." if folder else ""
    raise InputError(
        f'eqsim.blim: choose Blim. Give "bloss" (the lowest SSB, {found["bloss"]:,.0f}), '
        f'"breakpoint" (of the segmented curve, {found["breakpoint"]:,.0f}) or a number.{plot}'
    )


def _tell_of_change(old: dict[str, Any], new: dict[str, Any]) -> None:
    text = (
        f"[eqsim] or the seed has changed, so the reference points were found again. FMSY was "
        f"{number(old['fmsy'])} and is {number(new['fmsy'])}. Blim was {number(old['blim'])} and "
        f"is {number(new['blim'])}."
    )
    warnings.warn(text, stacklevel=4)
