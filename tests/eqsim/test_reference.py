"""Against the R package msy, on three stocks."""

import json
from functools import partial
from types import SimpleNamespace

import jax
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from assess.eqsim.estimates import PointEstimates
from assess.eqsim.procedure import Eqsim, LatestSsb
from assess.eqsim.reading import YieldCurve, falls_through
from assess.eqsim.recruitment import NAMES, FittedCurves, autocorrelation, fit_curve, pairs_of
from assess.eqsim.simulation import Chance, Conditions, simulate
from assess.population.biology import Biology
from assess.settings.eqsim import EqsimSettings

COLUMNS = (
    *("m", "maturity", "stock_weight", "catch_weight", "landed_share", "landings_weight"),
    *("f_before_spawning", "m_before_spawning"),
)


@pytest.fixture(params=["north_sea_cod", "north_sea_herring", "northeast_arctic_haddock"])
def case(request, reference):
    folder = reference / "ices_reference_points" / request.param
    given = json.loads((folder / "settings.json").read_text())
    table = pd.read_csv(folder / "stock.csv").pivot(index="year", columns="age")
    years, n = range(table.index[0], table.index[-1] + 1), table["n"].to_numpy()
    biology = Biology(*(table[name].to_numpy(float) for name in COLUMNS))
    first_age, f = int(table["n"].columns[0]), table["f"].to_numpy()
    estimates = PointEstimates(years, first_age, given["fbar_ages"], n, f, biology, n[:, 0])
    keys = {key: value for key, value in given.items() if key in EqsimSettings.model_fields}
    settings = EqsimSettings(**keys).resolved(years, first_age)
    return SimpleNamespace(
        read=lambda name: pd.read_csv(folder / f"{name}.csv"),
        expected=json.loads((folder / "expected.json").read_text()),
        given=given,
        estimates=estimates,
        settings=settings,
        pairs=pairs_of(estimates, settings.excluded_spans),
        spans=(settings.biology_years, settings.selectivity_years),
    )


def curve_of(given):
    logs = np.log(given["a"]), np.log(given["b"])
    return FittedCurves(NAMES.index(given["curve"]), *logs, given["sigma"], given.get("rho", 0.0))


def test_each_curve_has_the_global_optimum(case):
    for row in case.read("fits").itertuples():
        curve, n = fit_curve(row.curve, case.pairs, case.settings.blim), case.pairs.used.sum()
        assert n == row.pairs
        assert_allclose(n * (np.log(2 * np.pi * curve.sigma**2) + 1) / 2, row.nll, atol=1e-5)
        assert_allclose(curve.sigma, row.sigma, rtol=1e-4)
        if np.isfinite(row.a):
            assert_allclose(np.exp([curve.log_a, curve.log_b]), [row.a, row.b], rtol=1e-4)


def test_without_noise_the_stock_settles_where_msy_has_it(case):
    expected, n_years = case.read("deterministic"), case.given["deterministic"]["years"]
    curve = curve_of(case.given["deterministic"])._replace(sigma=0.0)
    chance = Chance(*np.zeros((3, n_years)), *np.zeros((2, n_years), int))
    pool = jax.device_put(case.estimates.pool(*case.spans, True, True))

    def one(f, btrigger):
        conditions = Conditions(pool, case.pairs.recruits.mean(), 3.0, btrigger)
        return simulate(f, curve, chance, conditions, case.estimates.first_age, 50)

    found = jax.jit(jax.vmap(one))(*expected[["f", "btrigger"]].to_numpy(float).T)
    for name, values in found._asdict().items():
        assert_allclose(np.median(values, axis=1), expected[name], rtol=1e-7)


def test_given_random_numbers_give_msys_result(case):
    given, expected, draws = (
        case.given | case.given["replay"],
        *map(case.read, ("replay", "replay_draws")),
    )
    curves = jax.tree.map(lambda *values: np.array(values), *map(curve_of, given["replicates"]))
    rho = jax.jit(jax.vmap(autocorrelation, (0, None)))(curves, case.pairs)
    assert_allclose(rho, curves.rho, rtol=1e-7)
    draws["biology_year"] -= case.spans[0][0]
    draws["selectivity_year"] -= case.spans[1][0]
    chance = Chance(*(draws[name].to_numpy().reshape(4, -1) for name in draws.columns[2:]))
    errors = (float(given[key]) for key in ("clip", "btrigger", "fcv", "fphi", "ssbcv"))
    conditions = Conditions(case.estimates.pool(*case.spans), case.pairs.recruits.mean(), *errors)
    one = partial(simulate, first_age=case.estimates.first_age, years_kept=given["years_kept"])
    function = jax.vmap(jax.vmap(one, (None, 0, 0, None)), (0, None, None, None))
    found = jax.jit(function)(expected["f"].to_numpy(), curves, chance, conditions)
    for name, values in found._asdict().items():
        assert_allclose(np.median(values, axis=(1, 2)), expected[name], rtol=1e-7)
    ssb = np.asarray(found.ssb)
    assert_allclose(np.quantile(ssb, 0.05, axis=(1, 2)), expected["ssb_p05"], rtol=1e-7)
    assert_allclose((ssb > given["blim"]).mean((1, 2)), expected["p_above_blim"])


def test_the_points_are_read_off_a_run_as_msy_reads_them(case):
    table, expected = case.read("run_a"), case.expected["read_from_run_a"]
    run = SimpleNamespace(**{name: column.to_numpy() for name, column in table.items()})
    straight, smoothed = (
        YieldCurve.of(run.f, run.landings, False, 200),
        YieldCurve.of(run.f, run.landings, True),
    )
    of_catch = YieldCurve.of(run.f, run.catch, False, 200).fmsy
    found = straight.fmsy, straight.lower(straight.fmsy), straight.upper, of_catch
    assert_allclose(
        [*found, falls_through(run, 0.95)], list(expected["straight_lines"].values()), atol=1e-6
    )
    found = smoothed.fmsy, smoothed.lower(smoothed.fmsy), smoothed.upper
    assert_allclose(found, list(expected["smoothed"].values()), atol=0.01)


# The slow tests of the command do this for all three stocks.
@pytest.mark.parametrize("case", ["north_sea_cod"], indirect=True)
def test_the_whole_procedure_agrees_with_msy(case):
    settings = case.settings.model_copy(update={"replicates": 1000})
    eqsim = Eqsim(case.estimates, settings, 1, lambda *_: None)
    found = eqsim.reference_points(LatestSsb(0, np.nan, np.nan)).documents["reference_points"]
    for name, expected in case.expected["monte_carlo"].items():
        assert found[name] == pytest.approx(expected["mean"], abs=expected["tolerance"]), name
