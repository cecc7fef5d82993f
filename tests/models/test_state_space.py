from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.diagnostics.retro import retrospective
from assess.errors import SettingError
from assess.inference import compiling
from assess.inference.building import build_model
from assess.inference.fitting import fit_model, objective_of
from assess.source.loading import load_source

TRUTH = Path(__file__).parents[2] / "data" / "simulated-cod" / "truth"


def model_of(*overrides, change=lambda stock: stock, name="simulated-cod"):
    source = load_source(name, overrides)
    return build_model(change(source.stock), source.settings)


@pytest.fixture(scope="module")
def fit():
    return fit_model(model_of())


def test_the_simulated_truth_is_recovered(fit):
    truth = pd.read_csv(TRUTH / "series.csv").melt("year", var_name="quantity")
    series = fit.estimates.summary.merge(truth)
    parameters = fit.estimates.parameters.merge(pd.read_csv(TRUTH / "parameters.csv"))
    assert fit.converged
    assert series["value"].between(series["low"], series["high"]).mean() > 0.85
    assert (abs(parameters["estimate"] - parameters["value"]) < 3.5 * parameters["se"]).all()


@pytest.mark.parametrize(("numbers", "index", "weight"), [(1e6, 1e-7, 1e3), (1e-6, 1e9, 1e-3)])
def test_units_only_scale_the_answer(fit, numbers, index, weight):
    def rescaled(stock):
        return replace(
            stock,
            catch_at_age=stock.catch_at_age * numbers,
            stock_weight=stock.stock_weight * weight,
            surveys=tuple(replace(s, values=s.values * index) for s in stock.surveys),
        )

    other = fit_model(model_of(change=rescaled))
    ssb = [f.estimates.summary.query("quantity == 'ssb'").iloc[:, 2:] for f in (fit, other)]
    assert other.converged
    assert_allclose(other.nll, fit.nll, atol=1e-6)
    assert_allclose(ssb[1], ssb[0] * numbers * weight, rtol=1e-4)


def test_peels_and_edited_keys_compile_nothing(fit, monkeypatch):
    monkeypatch.setattr(compiling, "_programs", before := compiling._programs.copy())
    count = len(before)
    assert fit.refit(fit.model.peel(12)).converged
    edited = fit_model(model_of("state_space.fleets.catch.variance=[3,0,0,0,0,0,0]"))
    assert edited.n_parameters == fit.n_parameters + 1
    assert len(compiling._programs) == count


def test_mohns_rho_is_the_mean_relative_revision(fit):
    finding = retrospective(fit, 2)
    ssb = finding.tables["retro"].query("quantity == 'ssb'").set_index(["peel", "year"])["estimate"]
    full = fit.estimates.summary.query("quantity == 'ssb'").set_index("year")["estimate"]
    expected = (ssb[1, 2024] / full[2024] + ssb[2, 2023] / full[2023]) / 2 - 1
    assert finding.documents["mohn"]["ssb"] == pytest.approx(expected)
    assert finding.documents["mohn"]["peels"][1]["keeps"]["catch"] == 2022


def test_the_gradient_is_exact_with_every_option_at_once():
    def with_gaps(stock):
        spring, autumn = (s.values.mask(s.values.rank() % 6 == 0) for s in stock.surveys)
        surveys = replace(stock.surveys[0], values=spring), replace(stock.surveys[1], values=autumn)
        return replace(stock, surveys=surveys)

    model = model_of(
        "state_space.recruitment=beverton-holt",
        "state_space.f_correlation=compound",
        "state_space.fleets.spring.correlation=autoregressive",
        "state_space.fleets.spring.correlation_distance=[0,0,1,1]",
        "state_space.fleets.spring.variance_link=[0,0,0,-1,-1]",
        "state_space.fleets.spring.catchability_power=[0,-1,-1,-1,-1]",
        "state_space.fleets.autumn.correlation=unstructured",
        change=with_gaps,
    )
    objective, random = objective_of(model), np.random.default_rng(0)
    theta = np.array([p.start for p in model.parameters])
    point = objective.evaluate(theta + random.normal(0, 0.03, len(theta)))
    for move in 1e-5 * np.eye(len(theta)):
        up, down = (objective.evaluate(point.theta + sign * move, point).nll for sign in (1, -1))
        assert point.gradient @ move / 1e-5 == pytest.approx((up - down) / 2e-5, rel=1e-5, abs=1e-5)


def test_atlantic_mackerel_does_not_determine_the_stocks_size():
    mackerel = fit_model(model_of(name="atlantic-mackerel"))
    assert not mackerel.converged
    assert "do not determine the stock's size" in mackerel.faults[0]


@pytest.mark.parametrize(
    ("override", "message"),
    [("parameters.logFpar_70.start=1", "logFpar_"), ("parameters.logFpar_0.fixed=true", "start")],
)
def test_a_wrong_parameter_setting_is_refused(override, message):
    with pytest.raises(SettingError, match=message):
        model_of(override)
