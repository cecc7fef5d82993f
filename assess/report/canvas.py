"""A grid of panels with a fixed layout: measuring text to lay it out would double the time."""

import gc
import math
import re
import textwrap
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from io import BytesIO
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import XAxis, YAxis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import FuncFormatter, MaxNLocator

BLUE, GREEN, RED, GREY, INK = "#1f6aa5", "#1b9470", "#c8412d", "#66707a", "#1d2733"
PALETTE = (BLUE, "#e08a00", GREEN, RED, "#8659b5", "#56b4e9", "#8c6239", "#d26ba8", GREY)

_WIDTH = 9.6
_LETTER = 0.068
"""Inches, as are all lengths here."""
_STYLE: dict[Any, Any] = {
    "text.parse_math": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "assess",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.color": INK,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.linewidth": 0.6,
    "axes.titley": 1.0,
    "axes.xmargin": 0.02,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
}


@contextmanager
def house_style() -> Iterator[None]:
    """Our style, whatever the user's matplotlibrc says, and theirs again afterwards."""
    defaults = {k: v for k, v in mpl.rcParamsDefault.items() if not k.startswith("backend")}
    with mpl.rc_context(defaults | _STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets the text
        collecting = gc.isenabled()
        gc.disable()  # artists are many, and each collection would walk the whole engine
        try:
            yield
        finally:
            if collecting:
                gc.enable()


class _XAxis(XAxis):
    def set_clip_path(self, *_: Any, **__: Any) -> None: ...


class _YAxis(YAxis):
    def set_clip_path(self, *_: Any, **__: Any) -> None: ...


class _Panel(Axes):
    """Axes that do not build the ticks which `_draw_scales` replaces.

    This only saves time: should Matplotlib stop calling its private hook, the figures are the same.
    """

    def _init_axis(self) -> None:
        self.xaxis, self.yaxis = _XAxis(self, clear=False), _YAxis(self, clear=False)

    def tick_params(self, *_: Any, **__: Any) -> None: ...

    def grid(self, *_: Any, **__: Any) -> None: ...


class Canvas:
    def __init__(
        self,
        titles: Sequence[str],
        x_label: str = "",
        y_label: str = "",
        *,
        legend: Sequence[str] = (),
        columns: int | None = None,
        height: float | None = None,
        left: float = 0.0,
        right: float = 0.0,
    ) -> None:
        """One panel for each title. `legend` reserves room; `left` and `right` add to margins."""
        n = len(titles)
        columns = min(n, columns or (2 if n in (2, 4) else 3 if n <= 9 else 4))
        rows = math.ceil(n / columns)
        height = height or (2.9 if n == 1 else {1: 1.7, 2: 2.1, 3: 1.6}.get(columns, 1.25))
        self._legend = [shortened(text, 40) for text in legend]
        entry = 0.55 + 0.9 * _LETTER * max(map(len, self._legend), default=0)
        legend_rows = math.ceil(len(legend) / max(1, int((_WIDTH - 0.2) / entry)))
        self._legend_columns = math.ceil(len(legend) / (legend_rows or 1))
        bottom = 0.28 + 0.2 * legend_rows + 0.04 * bool(legend)
        above, below, beside = 0.28 if any(titles) else 0.08, 0.28, 0.62
        grid = rows * (above + height + below)
        total = 0.26 + grid + bottom
        start = left + (0.25 if y_label else 0.05)
        cell = (_WIDTH - start - 0.2 - right) / columns

        self.figure = Figure(figsize=(_WIDTH, total))
        self.panels: list[Axes] = []
        for i, title in enumerate(titles):
            x = start + i % columns * cell + beside
            y = bottom + (rows - 1 - i // columns) * (above + height + below) + below
            axes = self.figure.add_axes(
                (x / _WIDTH, y / total, (cell - beside) / _WIDTH, height / total),
                axes_class=_Panel,
            )
            for side in ("left", "bottom"):  # otherwise placed only when a tick is built
                axes.spines[side].set_position(("outward", 0))
            title = shortened(title, int((cell - beside) / _LETTER / 1.15))
            axes.text(0, 1 + 0.09 / height, title, transform=axes.transAxes, weight="bold")
            for axis, bins in ((axes.xaxis, 12 // columns + 1), (axes.yaxis, 3 + round(height))):
                axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(_tick))
            self.panels.append(axes)
        centred: dict[str, Any] = {"ha": "center", "va": "center"}
        middle = (start + beside + _WIDTH - 0.2 - right) / 2 / _WIDTH
        self.figure.text(middle, (bottom - 0.1) / total, plain(x_label), **centred)
        y_label = "\n".join(textwrap.wrap(plain(y_label), int(grid / _LETTER)))
        self.figure.text(
            (left + 0.17) / _WIDTH, (bottom + grid / 2) / total, y_label, rotation=90, **centred
        )

    def add_legend(self, handles: Sequence[Artist]) -> None:
        """One handle for each label that was given."""
        if handles:
            self.figure.legend(
                handles,
                self._legend,
                loc="lower center",
                ncols=self._legend_columns,
                borderaxespad=0.3,
                columnspacing=1.4,
            )

    def svg(self, stock: str, marks: Sequence[str], title: str, caption: str) -> bytes:
        """The file names its stock and carries its marks, since it will be used on its own."""
        for axes in self.panels:
            _draw_scales(axes)
        top = 1 - 0.15 / self.figure.get_figheight()
        self.figure.text(0.008, top, shortened(f"{stock}: {title}", 105), color=GREY, size=8)
        self.figure.text(0.992, top, ", ".join(marks), color=RED, size=8, ha="right", weight="bold")
        file = BytesIO()
        about = {"Title": plain(title), "Description": plain(caption), "Date": None}
        self.figure.savefig(file, format="svg", metadata=about | {"Creator": None, "Type": None})
        return file.getvalue()


def _draw_scales(axes: Axes) -> None:
    """Plain text and lines in place of Matplotlib's ticks, which take half of a figure's time."""
    for axis, along in (
        (axes.xaxis, axes.get_xaxis_transform()),
        (axes.yaxis, axes.get_yaxis_transform()),
    ):
        is_x = axis is axes.xaxis
        low, high = sorted(axes.get_xlim() if is_x else axes.get_ylim())
        slack = 1e-9 * (high - low) if axis.get_scale() == "linear" else 0
        ticks = list(axis.get_majorticklocs())
        labels = dict(zip(ticks, axis.get_major_formatter().format_ticks(ticks), strict=True))
        shown = [tick for tick in ticks if low - slack <= tick <= high + slack]
        inch = axes.figure.dpi / (axes.bbox.height if is_x else axes.bbox.width)
        style: dict[str, Any] = {"transform": along, "color": GREY, "size": 8}
        for tick in shown:
            if is_x:
                axes.text(tick, -0.19 * inch, labels[tick], ha="center", **style)
            else:
                axes.text(-0.07 * inch, tick, labels[tick], ha="right", va="center", **style)
        at = np.repeat(shown, 3)
        across = np.tile([0, -0.05 * inch if is_x else 1, np.nan], len(shown))
        x, y, colour = (at, across, GREY) if is_x else (across, at, "#e4e8ec")
        axes.add_artist(Line2D(x, y, lw=0.7, c=colour, zorder=0.5, transform=along, clip_on=False))
        axis.set_visible(False)


def whole_ticks(axis: Any) -> None:
    """For years and ages."""
    axis.get_major_locator().set_params(integer=True, min_n_ticks=1)
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.0f}"))


def plain(text: str) -> str:
    """XML has no way to hold control characters."""
    return re.sub(r"[\x00-\x1f\ufffe\uffff]", " ", text)


def shortened(text: str, length: int) -> str:
    """The middle goes, since fleets' names often differ only at the end."""
    half = (length - 1) // 2
    return plain(text if len(text) <= length else f"{text[:half]}…{text[-half:]}")


def _tick(value: float, _: int) -> str:
    for size, suffix in ((1e15, None), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.5g}{suffix}" if suffix else f"{value:.3g}"
    return f"{value:.5g}"
