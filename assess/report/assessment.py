"""The report of a fit, of a check of the data, or of advice without a fit."""

import re
from functools import partial
from typing import Any

import pandas as pd

from assess.exhibit import KOBE_DRAWS, RECRUIT_CURVE, Exhibit
from assess.report.cells import cells
from assess.report.charts import draw
from assess.report.document import Block, Chart, Document, Draw, Drawn, Table
from assess.report.first_page import first_page, verdicts
from assess.report.parts.data import data_exhibits
from assess.report.parts.fit import fit_exhibits
from assess.report.parts.kobe import kobe
from assess.report.parts.record import choices, convergence, record
from assess.report.parts.results import OVERVIEW, results_exhibits
from assess.report.units import Labels, settings_of
from assess.report.wording import marks
from assess.results.contents import FIT, Contents, file_name

_PARTS = ("data", "model", "results", "fit", "robustness", "reference points", "advice", "record")
_STUDY_PARTS = ("advice", "results", "robustness", "data", "model", "record")
_PARTS_OF_AMOUNTS = ("results", "reference points", "advice")
"""Elsewhere, a column named after a biomass may hold its relative error."""
_LONG = 20
"""Tables of more rows are folded away."""
_NEVER_FOLDED = ("assumptions", "parameter_values", "by_year", "record", "limited_methods")


def assessment_document(contents: Contents) -> Document:
    about, has_fit = contents.about, FIT in contents.sections
    converged, settings = about.get("converged", True), settings_of(contents)
    units = Labels.of(contents)
    saved = {exhibit.name: exhibit for exhibit in contents.exhibits()}
    parts: dict[str, list[Block]] = {part: [] for part in (_PARTS if has_fit else _STUDY_PARTS)}
    parts["robustness"] += verdicts(contents)
    tables: dict[str, pd.DataFrame] = {}
    overview, leading, recorded = None, OVERVIEW if has_fit else "kobe", record(contents)
    for one in (*_own_exhibits(contents, settings, saved), *saved.values(), recorded):
        exhibit, drawing = one if isinstance(one, Drawn) else (one, None)
        if exhibit.table.empty or exhibit is saved.get(KOBE_DRAWS):
            continue
        name = file_name(exhibit.name)
        if saved.get(name) is not exhibit:
            while name in saved or f"tables/{name}" in tables:
                name += "_"
            marked = exhibit.table if converged else exhibit.table.assign(converged=False)
            tables[f"tables/{name}"] = marked
        block = _block(name, exhibit, drawing, converged, units)
        if isinstance(one, Drawn) and isinstance(block, Chart) and exhibit.name == leading:
            overview = block
        else:
            parts.setdefault("record" if one is recorded else exhibit.part, []).append(block)
    for blocks in parts.values():
        blocks.sort(key=lambda block: isinstance(block, Table) and block.folded)
    return Document(
        about["name"],
        "stock assessment" if has_fit else f"assess {about['kind']}",
        marks(about),
        list(first_page(contents, overview)),
        {part: blocks for part, blocks in parts.items() if blocks},
        tables,
        units,
        _formats(settings),
    )


def data_document(contents: Contents) -> Document:
    """The data's figures, as the report will have them if the fit passes its checks."""
    settings, units = settings_of(contents), Labels.of(contents)
    exhibits = [e for e in data_exhibits(contents, settings) if e.kind != "table" and len(e.table)]
    charts: list[Block] = [_block(file_name(e.name), e, None, True, units) for e in exhibits]
    formats = _formats(settings)
    return Document(settings["name"], "", marks(settings), charts, units=units, formats=formats)


def _formats(settings: dict[str, Any]) -> list[str]:
    return settings.get("report", {}).get("formats", [])


def _own_exhibits(
    contents: Contents, settings: dict[str, Any], saved: dict[str, Exhibit]
) -> list[Exhibit | Drawn]:
    """Those that the report makes. Models, diagnostics and the advice have saved theirs."""
    if FIT in contents.sections:
        return [
            *data_exhibits(contents, settings),
            convergence(contents.about),
            *choices(contents, settings),
            *results_exhibits(contents, settings, saved),
            *fit_exhibits(contents),
        ]
    if contents.about["kind"] == "check":
        return [*choices(contents, settings), *data_exhibits(contents, settings)]
    if KOBE_DRAWS in saved:
        return [
            *choices(contents, settings),
            kobe(None, saved[KOBE_DRAWS], contents.document("advice")),
        ]
    return [*choices(contents, settings)]


def _block(
    name: str, exhibit: Exhibit, drawing: Draw | None, converged: bool, units: Labels
) -> Table | Chart:
    title, caption, table, file = exhibit.title, exhibit.caption, exhibit.table, f"tables/{name}"
    has_amounts = exhibit.kind == "table" and exhibit.part in _PARTS_OF_AMOUNTS
    if has_amounts or re.search("(data|catch)'s units", caption):
        caption = units.caption(caption)
    if drawing:
        return Chart(title, drawing, caption, name, file)
    if exhibit.kind != "table":
        return Chart(title, partial(draw, exhibit), caption, name, file, exhibit)
    shown = table if converged else table.drop(columns="converged", errors="ignore")
    is_long = len(table) > _LONG and name not in _NEVER_FOLDED
    folded = is_long or exhibit.part == "data" or name == RECRUIT_CURVE
    texts = units.table(cells(shown)) if has_amounts else cells(shown)
    return Table(title, texts, caption, name, file, folded)
