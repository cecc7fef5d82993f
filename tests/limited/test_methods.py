"""What every method must do, whatever the reference says: scale, refuse, and run in a loop."""

from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from limited.mackerel import mackerel, unguarded

from assess.mse.management import ManagementProcedure
from assess.population.growth import weight_at_age
from assess.rules import Known, make_rule
from assess.rules.limited import METHODS, life
from assess.rules.limited.dlmtool_134 import as_in_134
from assess.rules.limited.evidence import Evidence, Unavailable
from assess.rules.limited.regression import loess

GUESSES = {"Abun": 2e5, "Dep": 0.3, "Dt": 0.3, "status": 1, "B1": 9e5, "BY": 3e5, "Lc": 20.0}
WEIGHTS = ("Abun", "B1", "BY")
POINT = [unguarded(kind.name) for kind in METHODS if kind.name not in ("SPMSY", "Production")]


def full(n_draws=0, **changes):
    known = mackerel(2013, n_draws, **GUESSES | changes)
    steady = np.ones(len(known.catches))
    lengths = np.where(np.isnan(known.indices[0]), np.nan, 28.0)
    return replace(known, tacs=2e4 * steady, mean_lengths=lengths)


def stopped(known, rules=POINT):
    found = {}
    for rule in rules:
        try:
            rule(known)
        except Unavailable as error:
            found[rule.name] = error.problem
    return found


def with_gap(series, year):
    series = series.copy()
    series[..., year - 1960] = np.nan
    return series


def test_advice_follows_the_unit_of_catch_and_not_that_of_the_index():
    known = full()
    other = replace(
        known,
        catches=known.catches / 1000,
        tacs=known.tacs / 1000,
        indices=known.indices * 37,
        catch_at_age=known.catch_at_age * 5,
        inputs=known.inputs | {name: known.inputs[name] / 1000 for name in WEIGHTS},
    )
    for rule in POINT:
        assert rule(other) * 1000 == pytest.approx(rule(known), rel=1e-4), rule.name


def test_every_method_gives_the_same_catch_when_compiled_for_a_batch_of_padded_series():
    known = full()
    names = ("catches", "tacs", "mean_lengths")
    padded = replace(
        known,
        **{name: np.r_[np.nan, np.nan, getattr(known, name)] for name in names},
        indices=np.pad(known.indices, ((0, 0), (2, 0)), constant_values=np.nan),
        catch_at_age=np.pad(known.catch_at_age, ((2, 0), (0, 0)), constant_values=np.nan),
    )

    def catches_of(catches):
        return jnp.array([rule(replace(padded, catches=catches)) for rule in POINT])

    batch = np.array([padded.catches, np.r_[np.nan, np.nan, with_gap(known.catches, 2012)]])
    quickly = {"xla_backend_optimization_level": 0}
    whole, gap = jax.jit(jax.vmap(catches_of), compiler_options=quickly)(batch)
    assert np.asarray(whole) == pytest.approx([rule(known) for rule in POINT], rel=1e-9)
    refused = stopped(replace(known, catches=with_gap(known.catches, 2012)))
    assert {rule.name for rule, nan in zip(POINT, np.isnan(gap), strict=True) if nan} == {*refused}


def test_a_method_that_draws_runs_in_a_loop_too():
    known, rule = mackerel(1996, 50), make_rule("SPMSY")
    assert jax.jit(rule)(known) == rule(known) != rule(replace(known, seed=2))


@pytest.mark.parametrize(
    ("known", "rules", "reason"),
    [
        (full(Dep=1.2), "Rcontrol DepF DBSRA DBSRA_init75", "Dep is 1.2, above 1."),
        (full(Dt=10.3), "DCAC DCAC4010", "Dt is 10.3, above 1."),
        (full(h=0.1), "Rcontrol Rcontrol2 Fdem Fdem_CC", "h is 0.1, not above 0.2."),
        (full(LFC=40), "BK BK_CC", "its F is below zero."),
        (full(k=0.4), "rfb", "k is 0.4, and the rule is for k below 0.32."),
        (replace(full(), cvs={"LFS": -0.1}), "YPR YPR_CC", "the CV of LFS is -0.1, below 0."),
        (
            replace(full(), catches=with_gap(full().catches, 1961)),
            "AvC MC MC_50 DCAC DCAC_40 DCAC_20 DCAC4010 DCAC_DR ORCS Restrepo DBSRA DBSRA_init75",
            "it lacks the catch of 1961.",
        ),
    ],
)
def test_bad_input_is_named_and_stops_only_the_rules_that_read_it(known, rules, reason):
    quick = [rule for rule in POINT if not rule.name.startswith("DD")]
    found = {name: why for name, why in stopped(known, quick).items() if "last_advice" not in why}
    assert found == dict.fromkeys(rules.split(), reason)


def test_the_warnings_are_passed_on():
    def warned(name, known):
        return " ".join(unguarded(name).sample(known).warnings)

    assert "not advised above 0.2" in warned("DCAC", full())
    assert warned("DCAC", full(M=0.2)) == ""
    assert "Z of 0.322 is not above M" in warned("M_CC", mackerel(1996))
    assert "The index lacks 2006" in warned(
        "DD", replace(full(), indices=with_gap(full().indices, 2006))
    )


@pytest.mark.parametrize(
    ("name", "known", "reason"),
    [
        ("M_CC", mackerel(1996), "Z of 0.322 is not above M, 0.4, so abundance runs away"),
        ("YPR", full(), "its F is 1.3"),
        ("chr", full(k=0.5), "for k below 0.45"),
    ],
)
def test_a_method_outside_its_range_gives_only_its_reason(name, known, reason):
    with pytest.raises(Unavailable, match=reason):
        make_rule(name)(known)
    assert np.isnan(jax.jit(make_rule(name))(known))


@pytest.mark.parametrize("name", ["DD", "DD4010", "Production"])
def test_a_fit_to_catches_that_left_no_trace_gives_no_number(name):
    random = np.random.default_rng(3)
    catches = np.linspace(500, 50, 30) * random.lognormal(0, 0.1, 30)
    index = random.lognormal(0, 0.1, 30)
    known = replace(full(), catches=catches, indices=index[None], catch_at_age=None)
    with pytest.raises(Unavailable, match=r"run away|do not determine|failed its checks"):
        make_rule(name)(known)


def test_draws_that_are_mostly_below_zero_give_no_advice():
    index = np.exp(-0.8 * np.arange(10) + 1.5 * (-1) ** np.arange(10))
    known = Known(2000, catches=np.ones(10), indices=index[None], n_draws=1000)
    with pytest.raises(Unavailable, match="no catch of zero or more"):
        make_rule("SBT1")(known)


def test_targets_stay_those_of_the_year_in_which_a_rule_was_first_used():
    index = np.r_[np.full(10, 2.0), np.full(5, 3.0)]
    catches = np.r_[np.full(10, 100.0), np.full(5, 7.0)]
    known = Known(2030, tacs=np.full(15, 50.0), catches=catches, indices=index[None])
    later = replace(known, years_in_use=5)
    assert make_rule("Itarget1")(later) == pytest.approx(100)  # the index is on its target
    assert make_rule("Islope1")(later) == pytest.approx(50)
    assert make_rule("Islope1")(known) == pytest.approx(0.8 * 7)
    assert make_rule("rb")(later) == 50  # it advises every second year
    assert make_rule("rb")(replace(later, cycle=5)) == pytest.approx(0.7 * 50)
    fallen = replace(known, indices=np.r_[index[:10], np.ones(5)][None], years_in_use=6)
    assert make_rule("rb")(fallen) == pytest.approx(0.5 * 50 / (1.4 * 2))


def test_chr_takes_its_harvest_rate_from_the_years_with_large_fish():
    known = Known(
        2030,
        tacs=np.full(4, 30.0),
        catches=np.array([10.0, 90, 30, 90]),
        indices=np.array([[1.0, 2, 1, 3]]),
        mean_lengths=np.array([41.0, 39, 41, 39]),
        inputs={"Lc": 30, "Linf": 70},
    )
    assert make_rule("chr")(known) == pytest.approx(0.5 * 3 * 20)


@pytest.mark.parametrize(
    ("name", "key", "value"), [("DBSRA", "initial_depletion", 0.8), ("Fdem_CC", "minimum_f", 0.9)]
)
def test_a_method_that_calls_back_takes_the_settings_that_a_loop_traces(name, key, value):
    def in_loop(known, number):
        return ManagementProcedure((make_rule(name),)).with_numbers([{key: number}]).rules[0](known)

    expected = make_rule(name, {key: value})(full())
    assert jax.jit(in_loop)(full(), value) == expected != make_rule(name)(full())


def test_a_method_that_needs_draws_is_refused_by_a_loop_that_makes_none():
    with pytest.raises(Unavailable, match="only as draws"):
        jax.eval_shape(make_rule("SPMSY"), full())


def test_every_method_has_a_form_of_dlmtool_1_34_with_its_own_name_and_needs():
    for kind in METHODS:
        old = as_in_134(kind(), {})
        assert (old.name, old.needs) == (kind.name, kind.needs)


@given(st.floats(0.05, 0.8), st.floats(0.08, 0.6), st.floats(8, 34), st.floats(0.3, 0.9))
def test_f01_and_r_solve_their_equations(m, k, lfs, h):
    data = Evidence(full(k=k, LFS=lfs, h=h, max_age=20, a50=4.0), "")
    fished = life.fished_biomass(data, m)

    def slope(f):
        return np.diff([life.yield_per_recruit(fished, f + d) for d in (-1e-6, 1e-6)], axis=0)

    assert slope(life.f01(fished)) == pytest.approx(0.1 * slope(0.0), rel=1e-5)
    ages = np.arange(1, 21)
    maturing = np.r_[0, np.exp(-(np.log(ages[1:] / 4) ** 2) / 0.08) / ages[1:]]
    eggs = np.exp(-m * ages) * weight_at_age(ages, 44.59, k, -2.42, 1, 3.3) * maturing.cumsum()
    r = life.intrinsic_rate(data, m)
    assert 4 * h / (1 - h) * eggs @ np.exp(-r * ages) == pytest.approx(eggs.sum())


@given(st.sets(st.integers(1, 31), max_size=8), st.floats(-3, 3), st.floats(-1, 1))
def test_loess_leaves_a_parabola_as_it_is(missing, slope, curvature):
    years = np.array(sorted(set(range(33)) - missing))
    values = 5 + slope * years + curvature * years**2
    assert loess(tuple(years), 0.3, 2) @ values == pytest.approx(values, abs=1e-7)


def test_dbsra_finds_the_schaefer_stock_that_gave_the_catches():
    m, ratio, k = 0.2, 0.8, 5000.0
    rate = ratio / (1 + ratio) * (1 - np.exp(-m * (1 + ratio)))
    catches, biomass = np.linspace(100, 350, 30), 0.9 * k
    for catch in catches[:-1]:
        biomass += 2 * rate * biomass * (1 - biomass / k) - catch
    inputs = {"M": m, "FMSY_M": ratio, "BMSY_B0": 0.5, "a50": 1, "Dep": biomass / k}
    rule = make_rule("DBSRA", {"initial_depletion": 0.9})
    assert rule(Known(2000, catches=catches, inputs=inputs)) == pytest.approx(rate * biomass, 1e-6)


def test_the_production_rule_recovers_half_of_r_times_the_last_biomass():
    catches, biomass = np.r_[np.linspace(40, 150, 16), np.linspace(120, 40, 12)], [900.0]
    for catch in catches[:-1]:
        biomass.append(biomass[-1] * (1 + 0.4 * (1 - biomass[-1] / 1000)) - catch)
    index = 0.01 * np.array(biomass) * np.exp(np.random.default_rng(1).normal(0, 0.01, 28))
    advice = make_rule("Production")(Known(2000, catches=catches, indices=index[None]))
    assert advice == pytest.approx(0.2 * biomass[-1], rel=0.02)
