"""Figures that are drawn before the results are complete, and kept until the report needs them."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import pandas as pd

from assess.report.assessment import data_document
from assess.report.canvas import images
from assess.report.document import Chart, Document
from assess.report.page import document_of
from assess.results.contents import FIT, Contents


class _Kept(NamedTuple):
    how: tuple[Any, ...]
    """All that the figure depends on, but its numbers."""
    table: pd.DataFrame
    files: dict[str, bytes]


_kept: dict[str, _Kept] = {}


def draw_ahead(contents: Contents) -> None:
    document = document_of(contents) if FIT in contents.sections else data_document(contents)
    for chart in document.charts.values():
        if chart.exhibit:
            remembered_images(document, chart, document.suffixes)


def remembered_images(document: Document, chart: Chart, formats: Iterable[str]) -> dict[str, bytes]:
    """As `images`. Only a chart that is drawn from its exhibit alone can be known again."""
    if chart.exhibit is None:
        return images(document, chart, formats)
    fields, formats = dict(vars(chart.exhibit)), list(formats)
    table, kept = fields.pop("table"), _kept.get(chart.name)
    how = document.name, document.marks, document.units, chart.title, chart.caption, formats, fields
    if not (kept and kept.how == how and kept.table.equals(table)):
        _kept[chart.name] = kept = _Kept(how, table, images(document, chart, formats))
    return kept.files
