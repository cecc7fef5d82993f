"""The methods against DLMtool, R, PlanBsmooth, cat3advice and Wiedenmann (2015)."""

import json
from dataclasses import replace
from functools import cache

import jax
import numpy as np
import pandas as pd
import pytest
from limited.mackerel import NUMBERS, mackerel, unguarded

from assess.data_limited.catch_curves import estimates
from assess.rules import Known, make_rule
from assess.rules.limited.controllers import smoothed
from assess.rules.limited.dlmtool_134 import as_in_134
from assess.rules.limited.evidence import Evidence, Unavailable
from assess.rules.limited.rates import pooled_curve

QUANTILES = {"q05": 0.05, "q25": 0.25, "q50": 0.5, "q75": 0.75, "q95": 0.95}


def table(reference, name):
    return pd.read_csv(reference / "data_limited" / name)


@pytest.fixture(scope="module")
def cases(reference):
    return {
        row.case: mackerel(
            row.last_year, 0, row.index_2014_setting, Abun=row.Abun, Dep=row.Dep, Dt=row.Dt
        )
        for row in table(reference, "cases.csv").itertuples()
    }


def test_every_row_of_dlmtool_and_of_tables_8_to_10_is_matched(reference, cases):
    rows = table(reference, "reference.csv")

    @cache
    def sample(case, name, form, mode):
        method = unguarded(name) if form == "default" else as_in_134(make_rule(name), {})
        return method.sample(replace(cases[case], n_draws=20_000 * (mode == "sampled"))).draws

    missed = []
    for row in rows.itertuples():
        draws = sample(row.case, row.method, row.form, row.mode)
        for name, share in QUANTILES.items():
            tolerance = row.tolerance_tails if name in ("q05", "q95") else row.tolerance
            expected, found = getattr(row, name), np.quantile(draws, share)
            if not np.isnan(expected + tolerance) and found != pytest.approx(expected, tolerance):
                missed.append((row.case, row.method, row.form, row.mode, name, found, expected))
    assert list(rows["source"].str.startswith("paper").value_counts()) == [316, 38]
    assert not missed, "\n".join(map(str, missed))


def test_where_dlmtool_gives_no_advice_there_is_none(cases):
    with pytest.raises(Unavailable, match="too few stocks"):
        make_rule("SPMSY").sample(replace(cases["to_2013"], n_draws=1000))
    with pytest.raises(Unavailable, match="no catch"):
        as_in_134(make_rule("BK_CC"), {}).sample(cases["to_1996"])


def test_orcs_and_restrepo_give_table_7(reference):
    rows = pd.read_csv(reference / "atlantic_mackerel/paper/table7_by_status.csv")
    rows = rows[rows["method"].str.match("ORCS|Restrepo")]
    statistics = {
        "(median)": {"statistic": "median", "years": (1980, 2013)},
        "(stable)": {"statistic": "mean", "years": (1992, 2001)},
    }
    assert len(rows) == 12
    for row in rows.itertuples():
        name, statistic = row.method.split()
        known = mackerel(status=["over", "fully", "lightly"].index(row.status))
        advised = make_rule(name, statistics[statistic]).sample(known)
        assert advised.draws[0] == pytest.approx(row.abc, abs=2)
        assert advised.details.get("ofl", np.nan) == pytest.approx(row.ofl, abs=2, nan_ok=True)


def test_the_controllers_smooth_as_r_does(reference, cases):
    for case, rows in table(reference, "controller_loess.csv").groupby("case"):
        past = smoothed(Evidence(cases[case], ""))
        assert past.catch == pytest.approx(rows["catch_smooth"].to_numpy(), rel=1e-8)
        assert past.biomass == pytest.approx(rows["biomass_smooth"].to_numpy(), rel=1e-8)


def test_the_pooled_catch_curve_is_that_of_r(reference):
    rows = table(reference, "catch_curves.csv").query("by == 'pooled3'")
    assert len(rows) == 2
    for row in rows.itertuples():
        line, _, ages = pooled_curve(Evidence(mackerel(row.year), ""))
        assert (-line.slope, line.se) == pytest.approx((row.Z, row.se), abs=1e-7)
        assert (ages.argmax() + 1, ages.sum()) == (row.first_age, row.n_points)


def test_planb_is_that_of_planbsmooth(reference):
    cod = table(reference, "planb/gbcod.csv").set_index("Year")
    fitted, rule = table(reference, "planb/fitted.csv"), make_rule("PlanB_3")
    for row in table(reference, "planb/multipliers.csv").itertuples():
        known = mackerel(row.last_year)
        if row.series != "mackerel":
            surveys = cod.loc[: row.last_year].copy()
            if row.series == "gbcod_gaps":
                surveys.loc[[2005, 2016]] = np.nan
            known = Known(row.last_year + 1, catches=np.ones(3), indices=surveys.to_numpy().T)
        advised, smooth = rule.sample(known), rule.smoothed(Evidence(known, ""))
        expected = fitted.query("series == @row.series and last_year == @row.last_year")["fitted"]
        assert smooth[np.isfinite(smooth)] == pytest.approx(expected.to_numpy(), rel=1e-6)
        assert advised.details["multiplier"] == pytest.approx(row.multiplier, rel=1e-6)
        if row.series == "mackerel":
            assert advised.draws[0] == pytest.approx(row.PlanB_3, rel=1e-6)


def test_the_ices_rules_give_the_worked_cases(reference):
    rows = pd.read_csv(reference / "advice/cases.csv").query("section == 10")
    assert rows["case"].nunique() == 15
    for row in rows.itertuples():
        pairs = (pair.split("=") for pair in row.inputs.split(";"))
        given = {key: np.array(text.split(), float) for key, text in pairs}
        names = {"l_c": "Lc", "l_inf": "Linf", "k": "k"}
        known = Known(
            2025,
            tacs=given["previous"],
            indices=given["index"][None],
            mean_lengths=given.get("l_mean"),
            inputs={ours: given[key][0] for key, ours in names.items() if key in given},
        )
        settings = {key: given[key][0] for key in ("i_loss", "harvest_rate") if key in given}
        settings |= {"buffer": True} if row.quantity == "advice_with_buffer" else {}
        advised = make_rule(row.method, settings).sample(known)
        is_advice = row.quantity.startswith("advice")
        found = advised.draws[0] if is_advice else advised.details[row.quantity]
        assert found == pytest.approx(float(row.value), rel=1e-7), row


def test_the_tuned_chr_rule_is_that_of_cat3advice(reference):
    folder = reference / "ices_reference_points/category_3"
    case = json.loads((folder / "tuned_chr.json").read_text())
    plaice, settings = pd.read_csv(folder / "plaice.csv", index_col="year"), case["settings"]
    first, last = settings.pop("index_years")
    settings |= {
        "n_index_years": last - first + 1,
        "discards": plaice["discards"].dropna().to_dict(),
        "last_advice_discards": plaice["advice_discards"].iloc[-1],
    }
    tacs, catches, index = plaice[["advice", "catch", "index"]].to_numpy().T
    known = Known(2025, tacs=tacs, catches=catches, indices=index[None])
    rule = make_rule("chr", settings)
    advised = rule.sample(known)
    found = advised.details | {"advice": advised.draws[0]}
    assert {name: found[name] for name in case["expected"]} == pytest.approx(case["expected"], 1e-7)
    assert jax.jit(rule)(known) == pytest.approx(found["advice"])


def test_catch_curves_by_year_and_cohort_are_those_of_r(reference):
    keys = ["by", "first_age", "year"]
    rows = table(reference, "catch_curves.csv").query("by != 'pooled3'").set_index(keys)
    found = estimates(NUMBERS, (3, 4, 5), 9).set_index(keys).rename(columns={"z": "Z"})
    pd.testing.assert_frame_equal(found.sort_index(), rows.sort_index(), rtol=0, atol=1e-7)
