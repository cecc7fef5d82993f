"""A folder written for SAM reads back the same, and says what SAM cannot do."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from assess.errors import InputError
from assess.io.formats.sam_config import read_entries
from assess.io.raw import labelled
from assess.io.text import Reading
from assess.source import sam_writer
from assess.source.loading import load_source
from assess.source.sam_writer import write_sam

OBSERVED = st.floats(1e-300, 1e100) | st.just(np.nan)
SHARES = st.floats(0, 1)
OPTIONS = {
    "f_correlation": ["independent", "compound", "autoregressive", "parallel"],
    "recruitment": ["ricker", "constant", "hockey-stick", "shepherd"],
    "recruit_centre": ["median", "mean", "mode"],
    "initial_states": ["free", "estimated"],
    "f_heavy_tails": [0, 0.125],
    "n_heavy_tails": ["[0.5, 0, 1e-5]"],
    "catch_scaling": ["{}", "{2003 = [0, 0, -1], 2002 = [1, -1, -1]}"],
    "extra_sd": ["[]", '[{fleet = "catch", year = 2002, age = 1, key = 0}]'],
    "biology": ["{}", "{maturity = {plus_group = true}, catch_weight = {mean = [0, 1, 1]}}"],
    "fleets.catch.plus_group": ["true", "false"],
    "fleets.catch.correlation": ["independent", "unstructured"],
    "fleets.catch.variance_link": ["[0, 0, -1]"],
    "fleets.Eggs.measures": ["ssb", "fbar", "total-numbers"],
    "fleets.Eggs.weights_are_variances": ["true", "false"],
}


@pytest.fixture
def sam(sam):
    """With names that SAM can read."""
    for file in ("survey.dat", "weights.csv"):
        sam.edit(file, "Été Q3", "Summer Q3")
    return sam


def written_again(source, tmp_path_factory):
    folder = tmp_path_factory.mktemp("written") / "cod"
    assert write_sam(source, folder) == []
    return load_source(folder, despite_doubts=True)


@settings(max_examples=15, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_any_values_read_back_exactly(sam, tmp_path_factory, assert_same_stock, data):
    def drawn(table, elements):
        values = data.draw(arrays(float, table.shape, elements=elements))
        values[0] = table.iloc[0]  # so that each age has a value
        return labelled(values, table.index, table.columns)

    source = sam.load()
    stock = source.stock
    trawl = replace(stock.surveys[0], values=drawn(stock.surveys[0].values, OBSERVED))
    stock = replace(
        stock,
        catch_at_age=drawn(stock.catch_at_age, OBSERVED | st.just(0.0)),
        maturity=drawn(stock.maturity, SHARES),
        landed_fraction=drawn(stock.landed_fraction, SHARES),
        surveys=(replace(trawl, timing=data.draw(SHARES)), stock.surveys[1]),
    )
    source = replace(source, stock=stock)
    assert_same_stock(written_again(source, tmp_path_factory).stock, stock)


@settings(max_examples=25, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in OPTIONS.items()}))
def test_any_settings_read_back_the_same(sam, tmp_path_factory, assert_same_source, options):
    source = sam.load(*(f"state_space.{key}={value}" for key, value in options.items()))
    assert_same_source(written_again(source, tmp_path_factory), source)


def test_keys_are_numbered_without_gaps_and_their_starts_follow(sam, tmp_path):
    source = sam.load("state_space.n_variance=[7, 1, 1]")
    assert "logSdLogN are numbered afresh" in " ".join(write_sam(source, tmp_path / "out"))
    again = load_source(tmp_path / "out").settings
    assert again.state_space.n_variance == [1, 0, 0]
    assert again.parameters["logSdLogN_0"] == source.settings.parameters["logSdLogN_1"]


def test_tables_have_the_shapes_that_sam_demands(sam, tmp_path):
    sam.edit("cw.dat", "2001 2004", "2001 2006")
    sam.edit("sw.dat", "2001 2005", "2001 2007")
    assert "catch weight of 2005-2006 is left out" in " ".join(
        write_sam(sam.load(), tmp_path / "o")
    )
    years = {p.stem: p.read_text("utf-8").splitlines()[2] for p in (tmp_path / "o").glob("??.dat")}
    assert {years[stem] for stem in ("cn", "cw", "lw", "dw", "lf")} == {"2001 2004"}
    assert years["pf"] == years["sw"] == "2001 2007"
    assert (tmp_path / "o" / "model.cfg").read_text().startswith("#")
    assert read_entries(tmp_path / "o" / "model.cfg", Reading())["corFlag"].words() == ["1"]


def test_what_sam_lacks_is_said(sam, tmp_path):
    sam.edit("survey.dat", "Eggs", "2nd egg survey")
    prior = "parameters.logFpar_0.prior={median = 0.01, cv = 1}"
    notes = " ".join(write_sam(sam.load(prior, "parameters.logFpar_1.fixed=true"), tmp_path / "o"))
    assert "written as Survey 2nd egg survey" in notes
    assert "prior of logFpar_0 is left out" in notes
    assert "logFpar_1 is free in SAM" in notes


def test_a_stock_without_ages_is_refused(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch\n" + "".join(f"{y},9\n" for y in range(1, 20)))
    (tmp_path / "index.csv").write_text(
        "year,value\n" + "".join(f"{y},{y}\n" for y in range(1, 20))
    )
    with pytest.raises(InputError, match=r"has no catch_at_age, .* which SAM needs"):
        write_sam(load_source(tmp_path), tmp_path / "out")


def test_no_file_of_the_users_is_replaced(sam, clean):
    before = sam.read("cn.dat")
    with pytest.raises(InputError, match="not an empty folder"):
        write_sam(clean, sam.path)
    assert sam.read("cn.dat") == before


def test_a_full_disk_leaves_no_half_folder(clean, tmp_path, monkeypatch):
    def write(path, text):
        if path.name == "model.cfg":
            raise OSError(28, "No space left on device")
        path.write_text(text, encoding="utf-8")

    monkeypatch.setattr(sam_writer, "write_text_atomically", write)
    with pytest.raises(InputError, match="No space left"):
        write_sam(clean, tmp_path)
    assert not list(tmp_path.iterdir())
