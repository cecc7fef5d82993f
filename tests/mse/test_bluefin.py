from dataclasses import replace
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from jax import lax
from numpy.testing import assert_allclose
from scipy.optimize import fsolve

from assess.inference.compiling import compiled
from assess.jobs.mse import prepare
from assess.mse.metrics import Quantities, score
from assess.mse.operating_models.mixing import msy_ratio
from assess.rules.procedures.harvest import F01
from assess.source.study_file import read_study

FILE = Path(__file__).parents[1] / "reference" / "bluefin_mse.toml"
QUICK, SLOW = ["zero", "constant", "TN"], ["BR", "EA", "LW", "PW", "IND", "TC", "AI"]


@pytest.fixture(scope="module")
def calm(reference):
    return prepare(read_study(FILE, ["noise=false", "simulations=1"]), lambda *_: None)[0]


def compare(reference, study, rule, change=lambda simulator: simulator):
    expected = pd.read_csv(reference / "bluefin" / "om_deterministic.csv")
    expected = expected[expected["procedure"] == rule]
    assert len(expected) == 12
    for (history, shift), rows in expected.groupby(["history", "shift"]):
        simulator = change(study.simulator(history + "_shift" * bool(shift), rule))
        quantities = Quantities(simulator.run(range(1), 1), study.first, 2)
        for name, objective in study.settings.objectives.items():
            found = {
                u: score(objective, v, 30)[0] for u, v in quantities.by_unit(objective.quantity)
            }
            assert_allclose(rows["unit"].map(found), rows[name].fillna(0), rtol=1e-5, atol=1e-9)


@pytest.mark.parametrize("rules", [QUICK, pytest.param(SLOW, marks=pytest.mark.slow)])
def test_the_runs_without_noise(reference, calm, rules):
    chosen = {"rules": {rule: calm.rules[rule] for rule in rules}}
    for rule in rules:
        compare(reference, replace(calm, settings=calm.settings.model_copy(update=chosen)), rule)


class Bisecting(F01):
    """The reference halves its bracket 22 times, and VarC magnifies the 1e-6 that is left."""

    def root(self, excess):
        def halve(step, middle):
            return middle + jnp.sign(excess(middle)) * 2.5 / 2**step

        return lax.fori_loop(0, 22, halve, 5.0)


@pytest.mark.slow
def test_f01_without_noise_once_its_root_is_as_coarse_as_the_references(reference, calm):
    def coarse(simulator):
        rules = tuple(Bisecting(**rule.settings) for rule in simulator.procedure.rules)
        return replace(
            simulator, procedure=replace(simulator.procedure, rules=rules), compiled_with=()
        )

    compare(reference, calm, "F01", coarse)


@pytest.mark.parametrize(
    ("model", "steepness"), [("regime_low", [0.98, 0.9]), ("single_high", [0.9, 0.6])]
)
def test_the_stated_msy_ratio_is_that_of_the_stocks_own_dynamics(calm, model, steepness):
    given = calm.models[model].truth.life, np.array(steepness)
    found = compiled(msy_ratio, *given, name="msy", optimise=False)(*given)
    assert_allclose(found, calm.models[model].truth.msy_ratio, atol=2e-3)


def settled(truth, rates):
    """After 500 years in which each area takes these shares of its vulnerable biomass."""
    calm = {name: jnp.zeros(width) for name, width in truth.streams.items()}

    def year(truth, _):
        truth = truth.advance(calm)
        vulnerable = (truth.shares.T @ truth.life.midyear(truth.n) * truth.selectivity).sum(-1)
        truth, outcome = truth.fish(rates * vulnerable, calm)
        return truth, (outcome.stocks["f_fmsy"], outcome.stocks["b_bmsy"])

    return [series[-1] for series in lax.scan(year, truth.start(calm)[0], length=500)[1]]


def test_mixing_stocks_that_are_both_fished_at_fmsy_settle_at_bmsy(calm):
    run = compiled(settled, calm.first.truth, np.zeros(2), name="settled", keep=False)
    for model in calm.models.values():
        rates = fsolve(lambda r, truth=model.truth: run(truth, r)[0] - 1, [0.1, 0.05])
        assert (rates > 0).all()
        assert_allclose(run(model.truth, rates), 1, rtol=1e-5)
