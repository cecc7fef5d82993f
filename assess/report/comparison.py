"""The page and the files of a comparison."""

import base64

import pandas as pd

from assess.exhibit import Exhibit
from assess.report.canvas import house_style
from assess.report.charts import lines
from assess.report.headline import comparison_table
from assess.report.page import template
from assess.results.contents import Section

_CAPTION = "Lines are estimates and bands are 95% intervals, in the data's units."
_MOST_BANDS = 3
_MOST_PANELS = 6


def comparison_files(
    runs: pd.DataFrame, series: pd.DataFrame, notes: list[str]
) -> dict[str, bytes]:
    section = Section()
    section.add_table("comparison", runs)
    section.add_table("comparison_series", series)
    marks = ["SIMULATED DATA"] * bool(runs["simulated"].any())
    marks += ["FAILED FIT"] * (not runs["converged"].all())

    failed = runs.loc[~runs["converged"], "run"]
    shown = series.assign(run=series["run"].replace({run: f"FAILED: {run}" for run in failed}))
    n_runs = shown.groupby("quantity", sort=False)["run"].nunique()
    commonest = n_runs.sort_values(ascending=False, kind="stable").index[:_MOST_PANELS]
    shown = shown[shown["quantity"].isin(commonest)].copy()
    banded = runs.loc[runs["converged"], "run"][: None if len(runs) <= _MOST_BANDS else 1]
    shown.loc[~series["run"].isin(banded), ["low", "high"]] = float("nan")
    caption = _CAPTION + " Only the first converged run has its band." * (len(runs) > _MOST_BANDS)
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
    with house_style():
        svg = lines(exhibit).svg("Comparison", marks, exhibit.title, caption)
    section.add("comparison.svg", svg)
    header, rows = comparison_table(runs)
    page = template("comparison.html")
    image = base64.b64encode(svg).decode()
    text = page.render(
        header=header, rows=rows, notes=notes, marks=marks, image=image, caption=caption
    )
    section.add("comparison.html", text.encode("utf-8", "replace"))
    return section.files
