"""The forecast as ICES's working groups run it, and their advice sheet."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from advice.made_up import AT_AGE, advice_for, builder, states, stock_of, table
from pytest import approx

import assess
from assess.advice.ices_sheet import rounded
from assess.errors import SettingError
from assess.report import advice_summary

STOCK = builder(n_draws=200, spread=0.2, survival_sd=0.1)
POINTS = {"fmsy": 0.25, "btrigger": 2500, "blim": 1200, "bpa": 1700, "f_lower": 0.2}


def rows_of(advice):
    return advice.tables["catch_scenarios"].set_index("basis")


def recruits(advice):
    return advice.projection["recruitment"].sel(scenario="ABC").median("draw").to_numpy()


def test_rounding_is_that_of_ices(reference):
    cases = pd.read_csv(reference / "ices_reference_points" / "rounding.csv", dtype=str)
    assert [rounded(float(value)) for value in cases["value"]] == list(cases["rounded"])


def test_each_row_meets_its_basis_by_one_factor_on_f():
    scenario = {"same": [{"f_scale": 1}, {"f": 0.25}]}
    advice = advice_for(STOCK, "ices-msy", POINTS, last_tac=500, scenarios=scenario)
    rows = rows_of(advice)
    assert rows["catch"].iloc[0] == approx(advice.document["abc"])
    assert rows.loc["SSB = Blim", ["ssb", "probability_below_blim"]].tolist() == approx([1200, 50])
    assert rows.loc["SSB = SSB(2011)", "ssb_change"] == approx(0, abs=1e-6)
    assert rows.loc["Catch = TAC(2010)", "tac_change"] == approx(0, abs=1e-6)
    same = advice.document["scenarios"]["same"][1]["quantities"]
    assert rows.loc["FMSY", "catch"] == approx(same["catch"]["median"])
    share = rows["f"].iloc[0] / 0.25
    assert share < 1 and rows.loc["FMSY lower × SSB / MSY Btrigger", "f"] == approx(0.2 * share)


def test_an_ssb_that_no_f_reaches_is_an_empty_row_with_a_note():
    row = rows_of(advice_for(STOCK, "ices-msy", POINTS | {"btrigger": 1e5})).loc[
        "SSB = MSY Btrigger"
    ]
    assert row.drop("note").isna().all() and "No F" in row["note"]


def test_the_first_page_speaks_of_no_ofl():
    document = advice_for(STOCK, "ices-msy", POINTS, n_years=2).document | {"forced": False}
    parts = "status_rows", "catch_rows", "status_sentences", "catch_sentences", "tables"
    text = json.dumps([getattr(advice_summary, part)(document) for part in parts])
    assert not [word for word in ("OFL", "ABC", "P*", "Bmsy") if word in text]
    assert all(word in text for word in ("FMSY", "MSY Btrigger", "Blim"))


def test_landings_and_discards_are_apart():
    landed = table([0, 0.5, 0.75, 1, 1, 1], range(2001, 2010), AT_AGE.index)
    stock = builder(stock=replace(stock_of(), landed_fraction=landed))
    row = rows_of(advice_for(stock, "ices-msy", POINTS, year=2010)).loc["FMSY"]
    f, m = 0.25 * AT_AGE["selectivity"], AT_AGE["m"]
    caught = AT_AGE["numbers"] * f / (f + m) * -np.expm1(-f - m) * AT_AGE["catch_weight"]
    assert row["discards"] == approx(caught @ (1 - landed.iloc[0]))
    assert row["f_discards"] == approx(0.25 * 0.25 / 4)


def test_recruits_are_the_geometric_mean_of_a_range_and_replace_the_last():
    n, f = (np.array(values) for values in states())
    n[0, :, 0] = [9, 100, 400, 1600, 9, 9, 9, 9, 9, 5000]
    settings = {"recruitment": "geometric-mean", "recruitment_years": (2002, 2004)}
    kept, replaced = (
        advice_for(builder(n=n, f=f), replace_recruits=count, **settings) for count in (0, 1)
    )
    assert recruits(kept) == approx([5000, 400, 400])
    assert recruits(replaced) == approx([400, 400, 400])
    assert replaced.document["status"] == kept.document["status"]


def test_ranges_of_years_choose_the_selectivity_and_the_weights():
    n, f = (np.array(values) for values in states())
    f[0, 2] = 0.3
    weights = stock_of().catch_weight.copy()
    weights.loc[2005] *= 2
    stock = builder(stock=replace(stock_of(), catch_weight=weights), n=n, f=f)
    years = {"selectivity_years": (2003, 2003), "average_years": (2005, 2005)}
    ofl = advice_for(stock, year=2010, fmsy=0.2, **years).document["ofl"]["median"]
    z = 0.2 + AT_AGE["m"]
    assert ofl == approx(2 * AT_AGE["catch_weight"] @ (AT_AGE["numbers"] * 0.2 / z * -np.expm1(-z)))


def test_the_projection_can_start_a_year_earlier():
    n, f = (np.array(values) for values in states())
    n[0, -1] *= 5
    early = advice_for(builder(n=n, f=f), base_year=2009, recruitment=1000.0).document
    assert [year["basis"] for year in early["projection"]][:2] == ["fitted F", "last F"]
    assert early["ofl"]["median"] < advice_for(builder(n=n, f=f)).document["ofl"]["median"] / 3


def test_a_scenario_meets_a_weighted_f():
    settings = {"scenarios": {"a": [{"weighted_f": 0.2}]}, "f_weights": [0, 1, 0, 0, 0, 0]}
    (year,) = advice_for(builder(), **settings).document["scenarios"]["a"]
    assert year["quantities"]["f"]["median"] == approx(0.4)


@pytest.mark.parametrize(
    ("key", "settings"),
    [
        ("recruitment_years", {"recruitment_years": (1990, 2005)}),
        ("average_years", {"average_years": (2008, 2012)}),
        ("selectivity_years", {"selectivity_years": (2009, 2005)}),
        ("base_year", {"base_year": 2005}),
        ("replace_recruits", {"replace_recruits": 6}),
        ("rule_settings.blim", {"rule": "ices-msy", "rule_settings": POINTS | {"bpa": 1000}}),
    ],
)
def test_bad_input_is_refused_by_name(key, settings):
    with pytest.raises(SettingError) as refusal:
        advice_for(STOCK, **settings)
    assert refusal.value.key == f"advice.{key}"


def test_blue_whitings_table_is_the_working_groups(reference):
    results = assess.advise(
        Path(__file__).parents[1] / "reference/blue_whiting_2024.toml", out=False
    )
    ours = results.table("catch_scenarios")
    theirs = pd.read_csv(reference / "ices_advice" / "blue_whiting_2024_scenarios.csv")
    assert results.advice["abc"] == approx(1_447_054, abs=1)
    # The group takes this year's SSB from a second fit.
    for row in theirs[theirs["basis"] != "SSB (2026) = SSB (2025)"].itertuples():
        same = ours.loc[(ours["catch"] - row.catch_2025).abs().idxmin()]
        assert same["catch"] == approx(row.catch_2025, rel=1e-4, abs=50)
        assert same["ssb"] == approx(row.ssb_2026, rel=1e-4)
        assert same["f"] == approx(row.f_2025, abs=6e-4)
        changes = [same["tac_change"], same["advice_change"]]
        assert changes == approx([row.catch_change, row.advice_change], abs=0.06)
