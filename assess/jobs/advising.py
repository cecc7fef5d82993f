"""The peels and the advice as steps of a job."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.jobs.job import Job
from assess.jobs.recording import basis, sections
from assess.jobs.recording.posterior import DRAWS, draws_section
from assess.jobs.reporting import begin_report
from assess.results.contents import ADVICE, Section
from assess.results.netcdf import netcdf_bytes

if TYPE_CHECKING:
    from assess.advice.adjustment import Rho
    from assess.advice.policy import Policy
    from assess.inference.draws import Draws
    from assess.inference.fitting import Fit
    from assess.models.interface import Alternative


def add_retro(job: Job, fit: "Fit", policy: "Policy | None" = None) -> None:
    """With `policy`, the peels give their advice too."""
    saved = job.contents.sections.get("retro")  # if it is there, it still holds
    if saved and (policy is None or "retro_advice.csv" in saved.files):
        return
    from assess.diagnostics.retro import retrospective
    from assess.diagnostics.retro_advice import advice_in_hindsight

    settings = job.source.settings
    peels, advice = settings.retro.peels, None
    if policy:
        advice = partial(advice_in_hindsight, policy, peels, settings.draws, settings.seed)
    with job.explaining():
        finding = retrospective(fit, peels, partial(job.progress, "Retrospective"), advice)
    job.add_finding(fit, finding, "retro" if policy else "peels")


def control_rule(job: Job) -> "Policy":
    """The control rule, with the advice's settings. Only the user's own argument can name code."""
    from assess.advice.policy import Policy
    from assess.rules import load_rule, make_rule

    advice = job.source.settings.advice
    with job.explaining():
        if "rule" in job.options:
            return Policy.of(advice, load_rule(job.options["rule"], advice.rule_settings))
        return Policy.of(advice, make_rule(advice.rule, advice.rule_settings))


def add_advice(job: Job, fit: "Fit", policy: "Policy", force: bool) -> None:
    now, settings, posterior = job.contents.sections, job.source.settings, job.posterior
    converged = (posterior or fit).converged
    now.pop(ADVICE, None)
    now.pop(DRAWS, None)
    if not (converged or force):
        return
    rho = rho_for(job, fit, policy)
    job.progress("Advice", 0, 1)
    from assess.advice import advise
    from assess.advice.forecast import Forecast
    from assess.inference.draws import laplace_draws

    def normal(fit: "Fit") -> "Draws":
        n_draws = len(posterior.draws.sample.states) if posterior else settings.draws
        return laplace_draws(fit, 1 if policy.settings.deterministic else n_draws, settings.seed)

    depends = basis.depends_on(job.source, "adjusted advice" if policy.needs_rho else "advice")
    sampled = None if policy.settings.deterministic else posterior
    try:
        with job.explaining():
            if job.method == "nuts" and not posterior:
                raise InputError("NUTS cannot start from this fit.")
            draws = sampled.draws if sampled else normal(fit)
            rivals = [(rival.nll - fit.nll, normal(rival)) for rival in fit.rivals]
            alternatives = [
                (a, normal(other) if other else None) for a, other in _alternatives(fit)
            ]
            advice = advise(draws, policy, settings.seed, rho, rivals, alternatives)
    except InputError as error:
        if converged:
            raise
        # The failed fit must still be written: it shows what is wrong.
        now[ADVICE] = Section(depends=depends, warnings=[f"No advice could be forced. {error}"])
        return
    now[ADVICE] = sections.advice_section(advice, converged, job.source)
    if sampled:
        from assess.diagnostics.sampler import ofl_by_method

        with suppress(InputError):  # only a comparison is lost
            beside = Forecast.of(normal(fit), policy, settings.seed, rho)
            now[ADVICE].add_exhibit(ofl_by_method(advice.ofl_draws, beside.ofl))
    now[ADVICE].depends = depends
    if job.destination.folder and not settings.runs:
        begin_report(job.contents)
    marks = {"simulated": int(settings.simulated), "converged": int(converged)}
    now[ADVICE].add("projection.nc", netcdf_bytes(advice.projection.assign_attrs(marks)))
    groups = job.groups or {"posterior": draws.to_dataset()}
    ofl = advice.ofl_draws if sampled is posterior else None
    now[DRAWS] = draws_section(groups, job.source, converged, ofl)
    now[DRAWS].depends = depends
    job.progress("Advice", 1, 1)


def rho_for(job: Job, fit: "Fit", policy: "Policy") -> "Rho | None":
    """From the retrospective, which is run now if the advice needs it."""
    from assess.advice.adjustment import Rho

    if policy.needs_rho:
        add_retro(job, fit, policy if policy.rule.needs_peel_errors else None)
    if "mohn.json" in job.contents:
        return Rho(**job.contents.document("mohn")["for_advice"])
    return Rho(0) if policy.needs_rho else None


def _alternatives(fit: "Fit") -> Iterator[tuple["Alternative", "Fit | None"]]:
    """The fit under each other assumption that the model wants tried, where it converges."""
    for alternative in fit.model.alternatives():
        try:
            other = fit.refit(alternative.model)
        except InputError:
            yield alternative, None
        else:
            yield alternative, other if other.converged else None
