"""What is written loads again as it was: saved sources, init's file, examples and tables."""

import re
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_array_equal
from pandas.testing import assert_frame_equal
from saved_runs import write_source

from assess.errors import InputError
from assess.io.csv_files import csv_bytes, read_csv, write_text_atomically
from assess.source.examples import copy_example, list_examples
from assess.source.loading import load_source
from assess.source.template import write_model_file

NAMES = ["IBTS Q1", "NA", "1", "2004", "=A1", "a,b;c", "l'été", "Q1 (v1.2)", "#3", "year", "秋"]


@st.composite
def stocks(draw):
    """The first year and age, the catch, and the surveys by name."""
    shape = draw(st.integers(3, 5)), draw(st.integers(2, 4))
    positive = st.floats(1e-9, 1e12) | st.sampled_from([1.234, 2001.0])

    def table():
        values = draw(arrays(float, shape, elements=positive | st.just(np.nan)))
        values[0] = draw(positive)
        return values

    names = draw(st.lists(st.sampled_from(NAMES), min_size=1, max_size=3, unique=True))
    year, age = draw(st.sampled_from([1, 1963, 2020])), draw(st.integers(0, 3))
    return year, age, table(), {name: table() for name in names}


@given(stocks())
def test_any_stock_survives_lowestoft_files_and_saving(assert_same_source, drawn):
    year, age, catch, surveys = drawn
    years, ages = f"{year} {year + len(catch) - 1}", f"{age} {age + catch.shape[1] - 1}"
    if year == 1:  # without calendar years, only a letter marks a name
        surveys = {f"S{name}": values for name, values in surveys.items()}

    def rows(values, effort=""):
        lines = (effort + "\t".join(map(repr, row)) + "\n" for row in values.tolist())
        return "".join(lines).replace("nan", "NA")

    blocks = [f"{n}\n{years}\n1 1 0.1 0.7\n{ages}\n{rows(v, '1 ')}" for n, v in surveys.items()]
    constants = ["catch_weight", "stock_weight", "maturity", "natural_mortality"]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "cn.dat").write_text(f"\n1 2\n{years}\n{ages}\n1\n{rows(catch)}")
        (folder / "survey.dat").write_text("Title\n100\n" + "".join(blocks), encoding="utf-8")
        source = load_source(folder, [f"data.{key}=0.3" for key in constants], despite_doubts=True)
        write_source(source, folder / "saved")
        assert_same_source(load_source(folder / "saved", despite_doubts=True), source)
    assert_array_equal(source.stock.catch_at_age, catch)
    assert (source.stock.years[0], source.stock.ages[0]) == (year, age)
    assert [survey.name for survey in source.stock.surveys] == list(surveys)
    for survey in source.stock.surveys:
        assert_array_equal(survey.values, surveys[survey.name])


def test_a_saved_source_keeps_its_overrides_and_can_be_moved(sam, tmp_path, assert_same_source):
    source = sam.load(
        "data.last_year=2004",
        "advice.interim_f=[0.2]",
        "state_space.catch_scaling.2002=[0,0,-1]",
        "state_space.extra_sd={fleet='catch',year=2002,age=1,key=0}",
    )
    write_source(source, tmp_path / "saved")
    assert_same_source(load_source((tmp_path / "saved").rename(tmp_path / "moved")), source)


@pytest.mark.parametrize("kind", ["sam", "tidy"])
def test_inits_file_runs_as_it_stands_and_with_its_defaults_uncommented(
    request, kind, assert_same_source
):
    folder = request.getfixturevalue(kind)
    before = folder.load()
    text = write_model_file(folder.path).read_text(encoding="utf-8")
    assert_same_source(folder.load(), before)
    active, n_defaults = re.subn(r"^# ([a-z_]+ = \S)", r"\1", text, flags=re.MULTILINE)
    folder.write("model.toml", active)
    assert n_defaults > 20
    assert_same_source(folder.load(), before)


def test_init_replaces_a_model_file_only_when_forced(sam):
    sam.write("model.toml", "seed = 9\n")
    with pytest.raises(InputError, match="--force"):
        write_model_file(sam.path)
    assert sam.load().settings.seed == 9
    with pytest.warns(UserWarning, match="is kept as"):
        write_model_file(sam.path, force=True)
    assert sam.load().settings.seed == 1
    assert (sam.path / "model-previous-1.toml").read_text() == "seed = 9\n"


@pytest.mark.parametrize("example", list_examples(), ids=lambda example: example.name)
def test_an_example_is_credited_and_its_copy_loads_alike(example, tmp_path, assert_same_source):
    source = load_source(example.name)
    assert source.settings.source or source.settings.simulated
    assert_same_source(load_source(copy_example(example.name, tmp_path)), source)
    with pytest.raises(InputError, match="not overwritten"):
        copy_example(example.name, tmp_path)


TEXT = st.sampled_from([*NAMES, "true", "'x", "-1", " 2", "inf"]) | st.text(
    st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=6
)


@given(st.lists(st.tuples(TEXT, st.floats(), st.integers(-9999, 9999)), min_size=1, max_size=5))
def test_a_written_table_reads_back_exactly(rows):
    frame = pd.DataFrame(rows, columns=["name", "value", "year"])
    assert_frame_equal(read_csv(csv_bytes(frame)), frame, check_exact=True)


def test_a_name_is_never_written_as_a_spreadsheet_formula():
    table = pd.DataFrame({"fleet": ["=1+1"], "value": [-2.5]})
    assert csv_bytes(table) == b"fleet,value\n'=1+1,-2.5\n"


def test_a_failed_write_leaves_the_old_file_whole(tmp_path):
    write_text_atomically(tmp_path / "fit.json", "old")
    with pytest.raises(UnicodeEncodeError):
        write_text_atomically(tmp_path / "fit.json", "new \ud800")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
