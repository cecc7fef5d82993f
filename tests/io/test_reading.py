"""Good files give the values that they hold, and what is assumed is said."""

import json

import numpy as np
import pytest
from numpy import nan
from numpy.testing import assert_array_equal

from assess.source.summary import describe


def test_each_lowestoft_format_code_fills_years_by_ages(clean):
    stock = clean.stock
    catch = [[1200.5, 830, 95], [1410, 0, 120.25], [990, 1045.125, nan], [15300, 770, 88]]
    assert_array_equal(stock.catch_at_age, catch)
    assert_array_equal(stock.catch_weight, [[0.5, 1.25, 3.125]] * 4)
    assert_array_equal(stock.natural_mortality, [[m] * 3 for m in (0.1, 0.2, 0.3, 0.4, 0.5)])
    assert_array_equal(stock.f_before_spawning, np.full((5, 3), 0.25))
    assert (stock.catch_years, stock.years) == (range(2001, 2005), range(2001, 2006))


def test_an_index_is_value_over_effort_at_the_middle_of_its_time(clean):
    trawl, eggs = clean.stock.surveys
    assert (trawl.name, trawl.timing, trawl.has_ages) == ("Été Q3", 0.625, True)
    assert_array_equal(trawl.values, [[15.25, 6], [20.5, nan], [18, 7.25], [2200, 9]])
    assert (eggs.name, eggs.timing, eggs.has_ages) == ("Eggs", 0.25, False)
    assert_array_equal(eggs.values, [[410.5], [nan], [1380]])


def test_absent_tables_take_their_defaults_and_say_so(clean):
    assert_array_equal(clean.stock.landed_weight, clean.stock.catch_weight)
    assert_array_equal(clean.stock.landed_fraction, np.ones((4, 3)))
    assert_array_equal(clean.stock.m_before_spawning, np.zeros((5, 3)))
    keys = {assumption.key for assumption in clean.assumptions}
    assert {"data.landed_weight", "data.landed_fraction", "data.m_before_spawning"} <= keys


def test_sams_configuration_becomes_settings_over_each_fleets_own_ages(clean):
    model = clean.settings.state_space
    assert (model.f_states, model.f_correlation, model.fbar_ages) == ([0, 1, 1], "compound", (2, 3))
    assert [fleet.variance for fleet in model.fleets.values()] == [[0, 0, 1], [2, 2], [3]]
    trawl = model.fleets["Été Q3"]
    assert (trawl.correlation, trawl.correlation_distance) == ("autoregressive", [0])


def test_weights_name_their_fleet_by_number_or_name(clean):
    rows = [["catch", 2001, 1, 2.5], ["Été Q3", 2003, 1, 0.125], ["Eggs", 2003, -1, 4]]
    assert clean.stock.observation_weights.to_numpy().tolist() == rows


def test_starting_values_may_be_fixed(clean):
    given = {name: (p.start, p.fixed) for name, p in clean.settings.parameters.items()}
    assert given == {"logSdLogN_1": (-2.5, True), "logFpar_0": (-6.25, False)}


def test_tidy_files_give_the_same_stock_as_lowestoft_files(tidy, clean, assert_same_stock):
    assert_same_stock(tidy.load().stock, clean.stock)


def test_tables_join_on_labels_and_not_on_position(sam, clean, assert_same_stock):
    sam.write("sw.dat", "Wider\n1 4\n1999 2005\n0 4\n2\n0.01 0.4 1.1 2.9 7\n")
    assert_same_stock(sam.load().stock, clean.stock)
    assert "sw.dat: the model does not use ages 0, 4." in sam.notes()


@pytest.mark.parametrize("effort", ["0", "-1", "NA"])
def test_a_survey_row_without_effort_is_missing(sam, effort):
    sam.edit("survey.dat", "2 41 -1", f"{effort} -1 5")
    assert sam.load().stock.surveys[0].values.loc[2003].isna().all()


def test_survey_ages_past_the_biology_are_summed_into_the_plus_group(sam):
    sam.write("survey.dat", "t\n101\nOld\n2001 2002\n1 1 0 0\n2 4\n1 5 6 7\n2 2 4 8\n")
    plain = "data.sam_config=false", "data.observation_weights=false"
    assert_array_equal(sam.load(*plain).stock.surveys[0].values, [[5, 13], [1, 6]])
    no_plus = sam.load(*plain, "state_space.fleets.catch.plus_group=false")
    assert_array_equal(no_plus.stock.surveys[0].values, [[5, 6], [1, 2]])


def test_an_effort_and_an_index_that_look_like_years_do_not_open_a_survey(sam):
    first = "CPUE\n2001 2002\n1 1 0 0\n-1 -1\n1000 500\n2000 1800\n"
    second = "North Sea beam trawl\n2001 2002\n1 1 0 0\n-1 -1\n1 5\n1 6\n"
    sam.write("survey.dat", f"t\n102\n{first}{second}")
    cpue, trawl = sam.load("data.sam_config=false", "data.observation_weights=false").stock.surveys
    assert_array_equal(cpue.values, [[0.5], [0.9]])
    assert trawl.name == "North Sea beam trawl"


@pytest.mark.parametrize(
    ("file", "old", "new", "note"),
    [
        ("cn.dat", "1410 0", "14 10 0", "cn.dat, line 7: the row has more than the 3 values"),
        ("cn.dat", "830", "-1", "1 negative value taken as missing"),
        ("cw.dat", "3.125", "3.125 4", "not added to a plus group"),
        ("survey.dat", "1 410.5\n1 NA\n1 1380", "2001 4\n2002 5\n2003 6", "read as effort"),
        ("survey.dat", "1 410.5", "1 NA", "Eggs has values in one year only"),
        ("survey.dat", "102", "103", "announces 3 surveys, but the file holds 2"),
        ("model.cfg", "$corFlag", "$corrFlag", "is unknown and is not used. Did you mean corFlag?"),
        ("model.cfg", "2 2 -1", "2 2 7", "act on no observation and are dropped: 7"),
    ],
)
def test_what_is_doubtful_or_left_out_is_reported(sam, file, old, new, note):
    sam.edit(file, old, new)
    assert note in sam.notes()


@pytest.mark.parametrize(
    ("data", "config"),
    [
        ("data/{}", "conf/model.cfg"),
        ("boot/initial/data/{}", "boot/initial/data/model.cfg"),
        ("bootstrap/data/{}", "conf.cfg"),
        ("COD_{}", "modelConf.cfg"),
    ],
)
def test_each_usual_layout_is_found_among_strays(sam, clean, assert_same_source, data, config):
    for path in list(sam.path.glob("*.dat")):
        sam.move(path.name, data.format(path.name))
    sam.move("model.cfg", config)
    for stray in ("mo_raw.dat", "nm_M01.dat", "viewextra.cfg"):
        sam.write(stray, "not an input")
    source = sam.load()
    assert_same_source(source, clean)
    assert not source.warnings


def test_a_catch_file_with_a_prefix_is_named(sam):
    sam.move("cn.dat", "old_cn.dat")
    assert "The catch numbers are those of old_cn.dat." in sam.notes()


def test_files_that_seem_to_count_but_are_not_read_are_named(sam):
    sam.move("model.cfg", "final.cfg")
    sam.write("dw.dat", sam.read("cw.dat"))
    assert 'data.sam_config="final.cfg"' in sam.notes()
    assert "dw.dat is not read" in sam.notes()
    sam.move("final.cfg", "run1/model.cfg")
    sam.move("pf.dat", "cod_pf.dat")
    assert 'data.sam_config="run1/model.cfg"' in sam.notes()
    assert 'data.f_before_spawning="cod_pf.dat"' in sam.notes()


def test_the_description_is_json_with_the_fixed_keys(clean):
    told = json.loads(json.dumps(describe(clean), allow_nan=False))
    assert (told["catch_years"], told["ages"]) == ([2001, 2004], [1, 3])
    assert told["catch_numbers_total"] == 21848.875
    surveys = [(s["name"], s["years"], s["n_observed"]) for s in told["surveys"]]
    assert surveys == [("Été Q3", [2002, 2005], 7), ("Eggs", [2001, 2003], 2)]
    assert "Recruitment is a random walk. [state_space.recruitment]" in told["assumptions"]


def test_a_changed_file_changes_only_its_own_checksum(sam, clean):
    sam.edit("cn.dat", "830", "831")
    sums = sam.load().checksums
    assert [name for name in sums if sums[name] != clean.checksums[name]] == ["cn.dat"]
