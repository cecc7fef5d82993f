"""`assess run --watch`: the loop, and what it says."""

import gc
import traceback
import warnings
from pathlib import Path
from typing import Any

import assess
from assess.cli import printing
from assess.cli.terminal import complain, progress_display, say
from assess.jobs.commands import Results
from assess.jobs.comparison.tables import differences
from assess.jobs.watching.rerunning import Watch
from assess.report.movement import movement

_MOST_NAMED = 6


def watch(source: str, *, quiet: bool, **options: Any) -> None:
    """Run until Ctrl+C, which is the ordinary way to end it."""
    watching = Watch(source, options["rule"])
    last: Results | None = None
    advised: Results | None = None
    try:
        while True:
            if results := _attempt(watching, source, quiet, options):
                _tell(results, last, advised, quiet)
                last, advised = results, results if results.advice else advised
            elif last and not watching.has_saved:
                say(f"The results in {last.folder} are still those from before this change.")
            gc.collect()  # a run's arrays are held in cycles, and would pile up over a day
            say("\nWatching for changes. Press Ctrl+C to stop.", "dim")
            say(f"\nChanged: {_names(watching.wait())}", "bold")
    except KeyboardInterrupt:
        say("\nStopped watching.")


def _attempt(watching: Watch, source: str, quiet: bool, options: dict[str, Any]) -> Results | None:
    try:
        # Python shows a warning once, until its filters are renewed.
        with warnings.catch_warnings(), progress_display(quiet) as progress:
            return watching.run(lambda: assess.run(source, progress=progress, **options))
    except (assess.InputError, OSError) as error:
        complain("Error", str(error))
    except Exception:  # a fault of ours, which the next edit may avoid
        complain("Error", traceback.format_exc().rstrip())
    return None


def _tell(results: Results, last: Results | None, advised: Results | None, quiet: bool) -> None:
    if not quiet:
        printing.summary(results)
    printing.faults(results)
    say()
    if last:
        say(f"Since the last results: {differences(last, results)}.")
    before = (earlier._contents if earlier else None for earlier in (last, advised))
    for sentence in movement(results._contents, *before):
        say(sentence, "bold")


def _names(paths: list[Path]) -> str:
    names = [path.name for path in paths]
    if len(names) > _MOST_NAMED + 1:
        names[_MOST_NAMED:] = [f"{len(names) - _MOST_NAMED} more"]
    return ", ".join(names)
