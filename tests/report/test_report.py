import base64
import re
from functools import partial
from html import escape

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from made_results import AWKWARD, YEARS, grid, saved, texts
from matplotlib.figure import Figure
from saved_runs import run_example

import assess
from assess.exhibit import Exhibit
from assess.report.canvas import Canvas, images
from assess.report.cells import cells
from assess.report.charts import draw
from assess.report.document import Chart, Document
from assess.report.page import report_section
from assess.report.parts.fit import fit_exhibits
from assess.report.parts.results import results_exhibits
from assess.report.plotting import plot
from assess.report.simulation import _by_model
from assess.results.contents import Contents, Section, to_json
from assess.rounding import number


@pytest.fixture(scope="module")
def many_fleets():
    """First age 3, six surveys of their own ages, and one without ages."""
    random = np.random.default_rng(1)
    ages = {f"S{age}": [age] for age in range(3, 8)} | {AWKWARD: [4, 5], "Eggs": [np.nan]}
    surveys = pd.concat([grid(index=[k], year=YEARS, age=v) for k, v in ages.items()])
    surveys = surveys.assign(value=random.lognormal(size=len(surveys)), timing=0.5)
    catch = grid(year=YEARS, age=range(3, 8)).eval("catch_at_age = year + age / 10")
    fitted = surveys.rename(columns={"index": "fleet", "value": "observed"})
    tables = {
        "fitted": fitted.assign(fitted=1.0, residual=fitted["observed"] - 1, nll=1.0),
        "at_age": grid(quantity=["f"], year=YEARS, age=range(3, 8)).eval("estimate = age / 10"),
    }
    data = {"catch_at_age": catch, "surveys": surveys}
    contents = saved(["ssb", "recruitment"], "ssb", data, tables)
    return Contents({"report": report_section(contents)})


def test_each_fleet_is_shown_under_its_own_name_with_its_own_ages(many_fleets):
    for i, age in enumerate(range(3, 8), 1):
        shown = texts(many_fleets.files[f"figures/observed_and_fitted_{i}.svg"])
        assert f"{AWKWARD}: Observed and fitted: S{age}" in shown
        assert [text for text in shown if text.startswith("Age")] == [f"Age {age}"]
    assert AWKWARD in texts(many_fleets.files["figures/residual_bubbles.svg"])
    assert {"S3", "Eggs"} <= {*texts(many_fleets.files["figures/residual_dots.svg"])}
    assert "Eggs" in texts(many_fleets.files["figures/observed_and_fitted.svg"])
    catch = many_fleets.table("tables/data_catch_at_age").set_index("year")
    assert catch.loc[2005, "age 3"] == 2005.3


def test_recruits_are_paired_with_the_ssb_of_their_spawning_year(many_fleets):
    pairs = many_fleets.table("tables/stock_recruit")
    assert len(pairs) == len(YEARS) - 3
    assert (pairs["ssb"] == pairs["spawning_year"]).all()
    assert (pairs["recruitment"] == pairs["spawning_year"] + 3).all()


def test_the_users_text_stays_text(many_fleets):
    page = many_fleets.files["report.html"].decode()
    assert f"<h1>{escape(AWKWARD)}</h1>" in page
    assert f"Data: {escape(AWKWARD)}" in page
    assert "<b>" not in page
    assert AWKWARD in texts(many_fleets.files["figures/indices.svg"])


def test_a_model_without_ages_and_an_unknown_diagnostic_are_reported():
    index = grid(index=["CPUE"], year=YEARS, age=[np.nan]).eval("value = year").assign(timing=0)
    contents = saved(["biomass", "b_bmsy", "f_fmsy"], "biomass", {"surveys": index})
    jitter = Section(about={"title": "Jitter", "status": "flag", "verdict": "A better optimum."})
    jitter.add_exhibit(
        Exhibit("kobe", "robustness", "Starts", "", pd.DataFrame({"nll": [3.14159]}))
    )
    contents.sections["jitter"] = jitter
    contents.sections["report"] = report_section(contents)
    page = contents.files["report.html"].decode()
    assert "Biomass (weight)" in texts(contents.files["figures/overview.svg"])
    assert "Kobe plot" in page
    assert "A better optimum." in page
    assert ">3.14<" in page
    assert "SSB" not in page


def test_the_page_is_self_contained_and_its_tables_and_figures_are_files(tmp_path_factory):
    folder, _ = run_example("simulated-cod", tmp_path_factory.getbasetemp())
    page = (folder / "report.html").read_text(encoding="utf-8")
    parts = " ".join(re.findall(r'id="part-([a-z-]+)"', page))
    assert parts == "data model results fit robustness reference-points advice record"
    assert all(
        link.startswith(("#", "data:")) for link in re.findall(r'(?:src|href)="(.*?)"', page)
    )
    embedded = {base64.b64decode(image) for image in re.findall(r'base64,(.*?)"', page)}
    assert embedded == {path.read_bytes() for path in folder.glob("figures/*")}
    assert all("SIMULATED DATA" in texts(svg) for svg in embedded)
    shown = re.findall(r'<(?:figure|details) id="(\w+)"', page)
    assert all((folder / "tables" / f"{name}.csv").exists() for name in shown)
    advice = assess.open_results(folder).advice
    assert f">{number(advice['abc'])}<" in page[: page.index("<section")]
    assert advice["reference_points"]["fmsy"]["label"] in texts(
        (folder / "figures" / "overview.svg").read_bytes()
    )


def test_a_tick_label_stands_where_its_value_is_drawn():
    table = pd.DataFrame({"year": YEARS, "y": np.linspace(0, 2e6, len(YEARS))})
    axes = Figure().subplots()
    draw(Exhibit("a", "fit", "", "", table, "lines", x="year", y="y"), Canvas(axes))
    at = {t.get_text(): t.get_position() for t in axes.get_xticklabels() + axes.get_yticklabels()}
    assert (at["2004"][0], at["500k"][1], at["1.5M"][1]) == (2004, 5e5, 1.5e6)


@pytest.mark.parametrize("kind", ["lines", "bubbles", "matrix"])
@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 1e308])
def test_what_a_failed_fit_gives_can_be_drawn(kind, value):
    table = pd.DataFrame({"year": [2001], "age": [3], "v": [value]})
    y = "v" if kind == "lines" else "age"
    exhibit = Exhibit("a", "fit", "", "", table, kind, x="year", y=y, value="v", log_y=True)
    chart = Chart("", partial(draw, exhibit), "", "a", "a")
    (svg,) = images(Document("Cod", "", ["FAILED FIT"], []), chart, ["svg"]).values()
    assert "FAILED FIT" in texts(svg)


@pytest.mark.parametrize(
    ("value", "text"),
    [(1234567.8, "1,234,568"), (0.20849, "0.208"), (-12.34, "-12.3"), (0, "0"), (None, "-")],
)
def test_numbers_keep_three_digits_and_every_whole_unit(value, text):
    assert number(value) == text


def test_tag_records_of_one_year_and_age_are_pooled():
    fitted = grid(year=YEARS, fleet=["tags"], age=[3], observed=[1.0, 2.0, 3.0, 4.0])
    tags = pd.DataFrame({"release_year": YEARS, "recapture_year": YEARS + 1, "recaptured": 1})
    tables = {"fitted": fitted.assign(fitted=2.0, residual=0.5, nll=1.0)}
    report = Contents({"report": report_section(saved(["ssb"], "ssb", {"tags": tags}, tables))})
    sums = report.table("tables/observed_and_fitted_1")
    assert sums[["observed", "fitted"]].to_numpy().tolist() == [[10, 8]] * len(YEARS)
    assert (report.table("tables/residual_dots")["residual"] == 1).all()


def test_a_bubble_stands_at_its_year_and_age_with_an_area_by_its_value():
    table = pd.DataFrame({"year": [2001, 2005], "age": [3, 6], "v": [-1.0, 4.0]})
    axes = Figure().subplots()
    draw(Exhibit("a", "fit", "", "", table, "bubbles", x="year", y="age", value="v"), Canvas(axes))
    small, large = axes.collections
    assert small.get_offsets().tolist() == [[2001, 3]]
    assert large.get_offsets().tolist() == [[2005, 6]]
    assert large.get_sizes() == pytest.approx(4 * small.get_sizes())


def test_a_series_is_drawn_on_the_users_axes_in_her_style():
    axes, contents = Figure().subplots(), saved(["ssb", "catch"], "ssb", {})
    with mpl.rc_context({"font.size": 17}):
        before = dict(mpl.rcParams)
        assert plot(contents, "ssb", axes) is plot(contents, "ssb", axes) is axes
        assert dict(mpl.rcParams) == before
    first, second = axes.lines
    assert first.get_xydata().tolist() == [[year, year] for year in YEARS]
    assert first.get_color() != second.get_color()
    assert axes.get_ylabel() == "SSB (weight)"


def test_a_figure_of_several_panels_takes_as_many_axes_or_divides_one():
    contents, figure = saved(["ssb", "catch"], "ssb", {}), Figure()
    left, middle, right = figure.subplots(1, 3)
    assert list(plot(contents, "overview", [left, middle])) == [left, middle]
    parts = plot(contents, "overview", right)
    assert [axes.get_title() for axes in parts] == ["Catch (weight)", "SSB (weight)"]
    assert all(axes.get_position().x0 > middle.get_position().x1 for axes in parts)
    with pytest.raises(ValueError, match="needs 2 axes, and 4 were given"):
        plot(contents, "overview", Figure().subplots(2, 2))
    with pytest.raises(LookupError, match=r"'sbb'. They have: ssb, catch, overview\."):
        plot(contents, "sbb", left)


def test_a_plot_of_a_failed_fit_says_so():
    contents = saved(["ssb"], "ssb", {})
    contents.sections["fit"].files["fit.json"] = to_json(contents.about | {"converged": False})
    assert [t.get_text() for t in plot(contents, "ssb", Figure().subplots()).texts] == [
        "FAILED FIT"
    ]


def test_a_catch_known_only_by_its_bounds_has_no_residual():
    fitted = grid(year=YEARS, fleet=["catch"], age=[np.nan], observed=[1.0], fitted=[1.0], nll=[1])
    lines = grid(line=["Lower bound", "Upper bound"], year=YEARS).assign(catch=10.0)
    lines.loc[lines.eval("line == 'Upper bound' and year > 2004"), "catch"] = 20.0
    fitted["residual"] = np.where(YEARS > 2004, 0.0, 2.0)
    tables = {"fitted": fitted, "tables/catch_in_bounds": lines}
    shown = {e.name: e.table for e in fit_exhibits(saved(["ssb"], "ssb", {}, tables))}
    for name in ("residual_dots", "observed_and_fitted"):
        assert list(shown[name]["year"]) == [2001, 2002, 2003, 2004]
    assert shown["residuals_by_fleet"].loc[0, ["n", "mean", "nll"]].tolist() == [12, 2, 12]


def test_the_kobe_plot_ends_in_the_year_of_the_status_and_ssb_of_other_weights_says_so():
    names = ("january_weight", "stock_weight")
    data = {name: grid(year=YEARS, age=[1], **{name: [i + 1.0]}) for i, name in enumerate(names)}
    contents = saved(["ssb", "ssb_jan1", "fbar"], "ssb", data)
    settings = {"any": {"fbar_ages": [2, 4]}}
    points = {key: {"label": key, "median": 1000.0} for key in ("fmsy", "bmsy", "limit")}
    advice = {"rule_settings": {}, "biomass_label": "SSB on 1 January", "status": {"f_year": 2011}}
    contents.sections["fit"].add_document("advice", advice | {"reference_points": points})
    overview, _, kobe, *_ = (
        getattr(one, "exhibit", one) for one in results_exhibits(contents, settings, {})
    )
    assert kobe.table.iloc[-1].tolist() == [2011, 2.011, 2.011]
    assert "Mean F is over ages 2-4." in overview.caption
    assert all("compare only roughly" in exhibit.caption for exhibit in (overview, kobe))


def test_only_a_table_that_never_changes_is_shown_as_one_row():
    table = pd.DataFrame({"year": YEARS, "m": 0.2})
    assert cells(table).rows == [("2001-2012", "0.200")]
    assert len(cells(table.drop(index=5)).rows) == 11
    table.loc[5, "m"] = 0.20001
    assert len(cells(table).rows) == 12


def test_each_rules_score_stands_in_the_row_of_its_name():
    rules = [f"a rule with a long name {i}" for i in range(11)]
    scores = grid(metric=["risk"], unit=[""], operating_model=["base"], rule=rules)
    axes = Figure(figsize=(9, 4), layout="constrained").subplots()
    _by_model(scores.assign(value=range(11)), {"base": {"role": "core"}}, {}, Canvas(axes))
    axes.figure.draw_without_rendering()
    rows = {text.get_position()[1]: text for text in axes.get_yticklabels()}
    assert [rows[round(y)].get_text() for y in axes.lines[0].get_ydata()] == rules
    boxes = [text.get_window_extent() for text in rows.values()]
    assert all(box.x0 > 0 and box.count_overlaps(boxes) == 1 for box in boxes)
