"""The commands that write a results folder. They share these arguments:

source:    a model file, a folder or file of data, an example's name, data frames in a mapping by
           their keys under [data], or a results folder, whose fit is reused if the data and the
           model are unchanged.
out:       the results folder. By default NAME-results, or `source` if that is a results folder.
overrides: model-file keys as `--set` takes them, such as ["advice.spr_percent=35"].
method:    "laplace" or "nuts". By default that of a results folder, and otherwise "laplace",
           but "nuts" for advice from a censored catch.
model:     your own model, as a function from the stock to an `assess.modelling.Model`.
workers:   how many processes share the refits. By default every core, where that pays.
scheduler: the address of a Dask cluster, which then does the refits.
progress:  called with a step's name, how many of its parts are done, and how many there are.

Bad input raises `InputError`. Nothing is written unless a fit has finished, which is saved whatever
fails after it. A fit that fails its checks is written and returned, with `converged` false and a
`RuntimeWarning`.
"""

from collections.abc import Sequence
from pathlib import Path

from assess.errors import InputError
from assess.jobs.advising import add_advice, add_retro, control_rule
from assess.jobs.diagnosing import DIAGNOSTICS, chosen, diagnosis
from assess.jobs.inputs import PathLike, SourceLike
from assess.jobs.job import Job, Progress, add_report
from assess.jobs.own_model import Builder
from assess.jobs.results import Results
from assess.jobs.saving import Destination, save
from assess.results.folder import read_intact, source_digests


def run(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    peels: int | None = None,
    rule: str | None = None,
    force: bool = False,
    diagnose: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """The whole assessment: fit, retrospective, draws, OFL and ABC, report.

    `diagnose` adds the other six diagnostics. A failed fit gets no diagnostics and no advice,
    unless `force` is set.
    """
    if scheduler is not None and not diagnose:
        raise InputError("--scheduler has no work without --diagnose. Add that, or remove it.")
    options = {"seed": seed, "method": method, "peels": peels, "rule": rule, "force": force}
    job = Job("run", source, out, overrides, progress, model, **options, diagnose=diagnose)
    chosen_rule = control_rule(job)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler) as steps:
        fitted = job.fit()
        if not diagnose and (fitted.converged or force):
            add_retro(job, fitted)
        job.weigh_priors(fitted)
        add_advice(job, fitted, chosen_rule, force)
        if diagnose and (fitted.converged or force):
            steps.run(fitted, list(DIAGNOSTICS))
        return job.finish(report=True)


def fit(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit alone, with standard errors and checks."""
    job = Job("fit", source, out, overrides, progress, model, seed=seed, method=method)
    with job.keeping_the_fit():
        job.fit()
        return job.finish(report=False)


def retro(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    peels: int | None = None,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, its retrospective peels and Mohn's rho."""
    job = Job(
        "retro", source, out, overrides, progress, model, seed=seed, method=method, peels=peels
    )
    with job.keeping_the_fit():
        add_retro(job, job.fit())
        return job.finish(report=False)


def diagnose(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    only: str | Sequence[str] | None = None,
    peels: int | None = None,
    replicates: int | None = None,
    rule: str | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, its seven diagnostics or `only` those named, and the report.

    After an interruption, the same call resumes from the finished refits.
    """
    names = chosen(only)
    options = {"seed": seed, "method": method, "only": None if only is None else ",".join(names)}
    options |= {"peels": peels, "replicates": replicates, "rule": rule}
    job = Job("diagnose", source, out, overrides, progress, model, **options)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler) as steps:
        steps.run(job.fit(), names)
        return job.finish(report=True)


def selftest(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    replicates: int | None = None,
    truth: PathLike | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """Simulate from the fit, or from that of the source `truth`, and refit. Writes the report."""
    options = {"seed": seed, "method": method, "replicates": replicates, "truth": truth}
    job = Job("selftest", source, out, overrides, progress, model, **options)
    with job.keeping_the_fit(), diagnosis(job, workers, scheduler, truth) as steps:
        steps.run(job.fit(), ["selftest"])
        return job.finish(report=True)


def advise(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    method: str | None = None,
    rule: str | None = None,
    force: bool = False,
    model: Builder | None = None,
    progress: Progress | None = None,
) -> Results:
    """The fit, draws, reference points, projection, OFL and ABC, and the report.

    `rule` is a built-in rule's name, or "path.py:name", which runs that file.
    """
    options = {"seed": seed, "method": method, "rule": rule, "force": force}
    job = Job("advise", source, out, overrides, progress, model, **options)
    chosen_rule = control_rule(job)
    with job.keeping_the_fit():
        add_advice(job, job.fit(), chosen_rule, force)
        return job.finish(report=True)


def write_report(results: PathLike, *, out: PathLike | None = None) -> Results:
    """Write the report from a results folder: there, or with a copy of the results in `out`."""
    contents = read_intact(Path(results))
    folder = Path(results if out is None else out)
    in_place = folder.resolve() == Path(results).resolve()
    return save(
        contents, Destination(folder, source_digests(folder) if in_place else {}), add_report
    )
