"""The commands of data-limited advice."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from assess.errors import Assumption, InputError, SettingError
from assess.io.formats.targets import read_targets
from assess.io.text import Reading, unused_name
from assess.jobs.arguments import explained
from assess.jobs.commands import Results, finished
from assess.jobs.inputs import (
    Inputs,
    Out,
    Overrides,
    PathLike,
    RuleLike,
    SourceLike,
    as_data,
    as_overrides,
    rule_name,
)
from assess.jobs.job import Job, command_line, default_folder, home_of, results_folder
from assess.jobs.recording.sections import study_contents
from assess.jobs.results import ResultFiles
from assess.jobs.saving import Destination, silent
from assess.outcome import Outcome, Progress
from assess.results.contents import STUDY, file_name
from assess.results.folder import holds_fit
from assess.rounding import number
from assess.settings.limited import LimitedSettings
from assess.source.limited import load_limited
from assess.source.loading import Source

Rules = RuleLike | Sequence[RuleLike] | None


@explained(
    out="The results folder, by default NAME-limited. With False nothing is written.",
    reduction="Whether to add the age-structured stock reduction.",
)
def limited(
    source: SourceLike,
    *,
    out: Out = None,
    overrides: Overrides = (),
    seed: int | None = None,
    rules: Rules = None,
    reduction: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Catch advice without an assessment, from `rules` or from every method that the data allow."""
    given, overrides, names = as_data(source, limited=True), as_overrides(overrides), _names(rules)
    progress = progress or silent
    read = load_limited(given, overrides if seed is None else [*overrides, f"seed={seed}"])
    home = home_of(source)
    default = default_folder(source, None if home and holds_fit(home) else home, "limited")
    destination = Destination(out, default, results_folder(given), is_fit=False)
    if home and destination.in_place:
        read.refuse_cuts(home)
    options = {"seed": seed, "rules": ",".join(names) or None, "reduction": reduction}
    typed = command_line("limited", [source], overrides, options)

    from assess.data_limited.advising import advise
    from assess.data_limited.asking import chosen_rules
    from assess.rules.limited import METHODS

    settings = read.settings.limited or LimitedSettings()
    with _explaining(read):
        chosen = chosen_rules(settings, names, [method.name for method in METHODS])
        outcome = advise(read.stock, settings, chosen, read.settings.seed, reduction, progress)
    outcome.assumptions[:0], outcome.warnings[:0] = read.assumptions, read.warnings
    if names and not any(":" in name for name in names):
        kept = {"limited": settings.model_copy(update={"rules": names})}
        read = replace(read, settings=read.settings.model_copy(update=kept))
    contents = study_contents("limited", typed, outcome, {"": read}, _advice_headline(outcome))
    return finished(contents, destination, progress)


@explained(
    sources="One or more assessments, each as any source. Results lend their fit.",
    out="The results folder. With False nothing is written.",
    targets="A CSV file of the catch targets that were set, with the columns stock, year, target.",
)
def hindsight(
    sources: SourceLike | Sequence[SourceLike],
    *,
    out: Out = "hindsight-results",
    overrides: Overrides = (),
    seed: int | None = None,
    rules: Rules = None,
    targets: PathLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Replay rules on each assessment's past data, against the OFL that it now gives those years.

    A failed fit is left out, with a warning.
    """
    listed = (
        [sources]
        if isinstance(sources, str | os.PathLike | Mapping | Inputs | ResultFiles)
        else list(sources)
    )
    if not listed:
        raise InputError("Give one or more assessments.")
    overrides, names, progress = as_overrides(overrides), _names(rules), progress or silent
    options = {"seed": seed, "rules": ",".join(names) or None, "targets": targets}
    typed = command_line("hindsight", listed, overrides, options)
    destination = Destination(out, "hindsight-results", is_fit=False)
    jobs: dict[str, Job] = {}
    for source in listed:
        job = Job("fit", source, False, overrides, None, seed=seed, method="laplace")
        jobs[unused_name(job.source.stock.name, jobs)] = job
    reading = Reading()
    past = read_targets(Path(targets), list(jobs), reading) if targets else {}

    from assess.data_limited.asking import chosen_rules
    from assess.data_limited.hindsight import STUDIED, replay
    from assess.data_limited.scoring import score
    from assess.data_limited.truth import truth_of

    outcome, replays = Outcome(warnings=reading.warnings), {}
    saved: dict[str, Source] = {}
    for name, job in jobs.items():
        stock, settings = job.source.stock, job.source.settings
        own, notes = settings.limited or LimitedSettings(), Outcome()
        step = partial(progress, name)
        with _explaining(job.source):
            chosen = chosen_rules(own, names, STUDIED)
            step(0, 1)
            if not (fit := job.fit()).converged:
                outcome.warnings.append(f"{name} is left out: its fit failed. {fit.faults[0]}")
                continue
            truth = truth_of(fit, settings.advice, notes)
            replays[name] = replay(
                stock, truth, own, chosen, past.get(name), settings.seed, notes, step
            )
        label = f"{name}: " if len(jobs) > 1 else ""
        outcome.assumptions += [Assumption(label + a.text, a.key) for a in notes.assumptions]
        ran = set(replays[name].advice.dropna(subset="advice")["rule"])
        outcome.assumptions += [a for r in chosen if r.name in ran for a in r.assumptions()]
        outcome.warnings += [label + text for text in (*job.source.warnings, *notes.warnings)]
        saved[unused_name(f"stocks/{file_name(name)}", saved)] = job.source
    if not replays:
        raise InputError(" ".join(["No assessment can stand for the truth.", *outcome.warnings]))
    score(replays, outcome)
    outcome.documents[STUDY] = {"targets_checksum": next(iter(reading.checksums.values()), None)}
    table = outcome.tables["hindsight"]
    headline = (
        f"Advice replayed for {len(table[['stock', 'year']].drop_duplicates())} stock-years, "
        f"{table['year'].min()}-{table['year'].max()}, each from the data of the years before. "
        "The truth is the assessment's catch at Fmsy or its proxy, and advice never alters it."
    )
    contents = study_contents("hindsight", typed, outcome, saved, [headline])
    return finished(contents, destination, progress)


def _advice_headline(outcome: Outcome) -> list[str]:
    summary, table = outcome.documents[STUDY], outcome.tables["limited"]
    first, last = summary["recent_years"]
    year, lead = summary["year"], summary["lead"]
    sentences = [
        f"Advice for {year}, without an assessment: {summary['n_methods']} of "
        f"{table['rule'].nunique()} methods gave a catch."
    ]
    if lead is None:
        sentences.append(
            "No single number is advised: the method with the safest record in hindsight is not "
            "among them. Choose a method by its record and by what is known of the stock."
        )
    elif lead["record_above_ofl"] is None:
        sentences.append(f"{lead['rule']} advises {number(lead['catch'])}.")
    else:
        why = ", which has the safest record in hindsight," if lead["is_safest"] else ""
        sentences.append(
            f"{lead['rule']}{why} advises {number(lead['catch'])}. On assessed stocks it was above "
            f"the OFL in {lead['record_above_ofl']:.0%} of past years, and its median for the "
            f"overfished ones was {lead['record_overfished']:.2f} times the OFL."
        )
    if summary["last_advice"] is not None:
        last_advice = number(summary["last_advice"])
        sentences.append(f"The last advice, {last_advice}, is taken to be that for {year - 1}.")
    return [*sentences, f"The mean catch of {first}-{last} was {number(summary['recent_catch'])}."]


def _names(rules: Rules) -> list[str]:
    if isinstance(rules, str):
        rules = rules.split(",")
    listed = [rules] if callable(rules) else rules or ()
    names = [name for rule in listed if (name := rule_name(rule).strip())]
    if rules is not None and not names:
        raise InputError("--rules names no rule. Give names such as AvC,DCAC, or leave it out.")
    return names


@contextmanager
def _explaining(source: Source) -> Iterator[None]:
    """Give a bad setting's place."""
    try:
        yield
    except SettingError as error:
        raise source.explain(error) from None
