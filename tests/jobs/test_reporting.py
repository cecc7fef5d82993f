"""A report is the same whether or not a helper draws it."""

from copy import deepcopy

import pytest

import assess
from assess.jobs import reporting
from assess.parallel import Failure
from assess.report import ahead
from assess.results.contents import ADVICE, REPORT, SOURCE, Contents
from assess.results.folder import read_contents

QUICK = ['production.form="observation-error"', "production.catch_sd=default", "draws=200"]


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    folder = tmp_path_factory.mktemp("alone")
    assess.run("simulated-production", out=folder, overrides=QUICK, peels=1)
    return read_contents(folder)


def test_a_helper_gives_the_same_files_and_keeps_no_figure_of_other_data(
    alone, tmp_path, monkeypatch
):
    other = deepcopy(alone)
    files = other.sections["source"].files
    files["data/catch_total.csv"] = files["data/catch_total.csv"].replace(b"1542", b"9542")
    assert files != alone.sections["source"].files
    monkeypatch.delattr("assess.report.page.report_section")  # this process cannot draw
    with reporting.helped():
        reporting.begin_figures(other)
        assess.run("simulated-production", out=tmp_path, overrides=QUICK, peels=1)
    assert read_contents(tmp_path).sections[REPORT] == alone.sections[REPORT]


def test_a_report_is_begun_once_unless_the_results_change_and_outlives_its_helper(
    alone, monkeypatch
):
    tasks = []
    monkeypatch.setattr(
        reporting.Aside, "start", lambda _, task, item: tasks.append(task) or (lambda: Failure(""))
    )
    contents, early = deepcopy(alone), deepcopy(alone)
    del early.sections["draws"], early.sections[ADVICE].files["projection.nc"]
    with reporting.helped():
        reporting.begin_report(early)
        reporting.add_report(contents)
        assert tasks.count(reporting._report) == 1
        early.sections[ADVICE].warnings.append("More")
        reporting.begin_report(early)
        assert tasks.count(reporting._report) == 2
    assert contents.sections[REPORT].files == alone.sections[REPORT].files


def test_the_figures_of_the_data_are_drawn_before_the_fit_and_not_again(alone, monkeypatch):
    drawn = []
    monkeypatch.setattr(ahead, "_kept", {})
    monkeypatch.setattr(ahead, "images", lambda _, chart, formats: drawn.append(chart.name))
    ahead.draw_ahead(Contents({SOURCE: alone.sections[SOURCE]}))
    assert "reported_catch" in drawn
    ahead.draw_ahead(alone)
    assert "index_fits" in drawn
    assert len(set(drawn)) == len(drawn)
