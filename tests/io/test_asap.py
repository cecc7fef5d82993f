"""ASAP3 files: the four real ones, and a small one for the rules that those never use."""

import json

import numpy as np
import pytest
from asap_text import asap_text
from numpy.testing import assert_allclose

import assess
from assess.errors import InputError
from assess.io.formats.asap_file import parse
from assess.io.text import Reading
from assess.source.loading import load_source
from assess.stock import NO_AGE

REAL = ["GOMCOD_ASAP.dat", "POLLOCK_ASAP.dat", "WHITEHAKE_ASAP.dat", "ex2_SNEMAYT.dat"]
AS_NUMBERS = "model=state-space"
TABLES = {
    "catch_at_age": "catch_at_age",
    "catch_weights": "catch_weight",
    "stock_weights": "stock_weight",
    "maturity": "maturity",
    "natural_mortality": "natural_mortality",
    "total_catch": "catch_total",
}


@pytest.fixture
def load(tmp_path):
    def read(*overrides, text=None, **changes):
        (tmp_path / "cod.dat").write_text(text or asap_text(**changes))
        return load_source(tmp_path / "cod.dat", [AS_NUMBERS, *overrides])

    return read


def notes(source):
    return "\n".join([*map(str, source.assumptions), *source.warnings])


@pytest.mark.parametrize("name", REAL)
def test_a_real_file_reads_as_expected(reference, name):
    expected = json.loads((reference / "asap/expected.json").read_text())[name]
    source = load_source(reference / "asap" / name, [AS_NUMBERS])
    stock = source.stock
    assert [stock.years[0], stock.years[-1]] == expected["years"]
    assert [stock.ages[0], stock.ages[-1]] == expected["ages"]
    assert list(source.settings.state_space.fbar_ages) == expected["fbar_ages"]
    assert (stock.m_before_spawning == expected["spawning_fraction"]).all(axis=None)
    assert list(stock.catch_at_age.dropna().index[[0, -1]]) == expected["years_with_catch_at_age"]
    for key, table in TABLES.items():
        for year, values in expected[key].items():
            assert_allclose(stock.table(table).loc[int(year)], values, rtol=1e-8)
    fleets = parse(reference / "asap" / name, Reading()).fleet_names
    assert fleets == expected["fleet_names"]
    used = [index for index in expected["indices"] if index["used"]]
    for survey, index in zip(stock.surveys, used, strict=True):
        assert (survey.name, survey.timing) == (index["name"], pytest.approx(index["timing"]))
        assert list(survey.values.index[[0, -1]]) == index["years"]
        assert len(survey.values.dropna(how="all")) == index["n_years_observed"]
        last = index["last_at_age"] if index["kind"] == "at_age" else index["last_value"]
        assert_allclose(survey.values.iloc[-1].fillna(0), last, rtol=1e-8)
    assert all(index["name"] in notes(source) for index in expected["indices"])


def test_compositions_are_raised_to_the_total_weight(load):
    stock = load().stock  # weights 1, 2, 4; 90 t landed as 3:1:1, and 10 t of age 1 discarded
    assert_allclose(stock.catch_at_age.loc[2001], [40, 10, 10])
    assert_allclose(stock.landed_fraction.loc[2001], [0.75, 1, 1])
    assert stock.catch_total.loc[2001, NO_AGE] == 100


@pytest.mark.parametrize(
    ("units", "expected"),
    [
        ((2, 2), [28, 28, 14]),
        ((1, 2), [14, 14, 7]),
        ((2, 1), [70 * 2 / 3.25, 70 / 3.25, 70 / 4 / 3.25]),
        ((1, 1), [28, 14, 3.5]),
    ],
)
def test_an_index_becomes_numbers_from_any_units(load, units, expected):
    survey = load(units=units).stock.surveys[0]  # 70 in all, as 2:2:1
    assert_allclose(survey.values.loc[2001], expected)


@pytest.mark.parametrize(("month", "timing"), [(1, 0), (4.5, 3.5 / 12), (13, 1), (-1, 0.5), (0, 0)])
def test_the_month_gives_the_timing(load, month, timing):
    source = load(month=month)
    assert source.stock.surveys[0].timing == timing
    assert bool(source.warnings) == (month == 0)


@pytest.mark.parametrize("table", ["0 1 3", "0 50 900"])
def test_fecundity_is_the_spawning_output(load, table):
    stock = load(fecundity=1, maturity=table).stock
    assert_allclose((stock.stock_weight * stock.maturity).loc[2002], np.array(table.split(), float))


def test_the_first_age_and_other_data_can_be_set(load):
    source = load("asap.first_age=0", "data.natural_mortality=0.4", "data.first_year=2002")
    assert (source.stock.ages, source.stock.years) == (range(3), range(2002, 2005))
    assert source.settings.state_space.fbar_ages == (1, 2) and source.settings.asap is None
    assert (source.stock.natural_mortality == 0.4).all(axis=None)


def test_split_fleets_add_up_to_the_pooled_catch(reference):
    path = reference / "asap/POLLOCK_ASAP.dat"
    whole, split = (
        load_source(path, [AS_NUMBERS, *keys]).stock for keys in ([], ["asap.split_fleets=true"])
    )
    assert len(split.split_catch) == 2
    assert_allclose(split.catch_at_age.loc[1981:], whole.catch_at_age.loc[1981:])


def test_a_model_file_or_a_folder_leads_to_it(load, tmp_path):
    direct = load().stock.catch_at_age
    assert load_source(tmp_path).stock.catch_at_age.equals(direct)
    (tmp_path / "notes.txt").write_text("Not data")
    (tmp_path / "base.toml").write_text('[data]\nfolder = "cod.dat"\n')
    assert load_source(tmp_path / "base.toml").stock.catch_at_age.equals(direct)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("-23456", "1", "the test value should be -23456"),
        ("-23456\n#$trawl\n#$spring\n", "", "the file ends within the test value"),
        ("2003 72", "2002 72", "should begin with 2003 here, not 2002"),
        ("0.2 0.2 0.2", "0,2 0.2 0.2", "line 3: '0,2' in the natural mortality is not a number"),
        ("4 2001 3", "4000 2001 3", "cannot be the number of years"),
        ("0 0.5 1\n", "0 0.5 1.5\n", "line 8: the maturity in 2001 at age 3 is 1.5"),
    ],
)
def test_damage_is_located(load, old, new, message):
    assert old in asap_text()
    with pytest.raises(InputError, match=message):
        load(text=asap_text().replace(old, new, 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", REAL)
def test_a_real_file_fits_and_gives_back_its_catch(reference, tmp_path, name):
    results = assess.fit(reference / "asap" / name, out=tmp_path, overrides=[AS_NUMBERS])
    table = assess.export_ices(tmp_path).dropna().tail(20)
    assert results.converged
    assert (table["fitted_catch"] / table["catch"]).median() == pytest.approx(1, abs=0.15)
