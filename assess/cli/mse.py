"""The commands of closed-loop simulation."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import assess
from assess.cli import printing
from assess.cli.commands import perform
from assess.cli.options import PARALLEL, SETTINGS, Quiet, command
from assess.cli.terminal import progress_display, say, say_table
from assess.rounding import number

if TYPE_CHECKING:
    from assess.jobs.commands import Results

File = Annotated[
    str, typer.Argument(metavar="FILE", help="A study's file, an example's name, or its results.")
]


@command("out", *SETTINGS, "seed", *PARALLEL, "quiet", keeps_model=True)
def mse(
    file: File,
    simulations: Annotated[
        int | None, typer.Option(metavar="N", help="For each rule and operating model.")
    ] = None,
    rule: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Add a rule, or your own as path.py:name. Repeatable."),
    ] = None,
    **options: Any,
) -> None:
    """Test control rules in closed-loop simulation."""
    perform(assess.simulate, file, _summary, simulations=simulations, rules=rule or (), **options)


@command(*SETTINGS)
def train(
    file: File,
    out: Annotated[str, typer.Option(metavar="FILE", help="The JSON file to write.")],
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Train the network of a study's rule AI."""
    with progress_display(quiet) as progress:
        errors = assess.train(file, out=out, progress=progress, **options)
    if not quiet:
        say("Root mean square error of log biomass, on simulated data", "bold")
        rows = [[area, *map(number, rest)] for area, *rest in errors.itertuples(index=False)]
        say_table(["area", "test rows", "linear regression", "closed loop"], rows, "<>>>")
        say(f"\nWrote {out}. Give it as the rule's setting `network`.")


def _summary(results: "Results") -> None:
    from assess.report.simulation_tables import column_name, scorecard_rows

    study = results.about
    horizon = study["years"][1] - study["years"][0] + 1
    say(study["name"] + (" (SIMULATED DATA)" if study["simulated"] else ""), "bold")
    say(f"{study['simulations']:,} simulations of {study['years'][0]}-{study['years'][1]}.")
    if results.assumptions:
        say("\nAssumed (change the [key] in the study's file, or with --set key=value)", "bold")
        for assumption in results.assumptions:
            say(f"  - {assumption}")
    if "tuning.csv" in results.files:
        say("\nTuning", "bold")
        rows = [
            [str(r.rule), r.area, r.setting, r.status, *map(number, (r.value, r.target, r.fresh))]
            for r in results.table("tuning")
            .astype({"area": object})
            .fillna({"area": ""})
            .itertuples()
        ]
        say_table(
            ["rule", "area", "setting", "", "value", "target", "fresh draws"], rows, "<<<<>>>"
        )
    header, rows, legend = scorecard_rows(results.table("scorecard"))
    for first in range(1, len(header), 3):  # in parts that a terminal can hold
        say()
        parts = [[row[0], *row[first : first + 3]] for row in (header, *rows)]
        say_table(parts[0], parts[1:], "<" * len(parts[0]))
    say(f"\n{legend}")
    if "rebuilding.csv" in results.files:
        times = results.table("rebuilding")
        times = times[times["operating_model"].astype(str) == study["overall"]]
        say(f"\nYears to rebuild, under {study['overall']}", "bold")
        rows = [
            [column_name(str(r.rule), r.unit), *(_time(t, horizon) for t in (r.years, r.tmin))]
            for r in times.itertuples()
        ]
        say_table(["rule", "years", "Tmin"], rows, "<>>")
    say()
    printing.whereabouts(results)


def _time(years: int, horizon: int) -> str:
    return str(years) if years <= horizon else f"over {horizon}"
