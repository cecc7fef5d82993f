"""Each diagnostic can fail, and its numbers are those of an independent calculation."""

from dataclasses import dataclass, replace
from functools import cache, partial

import jax.numpy as jnp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.diagnostics.hindcast import hindcast
from assess.diagnostics.jitter import jitter
from assess.diagnostics.leaveout import leave_out
from assess.diagnostics.profile import profile
from assess.diagnostics.profile_axes import axes_of
from assess.diagnostics.recovery import recovery
from assess.diagnostics.replicates import DataSimulator
from assess.diagnostics.retro import retrospective
from assess.diagnostics.selftest import Experiment, selftest
from assess.errors import InputError
from assess.inference.building import build_model
from assess.inference.fitting import fit_model
from assess.modelling import Block, Direct, Model, Normal, Observations, Parameter, Prior
from assess.parallel import Failure, in_turn
from assess.rules.registry import simulated_policy
from assess.settings.advice import AdviceSettings
from assess.settings.diagnostics import (
    HindcastSettings,
    JitterSettings,
    ProfileSettings,
    SelftestSettings,
)
from assess.source.loading import load_source
from assess.stock import NO_AGE, Stock

COD, VPA = "simulated-cod", "simulated-horse-mackerel"
PRODUCTION = "simulated-production"


@cache
def fitted(example, *overrides):
    source = load_source(example, overrides)
    build = partial(build_model, settings=source.settings)
    return fit_model(build(source.stock)), build


def simulator(example, **departures):
    fit, build = fitted(example)
    return DataSimulator.of(fit, fit.model, build, SelftestSettings(**departures))


def misspecified(**departures):
    model = simulator(COD, **departures).draw(np.random.default_rng(1)).model
    return fitted(COD)[0].refit(model)


def experiment(example, **settings):
    advice = simulated_policy(AdviceSettings())
    return Experiment(fitted(example)[0], simulator(example, **settings), advice, advice, 1)


def test_unreported_catch_gives_a_retrospective_pattern():
    assert retrospective(fitted(COD)[0], 3).status == "pass"
    finding = retrospective(misspecified(unreported_catch=0.7, from_year=2018), 3)
    assert finding.status == "flag" and finding.documents["mohn"]["ssb"] > 0.2


def test_a_drifting_survey_is_flagged_when_left_out_and_when_predicted():
    clean = fitted(COD)[0]
    drifting = misspecified(catchability_trend=0.25, from_year=2016, fleets=["spring"])
    for diagnostic in (leave_out, partial(hindcast, settings=HindcastSettings(years=3))):
        assert diagnostic(clean).status == "pass"
        finding = diagnostic(drifting)
        assert finding.status == "flag" and not finding.warnings


def test_a_wrong_m_is_flagged_by_its_profile():
    fit, build = fitted(VPA)
    stock = fit.model.stock
    wrong = fit.refit(build(replace(stock, natural_mortality=2 * stock.natural_mortality)))
    right, doubled = (
        profile(f, axes_of(f, ProfileSettings(over=["M"]), build)) for f in (fit, wrong)
    )
    assert (right.status, doubled.status) == ("pass", "flag")
    ends = [f.tables["profile_intervals"].iloc[0] for f in (right, doubled)]
    assert 2 * ends[1]["high"] == pytest.approx(ends[0]["high"], rel=0.01)


def test_a_trend_in_catchability_is_flagged_by_the_cross_test():
    clean = selftest(experiment(PRODUCTION, replicates=20))
    biased = selftest(
        experiment(PRODUCTION, replicates=20, catchability_trend=0.05, from_year=2010)
    )
    assert (clean.title, clean.status) == ("Self-test", "pass")
    assert (biased.title, biased.status) == ("Cross-test", "flag")
    assert biased.tables["selftest"].query("quantity == 'biomass'")["bias"].iloc[-1] > 0.1


def test_failed_replicates_are_counted_and_shown():
    def losing_two(task, items):
        return [Failure("lost"), Failure("lost"), *in_turn(task, items[2:])]

    finding = selftest(experiment(VPA, replicates=5), losing_two)
    record = finding.documents["selftest"]
    assert finding.status == "flag" and finding.verdict.startswith("2 of 5 replicates failed")
    assert record["failure_rate_mc_error"] == pytest.approx((0.4 * 0.6 / 5) ** 0.5)
    assert [failure["replicate"] for failure in record["failures"]] == [1, 2]
    assert set(finding.tables["selftest_replicates"]["replicate"]) == {3, 4, 5}
    none = selftest(experiment(VPA, replicates=2), losing_two)
    assert none.status == "flag" and none.tables["selftest"].empty


def test_departures_move_exactly_the_observations_that_they_name():
    def values(**departures):
        return simulator(COD, **departures).draw(np.random.default_rng(0)).model.observations

    clean = values()
    other = values(unreported_catch=0.25, catchability_trend=0.1, fleets=["autumn"], from_year=2015)
    expected = np.log(0.75) * clean.of("catch") * (clean.year >= 2015)
    expected += np.log(1.1) * clean.of("autumn") * (clean.year - 2015).clip(0)
    assert_allclose((other.value - clean.value)[clean.seen], expected[clean.seen], atol=1e-12)


def test_another_family_is_given_the_simulated_catches_that_it_takes_as_exact():
    truth = fitted(COD)[0]
    source = load_source(COD, ["model=separable-vpa", "state_space=default"])
    build = partial(build_model, settings=source.settings)
    cross = DataSimulator.of(truth, build(source.stock), build, SelftestSettings())
    theirs, ours = (s.draw(np.random.default_rng(0)).model for s in (simulator(COD), cross))
    simulated = theirs.observations.table()
    catch = simulated.query("fleet == 'catch'").pivot(
        index="year", columns="age", values="observed"
    )
    assert_allclose(np.log(ours.stock.catch_at_age), catch)
    both = ours.observations.table().merge(simulated, on=["year", "fleet", "age"])
    assert set(both["fleet"]) == {"catch", "spring", "autumn"}
    assert_allclose(both["observed_x"], both["observed_y"])
    assert not cross.unsimulated()
    with pytest.raises(InputError, match="share no data"):
        DataSimulator.of(fitted(VPA)[0], truth.model, fitted(COD)[1], SelftestSettings())


def test_a_truth_that_rescales_its_indices_still_simulates_them():
    truth = fitted(PRODUCTION, "production.scale_indices=true")[0]
    fit, build = fitted(PRODUCTION, "production.scale_indices=false")
    changes = [
        DataSimulator.of(truth, model, build, SelftestSettings())
        .draw(np.random.default_rng(0))
        .model.observations.value
        - model.observations.value
        for model in (truth.model, fit.model)
    ]
    assert np.nanmax(abs(truth.model.observations.value - fit.model.observations.value)) > 0.1
    assert_allclose(*changes, atol=1e-12)


def test_monte_carlo_errors_are_those_of_theory():
    estimate = 1 + np.random.default_rng(0).normal(0.05, 0.1, 40_000)
    rows = {"estimate": estimate, "low": estimate - 0.15, "high": estimate + 0.15, "truth": 1.0}
    found = recovery(pd.DataFrame(rows).assign(kind="series", quantity="ssb", year=2000)).iloc[0]
    assert found["bias"] == pytest.approx(0.05, abs=0.002)
    assert found["bias_mc_error"] == pytest.approx(1.2533 * 0.1 / 200, rel=0.15)
    assert found["coverage"] == pytest.approx(0.8186, abs=3 * found["coverage_mc_error"])


@dataclass(frozen=True)
class Levels(Direct):
    """An index of one level, with a step from `late` on, and two wells in the parameter `x`."""

    def observe(self, values):
        return Normal(values.level + values.step * values.late[:, None], 0.5)

    def penalty(self, values):
        return 4 * (values.x**2 - 1) ** 2 + values.x

    def series(self, values):
        return {"ssb": jnp.exp(values.level + 0 * values.late)}


@dataclass(frozen=True, eq=False, kw_only=True)
class LevelsModel(Model):
    def peel(self, n_years):
        return self.without(self.observations.year > self.years[-1] - n_years)


INDEX = np.random.default_rng(3).normal(2, 0.5, 12)


def levels(x=-1.0, late=2100, prior=None):
    years = range(2000, 2012)
    index = {"survey": pd.DataFrame({NO_AGE: INDEX}, years)}
    model = LevelsModel(
        stock=Stock("levels", catch_total=pd.DataFrame({NO_AGE: 1.0}, years)),
        equations=Levels(),
        years=years,
        parameters=(
            Parameter("level", 0.0, scale="identity", prior=prior),
            Parameter("step", 0.0, scale="identity", fixed=late not in years),
            Parameter("x", x, scale="identity"),
        ),
        observations=Observations.from_tables(index, years, ("survey",)),
        data={"late": np.asarray(years) >= late},
    )
    return fit_model(model)


def test_jitter_and_profile_tell_first_of_a_better_optimum():
    settings, stuck = JitterSettings(sd=1.5), levels(x=1.0)
    finding = jitter(stuck, settings, 1)
    assert finding.status == "flag" and finding.verdict.startswith("A better optimum exists")
    best = levels(x=finding.documents["jitter"]["better_start"]["x"])
    assert finding.tables["jitter"]["nll"].min() == pytest.approx(best.nll)
    assert best.nll == pytest.approx(stuck.nll - 2, abs=0.01)
    assert jitter(best, settings, 1).status == "pass"
    over_x = profile(stuck, axes_of(stuck, ProfileSettings(values={"x": [-1.0, 0.5]}), None))
    assert over_x.status == "flag" and over_x.verdict.startswith("A better optimum exists")


def test_a_failed_peel_is_shown_and_left_out_of_mohns_rho():
    class Fragile(LevelsModel):
        def faults(self, estimates):
            return ["Too short."] * (len(estimates.fitted) == 10)

    model = levels().model
    finding = retrospective(fit_model(Fragile(**vars(model))), 3)
    mohn = finding.documents["mohn"]
    assert finding.status == "flag" and "from 2 of 3 peels" in finding.verdict
    assert [peel["converged"] for peel in mohn["peels"]] == [True, False, True]
    errors = [np.expm1(INDEX[:-peel].mean() - INDEX.mean()) for peel in (1, 3)]
    assert mohn["ssb"] == pytest.approx(np.mean(errors), abs=1e-6)


def test_a_peel_keeps_a_survey_that_is_ahead_of_the_catch_ahead():
    years = range(2000, 2012)
    survey = pd.DataFrame({NO_AGE: INDEX}, years)
    observations = Observations.from_tables(
        {"catch": survey.loc[:2010], "survey": survey}, years, ("survey",)
    )
    peeled = Model(**vars(levels().model) | {"observations": observations}).peel(2)
    ends = peeled.observations.table().groupby("fleet")["year"].max()
    assert ends.to_dict() == {"catch": 2008, "survey": 2009} and peeled.last_catch_year == 2008


def test_a_profile_keeps_the_prior_and_gives_the_exact_normal_interval():
    fit = levels(prior=Prior(1.0, 0.2))
    precision = 12 / 0.25 + 1 / 0.04
    mean, reach = (INDEX.sum() / 0.25 + 1 / 0.04) / precision, 1.959964 / precision**0.5
    ends = profile(fit, axes_of(fit, ProfileSettings(), None)).tables["profile_intervals"]
    assert_allclose(
        ends.loc[0, ["best", "low", "high"]].astype(float), mean + reach * np.r_[0, -1, 1]
    )


def test_a_hindcast_knows_only_the_earlier_years():
    finding = hindcast(levels(), HindcastSettings(years=4))
    earlier = np.array([INDEX[:n].mean() for n in range(8, 12)])
    assert_allclose(finding.tables["hindcast"]["predicted"], earlier, atol=1e-5)
    mase = abs(earlier - INDEX[8:]).mean() / abs(np.diff(INDEX)[7:]).mean()
    assert finding.tables["mase"]["mase"].item() == pytest.approx(mase, rel=1e-4)
    stepped = hindcast(levels(late=2009), HindcastSettings(years=4)).tables["hindcast"]
    assert stepped["year"].tolist() == [2008, 2010, 2011]


def test_a_survey_is_left_out_with_its_composition_which_is_no_index():
    years = range(2000, 2004)
    tables = dict.fromkeys(["catch", "survey", "ages"], pd.DataFrame({1: 0.5}, years))
    shares = Block("ages", "composition", fleet="survey", scale="natural")
    observations = Observations.from_tables(tables, years, ["survey"], [shares])
    assert observations.indices == ("survey",)
    assert observations.of_fleet("survey")[0].tolist() == [False, True, True]
    assert observations.catches[0].tolist() == [True, False, False]
    assert observations.block_table()["label"].tolist() == ["Log catch", "Log index", "Composition"]
