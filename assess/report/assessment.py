"""The report of a fit, of a check of the data, or of advice without a fit."""

import tomllib
from functools import partial

import pandas as pd

from assess.exhibit import RECRUIT_CURVE, Exhibit
from assess.report.canvas import Draw
from assess.report.cells import cells
from assess.report.charts import draw
from assess.report.data_part import data_exhibits
from assess.report.document import Block, Chart, Document, Drawn, Table
from assess.report.first_page import first_page, verdicts
from assess.report.fit_part import fit_exhibits
from assess.report.record_part import choices, convergence, record
from assess.report.results_part import OVERVIEW, results_exhibits
from assess.report.wording import marks
from assess.results.contents import FIT, Contents, file_name

_PARTS = ("data", "model", "results", "fit", "robustness", "reference points", "advice", "record")
_STUDY_PARTS = ("advice", "results", "robustness", "data", "model", "record")
_LONG = 20
"""Tables of more rows are folded away."""
_NEVER_FOLDED = ("assumptions", "parameter_values", "by_year", "record", "limited_methods")


def assessment_document(contents: Contents) -> Document:
    about, has_fit = contents.about, FIT in contents.sections
    converged = about.get("converged", True)
    saved = {exhibit.name: exhibit for exhibit in contents.exhibits()}
    parts: dict[str, list[Block]] = {part: [] for part in (_PARTS if has_fit else _STUDY_PARTS)}
    parts["robustness"] += verdicts(contents)
    tables: dict[str, pd.DataFrame] = {}
    overview, recorded = None, record(contents)
    for one in (*_own_exhibits(contents, saved), *saved.values(), recorded):
        exhibit, drawing = one if isinstance(one, Drawn) else (one, partial(draw, one))
        if exhibit.table.empty:
            continue
        name = file_name(exhibit.name)
        if saved.get(name) is not exhibit:
            while name in saved or f"tables/{name}" in tables:
                name += "_"
            marked = exhibit.table if converged else exhibit.table.assign(converged=False)
            tables[f"tables/{name}"] = marked
        block = _block(name, exhibit, drawing, converged)
        if isinstance(one, Drawn) and isinstance(block, Chart) and exhibit.name == OVERVIEW:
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
    )


def _own_exhibits(contents: Contents, saved: dict[str, Exhibit]) -> list[Exhibit | Drawn]:
    """Those that the report makes. Models, diagnostics and the advice have saved theirs."""
    settings = tomllib.loads(contents.files.get("model.toml", b"").decode())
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
    return [*choices(contents, settings)]


def _block(name: str, exhibit: Exhibit, drawing: Draw, converged: bool) -> Table | Chart:
    title, caption, table, file = exhibit.title, exhibit.caption, exhibit.table, f"tables/{name}"
    if exhibit.kind != "table":
        return Chart(title, drawing, caption, name, file)
    shown = table if converged else table.drop(columns="converged", errors="ignore")
    is_long = len(table) > _LONG and name not in _NEVER_FOLDED
    folded = is_long or exhibit.part == "data" or name == RECRUIT_CURVE
    return Table(title, cells(shown), caption, name, file, folded)
