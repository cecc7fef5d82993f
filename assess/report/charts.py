"""An exhibit as a figure, by its kind. Nothing here knows what the numbers mean."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, LogLocator, MaxNLocator, NullLocator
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
from assess.report.wording import label, label_with_unit
from assess.rounding import number, signed

_MOST_IN_LEGEND = 14
_LONGEST_NAME = 40
_DOT: dict[str, Any] = {"marker": "o", "ms": 3}
_DASH: dict[str, Any] = {"marker": "_", "ms": 12, "mew": 1.4}
_SHADES = LinearSegmentedColormap.from_list("shades", ["#cfe2f3", "#0b3a67"])


def draw(exhibit: Exhibit, canvas: Canvas) -> None:
    kinds = {"lines": lines, "bubbles": bubbles, "matrix": matrix, "ranges": ranges}
    (kinds | {"waterfall": waterfall})[exhibit.kind](exhibit, canvas)


def lines(exhibit: Exhibit, canvas: Canvas) -> None:
    """With `value`, a dashed upright line stands at that column's first number."""
    panels = _panels(exhibit)
    colours = _colours(exhibit)
    named = list(colours) if exhibit.by else []
    if len(named) > _MOST_IN_LEGEND and is_numeric_dtype(exhibit.table[exhibit.by]):
        named = [named[i] for i in np.linspace(0, len(named) - 1, 7).round().astype(int)]
    canvas.panels(list(panels), *_axis_labels(exhibit))
    for axes, table in zip(canvas.axes, panels.values(), strict=True):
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
        elif not exhibit.points and exhibit.x != "draw" and axes.dataLim.y0 >= 0:
            axes.set_ylim(0, 1.05 * axes.dataLim.y1 if 0 < axes.dataLim.y1 < np.inf else None)
        if exhibit.x in ("year", "age") and table["_x"].nunique() == 1:
            axes.set_xlim(table["_x"].iloc[0] + np.array([-1, 1]))
            axes.xaxis.set_major_locator(FixedLocator([table["_x"].iloc[0]]))
        elif isinstance(ticks := axes.xaxis.get_major_locator(), MaxNLocator):
            ticks.set_params(min_n_ticks=min(2, table["_x"].nunique()))  # one gives no scale
    canvas.legend({_name(exhibit.by, v): Line2D([], [], color=colours[v]) for v in named})


def bubbles(exhibit: Exhibit, canvas: Canvas) -> None:
    """Areas are proportional to the values, on one scale for all panels."""
    panels, values = _panels(exhibit), finite(exhibit.table[exhibit.value])
    largest = np.nanmax(abs(values), initial=0) or 1.0
    keys = [float(f"{largest * share:.1g}") for share in (0.75, 0.25)]
    keys += [-key for key in reversed(keys)] if (values < 0).any() else []
    n_rows = max(table[exhibit.y].nunique() for table in panels.values())
    height = np.clip(0.24 * n_rows, 0.8, 3.2 if len(panels) <= 4 else 1.9)
    columns = 1 if len(panels) <= 4 else 2
    canvas.panels(list(panels), *_axis_labels(exhibit), columns=columns, height=height)
    area = (260 if len(panels) == 1 else 130 if len(panels) <= 4 else 80) / largest
    span = finite(exhibit.table[exhibit.x]) if is_numeric_dtype(exhibit.table[exhibit.x]) else None
    for axes, table in zip(canvas.axes, panels.values(), strict=True):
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
        value = finite(table[exhibit.value])
        for colour, own in ((RED, value < 0), (BLUE, value > 0)):
            axes.scatter(x[own], y[own], area * abs(value[own]), color=colour, alpha=0.6, lw=0)
    dot: dict[str, Any] = {"marker": "o", "ls": "", "mew": 0, "alpha": 0.6}
    canvas.legend(
        {
            number(k, 1): Line2D([], [], ms=(area * abs(k)) ** 0.5, c=RED if k < 0 else BLUE, **dot)
            for k in keys
        }
    )


def matrix(exhibit: Exhibit, canvas: Canvas) -> None:
    panels, values = _panels(exhibit), finite(exhibit.table[exhibit.value])
    signed, largest = (values < 0).any(), np.nanmax(abs(values), initial=0) or 1.0
    scale, shades = Normalize(-largest if signed else 0, largest), "RdBu" if signed else _SHADES
    y = exhibit.table[exhibit.y]
    height = np.clip(0.24 * y.nunique(), 0.9, 2.6 if is_numeric_dtype(y) else 9)
    canvas.panels(list(panels), *_axis_labels(exhibit), height=height)
    for axes, table in zip(canvas.axes, panels.values(), strict=True):
        cells = pd.DataFrame(
            {
                "x": _positions(axes.xaxis, table[exhibit.x], exhibit.x),
                "y": _positions(axes.yaxis, table[exhibit.y], exhibit.y),
                "value": finite(table[exhibit.value]),
            }
        ).pivot_table(index="y", columns="x", values="value", dropna=False)
        edges = _edges(cells.columns), _edges(cells.index)
        mesh = axes.pcolor(*edges, cells, norm=scale, cmap=shades, ec="white", lw=0.4)
        axes.grid(False)
        axes.yaxis.set_inverted(not is_numeric_dtype(y))
    ticks = MaxNLocator(4, integer=True)
    bar = axes.figure.colorbar(mesh, ax=canvas.axes, pad=0.015, aspect=8 * height, ticks=ticks)
    bar.outline.set_visible(False)


def ranges(exhibit: Exhibit, canvas: Canvas) -> None:
    """Named rows, each a dot within a bar, on one scale for all panels."""
    table = exhibit.table
    rows = {name: row for row, name in enumerate(table[exhibit.y].unique())}
    names = [str(name) for name in rows]
    panels = dict(list(table.groupby(exhibit.panels))) if exhibit.panels else {"": table}
    canvas.panels(
        [str(title)[:1].upper() + str(title)[1:] for title in panels],
        exhibit.x_label or "",
        columns=len(panels),
        height=max(0.8, 0.17 * len(rows)),
    )
    columns = [c for c in (exhibit.x, exhibit.low, exhibit.high, exhibit.value) if c]
    values = np.concatenate([finite(table[column]) for column in columns])
    shown = values[values > 0 if exhibit.log_x else np.isfinite(values)]
    low, high = (shown.min(), shown.max()) if len(shown) else (1.0, 1.0)
    left, right = (low / 1.2, high * 1.2) if exhibit.log_x else (min(low, 0), high * 1.05 or 1)
    for i, (axes, part) in enumerate(zip(canvas.axes, panels.values(), strict=True)):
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


def waterfall(exhibit: Exhibit, canvas: Canvas) -> None:
    totals, names = finite(exhibit.table[exhibit.x]), list(map(str, exhibit.table[exhibit.y]))
    rows, starts = np.arange(len(totals)), np.r_[0, totals[:-2], 0]
    (axes,) = canvas.panels([""], exhibit.x_label or "", height=0.27 * len(rows))
    for row, start, total in zip(rows, starts, totals, strict=True):
        change, is_end = total - start, row in (0, rows[-1])
        colour = BLUE if is_end else GREEN if change > 0 else RED
        axes.barh(row, change, 0.66, start, color=colour)
        text = number(total) if is_end else signed(change)
        axes.annotate(text, (max(start, total), row), (4, -3), textcoords="offset points", size=8)
    axes.vlines(totals[:-1], rows[:-1] - 0.33, rows[1:] + 0.33, color=GREY, lw=0.6)
    axes.set_xlim(0, 1.12 * np.nanmax(totals) or 1)
    axes.grid(False)
    name_rows(axes, names, written=True)


def name_rows(axes: Axes, names: list[str], written: bool) -> None:
    """Rows 0, 1, ... from the top. Only the first column of panels has room to write the names."""
    axes.set_ylim(len(names) - 0.4, -0.6)
    axes.set_yticks(range(len(names)), [shortened(name, _LONGEST_NAME) for name in names])
    axes.tick_params(labelleft=written)


class Level(NamedTuple):
    """A reference point's line."""

    name: str
    value: float
    colour: str
    style: str = "--"


def estimates(axes: Axes, rows: pd.DataFrame, colour: str | None = None) -> np.ndarray:
    """A series in its interval. By default in the next colour, so that fits can share axes."""
    values = finite(rows["estimate"])
    (line,) = axes.plot(rows["year"], values, color=colour, lw=1.6)
    band(axes, rows["year"], rows["low"], rows["high"], line.get_color())
    whole_ticks(axes.xaxis)
    return values


def from_zero(axes: Axes, highest: float, levels: Sequence[Level] = ()) -> None:
    """A vast interval runs off the top, so that the estimates can still be seen."""
    keys = {r.name: axes.axhline(r.value, color=r.colour, ls=r.style, lw=1) for r in levels}
    if (highest := max([highest, *(level.value for level in levels)])) > 0:
        room = 1.18 if keys else 1.05  # for the legend
        axes.set_ylim(0, room * np.clip(axes.dataLim.y1, highest, 3 * highest))
    if keys:
        axes.legend(
            keys.values(), keys, loc="upper right", borderaxespad=0, ncols=3, columnspacing=1
        )


def dated_path(axes: Axes, by_year: pd.DataFrame) -> None:
    """The second column against the first, with the first and last years named."""
    x, y = (finite(by_year[column]) for column in by_year)
    axes.plot(x, y, color="#aab2ba", lw=0.8, marker="o", ms=4, mfc=GREY, mew=0)
    for i, colour in ((0, GREY), (-1, INK)):
        axes.plot(x[i], y[i], "o", ms=7, color=colour, mec="white")
        at: dict[str, Any] = {"xytext": (7, 4), "textcoords": "offset points"}
        axes.annotate(str(by_year.index[i]), (x[i], y[i]), color=colour, weight="bold", **at)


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
    linear = axis.get_major_locator()
    getattr(axes, f"set_{name}scale")("log", nonpositive="mask")
    ratio = top / least
    steps = LogLocator(subs=(1, 2, 5) if ratio < 100 else (1,), numticks=7)
    axis.set_major_locator(linear if ratio < 6 else steps)
    axis.set_minor_locator(NullLocator())
    axis.set_major_formatter(formatter)
