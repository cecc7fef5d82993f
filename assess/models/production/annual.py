"""The equations in yearly steps. F is the harvest rate, and depletion is B / K on 1 January.

The last year is the one after the last catch: it has a biomass, and `has_catch` is 0.
"""

from dataclasses import dataclass

from jax import Array, lax
from jax import numpy as jnp

from assess.models.distributions.normal import Normal
from assess.models.equations import Direct, StateSpace, Values
from assess.models.priors import SOFT_BOUND
from assess.models.production.status import StatusTerm
from assess.population.production import deterministic_msy, next_depletion

FLOOR = 0.001
"""The lowest depletion that a fit may need."""

_FLOOR_PENALTY = 1e4
_QUIET_SD = 0.01


@dataclass(frozen=True)
class ObservationError(Direct):
    status: StatusTerm | None = None

    def observe(self, values: Values) -> Normal:
        start, end, _ = self._path(values)
        return _indices(
            values, start[:, None], end[:, None], values.log_K[:, None], values.log_sigma
        )

    def penalty(self, values: Values) -> Array:
        nll = _FLOOR_PENALTY * (self._path(values)[2] ** 2).sum()
        if self.status:
            nll += self.status.nll(values, self.series(values))
        return nll

    def series(self, values: Values) -> dict[str, Array]:
        return _series(values, self._path(values)[0], values.catch)

    def derived(self, values: Values) -> dict[str, Array]:
        points = {name: by_year[0] for name, by_year in _points(values).items()}
        start, end, _ = self._path(values)
        is_last = values.has_catch - jnp.append(values.has_catch[1:], 0.0)
        ofl = points["fmsy"] * points["K"]
        return points | {
            "depletion": end @ is_last,
            "ofl_last_year": ofl * (start @ is_last),
            "ofl_next_year": ofl * (end @ is_last),
        }

    def _path(self, values: Values) -> tuple[Array, ...]:
        """Depletion at each year's start and end, and by how much the end would pass the floor."""
        r, n = jnp.exp(values.log_r[0]), jnp.exp(values.log_n[0])

        def year(start: Array, given: tuple[Array, Array]) -> tuple[Array, tuple[Array, ...]]:
            taken, has_catch = given
            raw = jnp.where(has_catch > 0, next_depletion(start, taken, r, n), jnp.ones_like(start))
            short = jnp.minimum(raw - FLOOR, 0.0)
            # A hard floor would leave the search with no slope to follow.
            end = jnp.where(short < 0, FLOOR / (1 - short / FLOOR), raw)
            return end, (start, end, short)

        taken = values.catch * jnp.exp(-values.log_K)
        return lax.scan(year, jnp.exp(values.log_psi[0]), (taken, values.has_catch))[1]


@dataclass(frozen=True)
class ProcessError(StateSpace):
    """A year's state is log depletion and, if that is uncertain, log(true / reported catch)."""

    has_catch_error: bool
    status: StatusTerm | None = None

    def initial(self, year: Values) -> Normal:
        return self._about(year.log_psi, year)

    def process(self, year: Values, last: Values, *earlier: Values) -> Normal:
        return self._about(jnp.log(self._end(last)), year)

    def observe(self, year: Values) -> Normal:
        """Within a year the stock moves towards its median at the year's end."""
        return _indices(year, jnp.exp(year.state[0]), self._end(year), year.log_K, year.log_tau)

    def penalty(self, year: Values) -> Array:
        outside = year.state[0] - year.state[0].clip(*year.log_depletion_bounds)
        nll = SOFT_BOUND * year.has_catch * outside**2
        if self.status:
            nll += self.status.nll(year, self.series(year))
        return nll

    def series(self, year: Values) -> dict[str, Array]:
        return _series(year, jnp.exp(year.state[0]), self._catch(year))

    def derived(self, year: Values) -> dict[str, Array]:
        points, depletion = _points(year), jnp.exp(year.state[0])
        ofl = points["fmsy"] * points["K"] * depletion
        return points | {"depletion": depletion, "ofl_next_year": ofl}

    def _about(self, log_depletion: Array, year: Values) -> Normal:
        sd = jnp.where(year.has_process_error > 0, jnp.exp(year.log_sigma), _QUIET_SD)
        if not self.has_catch_error:
            return Normal(log_depletion[None], sd)
        return Normal(jnp.hstack([log_depletion, 0.0]), jnp.hstack([sd, year.catch_sd]))

    def _catch(self, year: Values) -> Array:
        return year.catch * jnp.exp(year.state[1]) if self.has_catch_error else year.catch

    def _end(self, year: Values) -> Array:
        taken, r, n = self._catch(year) / jnp.exp(year.log_K), *_r_and_n(year)
        return jnp.maximum(next_depletion(jnp.exp(year.state[0]), taken, r, n), FLOOR)


def _r_and_n(values: Values) -> tuple[Array, Array]:
    return jnp.exp(values.log_r), jnp.exp(values.log_n)


def _indices(values: Values, start: Array, end: Array, log_k: Array, log_sd: Array) -> Normal:
    mean = values.log_q + log_k + jnp.log(start + values.timing * (end - start))
    return Normal(mean, jnp.sqrt(values.known_variance + jnp.exp(2 * log_sd)))


def _points(values: Values) -> dict[str, Array]:
    (r, n), k = _r_and_n(values), jnp.exp(values.log_K)
    return {"r": r, "K": k, **deterministic_msy(r, k, n)._asdict()}


def _series(values: Values, depletion: Array, catch: Array) -> dict[str, Array]:
    points = _points(values)
    biomass = depletion * points["K"]
    fished = {"f_fmsy": catch / biomass / points["fmsy"], "f": catch / biomass, "catch": catch}
    return {
        "biomass": biomass,
        "b_bmsy": biomass / points["bmsy"],
        **{name: jnp.where(values.has_catch > 0, x, jnp.nan) for name, x in fished.items()},
    }
