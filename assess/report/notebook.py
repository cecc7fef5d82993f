"""Results as a notebook shows them: the first page, without Matplotlib."""

from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from assess.report.cells import text_cells
from assess.report.document import Table, Text
from assess.report.first_page import first_page
from assess.report.headline import comparison_table, differences
from assess.report.wording import marks
from assess.results.contents import Contents


def results_html(contents: Contents, folder: Path | None) -> str:
    files = [f.removesuffix(".csv") for f in contents.files if f.endswith(".csv") and "/" not in f]
    tables = f"For table(name): {', '.join(files)}."
    return render(
        "notebook.html",
        heading=" · ".join([contents.about["name"], *marks(contents.about)]),
        blocks=[*first_page(contents), Text(f"In {folder}. {tables}" if folder else tables)],
        assumptions=contents.assumptions,
    )


def comparison_html(runs: pd.DataFrame, notes: list[str]) -> str:
    blocks = [
        Table("", text_cells(*comparison_table(runs))),
        Text(bullets=[*differences(runs), *notes]),
    ]
    return render("notebook.html", heading="Comparison", blocks=blocks, assumptions=())


def render(template: str, **values: Any) -> str:
    """Every piece of text is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("assess.report", "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["kind"] = lambda block: type(block).__name__
    return environment.get_template(template).render(values)
