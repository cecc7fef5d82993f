"""The report of a comparison."""

from functools import partial

import pandas as pd

from assess.exhibit import Exhibit
from assess.report.bridge import last_years
from assess.report.cells import text_cells
from assess.report.charts import lines
from assess.report.document import Chart, Document, Table, Text
from assess.report.headline import comparison_table, differences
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
    table = text_cells(*comparison_table(runs))
    return Document(
        "Comparison",
        "assessments side by side",
        marks({"simulated": runs["simulated"].any(), "converged": runs["converged"].all()}),
        [
            *(Text(note, "notice") for note in notes),
            Table("The runs", table, _table_caption(runs), name="runs", file="comparison"),
            Text(lead=f"What differs from {runs['run'].iloc[0]}", bullets=differences(runs)),
            *(
                Chart(one.title, partial(lines, one), one.caption, one.name, "comparison_series")
                for one in _figures(runs, series)
            ),
        ],
        tables={"comparison": runs, "comparison_series": series},
    )


def comparison_exhibits(
    runs: pd.DataFrame, series: pd.DataFrame, notes: list[str]
) -> list[Exhibit]:
    """The same, for the report of a run that has sensitivity runs."""
    header, rows = comparison_table(runs)
    table = pd.DataFrame(rows, columns=["(run)", *header[1:]])
    caption = " ".join([_table_caption(runs), *notes, "Each run has its own folder in runs/."])
    differing = runs[["run", "differences"]].iloc[1:]
    return [
        Exhibit("sensitivity_runs", "robustness", "The sensitivity runs", caption, table),
        Exhibit("run_differences", "robustness", "What differs from the base run", "", differing),
        *_figures(runs, series),
    ]


def _table_caption(runs: pd.DataFrame) -> str:
    return (
        f"Changes in per cent are from {runs['run'].iloc[0]}. The years are the last that all runs "
        "share. Reference points and status are the fit's own where it estimates them, and "
        "otherwise the medians of its advice, which may be proxies."
    )


def _figures(runs: pd.DataFrame, series: pd.DataFrame) -> list[Exhibit]:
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
    whole = Exhibit(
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
    return [whole, last_years(whole, "comparison_last_years", runs["year"].iloc[0])]
