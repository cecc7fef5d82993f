import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from numpy.testing import assert_allclose

from assess.population.dynamics import caught, log_survivors
from assess.population.recruitment import Resampled, Steepness
from assess.population.roots import first_root


def by_age(low, high):
    return arrays(float, 5, elements=st.floats(low, high))


@given(n=by_age(1e-3, 1e9), f=by_age(1e-6, 5), m=by_age(0, 2))
def test_fish_are_caught_die_or_survive(n, f, m):
    dead = caught(n, f, m) * (1 + m / f)
    survivors = np.exp(log_survivors(jnp.log(n), f + m, 1.0))
    assert_allclose(dead.sum() + survivors.sum(), n.sum(), rtol=1e-12)


def test_without_a_plus_group_the_oldest_fish_leave():
    log_n = jnp.log(jnp.array([8.0, 4.0, 2.0]))
    assert_allclose(np.exp(log_survivors(log_n, jnp.log(2.0), 0.0)), [4, 2])


def test_nothing_is_caught_where_nothing_dies():
    assert caught(10.0, 0.0, 0.0) == 0


@jax.jit
def f_for_survival(share):
    return first_root(lambda f: jnp.exp(-f) - share, jnp.full_like(share, 5.0))


@given(f=st.floats(0, 4.999))
def test_a_root_is_found_to_eight_digits(f):
    solved = f_for_survival(np.exp(-f))
    assert solved.reached and solved.f == pytest.approx(f, rel=1e-8, abs=1e-14)


def test_no_root_gives_the_top_and_says_so():
    solved = f_for_survival(np.exp(-5.1))
    assert solved.f == 5 and not solved.reached


def test_a_root_can_be_differentiated():
    assert jax.grad(lambda share: f_for_survival(share).f)(0.8) == pytest.approx(-1 / 0.8, rel=1e-5)


def test_the_first_of_two_roots_is_found():
    solved = first_root(lambda f: (f - 0.4) * (f - 1.5), jnp.array(5.0))
    assert solved.f == pytest.approx(0.4, rel=1e-9)


@given(kind=st.sampled_from(["ricker", "beverton-holt"]), h=st.floats(0.21, 0.99))
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_the_spawners(kind, h):
    curve = Steepness(kind, h, 700.0).given(3.0)
    assert_allclose(curve.recruits(1.0, np.array([2100.0, 420.0]), 0.0), [700, 700 * h])
    assert_allclose(curve.equilibrium(3.0), 700)


def test_resampling_picks_every_year_equally_often():
    noise = np.append(np.random.default_rng(1).standard_normal(40_000), [-40, 40])
    picks = jax.jit(Resampled.recruits)(Resampled(np.array([[1.0, 2, 3, 4]])), None, None, noise)
    assert_allclose(np.bincount(np.asarray(picks, int)) / len(noise), [0] + [0.25] * 4, atol=0.01)
