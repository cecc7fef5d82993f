"""The state-space model's equations, put together from its components."""

from dataclasses import dataclass

from jax import Array
from jax import numpy as jnp
from jax.typing import ArrayLike

from assess.models.distributions.composites import Flat, joined
from assess.models.distributions.normal import Distribution
from assess.models.equations import StateSpace, Values
from assess.models.state_space.biology import Fields
from assess.models.state_space.errors import Errors
from assess.models.state_space.fishing import RandomWalks, Separable
from assess.models.state_space.numbers import NumbersProcess
from assess.models.state_space.tags import recaptures
from assess.models.state_space.year import StateLayout, YearState


@dataclass(frozen=True)
class CatchAtAge(StateSpace):
    layout: StateLayout
    numbers: NumbersProcess
    fishing: RandomWalks | Separable
    errors: Errors
    fields: Fields | None
    has_tags: bool
    estimates_first_year: bool

    @property
    def lag(self) -> int:
        return max(1, self.numbers.recruit_lag)

    def process(self, year: Values, last: Values, *earlier: Values) -> Distribution:
        now, before, *older = (YearState(self.layout, given) for given in (year, last, *earlier))
        stock = self.numbers.process(now, before, *older), self.fishing.process(now, before)
        return joined(*stock, *self._other_states(now, before))

    def initial(self, year: Values) -> Distribution:
        now, layout = YearState(self.layout, year), self.layout
        stock: tuple[Distribution, ...] = Flat(layout.n_ages), self.fishing.flat(layout.n_f)
        if self.estimates_first_year:
            stock = self.numbers.initial(now), self.fishing.initial(now)
        return joined(*stock, *self._other_states(now, now))

    def computed(self, given: Array) -> Array:
        assert self.fields
        return self.fields.computed(given)

    def observe(self, year: Values) -> Distribution:
        now = YearState(self.layout, year)
        tags = [recaptures(now)] if self.has_tags else []
        biology = self.fields.observe(now) if self.fields else []
        return joined(self.errors.observe(now), *tags, *biology)

    def tilt(self, year: Values) -> ArrayLike:
        return self.errors.tilt(YearState(self.layout, year))

    def series(self, year: Values) -> dict[str, Array]:
        now = YearState(self.layout, year)
        return {
            "ssb": now.ssb,
            "fbar": now.fbar,
            "recruitment": now.n[0],
            "tsb": now.n @ now.biology("stock_weight"),
            "catch": jnp.where(year.has_catch > 0, now.yield_at_age.sum(), jnp.nan),
        }

    def at_age(self, year: Values) -> dict[str, Array]:
        now = YearState(self.layout, year)
        found = {"n": now.n, "f": now.f}
        by_fleet = {"f_catch": now.f_by_fleet} if len(now.f_by_fleet) > 1 else {}
        smoothed = {table: now.biology(table) for table in self.layout.smoothed}
        for name, values in (by_fleet | smoothed).items():
            rows = jnp.atleast_2d(values)
            found |= {
                (f"{name}_{i}" if len(rows) > 1 else name): row for i, row in enumerate(rows, 1)
            }
        return found

    def _other_states(self, year: YearState, last: YearState) -> list[Distribution]:
        fields = [self.fields.process(year, last)] if self.fields else []
        return [*fields, Flat(self.layout.n_latent)] if self.layout.n_latent else fields
