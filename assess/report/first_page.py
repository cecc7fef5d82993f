"""What a reader sees first, in the report and in a notebook."""

from collections.abc import Iterator
from typing import Any

from assess.report import advice_summary, headline
from assess.report.cells import cells, text_cells
from assess.report.document import Block, Chart, SideBySide, Table, Text
from assess.report.units import Labels
from assess.results.contents import FIT, Contents


def first_page(contents: Contents, overview: Chart | None = None) -> Iterator[Block]:
    about, has_fit, units = contents.about, FIT in contents.sections, Labels.of(contents)
    if has_fit:
        yield Text(headline.fit_sentence(about), "caption")
    if about.get("source"):
        yield Text(f"Data: {about['source']}", "caption")
    if not about.get("converged", True):
        lead = "The fit failed its checks. Do not use these estimates."
        yield Text(style="failed", lead=lead, bullets=about["faults"])
    if about["simulated"]:
        yield Text("These results describe no real stock.", "notice", "Simulated data.")
    advice = contents.document("advice") if "advice.json" in contents else None
    if not has_fit:
        yield Text(" ".join(about.get("headline", ())))
    if advice:
        yield from _advice(advice, units)
    elif has_fit and about["converged"]:
        yield Text("No advice was asked for. Add it with 'assess advise' and these results.")
    elif has_fit:
        yield Text("No advice is given from a failed fit.")
    if "reference_points.json" in contents and not advice:
        points = contents.table("tables/eqsim_points")[["point", "value", "basis"]]
        yield Table("ICES reference points", cells(points))
    yield from (verdict for verdict in verdicts(contents) if verdict.status == "flag")
    yield from warnings(contents)
    if overview:
        yield overview
    if not has_fit:
        return
    rows = units.rows(headline.latest(contents.table("summary")))
    latest = Table(headline.LATEST, text_cells(["", "year", "estimate", "95% interval"], rows))
    if advice and (leading := headline.leading(contents.assumptions)):
        assumed = Text(lead="Assumptions that move the advice", bullets=list(map(str, leading)))
        yield SideBySide([latest, assumed])
    else:
        yield latest
    yield from (verdict for verdict in verdicts(contents) if verdict.status != "flag")


def verdicts(contents: Contents) -> Iterator[Text]:
    for finding in contents.findings.values():
        yield Text(finding["verdict"], lead=f"{finding['title']}.", status=finding["status"])


def warnings(contents: Contents) -> Iterator[Text]:
    if contents.warnings:
        yield Text(style="notice", lead="Warnings", bullets=contents.warnings)


def _advice(advice: dict[str, Any], units: Labels) -> Iterator[Block]:
    header = ["", "median", "95% interval"]
    catches = units.rows(advice_summary.catch_rows(advice))
    limits = [i for i, row in enumerate(catches) if row[0].startswith(("OFL", "ABC", "Advice"))]
    yield SideBySide(
        [
            Table("Status", text_cells(header, units.rows(advice_summary.status_rows(advice)))),
            Table(advice_summary.title(advice), text_cells(header, catches, stressed=limits)),
        ]
    )
    for title, header, rows in advice_summary.tables(advice):
        yield Table(title, units.table(text_cells(header, rows)))
    yield from (Text(note, "caption") for note in advice_summary.table_notes(advice))
    yield Text(" ".join(advice_summary.status_sentences(advice)), lead="Status.")
    yield Text(" ".join(advice_summary.catch_sentences(advice)), lead="Basis of the advice.")
