"""The commands that fit, and `Results`, whose methods are those commands in memory."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from assess.errors import InputError
from assess.jobs.advising import add_advice, add_retro, control_rule
from assess.jobs.arguments import PRESENTATION, explained
from assess.jobs.comparison.runs import SensitivityRuns
from assess.jobs.diagnosing import DIAGNOSTICS, chosen, diagnosis
from assess.jobs.inputs import (
    Out,
    Overrides,
    PathLike,
    ResultsLike,
    RuleLike,
    SourceLike,
    as_overrides,
)
from assess.jobs.job import Job, default_folder
from assess.jobs.own_model import ModelLike
from assess.jobs.reporting import add_report
from assess.jobs.results import Live, ResultFiles
from assess.jobs.saving import Destination, save_runs, silent
from assess.outcome import Progress
from assess.results.contents import REPORT, Contents
from assess.results.folder import read_intact
from assess.source.presenting import presented

if TYPE_CHECKING:
    from assess.inference.log_density import JointDensity

_ONLY = f"Some of {', '.join(DIAGNOSTICS)}. By default all."
_MORE = "Further keywords of the function of this name, such as `overrides` and `seed`."


class Results(ResultFiles):
    """Results in memory. `folder` is where they were written, or None.

    They never change: a method writes nothing, reuses the fit, and returns new results.
    """

    @explained(options=_MORE)
    def retro(self, peels: int | None = None, **options: Any) -> "Results":
        """These results with the retrospective peels and Mohn's rho."""
        return retro(self, out=False, peels=peels, **options)

    @explained(only=_ONLY, options=_MORE)
    def diagnose(self, only: str | Sequence[str] | None = None, **options: Any) -> "Results":
        """These results with the diagnostics."""
        return diagnose(self, out=False, only=only, **options)

    @explained(options=_MORE)
    def advise(self, rule: RuleLike | None = None, **options: Any) -> "Results":
        """These results with draws, reference points, the projection, the OFL and the ABC."""
        return advise(self, out=False, rule=rule, **options)

    @explained(method='"nuts", or "laplace" for the normal approximation at the optimum.')
    def sample(
        self,
        method: str = "nuts",
        *,
        overrides: Overrides = (),
        seed: int | None = None,
        model: ModelLike | None = None,
        progress: Progress | None = None,
    ) -> "Results":
        """These results with draws, for `posterior` and `to_arviz`. A failed fit gets none."""
        job = Job("fit", self, False, overrides, progress, model, seed=seed, method=method)
        job.draw_normal(job.fit())
        return Results(*job.finish(report=False))

    @cached_property
    def log_density(self) -> "JointDensity":
        """The joint log density with the stated priors, as a JAX function, for any sampler.

        Call it with the parameters and any states. Its `parameters` and `states` are those of the
        optimum. The Laplace marginal is not offered: it runs in SciPy, and cannot be traced.
        """
        from assess.inference.log_density import log_density

        return log_density(Job("fit", self, False, (), None, method="laplace").fit())

    @explained(folder="A new or empty folder, or one of results, which are kept in `previous/`.")
    def save(self, folder: PathLike) -> "Results":
        """Write what the commands behind these results would have, and return them as saved."""
        report = self._live.needs_report and REPORT not in self._contents.sections
        return self._saved(Destination(folder, is_fit="fit.json" in self._contents), report)

    def _saved(self, destination: Destination, report: bool) -> "Results":
        contents = replace(self._contents, sections=dict(self._contents.sections))
        if report and destination.folder is None:
            add_report(contents)
        folder = destination.save(contents, report)
        if folder != self.folder:
            save_runs(self._live.runs, folder)
        return Results(folder, contents, self._live)


def finished(contents: Contents, destination: Destination, progress: Progress = silent) -> Results:
    """The end of a command whose results hold no fit."""
    return Results(destination.save(contents, True, progress), contents, Live(needs_report=True))


@explained(folder="A folder that a command wrote.")
def open_results(folder: PathLike) -> Results:
    """Reopen a results folder. Nothing is fitted and no code is run."""
    return Results(Path(folder), read_intact(Path(folder)))


def as_results(results: ResultsLike, overrides: Overrides = ()) -> Results:
    """`overrides` are of how the results are shown."""
    given = results if isinstance(results, ResultFiles) else open_results(results)
    return Results(given.folder, presented(given._contents, as_overrides(overrides)), given._live)


@explained(diagnose="Whether to add the other six diagnostics.")
def run(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    peels: int | None = None,
    rule: RuleLike | None = None,
    force: bool = False,
    diagnose: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The whole assessment: fit, retrospective, draws, OFL and ABC, sensitivity runs, report.

    Bad input raises `InputError`. A fit that has finished is saved whatever fails after it. One
    that fails its checks gets no diagnostics and no advice, unless `force` is set.
    """
    options: dict[str, Any] = {
        "seed": seed,
        "method": method,
        "peels": peels,
        "rule": rule,
        "force": force,
    }
    job = Job("run", source, out, overrides, progress, model, **options, diagnose=diagnose)
    if scheduler is not None and not (diagnose or job.source.settings.runs):
        raise InputError("--scheduler has no work without --diagnose. Add that, or remove it.")
    chosen_rule, runs = control_rule(job), SensitivityRuns(job, source, overrides)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler) as steps:
        fitted = job.fit()
        if not diagnose and (fitted.converged or force):
            add_retro(job, fitted)
        job.weigh_priors(fitted)
        add_advice(job, fitted, chosen_rule, force)
        if diagnose and (fitted.converged or force):
            steps.run(fitted, list(DIAGNOSTICS))
        runs.fit(steps.executor)
        return Results(*job.finish(report=True))


@explained()
def fit(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit alone, with standard errors and checks.

    Bad input raises `InputError`. A fit that fails its checks is returned with `converged` false
    and a `RuntimeWarning`.
    """
    job = Job("fit", source, out, overrides, progress, model, seed=seed, method=method)
    with job.keeping_the_fit():
        job.fit()
        return Results(*job.finish(report=False))


@explained()
def retro(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    peels: int | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, its retrospective peels and Mohn's rho."""
    job = Job(
        "retro", source, out, overrides, progress, model, seed=seed, method=method, peels=peels
    )
    with job.keeping_the_fit():
        add_retro(job, job.fit())
        return Results(*job.finish(report=False))


@explained(only=_ONLY)
def diagnose(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    only: str | Sequence[str] | None = None,
    peels: int | None = None,
    replicates: int | None = None,
    rule: RuleLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, its seven diagnostics or `only` those named, and the report.

    After an interruption, the same call resumes from the finished refits.
    """
    names = chosen(only)
    options: dict[str, Any] = {
        "seed": seed,
        "method": method,
        "only": None if only is None else ",".join(names),
    }
    options |= {"peels": peels, "replicates": replicates, "rule": rule}
    job = Job("diagnose", source, out, overrides, progress, model, **options)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler) as steps:
        steps.run(job.fit(), names)
        return Results(*job.finish(report=True))


@explained(truth="Another model of the stock to simulate from, as any source.")
def selftest(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    replicates: int | None = None,
    truth: SourceLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate from the fit, or from that of `truth`, refit, and report bias and coverage."""
    options: dict[str, Any] = {
        "seed": seed,
        "method": method,
        "replicates": replicates,
        "truth": truth,
    }
    job = Job("selftest", source, out, overrides, progress, model, **options)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler, truth) as steps:
        steps.run(job.fit(), ["selftest"])
        return Results(*job.finish(report=True))


@explained()
def advise(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    rule: RuleLike | None = None,
    force: bool = False,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, draws, reference points, projection, OFL and ABC, and the report."""
    options: dict[str, Any] = {"seed": seed, "method": method, "rule": rule, "force": force}
    job = Job("advise", source, out, overrides, progress, model, **options)
    chosen_rule = control_rule(job)
    with job.keeping_the_fit():
        add_advice(job, job.fit(), chosen_rule, force)
        return Results(*job.finish(report=True))


@explained(
    out="A folder for the report and a copy of the results. By default their own folder. With "
    "False the report is only added to the results that are returned.",
    overrides=PRESENTATION,
)
def write_report(results: ResultsLike, *, out: Out = None, overrides: Overrides = ()) -> Results:
    """Write the report from results. Nothing is fitted."""
    given = as_results(results, overrides)
    read_from = None if isinstance(results, ResultFiles) else given.folder
    destination = Destination(out, default_folder(given, given.folder), read_from)
    return given._saved(destination, report=True)
