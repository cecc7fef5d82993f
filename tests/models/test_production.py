"""The production models, on the bundled simulated stock and against the peers' fits.

They are one module so that they share compiled programs, which are most of their cost.
"""

import json
import math
import runpy
from dataclasses import replace
from functools import cache
from pathlib import Path

import jax
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from assess.advice import Policy, advise
from assess.diagnostics.priors import prior_influence
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.draws import laplace_draws
from assess.inference.fitting import fit_model
from assess.inference.laplace import over_years
from assess.inference.laplace.banded import window_years
from assess.inference.laplace.kernels import YearKernels
from assess.inference.nuts.sampling import sample_posterior
from assess.inference.packing import Packed
from assess.models.priors import together
from assess.models.production import annual_model
from assess.population import production
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings
from assess.settings.nuts import NutsSettings
from assess.source.loading import load_source

PROJECT = Path(__file__).parents[2]
DATA = PROJECT / "data" / "simulated-production"
ONE_INDEX = 'data.surveys={ file = "index.csv", where = { index = "survey" } }'
FORMS = "observation-error", "state-space", "spict"
EXACT = "production.form=observation-error"
STATE_SPACE = "production.form=state-space", "production.catch_sd=0"


@pytest.fixture(scope="module", autouse=True)
def shared_shapes():
    """Pad every stock to the same length."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(annual_model, "_ROWS_PADDED_TO", 72)
        patch.setattr(over_years, "_YEARS_PADDED_TO", 48)
        yield


def model_of(source, *overrides):
    loaded = load_source(source, overrides)
    return build_model(loaded.stock, loaded.settings)


def settings_of(form):
    return ONE_INDEX, *(STATE_SPACE if form == "state-space" else [f"production.form={form}"])


@cache
def simulated(form, *overrides):
    return fit_model(model_of(DATA, *settings_of(form), *overrides))


@cache
def peer_case(name, *overrides):
    return fit_model(model_of(PROJECT / "tests" / "reference" / f"{name}.toml", *overrides))


def series(fit, quantity):
    return fit.estimates.summary.query("quantity == @quantity").set_index("year")


def status_prior(quantity, year, median, cv):
    return f"production.status_prior={{quantity='{quantity}', {year=}, {median=}, {cv=}}}"


def joint_nll(model, theta, states):
    packed, windows = Packed(model), window_years(len(model.years), 1)
    year = jax.vmap(YearKernels(model.equations, packed.layouts).nll, (0, 0, 0, None))
    p = packed.spread(theta, packed.index[windows])
    total = jax.jit(year)(p, states[windows], packed.data[windows], packed.constants).sum()
    return float(total) + together(model.priors).nll(theta).sum()


# The curve

rates, shapes = st.floats(0.02, 1.5), st.floats(0.2, 6) | st.floats(0.998, 1.002)


@given(rates, shapes)
def test_msy_is_the_peak_of_the_curve(r, n):
    points = production.deterministic_msy(r, 1.0, n)
    b = points.bmsy * np.array([1, 0.99, 1.01])
    peak, *beside = b * production.growth_rate(np.log(b), r, n)
    assert peak == pytest.approx(points.msy, rel=1e-12) and peak > max(beside)
    assert production.rate_for_msy(points.msy, 1.0, n) == pytest.approx(r, rel=1e-12)


@given(rates, st.floats(0.01, 1.5))
def test_the_curve_is_schaefers_at_2_and_foxs_at_1(r, b):
    assert_allclose(production.growth_rate(np.log(b), r, 2.0), r * (1 - b), atol=1e-14)
    assert_allclose(production.growth_rate(np.log(b), r, 1.0), -r * np.log(b), atol=1e-14)


def test_the_curve_has_a_slope_in_n_at_foxs():
    slope = jax.jit(jax.grad(lambda n: production.growth_rate(math.log(0.4), 0.3, n)))(1.0)
    assert slope == pytest.approx(-0.3 * math.log(0.4) ** 2 / 2)


@pytest.mark.parametrize("kind", ["annual", "continuous"])
def test_fishing_at_fmsy_settles_at_bmsy_and_takes_msy(kind):
    r, k, n = np.array([0.3, 0.6, 0.4]), np.full(3, 100.0), np.array([2.0, 1.0, 3.0])
    points, zero = production.deterministic_msy(r, k, n), np.zeros(3)
    when = {"year": 1, "last_catch_year": 0, "last_f": zero}
    if kind == "annual":
        stock = production.Annual(0.9 * k, r, k, n, zero, points, **when)
    else:
        stock = production.Continuous(
            0.9 * k, r, k, n, zero, points, zero, np.ones((3, 32)), **when
        )

    @jax.jit
    def settled(stock):
        noise = np.ones((3, stock.n_noise))
        end = jax.lax.fori_loop(0, 300, lambda _, now: now.after(points.fmsy, noise), stock)
        return end.b, end.catch(points.fmsy), end.curves(points.fmsy)["yield"]

    assert_allclose(settled(stock), [points.bmsy, points.msy, points.msy], rtol=1e-9)


def test_more_steps_bring_the_projection_to_the_exact_logistic():
    r, k, f, b = 0.8, 100.0, 0.5, 90.0
    rate, level = r - f, k * (1 - f / r)
    end = level / (1 + (level / b - 1) * math.exp(-rate))
    catch = f * k / r * math.log1p(b / level * math.expm1(rate))
    one, errors = np.ones(1), []
    curve = r * one, k * one, 2 * one, 0 * one
    for steps in (4, 64):
        now = production.Continuous(
            *(b * one, *curve, None, 0 * one, np.ones((1, 2 * steps))),
            year=1,
            last_catch_year=0,
            last_f=one,
        )
        past = production.ContinuousPast(np.array([[b]]), *curve, steps)
        assert_allclose(past.catch(f * one)[0], now.catch(f * one))
        errors.append([now.after(f, now.shocks).b[0] / end - 1, now.catch(f * one)[0] / catch - 1])
    assert_allclose(np.divide(*errors), 16, rtol=0.1)  # Euler's error goes with the step


# Every form, on the simulated stock


def test_the_bundled_data_are_those_of_their_script(tmp_path):
    runpy.run_path(str(PROJECT / "data" / "simulators" / "simulated_production.py"))["main"](
        tmp_path
    )
    for path in DATA.rglob("*.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(path), pd.read_csv(tmp_path / path.relative_to(DATA))
        )


@pytest.mark.parametrize("form", FORMS)
def test_the_truth_is_recovered(form):
    fit = simulated(form, "production.shape=schaefer")
    assert fit.converged
    truth = pd.read_csv(DATA / "truth" / "series.csv").merge(fit.estimates.summary)
    status = truth.query("quantity == 'b_bmsy' and year >= 2000")
    assert_allclose(status["estimate"], status["value"], rtol=0.35)
    msy = fit.estimates.derived.set_index("quantity").loc["msy"]
    assert msy["low"] < 5000 < msy["high"]


@pytest.mark.parametrize("form", FORMS)
def test_units_change_neither_status_nor_verdict(form, tmp_path):
    catch, index = pd.read_csv(DATA / "catch.csv"), pd.read_csv(DATA / "index.csv")
    catch.assign(catch=catch["catch"] / 1000).to_csv(tmp_path / "catch.csv", index=False)
    index[["value"]] *= 1e4
    index.to_csv(tmp_path / "index.csv", index=False)
    fit, scaled = simulated(form), fit_model(model_of(tmp_path, *settings_of(form)))
    assert (scaled.faults, scaled.warnings) == (fit.faults, fit.warnings)
    for quantity, factor in {"b_bmsy": 1, "f_fmsy": 1, "biomass": 1000}.items():
        found, expected = (series(f, quantity).drop(columns="quantity") for f in (scaled, fit))
        assert_allclose(found * factor, expected, rtol=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_a_peel_equals_a_fit_to_the_shorter_data(form, tmp_path):
    """The survey is a year ahead of the catches, and stays so."""
    for name, last in {"catch.csv": 2021, "index.csv": 2022}.items():
        table = pd.read_csv(DATA / name)
        table[table["year"] <= last].to_csv(tmp_path / name, index=False)
    # These two would be relative to means over other years.
    same = {"spict": ["production.use_se=false"], "state-space": ["production.scale_indices=false"]}
    fit = simulated(form, *same.get(form, []))
    peeled = fit.refit(fit.model.peel(3))
    short = fit_model(model_of(tmp_path, *settings_of(form), *same.get(form, [])))
    assert peeled.nll == pytest.approx(short.nll, abs=1e-6)
    pd.testing.assert_frame_equal(peeled.estimates.summary, short.estimates.summary, rtol=1e-3)
    assert peeled.objective.packed.layouts == fit.objective.packed.layouts


def test_an_index_within_the_year_sees_biomass_between_its_ends():
    longline = ONE_INDEX.replace('"survey"', '"longline"')
    fit = simulated("observation-error", longline)
    found, rows = fit.estimates.parameters.set_index("name")["estimate"], fit.estimates.fitted
    biomass, years = series(fit, "biomass")["estimate"], rows["year"].to_numpy(int)
    middle = (biomass[years].to_numpy() + biomass[years + 1].to_numpy()) / 2
    assert_allclose(rows["fitted"], found["log_q"] + np.log(middle))
    se = pd.read_csv(DATA / "index.csv").query("index == 'longline'")["se"]
    sd = np.hypot(se, np.exp(found["log_sigma"]))
    assert fit.nll == pytest.approx(-stats.norm.logpdf(rows["observed"], rows["fitted"], sd).sum())


@pytest.mark.parametrize("form", FORMS[:2])
def test_the_ofl_has_the_fits_own_median_and_interval(form):
    fit = simulated(form)
    advice = advise(
        laplace_draws(fit, 4000, 1), Policy.of(AdviceSettings(year=2025), make_rule("pstar")), 1
    )
    ofl = advice.document["ofl"]
    expected = fit.estimates.derived.set_index("quantity").loc["ofl_next_year"]
    assert_allclose([ofl["median"], ofl["low"], ofl["high"]], expected, rtol=0.03)
    assert advice.document["abc"] < ofl["median"]


def test_the_default_form_has_process_error():
    assert load_source(DATA, []).settings.production.form == "state-space"
    assert "log_sigma" in model_of(DATA).keys and "log_tau" in model_of(DATA).keys


@pytest.mark.parametrize(
    ("form", "whole", "half", "key", "share"),
    [
        ("observation-error", [], "production.initial_depletion=0.5", "initial_depletion", "100%"),
        ("state-space", [], "parameters.psi.prior={median=0.45, cv=0.25}", "prior", "about 90%"),
        (
            "state-space",
            ["parameters.psi={start=0.8, fixed=true}"],
            "parameters.psi={start=0.4, fixed=true}",
            "start",
            "80%",
        ),
        (
            "spict",
            ["parameters.psi.prior={median=0.8, cv=0.2}"],
            "parameters.psi.prior={median=0.4, cv=0.2}",
            "prior",
            "about 80%",
        ),
    ],
)
def test_the_alternative_is_the_model_with_half_the_first_depletion(form, whole, half, key, share):
    fit = simulated(form, *whole)
    ((assumption, _, model),) = fit.model.alternatives()
    assert f"at {share} of its unfished size in 1985" in assumption.text
    assert assumption.key.endswith(key)
    refit = fit.refit(model)
    assert refit.nll == pytest.approx(simulated(form, half).nll, abs=1e-6)
    assert refit.objective.packed.layouts == fit.objective.packed.layouts


def test_the_default_form_fits_a_stock_that_starts_above_jabbas_bound(reference):
    fit = fit_model(model_of(reference / "production" / "hake", "production.catch_sd=0"))
    assert fit.converged and series(fit, "b_bmsy")["estimate"].max() > 2 * 1.3


def test_a_first_depletion_that_is_left_to_the_data_has_no_alternative():
    assert model_of(DATA, "production.form=spict").alternatives() == []
    assert model_of(DATA, EXACT, "production.initial_depletion=estimated").alternatives() == []


def test_advice_settings_that_need_ages_are_refused():
    fit = simulated("observation-error")
    with pytest.raises(InputError, match=r"advice\.spr_percent"):
        fit.model.population(laplace_draws(fit, 100, 1).sample, AdviceSettings(spr_percent=30), [])


def test_spicts_steps_need_few_probes_however_many_there_are():
    process, _ = simulated("spict").objective.sparsity.probes
    assert process.shape[1] == 64 and len(process) <= 5


def test_a_depleted_and_a_lightly_fished_optimum_are_both_found(tmp_path):
    """A short index, long after the largest catches. The likeliest start leads to the worse."""
    years = np.arange(1970, 2016)
    catch = np.interp(years, [1970, 1985, 1995, 2015], [2000, 6000, 20_000, 10_000])
    pd.DataFrame({"year": years, "catch": catch}).to_csv(tmp_path / "catch.csv", index=False)
    index = np.linspace(0.8, 0.7, 13) * np.exp(np.random.default_rng(1).normal(0, 0.15, 13))
    pd.DataFrame({"year": years[-13:], "value": index}).to_csv(tmp_path / "index.csv", index=False)
    priors = "parameters.r.prior={median=0.4, sd=0.4}", "parameters.K.prior={median=1.6e5, sd=0.8}"
    fit = fit_model(model_of(tmp_path, *STATE_SPACE, *priors))
    (rival,) = fit.rivals
    assert fit.converged and 0.5 < rival.nll - fit.nll < 2
    assert series(rival, "b_bmsy")["estimate"].iloc[-1] < 1
    assert series(fit, "b_bmsy")["estimate"].iloc[-1] > 1.5
    assert "another optimum" in " ".join(fit.warnings)
    assert rival.refit(fit.model).nll == pytest.approx(fit.nll, abs=1e-6)


# Data that cannot give advice


@pytest.mark.parametrize("scale", [1, 1000])
def test_an_index_that_ignores_the_catches_gives_no_advice(tmp_path, scale):
    years, noise = np.arange(1990, 2020), np.random.default_rng(1).normal(0, 0.1, 30)
    catch = pd.DataFrame({"year": years, "catch": scale * np.linspace(10, 90, 30)})
    catch.to_csv(tmp_path / "catch.csv", index=False)
    index = pd.DataFrame({"year": years, "value": np.exp(noise + np.linspace(0, 0.3, 30))})
    index.to_csv(tmp_path / "index.csv", index=False)
    for form in ([], [EXACT]):
        fit = fit_model(model_of(tmp_path, *form))
        assert "too little mark on the indices" in " ".join(fit.faults)
    own_prior = f"parameters.K.prior={{median={2000 * scale}, cv=0.5}}"
    assert fit_model(model_of(tmp_path, own_prior)).converged


def test_catches_that_the_stock_cannot_give_fail_the_fit():
    held = "parameters.K={start=20000, fixed=true}", "parameters.r={start=0.2, fixed=true}"
    assert "cannot give the catch" in " ".join(simulated("observation-error", *held).faults)


def test_the_atlantic_mackerel_index_is_too_noisy_for_advice():
    fit = fit_model(model_of("atlantic-mackerel", "model=production"))
    assert "No index follows the fitted stock" in " ".join(fit.faults)


# Priors


@pytest.mark.parametrize(
    ("prior", "mean", "sd"),
    [
        ("{median=0.3, cv=0.5}", math.log(0.3), math.sqrt(math.log(1.25))),
        ("{median=0.3, sd=0.5}", math.log(0.3), 0.5),
        ("{range=[0.2, 0.8]}", math.log(0.4), math.log(4) / 4),
    ],
)
def test_priors_are_stated_on_the_natural_scale(prior, mean, sd):
    for name in ("r", "log_r"):
        found = model_of(DATA, f"parameters.{name}.prior={prior}").parameters[0].prior
        assert (found.mean, found.sd) == pytest.approx((mean, sd))


def test_any_family_takes_priors():
    model = model_of("simulated-cod", "parameters.logSdLogN_1.prior={range=[0.05, 0.2]}")
    (prior,) = (p.prior for p in model.parameters if p.prior)
    assert math.exp(prior.mean) == pytest.approx(0.1)


@pytest.mark.parametrize("form", FORMS)
def test_a_tight_prior_on_r_sets_it(form):
    fit = simulated(form, "parameters.r.prior={median=0.25, cv=0.01}")
    r = fit.estimates.derived.set_index("quantity").loc["r", "estimate"]
    assert r == pytest.approx(0.25, rel=0.01)
    assert "the prior drives it" in " ".join(w for w in fit.warnings if "growth rate" in w)


def test_a_priors_influence_is_the_change_from_the_fit_without_it():
    plain = simulated("observation-error")
    fit = simulated("observation-error", "parameters.r.prior={median=0.2, cv=0.2}")
    beside, influence = (exhibit.table.iloc[0] for exhibit in prior_influence(fit)[:2])
    ratio = (series(fit, "biomass")["estimate"] / series(plain, "biomass")["estimate"]).iloc[-1]
    assert influence["biomass (%)"] == pytest.approx(100 * (ratio - 1), abs=0.06) and ratio > 1.01
    assert beside["prior median"] == pytest.approx(0.2) and beside["sd ratio"] < 1
    assert prior_influence(plain) == []


def test_the_model_file_states_beta_gamma_and_uniform_priors():
    fit = simulated("state-space")
    ours = model_of(
        DATA,
        *settings_of("state-space"),
        "parameters.sigma.prior={precision_gamma=[4, 0.02]}",
        "parameters.psi.prior={beta={mean=0.8, cv=0.1}}",
        "parameters.r.prior={uniform=[0.05, 0.1]}",
    )
    priors = {p.name: str(p.prior) for p in ours.parameters}
    assert priors["log_sigma"] == "gamma(4, 0.02) on the precision"
    assert priors["log_psi"] == "beta(19.2, 4.8) on the value"
    assert stats.beta(19.2, 4.8).std() == pytest.approx(0.08)
    found = fit.refit(ours)
    assert found.converged and found.theta[0] == pytest.approx(math.log(0.1))
    assert any("log_r" in text and "at its limit" in text for text in found.warnings)


def test_a_users_prior_replaces_the_presets():
    fit = simulated("state-space")
    ours = model_of(DATA, *settings_of("state-space"), "parameters.sigma.prior={median=0.1, sd=1}")
    x = fit.theta[-1]
    preset = stats.gamma.logpdf(np.exp(-2 * x), 4, scale=100) + math.log(2) - 2 * x
    change = fit.objective.like(ours).evaluate(fit.theta, fit.point).nll - fit.nll
    assert change == pytest.approx(preset - stats.norm.logpdf(x, math.log(0.1), 1), abs=1e-7)


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        (["parameters.r.prior={median=-1.2, cv=0.5}"], "natural scale"),
        (["parameters.r.prior={median=0.3}"], "median = ..., cv"),
        (["parameters.r.prior={range=[0.8, 0.2]}"], "lower end first"),
        (["parameters.r.prior={uniform=[-1, 0.2]}"], "in its range"),
        (["parameters.r.prior={uniform=[0.1, 0.2], cv=1}"], "do not go together"),
        (["parameters.r.prior={precision_gamma=[4, 1]}"], "only a standard deviation"),
        (["parameters.psi.prior={beta={mean=0.9, cv=0.5}}"], "below 0.333"),
        (["production.form=spict", "parameters.r.prior={gamma=[2, 4]}"], "only a median"),
        (["parameters.r={start=0.3, fixed=true, prior={range=[0.2, 0.8]}}"], "fixed parameter"),
        (["parameters.r.start=0.3", "parameters.log_r.start=-1"], "same as r"),
        ([EXACT, "parameters.psi.prior={range=[0.2, 0.8]}"], "no such parameter"),
        (["production.form=spict", "parameters.r.start=0.3"], "only a prior"),
        (["production.form=spict", "production.initial_depletion=1"], "always estimates"),
        ([EXACT, "production.priors=jabba"], 'form = "state-space"'),
        ([EXACT, "production.catch_sd=0.1"], "no use with the observation-error form"),
        (["production.shape=fox", "production.bmsy_share=0.4"], "Keep one"),
        ([*STATE_SPACE, "production.priors=meyer-millar"], "albacore"),
        ([*STATE_SPACE, "production.process_error_from=1900"], "from 1985 to 2024"),
        (["parameters.psi.prior={beta={mean=0.9, cv=0.25}}"], "CV of at most 0.1,"),
        (["production.steps_per_year=4"], "no use with the state-space form"),
        (["production.shared_q=[['survey', 'trawl']]"], "no index 'trawl'"),
        (["production.shared_q=[['survey', 'longline'], ['survey']]"], "named twice"),
        (["production.shared_q=[['survey']]"], "two indices or more"),
        ([status_prior("f_fmsy", 2025, 1, 0.2)], "from 1985 to 2024"),
        ([status_prior("b_bmsy", 2026, 1, 0.2)], "from 1985 to 2025"),
        (["data.first_year=2022"], "at least 5 years"),
    ],
)
def test_settings_that_cannot_be_honoured_are_refused(overrides, message):
    with pytest.raises(InputError) as raised:
        model_of(DATA, *overrides)
    assert message in str(raised.value)


def test_bmsy_share_gives_the_shape():
    model = model_of(DATA, "production.bmsy_share=0.4")
    assert math.exp(model.keys["log_n"].otherwise) == pytest.approx(1.188, abs=5e-4)


def lognormal(x, median, sd):
    """The log density of log x."""
    return np.nansum(stats.norm.logpdf(np.log(x), np.log(median), sd))


def gamma(x, shape, rate):
    return np.sum(stats.gamma.logpdf(x, shape, scale=1 / rate) + np.log(x))


def somewhere(model):
    """Parameters and states away from any optimum, and the parameters by name."""
    random = np.random.default_rng(3)
    theta = np.array([p.start for p in model.parameters])
    theta += random.normal(0, 0.1, len(theta))
    natural = dict(zip((p.name[4:] for p in model.parameters), np.exp(theta), strict=True))
    return theta, model.states + random.normal(0, 0.2, model.states.shape), natural


def test_jabba_has_its_exact_posterior_density():
    """With the package's defaults: catch error, uniform q and soft bounds, here crossed."""
    model = model_of(
        DATA,
        "production={form='state-space', priors='jabba', shape=1.5, process_error_from=1990}",
        "parameters.sigma.start=0.3",
        "parameters.tau_survey.start=1.5",
    )
    theta, states, x = somewhere(model)
    states[[3, -1], 0] = 0.5
    p, reported = np.exp(states[:, 0]), pd.read_csv(DATA / "catch.csv")["catch"].to_numpy()
    catch = np.append(reported, 0) * np.exp(states[:, 1])
    end = np.maximum(p + x["r"] / 0.5 * p * (1 - p**0.5) - catch / x["K"], 0.001)
    sd = np.where(np.asarray(model.years) < 1990, 0.01, x["sigma"])
    density = lognormal(p, np.append(x["psi"], end[:-1]), sd) + lognormal(
        np.exp(states[:, 1]), 1, 0.1
    )
    for name, rows in pd.read_csv(DATA / "index.csv").groupby("index"):
        q, tau, at, timing = x[f"q_{name}"], x[f"tau_{name}"], rows["year"] - 1985, rows["timing"]
        median = q * x["K"] * ((1 - timing) * p[at] + timing * end[at])
        error = np.sqrt(rows["se"] ** 2 + 0.001**2 + tau**2)
        density += lognormal(rows["value"] / rows["value"].mean(), median, error)
        density += math.log(q * reported.mean() / 1000) + gamma(tau**-2, 0.001, 0.001) + math.log(2)
        density -= 500 * max(math.log(tau), 0) ** 2
    density += lognormal(x["r"], 0.2, 0.5) + lognormal(x["psi"], 0.9, math.log(1.0625) ** 0.5)
    density += lognormal(x["K"], 8 * reported.max(), math.log(2) ** 0.5)
    density += (
        gamma(x["sigma"] ** -2, 4, 0.01) + math.log(2) - 500 * math.log(x["sigma"] / 0.2) ** 2
    )
    density -= 500 * (np.log(p / p.clip(0.02, 1.3))[:-1] ** 2).sum()
    assert joint_nll(model, theta, states) == pytest.approx(-density, rel=1e-11)


def test_meyer_and_millar_have_their_exact_posterior_density(reference):
    model = model_of(PROJECT / "tests" / "reference" / "albacore_meyer_millar.toml")
    theta, states, x = somewhere(model)
    folder, p = reference / "production" / "albacore", np.exp(states[:, 0])
    catch, index = pd.read_csv(folder / "catch.csv")["catch"], pd.read_csv(folder / "index.csv")
    end = p[:-1] + x["r"] * p[:-1] * (1 - p[:-1]) - catch / x["K"]
    density = lognormal(p, np.append(1, end), x["sigma"])
    density += lognormal(index["value"], x["q"] * x["K"] * p[:-1], x["tau"])
    density += lognormal(x["K"], math.exp(5.042905), 3.7603664**-0.5)
    density += lognormal(x["r"], math.exp(-1.38), 3.845**-0.5) + gamma(1 / x["q"], 0.001, 0.001)
    density += gamma(x["sigma"] ** -2, 3.785518, 0.010223) + 2 * math.log(2)
    density += gamma(x["tau"] ** -2, 1.708603, 0.008613854)
    assert joint_nll(model, theta, states) == pytest.approx(-density, rel=1e-11)
    assert model.parameters[0].limits == (math.log(0.01), math.log(1.2))


def test_spict_has_its_exact_density_at_four_steps_a_year():
    """The longline's mid-year is the third point."""
    model = model_of(DATA, "production={form='spict', steps_per_year=4, use_se=false}")
    theta, states, x = somewhere(model)
    (b, f), n, h = np.exp(states.reshape(-1, 2).T), x["n"], 1 / 4
    r = x["m"] / x["K"] * n ** (n / (n - 1))
    drift = r / (n - 1) * (1 - (b / x["K"]) ** (n - 1)) - f - x["sd_b"] ** 2 / 2
    density = lognormal(b[1:], (b * np.exp(h * drift))[:-1], x["sd_b"] * h**0.5)
    density += lognormal(f[1:], f[:-1], x["sd_f"] * h**0.5)
    density += lognormal([b[0] / x["K"], f[0]], math.exp(-0.2234), 10) - 3.2239259
    catch = pd.read_csv(DATA / "catch.csv")["catch"]
    density += lognormal(catch, h * (b * f).reshape(-1, 4).sum(axis=1)[:-1], x["sd_c"])
    density += lognormal([n / 2, x["sd_c"] / x["sd_f"]], 1, 2)
    for name, rows in pd.read_csv(DATA / "index.csv").groupby("index"):
        at, sd = (4 * (rows["year"] - 1985 + rows["timing"])).astype(int), x[f"sd_i_{name}"]
        density += lognormal(rows["value"], x[f"q_{name}"] * b[at], sd)
        density += lognormal(sd / x["sd_b"], 1, 2)
    assert joint_nll(model, theta, states) == pytest.approx(-density, rel=1e-11)


@pytest.mark.parametrize(
    ("form", "quantity"),
    [("state-space", "depletion"), ("state-space", "f_fmsy"), ("spict", "b_bmsy")],
)
def test_a_status_prior_adds_its_density_until_its_year_is_peeled(form, quantity):
    given = *settings_of(form), "production.shape=schaefer"
    if form == "spict":
        given += "production.steps_per_year=1", "production.reference_points=deterministic"
    plain, model = (
        model_of(DATA, *given),
        model_of(DATA, *given, status_prior(quantity, 2023, 0.4, 0.2)),
    )
    theta, states, x = somewhere(plain)
    if form == "spict":
        status = np.exp(states[-3, 0]) / (x["K"] / 2)
    else:
        status, catch = np.exp(states[-3, 0]), pd.read_csv(DATA / "catch.csv")["catch"].iloc[-2]
        if quantity == "f_fmsy":
            status = catch / (status * x["K"]) / (x["r"] / 2)
    added = joint_nll(model, theta, states) - joint_nll(plain, theta, states)
    assert added == pytest.approx(-lognormal(status, 0.4, math.log(1.04) ** 0.5), abs=1e-6)
    last_peel = 1 if quantity == "f_fmsy" else 2
    assert model.peel(last_peel).data["has_status_prior"].sum() == 1
    assert not model.peel(last_peel + 1).data["has_status_prior"].any()


def test_a_tight_status_prior_sets_the_status_and_its_pull_is_reported():
    plain = simulated("observation-error")
    fit = simulated("observation-error", status_prior("b_bmsy", 2025, 0.9, 0.001))
    found, without = (series(f, "b_bmsy").loc[2025, "estimate"] for f in (fit, plain))
    assert found == pytest.approx(0.9, rel=1e-3) and without > 1.1
    pull = prior_influence(fit)[1].table.set_index("prior on").loc["log_b_bmsy_2025"]
    assert pull["B/Bmsy (%)"] == pytest.approx(100 * (found / without - 1), abs=0.06)


@pytest.mark.parametrize("form", FORMS[:2])
def test_an_index_cut_in_two_that_share_q_fits_as_the_whole(form, tmp_path):
    """The halves have different means, so scaling each by its own would show."""
    index = pd.read_csv(DATA / "index.csv").query("index == 'survey'")
    halves = index.assign(index=np.where(index["year"] < 2005, "early", "late"))
    halves.to_csv(tmp_path / "index.csv", index=False)
    (tmp_path / "catch.csv").write_bytes((DATA / "catch.csv").read_bytes())
    shared = "production.shared_q=[['early', 'late']]", "production.index_sd=shared"
    fit, whole = fit_model(model_of(tmp_path, *settings_of(form)[1:], *shared)), simulated(form)
    assert fit.nll == pytest.approx(whole.nll, abs=1e-6)
    pd.testing.assert_frame_equal(fit.estimates.parameters, whole.estimates.parameters, rtol=1e-3)


@pytest.mark.parametrize("form", FORMS)
def test_only_the_named_indices_share_q(reference, form):
    stock = reference / "production" / "swordfish"
    a, b, c, *others = pd.read_csv(stock / "index.csv")["index"].unique()
    model = model_of(stock, f"production={{form='{form}', shared_q=[['{c}', '{a}']]}}")
    names = [model.parameters[i].name for i in model.keys["log_q"].index[0]]
    found = dict(zip(model.observations.indices, names, strict=True))
    assert found == {a: f"log_q_{c}"} | {name: f"log_q_{name}" for name in (b, c, *others)}


def test_nuts_gives_back_gamma_beta_and_uniform_priors_where_the_data_say_nothing():
    """The catches are nothing beside K, and the index has an sd of 3."""
    truth = {
        "r": ("{uniform=[0.1, 0.5]}", stats.uniform(0.1, 0.4).cdf),
        "K": ("{uniform=[1e9, 4e9]}", stats.uniform(1e9, 3e9).cdf),
        "psi": ("{beta={mean=0.9, cv=0.1}}", stats.beta(9.1, 1.0111).cdf),
        "sigma": ("{precision_gamma=[4, 0.02]}", lambda x: stats.gamma(4, scale=50).sf(x**-2)),
        "tau": ("{precision_gamma=[3, 0.03]}", lambda x: stats.gamma(3, scale=100 / 3).sf(x**-2)),
    }
    priors = [f"parameters.{name}.prior={prior}" for name, (prior, _) in truth.items()]
    fit = simulated("state-space", *priors, "production.minimum_sd=3")
    draws = sample_posterior(fit, NutsSettings(), seed=1).draws.sample.parameters
    for name, (_, cdf) in truth.items():
        assert stats.kstest(np.exp(draws[f"log_{name}"]), cdf).statistic < 0.08, name


def test_a_dropped_index_takes_its_priors_with_it():
    model = model_of(DATA, "production={form='state-space', priors='jabba'}")
    without = model.without(model.observations.of("longline"))
    slopes = [together(m.priors).slope[m.keys["log_q"].index[0]].tolist() for m in (model, without)]
    assert slopes == [[1, 1], [0, 1]]
    assert replace(without, observations=model.observations).priors == model.priors


# The peers' fits

ON_THE_EDGE = "lobster_ml_schaefer", "swordfish_ml_schaefer"
MATCHED = [
    *(f"albacore_ml_{fit}" for fit in ("schaefer", "schaefer_free_start", "fox", "pella")),
    *(f"hake_ml_{fit}" for fit in ("schaefer", "schaefer_free_start", "fox")),
    "lobster_ml_fox",
    *ON_THE_EDGE,
    *(f"{stock}_spict" for stock in ("albacore", "hake", "lobster")),
]


@pytest.mark.parametrize("name", MATCHED)
def test_the_reference_fit_is_matched(reference, name):
    stock, kind = name.split("_", 1)
    folder, fit = reference / "production" / stock / "expected" / kind, peer_case(name)
    nll_tolerance, tolerance = (1e-4, 1e-3) if kind == "spict" else (1e-6, 1e-4)
    expected = json.loads((folder / "fit.json").read_text())
    assert fit.converged or name in ON_THE_EDGE
    assert fit.nll == pytest.approx(expected["nll"], abs=nll_tolerance)
    assert fit.n_parameters == expected["n_parameters"]

    derived = fit.estimates.derived
    logs = {"name": "log_" + derived["quantity"], "estimate": np.log(derived["estimate"])}
    logs["se"] = np.log(derived["high"] / derived["estimate"]) / 1.959964
    ours = pd.concat([fit.estimates.parameters, pd.DataFrame(logs)]).drop_duplicates("name")
    theirs = pd.read_csv(folder / "parameters.csv")
    ours = ours.set_index("name").loc[theirs["name"]]
    assert_allclose(ours["estimate"], theirs["estimate"], rtol=0, atol=tolerance)
    assert_allclose(ours["se"], theirs["se"], rtol=0.01)

    theirs = pd.read_csv(folder / "summary.csv").set_index(["year", "quantity"])
    ours = fit.estimates.summary.set_index(["year", "quantity"]).loc[theirs.index]
    assert_allclose(ours, theirs[ours.columns], rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("lobster_ml_schaefer", "cannot tell r from K"),
        ("lobster_ml_schaefer_free_start", "K has run away"),
        ("swordfish_ml_schaefer_free_start", "do not determine the first year's biomass"),
        ("lobster_ml_pella", "shape of the production curve has run away"),
        ("swordfish_ml_pella", "shape of the production curve has run away"),
    ],
)
def test_a_runaway_fails_with_its_reason(reference, name, reason):
    assert reason in " ".join(peer_case(name).faults)


def test_a_prior_on_r_rescues_a_one_way_trip_and_is_said_to(reference):
    fit = peer_case("lobster_ml_schaefer", "parameters.r.prior={median=0.1, cv=0.3}")
    assert fit.converged and "one-way trip" in " ".join(fit.warnings)
    assert "fails without it" in prior_influence(fit)[1].table.loc[0, "compared with"]


@pytest.mark.parametrize("stock", ["albacore", "hake", "lobster"])
def test_spicts_advice_is_matched_by_draws(reference, stock):
    """The package uses the delta method, and 4000 draws leave about 1 % of error in a median."""
    path = reference / "production" / stock / "expected" / "spict" / "advice.json"
    expected, fit = json.loads(path.read_text()), peer_case(f"{stock}_spict")
    settings = AdviceSettings(year=expected["year"], f_noise=True)
    draws = laplace_draws(fit, 4000, 1)
    advice = advise(draws, Policy.of(settings, make_rule("spict-35")), 1)
    keys = "catch_at_fmsy", "catch_hockey_stick_median", "catch_hockey_stick_35"
    found = [step["catch"] for step in advice.document["steps"]]
    assert_allclose(found, [expected[key] for key in keys], rtol=0.02)
    advice = advise(draws, Policy.of(settings, make_rule("spict-35-all")), 1)
    assert advice.document["abc"] == pytest.approx(expected["catch_all_fractiles_35"], rel=0.02)
