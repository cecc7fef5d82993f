"""`assess bridge`: from last year's assessment to this year's, a step at a time."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from assess.bridging.changes import changes
from assess.bridging.record import Bridge, BridgeStep
from assess.bridging.same_stock import check_same_stock
from assess.jobs.advising import control_rule
from assess.jobs.arguments import explained
from assess.jobs.commands import Results, finished
from assess.jobs.inputs import Out, Overrides, RuleLike, SourceLike, as_overrides, override
from assess.jobs.job import Job, command_line, default_folder
from assess.jobs.own_model import ModelLike
from assess.jobs.recording import sections
from assess.jobs.saving import Destination, naming_memory, progress_of, silent
from assess.outcome import Outcome, Progress
from assess.report.bridge import outcome_of, sentences
from assess.results.contents import ADVICE, FIT, REPORT, STUDY
from assess.rounding import number
from assess.source.saving import tidy_tables

if TYPE_CHECKING:
    from assess.jobs.several.stepping import End

_AGAIN = "OLD, run again today"


@explained(
    old="Last year's assessment, as any source. Given alone, it is this year's, and the bridge "
    "starts from its data as they stood a year earlier.",
    new="This year's assessment, as any source.",
    out="The results folder, by default NAME-bridge. With False nothing is written.",
    overrides="Keys of the model file for both assessments, as `run` takes them.",
)
def bridge(
    old: SourceLike,
    new: SourceLike | None = None,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    method: str | None = None,
    rule: RuleLike | None = None,
    model: ModelLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Show what differs between two assessments of a stock, and why the advice changed.

    `table` gives "changes", "bridge" and "causes". A step that fails is marked, and the bridge
    goes on.
    """
    overrides, progress, notes = as_overrides(overrides), progress or silent, Outcome()
    latest = old if new is None else new
    destination = Destination(out, default_folder(latest, None, "bridge"), is_fit=False)

    def job(name: str, source: SourceLike, *more: str) -> Job:
        tell = progress_of(name, progress)
        options = {"seed": seed, "method": method}
        return Job("advise", source, False, [*overrides, *more], tell, model, rule, **options)

    after = job("NEW", latest)
    before = job("OLD", old, *(_a_year_earlier(after, notes) if new is None else ()))
    check_same_stock(before.source, after.source)
    one, other = before.source, after.source
    found = changes(tidy_tables(one.stock), tidy_tables(other.stock), one.settings, other.settings)

    from assess.jobs.several.stepping import End, parts_and_forecast, steps_between

    policies = control_rule(before), control_rule(after)
    with naming_memory("draws"):
        first, last = End.of("OLD", before, policies[0]), End.of("NEW", after, policies[1])
        steps = [first.step, *steps_between(first, last, progress), last.step]
        progress("Causes", 0, 1)
        parts, expected = parts_and_forecast(first, last)
        progress("Causes", 1, 1)
    headline = []
    if not (overrides or rule or model or method or seed is not None):
        if stored := _stored(last):
            notes.warnings.append(f"{_differs(stored, last.step)} The bridge ends with the latter.")
        if new is not None and (stored := _stored(first)):
            headline.append(f"{_differs(stored, first.step)} That is the bridge's first step.")
            steps[:1] = stored, replace(first.step, name=_AGAIN)
            parts = {_AGAIN: first.step.abc - stored.abc} | parts if parts else {}

    built = Bridge(one.stock.catch_years[-1], found, steps, parts, expected)
    outcome = outcome_of(built)
    outcome.assumptions += notes.assumptions
    outcome.warnings += notes.warnings
    outcome.warnings += [f"NEW: {text}" for text in after.contents.warnings]
    faults = [
        f"{end.step.name}: {end.step.fault}" for end in (first, last) if not end.step.converged
    ]
    outcome.documents[STUDY] = {"name": other.stock.name, "converged": not faults, "faults": faults}
    options: dict[str, Any] = {"seed": seed, "method": method, "rule": after.options.get("rule")}
    typed = command_line("bridge", [old] if new is None else [old, new], overrides, options)
    sources = {"new": other, "old": one}
    contents = sections.study_contents(
        "bridge", typed, outcome, sources, sentences(built) + headline
    )
    return finished(contents, destination, progress)


def _a_year_earlier(job: Job, notes: Outcome) -> list[str]:
    """What makes last year's assessment of this year's."""
    policy, year = control_rule(job), job.source.stock.catch_years[-1] - 1
    now = policy.settings
    then = policy.as_of((now.year or 0) - 1, job.source.stock.years[-1] - 1).settings
    moved = {key: value for key, value in then if key != "year" and value != getattr(now, key)}
    if now.year:
        moved["year"] = then.year
    text = f"OLD is the same source with data.as_of = {year}, so it shows no revision of the data."
    if dropped := [f"advice.{key}" for key, value in moved.items() if value is None]:
        text += f" It does without this year's {', '.join(dropped)}."
    notes.assume(f"{text} For the advice that was really given, give last year's results as OLD.")
    return [override("data.as_of", year), *(override(f"advice.{k}", v) for k, v in moved.items())]


def _stored(end: "End") -> BridgeStep | None:
    """The advice that the source's results hold, unless it is what their settings give today."""
    saved = end.job.earlier
    if not {FIT, ADVICE} <= saved.sections.keys() or "advice.json" not in saved:
        return None
    if any(section.altered for key, section in saved.sections.items() if key != REPORT):
        return None  # they are no longer the results of these files
    if not saved.about["converged"]:
        return None
    advice = saved.document("advice")
    stored = BridgeStep(end.step.name, saved.table("summary"), saved.about["size"], advice)
    pairs = (stored.abc, end.step.abc), (stored.ofl, end.step.ofl)
    return None if all(math.isclose(*pair, rel_tol=1e-6) for pair in pairs) else stored


def _differs(stored: BridgeStep, today: BridgeStep) -> str:
    return (
        f"The results given as {stored.name} hold an OFL of {number(stored.ofl)} and an ABC of "
        f"{number(stored.abc)}, but today their settings give {number(today.ofl)} and "
        f"{number(today.abc)}. If an earlier version of assess made them, see its changelog."
    )
