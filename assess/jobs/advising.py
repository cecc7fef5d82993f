"""The peels and the advice as steps of a job."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from assess.errors import InputError
from assess.io.results_contents import ADVICE, Section
from assess.jobs import basis, sections
from assess.jobs.job import Job
from assess.jobs.posterior import DRAWS, draws_section

if TYPE_CHECKING:
    from assess.advice.rule import Rule
    from assess.inference.fitting import Fit


def add_retro(job: Job, fit: "Fit") -> None:
    if "retro" in job.contents.sections:  # it still holds, and may have the peels' advice too
        return
    from assess.diagnostics.retro import retrospective

    peels = job.source.settings.retro.peels
    with job.explaining():
        finding = retrospective(fit, peels, partial(job.progress, "Retrospective"))
    job.add_finding(fit, finding, "retro")


def control_rule(job: Job) -> "Rule":
    """The control rule. Only the user's own argument can name code to run."""
    from assess.rules import load_rule, make_rule

    advice = job.source.settings.advice
    with job.explaining():
        if "rule" in job.options:
            return load_rule(job.options["rule"], advice.rule_settings)
        return make_rule(advice.rule, advice.rule_settings)


def add_advice(job: Job, fit: "Fit", rule: "Rule", force: bool) -> None:
    now, settings, posterior = job.contents.sections, job.source.settings, job.posterior
    converged = (posterior or fit).converged
    now.pop(ADVICE, None)
    now.pop(DRAWS, None)
    if not (converged or force):
        return
    job.progress("Advice", 0, 1)
    from assess.advice import advise
    from assess.inference.draws import laplace_draws

    depends = basis.depends_on(job.source, "advice", "seed", "draws")
    try:
        with job.explaining():
            if job.method == "nuts" and not posterior:
                raise InputError("NUTS cannot start from this fit.")
            n_draws = len(posterior.draws.sample.states) if posterior else settings.draws
            normal = laplace_draws(fit, n_draws, settings.seed)
            draws = posterior.draws if posterior else normal
            advice = advise(draws, settings.advice, settings.seed, rule=rule)
    except InputError as error:
        if converged:
            raise
        # The failed fit must still be written: it shows what is wrong.
        now[ADVICE] = Section(depends=depends, warnings=[f"No advice could be forced. {error}"])
        return
    now[ADVICE] = sections.advice_section(advice, converged, job.source)
    if posterior:
        from assess.diagnostics.sampler import ofl_by_method

        with suppress(InputError):  # only a comparison is lost
            beside = advise(normal, settings.advice, settings.seed, rule=rule)
            now[ADVICE].add_exhibit(ofl_by_method(advice.ofl_draws, beside.ofl_draws))
    groups = job.groups or {"posterior": draws.to_dataset()}
    now[DRAWS] = draws_section(groups, job.source, converged, advice.ofl_draws)
    now[ADVICE].depends = now[DRAWS].depends = depends
    job.progress("Advice", 1, 1)
