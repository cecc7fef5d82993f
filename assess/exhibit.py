"""A table, and how to draw it: the way a model or a diagnostic adds to the report."""

from dataclasses import dataclass
from typing import Literal

import pandas as pd

RECRUIT_CURVE = "stock_recruit_curve"
"""A table of this name, of `ssb` and `recruitment`, is drawn in the figure of the two."""
KOBE_DRAWS = "kobe_draws"
"""A table of this name, of `b_bmsy`, `f_fmsy` and perhaps `member`, is drawn in the Kobe plot."""
CATCH_BOUNDS = "catch_in_bounds"
"""A table of this name, of `year`, `line` and `catch`, has a "Lower bound" and an "Upper bound".
Where they differ the catch has no residual."""


@dataclass(frozen=True, eq=False)
class Exhibit:
    """The fields from `x` on name columns of `table`. Each exhibit is saved as a CSV file."""

    name: str
    """A file name without its suffix."""
    part: Literal["data", "model", "results", "fit", "robustness", "reference points", "advice"]
    title: str
    caption: str
    table: pd.DataFrame
    kind: Literal["table", "lines", "bubbles", "matrix", "ranges", "waterfall"] = "table"
    """`ranges` has a row for each name in `y`: a dot at `x`, a bar, and a rule at `value`.

    So has `waterfall`, whose `x` is a running total: a bar from the row before, but at both ends.
    """
    x: str | None = None
    y: str | None = None
    low: str | None = None
    high: str | None = None
    """With `low`, a band behind the lines."""
    points: str | None = None
    """Observations, drawn as dots beside the lines."""
    value: str | None = None
    """The size and sign of a bubble, or the colour of a cell, or where a dashed upright stands."""
    by: str | None = None
    """One line for each value of this column."""
    panels: str | None = None
    x_label: str | None = None
    y_label: str | None = None
    log_y: bool = False
    log_x: bool = False
    rounded: bool = False
    """Whether the table holds numbers as text, already rounded as they must be shown."""
