"""The commands of data-limited advice. The shared arguments are those of `assess.run`."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from assess.errors import Assumption, InputError
from assess.io.formats.targets import read_targets
from assess.io.text import Reading, unused_name
from assess.jobs.inputs import PathLike, SourceLike, as_data, as_overrides, as_source
from assess.jobs.job import Job, Progress, command_line, default_folder, results_folder
from assess.jobs.results import Results
from assess.jobs.study import Study, explaining
from assess.outcome import Outcome
from assess.results.contents import file_name
from assess.results.folder import holds_fit
from assess.rounding import number
from assess.settings.limited import LimitedSettings
from assess.source.limited import load_limited
from assess.source.loading import Source

Names = str | Sequence[str] | None


def limited(
    source: SourceLike,
    *,
    out: PathLike | None = None,
    overrides: Sequence[str] = (),
    seed: int | None = None,
    rules: Names = None,
    reduction: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Catch advice without an assessment: from `rules`, or from every method that the data allow.

    A rule is a built-in name, or "path.py:name", which runs that file. `reduction` adds the
    stock reduction. The results go to NAME-limited by default, and hold no fit.
    """
    given, overrides, names = as_data(source), as_overrides(overrides), _names(rules)
    read = load_limited(given, [*overrides, *_seeded(seed)])
    reopened = results_folder(given)
    own = reopened if reopened and not holds_fit(reopened) else None
    folder = Path(out or own or default_folder(given, "limited"))
    options = {"seed": seed, "rules": ",".join(names), "reduction": reduction}
    typed = command_line("limited", [given], overrides, _given(options))
    in_place = own is not None and own.resolve() == folder.resolve()
    if in_place:
        read.refuse_cuts(folder)
    study = Study("limited", typed, folder, progress, in_place)

    from assess.data_limited.advising import advise
    from assess.data_limited.asking import chosen_rules
    from assess.rules.limited import METHODS

    settings = read.settings.limited or LimitedSettings()
    with explaining(read):
        chosen = chosen_rules(settings, names, [method.name for method in METHODS])
        outcome = advise(
            read.stock, settings, chosen, read.settings.seed, reduction, study.progress
        )
    outcome.assumptions[:0], outcome.warnings[:0] = read.assumptions, read.warnings
    if names and not any(":" in name for name in names):
        kept = {"limited": settings.model_copy(update={"rules": names})}
        read = replace(read, settings=read.settings.model_copy(update=kept))
    return study.finish(outcome, {"": read}, _advice_headline(outcome))


def hindsight(
    sources: PathLike | Sequence[PathLike],
    *,
    out: PathLike = "hindsight-results",
    overrides: Sequence[str] = (),
    seed: int | None = None,
    rules: Names = None,
    targets: PathLike | None = None,
    progress: Progress | None = None,
) -> Results:
    """Replay rules on each assessment's past data, against the OFL that it now gives those years.

    A source is fitted, unless it is a results folder that holds the fit. `targets` is a CSV file
    of the catch targets that were set. A failed fit is left out, with a warning.
    """
    given = [sources] if isinstance(sources, str | os.PathLike) else list(sources)
    if not given:
        raise InputError("Give one or more assessments.")
    listed, overrides, names = list(map(as_source, given)), as_overrides(overrides), _names(rules)
    options = {"seed": seed, "rules": ",".join(names), "targets": targets}
    typed = command_line("hindsight", listed, overrides, _given(options))
    study = Study("hindsight", typed, Path(out), progress, in_place=False)
    jobs: dict[str, Job] = {}
    for source in listed:
        # It is never finished, so it writes nothing.
        job = Job("fit", source, out, overrides, None, seed=seed, method="laplace")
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
        step = partial(study.progress, name)
        with explaining(job.source):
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
    outcome.document["targets_checksum"] = next(iter(reading.checksums.values()), None)
    table = outcome.tables["hindsight"]
    headline = (
        f"Advice replayed for {len(table[['stock', 'year']].drop_duplicates())} stock-years, "
        f"{table['year'].min()}-{table['year'].max()}, each from the data of the years before. "
        "The truth is the assessment's catch at Fmsy or its proxy, and advice never alters it."
    )
    return study.finish(outcome, saved, [headline])


def _advice_headline(outcome: Outcome) -> list[str]:
    summary, table = outcome.document, outcome.tables["limited"]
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


def _names(rules: Names) -> list[str]:
    listed = rules.split(",") if isinstance(rules, str) else rules or ()
    names = [name.strip() for name in listed if name.strip()]
    if rules is not None and not names:
        raise InputError("--rules names no rule. Give names such as AvC,DCAC, or leave it out.")
    return names


def _seeded(seed: int | None) -> list[str]:
    return [] if seed is None else [f"seed={seed}"]


def _given(options: Mapping[str, object]) -> dict[str, object]:
    return {k: v for k, v in options.items() if v is not None and v is not False and v != ""}
