"""The procedure on a made-up stock, against closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from assess.eqsim.estimates import PointEstimates
from assess.eqsim.procedure import Eqsim, LatestSsb
from assess.eqsim.recruitment import RecruitPairs, bootstrap, fit_curve
from assess.eqsim.runs import RunSummary, _summary
from assess.errors import SettingError
from assess.population.biology import Biology
from assess.settings.eqsim import EqsimSettings

YEARS, M, RECRUITS = range(2000, 2020), 0.3, 1000.0
WEIGHT, MATURITY, SELECTED = np.array([[0.1, 0.5, 1, 1.5], [0, 0, 1, 1], [0.4, 1, 1, 1]])
CALM = {"fcv": 0, "curves": ["segmented-at-blim"], "replicates": 20, "years_kept": 5}


def stock():
    """Its recruitment is the same at every SSB."""
    n = np.outer(np.linspace(1, 2, len(YEARS)), [0, 500, 300, 200]) + np.array([RECRUITS, 0, 0, 0])
    rows = (M, MATURITY, WEIGHT, WEIGHT, 1, WEIGHT, 0, 0)
    biology = Biology(*(row * np.ones_like(n) for row in rows))
    return PointEstimates(YEARS, 1, (2, 4), n, 0.2 * SELECTED + 0 * n, biology, n[:, 0])


def equilibrium(f):
    """SSB and catch."""
    z = M + f * SELECTED
    n = RECRUITS * np.exp(z - z.cumsum())
    n[-1] /= 1 - np.exp(-z[-1])
    return n @ (WEIGHT * MATURITY), (n * f * SELECTED / z * (1 - np.exp(-z))) @ WEIGHT


def procedure(estimates=None, sigma=np.nan, **keys):
    settings = EqsimSettings(**CALM | keys).resolved(YEARS, 1)
    eqsim = Eqsim(estimates or stock(), settings, 1, lambda *_: None)
    outcome = eqsim.reference_points(LatestSsb(2019, 5000.0, sigma))
    return outcome.documents["reference_points"], " ".join(outcome.warnings)


def test_without_noise_the_points_are_those_of_the_yield_curve():
    found, _ = procedure(blim=150.0, sigma=0.3)
    f = np.linspace(0, 1, 1001)
    catch = np.array([equilibrium(x)[1] for x in f])
    near = f[catch >= 0.95 * catch.max()]
    assert found["fmsy"] == pytest.approx(f[catch.argmax()], abs=0.006)
    assert_allclose([found["f_lower"], found["f_upper_unconstrained"]], near[[0, -1]], atol=0.002)
    assert found["msy_landings"] == pytest.approx(catch.max(), rel=1e-4)
    assert found["b5"] == pytest.approx(equilibrium(found["fmsy"])[0])
    assert found["flim"] == pytest.approx(brentq(lambda x: equilibrium(x)[0] - 150, 0, 2), abs=0.02)
    assert found["bpa"] == found["msy_btrigger"] == pytest.approx(150 * np.exp(1.645 * 0.3))


def test_fmsy_and_its_range_are_capped_at_fp05():
    found, _ = procedure(blim=800.0, bpa=800.0)
    assert found["fmsy"] == found["f_upper"] == found["fpa"] < found["fmsy_unconstrained"]
    share = equilibrium(found["f_lower"])[1] / equilibrium(found["fmsy"])[1]
    assert share == pytest.approx(0.95, abs=1e-3)


def test_a_point_beyond_the_grid_is_absent():
    found, said = procedure(blim=150.0, f_max=0.2)
    assert not np.isfinite([found[name] for name in ("fmsy", "f_upper", "fpa", "flim", "b5")]).any()
    assert "FMSY" in said and "eqsim.f_max" in said


def test_there_is_no_fmsy_if_no_f_is_precautionary():
    found, said = procedure(blim=1.1 * equilibrium(0)[0], curves=["segmented"])
    assert np.isfinite(found["fmsy_unconstrained"])
    assert np.isnan([found["fmsy"], found["f_lower"], found["f_upper"]]).all()
    assert "no F is precautionary" in said


def test_b5_is_the_trigger_only_after_five_years_at_fmsy():
    found, _ = procedure(blim=150.0, msy_btrigger="b5")
    assert found["msy_btrigger"] == found["b5"] > found["bpa"]
    found, said = procedure(stock()._replace(f=5 * stock().f), blim=150.0, msy_btrigger="b5")
    assert found["msy_btrigger"] == found["bpa"] and "not B5" in said


def test_recruits_in_proportion_to_ssb_are_warned_of():
    rising = stock()._replace(recruits=np.roll(stock().ssb, 1) ** 1.1 / 3)
    assert "without limit" in procedure(rising, blim=150.0, curves=["ricker"])[1]
    assert "no ceiling" in procedure(rising, blim=150.0, curves=["segmented"])[1]


def test_bloss_above_a_stated_bpa_is_refused():
    with pytest.raises(SettingError, match=r"below eqsim\.blim, 600"):
        procedure(blim="bloss", bpa=500.0)


def test_a_year_without_fishing_has_no_selectivity():
    closed = stock()
    closed.f[-2] = 0
    with pytest.raises(SettingError, match="no fishing in 2018"):
        procedure(closed, blim=150.0)


def test_a_run_has_numpys_quantiles_of_all_replicates_and_of_each_group():
    held = np.random.default_rng(1).lognormal(size=(3, 23, 7))
    summary = RunSummary(*_summary(0.1, held.copy(), 1.0))
    for row, part in ((0, held), (2, held[:, 2:4])):
        quantiles = np.quantile(part, [0.05, 0.5, 0.95], axis=(1, 2)).T.ravel()
        assert_allclose(summary.row(row), [0.1, *quantiles, (part[0] > 1).mean()])


def test_a_zero_weight_is_the_mean_of_the_others():
    unweighed = stock()
    unweighed.biology.catch_weight[-3:, 0] = 0.1, 0, 0.3
    pool = unweighed.pool((2017, 2019), (2017, 2019))
    assert_allclose(pool.biology.catch_weight[:, 0], [0.1, 0.2, 0.3])


@pytest.mark.parametrize("seed", range(5))
def test_no_breakpoint_fits_better_than_the_one_found(seed):
    ssb, noise = np.random.default_rng(seed).lognormal(0, 0.7, (2, 19))
    pairs = RecruitPairs(np.arange(19), ssb, np.minimum(ssb, 1) * noise, np.ones(19, bool))
    grid = np.geomspace(ssb.min(), ssb.max(), 5000)[:, None]
    least = np.log(pairs.recruits / np.minimum(ssb, grid)).std(1).min()
    assert least - 1e-4 < fit_curve("segmented", pairs).sigma <= least + 1e-12
    few, many = (bootstrap(["ricker", "segmented"], pairs, 1.0, n, seed) for n in (20, 300))
    assert_allclose(few.log_b, many.log_b[:20])
