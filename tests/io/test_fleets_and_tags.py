"""Several catch fleets, their sums, tags, supplied matrices, and gaps under a process model."""

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal
from saved_runs import write_source

from assess.errors import InputError
from assess.io.assembly.folder import DataFolder
from assess.io.text import Reading
from assess.source.assembling import read_stock
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.model_file import ModelFile
from assess.source.sam_writer import write_sam

SUM = "Both\n1 2\n2001 2002\n1 3\n1\n100 50 10\n200 60 NA\n#'@sumof\n##' c(1, 2)\n"
TAGS = """ReleaseY,RecaptureY,Yearclass,Nscan,R,r,Type
2001,2002,2000,5000.5,120,3,1
2002,2004,1997,8000,90.25,1.5,2
2003,2004,2001,7000,60,NA,1
"""
MATRICES = """fleet,kind,year,age1,age2,value
Été Q3,cov,2004,2,2,9
Été Q3,cov,2004,1,1,4
Été Q3,cov,2004,1,2,3
Été Q3,cov,2004,2,1,3
"""
SMOOTH_M = "state_space.biology.natural_mortality={}"


@pytest.fixture
def fleets(sam):
    """Two fleets, known apart from 2003. The second takes no fish of age 1."""
    for name in ("cn.dat", "model.cfg", "start.csv"):
        (sam.path / name).unlink()
    sam.write("cn_00001.dat", "Trawl\n1 2\n2003 2004\n1 3\n1\n80 30 4\n90 10 NA\n")
    sam.write("cn_00002.dat", "Nets\n1 2\n2003 2004\n2 3\n1\n10 12\n30 5\n")
    sam.write("cn_sum.dat", SUM)
    sam.write("cw_00002.dat", "Nets\n1 3\n2001 2004\n1 3\n2\n1 2.25 4.125\n")
    sam.write("lf_00002.dat", "Nets\n1 3\n2001 2004\n1 3\n3\n0.5\n")
    sam.write("weights.csv", "fleet,year,age,weight\n2,2003,2,3\n3,2002,1,4\n5,2001,1,5\n")
    return sam


@pytest.fixture
def everything(fleets):
    fleets.write("tags.csv", TAGS)
    fleets.write("obs_matrices.csv", MATRICES)
    return fleets


def test_fleets_come_in_sams_order_with_own_or_shared_tables(fleets):
    stock = fleets.load().stock
    assert list(stock.fleets) == ["catch_1", "catch_2", "Été Q3", "Eggs", "catch_sum"]
    assert stock.summed_catches[0].members == ("catch_1", "catch_2")
    assert list(stock.observation_weights["fleet"]) == ["catch_2", "Été Q3", "catch_sum"]
    trawl, nets = stock.split_catch
    assert_array_equal(trawl.catch_weight, [[0.5, 1.25, 3.125]] * 4)
    assert_array_equal(nets.landed_weight, [[1, 2.25, 4.125]] * 4)
    assert [fleet.landed_fraction.loc[2001, 2] for fleet in (trawl, nets)] == [1, 0.5]


def test_the_pooled_catch_is_the_total_and_keeps_its_weight_and_landings(fleets):
    stock = fleets.load().stock
    assert_array_equal(stock.catch, [[100, 50, 10], [200, 60, nan], [80, 40, 16], [90, 40, nan]])
    caught = stock.catch * stock.catch_weight
    assert_allclose(caught.loc[2003], [80 * 0.5, 30 * 1.25 + 10 * 2.25, 4 * 3.125 + 12 * 4.125])
    landed = stock.catch * stock.landed_fraction * stock.landed_weight
    assert_allclose(landed.loc[2003], [80 * 0.5, 30 * 1.25 + 5 * 2.25, 4 * 3.125 + 6 * 4.125])
    assert stock.catch_weight.loc[2001, 2] == 1.75  # each fleet takes half of that age in all


def test_a_sum_is_not_added_to_members_that_are_known(fleets):
    fleets.edit("cn_sum.dat", "2001 2002", "2001 2004")
    fleets.edit("cn_sum.dat", "NA\n", "NA\n1 1 1\n1 1 7\n")
    assert_array_equal(fleets.load().stock.catch.loc[2003:], [[80, 40, 16], [90, 40, 7]])


def test_the_total_is_unknown_where_a_fleet_is_in_no_sum(fleets):
    fleets.write("cn_00003.dat", "Lines\n1 2\n2002 2004\n3 3\n3\n2\n")
    total = fleets.load("data.observation_weights=false").stock.catch
    assert_array_equal(total.loc[:2003], [[100, 50, nan], [200, 60, nan], [80, 40, 18]])


@pytest.mark.parametrize("members", ["1:2", "c(2L, 1L)", "c(1,\n##' 2)"])
def test_members_may_be_written_as_r_writes_them(fleets, members):
    fleets.edit("cn_sum.dat", "c(1, 2)", members)
    assert fleets.load().stock.summed_catches[0].members == ("catch_1", "catch_2")


def test_a_lone_numbered_fleet_is_the_catch(sam, clean, assert_same_source):
    sam.move("cn.dat", "cn_00001.dat")
    sam.move("cw.dat", "cw_00001.dat")
    assert_same_source(sam.load(), clean)


def test_fleets_may_be_listed_in_the_model_file(fleets, assert_same_stock):
    numbered = fleets.load().stock
    for old, new in [("cn_00001", "A"), ("cn_00002", "B"), ("cw_00002", "wB"), ("cn_sum", "AB")]:
        fleets.move(f"{old}.dat", f"{new}.txt")
    fleets.edit("AB.txt", "#'@sumof\n##' c(1, 2)\n", "")
    fleets.write(
        "model.toml",
        """[data]
        summed_catches = [{ catch_at_age = "AB.txt", fleets = [1, 2] }]
        catch_fleets = [
          { catch_at_age = "A.txt" },
          { catch_at_age = "B.txt", catch_weight = "wB.txt", landed_fraction = 0.5 },
        ]""",
    )
    assert_same_stock(fleets.load().stock, numbered)


def test_other_models_get_the_pooled_stock_and_are_told_so(everything):
    everything.edit("cn_sum.dat", "NA", "20")
    everything.edit("cn_00001.dat", "NA", "1")
    source = load_limited(everything.path)
    assert (source.stock.split_catch, source.stock.summed_catches) == ((), ())
    assert source.stock.catch_at_age.to_numpy().sum() == 712
    reading = Reading()
    other = read_stock(
        ModelFile(model="production"), "", DataFolder(everything.path), reading
    ).stock
    assert (other.split_catch, other.tags, other.observation_matrices) == ((), None, None)
    assert other.catch_total.loc[2003].item() == pytest.approx(162)
    assert list(other.observation_weights["fleet"]) == ["Été Q3"]
    told = " ".join(map(str, reading.assumptions))
    assert "2 catch fleets are pooled" in told
    assert "does not use tags.csv" in told


def test_tags_keep_their_values_and_lose_rows_without_a_count(sam):
    sam.write("tags.csv", TAGS)
    sam.write("model.cfg", "$fbarRange\n2 3\n")
    rows = [[2001, 2002, 2000, 5000.5, 120, 3, 1], [2002, 2004, 1997, 8000, 90.25, 1.5, 2]]
    assert sam.load().stock.tags.to_numpy().tolist() == rows
    assert "1 row left out, with a missing count" in sam.notes()
    assert sam.load("data.last_year=2003").stock.tags.to_numpy().tolist() == rows[:1]
    assert sam.load("data.first_year=2002").stock.tags.to_numpy().tolist() == rows[1:]
    chosen = sam.load('data.tags={file="tags.csv", where={Type=2}}')
    assert chosen.stock.tags.to_numpy().tolist() == rows[1:]


def test_tags_as_r_writes_them_are_the_same(everything, assert_same_stock):
    expected = everything.load().stock
    header, *rows = TAGS.replace(",", " ").splitlines()
    lines = [" ".join(f'"{word}"' for word in header.split())]
    everything.move("tags.csv", "tag.dat")
    everything.write("tag.dat", "\n".join(lines + [f'"{n}" {r}' for n, r in enumerate(rows)]))
    assert_same_stock(everything.load().stock, expected)
    assert "Every row of tag.dat is used" in everything.notes()


def test_a_matrix_is_sorted_and_goes_with_its_year(everything):
    assert list(everything.load().stock.observation_matrices["value"]) == [4, 3, 3, 9]
    assert everything.load("data.last_year=2003").stock.observation_matrices is None


@pytest.mark.parametrize(
    ("file", "old", "new", "line", "cause"),
    [
        ("cn_sum.dat", "c(1, 2)", "system('x')", 8, "followed by the fleets' numbers"),
        ("cn_sum.dat", "c(1, 2)", "c(1, 3)", 0, "the catch fleets are 1 to 2"),
        ("cn_sum.dat", "c(1, 2)", "c(1, 1)", 0, "each of its members once"),
        ("cn_sum.dat", "#'@sumof", "", 0, "does not say which fleets"),
        ("cw_00002.dat", "2001 2004", "2003 2004", 3, "the catches have 2001-2004"),
        ("tags.csv", "2001,2002,2000", "2000,2002,1999", 2, "data.first_year = 2001"),
        ("tags.csv", "2001,2002,2000", "2001,2002,2001", 2, "ages start at 1"),
        ("tags.csv", "2001,2002", "2003,2002", 2, "comes before the release"),
        ("tags.csv", "120,3", "3,120", 2, "R is released and r recaptured"),
        ("tags.csv", "120,3", "120,-3", 2, "recaptured is -3"),
        ("tags.csv", "120,3,1", "120,3,0", 2, "cannot be a type"),
        ("obs_matrices.csv", "2,1,3", "2,1,2", 4, "not symmetric"),
        ("obs_matrices.csv", "2,2,9", "2,2,2", 3, "not positive definite"),
        ("obs_matrices.csv", "2,2,9", "2,2,0", 2, "has 0 on its diagonal"),
        ("obs_matrices.csv", "2,2,9", "2,2,NA", 2, "the value is missing"),
        ("obs_matrices.csv", "2,2,9", "3,3,9", 2, "the fleet has ages 1-2"),
        ("obs_matrices.csv", "2,2,9", "1,1,9", 3, "line 2 gives the same element"),
        ("obs_matrices.csv", "Été Q3,cov,2004,2,1,3\n", "", 2, "lacks age1 2, age2 1"),
        ("obs_matrices.csv", "cov,2004,1,1", "cor,2004,1,1", 3, "one kind"),
        ("obs_matrices.csv", "cov,2004,2,2", "var,2004,2,2", 2, "cor, cov, cov-weight"),
        ("obs_matrices.csv", "2004,2,2", "2001,2,2", 2, "no row for 2001"),
        ("obs_matrices.csv", "Été Q3", "Eggs", 2, "can have no matrix"),
        ("obs_matrices.csv", "Été Q3", "catch_sum", 2, "can have no matrix"),
    ],
)
def test_a_fault_is_located(everything, file, old, new, line, cause):
    everything.edit(file, old, new)
    message = everything.refusal()
    assert message.startswith(str(everything.path / file) + (f", line {line}:" if line else ":"))
    assert cause in message


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cn_00002.dat", "cn_00003.dat", "numbered 1, 3"),
        ("cw_00002.dat", "cw_00003.dat", "no cn_00003.dat to go with it"),
        ("cw.dat", "unused.txt", "no file of catch weight for catch_1"),
    ],
)
def test_fleets_files_must_go_together(fleets, old, new, cause):
    fleets.move(old, new)
    assert cause in fleets.refusal()


def test_a_process_model_allows_gaps_which_are_filled_and_marked(sam):
    sam.edit("nm.dat", "0.1\n0.2\n0.3\n0.4\n", "NA\n0.2\nNA\nNA\n")
    stock = sam.load(SMOOTH_M).stock
    assert list(stock.natural_mortality[1]) == [0.2, 0.2, 0.2, 0.5, 0.5]
    assert list(stock.gaps["natural_mortality"][1]) == [True, False, True, True, False]
    assert "is missing" in sam.refusal()


def test_a_process_model_allows_a_table_to_end_early(sam):
    sam.edit("sw.dat", "2001 2005", "2001 2003")
    sam.edit("model.cfg", "$corFlag", "$stockWeightModel\n1\n$corFlag")
    assert list(sam.load().stock.stock_weight.index) == [2001, 2002, 2003]
    assert "sw.dat ends in 2003" in sam.notes()
    assert "Add 2004-2005" in sam.refusal("model=production")


def test_zero_has_no_logarithm_for_a_process_model(sam):
    assert "no logarithm" in sam.refusal(SMOOTH_M, "data.natural_mortality=[0, 0.2, 0.2]")
    sam.edit("nm.dat", "0.3", "0")
    assert "line 8: the natural mortality in 2003 at age 1 is 0, which has no log" in sam.refusal(
        SMOOTH_M
    )
    assert sam.load("state_space.biology.maturity={}").stock.maturity.loc[2001, 1] == 0


@pytest.mark.parametrize("write", [write_source, write_sam])
def test_all_of_it_is_written_and_read_back(everything, write, tmp_path, assert_same_stock):
    for file in ("survey.dat", "obs_matrices.csv"):  # SAM's names begin with A to Z
        everything.write(file, everything.read(file).replace("Été", "Summer"))
    everything.edit("nm.dat", "0.3", "NA")
    everything.write("cw_00002.dat", "Nets\n1 3\n2001 2004\n1 3\n5\n1\nNA\n3\n4\n")
    everything.move("cn_sum.dat", "cn_sum_00001.dat")
    everything.write("cn_sum_00002.dat", SUM.replace("2001 2002", "2003 2004"))
    source = everything.load(SMOOTH_M, "state_space.biology.catch_weight={}")
    gaps = [fleet.gaps.get("catch_weight") for fleet in source.stock.split_catch]
    assert gaps[0] is None
    assert np.flatnonzero(gaps[1].any(axis=1)).tolist() == [1]
    write(source, tmp_path / "cod")
    again = load_source(tmp_path / "cod")
    assert_same_stock(again.stock, source.stock)
    assert again.settings.family_settings.biology == source.settings.family_settings.biology


DAMAGE = ["", " ", "\n", "x", "-1", "0", "NA", "1e400", "1e-320", "9999", ",", ":", '"', "#", "."]


@settings(max_examples=40, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(data=st.data())
def test_a_damaged_file_loads_or_is_refused_in_words(everything, data):
    files = ["cn_00002.dat", "cn_sum.dat", "cw_00002.dat", "tags.csv", "obs_matrices.csv"]
    text = everything.read(name := data.draw(st.sampled_from(files)))
    start = data.draw(st.sampled_from(range(len(text))))
    end = start + data.draw(st.sampled_from([0, 1, 3, len(text)]))
    everything.write(name, text[:start] + data.draw(st.sampled_from(DAMAGE)) + text[end:])
    try:
        stock = everything.load("state_space.biology.catch_weight={}").stock
        assert np.isfinite(stock.catch_weight).all(axis=None)
    except InputError as error:
        assert str(everything.path) in str(error)
    finally:
        everything.write(name, text)
