"""Where a figure is drawn: a grid of ordinary Matplotlib axes, new ones or the user's."""

import math
import textwrap
import warnings
from collections.abc import Iterable, Mapping, Sequence
from io import BytesIO
from typing import Any

import matplotlib as mpl
import matplotlib.style
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.rcsetup import cycler
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from assess.io.text import xml_text
from assess.report.document import Chart, Document
from assess.report.units import Labels

BLUE, GREEN, RED, GREY, INK = "#1f6aa5", "#1b9470", "#c8412d", "#66707a", "#1d2733"
PALETTE = (BLUE, "#e08a00", GREEN, RED, "#8659b5", "#56b4e9", "#8c6239", "#d26ba8", GREY)

LITERAL_TEXT: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}
"""A dollar sign in a fleet's name is a dollar sign."""
_STYLE = LITERAL_TEXT | {
    "figure.dpi": 72,
    "savefig.format": "svg",
    "svg.fonttype": "none",
    "svg.hashsalt": "assess",
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
    "text.color": INK,
    "figure.labelsize": 9,
    "axes.prop_cycle": cycler(color=PALETTE),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.titlelocation": "left",
    "axes.titlesize": 9,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.xmargin": 0.02,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "axes.axisbelow": True,
    "grid.color": "#e4e8ec",
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "ytick.left": False,
    "lines.linewidth": 1.4,
    "legend.frameon": False,
    "legend.fontsize": 8,
}
_UNSTAMPED: dict[str, dict[str, Any]] = {
    "svg": {"Date": None, "Creator": None, "Type": None},
    "png": {"Software": None},
}
"""So that the same results give the same files."""
WIDTH = 9.6
_LETTER = 0.068
"""Inches, as are all lengths here."""


class Canvas:
    """A new figure that is ours to size and divide, or else the axes that the user gave."""

    def __init__(self, target: Figure | Axes | Iterable[Axes], units: Labels | None = None) -> None:
        self._units = units or Labels()
        self._figure = target if isinstance(target, Figure) else None
        self._width = self._figure.get_figwidth() if self._figure else WIDTH
        self.axes: list[Axes] = [] if self._figure else list(np.ravel(np.array(target, object)))

    def panels(
        self,
        titles: Sequence[str],
        x_label: str = "",
        y_label: str = "",
        *,
        columns: int | None = None,
        height: float | None = None,
        aspect: float | None = None,
    ) -> list[Axes]:
        """Axes for each title. `aspect` is a panel's height over its width."""
        # Beside a label of the y axis, a title is a name, such as a fleet's, and no quantity.
        titles = list(map(self._units.filled if y_label else self._units.named, titles))
        x_label, y_label = self._units.named(x_label), self._units.named(y_label)
        n = len(titles)
        columns = min(n, columns or (2 if n in (2, 4) else 3 if n <= 9 else 4))
        rows = math.ceil(n / columns)
        usual = 2.9 if n == 1 else {1: 1.7, 2: 2.1, 3: 1.6}.get(columns, 1.25)
        height = height or usual * self._width / WIDTH
        if self._figure:
            self._figure.set_figheight(0.5 + rows * (height + 0.55))
            grid = self._figure.add_gridspec(rows, columns)
            self.axes = [self._figure.add_subplot(grid[i], box_aspect=aspect) for i in range(n)]
        elif len(self.axes) == 1 and n > 1 and (place := self.axes[0].get_subplotspec()):
            figure, inner = self.axes[0].figure, place.subgridspec(rows, columns)
            self.axes[0].remove()
            self.axes = [figure.add_subplot(inner[i]) for i in range(n)]
        elif len(self.axes) != n:
            raise ValueError(f"This figure needs {n} axes, and {len(self.axes)} were given.")
        letters = int((self._width / columns - 0.6) / _LETTER / 1.15)
        for axes, title in zip(self.axes, titles, strict=True):
            if title:
                axes.set_title(textwrap.fill(shortened(title, 2 * letters + 8), letters))
            for axis, bins in (
                (axes.xaxis, 10 // columns + 1),
                (axes.yaxis, 3 + round(height)),
            ):
                axis.set_major_locator(MaxNLocator(bins, steps=[1, 2, 5, 10]))
                axis.set_major_formatter(FuncFormatter(_tick))
        for axes in self.axes[-columns:]:
            axes.set_xlabel(xml_text(x_label))
        if self._figure and rows > 1 and y_label:
            self._figure.supylabel(xml_text(y_label))
        else:
            for axes in self.axes[::columns]:
                axes.set_ylabel(textwrap.fill(xml_text(y_label), int((height + 0.5) / _LETTER)))
        return self.axes

    def legend(self, keys: Mapping[str, Artist]) -> None:
        """One legend for all panels."""
        handles, names = list(keys.values()), [shortened(name, 40) for name in keys]
        if keys and self._figure:
            entry = 0.55 + 0.9 * _LETTER * max(map(len, names))
            rows = math.ceil(len(names) / int(self._width / entry))
            self._figure.set_figheight(self._figure.get_figheight() + 0.1 + 0.2 * rows)
            columns = math.ceil(len(names) / rows)
            self._figure.legend(
                handles, names, loc="outside lower center", ncols=columns, columnspacing=1.4
            )
        elif keys:
            self.axes[0].legend(handles, names, fontsize="small")


def images(
    document: Document,
    chart: Chart,
    formats: Iterable[str],
    width: float = WIDTH,
    titled: bool = True,
) -> dict[str, bytes]:
    """A file in each format, in our style. It carries its marks, since it will be used alone."""
    title, files = f"{document.name}: {chart.title}", {}
    with mpl.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # the browser sets an SVG's text
        figure = Figure((width, 1), layout="constrained")
        chart.draw(Canvas(figure, document.units))
        heading = shortened(title, 105) if titled else " "
        figure.suptitle(heading, x=0.008, ha="left", color=GREY, size=8)
        top, marks = 1 - 0.13 / figure.get_figheight(), ", ".join(document.marks)
        figure.text(0.992, top, marks, color=RED, size=8, ha="right", weight="bold")
        for axes in figure.axes:
            _settle_ticks(axes.xaxis)
            _settle_ticks(axes.yaxis)
        # Laid out once, here. Left to itself, saving would draw the whole figure twice.
        ConstrainedLayoutEngine(hspace=0.05, wspace=0.04).execute(figure)
        figure.set_layout_engine(None)
        about = {"Title": xml_text(title), "Description": xml_text(chart.caption)}
        for name in formats:
            file = BytesIO()
            figure.savefig(file, format=name, dpi=300, metadata=about | _UNSTAMPED[name])
            files[name] = file.getvalue()
    return files


def _settle_ticks(axis: Axis) -> None:
    """Ticks take most of a figure's time. Fixed, they are found once, and none is out of sight."""
    if isinstance(ticks := axis.get_major_locator(), MaxNLocator):
        low, high = sorted(axis.get_view_interval())
        slack = 1e-9 * (high - low)
        axis.set_major_locator(
            FixedLocator([t for t in ticks() if low - slack <= t <= high + slack])
        )


def whole_ticks(axis: Axis) -> None:
    """For years and ages."""
    if isinstance(ticks := axis.get_major_locator(), MaxNLocator):
        ticks.set_params(integer=True, min_n_ticks=1)
    axis.set_major_formatter("{x:.0f}")


def shortened(text: str, length: int) -> str:
    """The middle goes, since fleets' names often differ only at the end."""
    half = (length - 1) // 2
    return xml_text(text if len(text) <= length else f"{text[:half]}…{text[-half:]}")


def _tick(value: float, _: int) -> str:
    for size, suffix in ((1e15, None), (1e9, "G"), (1e6, "M"), (1e3, "k")):
        if abs(value) >= size:
            return f"{value / size:.5g}{suffix}" if suffix else f"{value:.3g}"
    return f"{value:.5g}"
