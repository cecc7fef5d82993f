"""Stocks without ages, catch bounds and fecundity."""

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from saved_runs import write_source

from assess.errors import InputError
from assess.source.loading import load_source
from assess.source.saving import tidy_tables
from assess.source.summary import describe
from assess.source.template import write_model_file
from assess.stock import NO_AGE

AGELESS = {
    "catch.csv": "year,catch\n2001,10\n2002,0\n2003,30.5\n2004,25\n2005,20\n",
    "index.csv": """year,index,value,se,timing
2001,cpue,9,0.1,0.5
2002,cpue,8,0.2,0.5
2004,cpue,6,0.3,0.5
2006,cpue,5,0.3,0.5
2003,trawl,70,,0
2006,trawl,60,,0
""",
}
BOUNDS = "case,year,lower,upper\na,2001,5,9\na,2002,6,\nb,2001,1,2\nb,2002,3,4\n"
LOWER = "year,lower\n2001,5\n"
MORE = {
    "catch_bounds.csv": "year,lower,upper\n2001,5,9\n2002,6,\n2003,7,8\n2004,1,2\n",
    "shared_landings.csv": "year,value\n1999,4\n2000,5\n2001,6\n",
    "fecundity_samples.csv": "weight,fecundity\n0.2,1.5\n0.3,1.75\n",
    "realised_fecundity.csv": "year,fecundity,sd_log\n2002,1.8,0.25\n",
}


def folder_of(path, files):
    path.mkdir(exist_ok=True)
    for name, text in files.items():
        (path / name).write_text(text, encoding="utf-8")
    return path


@pytest.fixture
def folder(tmp_path, tidy):
    """Writes these files alone if they have their own index, or else beside the tidy stock's."""
    return lambda files: folder_of(tmp_path / "in" if "index.csv" in files else tidy.path, files)


def test_a_catch_and_an_index_make_a_production_model(tmp_path):
    source = load_source(folder_of(tmp_path, AGELESS))
    stock, (cpue, trawl) = source.stock, source.stock.surveys
    assert (source.settings.model, stock.ages) == ("production", range(0))
    assert stock.catch_total[NO_AGE].tolist() == [10, 0, 30.5, 25, 20]
    np.testing.assert_array_equal(cpue.se[NO_AGE], [0.1, 0.2, np.nan, 0.3, np.nan, 0.3])
    assert trawl.se is None
    assert describe(source)["catch_years"] == [2001, 2005]
    told = " ".join(map(str, source.assumptions))
    assert "cpue is left out after 2005" in told and "trawl is left out" not in told


def test_init_writes_a_model_file_that_changes_nothing(tmp_path):
    before = load_source(folder_of(tmp_path, AGELESS))
    after = load_source(write_model_file(tmp_path))
    assert after.settings.family_settings == before.settings.family_settings


@pytest.mark.parametrize("files", [AGELESS, MORE])
def test_saved_data_reopen_unchanged(tmp_path, folder, files):
    source = load_source(folder(files))
    write_source(source, tmp_path / "out")
    again = load_source(tmp_path / "out")
    before, after = tidy_tables(source.stock), tidy_tables(again.stock)
    assert (
        before.keys() == after.keys()
        and again.settings.family_settings == source.settings.family_settings
    )
    for name, table in before.items():
        assert_frame_equal(after[name], table)


def test_bounds_and_fecundity_are_read(folder):
    stock = load_source(folder(MORE)).stock
    np.testing.assert_array_equal(stock.catch_upper[NO_AGE], [9, np.nan, 8, 2])
    assert stock.shared_landings.index[0] == 1999 and stock.years[0] == 2001
    assert stock.fecundity_samples.to_numpy().tolist() == [[0.2, 1.5], [0.3, 1.75]]
    assert stock.realised_fecundity.iloc[0].to_dict() == {"year": 2002, "value": 1.8, "sd": 0.25}


def test_rows_are_chosen_by_where(folder):
    path = folder({"limits.csv": BOUNDS})
    chosen = 'data.catch_lower={ file = "limits.csv", where = { case = "b" } }'
    assert load_source(path, [chosen]).stock.catch_lower[NO_AGE].tolist() == [1, 3]
    with pytest.raises(InputError, match="Choose from a, b"):
        load_source(path, [chosen.replace('"b"', '"c"')])


def test_a_stray_catch_file_is_no_concern_of_an_age_model(folder):
    source = load_source(folder({"catch.csv": "anything\n"}))
    assert source.stock.catch_total is None and source.settings.model == "state-space"


@pytest.mark.parametrize(
    ("files", "name", "old", "new", "message"),
    [
        (AGELESS, "catch.csv", "30.5", "NA", "catch.csv, line 4: there is no catch for 2003"),
        (AGELESS, "catch.csv", "2003,30.5\n", "", "catch.csv: there is no catch for 2003"),
        (AGELESS, "catch.csv", "30.5", "-1", "line 4: total catches cannot be -1"),
        (AGELESS, "index.csv", "8,0.2", "8,", "line 3: cpue has no usable se in 2002"),
        (MORE, "catch_bounds.csv", "7,8", "7,-8", "line 4: upper catch bounds cannot be -8"),
        (MORE, "catch_bounds.csv", MORE["catch_bounds.csv"], LOWER, "there is no column upper"),
        (MORE, "catch_bounds.csv", MORE["catch_bounds.csv"], BOUNDS, 'where = { case = "b" }'),
        (MORE, "fecundity_samples.csv", "0.3,", ",", "line 3: the weight is missing"),
        (MORE, "realised_fecundity.csv", "0.25", "0", "line 2: the sd_log is 0"),
    ],
)
def test_a_slip_is_named_with_its_line(folder, files, name, old, new, message):
    with pytest.raises(InputError) as raised:
        load_source(folder(files | {name: files[name].replace(old, new)}))
    assert message in str(raised.value)
