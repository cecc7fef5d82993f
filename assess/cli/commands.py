"""The commands and their options."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

import assess
from assess.cli import limited as limited_printing
from assess.cli import printing
from assess.cli.terminal import FAILED_FIT, progress_display, say
from assess.source.bundled import study_files

if TYPE_CHECKING:
    from assess.jobs.results import Results

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with `assess run simulated-cod`. Exit status: 0 done, 2 bad input, "
    "3 the fit failed its checks.",
)

Source = Annotated[
    str,
    typer.Argument(
        metavar="SOURCE",
        help="A model file, a folder of data, a workbook, an ASAP3 or Lowestoft index file, an "
        "example's name, or a results folder.",
    ),
]
Out = Annotated[
    str | None,
    typer.Option(
        metavar="DIR",
        help="The results folder. By default NAME-results, or SOURCE if that holds results.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a model-file key. Repeatable."),
]
Seed = Annotated[
    int | None, typer.Option(metavar="N", help="The seed of all random draws, kept with results.")
]
Method = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        help="laplace or nuts. By default laplace, but nuts for advice from a censored catch.",
    ),
]
Peels = Annotated[int | None, typer.Option(metavar="N", help="Years to peel off. By default 5.")]
Rule = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A rule from `assess rules`, or your own as path.py:name."),
]
Rules = Annotated[
    str | None,
    typer.Option(metavar="A,B", help="Rules from `assess rules`, or your own as path.py:name."),
]
Force = Annotated[
    bool, typer.Option("--force", help="Give advice, marked as such, even from a failed fit.")
]
Replicates = Annotated[
    int | None, typer.Option(metavar="N", help="Data sets to simulate. By default 100.")
]
Workers = Annotated[
    int | None,
    typer.Option(metavar="N", help="Processes that share the refits. By default every core."),
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="A Dask cluster to do the refits.")
]
Quiet = Annotated[bool, typer.Option("--quiet", "-q", help="Print only warnings and errors.")]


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


@app.command()
def run(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    peels: Peels = None,
    rule: Rule = None,
    force: Force = False,
    diagnose: Annotated[
        bool, typer.Option("--diagnose", help="Run all seven diagnostics.")
    ] = False,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Fit, peel, give the OFL and ABC, and write the report."""
    options = {"seed": seed, "method": method, "peels": peels, "rule": rule, "force": force}
    options |= {"diagnose": diagnose, "workers": workers, "scheduler": scheduler}
    _perform(assess.run, source, out, overrides, quiet, **options)


@app.command()
def fit(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    quiet: Quiet = False,
) -> None:
    """Fit the model, and nothing more."""
    _perform(assess.fit, source, out, overrides, quiet, seed=seed, method=method)


@app.command()
def retro(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    peels: Peels = None,
    quiet: Quiet = False,
) -> None:
    """Fit, peel off the last years, and give Mohn's rho."""
    _perform(assess.retro, source, out, overrides, quiet, seed=seed, method=method, peels=peels)


@app.command()
def diagnose(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    only: Annotated[
        str | None,
        typer.Option(
            metavar="A,B",
            help="Some of retro, residuals, jitter, leaveout, profile, hindcast, selftest.",
        ),
    ] = None,
    peels: Peels = None,
    replicates: Replicates = None,
    rule: Rule = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Run the seven diagnostics, and write the report."""
    options = {"seed": seed, "method": method, "only": only, "peels": peels, "rule": rule}
    options |= {"replicates": replicates, "workers": workers, "scheduler": scheduler}
    _perform(assess.diagnose, source, out, overrides, quiet, **options)


@app.command()
def selftest(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    replicates: Replicates = None,
    truth: Annotated[
        str | None,
        typer.Option(metavar="SOURCE", help="Another model of the stock, to simulate from."),
    ] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    quiet: Quiet = False,
) -> None:
    """Simulate from the fit, refit, and give bias and coverage."""
    options = {"seed": seed, "method": method, "replicates": replicates, "truth": truth}
    options |= {"workers": workers, "scheduler": scheduler}
    _perform(assess.selftest, source, out, overrides, quiet, **options)


@app.command()
def advise(
    source: Source,
    out: Out = None,
    overrides: Set = None,
    seed: Seed = None,
    method: Method = None,
    rule: Rule = None,
    force: Force = False,
    quiet: Quiet = False,
) -> None:
    """Give reference points, the OFL and ABC, and the report."""
    options = {"seed": seed, "method": method, "rule": rule, "force": force}
    _perform(assess.advise, source, out, overrides, quiet, **options)


@app.command()
def limited(
    source: Annotated[
        str, typer.Argument(metavar="SOURCE", help="As for `assess run`, or a DLMtool file.")
    ],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="The results folder. By default NAME-limited.")
    ] = None,
    overrides: Set = None,
    seed: Seed = None,
    rules: Rules = None,
    reduction: Annotated[
        bool, typer.Option("--reduction", help="Add the age-structured stock reduction.")
    ] = False,
    quiet: Quiet = False,
) -> None:
    """Give catch advice without an assessment."""
    options = {"seed": seed, "rules": rules, "reduction": reduction}
    _perform(assess.limited, source, out, overrides, quiet, limited_printing.advice, **options)


@app.command()
def hindsight(
    sources: Annotated[
        list[str], typer.Argument(metavar="SOURCE...", help="Assessments, or their results.")
    ],
    out: Annotated[str, typer.Option(metavar="DIR", help="The results folder.")] = (
        "hindsight-results"
    ),
    overrides: Set = None,
    seed: Seed = None,
    rules: Rules = None,
    targets: Annotated[
        str | None, typer.Option(metavar="FILE", help="Past catch targets: stock,year,target.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Replay data-limited rules against the OFLs of assessments."""
    options = {"seed": seed, "rules": rules, "targets": targets}
    _perform(
        assess.hindsight, sources, out, overrides, quiet, limited_printing.hindsight, **options
    )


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


@app.command()
def report(
    results: Annotated[str, typer.Argument(metavar="RESULTS", help="A results folder.")],
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Put it here, with a copy of the results.")
    ] = None,
    quiet: Quiet = False,
) -> None:
    """Write the report from saved results."""
    written = assess.write_report(results, out=out)
    if not quiet:
        printing.whereabouts(written)
    _conclude(written)


@app.command()
def check(
    source: Source,
    out: Annotated[
        str | None, typer.Option(metavar="DIR", help="Draw the data, in a report in this folder.")
    ] = None,
    overrides: Set = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")] = False,
    quiet: Quiet = False,
) -> None:
    """Read the data, show what was understood, and warn of slips. No fit."""
    understood = assess.check(source, out=out, overrides=overrides or ())
    if as_json:
        print(json.dumps(understood, indent=2))
    elif not quiet:
        printing.data(understood)
    printing.warnings(understood["warnings"])


@app.command()
def export(
    source: Source,
    kind: Annotated[
        str,
        typer.Option(
            "--format",
            metavar="NAME",
            help="ices: the summary table of a results folder. sam: Lowestoft files and model.cfg.",
        ),
    ],
    out: Annotated[
        str | None,
        typer.Option(
            metavar="PATH",
            help="For ices a CSV file, by default standard output. For sam a new folder, by "
            "default NAME-sam.",
        ),
    ] = None,
    overrides: Set = None,
    force: Annotated[bool, typer.Option("--force", help="Replace the CSV file.")] = False,
) -> None:
    """Write the ICES summary table, or files for SAM."""
    if kind.lower() == "sam" and not force:
        from assess.jobs.job import default_folder

        folder = Path(out or default_folder(source, "sam"))
        printing.warnings(assess.export_sam(source, out=folder, overrides=overrides or ()))
        say(f"Wrote {folder}.")
    elif kind.lower() == "ices" and not overrides:
        table = assess.export_ices(source, out=out, force=force)
        if out is None:
            print(table.to_csv(index=False, lineterminator="\n"), end="")
        else:
            say(f"Wrote {out}.")
        if "converged" in table:
            printing.failure(assess.open_results(source))
            raise typer.Exit(FAILED_FIT)
    else:
        raise assess.InputError(
            "Give --format ices, which takes no --set, or --format sam, which takes no --force."
        )


@app.command()
def init(
    folder: Annotated[str, typer.Argument(metavar="FOLDER", help="A folder of data.")],
    force: Annotated[bool, typer.Option("--force", help="Replace its model.toml.")] = False,
) -> None:
    """Write a commented model file for the data in a folder."""
    path = assess.init(folder, force=force)
    say(f"Wrote {path}. Edit it, then: assess run {printing.quoted(path.parent)}")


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
        say(f"Copied {name} to {folder}. Edit it, then: assess {verb} {printing.quoted(folder)}")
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


def _perform(
    job: Callable[..., "Results"],
    source: str | list[str],
    out: str | None,
    overrides: list[str] | None,
    quiet: bool,
    show: Callable[["Results"], None] = printing.summary,
    /,
    **options: Any,
) -> None:
    with progress_display(quiet) as progress:
        results = job(source, out=out, overrides=overrides or (), progress=progress, **options)
    if not quiet:
        show(results)
    _conclude(results)


def _conclude(results: "Results") -> None:
    printing.warnings(results.warnings)
    if not results.converged:
        printing.failure(results)
        raise typer.Exit(FAILED_FIT)
