"""The stock in one year, as the latent state and the data give it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from jax import Array
from jax import numpy as jnp
from jax.scipy.special import expit

from assess.models.equations import Values
from assess.population.dynamics import mean_alive, spawners


@dataclass(frozen=True)
class StateLayout:
    """A year's state is log N by age, log F by F state, the smoothed biology, and latent errors."""

    n_ages: int
    n_f: int
    smoothed: tuple[str, ...] = ()
    """The table of each field of `n_ages` states. Catch weight has one for each catch fleet."""
    n_latent: int = 0


class YearState:
    """Arrays are by age, or by catch fleet and age. `given` holds the parameters and data."""

    def __init__(self, layout: StateLayout, given: Values) -> None:
        self.layout, self.given = layout, given
        ends = np.cumsum([layout.n_ages, layout.n_f, layout.n_ages * len(layout.smoothed)])
        self.log_n, self.log_f, fields, self.latent = jnp.split(given.state, ends)
        self.fields = fields.reshape(-1, layout.n_ages)

    def biology(self, table: str) -> Array:
        """The data's values, or those of the process that smooths them."""
        if table not in self.layout.smoothed:
            return getattr(self.given, table)
        first = self.layout.smoothed.index(table)
        if table == "catch_weight":
            return jnp.exp(self.fields[first : first + self.layout.smoothed.count(table)])
        return (expit if table == "maturity" else jnp.exp)(self.fields[first])

    @cached_property
    def n(self) -> Array:
        return jnp.exp(self.log_n)

    @cached_property
    def f(self) -> Array:
        return self.given.f_of_age.sum(0) @ jnp.exp(self.log_f)

    @cached_property
    def f_by_fleet(self) -> Array:
        f_of_age = self.given.f_of_age
        return self.f[None] if len(f_of_age) == 1 else f_of_age @ jnp.exp(self.log_f)

    @cached_property
    def z(self) -> Array:
        return self.f + self.biology("natural_mortality")

    @cached_property
    def caught(self) -> Array:
        return self.f_by_fleet * mean_alive(self.n, self.z)

    @property
    def ssb(self) -> Array:
        fished = (self.f_by_fleet * self.given.f_before_spawning).sum(0)
        m = self.biology("natural_mortality")
        alive = spawners(self.n, fished, m, 1.0, self.given.m_before_spawning)
        return alive @ (self.biology("maturity") * self.biology("stock_weight"))

    @property
    def fishable_biomass(self) -> Array:
        weight = (self.f_by_fleet * self.biology("catch_weight")).sum(0) / self.f.sum()
        return (self.n * jnp.exp(-self.z / 2)) @ weight

    @property
    def fbar(self) -> Array:
        return self.f @ self.given.fbar_share

    @property
    def yield_at_age(self) -> Array:
        return self.caught * self.biology("catch_weight")

    @property
    def landings_at_age(self) -> Array:
        return self.caught * self.given.landed_per_fish
