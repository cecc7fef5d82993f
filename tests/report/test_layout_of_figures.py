"""Our own margins and scales, against where Matplotlib itself puts the data and the text."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from assess.exhibit import Exhibit
from assess.report.canvas import images
from assess.report.charts import draw
from assess.report.document import Chart, Document

TABLE = pd.DataFrame(
    [
        (year, f"a long name {i}", 2.0 ** (year - 2000 + i))
        for year in range(2000, 2011)
        for i in range(5)
    ],
    columns=["year", "fleet", "value"],
)
KINDS = {
    "panels": {"kind": "lines", "x": "year", "y": "value", "panels": "fleet"},
    "log": {"kind": "lines", "x": "year", "y": "value", "by": "fleet", "log_y": True},
    "rows": {"kind": "ranges", "x": "value", "y": "fleet", "log_x": True, "x_label": "Value"},
    "matrix": {"kind": "matrix", "x": "year", "y": "fleet", "value": "value"},
}


@pytest.fixture(params=KINDS)
def panels(request):
    canvases = []

    def drawing(canvas):
        canvases.append(canvas)
        draw(Exhibit("a", "fit", "", "", TABLE, **KINDS[request.param]), canvas)

    images(Document("Cod", "", ["FAILED FIT"], []), Chart("A", drawing, "", "a", "a"), ["svg"])
    return canvases[0].axes


def test_each_label_of_a_scale_stands_where_its_value_is_drawn(panels):
    for axes in panels:
        texts = axes.figure.texts
        for i, axis in enumerate([axes.xaxis, axes.yaxis]):
            low, high = sorted(axis.get_view_interval())
            ticks = zip(axis.get_majorticklocs(), axis.get_ticklabels(), strict=True)
            shown = [(value, label.get_text()) for value, label in ticks if low <= value <= high]
            assert len(shown) > 1
            for value, label in shown:
                due, point = axes.bbox.min - 7, [axes.get_xlim()[0], axes.get_ylim()[0]]
                point[i] = value
                due[i] = axes.transData.transform(point)[i]
                at = [t.get_unitless_position() for t in texts if t.get_text() == label]
                assert np.isclose(axes.figure.transFigure.transform(at), due).all(axis=1).any()


def test_no_text_panel_or_legend_overlaps_another_or_leaves_the_figure(panels):
    figure = panels[0].figure
    renderer = FigureCanvasAgg(figure).get_renderer()
    texts = [text for text in figure.texts if text.get_text()]
    boxes = [artist.get_window_extent(renderer) for artist in (*texts, *figure.legends)]
    boxes += [axes.get_tightbbox(renderer) for axes in figure.axes]
    for i, box in enumerate(boxes):
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max)
        assert not any(box.padded(-0.5).overlaps(other) for other in boxes[:i])
