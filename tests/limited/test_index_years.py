"""Every index rule reads the index's own last years, across gaps, and counts a zero as zero."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from limited.mackerel import unguarded
from limited.test_commands import advice
from limited.test_methods import full, stopped, with_gap

from assess.rules import Known, make_rule
from assess.rules.limited import METHODS
from assess.rules.limited.evidence import Evidence

RISING = {2010: 5.0} | {year: 10 + (year - 2010) / 10 for year in range(2011, 2024)}
RFB = "last_advice=1000", "Lc=20", "Linf=60", "k=0.15", "mean_length={2023=30}"
OF_INDEX = [
    unguarded(kind.name)
    for kind in METHODS
    if "indices" in kind.needs and kind.name != "Production"
]


def run(folder, rules, index, *keys, catch_years=range(2010, 2024)):
    (folder / "catch.csv").write_text("year,catch\n" + "".join(f"{y},1000\n" for y in catch_years))
    rows = "".join(f"{year},{value}\n" for year, value in index.items())
    (folder / "index.csv").write_text(f"year,index\n{rows}")
    outcome = advice(folder, rules, *(f"limited.{key}" for key in ("draws=0", *keys)))
    return outcome.tables["limited"].set_index("rule")["median"], outcome


def test_the_survey_after_the_last_catch_counts(tmp_path):
    found, outcome = run(tmp_path, "rfb,AC_3yr", RISING | {2024: 6.0}, *RFB)
    assert found["rfb"] == pytest.approx(1000 * 8.65 / 11.1 * 6 / 7 * 0.95)
    assert found["AC_3yr"] == 1000
    summary = outcome.documents["study"]
    assert (summary["year"], summary["last_advice_year"]) == (2025, 2024)
    earlier = run(tmp_path, "rfb", RISING | {2024: 6.0}, *RFB, "last_year=2023")[0]
    assert earlier["rfb"] == pytest.approx(950 * 11.25 / 11)


def test_a_gap_leaves_the_mean_of_the_years_that_exist_and_is_named(tmp_path):
    found, outcome = run(tmp_path, "rfb", RISING | {2020: "NA"}, *RFB)
    assert found["rfb"] == pytest.approx(950 * 11.25 / 11)
    assert "rfb: The index lacks 2020, so the years that exist are used." in outcome.warnings


def test_an_index_that_starts_before_the_catches_is_read_whole(tmp_path):
    index = dict(zip(range(2016, 2021), (0.98, 1.19, 1.25, 1.36, 1.25), strict=True))
    found, _ = run(tmp_path, "two_over_three", index, "last_advice=400", catch_years=(2019, 2020))
    assert found.item() == pytest.approx(400 * (1.36 + 1.25) / 2 / ((0.98 + 1.19 + 1.25) / 3))


def test_zeros_count_as_zeros(tmp_path):
    rules = "rfb,rb,two_over_three,Itarget1,index-ratio,MMHCR,Islope1,PlanB_3,Production"
    index = dict.fromkeys(range(2010, 2021), 10) | dict.fromkeys(range(2021, 2024), 0)
    found, _ = run(tmp_path, rules, index, *RFB, "Abun=5000")
    assert list(found[:6]) == pytest.approx([0, 0, 800, 500 * (4 / 5.6) ** 2, 500, 800])
    assert found[6:].isna().all()


def test_an_early_zero_does_not_switch_the_safeguard_off():
    known = Known(2000, tacs=np.full(7, 100.0), indices=np.array([[0.0, 3, 1, 1, 1, 1, 1]]))
    assert make_rule("rb")(known) == pytest.approx(50 / 1.4)


def test_a_users_rule_that_needs_the_last_catch_still_runs(tmp_path):
    (file := tmp_path / "mine.py").write_text("def same(known):\n    return known.catches[-1]\n")
    found, outcome = run(tmp_path, f"{file}:same", RISING | {2024: 6.0})
    assert found.item() == 1000
    assert "without the newest survey" in outcome.warnings[0]


def a_year_on(known, index=np.nan):
    return replace(
        known,
        year=known.year + 1,
        catches=np.r_[known.catches, np.nan],
        tacs=np.r_[known.tacs, known.tacs[-1]],
        mean_lengths=np.r_[known.mean_lengths, np.nan],
        indices=np.c_[known.indices, index],
        catch_at_age=np.pad(known.catch_at_age, ((0, 1), (0, 0)), constant_values=np.nan),
    )


def test_a_year_without_data_changes_no_advice_but_old_data_give_none():
    rules = [unguarded(kind.name) for kind in METHODS if kind.name not in ("SPMSY", "Production")]
    later = a_year_on(full())
    assert [rule(later) for rule in rules] == pytest.approx([rule(full()) for rule in rules])
    assert len(stopped(a_year_on(a_year_on(a_year_on(later))), OF_INDEX)) == len(OF_INDEX)


def test_every_index_rule_bridges_a_gap_and_heeds_the_newest_survey_also_in_a_loop():
    known = replace(full(), indices=with_gap(full().indices, 2011))
    low, high = (a_year_on(known, factor * known.indices[0, -1]) for factor in (0.5, 2))
    found = np.array([[rule(each) for rule in OF_INDEX] for each in (low, high)])
    deaf = {rule.name for rule, same in zip(OF_INDEX, found[0] == found[1], strict=True) if same}
    assert deaf <= {"GB_slope_5yr", "Gcontrol", "Rcontrol", "Rcontrol2", "chr", "rb"}  # at a cap
    quickly = {"xla_backend_optimization_level": 0}
    in_loop = jax.jit(lambda k: jnp.array([r(k) for r in OF_INDEX]), compiler_options=quickly)
    assert np.asarray(in_loop(low)) == pytest.approx(found[0], rel=1e-9)


@pytest.mark.parametrize("scale", [3, 1000])
def test_a_survey_that_is_missing_leaves_the_index_to_the_others(scale):
    trend = np.array([4.0, 3, 5, 2, 1])
    indices = np.array([trend, scale * trend])
    indices[0, 1] = indices[1, 4] = np.nan
    index = Evidence(Known(2000, indices=indices), "").whole_index
    assert index / index[0] == pytest.approx(trend / 4)


def test_no_survey_rules_the_index_by_its_unit():
    index = Evidence(Known(2000, indices=np.array([[3.0, 1], [2e6, 2e6]])), "").whole_index
    assert index[1] / index[0] == pytest.approx(1.5 / 2.5)


def test_the_mackerel_procedures_average_the_years_that_exist():
    known = Known(2000, tacs=np.full(4, 80.0), indices=np.array([[2, np.nan, 8, 6]]))
    known = replace(known, index_names=("eggs",))
    assert make_rule("index-ratio")(known).catch == pytest.approx(80 * 6 / 4)
    target = make_rule("index-target", {"low": 1, "high": 11, "cap": 100})
    assert target(known).catch == pytest.approx(10 * (48**0.5 - 1))
