"""A prior on the stock's status in one year, as JABBA's b.prior."""

import math
from dataclasses import dataclass

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions.normal import Normal
from assess.models.equations import Values
from assess.models.interface import Model
from assess.models.parameters import Parameter
from assess.models.priors import Prior
from assess.models.production.settings import StatusPrior


@dataclass(frozen=True)
class StatusTerm:
    """The equations' part. The year and the prior are data, so a change compiles nothing."""

    quantity: str

    def nll(self, values: Values, series: dict[str, Array]) -> Array:
        """For one year, or for all at once."""
        statuses = series | {"depletion": series["biomass"] / jnp.exp(values.log_K)}
        log_status = jnp.log(jnp.where(values.has_status_prior > 0, statuses[self.quantity], 1.0))
        return jnp.sum(values.has_status_prior * Normal(*values.status_prior).nll(log_status))


def status_term(given: StatusPrior | None) -> StatusTerm | None:
    return StatusTerm(given.quantity) if given else None


def implied_status(given: StatusPrior | None) -> tuple[Parameter, ...]:
    """The last of a model's `implied`, where the diagnostics find its prior and can remove it."""
    if given is None:
        return ()
    prior = Prior(math.log(given.median), math.sqrt(math.log1p(given.cv**2)))
    name = f"log_{given.quantity}_{given.year}"
    return (Parameter(name, 0.0, about=given.label, prior=prior),)


def status_values(model: Model, given: StatusPrior) -> tuple[np.ndarray, np.ndarray]:
    """`has_status_prior` and `status_prior`. A peel that loses the year loses its prior too."""
    prior = model.implied[-1].prior
    years = model.years[:-1] if given.quantity == "f_fmsy" else model.years
    rows = model.years[0] + np.arange(len(model.data["catch"]))
    if prior is None or given.year not in years:
        return np.zeros(len(rows), bool), np.array([0.0, 1.0])
    return rows == given.year, np.array([prior.mean, prior.sd])
