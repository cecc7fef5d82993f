from dataclasses import replace

import numpy as np
import pytest
from advice.made_up import AT_AGE, YEARS, builder, population, quickly, states, stock_of, table
from jax import lax
from numpy.testing import assert_allclose

from assess.errors import SettingError
from assess.population.recruitment import RecruitmentProcess
from assess.settings.advice import AdviceSettings


@quickly
def path(stock, f, noise):
    """Each year's catch, biomass and numbers."""

    def year(stock, noise):
        return stock.after(f, noise), (stock.catch(f), stock.biomass(f), stock.n)

    return lax.scan(year, replace(stock, past=None), noise)[1]


def quiet(years):
    return np.zeros((years, 1, 6))


def curve(kind, sd=0.0):
    return RecruitmentProcess(kind, np.array([0.3]), np.array([-7.5]), np.array([sd]))


@pytest.mark.parametrize(
    ("kind", "first_age", "plus_group"),
    [("beverton-holt", 0, True), ("ricker", 1, False), ("beverton-holt", 3, True)],
)
def test_fishing_at_fmsy_without_noise_settles_at_bmsy(kind, first_age, plus_group):
    at_age = AT_AGE.set_axis(range(first_age, first_age + 6))
    build = builder(at_age, recruitment=curve(kind, 0.5), plus_group=plus_group)
    stock = population(build, reference="msy", recruitment="fitted", process_error=False)
    points = quickly(type(stock).reference_points)(stock)
    catch, biomass, _ = path(stock, points.fmsy, quiet(600))
    assert_allclose([catch[-1], biomass[-1]], [points.msy, points.bmsy], rtol=1e-9)
    for factor in (0.99, 1.01):
        assert path(stock, factor * points.fmsy, quiet(600))[0][-1] < points.msy


def test_recruits_come_from_the_spawners_of_their_birth_year():
    at_age = AT_AGE.set_axis(range(3, 9))
    n, f = states(at_age, spread=0.3)
    stock = population(builder(at_age, n=n, f=f, recruitment=curve("ricker")), recruitment="fitted")
    _, biomass, numbers = path(stock, stock.last_f, quiet(5))
    weights = (at_age["maturity"] * at_age["stock_weight"]).to_numpy()
    assessed = (n * np.exp(-0.3 * (f + at_age["m"].to_numpy())))[0] @ weights
    parents = np.append(assessed[-3:], biomass[1])
    assert_allclose(numbers[1:, 0, 0], np.exp(0.3) * parents * np.exp(-np.exp(-7.5) * parents))


@pytest.mark.parametrize(
    ("kind", "expected"),
    [("random-walk", 1000 * np.exp([0.8, 1.6])), ("constant", np.exp([0.8] * 2))],
)
def test_only_a_random_walk_remembers_its_noise_and_drift(kind, expected):
    stock = population(builder(recruitment=curve(kind, 0.5)), recruitment="fitted")
    assert_allclose(path(stock, stock.last_f, quiet(3) + 1)[2][1:, 0, 0], expected)


def test_survival_noise_moves_all_ages_but_the_recruits():
    stock = population(builder(survival_sd=0.2))
    noisy, calm = (path(stock, stock.last_f, quiet(3) + z)[2][1, 0] for z in (1, 0))
    assert_allclose(np.log(noisy / calm), [0, 0.2, 0.2, 0.2, 0.2, 0.2], atol=1e-12)


def test_ages_that_the_model_lacks_are_filled_and_left_out_of_the_means():
    n, f = states(n_draws=50, spread=0.3)
    n[:, -1, :2] = n[:, -2, 0] = np.nan
    assumptions = []
    stock = builder(n=n, f=f)(AdviceSettings(recruitment_years=4), assumptions)
    recent = n[:, -6:-2, 0]
    assert (stock.n[:, :1] == recent).any(1).all()
    born = stock.n[:, 1] * np.exp(f[:, -2, 0] + 0.5)
    assert np.isclose(born[:, None], recent).any(1).all()
    assert_allclose(stock.per_recruit.mean_recruitment, n[:, :-2, 0].mean(1))
    assert any("age 1, 2 in 2010" in a.text and "2005-2008" in a.text for a in assumptions)


def growing(years):
    """A stock whose weights are the year less 2000."""
    weights = table(np.ones(6), years, AT_AGE.index).mul(np.asarray(years) - 2000, axis=0)
    return replace(stock_of(), stock_weight=weights, catch_weight=weights.loc[2008:2009])


def test_a_tables_own_years_are_used_before_its_recent_mean():
    stock = population(builder(stock=growing(range(2001, 2013))))
    assert list(stock.biology.stock_weight[:, 0]) == [10, 11, 12, 8]
    assert list(stock.biology.catch_weight[:, 0]) == [8.5] * 4
    assert stock.per_recruit.biology.stock_weight[0] == 8
    assert stock.past.n.shape[1] == 2


def test_a_peel_does_not_see_later_biology():
    n, f = (values[:, :7] for values in states())
    stock = population(builder(stock=growing(YEARS), n=n, f=f))
    assert (stock.year, stock.last_catch_year) == (2007, 2007)
    assert list(stock.biology.stock_weight[:, 0]) == [7, 5]


def test_a_year_without_an_estimate_of_f_continues_the_last_one():
    n, f = states(spread=0.3)
    f[:, -1] = np.nan
    stock = population(builder(n=n, f=f))
    assert_allclose(stock.last_f[:, None] * stock.selectivity, f[:, -2])


def test_the_advice_year_has_the_selectivity_of_the_reference_points():
    stock = population(builder(spread=0.3), year=2010)
    assert_allclose(stock.selectivity, stock.per_recruit.selectivity)


def test_a_closed_fishery_needs_earlier_years_for_its_selectivity():
    n, f = states()
    f[:, -6:] = 0
    with pytest.raises(SettingError, match="no fishing in 2005-2009"):
        population(builder(n=n, f=f))
    stock = population(builder(n=n, f=f), selectivity_years=8)
    assert stock.last_f == 0
    assert_allclose(stock.selectivity[0], AT_AGE["selectivity"])


@pytest.mark.parametrize(
    ("model", "settings", "share_of_m"),
    [({"spawning_f": False}, {}, 0.3), ({}, {"ssb_at": "1-january"}, 0.0)],
)
def test_ssb_can_be_measured_before_the_fishing(model, settings, share_of_m):
    stock = population(builder(**model), **settings)
    mature = AT_AGE["numbers"] * AT_AGE["maturity"] * AT_AGE["stock_weight"]
    expected = mature @ np.exp(-share_of_m * AT_AGE["m"])
    assert_allclose(path(stock, stock.last_f, quiet(3))[1][0], expected)
