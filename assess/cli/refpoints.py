"""The command for ICES's reference points."""

from typing import TYPE_CHECKING, Annotated, Any

import typer

import assess
from assess.cli import printing
from assess.cli.commands import perform
from assess.cli.options import FITTING, Source, command
from assess.cli.terminal import say, say_table
from assess.rounding import number

if TYPE_CHECKING:
    from assess.jobs.commands import Results


@command(*FITTING, "quiet")
def refpoints(
    source: Source,
    force: Annotated[
        bool, typer.Option("--force", help="Give them, marked as such, even from a failed fit.")
    ] = False,
    **options: Any,
) -> None:
    """Give ICES's reference points by long simulation (EqSim)."""
    perform(assess.refpoints, source, _summary, force=force, **options)


def _summary(results: "Results") -> None:
    printing.preamble(results)
    if "reference_points.json" in results.files:
        say("\nICES reference points", "bold")
        rows = [
            [row.point, number(row.value), number(row.mc_error, 2)]
            for row in results.table("tables/eqsim_points").itertuples()
        ]
        say_table(["", "value", "Monte Carlo error"], rows, "<>>")
        say(
            "The report gives the basis of each. Give reference_points.json to the advice as the "
            "key advice.reference_points."
        )
    say()
    printing.whereabouts(results)
