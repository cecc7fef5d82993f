"""The Kobe plot: the stock's path, the draws of its status, and the test for a major pattern."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle

from assess.exhibit import Exhibit
from assess.report.canvas import BLUE, INK, PALETTE, RED, Canvas
from assess.report.charts import dated_path
from assess.report.document import Drawn

Entry = dict[str, Any]

_QUADRANTS = {  # colour, and whether it lies to the right and at the top
    "red": ("#f6d5d0", False, True),
    "green": ("#d5ecdc", True, False),
    "yellow": ("#fcf2cc", False, False),
    "orange": ("#fce3c4", True, True),
}


def kobe(
    path: pd.DataFrame | None,
    draws: Exhibit | None,
    advice: Entry,
    limit: tuple[str, float] | None = None,
    note: str = "",
) -> Drawn:
    """`path` has the two ratios by year. An ensemble has none."""
    points = advice.get("reference_points", {})
    if "btrigger" in points and points["btrigger"]["median"] != points["bmsy"]["median"]:
        draws, advice = None, {}  # they are against Bmsy, and the path against MSY Btrigger
    cloud = draws.table if draws else pd.DataFrame(columns=["b_bmsy", "f_fmsy"], dtype=float)
    test = advice.get("rho_adjustment", {}).get("test")

    def draw(canvas: Canvas) -> None:
        names = ["B/Bmsy", "F/Fmsy"] if path is None else list(path)
        (axes,) = canvas.panels([""], *names, height=3.6, aspect=0.66)
        ends = [[1.5, 1.5], 1.1 * cloud[["b_bmsy", "f_fmsy"]].quantile(0.995)]
        keys = _cloud(axes, cloud, advice)
        if limit:
            keys[limit[0]] = axes.axvline(limit[1], color=RED, ls="--", lw=1)
        if path is not None:
            dated_path(axes, path)
            ends.append(1.1 * path.max())
        if test:
            keys |= _test(axes, test)
            ends.append([1.1 * max(test[f"{k}_adjusted"], *test[f"{k}_interval"]) for k in "bf"])
        right, top = np.nanmax(np.array(ends, float), axis=0)
        axes.set(xlim=(0, right), ylim=(0, top))
        _quadrants(axes, advice["kobe"] if draws else {})
        canvas.legend(keys)

    caption = "In the red corner the stock is below its reference point, and fishing above its own."
    if path is not None:
        caption = f"The line joins each year's estimates. {caption}"
    if draws:
        caption += " The dots are draws of the last status, and each corner has its share of them."
    if test:
        caption += (
            f" The box is the 90% interval of {test['year']:.0f}. By NEFSC's test the "
            "retrospective pattern is major if the estimate, adjusted for rho, lies outside it."
        )
    table = cloud if path is None else path.reset_index()
    title = "The stock's status (Kobe plot)" if path is None else "The stock's path (Kobe plot)"
    return Drawn(Exhibit("kobe", "results", title, caption + note, table, "lines"), draw)


def _cloud(axes: Axes, cloud: pd.DataFrame, advice: Entry) -> dict[str, Artist]:
    if cloud.empty:
        return {}
    years = f"Draws of B in {advice['status']['year']} and F in {advice['status']['f_year']}"
    members = cloud.groupby("member", sort=False) if "member" in cloud else [(years, cloud)]
    keys: dict[str, Artist] = {}
    for i, (name, rows) in enumerate(members):
        dot: dict[str, Any] = {"marker": "o", "ls": "", "mew": 0, "c": PALETTE[i % len(PALETTE)]}
        axes.plot(rows["b_bmsy"], rows["f_fmsy"], ms=2.6, alpha=0.3, zorder=1.5, **dot)
        keys[str(name)] = Line2D([], [], ms=4, **dot)
    return keys


def _test(axes: Axes, test: Entry) -> dict[str, Artist]:
    (left, right), (bottom, top) = test["b_interval"], test["f_interval"]
    box = Rectangle((left, bottom), right - left, top - bottom, fill=False, ec=BLUE, zorder=3)
    axes.plot(
        [test["b_bmsy"], test["b_adjusted"]], [test["f_fmsy"], test["f_adjusted"]], c=INK, lw=1
    )
    (adjusted,) = axes.plot(test["b_adjusted"], test["f_adjusted"], "D", c=RED, ms=5, zorder=4)
    return {"90% interval": axes.add_patch(box), "Adjusted for rho": adjusted}


def _quadrants(axes: Axes, shares: dict[str, float]) -> None:
    right, top = axes.get_xlim()[1], axes.get_ylim()[1]
    for name, (colour, is_right, is_top) in _QUADRANTS.items():
        x, y = (1, right) if is_right else (0, 1), (1, top) if is_top else (0, 1)
        axes.fill_between(x, *y, color=colour, lw=0, zorder=0.6)
        if shares:
            axes.text(
                0.985 if is_right else 0.015,
                0.98 if is_top else 0.02,
                "under 1%" if 0 < shares[name] < 0.005 else f"{shares[name]:.0%}",
                ha="right" if is_right else "left",
                va="top" if is_top else "bottom",
                transform=axes.transAxes,
                weight="bold",
            )
