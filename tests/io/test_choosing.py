"""Choosing data by keys gives what edited files give, and uneven data are read whole."""

import numpy as np
import pandas as pd
import pytest
from saved_runs import write_source

import assess
from assess.errors import InputError
from assess.jobs.inputs import as_data
from assess.source.limited import load_limited
from assess.source.loading import load_source
from assess.source.saving import tidy_tables
from assess.stock import located

Q3 = 'data.indices."Été Q3"'


@pytest.fixture(scope="module")
def cod():
    return tidy_tables(load_source("simulated-cod").stock)


@pytest.fixture
def dab():
    rng, years = np.random.default_rng(3), np.arange(2001, 2016)
    rows = [
        pd.DataFrame({"year": years, "index": name, "value": rng.uniform(1, 2, 15), "se": 0.2})
        for name in ("cpue", "trawl")
    ]
    catch = pd.DataFrame({"year": years, "catch": rng.uniform(500, 900, 15)})
    return {"catch_total": catch, "surveys": pd.concat(rows, ignore_index=True)}


def load(frames, *overrides):
    return load_source(as_data(frames), overrides)


def reopened(source, folder):
    write_source(source, folder)
    return load_source(folder)


@pytest.mark.parametrize(
    ("setting", "edit"),
    [
        ("use=false", lambda rows, own: rows[~own]),
        ("years=[2005,2015]", lambda rows, own: rows[~own | rows["year"].between(2005, 2015)]),
        ("ages=[2,3]", lambda rows, own: rows[~own | rows["age"].isin([2, 3])]),
        ("timing=0.9", lambda rows, own: rows.assign(timing=rows["timing"].mask(own, 0.9))),
        (
            "split=[2010]",
            lambda rows, own: rows.assign(
                index=rows["index"].mask(own & (rows["year"] >= 2010), rows["index"] + "_2010")
            ),
        ),
    ],
)
def test_a_key_equals_the_edit_and_applies_once(cod, setting, edit, tmp_path, assert_same_source):
    rows = cod["surveys"].reset_index(drop=True)
    name = rows["index"][0]
    key, edited = (
        f'data.indices."{name}".{setting}',
        cod | {"surveys": edit(rows, rows["index"] == name)},
    )
    assert_same_source(source := load(cod, key), load(edited))
    assert_same_source(source, reopened(source, tmp_path))
    assert_same_source(load_limited(as_data(cod), [key]), load_limited(as_data(edited)))


def test_the_model_s_choice_of_indices_spares_the_data_limited_methods_own(tidy):
    tidy.write("own/catch.csv", "year,catch\n2001,5\n2002,7\n")
    tidy.write("own/index.csv", "year,value\n2001,2\n2002,3\n")
    keys = 'model = "state-space"\ndata.indices.Eggs.use = false\nlimited.folder = "own"\n'
    tidy.write("model.toml", keys)
    assert len(tidy.load().stock.surveys) == len(load_limited(tidy.path).stock.surveys) == 1


def test_as_of_keeps_each_survey_as_far_ahead(sam, tmp_path, assert_same_source):
    source = sam.load("data.as_of=2003")
    ahead, ended = source.stock.surveys
    assert source.stock.catch_years[-1] == 2003 and source.stock.maturity.index[-1] == 2004
    assert (ahead.values.index[-1], ended.values.index[-1]) == (2004, 2003)
    assert_same_source(source, reopened(source, tmp_path / "saved"))
    assert_same_source(sam.load("data.as_of=2004"), sam.load())


def test_sam_s_keys_and_weights_follow_a_dropped_index(sam):
    source = sam.load(f"{Q3}.use=false")
    fleets = source.settings.state_space.fleets
    assert list(fleets) == ["catch", "Eggs"] and fleets["Eggs"].variance == [3]
    assert list(source.stock.observation_weights["fleet"]) == ["catch", "Eggs"]
    assert not source.warnings


def test_keys_follow_cut_ages_from_sam_s_file_and_from_saved_results(sam, tmp_path):
    sam.edit("model.cfg", "2 2 -1", "2 4 -1")
    reopened(sam.load(), tmp_path / "saved")
    for path in (sam.path, tmp_path / "saved"):
        source = load_source(path, [f"{Q3}.ages=[2,2]"])
        fleet = source.settings.state_space.fleets["Été Q3"]
        assert (fleet.variance, fleet.correlation_distance) == ([4], [])
        assert "Été Q3" not in set(source.stock.observation_weights["fleet"])


def test_a_part_of_a_split_index_has_parameters_of_its_own(sam):
    sam.write("model.cfg", sam.read("model.cfg") + "$keyLogFpar\n-1 -1 -1\n0 1 -1\n2 -1 -1\n")
    source = sam.load(f"{Q3}.split=[2003]")
    old, new = (source.settings.state_space.fleets[name] for name in ("Été Q3", "Été Q3_2003"))
    assert (old.catchability, old.variance, old.correlation_distance) == ([0, 1], [2, 2], [0])
    assert (new.catchability, new.variance, new.correlation_distance) == ([3, 4], [4, 4], [1])
    assert list(source.stock.observation_weights["fleet"]) == ["catch", "Été Q3_2003", "Eggs"]
    assert "logFpar_0" not in sam.load(f"{Q3}.use=false").settings.parameters


def test_sd_factor_multiplies_standard_errors_once(dab, tmp_path, assert_same_source):
    rows = dab["surveys"]
    edited = dab | {"surveys": rows.assign(se=rows["se"].mask(rows["index"] == "cpue", 0.4))}
    assert_same_source(source := load(dab, "data.indices.cpue.sd_factor=2"), load(edited))
    assert_same_source(source, reopened(source, tmp_path))


def test_sd_factor_weights_an_index_whose_sd_cannot_undo_it(sam, tmp_path, assert_same_source):
    key = "data.indices.Eggs.sd_factor=2"
    assert "parameters.logSdLogObs_3" in sam.refusal(key)
    sam.edit("model.cfg", "3 -1 -1", "2 -1 -1")
    source = sam.load(key)
    assert_same_source(source, reopened(source, tmp_path / "saved"))
    sam.edit("weights.csv", "3,2003,-1,4", "3,2001,-1,0.25\n3,2003,-1,1")
    assert_same_source(source, sam.load())


@pytest.mark.parametrize(
    ("settings", "told"),
    [
        (["data.indices.cpu.use=false"], "data.indices.cpu: .* Did you mean cpue"),
        (["data.indices.cpue.years=[1990,2000]"], "cpue.years: cpue has years 2001-2015"),
        (["data.indices.cpue.years=[2010,2005]"], "cpue.years"),
        (["data.indices.cpue.ages=[1,2]"], "cpue has no ages"),
        (["data.indices.cpue.split=[2001]"], "cpue.split"),
        (["data.indices.cpue.sd_factor=2", "production.form=spict"], "sd_factor: the spict form"),
        (["data.indices.cpue.sd_factor=2", "production.use_se=false"], "sd_factor: .* not used"),
        (["data.indices.cpue.use=false", "data.indices.trawl.use=false"], "no survey is left"),
        (["data.as_of=2016"], "data.as_of: .* 2001 to 2015"),
    ],
)
def test_what_cannot_be_chosen_is_refused_by_name(dab, settings, told):
    with pytest.raises(InputError, match=told):
        load(dab, *settings)


def test_a_cut_in_place_loses_no_rows(dab, tmp_path):
    assess.fit(dab, out=tmp_path)
    with (file := tmp_path / "data" / "catch_total.csv").open("a") as rows:
        rows.write("2016,900\n")
    for cut in ("last_year=2012", "as_of=2012", "indices.cpue.use=false"):
        with pytest.raises(InputError, match="--out"):
            assess.fit(tmp_path, overrides=[f"data.{cut}"])
    assert file.read_text().endswith("2016,900\n")


def test_the_biology_may_end_before_the_last_survey(sam):
    sam.edit("nm.dat", "2001 2005", "2001 2004")
    sam.edit("nm.dat", "0.5\n", "")
    assert list(sam.load().stock.natural_mortality[1]) == [0.1, 0.2, 0.3, 0.4, 0.4]
    assert "natural mortality is not given for 2005" in sam.notes()


def test_a_survey_s_age_below_the_first_is_left_out(tidy, assert_same_stock):
    before = tidy.load().stock
    tidy.write("surveys.csv", tidy.read("surveys.csv") + "2002,Été Q3,0,90,0.625\n")
    assert_same_stock(tidy.load().stock, before)
    assert "left out at age 0" in tidy.notes()


def test_a_weight_may_be_missing_only_where_no_fish_were_seen(sam):
    rows = "0.5 1.2 3.1\n0.5 1.3 3.2\n0.5 1.4 NA\n0.5 1.5 3.2\n"
    sam.write("cw.dat", f"Weights\n1 3\n2001 2004\n1 3\n1\n{rows}")
    assert sam.load().stock.catch_weight.loc[2003, 3] == 3.2
    assert "at age 3 in 2003: the nearest year" in sam.notes()
    sam.edit("cw.dat", "1.4", "NA")
    assert "in 2003 at age 2 is missing" in sam.refusal()


def test_an_index_may_start_before_the_catches(dab):
    later = dab | {"catch_total": dab["catch_total"][5:]}
    source = load(later)
    assert source.stock.years[0] == 2006
    assert any("cpue is left out in 2001-2005" in a.text for a in source.assumptions)
    short = dab | {"catch_total": dab["catch_total"][12:]}
    assert load_limited(as_data(short)).stock.surveys[0].values.index[0] == 2001
    understood = assess.check(short)
    assert (understood["model"], understood["years"]) == ("data-limited", [2001, 2015])


def test_a_catch_may_be_blank_only_at_the_ends(dab):
    dab["catch_total"].loc[14, "catch"] = np.nan
    understood = assess.check(dab)
    assert (understood["catch_years"], understood["years"]) == ([2001, 2014], [2001, 2015])
    dab["catch_total"].loc[5, "catch"] = np.nan
    with pytest.raises(InputError, match="no catch for 2006"):
        assess.check(dab)


def test_cells_are_located_by_runs_of_years_and_ages():
    marks = pd.DataFrame([[1, 0, 0], [1, 0, 0], [0, 1, 1]], [2012, 2013, 2014], [1, 2, 3])
    assert located(marks == 1) == "at age 1 in 2012-2013, and at ages 2-3 in 2014"
