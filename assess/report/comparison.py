"""The report of a comparison."""

from functools import partial

import pandas as pd

from assess.exhibit import Exhibit
from assess.report.cells import text_cells
from assess.report.charts import lines
from assess.report.document import Chart, Document, Table, Text
from assess.report.headline import comparison_table
from assess.report.page import page_section
from assess.report.wording import marks

_CAPTION = "Lines are estimates and bands are 95% intervals, in the data's units."
_MOST_BANDS = 3
_MOST_PANELS = 6


def comparison_files(
    runs: pd.DataFrame, series: pd.DataFrame, notes: list[str]
) -> dict[str, bytes]:
    return page_section(comparison_document(runs, series, notes), "comparison.html", "").files


def comparison_document(runs: pd.DataFrame, series: pd.DataFrame, notes: list[str]) -> Document:
    failed = runs.loc[~runs["converged"], "run"]
    shown = series.assign(run=series["run"].replace({run: f"FAILED: {run}" for run in failed}))
    n_runs = shown.groupby("quantity", sort=False)["run"].nunique()
    commonest = n_runs.sort_values(ascending=False, kind="stable").index[:_MOST_PANELS]
    shown = shown[shown["quantity"].isin(commonest)].copy()
    banded = runs.loc[runs["converged"], "run"][: None if len(runs) <= _MOST_BANDS else 1]
    shown.loc[~series["run"].isin(banded), ["low", "high"]] = float("nan")
    caption = _CAPTION
    if len(runs) > _MOST_BANDS:
        caption += " Only the first converged run has its band."
    exhibit = Exhibit(
        "comparison",
        "robustness",
        "The runs over time",
        caption,
        shown,
        "lines",
        x="year",
        y="estimate",
        low="low",
        high="high",
        by="run",
        panels="quantity",
        y_label="",
    )
    return Document(
        "Comparison",
        "assessments side by side",
        marks({"simulated": runs["simulated"].any(), "converged": runs["converged"].all()}),
        [
            *(Text(note, "notice") for note in notes),
            Table("The runs", text_cells(*comparison_table(runs)), name="runs", file="comparison"),
            Chart(
                exhibit.title, partial(lines, exhibit), caption, "comparison", "comparison_series"
            ),
        ],
        tables={"comparison": runs, "comparison_series": series},
    )
