"""`assess limited` and `assess hindsight`, as a user runs them."""

import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from saved_runs import command, snapshot

import assess
from assess.data_limited import record
from assess.data_limited.advising import advise
from assess.data_limited.asking import chosen_rules
from assess.data_limited.life_history import inputs_of
from assess.data_limited.series import series_of
from assess.errors import InputError
from assess.outcome import Outcome
from assess.source.limited import load_limited

MACKEREL = "atlantic-mackerel"
REFERENCE_CASE = Path(__file__).parents[1] / "reference/atlantic_mackerel_limited.toml"


def advice(source, rules, *overrides):
    """Without the folder and its report."""
    read = load_limited(source, overrides)
    settings = read.settings.limited
    chosen = chosen_rules(settings, rules and rules.split(","), ())
    return advise(read.stock, settings, chosen, 1, False, lambda *_: None)


@pytest.fixture
def two_series(tmp_path):
    (folder := tmp_path / "stock").mkdir()
    years = range(2000, 2012)
    catches = "".join(f"{year},{'NA' if year == 2003 else 100}\n" for year in years)
    (folder / "catch.csv").write_text(f"year,catch\n{catches}")
    (folder / "index.csv").write_text("year,value\n" + "".join(f"{y},2\n" for y in years))
    return folder


def test_the_bundled_stock_gets_a_folder_that_reopens_and_runs_again(tmp_path):
    keys = "Abun=[1e5,2e5]", "Dep=0.3", "status=over,fully", "draws=300", "reduction.n_runs=250"
    keys += ("reduction.runs.truncated=default", "reduction.runs.m_ramp=default")
    options = ["--rules", "AC_3yr,DCAC_40,DCAC,Fratio,ORCS,DBSRA", "--reduction", "--out", tmp_path]
    status, out, err = command("limited", MACKEREL, *options, *(f"--set=limited.{k}" for k in keys))
    assert status == 0, err
    assert "DCAC: it lacks Dt" in out
    assert "DCAC is not advised above 0.2" in err
    results = assess.open_results(tmp_path)
    table, about = results.table("limited"), results.about
    assert list(table)[:4] == ["rule", "median", "low", "high"]
    fratio = table.query("rule == 'Fratio'").set_index("Abun")["median"]
    assert fratio[2e5] == pytest.approx(2 * fratio[1e5])
    assert (about["year"], about["n_methods"], about["lead"]) == (2014, 5, None)
    assert "No single number is advised" in out
    assert not {"mean", "median"} & about.keys()
    shown = results.table("tables/by_Abun_table")["method"]
    assert not any(name.startswith(("Mean", "Median")) for name in shown)
    assert {*results.table("status")["method"]} == {"DBSRA", "base", "ORCS"}
    assert {"Catch of 40,165", "Fratio (Abun 200,000)"} <= {*results.table("overfishing")["rule"]}
    figures = "limited_distributions", "by_Abun", "kept_DBSRA", "trajectories_base", "catch_curve_z"
    assert all(f"figures/{name}.svg" in results.files for name in figures)

    saved = load_limited(tmp_path)
    again = advice(tmp_path, None).tables["limited"]
    assert saved.settings.limited.folder is None
    np.testing.assert_array_equal(again["median"], table["median"])


def test_the_advice_leads_with_the_safest_record_and_shows_every_record(two_series, tmp_path):
    options = "--rules", "AC_5yr,Itarget4,Islope1,two_over_three", "--out", tmp_path / "out"
    keys = "--set=limited.draws=0", "--set=limited.last_advice=90"
    status, out, err = command("limited", two_series, *options, *keys)
    assert status == 0, err
    results, shipped = assess.open_results(tmp_path / "out"), record.shipped()
    lead = results.about["lead"]
    assert lead["rule"] == shipped["record_above_ofl"].idxmin() == "Itarget4"
    assert lead["catch"] == pytest.approx(0.5 * 70 * (1 + 0.2 / 1.7))
    assert "Itarget4, which has the safest record in hindsight, advises 39.1" in out
    assert "Advice for 2012" in out and "that for 2011" in out and "no record" in out
    shown = results.table("tables/limited_methods").set_index("rule")["record_above_ofl"]
    assert list(shown.index) == ["Itarget4", "Islope1", "AC_5yr", "two_over_three"]
    assert shown["AC_5yr"] == shipped.loc["AC_5yr", "record_above_ofl"]
    old_form = advice(two_series, "AC_5yr,Itarget4", "limited.form=dlmtool_1.34")
    assert old_form.documents["study"]["lead"] is None


def test_a_fit_that_has_run_away_gives_only_its_reason(reference):
    table = advice(reference / "sam/american_plaice", "DD,DD4010,AvC").tables["limited"]
    assert list(table["median"].isna()) == [True, True, False]
    assert table["reason"][:2].str.contains("run away").all()


def test_the_reference_case_runs_from_its_model_file(reference):
    rows = pd.read_csv(reference / "data_limited/reference.csv")
    rows = rows.query("case == 'to_2013' and form == 'default' and mode == 'sampled'")
    rows = rows[~rows["method"].str.match("DBSRA|DD")].set_index("method")
    found = advice(REFERENCE_CASE, ",".join(rows.index)).tables["limited"].set_index("rule")
    assert (abs(found["median"] / rows["q50"] - 1) <= rows["tolerance"]).all()


def test_the_bundled_data_hold_nothing_that_was_inferred():
    source = load_limited(MACKEREL)
    assert source.stock.surveys[0].values.index[-1] == 2013
    assert not {"Abun", "Dep", "Dt", "status"} & source.settings.limited.inputs.keys()


def test_a_gap_or_a_bad_value_stops_only_its_rules_and_a_rule_ignores_the_others(two_series):
    outcome = advice(two_series, "AvC,AC_5yr,Itarget1", "limited.Dep=1.5", "limited.cv.catch=-1")
    table = outcome.tables["limited"].set_index("rule")
    assert table["reason"].to_dict() == {
        "AvC": "it lacks the catch of 2003.",
        "AC_5yr": "",
        "Itarget1": "the CV of catch is -1, below 0.",
    }
    assert "limited.Dep is 1.5, above 1" in outcome.warnings[0]
    assert advice(two_series, "AC_5yr").tables["limited"]["median"][0] == table["median"]["AC_5yr"]


def test_an_index_procedure_finds_its_index_and_says_when_it_rolls_over(two_series):
    rows = "".join(f"{year},{3 if year == 2011 else 2}\n" for year in range(2006, 2012))
    (two_series / "index.csv").write_text(f"year,value\n{rows}")
    given = two_series, "index-ratio", "limited.last_advice=80"
    assert advice(*given).tables["limited"]["median"][0] == pytest.approx(80 * 3 / 2)
    early = advice(*given, "limited.last_year=2006")
    assert early.tables["limited"]["median"][0] == 80
    assert "only the TAC in force" in early.warnings[0]


def test_dbsra_begins_with_the_first_catch_of_the_chosen_years(two_series):
    keys = "first_year=2003", "draws=200", "Dep=0.4", "M=0.2", "FMSY_M=1", "BMSY_B0=0.4", "a50=2"
    outcome = advice(two_series, "DBSRA", *(f"limited.{key}" for key in keys))
    paths = next(e.table for e in outcome.exhibits if e.name == "trajectories_DBSRA")
    assert set(paths["year"]) == set(range(2004, 2012))


def test_a_survey_year_that_lacks_its_main_ages_is_pointed_out():
    read = load_limited("simulated-cod")
    survey, outcome = read.stock.surveys[0], Outcome()
    series_of(read.stock, read.settings.limited, outcome)
    assert not outcome.warnings
    values = survey.values.copy()
    values.iloc[-3, :-1] = np.nan
    stock = replace(read.stock, surveys=(replace(survey, values=values),))
    series_of(stock, read.settings.limited, outcome)
    assert outcome.warnings[0].startswith(f"In {values.index[-3]}, {survey.name} lacks ages")


def test_a_users_rule_is_run_for_each_guess_that_it_reads(two_series, tmp_path):
    (file := tmp_path / "mine.py").write_text(
        "def tenth(known, share: float = 0.1):\n    return share * known.inputs['Abun']\n"
    )
    keys = "Abun=[10,30]", "Dep=[0.2,0.4]", "rule_settings.tenth.share=0.2"
    table = advice(two_series, f"{file}:tenth", *(f"limited.{k}" for k in keys)).tables["limited"]
    assert table[["Abun", "median"]].to_numpy().tolist() == [[10, 2], [30, 6]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--rules", "avc"], "no rule 'avc'. Did you mean AvC?"),
        (["--rules", "AvC"], "AvC: it lacks the catch of 2003"),
        (["--set", "limited.rules=mine.py:f"], "never runs code"),
        (["--set", "limited.rule_settings.ORCS.year=1"], "limited.rule_settings.ORCS.year"),
        (["--set", "limited.surveys=spring"], "--set limited.surveys=spring: limited.surveys"),
        (["--set", "limited.last_year=2020"], "give a year from 2000 to 2011"),
        (["--rules", "AC_3yr", "--reduction"], "limited.reduction: the stock reduction needs"),
    ],
)
def test_bad_usage_ends_with_status_2_and_writes_nothing(two_series, tmp_path, options, message):
    status, _, err = command("limited", two_series, "--out", tmp_path / "out", *options)
    assert (status, message in err) == (2, True), err
    assert not (tmp_path / "out").exists()


def test_growth_is_recovered_from_a_stocks_weights():
    stock, settings = (read := load_limited("simulated-cod")).stock, read.settings.limited
    ages = stock.stock_weight.columns.to_numpy()
    stock.stock_weight.loc[:, :] = 12 * (1 - np.exp(-0.23 * (ages + 0.4))) ** 3
    outcome = Outcome()
    inputs = inputs_of(stock, settings, stock.catch_years, outcome)
    assert [inputs[k][0] for k in ("k", "t0", "wla")] == pytest.approx([0.23, -0.4, 12], rel=0.01)
    assert {a.key for a in outcome.assumptions} >= {"limited.k", "limited.M", "limited.a50"}
    with_length = settings.model_copy(update={"LFC": 30.0})
    assert "Linf" not in inputs_of(stock, with_length, stock.catch_years, Outcome())


def test_hindsight_sets_advice_from_earlier_data_beside_the_assessments_ofl(tmp_path):
    keys = ["advice.fmsy=0.25", "limited.hindsight.years=[2001,2004]", "limited.hindsight.draws=0"]
    fitted = assess.fit("simulated-cod", out=tmp_path / "fit", overrides=keys)
    (tmp_path / "seen.py").write_text("def last(known):\n    return known.catches[-1]\n")
    (tmp_path / "set.csv").write_text("year,target\n2001,1\n2002,1e9\n")
    results = assess.hindsight(
        fitted.folder,
        out=tmp_path / "out",
        rules=["AC_3yr", f"{tmp_path / 'seen.py'}:last"],
        targets=tmp_path / "set.csv",
    )

    def by_age(name):
        return fitted.table(f"data/{name}").pivot(index="year", columns="age", values=name)

    at_age = fitted.table("at_age").pivot(index="year", columns=["quantity", "age"])["estimate"]
    summary = fitted.summary.pivot(index="year", columns="quantity", values="estimate")
    f = 0.25 * at_age["f"].div(summary["fbar"], axis=0)
    z = f + by_age("natural_mortality")
    ofl = (by_age("catch_weight") * at_age["n"] * f / z * (1 - np.exp(-z))).sum(axis=1)
    catches = (by_age("catch_at_age") * by_age("catch_weight")).sum(axis=1)
    rows = results.table("hindsight").set_index(["rule", "year"])
    for year in range(2001, 2005):
        row, before = rows.loc["AC_3yr", year], slice(year - 3, year - 1)
        assert row["ratio"] == pytest.approx(catches.loc[before].mean() / ofl[year])
        assert row["past_f_fmsy"] == pytest.approx(summary.loc[before, "fbar"].mean() / 0.25)
        assert rows.loc[("last", year), "advice"] == pytest.approx(catches[year - 1])
    nearer = results.table("hindsight_targets").query("target_was == 'above the OFL'")
    assert list(nearer["share_nearer"]) == [1, 1]
    curve = results.table("tables/hindsight_z").set_index("year").loc[2003]
    pooled = by_age("catch_at_age").loc[2001:2003].sum()
    pooled = pooled.loc[pooled.idxmax() :]
    fitted_z = (at_age["f"] + by_age("natural_mortality")).loc[2001:2003, pooled.index]
    assert curve["estimate"] == pytest.approx(-np.polyfit(pooled.index, np.log(pooled), 1)[0])
    assert curve["assessment"] == pytest.approx(fitted_z.mean(axis=None))

    before = snapshot(fitted.folder)
    with pytest.raises(InputError, match="holds a fit"):
        assess.limited(fitted.folder, out=fitted.folder)
    assert snapshot(fitted.folder) == before
    shutil.rmtree(tmp_path / "out/figures")
    assert "figures/hindsight_ratios.svg" in assess.write_report(tmp_path / "out").files


def test_a_guess_that_no_method_needs_is_not_ignored_in_silence(two_series):
    def told(*more):
        found = advice(two_series, "AC_5yr,Fratio", "limited.draws=0", "limited.M=0.2", *more)
        return any("needs M" in warning for warning in found.warnings)

    assert told()
    assert not told("limited.Abun=1000", "limited.FMSY_M=0.8")
