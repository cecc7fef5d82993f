"""From the data to bounds and logits, and what is refused. Nothing here is fitted."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from assess.errors import InputError, SettingError
from assess.models.censored_catch.generations import generation_times
from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.source.loading import load_source
from assess.stock import NO_AGE, Survey


@pytest.fixture(scope="module")
def stock():
    return load_source("simulated-mackerel").stock


def edited(stock, name, year, value, ages=slice(None)):
    table = stock.table(name).copy()
    table.loc[year, ages] = value
    return replace(stock, **{name: table})


def resolved(stock, assumptions=None, **keys):
    return CensoredCatchSettings(**keys).resolved(stock, [] if assumptions is None else assumptions)


def test_bounds_are_built_from_landings_and_a_share_range(stock):
    shared = replace(stock, shared_landings=0 * stock.catch_lower + 1000)
    settings = resolved(shared, lower_multiplier=1.1, shared_range=(0.25, 0.5))
    assert_allclose(settings.bounds(shared)["lower"], 1.1 * stock.catch_lower[NO_AGE] + 250)
    assert_allclose(settings.bounds(shared)["upper"], stock.catch_upper[NO_AGE] + 500)
    floors = replace(stock, catch_upper=None)
    bounds = resolved(floors, upper_multiplier=2).bounds(floors)
    assert_allclose(bounds["upper"], 2 * bounds["lower"])


@pytest.mark.parametrize("rounding", [-1e-9, 1e-9])
def test_bounds_that_differ_by_rounding_are_a_known_catch(stock, rounding):
    known = replace(stock, catch_upper=stock.catch_lower * (1 + rounding))
    bounds = resolved(known).bounds(known)
    assert bounds["lower"].equals(bounds["upper"])


@pytest.mark.parametrize(
    ("name", "value", "message"),
    [
        ("catch_lower", 1e6, "in 2001 the lower bound on the catch, 1000000, is above the upper"),
        ("catch_lower", 0, "the lower bound in 2001 is 0"),
        ("catch_upper", 0, "the upper bound in 2001 is 0"),
    ],
)
def test_a_bad_bound_is_refused_with_its_year(stock, name, value, message):
    with pytest.raises(SettingError, match=message):
        resolved(edited(stock, name, 2001, value))


def test_a_negative_bound_in_a_file_is_refused_with_its_year(stock, tmp_path):
    table = edited(stock, "catch_lower", 2001, -5).catch_lower
    table.set_axis(["lower"], axis=1).rename_axis("year").to_csv(tmp_path / "lower.csv")
    with pytest.raises(InputError, match="2001"):
        load_source("simulated-mackerel", [f"data.catch_lower={tmp_path / 'lower.csv'}"])


@pytest.mark.parametrize("no_catch", [np.nan, 0.0])
def test_a_year_needs_a_bound_or_a_composition(stock, no_catch):
    unbounded = edited(edited(stock, "catch_lower", 2001, np.nan), "catch_upper", 2001, np.nan)
    assumptions = []
    resolved(unbounded, assumptions)
    resolved(edited(stock, "catch_at_age", 2001, no_catch), assumptions)
    assert sum("in 2001" in assumption.text for assumption in assumptions) == 3
    with pytest.raises(SettingError, match="2001 has neither a bound on the catch nor an age"):
        resolved(edited(unbounded, "catch_at_age", 2001, no_catch))


@pytest.mark.parametrize(
    ("keys", "key"),
    [
        ({"shared_range": (0.2, 0.4)}, "shared_range"),
        ({"upper_multiplier": 2}, "upper_multiplier"),
        ({"fully_selected_age": 9}, "fully_selected_age"),
        ({"fbar_ages": (0, 4)}, "fbar_ages"),
        ({"composition_variance": [0] * 8}, "composition_variance"),
        ({"selectivity_breaks": [1985]}, "selectivity_breaks"),
        ({"selectivity_breaks": [2010, 2000]}, "selectivity_breaks"),
        ({"selectivity_breaks": [2000], "fully_selected_age": 1}, "selectivity_breaks"),
        ({"fleets": {"egg": {}}}, "fleets.egg"),
        ({"fleets": {"eggs": {"plus_group": True}}}, "fleets.eggs.plus_group"),
        ({"fleets": {"eggs": {"catchability_breaks": [2030]}}}, "fleets.eggs.catchability_breaks"),
    ],
)
def test_a_setting_that_cannot_act_is_refused_by_name(stock, keys, key):
    with pytest.raises(SettingError) as error:
        resolved(stock, **keys)
    assert error.value.key == f"censored_catch.{key}"


def test_data_that_would_be_ignored_or_are_lacking_are_refused(stock):
    with pytest.raises(SettingError, match="shared_range"):
        resolved(replace(stock, shared_landings=stock.catch_lower))
    gap = edited(replace(stock, shared_landings=stock.catch_lower), "shared_landings", 1999, np.nan)
    with pytest.raises(SettingError, match="1999 has no value"):
        resolved(gap, shared_range=(0, 0.5))
    with pytest.raises(SettingError, match=r"data\.female_fraction"):
        resolved(replace(stock, female_fraction=None))
    young = Survey("young", pd.DataFrame(1.0, stock.years, [0, 1]))
    with pytest.raises(SettingError, match="survey ages outside"):
        resolved(replace(stock, surveys=(young,)))


def test_defaults_are_told_with_their_keys_and_only_once(stock):
    stock, first, second = edited(stock, "catch_at_age", 2001, 0, 8), [], []
    settings = resolved(stock, first)
    told = {assumption.key.removeprefix("censored_catch.") for assumption in first}
    assert told >= {"survival", "recruitment", "zero_catch", "fully_selected_age", "catch_sd"}
    assert settings.resolved(stock, second) == settings and not second


def test_a_zero_gets_its_share_without_rescaling(stock):
    stock = edited(stock, "catch_at_age", 2001, [40, 0, 30, 10, 10, 5, 5, 0])
    logits = resolved(stock, zero_catch=0.5).logits(stock).loc[2001]
    assert_allclose(logits[1], np.log(40 / 61))
    assert_allclose(logits[2], np.log(0.005 / (61 / 101 - 0.005)))
    with pytest.raises(SettingError, match=r"zero_catch.*2001"):
        resolved(stock, zero_catch=60)


def test_a_missing_age_leaves_the_older_ages_logits(stock):
    whole, gapped = resolved(stock).logits(stock), edited(stock, "catch_at_age", 2001, np.nan, 3)
    logits = resolved(gapped).logits(gapped).loc[2001]
    assert logits.loc[:3].isna().all()
    assert_allclose(logits.loc[4:], whole.loc[2001, 4:])


@given(st.floats(-9, 9))
def test_the_logits_do_not_depend_on_the_unit_of_the_catch(stock, exponent):
    stock = edited(stock, "catch_at_age", 2001, 0, [1, 8])
    scaled = replace(stock, catch_at_age=stock.catch_at_age * 10**exponent)
    zero = float(stock.catch_at_age.replace(0, np.nan).min(axis=None)) / 2
    expected = CensoredCatchSettings(zero_catch=zero).logits(stock)
    assert_allclose(resolved(scaled).logits(scaled), expected, atol=1e-9)


def test_generation_times_of_a_stock_worked_by_hand():
    maturity, m = np.array([0.0, 1, 1]), np.full(3, np.log(2))
    times = generation_times(np.arange(1, 4), maturity, m, np.array([9.0, 3, 1]))
    assert_allclose(list(times.values()), [9 / 4, 7 / 3, 1.5 + 1 / np.log(2), 2.5])
