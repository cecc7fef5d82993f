"""What differs between two sources, and the data on the way from one to the other."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from saved_runs import command

import assess
from assess.bridging.changes import changes, in_words
from assess.bridging.data_steps import data_steps
from assess.jobs.inputs import as_data
from assess.source.loading import load_source
from assess.source.saving import tidy_tables

COD = load_source("simulated-cod")
TABLES = tidy_tables(COD.stock)


def differences(old, new):
    return changes(old, new, COD.settings, COD.settings)


def edited(**scaled):
    source = assess.load("simulated-cod")
    for name, factor in scaled.items():
        table = source.tables[name]
        table[name] *= factor
    return source


@settings(max_examples=10, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(0, len(TABLES["catch_at_age"]) - 1), min_size=1, max_size=4, unique=True)
)
def test_just_the_revised_cells_are_listed_and_the_largest_first(rows):
    table = TABLES["catch_at_age"].copy()
    for n, row in enumerate(rows):
        table.loc[row, "catch_at_age"] *= 1 + 1 / (n + 1)
    found = differences(TABLES, TABLES | {"catch_at_age": table})
    assert (
        found[["year", "age"]].values.tolist() == table.loc[rows, ["year", "age"]].values.tolist()
    )
    assert found["new"].tolist() == table.loc[rows, "catch_at_age"].tolist()
    assert set(zip(found["table"], found["fleet"], found["kind"], strict=True)) == {
        ("catch_at_age", "catch", "revised")
    }


def test_a_setting_a_timing_and_a_dropped_survey_are_each_said_once():
    keys = ["data.indices.spring.use=false", "data.indices.autumn.timing=0.5", "seed=2"]
    other = load_source("simulated-cod", keys)
    words = in_words(changes(TABLES, tidy_tables(other.stock), COD.settings, other.settings))
    assert words[0] == f"surveys.timing of autumn from {COD.stock.surveys[1].timing:g} to 0.5"
    assert "seed from 1 to 2" in words
    assert sum(phrase.startswith("surveys of spring removed in") for phrase in words) == 1


def test_each_step_changes_its_own_data_and_the_last_has_the_new():
    old = tidy_tables(load_source("simulated-cod", ["data.as_of=2023"]).stock)
    new = tidy_tables(load_source(as_data(edited(stock_weight=1.1))).stock)
    names = ["spring", "autumn"]
    steps = dict(data_steps(old, new, names, names))
    assert list(steps) == [
        *("Revised data", "New catch", "New year of spring", "New year of autumn", "New biology")
    ]
    revised = differences(old, steps["Revised data"])
    assert set(zip(revised["table"], revised["kind"], strict=True)) == {("stock_weight", "revised")}
    autumn = differences(steps["New year of spring"], steps["New year of autumn"])
    assert set(zip(autumn["fleet"], autumn["kind"], strict=True)) == {("autumn", "added")}
    assert differences(steps["New biology"], new).empty


def test_sources_that_are_not_one_stock_are_refused_with_the_reason(tmp_path):
    with pytest.raises(assess.InputError, match="catch numbers of NEW are about 1,000 times"):
        assess.bridge("simulated-cod", edited(catch_at_age=1000), out=False)
    early, late = (assess.load("simulated-cod", overrides={f"data.{key}": year})
        for key, year in (("last_year", 2004), ("first_year", 2005)))  # fmt: skip
    with pytest.raises(assess.InputError, match="no year in common"):
        assess.bridge(early, late, out=False)
    status, _, err = command(
        "bridge", "simulated-cod", "simulated-production", "--out", tmp_path / "b"
    )
    assert status == 2 and "no survey fleet in common" in err and not (tmp_path / "b").exists()
