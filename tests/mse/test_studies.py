"""Whole studies of the simulated examples."""

import json
import re
import shutil
import sys
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import assess
from assess.errors import InputError
from assess.inference.building import build_model
from assess.jobs.mse import prepare
from assess.mse.checking import check
from assess.mse.management import ManagementProcedure
from assess.mse.operating_models.fitted import FitDraws, sample_of
from assess.mse.operating_models.from_fit import _schedule, from_fit
from assess.mse.operating_models.refitting import Refitter
from assess.mse.running import run
from assess.mse.simulation import Simulator
from assess.mse.study import Study
from assess.rules import make_rule
from assess.rules.registry import _from_function
from assess.settings.mse import OperatingModelSettings
from assess.source.bundled import study_files
from assess.source.loading import load_source
from assess.source.study_file import read_study

TABLES = study_files()["simulated-two-stocks"].parents[2] / "data" / "simulated-two-stocks"
TWO_STOCKS = """
simulated = true
simulations = 40
years = 30
cycle = 2
[shared]
tables = "tables"
first_year = 2024
last_tac = { North = 12000, South = 4500 }
[operating_models]
productive = { history = "productive", weight = 3 }
shift = { history = "slow", shift_year = 2035 }
[objectives]
br30 = { quantity = "b_bmsy" }
catch = { quantity = "catch", over = "mean" }
[rules.fixed]
rule = "constant-catch"
settings.catch = 3000
"""
TUNE = '{ setting = "catch", range = [100, 30000], objective = "br30", target = %s }'


def prepared(file, *overrides):
    source = read_study(file, overrides)
    study = prepare(source, lambda *_: None)[0]
    with source.explaining():
        check(study)
    return study


@pytest.fixture
def two(tmp_path):
    shutil.copytree(TABLES, tmp_path / "tables")
    (tmp_path / "study.toml").write_text(TWO_STOCKS)
    return tmp_path / "study.toml"


def test_a_study_is_tuned_reported_and_resumed(two, tmp_path):
    overrides = [f"rules.fixed.tune={TUNE % 1.3}", 'rules.vain={rule="constant-catch"}']
    overrides += [f"rules.vain.tune={TUNE % 9}", "rebuilding.quantity=b_bmsy"]
    how = {"out": tmp_path / "out", "overrides": overrides, "workers": 1}

    def interrupt(step, done, total):
        if (step, done) == ("Simulations", 2):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        assess.simulate(two, **how, progress=interrupt)
    told = []
    results = assess.simulate(two, **how, progress=lambda *step: told.append(step))
    assert ("Simulations", 2, 6) in told
    assert ("Simulations", 1, 6) not in told

    tuning = results.table("tuning").set_index("rule")
    assert_allclose(tuning.loc["fixed", "achieved"], 1.3, atol=0.005)
    assert (tuning.loc["fixed", "fresh"] != tuning.loc["fixed", "achieved"]).all()
    assert (tuning.loc["vain", "status"] == "unreachable").all()
    assert tuning.loc["vain", "value"].isna().all()
    assert set(results.table("performance")["rule"]) == {"fixed", "no fishing"}
    assert (results.table("rebuilding").eval("years >= tmin")).all()
    page = (results.folder / "report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("SIMULATED", "unreachable", "Kobe", "Trade-offs"))
    assert read_study(results.folder).settings.rules["vain"].tune.target == 9


def test_a_python_rule_gives_the_compiled_paths_and_its_failures_are_counted(two):
    def fickle(known):
        if known.year == 2029 and known.indices[0, -1] > threshold:
            raise ValueError("no quorum")
        return float(known.tacs[-1] * 0 + 3000)

    study = prepared(two, "simulations=5")
    compiled = study.simulator("shift", "fixed")
    indices = compiled.rows(np.arange(100), compiled.noise(np.arange(100), 1))[0].indices
    threshold = np.median(indices[:5, 4, 0])
    plain = replace(
        compiled,
        procedure=ManagementProcedure((_from_function(fickle)(),) * 2, 2),
        compiled_with=(),
    )
    paths = plain.run(range(5), 1)
    assert_allclose(paths.stocks["ssb"], compiled.run(range(5), 1).stocks["ssb"], rtol=1e-10)
    assert paths.areas["failed"].sum((0, 2)).tolist() == [0] * 5 + [4] + [0] * 25
    assert paths.reason.startswith("ValueError: no quorum (test_studies.py, line ")


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [("steepness", 1.2, "line 2: steepness is 1.2"), ("share_North", 0.5, "shares sum to 0.6")],
)
def test_an_impossible_operating_model_is_refused(two, column, value, message):
    path = two.parent / "tables" / "om_stocks.csv"
    pd.read_csv(path).assign(**{column: value}).to_csv(path, index=False)
    with pytest.raises(InputError, match=message):
        prepared(two)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("rules.TN.settings.index=eggs", "rules.TN: it needs the index 'eggs'"),
        ("rules.pstar.cycle=1", "needs an assessment"),
        ("rules.fixed.areas.East.catch=1", "no such area"),
        ("objectives.br30.quantity=profit", "no quantity 'profit'"),
        ("objectives.br30.horizon=31", "only 30 years"),
        ("objectives.br30.risk=0.1", "needs a threshold"),
        ("shared.biology.m_factor=2", "from tables does not use it"),
        ("shared.wieght=2", "--set shared.wieght=2.*Did you mean"),
    ],
)
def test_a_bad_setting_is_refused_by_name(two, override, message):
    with pytest.raises(InputError, match=message):
        prepared(two, override)


FITTED = """
draws = 200
simulations = 1
noise = false
years = 150
[shared]
fit = "%s"
[operating_models.base]
[rules.constant-f]
settings.f_fmsy = 1
"""


@pytest.fixture(scope="module")
def cod(tmp_path_factory):
    file = tmp_path_factory.mktemp("study") / "study.toml"
    file.write_text(FITTED % "simulated-cod")
    changed = "{ biology.m_factor = 1.3, shift_year = 2040, recruitment.shift_factor = 0.5 }"
    steep = "{ recruitment.steepness = 0.8, indices.spring.every = 3 }"
    models = f"operating_models.changed={changed}", f"operating_models.steep={steep}"
    return prepared(file, *models, "rules.constant-f.refit=true")


def test_fishing_at_fmsy_settles_at_each_operating_models_own_bmsy(cod):
    ends = []
    for name in cod.models:
        stocks = replace(cod.simulator(name, "constant-f"), refit=False).run(range(1), 1).stocks
        assert_allclose([stocks["b_bmsy"][0, -1], stocks["f_fmsy"][0, -1]], 1, rtol=1e-5)
        ends.append(stocks["biomass"][0, -1, 0])
    assert ends[1] < 0.5 * ends[0]


def test_a_refit_to_faultless_data_fishes_near_fmsy(cod):
    short = Study(cod.settings.model_copy(update={"years": 3, "cycle": 2}), {"base": cod.first})
    paths = short.paths("base", "constant-f", 1)
    assert not paths.areas["failed"].any(), paths.reason
    assert_allclose(paths.stocks["f_fmsy"][0, [1, 3], 0], 1, atol=0.15)


def test_a_refit_weights_the_simulated_years_as_the_last_real_ones(cod):
    def build(stock):
        given.append(stock)
        return refitter.build(replace(stock, observation_weights=None))

    given, refitter = [], cod.first.refitter
    fit, end = refitter.fit, refitter.fit.model.stock.fleets["spring"].index[-1]
    rows = [("spring", year, 2, 9.0 if year < end - 4 else 25.0) for year in range(2000, end + 1)]
    weights = pd.DataFrame(rows, columns=["fleet", "year", "age", "weight"])
    model = replace(fit.model, stock=replace(fit.model.stock, observation_weights=weights))
    weighted = replace(refitter, fit=replace(fit, objective=fit.objective.like(model)), build=build)
    settings = cod.settings.model_copy(update={"years": 3, "cycle": 2})
    study = Study(settings, {"base": replace(cod.first, refitter=weighted)})
    assert not study.paths("base", "constant-f", 1).areas["failed"].any()
    later = given[-1].observation_weights.query("year > @end")
    assert later.to_numpy().tolist() == [["spring", end + i, 2, 25.0] for i in (1, 2)]


@pytest.mark.parametrize(
    ("table", "message"), [("split_catch", "one fleet only"), ("tags", "cannot simulate data.tags")]
)
def test_a_refit_to_data_that_the_loop_cannot_simulate_is_refused(cod, table, message):
    refitter = cod.first.refitter
    fit, stock = refitter.fit, refitter.fit.model.stock
    value = stock.catch_fleets * 2 if table == "split_catch" else pd.DataFrame()
    model = replace(fit.model, stock=replace(stock, **{table: value}))
    settings = load_source("simulated-cod").settings
    fitted = FitDraws(model, sample_of(fit, None, cod.settings), settings, noise=False)
    with pytest.raises(InputError, match=message):
        Refitter.of(replace(fit, objective=fit.objective.like(model)), fitted, refitter.build)


def test_a_curve_that_may_be_depensatory_is_refused_unless_another_is_stated(cod):
    source = load_source("simulated-cod", ["state_space.recruitment=saila-lorda"])
    model = build_model(source.stock, source.settings)
    sample = sample_of(cod.first.refitter.fit, None, cod.settings)
    starts = {p.name: np.full(len(sample.states), p.start) for p in model.parameters}
    fitted = FitDraws(model, sample._replace(parameters=starts), source.settings, noise=False)
    with pytest.raises(InputError, match="saila-lorda curve may be depensatory"):
        from_fit(fitted, OperatingModelSettings(), cod.settings, [])
    stated = from_fit(fitted, cod.settings.operating_models["steep"], cod.settings, [])
    assert_allclose(stated.truth.points.bmsy, cod.models["steep"].truth.points.bmsy)


def test_the_pstar_rule_takes_its_quantile_of_the_stated_error(cod):
    settings = cod.settings.model_copy(update={"years": 1})
    rules = [make_rule("pstar", {"pstar": p, "minimum_cv": 0.0}) for p in (0.25, 0.5)]
    buffered, full = (
        Simulator(cod.first, ManagementProcedure((rule,)), settings)
        .run(range(1), 1)
        .areas["tac"][0, 1, 0]
        for rule in rules
    )
    assert buffered / full == pytest.approx(np.exp(-0.67449 * np.sqrt(np.log(1.09))), rel=1e-5)


def test_a_production_model_settles_at_bmsy(tmp_path):
    (tmp_path / "study.toml").write_text(FITTED % "simulated-production")
    changes = ["objectives.status.quantity=b_bmsy", 'rules.Islope1.indices=["survey"]']
    changes += ['shared.overrides=["data.last_year=2024"]']
    tables = run(prepared(tmp_path / "study.toml", *changes))
    assert_allclose(tables["performance"].query("rule == 'constant-f'")["value"], 1, rtol=1e-4)
    # The fit ends with a year after the data, which must leave no gap in the index.
    assert not tables["failures"]["failed_decisions"].any()


def test_a_production_model_is_refitted_in_the_loop(tmp_path):
    (tmp_path / "study.toml").write_text(FITTED % "simulated-production")
    changes = "rules.constant-f.refit=true", "years=1"
    paths = prepared(tmp_path / "study.toml", *changes).paths("base", "constant-f", 1)
    assert not paths.areas["failed"].any(), paths.reason
    assert_allclose(paths.stocks["f_fmsy"][0, 1, 0], 1, atol=0.15)


SPICT = """
model = "production"
data.folder = '%s'
production.form = "spict"
"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("fit", "overrides"),
    [
        ("simulated-mackerel", []),
        ("simulated-mackerel", ['advice.reference="msy"']),
        ("simulated-horse-mackerel", []),
        ("spict.toml", []),
    ],
)
def test_every_family_settles_at_its_own_bmsy(tmp_path, fit, overrides):
    (tmp_path / "study.toml").write_text(FITTED % fit)
    (tmp_path / "spict.toml").write_text(SPICT % (TABLES.parent / "simulated-production"))
    changes = [f"shared.overrides={json.dumps(overrides)}", "years=400"]
    if "mackerel" in fit:
        changes += ["operating_models.steep.recruitment.steepness=0.8"]
        changes += ['operating_models.last.biology={centre="last", m_factor=0.8}']
    study = prepared(tmp_path / "study.toml", *changes)
    for name in study.models:
        stocks = study.paths(name, "constant-f", 1).stocks
        assert_allclose([stocks["b_bmsy"][0, -1], stocks["f_fmsy"][0, -1]], 1, 1e-4, err_msg=name)


def test_a_stated_steepness_is_that_of_the_mean_curve(cod):
    truth = cod.models["steep"].truth
    curve, unfished = truth.stock.recruitment, truth.points.unfished
    ratio = np.exp(curve.log_median(0.2 * unfished) - curve.log_median(unfished))
    assert_allclose(ratio, 0.8)


def test_default_recruits_are_the_advices_and_fall_below_the_lowest_ssb(cod):
    refitter = cod.first.refitter
    source = load_source("simulated-cod", ["state_space.recruitment=random-walk"])
    sample = sample_of(refitter.fit, None, cod.settings)
    fitted = FitDraws(
        build_model(source.stock, source.settings), sample, source.settings, noise=True
    )
    logs, lowest = np.log(sample.at_age["n"][0, :, 0]), sample.series["ssb"][0].min()
    recent = np.exp(logs[-source.settings.advice.recruitment_years :].mean())

    def medians(**recruitment):
        settings = OperatingModelSettings(recruitment=recruitment)
        curve = from_fit(fitted, settings, cod.settings, []).truth.recruits.curve
        return [np.exp(curve.log_median(share * lowest))[0] for share in (0.25, 1, 5)]

    assert_allclose(medians(), [0.25 * recent, recent, recent])
    every_year = fitted.model.years[0], fitted.model.years[-1]
    assert_allclose(medians(form="mean", years=every_year), np.exp(logs.mean()))


def test_a_survey_goes_on_as_it_has_of_late():
    years = range(2000, 2021)
    surveyed = {"yearly": [*range(2000, 2019), 2020], "odd": years[1::2], "ended": years[:9]}
    indices = np.array([np.where(np.isin(years, own), 1.0, np.nan) for own in surveyed.values()])
    stock = SimpleNamespace(surveys=[SimpleNamespace(name=name) for name in surveyed])
    model = SimpleNamespace(years=years, stock=stock)
    schedule = _schedule(model, indices, OperatingModelSettings(), [])
    due = np.array([schedule.is_due(year) for year in range(2021, 2025)]).T
    assert due.tolist() == [[True] * 4, [True, False] * 2, [False] * 4]


def test_an_agreed_fmsy_or_blim_is_one_value_whichever_key_gave_it(tmp_path):
    (file := tmp_path / "study.toml").write_text(FITTED % "simulated-cod")
    rule = "rules.ices-msy.settings.btrigger=9e4"
    keys = [f"rules.ices-msy.settings.{key}" for key in ("fmsy=0.15", "blim=5e4")]
    in_fit = 'shared.overrides=["advice.fmsy=0.15", "advice.blim=5e4"]'
    by_rule, by_fit = prepared(file, rule, *keys), prepared(file, rule, in_fit)
    for study in (by_rule, by_fit):
        assert (
            study.procedure("ices-msy").rules[0].blim == study.first.truth.limits["b_blim"] == 5e4
        )
        assert_allclose(study.first.truth.points.fmsy, 0.15)
    stocks = by_fit.paths("base", "ices-msy", 1).stocks
    assert_allclose([stocks["f"][0, -1, 0], stocks["b_bmsy"][0, -1, 0]], [0.15, 1], rtol=1e-5)
    other = read_study(file, [rule, "rules.ices-msy.settings.blim=4e4"]).settings
    with pytest.raises(InputError, match="gives another value"):
        Study(other, by_fit.models).procedure("ices-msy")


def test_ices_rule_needs_a_blim_unless_the_study_was_stored_in_format_1(cod, tmp_path):
    rule = "[rules.ices-msy]\nsettings.btrigger = 9e4\n"
    (tmp_path / "study.toml").write_text(FITTED % "simulated-cod" + rule)
    with pytest.raises(InputError, match="none is given"):
        Study(read_study(tmp_path).settings, cod.models).procedure("ices-msy")
    (tmp_path / "study.json").write_text('{"format_version": 1}')
    stored = Study(read_study(tmp_path).settings, cod.models)
    assert stored.procedure("ices-msy").rules[0].blim == "none"


def test_a_survey_every_third_year_leaves_gaps(cod):
    def count(known):
        seen.append(np.isfinite(known.indices[:, -1]))
        return 1.0

    seen, settings = [], cod.settings.model_copy(update={"years": 7})
    Simulator(cod.models["steep"], ManagementProcedure((_from_function(count)(),)), settings).run(
        range(1), 1
    )
    spring, autumn = np.array(seen[-6:]).T
    assert np.diff(np.flatnonzero(spring)).tolist() == [3]
    assert autumn.all()


def test_tables_saved_with_semicolons_and_decimal_commas_read_the_same(two):
    before = prepared(two).first
    for path in (two.parent / "tables").glob("*.csv"):
        pd.read_csv(path).to_csv(path, sep=";", decimal=",", index=False, encoding="utf-16")
    after = prepared(two).first
    jax.tree.map(assert_allclose, (before.truth, before.history), (after.truth, after.history))


def test_an_msy_ratio_is_computed_if_absent_and_questioned_if_far_off(two):
    path = two.parent / "tables" / "om_stocks.csv"
    stocks, given = pd.read_csv(path), prepared(two).first
    stocks.drop(columns="msy_ratio").to_csv(path, index=False)
    assert_allclose(prepared(two).first.truth.msy_ratio, given.truth.msy_ratio, rtol=0.1)
    stocks.assign(msy_ratio=0.6).to_csv(path, index=False)
    assert not given.warnings
    assert "yield is greatest at" in prepared(two).first.warnings[0]


OWN_RULE = """
from assess.rules import rule

@rule
def wary(known):
    return known.tacs[-1] * (1.05 if known.indices[0, -1] > known.indices[0, -2] else 0.9)
"""


@pytest.mark.slow
def test_workers_and_a_cluster_do_not_change_the_results(two, tmp_path):
    distributed = pytest.importorskip("distributed")
    (tmp_path / "mine.py").write_text(OWN_RULE)
    how = {"rules": [f"{tmp_path / 'mine.py'}:wary"], "simulations": 130}
    how["overrides"] = [f"rules.fixed.tune={TUNE % 1.3}", "years=10"]
    runs = [assess.simulate(two, out=tmp_path / str(n), workers=n, **how) for n in (1, 2)]
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        address = cluster.scheduler_address
        runs.append(assess.simulate(two, out=tmp_path / "dask", scheduler=address, **how))
    assert set(runs[0].table("performance")["rule"]) == {"fixed", "wary"}
    for name in ("performance.csv", "trajectories.csv", "tuning.csv"):
        assert len({(results.folder / name).read_bytes() for results in runs}) == 1


@pytest.mark.slow
def test_nuts_draws_are_used_and_travel_with_the_results(tmp_path):
    fit = assess.fit("simulated-production", method="nuts", out=tmp_path / "fit")
    (tmp_path / "study.toml").write_text(FITTED % "fit")
    overrides = ["noise=true", "years=5", "simulations=100"]
    sampled = fit.posterior["biomass"].to_numpy()[..., -1]
    assert np.isin(
        prepared(tmp_path / "study.toml", *overrides).first.truth.stock.b[1:], sampled
    ).all()

    first = assess.simulate(tmp_path / "study.toml", overrides=overrides, out=tmp_path / "first")
    shutil.rmtree(tmp_path / "fit")
    again = assess.simulate(first.folder, out=tmp_path / "again")
    pd.testing.assert_frame_equal(first.table("performance"), again.table("performance"))


@pytest.mark.slow
def test_the_manuals_own_model_is_an_operating_model_and_is_refitted(tmp_path, monkeypatch):
    page = (Path(__file__).parents[2] / "docs" / "own-model.md").read_text(encoding="utf-8")
    (tmp_path / "delay.py").write_text(re.findall(r"```python\n(.*?)```", page, re.S)[0])
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "delay", raising=False)
    (tmp_path / "study.toml").write_text(FITTED % "simulated-production")
    overrides = ['shared.overrides=["data.natural_mortality=0.2", "parameters.r=default"]']
    overrides += ["rules.constant-f.refit=true", "years=3", "cycle=2"]
    overrides += ['objectives.f={quantity="f_fmsy", horizon=[1, 3]}']
    how = {"out": tmp_path / "out", "overrides": overrides, "workers": 1}
    results = assess.simulate(tmp_path / "study.toml", model=import_module("delay").build, **how)
    assert not results.table("failures")["failed_decisions"].any()
    assert_allclose(results.table("performance")["value"], [1, 1], atol=0.15)
