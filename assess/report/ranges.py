"""Named rows, each a dot within a bar."""

import numpy as np
from matplotlib.ticker import FuncFormatter

from assess.exhibit import Exhibit
from assess.report.canvas import BLUE, INK, RED, Canvas, finite, log_scale, shortened

_ROW = 0.17
_LONGEST = 40


def ranges(exhibit: Exhibit) -> Canvas:
    table = exhibit.table
    rows = {name: row for row, name in enumerate(table[exhibit.y].unique())}
    names = [shortened(str(name), _LONGEST) for name in rows]
    panels = dict(list(table.groupby(exhibit.panels))) if exhibit.panels else {"": table}
    canvas = Canvas(
        [str(title)[:1].upper() + str(title)[1:] for title in panels],
        exhibit.x_label or "",
        columns=len(panels),
        height=max(0.8, _ROW * len(rows)),
        left=max(0, 0.068 * max(map(len, names)) - 0.45),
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
        axes.set(xlim=(left, right), ylim=(len(rows) - 0.4, -0.6))
        if exhibit.log_x:
            log_scale(axes, "x")
        axes.set_yticks(range(len(rows)))
        texts = names if i == 0 else [""] * len(names)
        axes.yaxis.set_major_formatter(FuncFormatter(lambda row, _, texts=texts: texts[int(row)]))
    return canvas
