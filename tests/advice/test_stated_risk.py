"""The defaults that make the ABC's stated risk true."""

import numpy as np
import pytest
from advice.made_up import advice_for, builder, logistic, states
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import norm

from assess.advice.adjustment import Rho
from assess.errors import SettingError
from assess.report import advice_summary, headline
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings

STOCK = builder(n_draws=200, spread=0.2, survival_sd=0.1)
SIGMA = np.sqrt(np.log(2))
DEFAULT_RULE = AdviceSettings().rule
HIGH = Rho(5, size=0.45, f=-0.25, major=True, at_age=[1.0, 0.5, 0.25, 0.0, 0.0, 0.0])


def at_status(b_bmsy):
    return lambda *_: logistic(500 * b_bmsy * np.array([0.99, 1, 1, 1.01]))


def projected(document, quantity):
    return [year["quantities"][quantity]["median"] for year in document["projection"]]


@pytest.mark.parametrize("rule", ["pstar", "mid-atlantic-2011"])
def test_the_ofl_has_a_cv_of_at_least_one(rule):
    document = advice_for(at_status(1.2), rule, year=2025).document
    ofl, spread = document["ofl"]["median"], document["ofl_spread"]
    assert document["abc"] / ofl == pytest.approx(0.809835, abs=1e-6)
    assert spread["high"] / ofl == pytest.approx(np.exp(1.959964 * SIGMA))
    assert document["ofl"]["high"] < 1.02 * ofl
    names = [row[0].strip() for row in advice_summary.catch_rows(document)]
    assert names[:2] == ["OFL", "within the model"]


def test_a_minimum_of_zero_gives_the_draws_quantile():
    advice = advice_for(STOCK, "pstar", {"minimum_cv": 0})
    assert advice.document["abc"] == pytest.approx(np.quantile(advice.ofl_draws, 0.4))
    assert advice.document["ofl_spread"]["high"] == pytest.approx(advice.document["ofl"]["high"])


@pytest.mark.parametrize(("b_bmsy", "share"), [(0.07, 0), (0.55, 0.496240), (1.5, 0.809835)])
def test_by_default_the_catch_falls_with_the_stock(b_bmsy, share):
    document = advice_for(at_status(b_bmsy), DEFAULT_RULE, year=2025).document
    ofl, buffered, cut = (step["catch"] for step in document["steps"])
    assert [buffered / ofl, cut / ofl] == pytest.approx([0.809835, share], abs=1e-6)


@given(top=st.floats(0, 0.5), status=st.floats(0, 2))
def test_one_pstar_is_the_top_of_the_ramp(top, status):
    risk = make_rule(DEFAULT_RULE, {"pstar": top}).risk(status)
    assert risk == pytest.approx(top * np.clip((status - 0.1) / 0.9, 0, 1))


def test_every_probability_of_overfishing_uses_the_rules_spread():
    given = {"n_years": 3, "catch_options": [100, 400]}
    document = advice_for(STOCK, "mid-atlantic-2020", {"cv": 1.0}, **given).document
    for year in document["years"]:
        assert year["probability_overfishing"] == pytest.approx(year["rule_details"]["pstar"])
    for option in document["options"][2:]:
        implied = norm.cdf(np.log(option["catch"] / document["ofl"]["median"]) / SIGMA)
        assert option["probability_overfishing"] == pytest.approx(implied)
    ((_, header, rows),) = advice_summary.tables(document)
    assert "P*" in header and len(rows) == 3


def test_a_high_rho_divides_the_stock_once_and_raises_the_f_that_continues():
    plain, adjusted = (advice_for(STOCK, rho=rho).document for rho in (None, HIGH))
    assert projected(adjusted, "tsb")[0] == pytest.approx(projected(plain, "tsb")[0] / 1.45)
    assert projected(adjusted, "f")[0] == pytest.approx(projected(plain, "f")[0] / 0.75)
    assert projected(adjusted, "recruitment")[1:] == projected(plain, "recruitment")[1:]
    assert adjusted["status"] == plain["status"]
    assert adjusted["reference_points"] == plain["reference_points"]
    status = adjusted["rho_adjustment"]["status"]
    assert status["b_bmsy"]["median"] == pytest.approx(plain["status"]["b_bmsy"]["median"] / 1.45)


def test_a_year_with_a_fitted_f_is_left_as_it_was_estimated():
    stock = builder(n_draws=200, spread=0.2, last_catch_year=2010)
    scenarios = {"same": [{"f_scale": 1}] * 2}
    plain, adjusted = (
        advice_for(stock, rho=rho, scenarios=scenarios).document for rho in (None, HIGH)
    )
    ratios = np.divide(projected(plain, "tsb"), projected(adjusted, "tsb"))
    assert ratios[:2] == pytest.approx([1, 1.45])
    assert adjusted["scenarios"]["same"][1]["quantities"] == adjusted["projection"][1]["quantities"]


def test_each_age_can_have_its_own_rho():
    plain, adjusted = (
        advice_for(STOCK, rho=rho, rho_method="at-age").document for rho in (None, HIGH)
    )
    assert projected(adjusted, "recruitment")[0] == projected(plain, "recruitment")[0] / 2


def test_a_users_own_population_is_adjusted_too():
    plain, adjusted = (advice_for(at_status(1), rho=rho, year=2025) for rho in (None, HIGH))
    assert adjusted.ofl_draws == pytest.approx(plain.ofl_draws / 1.45)


@pytest.mark.parametrize(
    ("rule", "when", "size", "major", "applied"),
    [
        ("pstar", None, 0.21, False, True),
        ("pstar", None, 0.19, True, False),
        ("pstar", None, -0.4, True, False),
        ("pstar", "never", 0.5, True, False),
        ("north-pacific-tier-3", None, 0.5, True, False),
        ("pstar", "if-major", -0.4, True, True),
        ("pstar", "if-major", 0.3, False, False),
        ("pstar", "always", 0.01, False, True),
    ],
)
def test_when_the_stock_is_adjusted(rule, when, size, major, applied):
    document = advice_for(STOCK, rule, rho=Rho(5, size, 0.0, major), rho_adjust=when).document
    assert document["rho_adjustment"]["applied"] is applied


def test_too_few_peels_are_refused_if_asked_for_and_otherwise_flagged():
    few = HIGH._replace(n_peels=2)
    assert "not checked for a retrospective" in advice_for(STOCK, rho=few).warnings[0]
    with pytest.raises(SettingError, match="3 converged peels are needed, and there are 2"):
        advice_for(STOCK, rho=few, rho_adjust="always")


def ices(rule_settings, **settings):
    given = {"btrigger": 420, "fmsy": 0.5} | rule_settings
    return advice_for(at_status(0.9), "ices-msy", given, year=2025, **settings).document


def test_blim_is_one_value_whichever_key_gave_it():
    by_rule, by_advice = ices({"blim": 400}), ices({}, blim=400)
    assert by_rule["abc"] == by_advice["abc"] < ices({"blim": "none"})["abc"]
    assert by_rule["reference_points"] == by_advice["reference_points"]


def test_f_is_cut_to_leave_blim_even_where_the_stock_starts_above_it():
    """From 450, a year's growth is 99, so a catch of 149 leaves 400."""
    document = ices({"blim": 400})
    assert document["abc"] == pytest.approx(149, rel=1e-6)
    assert document["options"][0]["next_biomass"]["median"] == pytest.approx(400, rel=1e-6)


def test_ices_status_is_against_its_own_points():
    document = ices({"blim": 400})
    assert document["status"]["b_btrigger"]["median"] == pytest.approx(450 / 420)
    assert document["status"]["b_bmsy"] == document["status"]["b_btrigger"]
    lines = headline.reference_lines(document, "biomass")
    assert lines["biomass"] == [("MSY Btrigger", 420), ("Blim", 400)]
    assert headline.reference_lines(ices({"blim": "none"}), "biomass")["biomass"][1:] == []


def test_a_new_year_class_moves_to_the_mean_as_far_as_it_is_uncertain():
    """Its log has the variance 0.25, as have the logs of the earlier recruits about log(1000)."""
    n, f = (np.array(values) for values in states(n_draws=200))
    steps = np.array([-1, 1, -1, 1, -1, 1, 0])
    n[:, :, 0] = 1000 * np.exp(0.5 * np.append(steps, [0, 0, 0]))
    n[:, -1, 0] = 4000 * np.exp(0.5 * np.tile([-1, 1], 100))
    stock = builder(n_draws=200, n=n, f=f)
    plain, shrunk, other_rule = (
        advice_for(stock, rule, shrink_recruits=count).document
        for rule, count in (("pstar", 0), ("pstar", None), ("north-pacific-tier-3", None))
    )
    ratio = np.log(projected(shrunk, "recruitment")[0] / projected(plain, "recruitment")[0])
    assert ratio == pytest.approx(0.5 * np.log(1000 / np.median(n[:, -1, 0])))
    assert shrunk["status"] == plain["status"] and shrunk["ofl"]["median"] < plain["ofl"]["median"]
    assert projected(other_rule, "recruitment")[0] == projected(plain, "recruitment")[0]
