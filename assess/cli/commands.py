"""The commands."""

import json
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import assess
from assess import process
from assess.cli import limited as limited_printing
from assess.cli import printing
from assess.cli.options import FITTING, PARALLEL, SETTINGS, Quiet, Source, app, command
from assess.cli.terminal import FAILED_FIT, progress_display, say
from assess.io.paths import as_typed
from assess.source.bundled import study_files

if TYPE_CHECKING:
    from assess.jobs.commands import Results


def _print_version(asked: bool) -> None:
    if asked:
        say(f"assess {assess.__version__}")
        raise typer.Exit


@app.callback()
def overview(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Fish stock assessment: from catch and survey files to an OFL and an ABC."""


@command(*FITTING, "peels", "rule", "force", *PARALLEL, "quiet")
def run(
    source: Source,
    diagnose: Annotated[
        bool, typer.Option("--diagnose", help="Run all seven diagnostics.")
    ] = False,
    watch: Annotated[
        bool, typer.Option("--watch", help="Stay open, and run again whenever an input changes.")
    ] = False,
    **options: Any,
) -> None:
    """Fit, peel, give the OFL and ABC, and write the report."""
    # The diagnostics need the other cores, and the memory, for themselves.
    with _report_helper(wanted=not diagnose and options["workers"] != 1):
        if watch:
            from assess.cli import watching

            watching.watch(source, diagnose=diagnose, **options)
        else:
            perform(assess.run, source, diagnose=diagnose, **options)


@command(*FITTING, "quiet")
def fit(source: Source, **options: Any) -> None:
    """Fit the model, and nothing more."""
    perform(assess.fit, source, **options)


@command(*FITTING, "peels", "quiet")
def retro(source: Source, **options: Any) -> None:
    """Fit, peel off the last years, and give Mohn's rho."""
    perform(assess.retro, source, **options)


@command(*FITTING, "peels", "replicates", "rule", *PARALLEL, "quiet")
def diagnose(
    source: Source,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Some of retro, residuals, jitter, leaveout, profile, hindcast, selftest.",
        ),
    ] = None,
    **options: Any,
) -> None:
    """Run the seven diagnostics, and write the report."""
    perform(assess.diagnose, source, only=only, **options)


@command(*FITTING, "replicates", *PARALLEL, "quiet")
def selftest(
    source: Source,
    truth: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Another model of the stock, to simulate from."),
    ] = None,
    **options: Any,
) -> None:
    """Simulate from the fit, refit, and give bias and coverage."""
    perform(assess.selftest, source, truth=truth, **options)


@command(*FITTING, "rule", "force", "quiet")
def advise(source: Source, **options: Any) -> None:
    """Give reference points, the OFL and ABC, and the report."""
    with _report_helper():
        perform(assess.advise, source, **options)


@command(*SETTINGS, "seed", "rules", "quiet")
def limited(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="As for `assess run`, or a DLMtool file.")
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="The results folder. By default NAME-limited.")
    ] = None,
    reduction: Annotated[
        bool, typer.Option("--reduction", help="Add the age-structured stock reduction.")
    ] = False,
    **options: Any,
) -> None:
    """Give catch advice without an assessment."""
    show = limited_printing.advice
    perform(assess.limited, source, show, out=out, reduction=reduction, **options)


@command(*SETTINGS, "seed", "rules", "quiet")
def hindsight(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Assessments, or their results.")
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The results folder.")] = (
        "hindsight-results"
    ),
    targets: Annotated[
        str | None, typer.Option(metavar="FILE", help="Past catch targets: stock,year,target.")
    ] = None,
    **options: Any,
) -> None:
    """Replay data-limited rules against the OFLs of assessments."""
    show = limited_printing.hindsight
    perform(assess.hindsight, sources, show, out=out, targets=targets, **options)


@command(*SETTINGS, "seed", "rule", "quiet")
def ensemble(
    members: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULTS...",
            help="Results folders or model files, or one folder with its [runs].",
        ),
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The results folder.")] = (
        "ensemble-results"
    ),
    weights: Annotated[
        str, typer.Option(metavar="W", help="equal, aic, mase, or numbers such as 0.5,0.3,0.2.")
    ] = "equal",
    **options: Any,
) -> None:
    """Give advice from the pooled draws of several fits."""
    perform(assess.ensemble, members, printing.ensemble, out=out, weights=weights, **options)


@command(*SETTINGS, "seed", "method", "rule", "quiet")
def bridge(
    old: Annotated[
        str,
        typer.Argument(
            metavar="OLD",
            help="Last year's assessment, as any SOURCE. Given alone it is this year's, and the "
            "bridge starts from its data as they stood a year earlier.",
        ),
    ],
    new: Annotated[str | None, typer.Argument(metavar="[NEW]", help="This year's.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="The results folder. By default NAME-bridge.")
    ] = None,
    **options: Any,
) -> None:
    """Show why the advice changed, a step at a time."""
    perform(assess.bridge, old, printing.bridge, new=new, out=out, **options)


@app.command()
def compare(
    results: Annotated[
        list[str], typer.Argument(metavar="RESULTS...", help="Two or more results folders.")
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="Where to write it.")] = "comparison",
    quiet: Quiet = False,
) -> None:
    """Set several results side by side."""
    comparison = assess.compare(results, out=out)
    if not quiet:
        printing.comparison(comparison)
    printing.warnings(comparison.notes)
    if not comparison.runs["converged"].all():
        raise typer.Exit(FAILED_FIT)


@command("overrides")
def report(
    results: Annotated[str, typer.Argument(metavar="RESULTS", help="A results folder.")],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Put it here, with a copy of the results.")
    ] = None,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Write the report from saved results."""
    written = assess.write_report(results, out=out, **options)
    if not quiet:
        printing.whereabouts(written)
    _conclude(written)


@command(*SETTINGS)
def check(
    source: Source,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Draw the data, in a report in this folder.")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    quiet: Quiet = False,
    **options: Any,
) -> None:
    """Read the data, show what was understood, and warn of slips. No fit."""
    understood = assess.check(source, out=out, **options)
    if as_json:
        print(json.dumps(understood, indent=2))
    elif not quiet:
        printing.data(understood)
    printing.warnings(understood["warnings"])


@command(*SETTINGS)
def export(
    source: Source,
    kind: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="NAME",
            help="Of a results folder, docx: the report. xlsx: its tables. ices: the summary "
            "table. sag: ICES's XML upload. Of any source, sam: Lowestoft files and model.cfg.",
        ),
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="The file, by default NAME.docx, NAME.xlsx, or else standard output. For sam a "
            "new folder, by default NAME-sam.",
        ),
    ] = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the file.")] = False,
    **options: Any,
) -> None:
    """Write the report for Word or Excel, ICES's table or upload, or files for SAM."""
    kind = kind.lower()
    if kind == "sam" and not force:
        from assess.jobs.job import default_folder

        folder = Path(out or default_folder(source, None, "sam"))
        printing.warnings(assess.export_sam(source, out=folder, **options))
        say(f"Wrote {folder}.")
        return
    if kind in ("docx", "xlsx"):
        out = out or f"{Path(source).resolve().name}.{kind}"
        write = assess.export_docx if kind == "docx" else assess.export_xlsx
        write(source, out=out, force=force, **options)
    elif kind == "sag":
        text = assess.export_sag(source, out=out, force=force, **options)
        text = text.encode("ascii", "xmlcharrefreplace").decode()  # whatever the console's encoding
    elif kind == "ices" and not options["overrides"]:
        table = assess.export_ices(source, out=out, force=force)
        text = table.to_csv(index=False, lineterminator="\n")
    else:
        raise assess.InputError(
            "Give --format docx, xlsx or sag, or --format ices, which takes no --set, or --format "
            "sam, which takes no --force."
        )
    if out is None:
        print(text, end="")
    else:
        say(f"Wrote {out}.")
    if not (results := assess.open_results(source)).converged:
        printing.failure(results)
        raise typer.Exit(FAILED_FIT)


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="A folder of data.")],
    force: Annotated[bool, typer.Option("--force", help="Replace its model.toml.")] = False,
) -> None:
    """Write a commented model file for the data in a folder."""
    path = assess.init(folder, force=force)
    say(f"Wrote {path}. Edit it, then: assess run {as_typed(path.parent)}")


@app.command()
def examples(
    name: Annotated[str | None, typer.Argument(metavar="[NAME]", help="One to copy.")] = None,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Where to copy it. By default NAME.")
    ] = None,
) -> None:
    """List the bundled examples, or copy one to edit."""
    if name is not None:
        folder = assess.copy_example(name, out=Path(out or name))
        verb = "mse" if name in study_files() else "run"
        say(f"Copied {name} to {folder}. Edit it, then: assess {verb} {as_typed(folder)}")
    elif out is not None:
        raise assess.InputError("Name the example to copy: assess examples NAME --out DIR.")
    else:
        from assess.source.examples import list_examples

        printing.examples(list_examples())
        say(f"Simulated studies, for `assess mse NAME`: {', '.join(study_files())}.")


@app.command()
def rules() -> None:
    """List the control rules and their settings."""
    from assess.rules import list_rules

    printing.rules(list_rules())


def perform(
    job: Callable[..., "Results"],
    source: str | list[str],
    show: Callable[["Results"], None] = printing.summary,
    *,
    quiet: bool,
    **options: Any,
) -> None:
    with progress_display(quiet) as progress:
        results = job(source, progress=progress, **options)
    if not quiet:
        show(results)
    _conclude(results)


def _report_helper(wanted: bool = True) -> AbstractContextManager[None]:
    from assess.jobs.reporting import helped
    from assess.parallel.threads import cores

    return helped() if wanted and process.is_command and cores() > 1 else nullcontext()


def _conclude(results: "Results") -> None:
    printing.faults(results)
    if not results.converged:
        raise typer.Exit(FAILED_FIT)
