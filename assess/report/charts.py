"""An exhibit as a figure, by its kind. Nothing here knows what the numbers mean."""

from collections.abc import Callable
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import PathPatch
from matplotlib.path import Path
from matplotlib.ticker import FixedLocator, FuncFormatter, LogLocator, MaxNLocator, NullLocator
from pandas.api.types import is_numeric_dtype

from assess.exhibit import Exhibit
from assess.report.canvas import (
    BLUE,
    GREEN,
    GREY,
    INK,
    PALETTE,
    RED,
    Canvas,
    shortened,
    whole_ticks,
)
from assess.report.wording import label, label_with_unit, number

_MOST_IN_LEGEND = 14
_LONGEST_NAME = 40
_N_SHADES = 41
_DOT: dict[str, Any] = {"marker": "o", "ms": 3}
_DASH: dict[str, Any] = {"marker": "_", "ms": 12, "mew": 1.4}
_SQUARE = Path.unit_rectangle()
_KAPPA = 0.5523
_CIRCLE = Path(
    np.array([1, *(1j**i * z for i in range(4) for z in (1 + _KAPPA * 1j, _KAPPA + 1j, 1j))])
    .view(float)
    .reshape(-1, 2),
    [Path.MOVETO, *[Path.CURVE4] * 12],
)
"""Four Bézier arcs: half of Matplotlib's own."""
_SHADES = LinearSegmentedColormap.from_list("shades", ["#cfe2f3", "#0b3a67"])


class Drawn(NamedTuple):
    """An exhibit whose figure is not one of the usual kinds."""

    exhibit: Exhibit
    draw: Callable[[], Canvas]


def draw(exhibit: Exhibit) -> Canvas:
    kinds: dict[str, Callable[[Exhibit], Canvas]]
    kinds = {"lines": lines, "bubbles": bubbles, "matrix": matrix, "ranges": ranges}
    return kinds[exhibit.kind](exhibit)


def lines(exhibit: Exhibit) -> Canvas:
    """With `value`, a dashed upright line stands at that column's first number."""
    panels = _panels(exhibit)
    colours = _colours(exhibit)
    named = list(colours) if exhibit.by else []
    if len(named) > _MOST_IN_LEGEND and is_numeric_dtype(exhibit.table[exhibit.by]):
        named = [named[i] for i in np.linspace(0, len(named) - 1, 7).round().astype(int)]
    legend = [_name(exhibit.by, value) for value in named]
    canvas = Canvas(list(panels), *_axis_labels(exhibit), legend=legend)
    for axes, table in zip(canvas.panels, panels.values(), strict=True):
        table = table.assign(_x=_positions(axes.xaxis, table[exhibit.x], exhibit.x))
        table = table.dropna(subset="_x").sort_values("_x", kind="stable")
        groups = table.groupby(exhibit.by, dropna=False) if exhibit.by else [(None, table)]
        for value, rows in groups:
            x, colour = rows["_x"].to_numpy(), colours[_key(value)]
            if exhibit.low and exhibit.high:
                band(axes, x, rows[exhibit.low], rows[exhibit.high], colour)
            if exhibit.y:
                y = finite(rows[exhibit.y])
                known = np.pad(np.isfinite(y), 1)
                sparse = len(y) <= 12 and len(colours) <= _MOST_IN_LEGEND and not exhibit.points
                dots = known[1:-1] & (sparse | ~(known[:-2] | known[2:]))
                mark = _DASH if exhibit.points else _DOT  # so that only observations are dots
                marks: dict[str, Any] = mark | {"markevery": list(dots)} if dots.any() else {}
                width = 1.4 if len(colours) < 5 else 1.0
                axes.plot(x, y, color=colour, lw=width, **marks)
            if exhibit.points:
                ink = colour if exhibit.by else INK
                size = 3.6 if len(x) * min(len(panels), 4) <= 120 else 2.6
                axes.plot(x, finite(rows[exhibit.points]), "o", ms=size, mew=0, color=ink)
        if exhibit.value and len(table):
            axes.axvline(finite(table[exhibit.value])[0], color=GREEN, ls="--", lw=1)
        if exhibit.log_x:
            _log_scale(axes, "x")
        if exhibit.log_y:
            _log_scale(axes)
        elif not exhibit.points and axes.dataLim.y0 >= 0:
            axes.set_ylim(0, 1.05 * axes.dataLim.y1 if 0 < axes.dataLim.y1 < np.inf else None)
        if exhibit.x in ("year", "age") and table["_x"].nunique() == 1:
            axes.set_xlim(table["_x"].iloc[0] + np.array([-1, 1]))
            axes.xaxis.set_major_locator(FixedLocator([table["_x"].iloc[0]]))
        elif isinstance(ticks := axes.xaxis.get_major_locator(), MaxNLocator):
            ticks.set_params(min_n_ticks=min(2, table["_x"].nunique()))  # one gives no scale
    canvas.add_legend([Line2D([], [], color=colours[value]) for value in named])
    return canvas


def bubbles(exhibit: Exhibit) -> Canvas:
    """Areas are proportional to the values, on one scale for all panels."""
    panels, values = _panels(exhibit), finite(exhibit.table[exhibit.value])
    largest = np.nanmax(abs(values), initial=0) or 1.0
    keys = [float(f"{largest * share:.1g}") for share in (0.75, 0.25)]
    keys += [-key for key in reversed(keys)] if (values < 0).any() else []
    n_rows = max(table[exhibit.y].nunique() for table in panels.values())
    height = np.clip(0.24 * n_rows, 0.8, 3.2 if len(panels) <= 4 else 1.9)
    canvas = Canvas(
        list(panels),
        *_axis_labels(exhibit),
        legend=[number(key, 1) for key in keys],
        columns=1 if len(panels) <= 4 else 2,
        height=height,
    )
    area = 260 if len(panels) == 1 else 130 if len(panels) <= 4 else 80

    def circles(axes: Axes, x: Any, y: Any, value: np.ndarray) -> None:
        inches = axes.figure.dpi_scale_trans
        centres = (axes.transData - inches).transform(np.c_[x, y])
        radii = np.sqrt(area * abs(value) / largest)[:, None] / 144
        for colour, own in ((RED, value < 0), (BLUE, value > 0)):
            path = _copies(_CIRCLE, centres[own], radii[own])
            axes.add_artist(PathPatch(path, fc=colour, alpha=0.6, lw=0, transform=inches))

    span = finite(exhibit.table[exhibit.x]) if is_numeric_dtype(exhibit.table[exhibit.x]) else None
    for axes, table in zip(canvas.panels, panels.values(), strict=True):
        table = table[np.isfinite(finite(table[exhibit.value]))]
        x = _positions(axes.xaxis, table[exhibit.x], exhibit.x)
        y = _positions(axes.yaxis, table[exhibit.y], exhibit.y)
        if np.isfinite(y).any():
            axes.set_ylim(np.nanmin(y) - 0.7, np.nanmax(y) + 0.7)
        if exhibit.y == "age" and table["age"].notna().any():
            axes.yaxis.set_major_locator(MaxNLocator(int(6 * height), integer=True, min_n_ticks=1))
        if span is not None and np.isfinite(span).any():
            axes.set_xlim(np.nanmin(span) - 1, np.nanmax(span) + 1)
        elif np.isfinite(x).any():
            axes.set_xlim(np.nanmin(x) - 1, np.nanmax(x) + 1)
        circles(axes, x, y, finite(table[exhibit.value]))
    dot: dict[str, Any] = {"marker": "o", "ls": "", "mew": 0, "alpha": 0.6}
    canvas.add_legend(
        [
            Line2D([], [], ms=(area * abs(k) / largest) ** 0.5, c=RED if k < 0 else BLUE, **dot)
            for k in keys
        ]
    )
    return canvas


def matrix(exhibit: Exhibit) -> Canvas:
    panels, values = _panels(exhibit), finite(exhibit.table[exhibit.value])
    signed, largest = (values < 0).any(), np.nanmax(abs(values), initial=0) or 1.0
    scale = Normalize(-largest if signed else 0, largest)
    shades = (mpl.colormaps["RdBu"] if signed else _SHADES).resampled(_N_SHADES)
    y = exhibit.table[exhibit.y]
    letters = 0 if is_numeric_dtype(y) else min(30, y.astype(str).str.len().max())
    canvas = Canvas(
        list(panels),
        *_axis_labels(exhibit),
        height=np.clip(0.24 * y.nunique(), 0.9, 2.6 if letters == 0 else 9),
        left=max(0, 0.068 * letters - 0.45),
        right=0.7,
    )
    for axes, table in zip(canvas.panels, panels.values(), strict=True):
        cells = pd.DataFrame(
            {
                "x": _positions(axes.xaxis, table[exhibit.x], exhibit.x),
                "y": _positions(axes.yaxis, table[exhibit.y], exhibit.y),
                "value": finite(table[exhibit.value]),
            }
        ).pivot_table(index="y", columns="x", values="value", dropna=False)
        xs, ys, value = _edges(cells.columns), _edges(cells.index), cells.to_numpy(float)
        row, column = np.nonzero(np.isfinite(value))
        corners, sizes = np.c_[xs[column], ys[row]], np.c_[np.diff(xs)[column], np.diff(ys)[row]]
        level = (_N_SHADES * np.asarray(scale(value[row, column]))).astype(int)
        levels = np.unique(level)
        paths = [_copies(_SQUARE, corners[level == i], sizes[level == i]) for i in levels]
        mesh = PathCollection(paths, facecolors=shades(levels), edgecolors="white", linewidths=0.4)
        axes.add_collection(mesh, autolim=False)
        axes.set(xlim=(xs[0], xs[-1]), ylim=(ys[0], ys[-1]))
        if letters:
            axes.invert_yaxis()
    box = canvas.panels[0].get_position()
    bar = canvas.figure.colorbar(
        ScalarMappable(scale, shades), canvas.figure.add_axes((0.925, box.y0, 0.012, box.height))
    )
    bar.set_ticks(MaxNLocator(4, integer=True))
    bar.outline.set_visible(False)
    if bar.solids:
        bar.solids.set_edgecolor("face")  # seams between the shades would pale them
    return canvas


def ranges(exhibit: Exhibit) -> Canvas:
    """Named rows, each a dot within a bar, on one scale for all panels."""
    table = exhibit.table
    rows = {name: row for row, name in enumerate(table[exhibit.y].unique())}
    names = [str(name) for name in rows]
    panels = dict(list(table.groupby(exhibit.panels))) if exhibit.panels else {"": table}
    canvas = Canvas(
        [str(title)[:1].upper() + str(title)[1:] for title in panels],
        exhibit.x_label or "",
        columns=len(panels),
        height=max(0.8, 0.17 * len(rows)),
        left=room_for(names),
    )
    columns = [c for c in (exhibit.x, exhibit.low, exhibit.high, exhibit.value) if c]
    values = np.concatenate([finite(table[column]) for column in columns])
    shown = values[values > 0 if exhibit.log_x else np.isfinite(values)]
    low, high = (shown.min(), shown.max()) if len(shown) else (1.0, 1.0)
    left, right = (low / 1.2, high * 1.2) if exhibit.log_x else (min(low, 0), high * 1.05 or 1)
    for i, (axes, part) in enumerate(zip(canvas.panels, panels.values(), strict=True)):
        y = part[exhibit.y].map(rows).to_numpy()
        # On a log scale a zero is drawn at the edge.
        x, *ends = (finite(part[column]).clip(left) for column in columns)
        if exhibit.low and exhibit.high:
            axes.hlines(y, ends[0], ends[1], color=BLUE, alpha=0.45, lw=4)
        if exhibit.value:
            axes.axvline(ends[-1][0], color=RED, lw=1)
        axes.plot(x, y, "o", ms=4, mew=0, color=INK, clip_on=False)
        axes.set_xlim(left, right)
        if exhibit.log_x:
            _log_scale(axes, "x")
        name_rows(axes, names, written=i == 0)
    return canvas


def name_rows(axes: Axes, names: list[str], written: bool) -> None:
    """Rows 0, 1, ... from the top. Only the first column of panels has room to write the names."""
    texts = [shortened(name, _LONGEST_NAME) * written for name in names]
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_yticks(range(len(names)))
    axes.yaxis.set_major_formatter(FuncFormatter(lambda row, _: texts[int(row)]))


def room_for(names: list[str]) -> float:
    """What the names of rows add to the left margin."""
    return max(0, 0.068 * min(_LONGEST_NAME, max(map(len, names))) - 0.45)


def band(axes: Axes, x: Any, low: pd.Series, high: pd.Series, colour: Any = GREY) -> None:
    if len(x) == 1:
        axes.vlines(x, finite(low), finite(high), color=colour, alpha=0.2, lw=8)
    else:
        axes.fill_between(x, finite(low), finite(high), color=colour, alpha=0.2, lw=0)


def finite(column: pd.Series) -> np.ndarray:
    """What a failed fit puts beyond any axis is left out."""
    values = column.to_numpy(float, na_value=np.nan)
    return np.where(abs(values) < 1e100, values, np.nan)


def _panels(exhibit: Exhibit) -> dict[str, pd.DataFrame]:
    if exhibit.panels is None:
        return {"": exhibit.table}
    groups = exhibit.table.groupby(exhibit.panels, sort=False, dropna=False)
    return {_name(exhibit.panels, value): rows for value, rows in groups}


def _colours(exhibit: Exhibit) -> dict[Any, Any]:
    if exhibit.by is None:
        return {None: BLUE}
    column = exhibit.table[exhibit.by]
    values = [_key(value) for value in column.unique()]
    if not is_numeric_dtype(column) or len(values) <= 2:
        return {value: PALETTE[i % len(PALETTE)] for i, value in enumerate(values)}
    ordered = sorted(value for value in values if value is not None)
    shades = mpl.colormaps["viridis"](np.linspace(0, 0.9, len(ordered)))
    return dict(zip(ordered, shades, strict=True)) | ({None: RED} if None in values else {})


def _key(value: Any) -> Any:
    return None if pd.isna(value) else value


def _name(column: str | None, value: Any) -> str:
    if isinstance(value, str):
        return {"quantity": label_with_unit, "error_in": label}.get(column or "", str)(value)
    return f"No {column}" if pd.isna(value) else f"{label(column or '')} {value:g}"


def _axis_labels(exhibit: Exhibit) -> tuple[str, str]:
    x, y = exhibit.x_label, exhibit.y_label
    return label(exhibit.x or "") if x is None else x, label(exhibit.y or "") if y is None else y


def _positions(axis: Any, column: pd.Series, name: str | None) -> np.ndarray:
    """Numbers stand for themselves; names are spaced evenly and written on the axis."""
    if len(column) and column.isna().all():
        axis.set_ticks([])
        return np.zeros(len(column))
    if is_numeric_dtype(column):
        values = finite(column)
        if name in ("year", "age", "peel", "cohort") or (values < 1000).all() & all(
            values % 1 == 0
        ):
            whole_ticks(axis)
        return values
    codes, names = pd.factorize(column, use_na_sentinel=False)
    axis.set_ticks(range(len(names)), [shortened(str(name), 30) for name in names])
    return codes.astype(float)


def _copies(shape: Path, origins: np.ndarray, sizes: np.ndarray) -> Path:
    """Many marks as one path: an element for each would cost ten times as much to write."""
    vertices = origins[:, None] + sizes[:, None] * np.asarray(shape.vertices)
    return Path(vertices.reshape(-1, 2), np.tile(np.asarray(shape.codes), len(origins)))


def _edges(centres: pd.Index) -> np.ndarray:
    at = centres.to_numpy(float)
    half = np.diff(at).min() / 2 if len(at) > 1 else 0.5
    return np.r_[at[0] - half, (at[1:] + at[:-1]) / 2, at[-1] + half]


def _log_scale(axes: Axes, name: str = "y") -> None:
    axis = getattr(axes, f"{name}axis")
    top, least = getattr(axes.dataLim, f"{name}1"), getattr(axes.dataLim, f"minpos{name}")
    if not top > 0:
        return
    formatter = axis.get_major_formatter()
    assert isinstance(formatter, FuncFormatter)
    linear = axis.get_major_locator()
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    ratio = top / least
    steps = LogLocator(subs=(1, 2, 5) if ratio < 100 else (1,), numticks=7)
    axis.set_major_locator(linear if ratio < 6 else steps)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(formatter)
