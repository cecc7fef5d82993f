"""What each command prints."""

import json
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from assess.cli.terminal import complain, say, say_table
from assess.io.paths import as_typed
from assess.report import advice_summary, headline
from assess.report.units import Labels
from assess.report.wording import marks
from assess.rounding import number

if TYPE_CHECKING:
    import pandas as pd

    from assess.jobs.commands import Results
    from assess.jobs.several.comparing import Comparison
    from assess.rules import RuleInfo
    from assess.source.examples import Example

_USUAL_OPTIONS = {"ABC", "No catch", "OFL", "Current F"}


def summary(results: "Results") -> None:
    fit, advice, units = results.fit, results.advice, Labels.of(results._contents)
    _heading(fit["name"], marks(fit), fit["source"])
    say(headline.fit_sentence(fit))
    if advice is not None:
        _advice(advice, units)
    for finding in sorted(results.diagnostics.itertuples(), key=lambda f: f.status != "flag"):
        say(f"\n{finding.title} ({finding.status}): {finding.verdict}")
    say(f"\n{headline.LATEST}", "bold")
    latest = units.rows(headline.latest(results.summary))
    say_table(["", "year", "estimate", "95% interval"], latest, "<>>>")
    if advice is not None and advice["n_draws"] > 1:
        say("Status and advice are medians of the forecast's draws, so they can differ from these.")
    if "comparison.csv" in results.files:
        say("\nSensitivity runs", "bold")
        _runs(results.table("comparison").astype({"advice_year": "Int64", "aic_group": "Int64"}))
    if advice is None:
        _assumptions(map(str, results.assumptions))
    else:
        leading = headline.leading(results.assumptions)
        _assumptions(map(str, leading))
        say(f"The report lists {len(results.assumptions) - len(leading)} more assumptions.", "dim")
    say()
    whereabouts(results)


def _advice(advice: dict[str, Any], units: Labels) -> None:
    from assess.report.cells import text_cells  # `assess --help` need not wait for pandas

    header = ["", "median", "95% interval"]
    say("\nStatus", "bold")
    say_table(header, units.rows(advice_summary.status_rows(advice)), "<>>")
    for sentence in advice_summary.status_sentences(advice):
        say(sentence)
    say(f"\n{advice_summary.title(advice)}", "bold")
    say_table(header, units.rows(advice_summary.catch_rows(advice)), "<>>")
    for sentence in advice_summary.catch_sentences(advice):
        say(sentence)
    for title, header, rows in advice_summary.tables(advice):
        say(f"\n{title}", "bold")
        cells = units.table(text_cells(header, rows))
        say_table(
            cells.header,
            cells.rows,
            "<><" if header[-1] == "Note" else "<" + ">" * (len(header) - 1),
        )
    for note in advice_summary.table_notes(advice):
        say(note)
    if "options" in advice and "ices" not in advice:
        _options(advice, units)


def ensemble(results: "Results") -> None:
    about = results.about
    _heading(about["name"], marks(about), about["source"])
    _advice(results.document("advice"), Labels.of(results._contents))
    conclusion(results)


def preamble(results: "Results") -> None:
    """With `conclusion`, the frame of results that hold no fit."""
    about = results.about
    _heading(about["name"], marks(about), about["source"])
    _assumptions(map(str, results.assumptions))


def conclusion(results: "Results") -> None:
    say("\n" + "\n".join(results.about["headline"]) + "\n")
    whereabouts(results)


def whereabouts(results: "Results") -> None:
    assert results.folder
    flags = marks(results.about)
    say(f"Results: {results.folder}" + (f" ({', '.join(flags)})" if flags else ""))
    if "report.html" in results.files:
        say(f"Report:  {results.folder / 'report.html'}")
    else:
        say(f"For the report: assess report {as_typed(results.folder)}")


def bridge(results: "Results") -> None:
    from assess.report.bridge import cause_rows, step_rows

    preamble(results)
    shown = {"Step by step": step_rows(results.table("bridge"))}
    if "causes.csv" in results.files:
        shown["The change in the ABC, by cause"] = cause_rows(results.table("causes"))
    for title, rows in shown.items():
        say(f"\n{title}", "bold")
        say_table(list(rows), rows.to_numpy(), "<" + ">" * (rows.shape[1] - 1))
    conclusion(results)


def comparison(compared: "Comparison") -> None:
    assert compared.folder
    _runs(compared.runs)
    say(f"\nComparison: {compared.folder / 'comparison.html'}")


def _runs(runs: "pd.DataFrame") -> None:
    say_table(*headline.comparison_table(runs), "<" + ">" * len(runs))
    say(f"\nWhat differs from {runs['run'].iloc[0]}", "bold")
    for line in headline.differences(runs):
        say(f"  - {line}")


def faults(results: "Results") -> None:
    warnings(results.warnings)
    if not results.converged:
        failure(results)


def failure(results: "Results") -> None:
    for fault in results.about["faults"]:
        complain("Failed fit", fault)
    text = f"Its results in {results.folder} are marked."
    if results.advice is None and "fit.json" in results.files:
        text += " No advice is given from it without --force."
    complain("Failed fit", text)


def warnings(texts: Iterable[str]) -> None:
    for text in texts:
        complain("Warning", text, "bold yellow")


def data(understood: dict[str, Any]) -> None:
    _heading(understood["name"], ["SIMULATED DATA"] if understood["simulated"] else [])
    ages = f", ages {_span(understood['ages'])}" if understood["ages"] else ""
    say(f"The {understood['model']} model, years {_span(understood['years'])}{ages}.\n")
    header = ["years", "ages", "values", "missing", "lowest", "highest"]
    tables = [[table["title"], *_outline(table)] for table in understood["tables"]]
    say_table(["table", *header], tables, "<<<>>>>")
    if surveys := understood["surveys"]:
        say()
        rows = [[s["name"], *_outline(s), f"{s['timing']:.3g}"] for s in surveys]
        say_table(["survey", *header, "timing"], rows, "<<<>>>>>")
    if fleets := understood["catch_fleets"] + understood["summed_catches"]:
        say()
        rows = [[f["name"], *_outline(f), ", ".join(f.get("members", ()))] for f in fleets]
        say_table(["catch fleet", *header, "sum of"], rows, "<<<>>>><")
    if tags := understood["tags"]:
        say(
            f"\nTags: {tags['n_rows']} rows, released in "
            f"{_span(tags['release_years'])}, with {tags['recaptured']:,.0f} recaptures in "
            f"{_span(tags['recapture_years'])}."
        )
    for records in understood["records"]:
        say(f"\nRows of {records['title']}: {records['n_rows']}")
    if stated := understood.get("limited"):
        say(f"\nInputs: {json.dumps(stated)}")
    say(f"\nRead: {', '.join(understood['files'])}")
    _assumptions(understood["assumptions"])
    if "report" in understood:
        say(f"\nReport:  {understood['report']}")


def examples(bundled: Iterable["Example"]) -> None:
    rows = [[e.name, e.model, "simulated" if e.simulated else "real", e.title] for e in bundled]
    say_table(["name", "model", "data", "stock"], rows, "<<<<")
    say("\nRun one with `assess run NAME`, or copy it with `assess examples NAME --out DIR`.")


def rules(available: Iterable["RuleInfo"]) -> None:
    for rule in available:
        say(rule.name, "bold")
        say(f"  {rule.description}")
        settings = [
            f"{key} (required)" if key in rule.required else _setting(key, default)
            for key, default in rule.settings.items()
        ]
        say(f"  Settings: {', '.join(settings) or 'none'}\n", "dim")
    say("Choose one with --rule NAME, and set it with --set advice.rule_settings.KEY=VALUE.")
    say("Those from AvC on need no assessment: give them to `assess limited --rules`.")


def _heading(name: str, flags: list[str], credit: str | None = None) -> None:
    say(name + (f" ({', '.join(flags)})" if flags else ""), "bold")
    if credit:
        say(f"Data: {credit}", "dim")


def _assumptions(texts: Iterable[str]) -> None:
    if lines := list(texts):
        say("\nAssumed (change the [key] in the model file, or with --set key=value)", "bold")
        for line in lines:
            say(f"  - {line}")


def _options(advice: dict[str, Any], units: Labels) -> None:
    """Only where the user has added one, and so is waiting for it."""
    if {option["option"] for option in advice["options"]} <= _USUAL_OPTIONS:
        return
    year = advice["year"]
    say(f"\nCatch options for {year}", "bold")
    after = f"{advice['biomass_label']} {year + 1}", f"P(below limit in {year + 1})"
    rows = [
        [
            option["option"],
            number(option["catch"]),
            number(option["f"]["median"]),
            f"{option['probability_overfishing']:.1%}",
            number(option["next_biomass"]["median"]),
            f"{option['probability_below_limit']:.1%}",
        ]
        for option in advice["options"]
    ]
    header = ["", "catch", "F", "P(overfishing)", *after]
    say_table([units.named(name) for name in header], rows, "<>>>>>")


def _setting(key: str, default: Any) -> str:
    return key if default is None else f"{key} = {json.dumps(default, default=repr)}"


def _outline(table: dict[str, Any]) -> list[str]:
    counts = [str(table["n_observed"]), str(table["n_missing"])]
    extremes = map(number, table["range"] or [None, None])
    return [_span(table["years"]), _span(table["ages"]), *counts, *extremes]


def _span(ends: list[int] | None) -> str:
    return "-" if ends is None else "-".join(map(str, dict.fromkeys(ends)))
