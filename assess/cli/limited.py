"""What the commands of data-limited advice print."""

import math
from typing import TYPE_CHECKING, Any

from assess.cli import printing
from assess.cli.terminal import say, say_table
from assess.report.units import Labels
from assess.rounding import interval, number

if TYPE_CHECKING:
    from assess.jobs.commands import Results


def advice(results: "Results") -> None:
    printing.preamble(results)
    about, files = results.about, results.files
    units = Labels.of(results._contents)
    say("\n" + units.named(f"Advice for {about['year']}"), "bold")
    rows = [
        [*_estimate(row), f"{row.times_recent_catch:.2f}", *_record(row)]
        for row in results.table("tables/limited_methods").itertuples()
    ]
    header = ["", "median", "95% interval", "x recent catch", "above OFL", "x OFL"]
    say_table(header, rows, "<>>>>>")
    say(
        "The last two columns are the method's record on assessed stocks: how often it advised "
        "more than the OFL, and its median advice over the OFL where the stock was overfished."
    )
    if "tables/limited_lacking.csv" in files:
        say("\nNo advice (inputs are keys of [limited])", "bold")
        for reason, rules in results.table("tables/limited_lacking").groupby("reason", sort=False):
            say(f"  - {', '.join(rules['rule'])}: {reason}")
    if "status.csv" in files:
        say("\nBy status", "bold")
        rows = [
            [row.status, row.method, *map(number, (row.biomass, row.ofl, row.abc))]
            for row in results.table("status").itertuples()
        ]
        say_table(
            ["exploited", "method", *map(units.named, ("biomass", "OFL", "ABC"))], rows, "<<>>>"
        )
    printing.conclusion(results)


def hindsight(results: "Results") -> None:
    printing.preamble(results)
    for history, group in results.table("hindsight_rules").groupby("history"):
        say(f"\nAdvice over the OFL, in stocks that were {history}", "bold")
        rows = [
            [*_estimate(row), number(row.share_above_ofl, 2), str(row.n_years), str(row.n_without)]
            for row in group.itertuples()
        ]
        header = ["", "median", "95% range", "share above 1", "years", "without advice"]
        say_table(header, rows, "<>>>>>")
    printing.conclusion(results)


def _estimate(row: Any) -> list[str]:
    return [row.rule, number(row.median), interval(row.low, row.high) if row.low < row.high else ""]


def _record(row: Any) -> list[str]:
    if math.isnan(row.record_above_ofl):
        return ["no record", ""]
    return [f"{row.record_above_ofl:.0%}", f"{row.record_overfished:.2f}"]
