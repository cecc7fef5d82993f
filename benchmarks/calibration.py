"""Simulation-based calibration of NUTS (Talts et al. 2018), on a small nonlinear model.

Parameters are drawn from their priors and data from the model. If the sampler is right, the true
value's rank among the posterior draws is uniform. The marginal move is tested too.
"""

import sys
from dataclasses import dataclass, replace

import jax.numpy as jnp
import numpy as np
import pandas as pd
from jax import Array
from scipy import stats

from assess.inference.fitting import fit_model, objective_of
from assess.inference.nuts import chains
from assess.inference.nuts.sampling import sample_posterior
from assess.inference.simulation import simulate_observations, simulate_states
from assess.models.distributions.normal import Normal
from assess.models.equations import StateSpace, Values
from assess.models.interface import Model
from assess.models.observations import Observations
from assess.models.parameters import Parameter
from assess.models.priors import Prior
from assess.settings.nuts import NutsSettings
from assess.stock import NO_AGE, Stock

YEARS = range(2001, 2017)
FIRST_SD = 0.3
RANKS = 20
SETTINGS = NutsSettings(chains=2, warmup=60, max_draws=95)


@dataclass(frozen=True)
class Ricker(StateSpace):
    def initial(self, year: Values) -> Normal:
        return Normal(0.0, FIRST_SD)

    def process(self, year: Values, last: Values) -> Normal:
        growth = jnp.exp(year.log_r) * (1 - jnp.exp(last.state))
        return Normal(last.state + growth, jnp.exp(year.log_sigma))

    def observe(self, year: Values) -> Normal:
        return Normal(year.state, jnp.exp(year.log_tau))

    def series(self, year: Values) -> dict[str, Array]:
        return {"ssb": jnp.exp(year.state[0])}


MODEL = Model(
    stock=Stock("simulated"),
    equations=Ricker(),
    years=YEARS,
    parameters=(
        Parameter("log_r", -1.0, prior=Prior(-1.0, 0.4)),
        Parameter("log_sigma", -1.6, role="sd", prior=Prior(-1.6, 0.5)),
        Parameter("log_tau", -1.4, role="sd", prior=Prior(-1.4, 0.3)),
    ),
    observations=Observations.from_tables({"index": pd.DataFrame({NO_AGE: 0.0}, YEARS)}, YEARS),
    states=np.zeros((len(YEARS), 1)),
)


def ranks(replicate: int) -> np.ndarray:
    random, objective = np.random.default_rng(replicate), objective_of(MODEL)
    theta = np.array([random.normal(p.prior.mean, p.prior.sd) for p in MODEL.parameters])
    first = np.full_like(MODEL.states, random.normal(0, FIRST_SD))
    states = simulate_states(objective, theta, first, random)
    simulated = simulate_observations(objective, theta, states, random).observations
    fit = fit_model(replace(MODEL, observations=simulated))
    sample = sample_posterior(fit, SETTINGS, replicate).draws.sample
    draws = np.column_stack([*sample.parameters.values(), sample.states[:, -1, 0]])
    thinned = draws[:: len(draws) // (RANKS - 1)][: RANKS - 1]
    return (thinned < [*theta, states[-1, 0]]).sum(axis=0)


def main(n_replicates: int) -> None:
    names = [*(p.name for p in MODEL.parameters), "last state"]
    for label, many_states in (("NUTS alone", chains.MANY_STATES), ("with the marginal move", 0)):
        chains.MANY_STATES = many_states
        found = np.array([ranks(replicate) for replicate in range(n_replicates)])
        for name, column in zip(names, found.T, strict=True):
            counts = np.bincount(column // 2, minlength=RANKS // 2)
            print(
                f"{label}, {name}: {counts}, p of uniformity {stats.chisquare(counts).pvalue:.2f}"
            )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200)
