"""The mathematics, for one year or for all at once: years are any axes before the others.

The series are the indices and then the fisheries. A year's latent state holds log numbers at age,
the deviations of log M and of selectivity, and the covariate, as far as the model has them.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax import Array, lax
from jax import numpy as jnp
from jax.scipy.special import expit

from assess.arrays import ByAge, Numbers
from assess.models.catch_at_age.fleet_settings import Form
from assess.models.catch_at_age.selectivity import log_curve
from assess.models.catch_at_age.wham_settings import (
    CovariateSettings,
    Likelihood,
    NumbersForm,
    Recruitment,
)
from assess.models.distributions import compositions
from assess.models.distributions.composites import flattened, joined
from assess.models.distributions.normal import Distribution, Normal
from assess.models.equations import Values
from assess.population.curves import CURVES
from assess.population.dynamics import log_survivors, mean_alive, spawners

_IDLE_SD = 1 / math.sqrt(2 * math.pi)
"""Of a state that a year does not use. It integrates to 1, and adds nothing at its mode."""


class WhamYear(NamedTuple):
    latent: Numbers
    """By state. One that the year does not use has its fixed value."""
    log_n: ByAge
    m: ByAge
    selectivity: ByAge
    """By series."""
    f_by_fleet: ByAge
    f: ByAge
    ssb: Numbers


class Likelihoods(NamedTuple):
    """Neighbouring compositions with one likelihood."""

    form: Likelihood
    series: tuple[int, ...]


@dataclass(frozen=True)
class Dynamics:
    numbers: NumbersForm
    recruitment: Recruitment
    indices: tuple[str, ...]
    fisheries: tuple[str, ...]
    forms: tuple[Form, ...]
    """Those of selectivity that are in use."""
    likelihoods: tuple[Likelihoods, ...]
    n_numbers: int
    n_m: int
    n_selectivity: int
    """These three count states."""
    covariate: CovariateSettings | None
    links_ages: bool
    links_years: bool
    numbers_link_years: bool

    @property
    def n_states(self) -> int:
        return self.n_numbers + self.n_m + self.n_selectivity + bool(self.covariate)

    def year(self, v: Values) -> WhamYear:
        """Only where all ages are latent may `v` be a single year."""
        latent = v.state_level
        if self.n_states:
            latent = jnp.where(v.is_latent > 0, v.state, latent)
        ends = np.cumsum([self.n_numbers, self.n_m, self.n_selectivity])
        log_n, m_deviations, deviations, _ = jnp.split(latent, ends, -1)
        m = v.natural_mortality * jnp.exp(v.log_m + m_deviations if self.n_m else v.log_m)
        selectivity = self._selectivity(v, deviations)
        by_fleet = jnp.exp(v.log_f)[..., None] * selectivity[..., len(self.indices) :, :]
        f = by_fleet.sum(-2)
        if self.numbers != "all-ages":
            log_recruits = log_n[:, 0] if self.n_numbers else v.log_recruits
            log_n = _cohorts(v.log_first_n[0], log_recruits, f + m)
        spawning = spawners(jnp.exp(log_n), f, m, v.f_before_spawning, v.m_before_spawning)
        ssb = (spawning * v.stock_weight * v.maturity).sum(-1)
        return WhamYear(latent, log_n, m, selectivity, by_fleet, f, ssb)

    def errors(self, v: Values, now: WhamYear, last: WhamYear | None) -> Array:
        """Each state less its mean, were errors not correlated. The first year has no `last`."""
        errors = now.latent - v.state_level
        if last is None:
            return errors
        if self.covariate and self.covariate.process == "random-walk":
            step = jnp.where(v.is_first > 0, errors[..., -1], (now.latent - last.latent)[..., -1])
            errors = jnp.concatenate([errors[..., :-1], step[..., None]], -1)
        if not (n := self.n_numbers):
            return errors
        expected = self._log_recruits(v, now, last)[..., None]
        if n > 1:
            older = log_survivors(last.log_n, last.f + last.m, 1.0)
            expected = jnp.concatenate([expected, older], -1)
        expected -= v.corrects_process * stationary_sd(v)[..., :n] ** 2 / 2
        return jnp.concatenate([now.latent[..., :n] - expected, errors[..., n:]], -1)

    def states(self, v: Values, errors: Array, last_errors: Array | None) -> Normal:
        """Each process is stationary, and first-order autoregressive over its years and ages."""
        spread = stationary_sd(v)
        sd, fresh = spread, errors
        if self.links_years and last_errors is not None:
            rho = v.continues * jnp.tanh(v.atanh_rho_year)
            sd, fresh = sd * jnp.sqrt(1 - rho**2), errors - rho * last_errors
        if self.links_ages:
            rho = v.follows_state * jnp.tanh(v.atanh_rho_age)
            standard = fresh / spread
            before = jnp.concatenate([standard[..., :1], standard[..., :-1]], -1)
            sd, fresh = sd * jnp.sqrt(1 - rho**2), fresh - rho * spread * before
        is_latent = v.is_latent > 0
        mean = jnp.where(is_latent, v.state - fresh, v.state_level)
        return Normal(mean, jnp.where(is_latent, sd, _IDLE_SD))

    def observe(self, v: Values, now: WhamYear) -> Distribution:
        """Any covariate, the log totals, and the compositions."""
        found = self._found(v, now)
        mean = jnp.log((found * v.total_weight).sum(-1)) - v.corrects_totals * v.total_sd**2 / 2
        parts: list[Distribution] = [Normal(mean, v.total_sd)]
        if self.covariate:
            parts.insert(0, Normal(now.latent[..., -1:], v.covariate_sd))
        expected, first = found * v.composition_weight, len(parts) - 1 + mean.shape[-1]
        for form, series in self.likelihoods:
            own = jnp.stack([expected[..., i, :] for i in series], -2)
            last = first + math.prod(own.shape[-2:])
            observed = v.observed[..., first:last].reshape(own.shape)
            by_series = v.sample_size, v.log_dispersion, v.logit_rho_shares
            given = (jnp.stack([values[..., i] for i in series], -1) for values in by_series)
            parts.append(flattened(_composition(form, own, observed, *given)))
            first = last
        return joined(*parts)

    def series(self, v: Values, now: WhamYear) -> dict[str, Array]:
        n, fished = jnp.exp(now.log_n), slice(len(self.indices), None)
        return {
            "ssb": now.ssb,
            "fbar": now.f @ v.fbar_share,
            "recruitment": n[..., 0],
            "tsb": (n * v.january_weight).sum(-1),
            "catch": (self._found(v, now) * v.total_weight)[..., fished, :].sum((-2, -1)),
        }

    def at_age(self, now: WhamYear) -> dict[str, Array]:
        found = {"n": jnp.exp(now.log_n), "f": now.f, "natural_mortality": now.m}
        if len(self.fisheries) > 1:
            by_fleet = zip(self.fisheries, jnp.unstack(now.f_by_fleet, axis=-2), strict=True)
            found |= {f"f_{name}": f for name, f in by_fleet}
        curves = jnp.unstack(now.selectivity, axis=-2)
        names = [f"selectivity_{name}" for name in self.indices + self.fisheries]
        return found | dict(zip(names, curves, strict=True))

    def _selectivity(self, v: Values, deviations: Array) -> Array:
        x, n_ages = v.logit_selectivity, v.maturity.shape[-1]
        if self.n_selectivity:
            x = x + (v.selectivity_of_state * deviations[..., None, None, :]).sum(-1)
        curves = []
        for i, form in enumerate(self.forms):
            has_form = v.selectivity_form[..., None] == i
            natural = expit(x) if form == "at-age" else n_ages * expit(x)
            natural = jnp.where(has_form & (v.is_held > 0), v.held_selectivity, natural)
            if form == "at-age":
                curve = natural[..., :n_ages]
            else:
                logs = log_curve(form, natural, n_ages)
                curve = jnp.exp(logs - logs[..., -1:] if form == "logistic" else logs)
            curves.append(jnp.where(has_form, curve, 0.0))
        return sum(curves[1:], curves[0])

    def _found(self, v: Values, now: WhamYear) -> Array:
        """The numbers at age that each series catches."""
        z, n = (now.f + now.m)[..., None, :], jnp.exp(now.log_n)[..., None, :]
        average, n_indices = mean_alive(n, z), len(self.indices)
        alive = jnp.where(v.is_average[:, None] > 0, average, n * jnp.exp(-z * v.timing[:, None]))
        surveyed = jnp.exp(v.log_q)[..., None] * now.selectivity[..., :n_indices, :] * alive
        return jnp.concatenate([surveyed, now.f_by_fleet * average], -2)

    def _log_recruits(self, v: Values, now: WhamYear, last: WhamYear) -> Array:
        log_a, log_b = v.log_a, v.log_b
        if self.covariate:
            effect = v.covariate_effect * (last if self.covariate.lag else now).latent[..., -1]
            log_a, log_b = with_covariate(self.covariate, log_a, log_b, effect)
        if self.recruitment == "constant":
            return log_a
        if self.recruitment == "random-walk":
            return log_a + last.log_n[..., 0]
        return CURVES[self.recruitment](log_a, log_b, last.ssb)


def stationary_sd(v: Values) -> Array:
    """By state: the innovation's sd over the root of (1 - rho^2), for each correlation."""
    return jnp.exp(v.log_sigma) * jnp.cosh(v.atanh_rho_age) * jnp.cosh(v.atanh_rho_year)


def with_covariate(
    covariate: CovariateSettings, log_a: Numbers, log_b: Numbers, effect: Numbers
) -> tuple[Numbers, Numbers]:
    if covariate.effect != "limiting":
        log_a = log_a + effect
    if covariate.effect != "controlling":
        log_b = log_b + effect
    return log_a, log_b


def _cohorts(log_first: Array, log_recruits: Array, z: Array) -> Array:
    """Log numbers by year and age, where the older ages survive exactly."""

    def step(log_n: Array, year: tuple[Array, Array]) -> tuple[Array, Array]:
        later = jnp.append(year[0], log_survivors(log_n, year[1], 1.0))
        return later, later

    return jnp.vstack([log_first, lax.scan(step, log_first, (log_recruits[1:], z[:-1]))[1]])


def _composition(
    form: Likelihood, expected: Array, observed: Array, size: Array, theta: Array, rho: Array
) -> Distribution:
    pooled = form.endswith("pool0")
    if form == "multinomial":
        return compositions.Multinomial(expected, observed, size)
    if form.startswith("dirichlet-multinomial"):
        precision = jnp.exp(theta) * size if form.endswith("linear") else jnp.exp(theta)
        return compositions.DirichletMultinomial(expected, observed, size, precision)
    if form.startswith("dirichlet"):
        return compositions.Dirichlet(expected, observed, jnp.exp(theta), pooled)
    sd, correlation = jnp.exp(theta) / jnp.sqrt(size), expit(rho) if "ar1" in form else None
    return compositions.LogisticNormal(expected, observed, sd, correlation, pooled)
