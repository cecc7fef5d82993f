"""The sensitivity runs of `[runs]`: each is the base run with some keys changed."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from assess.errors import InputError, SettingError
from assess.jobs.advising import add_advice, add_retro, control_rule
from assess.jobs.comparison.tables import compared
from assess.jobs.inputs import Overrides, SourceLike, as_overrides, inputs_of, override
from assess.jobs.job import Job, home_of
from assess.jobs.recording import basis
from assess.jobs.results import ResultFiles
from assess.parallel import Executor, Failure
from assess.results.contents import FIT, SOURCE, Contents, Section
from assess.results.folder import is_results
from assess.settings.runs import BASE_RUN, RUNS
from assess.source.loading import MODEL_FILE

_FIT_OPTIONS = "method", "force"


class _Order(NamedTuple):
    """One run, in the form in which it can go to another machine."""

    contents: Contents
    options: dict[str, Any]


class SensitivityRuns:
    """Made before the base run's fit, so that a bad key in any run is refused at once."""

    def __init__(self, base: Job, given: SourceLike, overrides: Overrides) -> None:
        self.base = base
        shared = [*as_overrides(overrides), *base.keyed]
        self.jobs = {
            name: self._job(name, keys, given, shared)
            for name, keys in base.source.settings.runs.items()
        }

    def fit(self, executor: Executor) -> None:
        """After the base run's advice. Adds the comparison to its results."""
        base = self.base
        base.contents.sections.pop(RUNS, None)
        if not self.jobs:
            return
        orders = [_Order(self._start(job), self._options(job)) for job in self.jobs.values()]
        made = executor.map(_assess, orders, progress=partial(base.progress, "Sensitivity runs"))
        section = Section(depends=basis.depends_on(base.source, RUNS))
        for name, result in zip(self.jobs, made, strict=True):
            if isinstance(result, Failure):
                section.warnings.append(f"The run {name} could not be made. {result.reason}")
                continue
            base.runs[name] = replace(result, commands=list(base.contents.commands))
            if not result.about["converged"]:
                fault = result.about["faults"][0]
                section.warnings.append(f"The run {name} failed its checks. {fault}")
        section.about = {"made": {name: name in base.runs for name in self.jobs}}
        if base.runs:
            _add_comparison(section, {BASE_RUN: base.contents} | base.runs)
        base.contents.sections[RUNS] = section

    def _job(self, name: str, keys: Mapping[str, Any], given: SourceLike, shared: list[str]) -> Job:
        base, changed = self.base, dict(_dotted(keys))
        if changed.get("model", base.source.settings.model) != base.source.settings.model:
            changed = {base.source.settings.family.table: None} | changed
        if saved := self._saved(name, given):
            # Its tables have had the run's own [data] applied, from files that may be gone.
            given, shared = saved, [s for s in shared if s.partition("=")[0].strip() not in changed]
            changed = {key: value for key, value in changed.items() if not key.startswith("data.")}
        own = [override(key, value) for key, value in (changed | {RUNS: None}).items()]
        has_code = base.own_rule or base.has_new_rule
        rule = base.own_rule or base.options.get("rule")
        try:
            job = Job(
                "run",
                given,
                False,
                [*shared, *own],
                None,
                model=None if "model" in changed else base.own,
                rule=rule if has_code and "advice.rule" not in changed else None,
                **{key: base.options.get(key) for key in _FIT_OPTIONS},
            )
            control_rule(job)
        except InputError as error:
            problem = f"in the run {name}, {str(error).removeprefix('--set ')}"
            raise base.source.explain(SettingError(RUNS, problem)) from None
        if job.source.settings.model == base.source.settings.model:
            job.method = base.method
        return job

    def _saved(self, name: str, given: SourceLike) -> SourceLike | None:
        """The run as it was saved beside the base, if that is the source and is not edited."""
        base = self.base
        section = base.earlier.sections.get(RUNS)
        if not section or base.earlier.sections[SOURCE].altered:
            return None
        if not section.about["made"].get(name):
            return None
        if section.depends[RUNS].get(name) != base.source.settings.runs[name]:
            return None
        if name in base.live.runs:
            return ResultFiles(None, base.live.runs[name])
        home = home_of(given)
        return home / RUNS / name if home and is_results(home / RUNS / name) else None

    def _start(self, job: Job) -> Contents:
        """With any fit of the same model to the same data, which then need not be searched for."""
        own = job.contents.sections[SOURCE]
        for known in (self.base.contents, job.earlier):
            if FIT in known.sections and known.sections[SOURCE].depends == own.depends:
                # The optimum is taken up, but its files are written anew, with this run's seed.
                fit = known.sections[FIT]
                start = {SOURCE: own, FIT: replace(fit, depends=fit.depends | {"method": None})}
                return Contents(start | {k: s for k, s in known.sections.items() if k == "retro"})
        return Contents({SOURCE: own})

    def _options(self, job: Job) -> dict[str, Any]:
        rule = job.own_rule if "rule" in job.options else None
        options = {"model": job.own, "rule": rule or job.options.get("rule"), "method": job.method}
        return options | {"force": "force" in job.options}


def runs_of(results: ResultFiles) -> dict[str, SourceLike]:
    """The base run and its sensitivity runs, by name."""
    section = results._contents.sections.get(RUNS)
    where = results.folder or "These results"
    if section is None:
        raise InputError(
            f"{where}: there are no sensitivity runs to go with it. Give two or more results, or "
            f"add [runs.NAME] to {MODEL_FILE} and use `assess run`."
        )
    found: dict[str, SourceLike] = {BASE_RUN: results}
    for name, is_made in section.about["made"].items():
        folder = results.folder / RUNS / name if results.folder else None
        if name in results._live.runs:
            found[name] = ResultFiles(None, results._live.runs[name])
        elif is_made and folder and is_results(folder):
            found[name] = folder
        else:
            raise InputError(f"{where}: the run {name} is missing. Make it with `assess run`.")
    return found


def _assess(order: _Order) -> Contents:
    known = order.contents.sections
    source = ResultFiles(None, order.contents) if FIT in known else inputs_of(known[SOURCE])
    job = Job("run", source, False, (), None, **order.options)
    policy, force = control_rule(job), order.options["force"]
    fit = job.fit()
    if fit.converged or force:
        add_retro(job, fit)
    add_advice(job, fit, policy, force)
    return job.completed()


def _add_comparison(section: Section, runs: Mapping[str, Contents]) -> None:
    from assess.report.comparison import comparison_exhibits

    table, series, notes = compared({name: ResultFiles(None, one) for name, one in runs.items()})
    section.add_table("comparison", table)
    for exhibit in comparison_exhibits(table, series, notes):
        section.add_exhibit(exhibit)


def _dotted(table: Mapping[str, Any], under: str = "") -> Iterator[tuple[str, Any]]:
    """As `--set` takes them. A first key in quotes may hold dots, and "default" unsets."""
    for key, value in table.items():
        needs_quotes = under and not key.replace("_", "").replace("-", "").isalnum()
        dotted = under + (json.dumps(key, ensure_ascii=False) if needs_quotes else key)
        if isinstance(value, dict):
            yield from _dotted(value, f"{dotted}.")
        else:
            yield dotted, None if value == "default" else value
