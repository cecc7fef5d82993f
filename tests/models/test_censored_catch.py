"""The censored model on the simulated mackerel. Every fit here shares one set of programs."""

import runpy
from dataclasses import replace
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.laplace.kernels import YearKernels
from assess.inference.objective import Point
from assess.inference.packing import Packed
from assess.inference.simulation import simulate_observations
from assess.models.censored_catch.model import build
from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.settings.advice import AdviceSettings
from assess.source.loading import load_source
from assess.stock import NO_AGE, Survey

DATA = Path(__file__).parents[2] / "data"
TRUTH = pd.read_csv(DATA / "simulated-mackerel/truth/series.csv", index_col="year")


@pytest.fixture(scope="module")
def stock():
    return load_source("simulated-mackerel").stock


def model_of(stock, **keys):
    keys = {"fully_selected_age": 4, "composition_variance": [0, *[1] * 6], "restarts": 0} | keys
    return build(stock, CensoredCatchSettings(**keys).resolved(stock, []))


@pytest.fixture(scope="module")
def fit(stock):
    return fit_model(model_of(stock))


@pytest.fixture(scope="module")
def as_reported(stock):
    known = replace(stock, catch_lower=stock.catch_total, catch_upper=stock.catch_total)
    return fit_model(model_of(known))


def series(fit, quantity):
    summary = fit.estimates.summary
    return summary[summary["quantity"] == quantity].set_index("year")


def exhibit(fit, name):
    return next(e.table for e in fit.model.exhibits(fit.estimates) if e.name == name)


def test_the_bundled_data_are_the_simulators():
    script = runpy.run_path(str(DATA / "simulators/simulated_mackerel.py"))
    tables = script["simulate"](np.random.default_rng(script["SEED"]))
    for name, table in tables.items():
        saved = pd.read_csv(DATA / f"simulated-mackerel/{name}.csv")
        pd.testing.assert_frame_equal(saved, table, check_dtype=False, rtol=1e-5)
    assert_allclose(tables["catch"]["catch"].sum() / TRUTH["catch"].sum(), 2 / 3, atol=0.02)


@pytest.mark.parametrize("quantity", ["ssb", "fbar", "recruitment", "catch"])
def test_the_fit_recovers_the_truth(fit, quantity):
    found = series(fit, quantity)
    assert fit.converged and not fit.warnings
    assert_allclose((found["estimate"] / TRUTH[quantity]).median(), 1, atol=0.08)
    assert TRUTH[quantity].between(found["low"], found["high"]).mean() >= 0.8


def test_a_known_catch_is_followed_and_the_stock_shrinks_by_what_is_unreported(stock, as_reported):
    assert as_reported.converged
    assert_allclose(series(as_reported, "catch")["estimate"], stock.catch_total[NO_AGE], rtol=0.005)
    ssb = series(as_reported, "ssb")["estimate"]
    assert_allclose((ssb / TRUTH["ssb"]).median(), 2 / 3, atol=0.05)


def test_the_population_knows_what_share_of_the_recent_catch_was_reported(stock, fit):
    population = fit.model.population(laplace_draws(fit, 100, 1).sample, AdviceSettings(), [])
    share = stock.catch_total[NO_AGE].tail(5).sum() / series(fit, "catch")["estimate"].tail(5).sum()
    assert population.reported_share[0] == pytest.approx(share) and 0.4 < share < 0.7


def test_the_fit_is_the_same_in_other_units(stock, fit):
    (eggs,), weights = stock.surveys, ("catch_weight", "stock_weight", "january_weight")
    other = replace(
        stock,
        surveys=(replace(eggs, values=eggs.values * 1e-14),),
        catch_at_age=stock.catch_at_age * 1e-5,
        **{name: stock.table(name) * 1e-3 for name in weights},
        **{name: stock.table(name) * 1e6 for name in ("catch_lower", "catch_upper")},
    )
    refit = fit_model(model_of(other))
    assert_allclose(refit.nll, fit.nll, atol=1e-6)
    assert_allclose(series(refit, "ssb")["high"], 1e6 * series(fit, "ssb")["high"], rtol=1e-4)


def test_floors_and_gaps_are_fitted(stock, fit):
    lower, upper, catch = (
        stock.table(n).copy() for n in ("catch_lower", "catch_upper", "catch_at_age")
    )
    upper.loc[2015:] = upper.loc[1995] = lower.loc[1995:1996] = catch.loc[1990:1991] = np.nan
    refit = fit_model(
        model_of(replace(stock, catch_lower=lower, catch_upper=upper, catch_at_age=catch))
    )
    found = series(refit, "catch")["estimate"]
    assert refit.converged and refit.n_observations == fit.n_observations - 1 - 2 * 7
    assert (found.loc[2015:] > 0.98 * lower.loc[2015:, NO_AGE]).all()
    assert found[2024] > 1.1 * stock.catch_upper.loc[2024, NO_AGE]
    assert "has no upper bound" in refit.warnings[0]
    assert 1990 not in exhibit(refit, "composition")["year"].to_numpy()


def test_floors_alone_give_no_scale_unless_a_catchability_is_held(stock, fit):
    model = model_of(replace(stock, catch_upper=None))
    assert "No year has an upper bound" in model.faults(fit.estimates)[0]
    assert not model.starting_at({"log_q": 7.0}, fixed=True).faults(fit.estimates)


def test_a_block_absorbs_a_change_in_catchability_from_its_year(stock, fit):
    (eggs,) = stock.surveys
    doubled = eggs.values.mul(np.where(eggs.values.index >= 2005, 2, 1), axis=0)
    model = model_of(
        replace(stock, surveys=(replace(eggs, values=doubled),)),
        fleets={"eggs": {"catchability_breaks": [2005]}},
    )
    assert model.parameters[1].name == "log_q_from_2005"
    theta = np.insert(fit.theta, 1, fit.theta[0] + np.log(2))
    point = fit.objective.like(model).evaluate(theta, Point(theta, states=fit.states))
    assert_allclose(point.nll, fit.nll, atol=1e-7)


def test_simulated_bounds_move_and_keep_their_width(fit):
    model = simulate_observations(fit.objective, fit.theta, fit.states, np.random.default_rng(1))
    bounds = exhibit(replace(fit, objective=fit.objective.like(model)), "catch_in_bounds")
    bounds = bounds.pivot(index="year", columns="line", values="catch")
    lower, upper = bounds["Lower bound"], bounds["Upper bound"]
    stock = fit.model.stock
    assert_allclose(upper / lower, (stock.catch_upper / stock.catch_lower)[NO_AGE])
    assert bounds["Estimate"].between(0.96 * lower, 1.04 * upper).all()
    assert np.log(lower / stock.catch_lower[NO_AGE]).std() > 0.05


def test_the_exhibits_show_the_data_and_the_estimates(stock, fit):
    catch = series(fit, "catch")["estimate"]
    lines = exhibit(fit, "catch_in_bounds").pivot(index="year", columns="line", values="catch")
    assert_allclose(lines, np.column_stack([catch, stock.catch_lower, stock.catch_upper]))
    assert_allclose(exhibit(fit, "missing_catch")["missing"], catch - stock.catch_total[NO_AGE])
    shares = exhibit(fit, "composition").pivot(index="year", columns="age")
    assert_allclose(
        shares["observed"], stock.catch_at_age.div(stock.catch_at_age.sum(axis=1), axis=0)
    )
    at_age = fit.estimates.at_age.pivot(index="year", columns=["quantity", "age"])["estimate"]
    z = at_age["f"] + 0.27
    numbers = at_age["n"] * at_age["f"] / z * (1 - np.exp(-z))
    assert_allclose(shares["fitted"], numbers.div(numbers.sum(axis=1), axis=0))


@pytest.mark.parametrize(
    ("recruitment", "first_age", "survival", "plus_group"),
    [
        ("beverton-holt", 2, "total-mortality", True),
        ("ricker", 0, "natural-mortality", True),
        ("constant", 1, "natural-mortality", False),
        ("random-walk", 1, "total-mortality", True),
    ],
)
def test_a_years_density_is_the_one_written_out(
    stock, recruitment, first_age, survival, plus_group
):
    """With every kind of index, M by year and age, and a block of selectivity that starts then."""
    random, ages, y = np.random.default_rng(0), np.arange(8) + first_age, 20
    tables = {
        name: table.set_axis(ages, axis=1) * random.uniform(0.8, 1, table.shape)
        for name, table in vars(stock).items()
        if isinstance(table, pd.DataFrame) and table.shape[1] == 8
    }
    index = stock.surveys[0].values * 1e-9
    trawl = pd.DataFrame(random.lognormal(size=(40, 2)), stock.years, ages[1:3])
    kinds = ["eggs", "ssb", "total-biomass"]
    surveys = (*(Survey(kind, index, 0.3) for kind in kinds), Survey("trawl", trawl, 0.8))
    model = model_of(
        replace(stock, surveys=surveys, **tables),
        recruitment=recruitment,
        survival=survival,
        plus_group=plus_group,
        fully_selected_age=first_age + 2,
        selectivity_breaks=[stock.years[y]],
        catch_sd=0.1,
        fleets={kind: {"measures": kind} for kind in kinds} | {"trawl": {"plus_group": True}},
    )
    p = {parameter.name: parameter.start + random.normal(0, 0.3) for parameter in model.parameters}
    packed, window = Packed(model), slice(y - model.equations.lag, y + 1)
    found = jax.jit(YearKernels(model.equations, packed.layouts).nll)(
        packed.spread(np.array(list(p.values())), packed.index[window]),
        model.states[window],
        packed.data[window],
        packed.constants,
    )

    t = {name: table.to_numpy() for name, table in tables.items()}
    n, m, log_f = np.exp(model.states[:, :8]), t["natural_mortality"], model.states[:, 8]
    f = np.exp(log_f)[:, None] * np.ones(8)
    for column, age in enumerate(ages[:2]):
        f[:y, column] *= stats.logistic.cdf(p[f"logit_sel_{age}"])
        f[y:, column] *= stats.logistic.cdf(p[f"logit_sel_{age}_from_2005"])
    acting = f * (survival == "total-mortality")
    spawning = n * np.exp(-acting * t["f_before_spawning"] - m * t["m_before_spawning"])
    ssb = (spawning * t["maturity"] * t["stock_weight"]).sum(1)
    a, b, s = np.exp(p.get("rec_log_a", 0)), np.exp(p.get("rec_log_b", 0)), ssb[y - first_age]
    recruits = {
        "beverton-holt": a * s / (1 + b * s),
        "ricker": a * s * np.exp(-b * s),
        "constant": a,
        "random-walk": n[y - 1, 0],
    }[recruitment]
    survivors = (n * np.exp(-f - m))[y - 1]
    survivors[-2] += plus_group * survivors[-1]
    catch = (n * f / (f + m) * (1 - np.exp(-f - m)))[y]

    def lognormal(value, median, name):
        return -stats.norm.logpdf(np.log(value), np.log(median), np.exp(p[name])).sum()

    def odds(numbers):
        return np.array([numbers[i] / numbers[i + 1 :].sum() for i in range(7)])

    early, late = (n[y] * np.exp(-(acting + m)[y] * timing) for timing in (0.3, 0.8))
    eggs = early @ (t["maturity"] * t["female_fraction"] * t["fecundity"])[y]
    trawl_q = np.exp([p[f"log_q_4_age_{age}"] for age in ages[1:3]])
    bounds = np.log([stock.catch_lower.iloc[y, 0], stock.catch_upper.iloc[y, 0]])
    seen, value = odds(t["catch_at_age"][y]), index.iloc[y, 0]
    terms = [
        lognormal(n[y, 0], recruits, "log_sd_rec"),
        lognormal(n[y, 1:], survivors[:-1], "log_sd_n"),
        lognormal(np.exp(log_f[y]), np.exp(log_f[y - 1]), "log_sd_f"),
        -np.log(np.diff(stats.norm.cdf(bounds, np.log(catch @ t["catch_weight"][y]), 0.1))[0]),
        lognormal(seen[0], odds(catch)[0], f"log_sd_comp_{ages[0]}"),
        lognormal(seen[1:], odds(catch)[1:], f"log_sd_comp_{ages[1]}_{ages[6]}"),
        lognormal(value, np.exp(p["log_q_1"]) * eggs, "log_sd_egg_1"),
        lognormal(value, np.exp(p["log_q_2"]) * ssb[y], "log_sd_index_2"),
        lognormal(value, np.exp(p["log_q_3"]) * early @ t["stock_weight"][y], "log_sd_index_3"),
        lognormal(trawl.iloc[y], trawl_q * [late[1], late[2:].sum()], "log_sd_index_4"),
    ]
    assert_allclose(found, sum(terms), rtol=1e-10)
