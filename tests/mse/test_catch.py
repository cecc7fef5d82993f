import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq

from assess.population.dynamics import caught
from assess.population.roots import f_for_concave_catch


@jax.jit
def solve(n, selectivity, m, target):
    def catch(f):
        return caught(n, f * selectivity, m).sum(keepdims=True)

    return f_for_concave_catch(catch, target[None], 5 / selectivity.max(keepdims=True))[0]


def logs(low, high):
    return st.lists(st.floats(low, high), min_size=4, max_size=4).map(np.exp)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(logs(-8, 8), logs(-7, 1), logs(-4, 0.5), st.floats(0, 1.5))
def test_the_f_found_takes_the_catch_or_is_at_its_cap(n, selectivity, m, share):
    def catch(f):
        z = m + f * selectivity
        return (n * f * selectivity / z * (1 - np.exp(-z))).sum()

    top = 5 / selectivity.max()
    target = share * catch(top)
    wanted = top if share >= 1 else brentq(lambda f: catch(f) - target, 0, top, xtol=1e-14)
    assert solve(n, selectivity, m, np.float64(target)) == pytest.approx(wanted, 1e-6, 1e-12)
