"""Results as a notebook shows them. Every piece of text is escaped."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import TYPE_CHECKING

from assess.report import advice_summary, headline
from assess.report.wording import marks

if TYPE_CHECKING:
    from assess.jobs.comparing import Comparison
    from assess.jobs.results import Results

# Without these classes, Jupyter takes text between dollar signs for mathematics.
_FRAME = '<div class="tex2jax_ignore mathjax_ignore">{}</div>'


def results_html(results: "Results") -> str:
    about = results.about
    parts = [_tag("h4", " · ".join([about["name"], *marks(about)]))]
    parts += [_tag("p", sentence) for sentence in about.get("headline", ())]
    parts += [_list("Faults", about.get("faults", ())), _list("Warnings", results.warnings)]
    if "fit.json" in results.files:
        header = ["", "year", "estimate", "95% interval"]
        parts += [_tag("p", headline.fit_sentence(about))]
        parts += [_table(header, headline.latest(results.summary))]
    if advice := results.advice:
        columns = ["median", "95% interval"]
        parts += [_table(["Status", *columns], advice_summary.status_rows(advice))]
        parts += [_tag("p", " ".join(advice_summary.status_sentences(advice)))]
        parts += [
            _table([advice_summary.title(advice), *columns], advice_summary.catch_rows(advice))
        ]
        parts += [_tag("p", " ".join(advice_summary.catch_sentences(advice)))]
    found = results.diagnostics.itertuples()
    parts += [_list("Diagnostics", [f"{f.title} ({f.status}): {f.verdict}" for f in found])]
    if assumed := _list("", [str(assumption) for assumption in results.assumptions]):
        parts += [f"<details><summary>Assumptions</summary>{assumed}</details>"]
    tables = [f.removesuffix(".csv") for f in results.files if f.endswith(".csv") and "/" not in f]
    parts += [_tag("p", f"In {results.folder}. For table(name): {', '.join(tables)}.")]
    return _FRAME.format("".join(parts))


def comparison_html(comparison: "Comparison") -> str:
    table = _table(*headline.comparison_table(comparison.runs))
    return _FRAME.format(table + _list("Notes", comparison.notes))


def _tag(name: str, text: str) -> str:
    return f"<{name}>{escape(text)}</{name}>"


def _list(title: str, items: Sequence[str]) -> str:
    lines = "".join(_tag("li", item) for item in items)
    return lines and f"{title and _tag('strong', title)}<ul>{lines}</ul>"


def _table(header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    head = "".join(_tag("th", cell) for cell in header)
    body = "".join(f"<tr>{''.join(_tag('td', cell) for cell in row)}</tr>" for row in rows)
    return f"<table><thead><tr>{head}</tr></thead><tbody>{body}</tbody></table>"
