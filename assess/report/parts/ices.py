"""ICES's four standard graphs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from assess.exhibit import Exhibit
from assess.report.canvas import BLUE, GREEN, INK, PALETTE, RED, Canvas, whole_ticks
from assess.report.charts import Level, estimates, finite, from_zero
from assess.report.document import Drawn
from assess.report.wording import label_with_unit

_AMBER = PALETTE[1]
_F_POINTS = {"FMSY": (GREEN, "--"), "Fpa": (_AMBER, "-."), "Flim": (RED, ":")}
_SIZE_POINTS = {"MSY Btrigger": (GREEN, "--"), "Bpa": (_AMBER, "-."), "Blim": (RED, ":")}


def standard_graphs(
    overview: Exhibit, size: str, reported: pd.DataFrame | None, advice: dict[str, Any], note: str
) -> Drawn:
    """The overview's series, as an advice sheet draws them."""
    ices, series = advice["ices"], dict(list(overview.table.groupby("quantity", sort=False)))
    order = [name for name in ("catch", "recruitment", "fbar", "f", size) if name in series]

    def draw(canvas: Canvas) -> None:
        panels = canvas.panels([label_with_unit(name) for name in order], "Year")
        for axes, name in zip(panels, order, strict=True):
            rows = series[name]
            if name == "catch":
                fitted = rows.rename(columns={"estimate": "catch"})
                _catches(axes, fitted if reported is None else reported)
            elif name == "recruitment":
                _recruits(axes, rows, ices["assumed_recruits"])
            else:
                if name != size:  # the F of a year without catches is only carried forward
                    rows = rows[rows["year"] <= advice["status"]["f_year"]]
                styles, given = _SIZE_POINTS if name == size else _F_POINTS, ices["points"]
                levels = [Level(key, given[key], *styles[key]) for key in styles if key in given]
                from_zero(axes, np.nanmax(estimates(axes, rows), initial=0), levels)
            whole_ticks(axes.xaxis)

    caption = "The catch is the model's." if reported is None else "The catch is as reported."
    caption += " Bands and whiskers are 95% intervals."
    if ices["assumed_recruits"]:
        caption += " Paler recruits are assumed."
    return Drawn(replace(overview, caption=caption + note), draw)


def _catches(axes: Axes, catches: pd.DataFrame) -> None:
    year, catch = catches["year"], catches["catch"]
    landings = catches.get("landings", catch).fillna(catch).clip(upper=catch)
    axes.bar(year, landings, color=BLUE, label="Landings")
    if (catch - landings > 1e-9 * catch).any():
        axes.bar(year, catch - landings, bottom=landings, color=_AMBER, label="Discards")
        axes.set_ylim(0, 1.2 * catch.max())
        axes.legend(loc="upper right", borderaxespad=0, ncols=2)


def _recruits(axes: Axes, rows: pd.DataFrame, assumed: list[dict[str, float]]) -> None:
    rows = rows[~rows["year"].isin([year["year"] for year in assumed])]
    axes.bar(rows["year"], finite(rows["estimate"]), color=BLUE)
    axes.vlines(rows["year"], finite(rows["low"]), finite(rows["high"]), color=INK, lw=0.7)
    medians = [year["median"] for year in assumed]
    axes.bar([year["year"] for year in assumed], medians, color=BLUE, alpha=0.35)
    from_zero(axes, np.nanmax([*finite(rows["estimate"]), *medians], initial=0))
