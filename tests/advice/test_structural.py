"""Retrospective error, ensembles and the Kobe matrix, against the reference's worked cases."""

import json
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from advice.made_up import YEARS, advice_for, builder, logistic, states, stock_of
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.stats import norm

from assess.advice import Policy, adjustment, ensemble, kobe, spread
from assess.advice.adjustment import Rho
from assess.advice.forecast import Forecast
from assess.diagnostics.retro import ices_flags
from assess.errors import InputError, SettingError
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings

STOCK = builder(n_draws=200, spread=0.2, survival_sd=0.1)


@pytest.fixture(scope="module")
def case(reference):
    cases = json.loads((reference / "structural_uncertainty" / "cases.json").read_text())["cases"]
    by_name = {entry["case"]: (entry["inputs"], entry["expected"]) for entry in cases}
    assert len(by_name) == 23
    return by_name


@pytest.fixture(scope="module")
def stock_a(reference):
    return pd.read_csv(reference / "advice" / "stocks.csv").query("stock == 'a'").set_index("age")


def forecast_of(build, rule="pstar", rule_settings=None, **settings):
    model = SimpleNamespace(stock=stock_of(), years=YEARS, population=lambda _, *rest: build(*rest))
    policy = Policy.of(AdviceSettings(**settings), make_rule(rule, rule_settings))
    return Forecast.of(SimpleNamespace(model=model, sample=None), policy, 1)


def pooled(forecasts, weights, scales=None):
    members = [
        ensemble.Member(f"m{i}", weight, forecast, forecast, scales[i] if scales else "")
        for i, (forecast, weight) in enumerate(zip(forecasts, weights, strict=True))
    ]
    return ensemble.advise_ensemble(members, forecasts[0].policy, 1)


@pytest.mark.parametrize(
    "name", ["major_both", "minor", "major_by_f_alone", "major_upward", "minor_but_outside_ellipse"]
)
def test_nefscs_test(case, stock_a, name):
    x, expected = case[name]
    test = {"size": x["ssb"], "size_se": x["se_log_ssb"], "size_rho": x["rho_ssb"]}
    test |= {"f": x["f"], "f_se": x["se_log_f"], "f_rho": x["rho_f"], "year": 2009}
    assert adjustment.is_major(test) == expected["major"]
    distance = adjustment.joint_distance(test, x["correlation"])
    assert distance == approx(expected["d2"], rel=1e-7)
    assert (distance > adjustment.ELLIPSE_90) == expected["outside_ellipse"]
    rho = Rho(7, x["rho_ssb"], x["rho_f"], expected["major"])
    stock = logistic(x["ssb"], k=40000.0, last_f=x["f"])
    agreed = {"fmsy": x["fmsy"], "bmsy": x["bmsy"], "rho_adjust": "if-major"}
    document = advice_for(lambda *_: stock, rho=rho, **agreed).document
    status = document["rho_adjustment"]["status"] or document["status"]
    assert status["b_bmsy"]["median"] == approx(expected["b_bmsy_used"], rel=1e-7)
    assert status["f_fmsy"]["median"] == approx(expected["f_fmsy_used"], rel=1e-7)


@pytest.mark.parametrize("name", ["unadjusted", "ssb_rho", "age_rho", "last_f"])
def test_the_adjusted_projection(case, stock_a, name):
    x, expected = case[f"projection_{name}"]
    n, f = states(stock_a)
    by_age = isinstance(x["rho"], list)
    rho = Rho(7, 0.0 if by_age else x["rho"], x.get("rho_f", 0.0), True, x["rho"])
    document = advice_for(
        builder(stock_a, n=n, f=f * x.get("last_f", 0.3) / 0.3),
        "constant-f",
        {"f_fmsy": 1},
        rho=rho,
        rho_adjust="always",
        rho_method="at-age" if by_age else "ssb",
        recruitment=x["recruitment"],
        interim_catch=x.get("interim_catch"),
    ).document
    first, second, _ = (year["quantities"] for year in document["projection"])
    found = [first["f"], first["biomass"], document["ofl"], second["biomass"]]
    keys = "interim_f", "ssb_year1", "ofl_year2", "ssb_year2"
    assert [entry["median"] for entry in found] == approx([expected[k] for k in keys], rel=1e-7)


@pytest.mark.parametrize("name", ["rho_seven_peels", "ices_north_sea_cod", "ices_made_up"])
def test_rho_and_icess_flags(case, name):
    x, expected = case[name]
    found = ices_flags(*(np.array(x.get(k, 0)) for k in ("peel_terminal", "full", "low", "high")))
    assert {key: found[key] for key in expected} == approx(expected, rel=1e-7)


def test_weights_and_allocation(case):
    x, expected = case["weights_aic"]
    assert ensemble.aic_weights(x["aic"]) == approx(expected["weights"], rel=1e-7)
    x, expected = case["weights_hindcast"]
    logs = (np.array(x[f"log_{key}"]) for key in ("observed", "naive", "predicted"))
    assert ensemble.mase_weights(*logs) == approx(expected["weights_inverse_mase"], rel=1e-7)
    x, expected = case["allocation"]
    assert ensemble.allocation(x["weights"], x["n"]) == expected["draws"]
    assert ensemble.allocation([1 / 3] * 3, 1000) == case["allocation_tie"][1]["draws"]


@given(st.lists(st.floats(0.001, 1), min_size=1, max_size=8), st.integers(1, 5000))
def test_each_member_gets_its_share_of_the_draws_to_within_one(weights, n):
    counts = np.array(ensemble.allocation(weights, n))
    assert counts.sum() == n and (abs(counts - n * np.divide(weights, sum(weights))) < 1).all()


def test_the_pool_is_the_mixture_and_not_the_mean(case):
    x, expected = case["mixture_ofl"]
    forecasts = []
    for weight, median, sd in zip(x["weights"], x["median_ofl"], x["sd_log_ofl"], strict=True):
        n = round(20_000 * weight)
        stock = logistic(5 * median * np.exp(sd * norm.ppf((np.arange(n) + 0.5) / n)), k=1e5)
        forecasts.append(forecast_of(lambda *_, s=stock: s, "pstar", {"minimum_cv": 0}, year=2025))
    document = pooled(forecasts, x["weights"]).document
    found = [document["abc"], *(document["ofl"][key] for key in ("median", "low", "high"))]
    assert found == approx([expected[key] for key in ("abc", "ofl", "low", "high")], rel=1e-3)
    assert document["share_between"] == approx(expected["share_between"], abs=1e-3)
    risks = [member["probability_overfishing"] for member in document["members"]]
    assert risks == approx(expected["probability_overfishing_by_model"], abs=1e-3)


def test_kobe_quadrants(case):
    x, expected = case["kobe_draws"]
    b, f = (np.repeat(x[key], [3, 2], axis=0).ravel() for key in ("b_bmsy", "f_fmsy"))
    assert kobe.quadrants(b, f) == approx({k: expected[k] for k in kobe.quadrants(b, f)})


def test_the_strategy_matrix_of_two_models(case, stock_a):
    x, expected = case["strategy_matrix"]
    forecasts = []
    for model in x["models"]:
        copies = round(60 * model["weight"] / len(model["recruitment"]))
        n, f = (np.array(v) for v in states(stock_a, copies * len(model["recruitment"])))
        n[:, -1] *= np.repeat(model["numbers_times"], copies)[:, None]
        n[:, 1, 0] = np.repeat(model["recruitment"], copies)
        settings = {"fmsy": model["fmsy"], "bmsy": model["bmsy"], "year": 2010}
        settings |= {"recruitment_years": (2002, 2002), "shrink_recruits": 0}
        settings |= {"kobe_matrix": {"catches": x["catches"], "years": x["years"]}}
        forecasts.append(forecast_of(builder(stock_a, n=n, f=f), **settings))
    matrix = pooled(forecasts, [0.6, 0.4]).tables["kobe_matrix"]
    for column, key in {"f": "p_f", "b": "p_b", "green": "p_green"}.items():
        assert list(matrix[f"probability_{column}"]) == approx(np.ravel(expected[key]), rel=1e-7)
    assert list(matrix["draws_short"] / 60) == approx(np.ravel(expected["short"]), rel=1e-7)


def test_sigma_among_assessments(case):
    x, expected = case["sigma_among_assessments"]
    sigma, *others = spread.among_assessments(np.array(x["biomass"], float))
    assert sigma == approx((expected["sigma"], *expected["interval_95"]), rel=1e-7)
    keys = "sigma_unbiased", "sigma_pairs", "sigma_against_latest"
    assert others == approx([expected[key] for key in keys], rel=1e-7)


def test_sigma_from_peels(case):
    x, expected = case["sigma_from_peels"]
    errors = np.log(np.divide(x["peel_ofl"], x["hindsight_ofl"])).tolist()
    bounds = (expected["sigma"], *expected["interval_95"])
    assert spread.from_peels(errors, False) == approx(bounds, rel=1e-7)
    assert spread.from_peels(errors, True).value == approx(expected["sigma_after_adjustment"])
    rule, rho = {"sigma": "retro", "minimum_cv": 0}, Rho(5, 0.0, 0.0, ofl_errors=errors)
    document = advice_for(lambda *_: logistic([490, 500, 510]), "pstar", rule, rho=rho).document
    assert document["abc"] / document["ofl"]["median"] == approx(expected["abc_over_ofl"], rel=1e-7)


def test_the_abc_at_each_councils_cv(case):
    for pstar in (45, 49):
        document = advice_for(STOCK, "pstar", {"pstar": pstar / 100}).document
        shares = [abc / document["ofl"]["median"] for abc in document["abc_by_cv"].values()]
        assert shares == approx(case["mid_atlantic_bins"][1][f"abc_over_ofl_pstar_{pstar}"])
    document = advice_for(STOCK, "pstar", {"sigma": 0.36}).document
    share = document["abc"] / document["ofl"]["median"]
    assert share == approx(case["ralston_buffer"][1]["abc_over_ofl"], rel=1e-7)


def test_sigma_retro_keeps_the_minimum_and_needs_three_peels():
    rho = Rho(5, 0.0, 0.0, ofl_errors=[0.1, 0.2, 0.3])
    assert advice_for(STOCK, "pstar", {"sigma": "retro"}, rho=rho).document["abc"] == approx(
        advice_for(STOCK).document["abc"]
    )
    with pytest.raises(SettingError, match="OFLs of 3 converged peels, and there are 2"):
        advice_for(STOCK, "pstar", {"sigma": "retro"}, rho=rho._replace(ofl_errors=[0.1, 0.2]))


def test_a_constant_abc_is_the_mean_unless_that_would_overfish():
    varying, constant = (
        advice_for(STOCK, n_years=3, constant_abc=choice).document for choice in (False, True)
    )
    mean = np.mean([year["abc"] for year in varying["years"]])
    assert [year["abc"] for year in constant["years"]] == approx([mean] * 3)
    for year in constant["years"]:
        implied = norm.cdf(np.log(mean / year["ofl"]["median"]) / np.log(2) ** 0.5)
        assert year["probability_overfishing"] == approx(implied)
    growing = advice_for(lambda *_: logistic([50, 51]), n_years=8, constant_abc=True).document
    assert max(year["probability_overfishing"] for year in growing["years"]) == approx(
        0.499, abs=1e-4
    )


def test_a_constant_abc_says_which_years_the_rule_would_close():
    def advice(constant):
        given = {"n_years": 6, "constant_abc": constant}
        return advice_for(lambda *_: logistic([20, 21]), "mid-atlantic-2020", **given)

    closed = [str(year["year"]) for year in advice(False).document["years"] if not year["abc"]]
    assert 0 < len(closed) < 6
    assert any(f"no catch in {', '.join(closed)}, but" in text for text in advice(True).warnings)


def test_the_rebuilding_f_and_the_shortest_time_follow_the_logistic_curve():
    def biomass(f, n_years, b=200.0):
        for _ in range(n_years):
            b += 0.4 * b * (1 - b / 1000) - f * b
        return b

    def plan(year):
        settings = {"year": 2025, "rebuilding": {"year": year}}
        return advice_for(lambda *_: logistic([190, 200, 210]), **settings).document

    document = plan(2033)
    found = document["rebuilding"]
    assert biomass(found["f"], 8) == approx(500, rel=1e-4)
    assert found["shortest_year"] == 2025 + next(n for n in range(9) if biomass(0, n) >= 500)
    assert document["abc"] == approx(200 * found["f"])
    with pytest.raises(SettingError, match=r"even with no fishing.*earliest year is 2029"):
        plan(2027)


def test_empirical_recruits_lie_between_the_years_own():
    n, f = (np.array(values) for values in states(n_draws=2000))
    n[:, -3:, 0] = [100, 200, 1000]
    settings = {"recruitment": "empirical", "recruitment_years": 3}
    for hinge, share in ((None, 1), (1e6, None)):
        advice = advice_for(builder(n=n, f=f), recruitment_hinge=hinge, **settings)
        draws = advice.projection.sel(scenario="ABC")
        share = share or float(draws["biomass"][0, 0]) / hinge
        quartiles = np.quantile(draws["recruitment"][1], [0.25, 0.75]) / share
        assert quartiles == approx(np.quantile([100, 200, 1000], [0.25, 0.75]), rel=0.08)


def test_members_of_unlike_kinds_share_no_f_and_no_other_year():
    one, other = (forecast_of(lambda *_: logistic([400, 500]), year=y) for y in (2025, 2026))
    with pytest.raises(InputError, match="m0 advises for 2025, and m1 for 2026"):
        pooled([one, other], [0.5, 0.5])
    at_f = forecast_of(lambda *_: logistic([400, 500]), "constant-f", {"f": 0.1})
    with pytest.raises(SettingError, match="one scale of F"):
        pooled([at_f, at_f], [0.5, 0.5], ["SSB", "biomass"])
