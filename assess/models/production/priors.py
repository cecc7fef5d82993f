"""The named sets of priors of the state-space form, as densities of the estimated logarithms."""

import math
from typing import NamedTuple

from jax import Array
from jax import numpy as jnp

from assess.models.parameters import Prior
from assess.models.production.settings import ProductionSettings

SOFT_BOUND = 500.0
"""Times the squared log distance past one of JABBA's soft bounds."""

NO_BOUND = 1e9


class Density(NamedTuple):
    """The negative log density slope x + rate exp(-power x) + constant, between two bounds.

    It holds what a normal prior cannot: gamma and uniform priors, and truncation.
    """

    slope: float = 0.0
    rate: float = 0.0
    power: float = 0.0
    constant: float = 0.0
    low: float = -NO_BOUND
    high: float = NO_BOUND
    soft_high: float = NO_BOUND


class Belief(NamedTuple):
    """A parameter's prior is the product of the two."""

    normal: Prior | None = None
    density: Density | None = None


def densities_nll(x: Array, densities: Array) -> Array:
    """`densities` has a row for each field of `Density`, and a column for each element of x."""
    slope, rate, power, constant, low, high, soft_high = densities
    terms = slope * x + rate * jnp.exp(-power * x) + constant
    terms += SOFT_BOUND * jnp.maximum(x - soft_high, 0.0) ** 2
    return terms.sum() + jnp.where(((x < low) | (x > high)).any(), jnp.inf, 0.0)


def beliefs(settings: ProductionSettings, largest: float, mean: float) -> dict[str, Belief]:
    """By the parameters' names, given the largest and the mean catch."""
    if settings.priors == "meyer-millar":
        return {
            "log_r": Belief(Prior(-1.38, 3.845**-0.5), _between(Density(), 0.01, 1.2)),
            "log_K": Belief(Prior(5.042905, 3.7603664**-0.5), _between(Density(), 10, 1000)),
            "log_q": Belief(density=_between(_inverse_gamma(0.001, 0.001, 1), 1 / 100, 1 / 0.5)),
            "log_sigma": Belief(density=_inverse_gamma(3.785518, 0.010223, 2)),
            "log_tau": Belief(density=_inverse_gamma(1.708603, 0.008613854, 2)),
        }
    if settings.priors != "jabba":
        return {}
    # The slope is the Jacobian from q to log q.
    uniform = _between(Density(slope=-1, constant=math.log(1000 / mean)), 1e-30, 1000 / mean)
    return {
        "log_r": Belief(Prior(math.log(0.2), 0.5)),
        "log_K": Belief(_lognormal(8 * largest, cv=1)),
        "log_psi": Belief(_lognormal(0.9, cv=0.25)),
        "log_n": Belief(Prior(math.log(2), 0.3)),
        "log_q": Belief(density=uniform if settings.q_prior == "uniform" else Density()),
        "log_sigma": Belief(density=_inverse_gamma(4, 0.01, 2)._replace(soft_high=math.log(0.2))),
        "log_tau": Belief(density=_inverse_gamma(0.001, 0.001, 2)._replace(soft_high=0.0)),
    }


def _lognormal(median: float, cv: float) -> Prior:
    return Prior(math.log(median), math.sqrt(math.log1p(cv * cv)))


def _inverse_gamma(shape: float, rate: float, power: float) -> Density:
    """Of x, where exp(-power x) has a gamma distribution."""
    constant = math.lgamma(shape) - shape * math.log(rate) - math.log(power)
    return Density(shape * power, rate, power, constant)


def _between(density: Density, low: float, high: float) -> Density:
    return density._replace(low=math.log(low), high=math.log(high))
