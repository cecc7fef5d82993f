"""One model as the three kinds of equations: each form takes the quickest that can hold it."""

from dataclasses import dataclass

import jax
from jax import Array
from jax import numpy as jnp

from assess.arrays import Numbers
from assess.models.catch_at_age.wham.dynamics import Dynamics
from assess.models.distributions.normal import Distribution, Normal
from assess.models.equations import Direct, Equations, RandomEffects, StateSpace, Values


@dataclass(frozen=True)
class Wham(Equations):
    dynamics: Dynamics

    def observe(self, values: Values) -> Distribution:
        return self.dynamics.observe(values, self.dynamics.year(values))

    def series(self, values: Values) -> dict[str, Array]:
        return self.dynamics.series(values, self.dynamics.year(values))

    def at_age(self, values: Values) -> dict[str, Array]:
        return self.dynamics.at_age(self.dynamics.year(values))


class NoStates(Wham, Direct):
    pass


class ExactSurvival(Wham, RandomEffects):
    """A year's numbers follow from the states of all the years before it."""

    def process(self, values: Values) -> Normal:
        now = self.dynamics.year(values)
        errors = self.dynamics.errors(values, now, jax.tree.map(_a_year_earlier, now))
        return self.dynamics.states(values, errors, _a_year_earlier(errors))


class AllAgesLatent(Wham, StateSpace):
    @property
    def lag(self) -> int:
        """Last year's error in numbers needs the numbers of the year before."""
        return 2 if self.dynamics.numbers_link_years else 1

    def initial(self, year: Values) -> Normal:
        dynamics = self.dynamics
        return dynamics.states(year, dynamics.errors(year, dynamics.year(year), None), None)

    def process(self, year: Values, last: Values, *earlier: Values) -> Normal:
        dynamics = self.dynamics
        now, before = dynamics.year(year), dynamics.year(last)
        last_errors = dynamics.errors(last, before, dynamics.year(*earlier) if earlier else None)
        return dynamics.states(year, dynamics.errors(year, now, before), last_errors)


def equations_of(dynamics: Dynamics) -> Wham:
    if dynamics.numbers == "all-ages":
        return AllAgesLatent(dynamics)
    return ExactSurvival(dynamics) if dynamics.n_states else NoStates(dynamics)


def _a_year_earlier(by_year: Numbers) -> Array:
    """The first year stands in for the one before it."""
    return jnp.concatenate([by_year[:1], by_year[:-1]])
