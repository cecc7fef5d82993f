"""A series or a figure of the report, drawn on the user's own axes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes

from assess.report.canvas import LITERAL_TEXT, RED, WIDTH, Canvas
from assess.report.document import Draw
from assess.report.page import document_of
from assess.report.parts.results import series_drawings
from assess.report.units import Labels
from assess.report.wording import marks
from assess.results.contents import FIT, Contents

Where = Axes | Iterable[Axes] | None


def plot(contents: Contents, name: str, ax: Where = None) -> Any:
    """Returns the axes, or an array of them where the figure has several panels."""
    drawings = series_drawings(contents) if FIT in contents.sections else {}
    if name not in drawings:
        drawings |= {key: chart.draw for key, chart in document_of(contents).charts.items()}
    return plot_one(drawings, name, marks(contents.about), ax, Labels.of(contents))


def plot_one(
    drawings: Mapping[str, Draw],
    name: str,
    marks: Sequence[str],
    ax: Where,
    units: Labels | None = None,
) -> Any:
    if name not in drawings:
        choices = ", ".join(drawings) or "none"
        raise LookupError(f"These results have no plot named {name!r}. They have: {choices}.")
    if ax is None:
        from matplotlib import pyplot  # only now, since it chooses a backend

        canvas = Canvas(pyplot.figure(figsize=(WIDTH, 1), layout="constrained"), units)
    else:
        canvas = Canvas(ax, units)
    with mpl.rc_context(LITERAL_TEXT):
        drawings[name](canvas)
    if marks:
        first, text = canvas.axes[0], ", ".join(marks)
        y = 0.02 + 0.06 * sum(note.get_gid() == "marks" for note in first.texts)
        if text not in [note.get_text() for note in first.texts]:  # several fits may share it
            first.text(0.02, y, text, transform=first.transAxes, color=RED, size=8, gid="marks")
    return canvas.axes[0] if len(canvas.axes) == 1 else np.array(canvas.axes, object)
