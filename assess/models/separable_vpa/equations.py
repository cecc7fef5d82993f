"""From numbers at age to catches, indices, eggs and fecundity."""

from dataclasses import dataclass

from jax import Array
from jax import numpy as jnp

from assess.models.distributions.normal import Normal
from assess.models.equations import Direct, Values
from assess.models.separable_vpa.reconstruction import Reconstructed, reconstruct
from assess.population.dynamics import caught, log_survivors, spawners


@dataclass(frozen=True)
class SeparableVpa(Direct):
    """The observations are a grid of years by `Columns`, row after row, and then the samples."""

    plus_group: bool
    has_eggs: bool
    eggs_after_catches: bool
    mean_fs: tuple[str, ...]
    """The names of the series of mean F."""

    def observe(self, values: Values) -> Normal:
        n, f = numbers = self._numbers(values)
        counted = n * values.is_counted
        alive = jnp.exp(-values.timing[:, None] * (f + values.m)[:, None])
        amounts = [
            jnp.where(values.is_fitted > 0, caught(n, f, values.m), 1.0),
            (n[:, None] * alive).reshape(len(n), -1),
            (alive * (counted * values.stock_weight)[:, None]).sum(-1),
            _spawning_biomass(values, counted, f).sum(1),
        ]
        if self.has_eggs:
            amounts += [self._surveyed_eggs(values, numbers), _realised_fecundity(values, counted)]
        mean = values.log_q + jnp.log(jnp.column_stack(amounts) @ values.picks.T)
        sd = jnp.exp(values.log_sd) * values.given_sd
        samples = jnp.log(_fecundity(values, values.sample_weight))
        samples_sd = jnp.full(samples.shape, jnp.exp(values.log_sd_samples))
        return Normal(jnp.append(mean, samples), jnp.append(sd, samples_sd))

    def series(self, values: Values) -> dict[str, Array]:
        n, f = self._numbers(values)
        counted = n * values.is_counted
        catch = jnp.where(values.is_fitted > 0, caught(n, f, values.m), values.exact_catch)
        landed = (catch * values.catch_weight).sum(1)
        fbar, *others = zip(self.mean_fs, values.fbar_share @ f.T, strict=True)
        series = {
            "ssb": _spawning_biomass(values, counted, f).sum(1),
            fbar[0]: fbar[1],
            "recruitment": jnp.where(values.is_counted[:, 0] > 0, n[:, 0], jnp.nan),
            "tsb": (counted * values.stock_weight).sum(1),
            "catch": jnp.where(landed > 0, landed, jnp.nan),
            **dict(others),
        }
        if self.has_eggs:
            series["eggs"] = _eggs(values, counted, f)
            series["realised_fecundity"] = _realised_fecundity(values, counted)
        return series

    def at_age(self, values: Values) -> dict[str, Array]:
        numbers = self._numbers(values)._asdict()
        return {name: jnp.where(values.is_counted > 0, x, jnp.nan) for name, x in numbers.items()}

    def _numbers(self, values: Values) -> Reconstructed:
        grid, n_ages = values.given_sd, values.m.shape[1]
        log_catch, seen = (
            flat[: grid.size].reshape(grid.shape)[:, :n_ages]
            for flat in (values.observed, values.seen)
        )
        return reconstruct(values, log_catch, seen, self.plus_group)

    def _surveyed_eggs(self, values: Values, numbers: Reconstructed) -> Array:
        """In the year after the catches, the survivors have the last year's F and biology."""
        n, f = numbers
        eggs = _eggs(values, n * values.is_counted, f)
        if not self.eggs_after_catches:
            return eggs
        survivors = jnp.exp(log_survivors(jnp.log(n), f + values.m, float(self.plus_group)))
        ahead = _eggs(values, jnp.pad(survivors * values.is_counted[:, :-1], ((0, 0), (1, 0))), f)
        return jnp.where(values.is_after_catches > 0, jnp.roll(ahead, 1), eggs)


def _spawning_biomass(values: Values, n: Array, f: Array) -> Array:
    alive = spawners(n, f, values.m, values.f_before, values.m_before)
    return alive * values.maturity * values.stock_weight


def _fecundity(values: Values, weight: Array) -> Array:
    """Potential fecundity: eggs per unit of female weight."""
    intercept, slope = values.fecundity_line * values.fecundity_units
    return intercept + slope * weight


def _eggs(values: Values, n: Array, f: Array) -> Array:
    females = values.female_fraction * _spawning_biomass(values, n, f)
    potential = (females * _fecundity(values, values.stock_weight)).sum(1)
    return jnp.exp(values.log_q_fec) * potential / values.egg_unit


def _realised_fecundity(values: Values, n: Array) -> Array:
    """The mean is over mature numbers on 1 January, not over biomass."""
    mature = n * values.maturity
    potential = (mature * _fecundity(values, values.stock_weight)).sum(1) / mature.sum(1)
    return jnp.exp(values.log_q_fec) * potential
