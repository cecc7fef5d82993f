"""A random walk seen with noise: a model from outside the package, whose truth is known exactly."""

from dataclasses import dataclass

import jax.numpy as jnp
import numpy as np
import pandas as pd

from assess.models.distributions.normal import Normal
from assess.models.equations import StateSpace
from assess.models.interface import Model
from assess.models.observations import Observations
from assess.models.parameters import Parameter
from assess.stock import NO_AGE, Stock

FIRST_SD = 2.0


@dataclass(frozen=True)
class LocalLevel(StateSpace):
    def initial(self, year):
        return Normal(0.0, FIRST_SD)

    def process(self, year, last):
        return Normal(last.state, jnp.exp(year.log_step))

    def observe(self, year):
        return Normal(year.state + jnp.array([0.0, 1.0]) * year.log_q, jnp.exp(year.log_noise))

    def series(self, year):
        return {"ssb": jnp.exp(year.state[0])}


def local_level(n_years=30, step=0.2, noise=0.3, seed=0):
    random = np.random.default_rng(seed)
    years = range(1990, 1990 + n_years)
    level = np.cumsum(random.normal(0, step, n_years))
    values = level[:, None] + [0.0, 1.5] + random.normal(0, noise, (n_years, 2))
    values[3, 0] = values[7] = np.nan
    tables = {
        name: pd.DataFrame({NO_AGE: values[:, i]}, years) for i, name in enumerate(["a", "b"])
    }
    return Model(
        stock=Stock("local level"),
        equations=LocalLevel(),
        years=years,
        parameters=(
            Parameter("log_step", -1.0, role="sd"),
            Parameter("log_noise", -1.0, role="sd"),
            Parameter("log_q", 0.0),
        ),
        observations=Observations.from_tables(tables, years, ("a", "b")),
        states=np.zeros((n_years, 1)),
    )


def joint_normal(model, theta):
    """The centred observations, their covariance, that with the states, and the states'."""
    step, noise = np.exp(theta[:2])
    times = np.arange(len(model.years))
    states = FIRST_SD**2 + step**2 * np.minimum.outer(times, times)
    year, fleet = np.nonzero(model.observations.seen)
    errors = model.observations.value[year, fleet] - fleet * theta[2]
    covariance = states[np.ix_(year, year)] + noise**2 * np.eye(len(year))
    return errors, covariance, states[:, year], states
