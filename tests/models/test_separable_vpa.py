"""The separable VPA on the bundled example and changed copies of it."""

from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from assess.errors import InputError
from assess.inference import compiling
from assess.inference.draws import laplace_draws, sample_at
from assess.inference.fitting import fit_model
from assess.inference.packing import Packed, Unpacked
from assess.inference.simulation import simulate_observations
from assess.models.separable_vpa.model import build
from assess.settings.advice import AdviceSettings
from assess.source.loading import load_source
from assess.stock import NO_AGE, Survey

EXAMPLE = "simulated-horse-mackerel"
TRUTH = Path(__file__).parents[2] / "data" / EXAMPLE / "truth"
M = 0.15


@cache
def source():
    return load_source(EXAMPLE)


def model_of(stock=None, **settings):
    stock = stock or source().stock
    return build(
        stock, source().settings.family_settings.model_copy(update=settings).resolved(stock, [])
    )


def with_catches(cells):
    catch = source().stock.catch_at_age.copy()
    for cell, value in cells.items():
        catch.loc[cell] = value
    return replace(source().stock, catch_at_age=catch)


def at_age(fit, quantity):
    return fit.estimates.at_age.query("quantity == @quantity").pivot_table(
        "estimate", "year", "age"
    )


def series(fit, quantity):
    return fit.estimates.summary.query("quantity == @quantity").set_index("year")


def estimates(fit):
    return fit.estimates.parameters.set_index("name")["estimate"]


@pytest.fixture(scope="module")
def fit():
    return fit_model(model_of())


def test_the_example_finds_its_truth(fit):
    assert (fit.faults, fit.warnings) == ((), ())
    truth = pd.read_csv(TRUTH / "series.csv", index_col="year")
    for quantity in ("ssb", "fbar", "recruitment", "eggs"):
        found = series(fit, quantity)
        assert abs(np.log(found["estimate"] / truth[quantity])).median() < 0.1
    both = fit.estimates.parameters.merge(pd.read_csv(TRUTH / "parameters.csv"))
    assert len(both) == fit.n_parameters
    # The block's 60 catches also give 30 unknowns, and maximum likelihood divides by all 60.
    sep = both.set_index("name").loc["sigma_sep"]
    assert abs(sep["estimate"] - sep["value"] * np.sqrt(30 / 60)) < 3 * sep["se"]
    # That shrinks every standard error too, so they are judged at the true sigmas.
    sigmas = both.set_index("name")["value"].filter(like="sigma")
    held = fit.refit(fit.model.starting_at(np.log(sigmas).to_dict(), fixed=True))
    errors = (estimates(held) - both["value"].to_numpy()) / held.estimates.parameters["se"].array
    assert (abs(errors.drop(sigmas.index)) < 3).all()


@given(seed=st.integers(0, 10**6))
def test_at_any_parameters_fish_are_conserved_and_cohort_residuals_sum_to_zero(fit, seed):
    theta = fit.theta + np.random.default_rng(seed).normal(0, 0.5, len(fit.theta))
    sample = sample_at(fit.objective, theta[None], np.zeros((1, 0)))
    n, f = sample.at_age["n"][0], sample.at_age["f"][0]
    catch = source().stock.catch_at_age.to_numpy()
    survivors = (n * np.exp(-f - M))[:-1]
    assert_allclose(n[1:, 1:-1], survivors[:, :-2], rtol=1e-10)
    assert_allclose(n[1:, -1], survivors[:, -2:].sum(1), rtol=1e-10)
    pope = n[1:-5, 1:-1] * np.exp(M) + catch[:-6, :-2] * np.exp(M / 2)
    assert_allclose(n[:-6, :-2], pope, rtol=1e-10)
    residuals = np.log(catch / (n * f / (f + M) * -np.expm1(-f - M)))
    assert_allclose(residuals[:-6, 10], 0, atol=1e-10)
    assert_allclose([np.trace(residuals[-6:, 1:11], k) for k in range(-5, 10)], 0, atol=1e-10)


def test_the_oldest_f_follows_the_scaling_ages_without_the_special_year_class(fit):
    f, found = at_age(fit, "f"), estimates(fit)
    assert_allclose(f.loc[2000, 10], found["f_scale"] * f.loc[2000, [7, 8, 9]].mean())
    assert_allclose(f.loc[2002, 10], found["f_scale"] * f.loc[2002, [7, 9]].mean())
    assert_allclose(f.loc[2004, [10, 11]], found["f_cohort"])


def test_a_multiplier_changes_the_f_of_its_year_class_alone(fit):
    found = fit.refit(model_of(special_cohorts=[], multiplier_cohorts=[2017]))
    f, p = at_age(found, "f").loc[2019:, 1:10], estimates(found)
    selectivity = [p.get(f"selectivity_{age}", 1.0) for age in f.columns]
    ratio = f / np.outer(p.filter(like="f_year"), selectivity)
    is_its = np.subtract.outer(f.index.to_numpy(), f.columns.to_numpy()) == 2017
    assert_allclose(ratio, np.where(is_its, p["f_multiplier_2017"], 1.0))
    assert found.converged
    assert abs(p["f_multiplier_2017"] - 1) > 1e-3


def test_each_special_year_class_has_its_own_f(fit):
    found = fit.refit(model_of(special_cohorts=[1994, 2000], potential_fecundity=False))
    f, p = at_age(found, "f"), estimates(found)
    assert_allclose(f.loc[[2004, 2010], 10], p[["f_cohort_1994", "f_cohort_2000"]])


@pytest.mark.parametrize(("window", "length"), [("moving", 6), ("fixed-start", 4)])
def test_a_masked_peel_equals_a_fit_to_the_shorter_data_and_compiles_nothing(fit, window, length):
    before = set(compiling._programs)
    peeled = fit.refit(model_of(retro_window=window).peel(2))
    assert set(compiling._programs) == before
    cut = load_source(EXAMPLE, ["data.last_year=2022", f"separable_vpa.separable_years={length}"])
    short = fit_model(build(cut.stock, cut.settings.family_settings))
    assert peeled.converged
    assert_allclose([peeled.nll, peeled.aicc], [short.nll, short.aicc], atol=1e-8)
    pd.testing.assert_frame_equal(peeled.estimates.summary, short.estimates.summary, rtol=1e-5)
    assert_allclose(estimates(peeled)[estimates(short).index], estimates(short), rtol=1e-5)


def test_a_window_with_a_fixed_start_stops_at_three_years():
    with pytest.raises(InputError, match="At most 3 years"):
        model_of(retro_window="fixed-start").peel(4)


@pytest.mark.parametrize(("numbers", "weight", "eggs"), [(1e3, 1e3, 1e6), (1e-4, 1e-3, 1e-3)])
def test_the_fit_does_not_depend_on_the_units(fit, numbers, weight, eggs):
    stock = source().stock
    changed = replace(
        stock,
        catch_at_age=stock.catch_at_age * numbers,
        stock_weight=stock.stock_weight * weight,
        fecundity_samples=stock.fecundity_samples * [weight, eggs],
        realised_fecundity=stock.realised_fecundity * [1, eggs, 1],
    )
    found = fit_model(model_of(changed, egg_unit=1000 * numbers * weight * eggs))
    assert (found.faults, found.warnings) == ((), ())
    ssb, own = (series(x, "ssb")[["estimate", "high"]] for x in (found, fit))
    assert_allclose(ssb, own * numbers * weight, rtol=1e-5)
    assert_allclose(estimates(found)["b_fec"], estimates(fit)["b_fec"] * eggs / weight, rtol=1e-5)


def test_zero_catches_give_no_f_in_the_vpa_and_are_not_fitted_in_the_window(fit):
    cells = {(2000, 3): 0.0, (2021, 4): 0.0, (2022, 6): np.nan, (2010, 11): 0.0}
    found = fit.refit(model_of(with_catches(cells)))
    assert found.converged
    assert at_age(found, "f").loc[2000, 3] == 0
    assert found.n_observations == fit.n_observations - 3


def test_refits_to_simulated_data_centre_on_the_fit_and_spread_as_its_errors_say(fit):
    random = np.random.default_rng(1)
    models = [simulate_observations(fit.objective, fit.theta, None, random) for _ in range(30)]
    theta = np.array([fit.refit(model, restarts=False).theta for model in models])
    others = [p.role != "sd" for p in fit.model.parameters]  # maximum likelihood shrinks an sd
    z = ((theta - fit.theta) / np.sqrt(np.diag(fit.covariance)))[:, others]
    assert abs(np.median(z, axis=0)).max() < 0.75
    assert 0.8 < z.std() < 1.15


def test_the_correction_widens_intervals_and_draws_and_moves_no_estimate(fit):
    paper = fit.refit(model_of(intervals="maximum-likelihood"))
    assert paper.nll == pytest.approx(fit.nll, abs=1e-9)
    assert_allclose(estimates(paper), estimates(fit), rtol=1e-6)
    widths = []
    for one in (paper, fit):
        last = series(one, "ssb").iloc[-1]
        drawn = np.log(laplace_draws(one, 2000, 1).sample.series["ssb"][:, -1]).std()
        widths.append(np.log(last["high"] / last["low"]))
        assert widths[-1] == pytest.approx(2 * 1.96 * drawn, rel=0.06)
    assert 1.1 < widths[1] / widths[0] < 1.6


def test_the_windows_catches_lose_a_degree_of_freedom_to_each_year_class(fit):
    """In a peel too. Six years of ten ages hold fifteen year classes."""
    for model in (fit.model, fit.model.peel(2)):
        groups = {model.parameters[g.sd].name: g[1:] for g in model.error_groups()}
        assert groups["sigma_sep"] == (60, 15)
        assert groups["sigma_egg"] == (model.observations.of("eggs").sum(), 0)


def test_a_peel_keeps_simulated_and_dropped_observations(fit):
    model = simulate_observations(fit.objective, fit.theta, None, np.random.default_rng(1))
    model = model.without(model.observations.of("eggs") & (model.observations.year == 2000))
    ours, peeled = model.observations.table(), model.peel(1).observations.table()
    kept = peeled.merge(ours, "left", on=["year", "fleet", "age"]).dropna(subset="year")
    is_new = (kept["year"] == 2018) & (kept["fleet"] == "catch")
    assert_allclose(kept["observed_x"][~is_new], kept["observed_y"][~is_new])
    assert_allclose(np.exp(kept["observed_x"][is_new]), source().stock.catch_at_age.loc[2018, 1:10])


def test_a_year_class_without_a_fitted_catch_is_a_fault(fit):
    observations = fit.model.observations
    dropped = observations.of("catch") & (observations.year == 2024) & (observations.age == 1)
    assert "2023 year class has no fitted catch" in " ".join(
        fit.refit(fit.model.without(dropped)).faults
    )


def test_an_sd_that_collapses_is_a_fault(fit):
    observations = fit.model.observations
    dropped = observations.of("eggs") & (observations.year != 2000)
    assert "sigma_egg has gone to zero" in " ".join(fit.refit(fit.model.without(dropped)).faults)


def test_unestimated_mature_fish_are_warned_of(fit):
    warnings = " ".join(fit.refit(model_of(first_separable_age=3)).warnings)
    assert "SSB is too low from 2024" in warnings
    assert "Mean F is too low from 2023" in warnings


def test_the_population_starts_from_the_last_year_with_its_recruits_filled_in(fit):
    sample = laplace_draws(fit, 100, seed=1).sample
    population = fit.model.population(sample, AdviceSettings(), [])
    assert_allclose(population.n[:, 1:], sample.at_age["n"][:, -1, 1:])
    assert (population.n[:, 0] > 0).all()
    assert_allclose(population.last_f, sample.series["fbar"][:, -1])


def test_the_exhibits_show_the_observations_and_the_fit(fit):
    tables = {exhibit.name: exhibit.table for exhibit in fit.model.exhibits(fit.estimates)}
    stock, found = source().stock, estimates(fit)
    assert_allclose(
        tables["egg_fit"]["observed"].dropna(), stock.surveys[0].values[NO_AGE].dropna()
    )
    assert_allclose(tables["plus_group_fit"]["observed"], stock.catch_at_age[11][1:])
    assert_allclose(tables["separable_residuals"]["residual"].std(ddof=0), found["sigma_sep"], 1e-5)
    line = tables["fecundity_relation"]
    sd = np.sqrt((np.log(line["fecundity"] / line["fitted"]) ** 2).mean())
    assert_allclose(sd, found["sigma_pfec"], rtol=1e-5)


def test_every_kind_of_index_is_predicted_from_the_numbers_without_a_plus_group():
    """At the starting values, and with an egg survey in the year after the catches."""
    stock, years = source().stock, range(2015, 2026)

    def survey(name, ages, timing):
        return Survey(name, pd.DataFrame(1.0, years, ages), timing)

    surveys = [survey("eggs", [NO_AGE], 0), survey("trawl", [0, 1, 2], 0.25)]
    surveys += [survey("sonar", [NO_AGE], 0.5), survey("larvae", [NO_AGE], 0.9)]
    stock = replace(stock, surveys=tuple(surveys))
    fleets = {"trawl": {"plus_group": True}, "sonar": {"measures": "total-biomass"}}
    family = source().settings.family_settings
    changes = {"plus_group": False, "eggs_after_catches": True, "fleets": fleets}
    model = build(stock, type(family)(**family.model_dump() | changes).resolved(stock, []))
    packed, theta = Packed(model), np.array([p.start for p in model.parameters])
    p = {p.name: p.natural(p.start) for p in model.parameters}

    def evaluate(spread):
        values = Unpacked(packed.layouts, spread, packed.data, packed.constants)
        return model.equations.observe(values).fitted, model.equations.at_age(values)

    spread = packed.spread(theta, packed.index)
    fitted, numbers = compiling.compiled(evaluate, spread, name="t", keep=False, optimise=False)(
        spread
    )
    table = model.observations.table(fitted=np.exp(fitted)).set_index(["fleet", "year"])["fitted"]
    n, f = (np.nan_to_num(numbers[name][31]) for name in ("n", "f"))
    weight, maturity = stock.stock_weight.loc[2024].to_numpy(), stock.maturity.loc[2024].to_numpy()
    spawning = np.exp(-0.45 * (f + M)) * weight * maturity

    alive = n * np.exp(-0.25 * (f + M))
    assert_allclose(
        table["trawl"][2024], [p["q_trawl_1"] * alive[1], p["q_trawl_2"] * alive[2:].sum()]
    )
    assert_allclose(table["sonar"][2024], p["q_sonar"] * (n * np.exp(-0.5 * (f + M))) @ weight)
    assert_allclose(table["larvae"][2024], p["q_larvae"] * n @ spawning)
    ahead = np.append(0, (n * np.exp(-f - M))[:-1])
    eggs = 0.5 / 1000 * p["q_fec"] * (ahead * spawning) @ (p["a_fec"] + p["b_fec"] * weight)
    assert_allclose(table["eggs"][2025], eggs)
    assert table["sonar"].index.max() == 2024
    n, f = numbers["n"][5, 11], numbers["f"][5, 11]
    assert_allclose(n * f / (f + M) * -np.expm1(-f - M), stock.catch_at_age.loc[1998, 11])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({(2005, 10): 0.0}, "age 10 in 2005 is zero.*data.first_year = 2006"),
        ({(1993, 11): 0.0}, "age 11 in 1993 is zero"),
        ({(2005, 4): np.nan}, "age 4 in 2005 is missing.*Give that catch"),
        ({(2021, 0): np.nan}, "age 0 in 2021 is missing"),
        ({(2019, 10): 0.0}, "2009 year class .see age 10 in 2019"),
        ({(2002, 7): 0.0, (2002, 9): 0.0}, "scaling_ages: F at age 10 in 2002"),
    ],
)
def test_a_catch_that_the_vpa_cannot_pass_is_named(cells, message):
    with pytest.raises(InputError, match=message):
        model_of(with_catches(cells))


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("separable_years=40", "start in 1985, and the catches cover 1993-2024.*from 3 to 31"),
        ("separable_years=2", "from 3 to 31"),
        ("reference_age=11", "an age from 1 to 10"),
        ("scaling_ages=[9,10]", "different ages from 0 to 9"),
        ("special_cohorts=[1894]", "from 1983 to 2023"),
        ("multiplier_cohorts=[1994]", "from 2009 to 2023"),
        ("egg_survey=larvae", "without ages are: eggs"),
        ("egg_unit=default", "the units must be stated"),
        ("fleets.eggs.measures=ssb", "other than eggs"),
    ],
)
def test_a_setting_that_does_not_suit_the_data_is_refused(setting, message):
    with pytest.raises(InputError, match=message):
        load_source(EXAMPLE, [f"separable_vpa.{setting}"])


def test_a_fecundity_sample_without_a_weight_is_refused(tmp_path):
    (file := tmp_path / "samples.csv").write_text("weight,fecundity\n0.2,1.1\n,1.3\n0.3,1.2\n")
    with pytest.raises(InputError, match="line 3: the weight is missing"):
        load_source(EXAMPLE, [f"data.fecundity_samples={file}"])


def test_resolved_settings_resolve_to_themselves():
    family = source().settings.family_settings
    assert family.resolved(source().stock, []) == family
