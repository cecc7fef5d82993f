"""The diagnostics as steps of a job, their refits spread over workers and kept for resuming."""

import hashlib
import json
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any

from assess import __version__
from assess.errors import InputError
from assess.io.text import did_you_mean
from assess.jobs import own_model
from assess.jobs.advising import control_rule
from assess.jobs.inputs import SourceLike
from assess.jobs.job import Job
from assess.jobs.recording import basis
from assess.parallel import Executor, Map
from assess.results.contents import SOURCE

if TYPE_CHECKING:
    from assess.diagnostics.finding import Finding
    from assess.diagnostics.selftest import Experiment
    from assess.inference.fitting import Fit

DIAGNOSTICS = {
    "retro": "Retrospective",
    "residuals": "Residuals",
    "jitter": "Jitter",
    "leaveout": "Leave one out",
    "profile": "Profiles",
    "hindcast": "Hindcast",
    "selftest": "Simulation test",
}
"""Each one's title while it runs."""


def chosen(only: str | Sequence[str] | None) -> list[str]:
    if only is None:
        return list(DIAGNOSTICS)
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only)]
    for name in names or [""]:
        if name not in DIAGNOSTICS:
            raise InputError(
                f"--only: there is no diagnostic {name!r}.{did_you_mean(name, list(DIAGNOSTICS))} "
                f"Choose from {', '.join(DIAGNOSTICS)}."
            )
    return [name for name in DIAGNOSTICS if name in names]


class Diagnosis:
    def __init__(self, job: Job, executor: Executor, truth: Job | None) -> None:
        self.job, self.executor, self.truth = job, executor, truth
        self.finished: list[str] = []

    def run(self, fit: "Fit", names: Sequence[str]) -> None:
        # All are prepared first, so that a bad setting is refused before any long work.
        with self.job.explaining():
            steps = {name: self._prepared(name, fit) for name in names}
        for name, step in steps.items():
            title = DIAGNOSTICS[name]
            self.job.progress(title, 0, 1)
            with self.job.explaining():
                self.job.add_finding(fit, step(), name)
            self.job.progress(title, 1, 1)
            self.finished.append(name)

    def _prepared(self, name: str, fit: "Fit") -> Callable[[], "Finding"]:
        from assess.diagnostics.hindcast import hindcast
        from assess.diagnostics.jitter import jitter
        from assess.diagnostics.leaveout import leave_out
        from assess.diagnostics.profile import profile
        from assess.diagnostics.profile_axes import axes_of
        from assess.diagnostics.residuals import residuals
        from assess.diagnostics.retro import retrospective
        from assess.diagnostics.retro_advice import advice_in_hindsight
        from assess.diagnostics.selftest import selftest

        job, settings = self.job, self.job.source.settings
        match name:
            case "retro":
                given = control_rule(job), settings.retro.peels, settings.draws, settings.seed
                advice = partial(advice_in_hindsight, *given) if fit.converged else None
                progress = partial(job.progress, DIAGNOSTICS[name])
                return partial(retrospective, fit, settings.retro.peels, progress, advice)
            case "residuals":
                return partial(residuals, fit, settings.seed)
            case "jitter":
                return partial(jitter, fit, settings.jitter, settings.seed, self._each(name, fit))
            case "leaveout":
                return partial(leave_out, fit, self._each(name, fit))
            case "profile":
                axes = axes_of(fit, settings.profile, job.build)
                return partial(profile, fit, axes, self._each(name, fit))
            case "hindcast":
                return partial(hindcast, fit, settings.hindcast, self._each(name, fit))
        experiment = self._experiment(fit)
        return partial(selftest, experiment, self._each(name, fit, experiment.simulator.truth))

    def _experiment(self, fit: "Fit") -> "Experiment":
        from assess.diagnostics.replicates import DataSimulator
        from assess.diagnostics.selftest import Experiment
        from assess.rules.registry import simulated_policy

        settings, truth = self.job.source.settings, fit
        if self.truth:
            truth = self.truth.fit()
            if not truth.converged:
                raise InputError(f"--truth: a failed fit cannot be the truth. {truth.faults[0]}")
        simulator = DataSimulator.of(truth, fit.model, self.job.build, settings.selftest)
        own, true = (
            simulated_policy(job.source.settings.advice).changed(deterministic=False)
            for job in (self.job, self.truth or self.job)
        )
        return Experiment(fit, simulator, own, true, settings.seed, settings.retro.peels)

    def _each(self, name: str, *fits: "Fit") -> Map:
        """The journal's name covers all that an item's result depends on."""
        job, title = self.job, DIAGNOSTICS[name]
        depends: list[Any] = [__version__, basis.depends_on(job.source, name)]
        depends += [own_model.code_digest(j.own) for j in (job, self.truth) if j]
        depends += [j.contents.sections[SOURCE].depends for j in (job, self.truth) if j]
        depends += [basis.depends_on(self.truth.source, "advice")] if self.truth else []
        depends += [fit.estimates.summary.to_csv(float_format="%.6g") for fit in fits]
        digest = hashlib.sha256(json.dumps(depends, sort_keys=True).encode()).hexdigest()
        journal = job.destination.journal(name, digest)
        return partial(self.executor.map, progress=partial(job.progress, title), journal=journal)


@contextmanager
def diagnosis(
    job: Job, workers: int | None, scheduler: str | None, truth: SourceLike | None = None
) -> Iterator[Diagnosis]:
    """Finish the job within the block: the finished refits are kept until it ends well."""
    other = None
    if truth is not None:

        def progress(step: str, done: int, total: int) -> None:
            job.progress(f"{step} of the truth", done, total)

        other = Job("fit", truth, False, (), progress, method="laplace")
    carried = [name for one in (job, other) if one for name in own_model.module_names(one.own)]
    with Executor(workers, scheduler, carried) as executor:
        steps = Diagnosis(job, executor, other)
        yield steps
    job.destination.forget(steps.finished)
