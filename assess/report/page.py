"""`report.html`, with each of its tables and figures as a file too."""

import base64
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

import jinja2
import pandas as pd

from assess.exhibit import RECRUIT_CURVE, Exhibit
from assess.report import advice_summary, headline
from assess.report.canvas import house_style
from assess.report.charts import Drawn, draw
from assess.report.data_part import data_exhibits
from assess.report.fit_part import fit_exhibits
from assess.report.html_table import Cells, cells
from assess.report.record_part import choices, model_exhibits, record
from assess.report.results_part import OVERVIEW, results_exhibits
from assess.report.wording import marks
from assess.results.contents import FIT, Contents, Section, file_name

_PARTS = ("data", "model", "results", "fit", "robustness", "reference points", "advice", "record")
_STUDY_PARTS = ("advice", "results", "robustness", "data", "model", "record")
_LONG = 20
"""Tables of more rows are folded away."""
_NEVER_FOLDED = ("assumptions", "parameter_values", "by_year", "record", "limited_methods")


@dataclass(frozen=True)
class _Item:
    name: str
    title: str
    caption: str
    image: str | None
    """SVG, in base 64."""
    table: Cells | None
    folded: bool


def report_section(contents: Contents) -> Section:
    """The report's files, from contents that hold no report."""
    fit, section, has_fit = contents.about, Section(), FIT in contents.sections
    advice = contents.document("advice") if "advice.json" in contents else None
    saved = {exhibit.name: exhibit for exhibit in contents.exhibits()}
    own: list[Exhibit | Drawn] = [*choices(contents)]
    if fit.get("kind") == "check":
        own += data_exhibits(contents)
    if has_fit:
        own = [
            *data_exhibits(contents),
            *model_exhibits(contents),
            *results_exhibits(contents, saved),
            *fit_exhibits(contents),
        ]
    placed: list[tuple[str, Exhibit | Drawn]] = [(_exhibit(one).part, one) for one in own]
    placed += [(exhibit.part, exhibit) for exhibit in saved.values()]
    placed += [("record", record(contents))]

    parts: dict[str, list[_Item]] = {part: [] for part in (_PARTS if has_fit else _STUDY_PARTS)}
    overview, taken = None, set(saved)
    with house_style():
        for part, one in placed:
            exhibit = _exhibit(one)
            if exhibit.table.empty:
                continue
            name = file_name(exhibit.name)
            if saved.get(name) is not exhibit:
                while name in taken:
                    name += "_"
                taken.add(name)
                failed = {} if fit.get("converged", True) else {"converged": False}
                section.add_table(f"tables/{name}", exhibit.table.assign(**failed))
            item = _item(name, one, fit, section)
            if isinstance(one, Drawn) and exhibit.name == OVERVIEW:
                overview = item
            else:
                parts.setdefault(part, []).append(item)
    items = filter(None, [overview, *chain(*parts.values())])
    captions = [(item.name, item.title, item.caption) for item in items]
    section.add_table("captions", pd.DataFrame(captions, columns=["name", "title", "caption"]))

    page = template("report.html" if has_fit else "study.html").render(
        fit=fit,
        marks=marks(fit),
        headline=headline,
        summary=advice_summary,
        leading=headline.leading(contents.assumptions),
        latest=headline.latest(contents.table("summary")) if has_fit else None,
        advice=advice,
        findings=list(contents.findings.values()),
        warnings=contents.warnings,
        overview=overview,
        parts={part: sorted(i, key=lambda item: item.folded) for part, i in parts.items() if i},
    )
    section.add("report.html", page.encode("utf-8", "replace"))
    return section


def template(name: str) -> jinja2.Template:
    return jinja2.Environment(
        loader=jinja2.PackageLoader("assess.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    ).get_template(name)


def _exhibit(one: Exhibit | Drawn) -> Exhibit:
    return one.exhibit if isinstance(one, Drawn) else one


def _item(name: str, one: Exhibit | Drawn, fit: dict[str, Any], section: Section) -> _Item:
    exhibit = _exhibit(one)
    title, caption, table = exhibit.title, exhibit.caption, exhibit.table
    if exhibit.kind == "table":
        shown = (
            table
            if fit.get("converged", True)
            else table.drop(columns="converged", errors="ignore")
        )
        folded = exhibit.part == "data" or (len(table) > _LONG and name not in _NEVER_FOLDED)
        return _Item(name, title, caption, None, cells(shown), folded or name == RECRUIT_CURVE)
    drawing = one.draw if isinstance(one, Drawn) else partial(draw, exhibit)
    svg = drawing().svg(fit["name"], marks(fit), title, caption)
    section.add(f"figures/{name}.svg", svg)
    return _Item(name, title, caption, base64.b64encode(svg).decode(), None, False)
