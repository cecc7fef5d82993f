import jax
import numpy as np
import pytest
from numpy import exp, log
from numpy.testing import assert_allclose

from assess.models.state_space.recruits import process_of
from assess.population.biology import Biology
from assess.population.curves import CURVES
from assess.population.per_recruit import PerRecruit

jax.config.update("jax_enable_x64", True)

S = np.array([3.0, 40.0, 900.0])


def smooth_hockey_stick(p0, p1, p2):
    b, g = exp(p0), exp(p2)
    return p1 + log(S + np.sqrt(b**2 + g**2 / 4) - np.sqrt((S - b) ** 2 + g**2 / 4))


SAMS = {
    "ricker": ((1, -5), lambda p0, p1: p0 + log(S) - exp(p1) * S),
    "beverton-holt": ((1, -4), lambda p0, p1: p0 + log(S) - log(1 + exp(p1) * S)),
    "hockey-stick": ((5, 4), lambda p0, p1: p0 - p1 + log(np.minimum(S, exp(p1)))),
    "smooth-hockey-stick": ((4, 0.3, 3), smooth_hockey_stick),
    "power": ((2, 0.4), lambda p0, p1: p0 + log(S) / (1 + exp(-p1))),
    "depensatory-power": ((0, -1), lambda p0, p1: p0 + (exp(p1) + 1.0001) * log(S)),
    "shepherd": ((1, 4, 0.5), lambda p0, p1, p2: p0 + log(S / (1 + (S / exp(p1)) ** exp(p2)))),
    "hassell": ((1, -4, 0.5), lambda p0, p1, p2: p0 + log(S) - exp(p2) * log(1 + exp(p1 + p2) * S)),
    "saila-lorda": ((1, -5, 0.2), lambda p0, p1, p2: p0 + exp(p2) * log(S) - exp(p1) * S),
    "sigmoidal-beverton-holt": (
        (1, -4, 0.2),
        lambda p0, p1, p2: p0 + exp(p2) * log(S) - log(1 + exp(p1) * S ** exp(p2)),
    ),
}


def curve_of(kind):
    return process_of(kind, np.array(SAMS[kind][0], float), 0.5)


@pytest.mark.parametrize("kind", CURVES)
def test_a_curve_is_sams_in_sams_parameters(kind):
    parameters, formula = SAMS[kind]
    assert_allclose(curve_of(kind).log_median(S), formula(*parameters), rtol=1e-12)


@pytest.mark.parametrize("kind", [kind for kind in CURVES if CURVES[kind].replaced])
def test_a_stock_settles_at_its_equilibrium_or_crashes(kind):
    curve, spr = curve_of(kind), np.array([0.2, 0.6, 1.5])
    ssb = np.full(3, 50.0)
    for _ in range(150):
        ssb = spr * exp(curve.log_median(ssb))
    assert_allclose(curve.equilibrium(spr) * spr, ssb, rtol=1e-6, atol=1e-9)


def test_under_a_hockey_stick_msy_stops_short_of_the_crash():
    one, curve = np.ones(3), curve_of("hockey-stick").shifted(-1.6)
    biology = Biology(0.4 * one, one, one, one, one, one, 0 * one, 0 * one)
    stock = PerRecruit(biology, one[None], 1.0, 1.0, 0.4, one[:1], curve, False)

    points = stock.reference_points()
    # Spawners per recruit are 1 / (1 - exp(-Z)), and the slope is exp(-0.6).
    assert_allclose(points.fmsy, -log(1 - exp(-0.6)) - 0.4, rtol=1e-5)
    assert_allclose(points.bmsy, exp(4), rtol=1e-5)
