"""North Sea cod, from its files through the fit, against SAM's per-recruit curves and forecasts."""

import json

import numpy as np
import pandas as pd
import pytest
from advice.made_up import advice_for, population, quickly
from numpy.testing import assert_allclose

from assess.advice import Policy, advise
from assess.inference.building import build_model
from assess.inference.draws import laplace_draws, sample_at
from assess.inference.fitting import fit_model
from assess.population.age_structured import age_structured
from assess.rules import make_rule
from assess.settings.advice import AdviceSettings
from assess.source.loading import load_source

PER_RECRUIT = {
    "per_recruit": "grid",
    "ssb_at": "1-january",
    "average_years": 15,
    "yield_of": "landings",
    "spr_percent": 35,
}
FORECAST = {"selectivity_years": 1, "survival_m": "next-year"}
CONSTRAINTS = {"fscale": "f_scale", "fval": "f", "catchval": "catch"}
QUANTITIES = {"fbar": "f", "ssb": "biomass"}


@pytest.fixture(scope="module")
def cod(reference):
    return reference / "sam" / "north_sea_cod"


@pytest.fixture(scope="module")
def fit(cod):
    source = load_source(cod)
    return fit_model(build_model(source.stock, source.settings))


@pytest.fixture(scope="module")
def at_estimate(fit):
    sample = sample_at(fit.objective, fit.theta[None], np.asarray(fit.point.states)[None])
    return lambda settings, assumptions: fit.model.population(sample, settings, assumptions)


def scenarios_of(expected):
    years = expected.drop_duplicates(["scenario", "year"])
    return {
        name: [{CONSTRAINTS[row.constraint]: row.target} for row in rows.itertuples()]
        for name, rows in years.groupby("scenario")
    }


def forecast_like(expected, document):
    return pd.DataFrame(
        document["scenarios"][row.scenario][row.year - 2015]["quantities"][
            QUANTITIES.get(row.quantity, row.quantity)
        ]
        for row in expected.itertuples()
    )


def test_per_recruit_curves_are_sams(cod, at_estimate):
    expected = pd.read_csv(cod / "expected" / "ypr.csv")
    stock = population(at_estimate, **PER_RECRUIT)
    curves = quickly(type(stock).curves)(stock, expected[["fbar"]].to_numpy())
    for name, values in curves.items():
        assert_allclose(values[:, 0], expected[name], rtol=1e-5)


def test_per_recruit_points_are_sams_to_its_grid(cod, at_estimate):
    expected = json.loads((cod / "expected" / "ypr.json").read_text())
    points = advice_for(at_estimate, **PER_RECRUIT).document["reference_points"]
    assert points["fmsy"]["median"] == pytest.approx(expected["f35spr"], abs=1e-12)
    for name in ("f01", "fmax"):
        assert points[name]["median"] == pytest.approx(expected[name], abs=0.015)


def test_deterministic_forecasts_are_sams(cod, at_estimate):
    expected = pd.read_csv(cod / "expected" / "forecast_deterministic.csv")
    settings = FORECAST | {"recruitment": "mean", "process_error": False}
    document = advice_for(at_estimate, scenarios=scenarios_of(expected), **settings).document
    assert_allclose(forecast_like(expected, document)["median"], expected["estimate"], rtol=1e-4)


def test_the_stochastic_forecast_is_sams_within_monte_carlo_error(cod, fit):
    expected = pd.read_csv(cod / "expected" / "forecast_stochastic.csv")
    sample, model = laplace_draws(fit, 8000, 1).sample, fit.model
    estimate = dict(zip(sample.parameters, fit.theta, strict=True))
    sd_f = np.exp(model.last_of_key("log_sd_f", sample).mean(0))
    (rho,) = [np.tanh(value) for name, value in estimate.items() if "rho" in name]
    covariance = np.outer(sd_f, sd_f) * rho ** abs(np.subtract.outer(range(6), range(6)))

    def build(settings, assumptions):
        return age_structured(
            model.stock,
            model.years,
            sample.at_age["n"],
            sample.at_age["f"],
            fbar_ages=(2, 4),
            plus_group=True,
            settings=settings,
            assumptions=assumptions,
            survival_sd=np.exp(model.last_of_key("log_sd_n", sample)),
            f_covariance=covariance,
        )

    settings = FORECAST | {"recruitment": "resample-medians", "f_noise": True}
    document = advice_for(build, scenarios=scenarios_of(expected), **settings).document
    found = forecast_like(expected, document)
    # The median of ten resampled values is the fifth or the sixth, as chance has it.
    resampled = (expected["quantity"] == "recruitment") & (expected["year"] > 2015)
    assert_allclose(found["median"][~resampled], expected["estimate"][~resampled], rtol=0.015)
    assert_allclose(found[["low", "high"]], expected[["low", "high"]], rtol=0.04)


def test_the_status_is_that_of_the_fits_own_series(fit):
    draws = laplace_draws(fit, 200, 1)
    advice = advise(draws, Policy.of(AdviceSettings(), make_rule("pstar", {"minimum_cv": 0})), 1)
    status, series = advice.document["status"], draws.sample.series
    assert (advice.document["year"], status["year"], status["f_year"]) == (2016, 2015, 2014)
    assert status["biomass"]["median"] == pytest.approx(np.median(series["ssb"][:, -1]), rel=1e-10)
    assert status["f"]["median"] == pytest.approx(np.median(series["fbar"][:, -2]), rel=1e-10)
    assert advice.document["abc"] == pytest.approx(np.quantile(advice.ofl_draws, 0.4), rel=1e-10)
