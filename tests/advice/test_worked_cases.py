"""The worked cases of the reference data. Each function here gives one method's quantities."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
from advice.made_up import advice_for, builder, logistic, population, quickly
from scipy.stats import norm

from assess.advice.forecast import Advised
from assess.advice.programs import fish, on_host
from assess.advice.rule import Assessment, Decision, Known
from assess.population.interface import Population, ReferencePoints, Values
from assess.rules import make_rule

AT_THE_OFL = "constant-f", {"f_fmsy": 1}
curves_at = quickly(lambda stock, f: stock.curves(f))
year_after = quickly(Population.after)


class Stated(Population):
    """A stock whose catch at F = 1, and whose biomass, are simply stated."""

    at_one: Values
    b: Values

    def catch(self, f):
        return f * self.at_one

    def biomass(self, f):
        return self.b

    def advance(self, f, noise):
        return self

    def reference_points(self):
        one = np.ones_like(self.b)
        return ReferencePoints(one, one, unfished=one)


def decide(rule, settings, ofl=1000.0, status=1.0, year=2021):
    ofl, status = np.broadcast_arrays(np.atleast_1d(ofl), status)
    stock = Stated(ofl, status, year=year, last_catch_year=2019, last_f=np.ones_like(ofl))
    known = Known(year, Assessment(stock, stock.reference_points(), status, None))
    return make_rule(rule, settings)(known)


def policy_rule(policy):
    return "mid-atlantic-" + (f"{policy:.0f}" if isinstance(policy, float) else "2011-atypical")


def medians(entries):
    return {key: entry["median"] for key, entry in entries.items()}


def projected(document):
    return [medians(year["quantities"]) for year in document["projection"]]


@cache
def points_of(stock, **settings):
    return medians(advice_for(stock, **settings).document["reference_points"])


def per_recruit(stock, f):
    curves = curves_at(population(stock), np.array([[0.0], [f]]))
    unfished, spr = curves["ssb_per_recruit"][:, 0]
    return {"spr": spr, "ypr": curves["yield_per_recruit"][1, 0], "spr_ratio": spr / unfished}


def per_recruit_points(stock):
    percents = {f"f{x}": points_of(stock, spr_percent=x)["fmsy"] for x in (30, 35, 40, 50)}
    return points_of(stock) | percents


def msy(stock, recruitment, steepness, r0):
    curve = {"curve": recruitment.replace("_", "-"), "steepness": steepness}
    settings = {"reference": "msy", "stock_recruit": curve | {"unfished_recruitment": r0}}
    points = medians(advice_for(stock, **settings).document["reference_points"])
    stated = population(stock, **settings).per_recruit.curve.given(points["unfished"] / r0)
    return points | {
        "alpha": np.exp(stated.log_a),
        "beta": np.exp(stated.log_b),
        "s0": points["unfished"],
        "smsy": points["bmsy"],
    }


def proxy(stock, spr_ratio, mean_recruitment):
    points = points_of(stock, spr_percent=100 * spr_ratio)
    return {"f": points["fmsy"], "s_proxy": points["bmsy"], "msy_proxy": points["msy"]}


def ofl(stock, f):
    agreed = None if f == "f40" else f
    document = advice_for(stock, *AT_THE_OFL, year=2010, fmsy=agreed).document
    return {"ofl": document["ofl"]["median"], "ssb": projected(document)[0]["biomass"]}


def f_for_catch(stock, catch, f_cap=5):
    year = fish(on_host(replace(population(stock), past=None)), np.zeros((1, 8)), catch=catch)
    return {"f": year.f[0], "catch_taken": year.catch[0]}


def interim(stock, f, **settings):
    document = advice_for(stock, *AT_THE_OFL, **settings).document
    first, second, _ = projected(document)
    after = year_after(population(stock, **settings), first["f"], np.zeros((1, 8)))
    return {
        "interim_f": first["f"],
        "plus_group_year2": after.n[0, -1],
        "ofl_year2": document["ofl"]["median"],
        "ssb_year2": second["biomass"],
    }


def abc_sequence(stock, f, s_target, policy, cv, **settings):
    advice = advice_for(stock, policy_rule(policy), {"cv": cv}, n_years=3, **settings)
    found = {}
    for number, year in enumerate(advice.document["years"], start=2):
        found[f"status_for_year{number}"] = year["rule_details"]["b_bmsy"]
        found[f"ofl_year{number}"] = year["ofl"]["median"]
        found[f"abc_year{number}"] = year["abc"]
    return found


def production_interim(r, K, n, biomass, interim_catch):
    stock = logistic(biomass, r, K)
    document = advice_for(lambda *_: stock, interim_catch=interim_catch).document
    return {
        "ofl_year1": advice_for(lambda *_: stock, year=2025).ofl_draws[0],
        "biomass_year2": projected(document)[1]["biomass"],
        "ofl_year2": document["ofl"]["median"],
        "b_bmsy_year2": projected(document)[1]["b_bmsy"],
    }


def pstar(ofl, **settings):
    decision = decide("pstar", settings, ofl)
    return {"abc": decision.catch, **decision.details}


def implied_pstar(ofl, catch, cv):
    """The P* at which the rule gives this catch."""
    sigma = decide("pstar", {"cv": cv}).details["sigma"]
    implied = norm.cdf(np.log(catch / ofl) / sigma)
    assert decide("pstar", {"cv": cv, "pstar": implied}, ofl).catch == pytest.approx(catch)
    return {"pstar": implied}


def pstar_draws(draws, policy=None, catch=None, **settings):
    ofls = draws["ofl"].to_numpy()
    if catch:
        return {
            "probability_of_overfishing": Advised(ofls, Decision(catch), None).overfishing(catch)
        }
    rule = policy_rule(policy) if policy else "pstar"
    spread = {} if {"cv", "minimum_cv"} & {*settings} else {"minimum_cv": 0}
    decision = decide(rule, settings | spread, ofls, draws["b_bmsy"].to_numpy())
    return {
        "ofl": decide("pstar", {"pstar": 0.5}, ofls).catch,
        "sigma": decision.details["sigma_of_draws"],
        "status": decision.details.get("b_bmsy"),
        "pstar": decision.details["pstar"],
        "abc": decision.catch,
    }


def mid_atlantic(policy, ofl, cv, b_bmsy):
    decision = decide(policy_rule(policy), {"cv": cv}, ofl, b_bmsy)
    return {"abc": decision.catch, **decision.details}


def pacific_buffer(sigma0, pstar, years_since_assessment, m):
    settings = {"sigma": sigma0, "pstar": pstar, "natural_mortality": m}
    decision = decide("pacific-40-10", settings, 1.0, year=2020 + years_since_assessment)
    return {"buffer": decision.catch, **decision.details}


def pacific_ramp(abc, depletion, upper, lower):
    rule = f"pacific-{100 * upper:.0f}-{100 * lower:.0f}"
    return {"acl": decide(rule, {"pstar": 0.5, "natural_mortality": 0.1}, abc, depletion).catch}


def tier3(stock=None, mean_recruitment=None, f35=None, f40=None, s_s40=None):
    if stock is None:
        share = make_rule("north-pacific-tier-3").share(s_s40)
        return {"f_ofl": share * f35, "f_abc": share * f40}
    document = advice_for(stock, "north-pacific-tier-3", year=2010).document
    return {"ofl": document["ofl"]["median"], "abc": document["abc"], **document["rule_details"]}


def ices(stock=None, ssb=None, recruitment=None, **settings):
    if stock is None:
        return decide("ices-msy", settings, status=ssb).details
    document = advice_for(
        stock, "ices-msy", {"blim": "none"} | settings, year=2010, recruitment=recruitment
    ).document
    return {
        "f": document["rule_details"]["f"],
        "catch": document["abc"],
        "ssb_next_year": document["options"][0]["next_biomass"]["median"],
    }


def spict_hockey_stick(b_bmsy):
    return {"f_fmsy": decide("spict-35", {}, status=b_bmsy).details["f"]}


def spict_fractile(median_catch, se_log_catch, fractile):
    catches = median_catch * np.exp(se_log_catch * np.array([-1, 0, 1]))
    return {"advice": decide("spict-35", {"fractile": fractile}, catches).catch}


CASES = {
    per_recruit: 4,
    per_recruit_points: 2,
    msy: 4,
    proxy: 1,
    ofl: 2,
    f_for_catch: 2,
    interim: 2,
    abc_sequence: 1,
    production_interim: 1,
    pstar: 6,
    implied_pstar: 1,
    pstar_draws: 4,
    mid_atlantic: 19,
    pacific_buffer: 8,
    pacific_ramp: 7,
    tier3: 5,
    ices: 8,
    spict_hockey_stick: 3,
    spict_fractile: 1,
}


@pytest.fixture(scope="module")
def cases(reference):
    table = pd.read_csv(reference / "advice" / "cases.csv", dtype={"value": str})
    return table[table["section"] != 10]


@pytest.fixture(scope="module")
def named(reference):
    """What the cases' inputs refer to by name."""
    stocks = pd.read_csv(reference / "advice" / "stocks.csv").groupby("stock")
    return {name: builder(rows.set_index("age")) for name, rows in stocks} | {
        "draws.csv": pd.read_csv(reference / "advice" / "draws.csv")
    }


def test_every_case_with_an_assessment_is_run(cases):
    counts = cases.groupby("method")["case"].nunique().to_dict()
    assert counts == {method.__name__: count for method, count in CASES.items()}
    assert sum(counts.values()) == 81


@pytest.mark.parametrize(
    ("method", "number"), [(method, i + 1) for method, n in CASES.items() for i in range(n)]
)
def test_a_worked_case_is_reproduced(method, number, cases, named):
    rows = cases[cases["case"] == f"{method.__name__}_{number}"]
    inputs = dict(pair.split("=") for pair in rows["inputs"].iloc[0].split(";"))
    found = method(
        **{
            key: float(text) if text.replace(".", "").isdigit() else named.get(text, text)
            for key, text in inputs.items()
        }
    )
    for row in rows.itertuples():
        if row.value == "none":
            assert found[row.quantity] is None
        else:
            tolerance = {"abs": 1.0} if row.basis.startswith("published") else {"rel": 1e-7}
            assert float(found[row.quantity]) == pytest.approx(float(row.value), **tolerance), row
