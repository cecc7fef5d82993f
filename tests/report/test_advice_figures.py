import numpy as np
import pandas as pd
import pytest
from made_results import YEARS, saved
from matplotlib.figure import Figure
from scipy.stats import lognorm, norm

from assess.exhibit import Exhibit
from assess.report.canvas import Canvas
from assess.report.charts import draw
from assess.report.parts.ices import standard_graphs
from assess.report.parts.kobe import kobe

STATUS = {"year": 2012, "f_year": 2011}


def test_the_standard_graphs_stack_discards_and_draw_each_point_on_its_own_series():
    summary = saved(["catch", "recruitment", "fbar", "ssb"], "ssb", {}).table("summary")
    reported = pd.DataFrame({"year": YEARS, "catch": 10.0, "landings": 7.0})
    points = {"FMSY": 0.3, "Flim": 0.9, "Blim": 500.0}
    ices = {"points": points, "assumed_recruits": [{"year": 2013, "median": 42.0}]}
    overview = Exhibit("overview", "results", "", "", summary)
    panels = Figure().subplots(4)
    drawn = standard_graphs(overview, "ssb", reported, {"ices": ices, "status": STATUS}, "")
    drawn.draw(Canvas(panels))
    catch, recruits, f, ssb = panels
    assert {(bar.get_y(), bar.get_height()) for bar in catch.patches} == {(0, 7), (7, 3)}
    assert [bar.get_height() for bar in recruits.patches if bar.get_alpha()] == [42]
    assert [line.get_ydata()[0] for line in (*f.lines[1:], *ssb.lines[1:])] == [0.3, 0.9, 500]
    assert [text.get_text() for text in f.get_legend().texts] == ["FMSY", "Flim"]
    assert f.lines[0].get_xdata()[-1] == 2011
    assert all(axes.get_ylim()[0] == 0 for axes in panels)


def test_each_kobe_share_stands_in_its_quadrant_and_each_member_has_its_cloud():
    cloud = pd.DataFrame({"b_bmsy": [0.5, 2.0], "f_fmsy": [2.0, 0.5], "member": ["a", "b"]})
    shares = {"green": 0.4, "orange": 0.3, "yellow": 0.2, "red": 0.1}
    axes, draws = Figure().subplots(), Exhibit("kobe_draws", "results", "", "", cloud)
    kobe(None, draws, {"kobe": shares, "status": STATUS}).draw(Canvas(axes))
    corners = {t.get_text(): tuple(np.round(t.get_position())) for t in axes.texts}
    assert corners == {"40%": (1, 0), "30%": (1, 1), "20%": (0, 0), "10%": (0, 1)}
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[0.5, 2]], [[2, 0.5]]]


def test_a_trace_is_not_drawn_from_zero():
    table, axes = pd.DataFrame({"draw": [0, 1], "value": [10.8, 11.0]}), Figure().subplots()
    draw(Exhibit("traces", "model", "", "", table, "lines", x="draw", y="value"), Canvas(axes))
    assert axes.get_ylim()[0] > 10


def test_normal_densities_of_a_log_are_drawn_as_lognormal_ones():
    from assess.diagnostics.priors import densities
    from assess.models.parameters import Parameter
    from assess.models.priors import Prior

    x = np.linspace(10.5, 11.5, 60)
    table = densities(Parameter("log_K", 0.0), Prior(11, 1).gridded(11), x, norm.pdf(x, 11, 0.15))
    assert set(table["parameter"]) == {"K"}
    table = table[table["value"].between(np.exp(10.6), np.exp(11.4))]
    for curve, sd in (("prior", 1), ("posterior", 0.15)):
        rows = table[table["curve"] == curve]
        expected = lognorm.pdf(rows["value"], sd, scale=np.exp(11))
        assert rows["density"].to_numpy() == pytest.approx(expected, rel=0.01)
