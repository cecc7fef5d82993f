"""The margins and scales of a figure that goes to a file. Lengths are in points.

Matplotlib's own layout and ticks take two thirds of a report's time: each tick is five artists, and
all are measured several times. Our figures are plain grids, so a few sums place them, and a scale
needs only one line and its labels.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN
from matplotlib.textpath import text_to_path

_EDGE = 3.0
_HEADING = 14.0
_LINE = 10.8
"""Of a title or an axis's label."""
_LEGEND_ROW = 12.0
_TICK_SIZE = 8.0
_TO_TICKS = 7.0
_TO_LABEL = 4.0
_TO_TITLE = 4.0
_TO_BAR = 9.0


class _Scale(NamedTuple):
    """The ticks that are in view."""

    values: list[float]
    texts: list[str]
    label: str

    @property
    def widest(self) -> float:
        return max(map(_width, self.texts), default=0.0)


class _Panel(NamedTuple):
    axes: Axes
    x: _Scale
    y: _Scale

    @property
    def margins(self) -> tuple[float, float, float]:
        """Left, top and bottom."""
        left = _TO_TICKS + self.y.widest if self.y.texts else 0.0
        title = _room(self.axes.get_title("left"), _TO_TITLE)
        bottom = _TO_TICKS + _TICK_SIZE + _room(self.x.label, _TO_LABEL)
        return left + _room(self.y.label, _TO_LABEL), max(title, _TICK_SIZE / 2), bottom


def lay_out(figure: Figure, panels: Sequence[Axes], legend_rows: int) -> None:
    """Place the panels of one grid and any colour bar, and draw the panels' scales."""
    size = 72 * figure.get_size_inches()
    place = panels[0].get_subplotspec()
    assert place is not None
    n_rows, n_columns = place.get_gridspec().get_geometry()
    scaled = [_Panel(axes, _scale(axes.xaxis), _scale(axes.yaxis)) for axes in panels]
    margins = np.zeros((n_rows, n_columns, 3))
    for i, panel in enumerate(scaled):
        margins[divmod(i, n_columns)] = panel.margins

    bar = next((axes for axes in figure.axes if axes not in panels), None)
    first = _EDGE + (_LINE + _EDGE if figure.get_supylabel() else 0)
    lowest = _EDGE + (legend_rows * _LEGEND_ROW + 2 * _TO_LABEL if legend_rows else 0)
    above, below = margins[..., 1].max(axis=1), margins[..., 2].max(axis=1)
    tops, height = _cells(_HEADING + _EDGE, size[1] - lowest, above, below, 0.05 * size[1])
    bottoms = size[1] - tops - height
    last = size[0] - _EDGE
    if bar:
        tall = bottoms[0] + height - bottoms[-1]
        wide = tall / (bar.get_box_aspect() or 1)
        last -= _TO_BAR + wide + _TO_TICKS + _scale(bar.yaxis).widest
        bar.set_position(_share((last + _TO_BAR, bottoms[-1], wide, tall), size))
    before, after = margins[..., 0].max(axis=0), np.zeros(n_columns)
    _, width = _cells(first, last, before, after, 0.04 * size[0])
    for i, panel in enumerate(scaled):
        left, right = _overhang(panel, width)
        column = i % n_columns
        before[column], after[column] = max(before[column], left), max(after[column], right)
    lefts, width = _cells(first, last, before, after, 0.04 * size[0])

    for i, panel in enumerate(scaled):
        row, column = divmod(i, n_columns)
        panel.axes.set_position(_share((lefts[column], bottoms[row], width, height), size))
        _draw_scales(figure, panel, size)
    if label := figure.get_supylabel():
        figure.supylabel(label, x=_EDGE / size[0])


def _scale(axis: Axis) -> _Scale:
    values = list(axis.get_major_locator()())
    texts = axis.get_major_formatter().format_ticks(values)
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (abs(low) if axis.get_scale() == "log" else high - low)
    shown = [i for i, value in enumerate(values) if low - slack <= value <= high + slack]
    sides = axis.get_tick_params()
    is_written = axis is axis.axes.xaxis or sides["labelleft"] or sides["labelright"]
    return _Scale(
        [values[i] for i in shown],
        [texts[i] for i in shown] if is_written else [],
        axis.get_label_text(),
    )


def _cells(
    start: float, end: float, before: np.ndarray, after: np.ndarray, gaps: float
) -> tuple[np.ndarray, float]:
    """Where each cell of a row or column starts, and the length that all have."""
    n = len(before)
    gap = max(gaps / n, 2 * _EDGE)
    length = max((end - start - before.sum() - after.sum() - (n - 1) * gap) / n, 1.0)
    return start + np.cumsum(before + after) - after + np.arange(n) * (length + gap), length


def _overhang(panel: _Panel, width: float) -> tuple[float, float]:
    """How far the labels of the x axis stick out on the left and on the right."""
    if not panel.x.texts:
        return 0.0, 0.0
    at = width * _shares(panel.axes.xaxis, panel.x.values)
    half = np.array([_width(text) for text in panel.x.texts]) / 2
    return (half - at).max(), (at + half).max() - width


def _draw_scales(figure: Figure, panel: _Panel, size: np.ndarray) -> None:
    axes, x, y = panel
    axes.apply_aspect()
    left, bottom, width, height = np.array(axes.get_position().bounds) * np.tile(size, 2)
    across, up = _shares(axes.xaxis, x.values), _shares(axes.yaxis, y.values)
    style = mpl.rcParams

    def line(xs: Any, ys: Any, **how: Any) -> None:
        axes.add_artist(Line2D(xs, ys, transform=axes.transAxes, zorder=0.5, **how))

    def write(text: str, at_x: float, at_y: float, **how: Any) -> None:
        if text:
            figure.text(at_x / size[0], at_y / size[1], text, **how)

    grey = style["xtick.color"]
    line(across, 0 * across, ls="", marker=TICKDOWN, ms=3.5, mew=0.8, c=grey, clip_on=False)
    if axes.yaxis.get_tick_params()["gridOn"]:
        line(np.tile([0, 1, np.nan], len(up)), np.repeat(up, 3), c=style["grid.color"], lw=0.8)
    tick = {"color": grey, "size": _TICK_SIZE}
    for text, share in zip(x.texts, across, strict=True):
        write(text, left + share * width, bottom - _TO_TICKS, ha="center", va="top", **tick)
    for text, share in zip(y.texts, up, strict=False):
        at = left - _TO_TICKS, bottom + share * height
        write(text, *at, ha="right", va="center_baseline", **tick)
    under = bottom - _TO_TICKS - _TICK_SIZE - _TO_LABEL
    write(x.label, left + width / 2, under, ha="center", va="top")
    beside = left - _TO_TICKS - y.widest - _TO_LABEL, bottom + height / 2
    write(y.label, *beside, ha="center", va="bottom", rotation=90, rotation_mode="anchor")
    axes.xaxis.set_visible(False)
    axes.yaxis.set_visible(False)


def _shares(axis: Axis, values: list[float]) -> np.ndarray:
    """How far along the axis each value lies, from 0 to 1."""
    start, end, *at = axis.get_transform().transform(np.r_[axis.get_view_interval(), values])
    return (np.array(at) - start) / (end - start)


def _share(box: tuple[float, float, float, float], size: np.ndarray) -> Any:
    return np.array(box) / np.tile(size, 2)


def _room(text: str, distance: float) -> float:
    return distance + _LINE * len(text.splitlines()) if text else 0.0


@lru_cache(maxsize=2000)
def _width(text: str) -> float:
    font = FontProperties(size=_TICK_SIZE)
    widths = (text_to_path.get_text_width_height_descent(t, font, False) for t in text.splitlines())
    return max((width for width, _, _ in widths), default=0.0)
