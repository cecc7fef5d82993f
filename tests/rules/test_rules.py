from dataclasses import replace
from importlib.metadata import EntryPoint

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from advice.made_up import advice_for, builder, logistic, manual_example, population, quickly
from hypothesis import given
from hypothesis import strategies as st
from jax import lax

from assess.advice.rule import Assessment
from assess.errors import InputError, SettingError
from assess.rules import Decision, Known, Step, list_rules, load_rule, make_rule, registry, rule

REQUIRED = {
    "pacific-40-10": {"natural_mortality": 0.1},
    "pacific-25-5": {"natural_mortality": 0.2},
    "ices-msy": {"btrigger": 400, "blim": 250},
    "constant-f": {"f": 0.1},
    "constant-catch": {"catch": 10},
}


def small(*_):
    """Its OFLs in 2025 are 40, 60, 80 and 100."""
    return logistic([200, 300, 400, 500])


def known_of(stock):
    noise = jnp.zeros((len(stock.last_f), stock.n_noise))
    last = stock.biomass(stock.last_f)
    return Known(stock.year, Assessment(stock, stock.reference_points(), last, noise))


@pytest.mark.parametrize("name", [kind.name for kind in registry._ASSESSED])
def test_a_rule_gives_the_same_catches_in_a_scan_as_in_the_advice(name):
    build = builder() if name == "north-pacific-tier-3" else small
    stock, chosen = replace(population(build), past=None), make_rule(name, REQUIRED.get(name))
    noise = np.zeros((3, len(stock.last_f), stock.n_noise))

    def year(carry, noise):
        stock, last = carry
        known = known_of(stock)
        catch = chosen(replace(known, assessment=replace(known.assessed, last_biomass=last))).catch
        f = stock.f_for_catch(catch).f
        return (stock.after(f, noise), stock.biomass(f)), catch

    def loop(stock):
        return lax.scan(year, (stock, stock.biomass(stock.last_f)), noise)[1]

    catches = quickly(loop)(stock)
    years = advice_for(build, chosen, year=stock.year, n_years=3).document["years"]
    assert [year["abc"] for year in years] == pytest.approx(catches.tolist(), rel=1e-9)
    assert all(year["steps"][-1]["catch"] == year["abc"] > 0 for year in years)


def test_a_rule_needs_no_assessment_in_a_batch_of_simulations():
    @rule
    def follow(known, limit: float = 0.2):
        ratio = known.indices[0, -1] / known.indices[0, -2]
        return known.tacs[-1] * jnp.clip(ratio, 1 - limit, 1 + limit)

    indices = np.array([[[1.0, 1.1]], [[1.0, 0.5]]])
    decide = jax.vmap(lambda i: make_rule("follow")(Known(2025, tacs=np.ones(1), indices=i)))
    assert list(decide(indices)) == pytest.approx([1.1, 0.8])
    with pytest.raises(SettingError, match="needs an assessment"):
        make_rule("pstar")(Known(2025))


@given(
    b=st.lists(st.floats(1, 1000), min_size=4, max_size=4),
    pstar=st.floats(0, 0.5),
    spread=st.sampled_from([{}, {"cv": 0.6}, {"minimum_cv": 0.3}]),
)
def test_the_abc_is_at_most_the_ofl_and_rises_with_pstar(b, pstar, spread):
    known = known_of(logistic(b))
    low, high = (
        make_rule("pstar", {"pstar": p, **spread})(known).catch for p in (pstar / 2, pstar)
    )
    assert 0 <= low <= high * (1 + 1e-12)
    assert high <= np.median(known.ofl) * (1 + 1e-12)


@pytest.mark.parametrize(
    ("minimum_cv", "source"), [(0.1, "from the draws"), (0.9, "from the minimum CV of 0.9")]
)
def test_the_advice_says_which_spread_was_used(minimum_cv, source):
    document = advice_for(small, "pstar", {"minimum_cv": minimum_cv}, year=2025).document
    of_draws = np.log([40, 60, 80, 100]).std(ddof=1)
    sigma = max(of_draws, np.sqrt(np.log(1 + minimum_cv**2)))
    assert source in document["basis"]
    assert document["abc"] == pytest.approx(70 * np.exp(-0.2533471031 * sigma))


def test_a_rebuilding_f_can_only_lower_the_abc():
    def abc(**settings):
        return make_rule("mid-atlantic-2020", settings)(known_of(small())).catch

    assert abc(rebuilding_f=0.01) == pytest.approx(3.5)
    assert abc(rebuilding_f=0.9) == abc()


def test_the_plain_ramp_halves_the_catch_half_way():
    plain = make_rule("pacific-40-10", {"natural_mortality": 0.1, "ramp": "plain"})
    assert plain.share(0.25) == pytest.approx(0.5)


def test_the_ices_rules_fmsy_and_blim_are_also_the_advices():
    settings = {"fmsy": 0.1, "btrigger": 300, "blim": 100}
    document = advice_for(small, "ices-msy", settings, year=2025).document
    assert document["ofl"]["median"] == pytest.approx(35) == document["abc"]
    assert document["reference_points"]["limit"]["median"] == 100


def test_a_rule_that_needs_ages_refuses_a_model_without_them():
    with pytest.raises(SettingError, match="needs spawners per recruit"):
        advice_for(small, "north-pacific-tier-3")


@pytest.mark.parametrize(
    ("name", "settings", "message"),
    [
        ("pstar", {"pstar": 0.6}, r"rule_settings\.pstar: 0\.6 .* less than or equal to 0\.5"),
        ("pstar", {"pstar": -0.1}, r"rule_settings\.pstar"),
        ("pstar", {"cv": float("nan")}, r"rule_settings\.cv"),
        ("pstar", {"cv": 1, "sigma": 1}, "Keep one"),
        ("pstar", {"p": 0.4}, "no such setting. It has: .*pstar"),
        ("mid-atlantic-2020", {"pstar": [0, 0.4]}, "give 3 values"),
        ("mid-atlantic-2011", {"b_bmsy": [1, 0.1]}, "increase"),
        ("pacific-25-5", {"natural_mortality": 0.1, "lower": 0.3}, "below upper"),
        ("north-pacific-tier-3", {"abc_spr_percent": 30}, "ABC exceeds OFL"),
        ("ices-msy", {}, r"btrigger: .* needs this setting"),
        ("ices-msy", {"btrigger": 1, "blim": 2}, "at most btrigger"),
        ("constant-f", {}, "either f or f_fmsy"),
        ("p-star", {}, "Choose from pstar"),
    ],
)
def test_a_bad_rule_or_setting_is_refused_by_name(name, settings, message):
    with pytest.raises(SettingError, match=message):
        make_rule(name, settings)


@pytest.fixture
def manual_file(tmp_path):
    path = tmp_path / "my_rules.py"
    path.write_text(manual_example("def capped"))
    return path


def test_the_manuals_rule_runs_and_is_listed(manual_file):
    capped = load_rule(f"{manual_file}:capped", {"share": 0.75})
    assert advice_for(small, capped, year=2025).document["abc"] == pytest.approx(52.5)
    years = advice_for(small, capped, year=2025, last_advice=20, n_years=2).document["years"]
    assert [year["abc"] for year in years] == pytest.approx([24, 28.8])
    description = "A share of the OFL, within a set change from the last advice."
    assert list_rules()[-1] == ("capped", description, {"share": 0.8, "max_change": 0.2}, ())


def test_a_rule_named_in_a_model_file_runs_no_code(tmp_path):
    path, trace = tmp_path / "mine.py", tmp_path / "ran"
    path.write_text(f"open({str(trace)!r}, 'w').close()")
    with pytest.raises(SettingError, match="never runs code"):
        make_rule(f"{path}:mine")
    assert not trace.exists()


def test_an_installed_rule_is_found_by_its_entry_point(manual_file, monkeypatch):
    monkeypatch.syspath_prepend(manual_file.parent)
    point = EntryPoint("council", "my_rules:capped", "assess.rules")
    monkeypatch.setattr(registry, "entry_points", lambda **_: [point])
    assert list_rules()[-1].name == "council"
    assert advice_for(small, "council", year=2025).document["abc"] == pytest.approx(56)


def test_an_edited_rule_takes_effect(tmp_path):
    path = tmp_path / "mine.py"
    for catch in (11, 12):
        path.write_text(f"def mine(known): return {catch}")
        assert advice_for(small, load_rule(f"{path}:mine")).document["abc"] == catch


def test_a_users_rule_can_show_its_working_but_not_change_the_stock():
    @rule
    def meddling(known):
        known.stock.b[:] = 0
        return Decision(5.0, steps=(Step("Halved", 5.0),), details={"share": 0.5})

    document = advice_for(small, "meddling", year=2025).document
    assert document["steps"][1:] == [{"step": "Halved", "catch": 5}]
    assert document["ofl"]["median"] == pytest.approx(70)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("def mine(k): return 1 / 0", r"ZeroDivisionError at .*mine\.py, line 1.* the 4 draws"),
        ("def mine(k): return float('nan')", "NaN as its catch for 2025 in 4 of 4 draws"),
        ("def mine(k): return k.ofl - 50", "a negative catch for 2025 in 1 of 4 draws"),
        ("def mine(k): return float('inf')", "an infinite catch"),
        ("def mine(k): pass", "returned None"),
        ("def mine(k): return '5'", "returned '5'"),
        ("def mine(k): return k.ofl[:2]", r"shape \(2,\)"),
        ("def mine(k, name=1): return 1", "cannot have a setting called 'name'"),
        ("def mine(k:", "SyntaxError"),
        ("def other(k): return 1", "no function or rule named 'mine'"),
    ],
)
def test_a_faulty_rule_is_explained(source, message, tmp_path):
    path = tmp_path / "mine.py"
    path.write_text(source)
    with pytest.raises(InputError, match=message):
        advice_for(small, load_rule(f"{path}:mine"), year=2025)
