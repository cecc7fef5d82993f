"""ASAP 3's model: a population that follows from its parameters, and a penalised likelihood."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from jax import Array, lax
from jax import numpy as jnp

from assess.models.catch_at_age.reference_points import LastYear, mean_f, reference_points
from assess.models.catch_at_age.selectivity import log_curve
from assess.models.distributions.composites import joined
from assess.models.distributions.compositions import Multinomial
from assess.models.distributions.normal import HALF_LOG_2PI, Distribution, Normal
from assess.models.equations import Direct, Values
from assess.population.dynamics import mean_alive, spawners, survivorship

NO_CATCH = 1e-5
"""What ASAP adds to every catch, observed or predicted, before it takes the logarithm."""
_NO_FISH = 1e-100
_LAST_TABLES = "m", "f_before", "m_before", "spawning_output", "catch_weight", "fbar_weight"
_F_LIMIT_PENALTY = 1000.0


class Course(NamedTuple):
    """The population through the years, which are the first axis. Ages are the last."""

    selectivity: Array
    """By fishery, then by index."""
    full_f: Array
    """By fishery."""
    f_by_catch: Array
    """By series of landings or discards."""
    f: Array
    n: Array
    expected_recruits: Array
    deviations: Array


@dataclass(frozen=True)
class Asap(Direct):
    """The observations are years by series by a log total and then its shares by age."""

    catches: tuple[str, ...]
    """The labels of the series of landings and discards."""
    selecting: tuple[str, ...]
    """The names of the fisheries and then of the indices."""

    def observe(self, values: Values) -> Distribution:
        numbers = _numbers_observed(values, course_of(values))
        totals = (numbers * values.total_unit).sum(-1, keepdims=True)
        offset = np.where(np.arange(numbers.shape[1]) < len(self.catches), NO_CATCH, _NO_FISH)
        # An age that is observed must count against a curve that expects none of it.
        expected = (numbers * values.share_unit + _NO_FISH) * values.seen[..., 1:]
        return joined(
            Normal(jnp.log(totals + offset[:, None]), values.sd[..., None]),
            Multinomial(expected, values.observed[..., 1:], values.sample_size, constants=False),
        )

    def penalty(self, values: Values) -> Array:
        """With what turns the normal densities of the totals into ASAP's terms."""
        own_constants = values.seen[..., 0] * (jnp.log(values.sd) + HALF_LOG_2PI)
        penalised = jnp.stack(list(penalties(values).values())).sum()
        return penalised + values.constant - own_constants.sum()

    def series(self, values: Values) -> dict[str, Array]:
        course = course_of(values)
        caught = (_numbers_observed(values, course) * values.total_unit).sum(-1)
        caught = caught[:, : len(self.catches)]
        series = {
            "ssb": _ssb(values, course.n, course.f),
            "fbar": mean_f(course.f, course.n, values.fbar_weight, values.fbar_by_numbers),
            "recruitment": course.n[:, 0],
            "tsb": (course.n * values.january_weight).sum(-1),
            "catch": caught.sum(-1),
        }
        return {name: jnp.where(x > 0, x, jnp.nan) for name, x in series.items()}

    def derived(self, values: Values) -> dict[str, Array]:
        f = jnp.tensordot(values.is_last, course_of(values).f_by_catch, 1)
        landed, discarded = values.is_landed, 1 - values.is_landed
        last = LastYear(
            **{name: values.is_last @ getattr(values, name) for name in _LAST_TABLES},
            landed_f=(landed * values.is_directed) @ f,
            discarded_f=(discarded * values.is_directed) @ f,
            other_f=(landed * (1 - values.is_directed)) @ f,
            fbar_by_numbers=values.fbar_by_numbers,
        )
        alpha, beta, recruits, ssb = stock_recruit(values)
        unfished = {"unfished_ssb": ssb, "unfished_recruitment": recruits}
        return reference_points(last, alpha, beta) | unfished

    def at_age(self, values: Values) -> dict[str, Array]:
        course = course_of(values)
        at_age = {"n": course.n, "f": course.f}
        if len(self.catches) > 1:
            at_age |= {f"f_{name}": course.f_by_catch[:, i] for i, name in enumerate(self.catches)}
        for i, name in enumerate(self.selecting):
            at_age[f"selectivity_{name}"] = course.selectivity[:, i]
        return at_age


def course_of(values: Values) -> Course:
    selectivity = values.curve_used @ _curves(values)
    full_f = jnp.exp(values.log_first_f + _running_sum(values.f_step))
    f_by_fishery = full_f[..., None] * selectivity[:, : full_f.shape[1]]
    f_by_catch = (values.fishery_of @ f_by_fishery) * values.share_of_f
    f = f_by_catch.sum(1)
    # The deviations sum to zero, so the first follows from the others.
    later = values.recruitment_deviation[1:]
    deviations = jnp.append(-later.sum(), later)
    alpha, beta = stock_recruit(values)[:2]
    per_fish = spawners(values.spawning_output, f, values.m, values.f_before, values.m_before)

    def year(start: tuple[Array, Array], given: tuple[Array, ...]) -> tuple[tuple, tuple]:
        (older, parents), (year_class, survival, output) = start, given
        expected = alpha * parents / (beta + parents)
        n = jnp.append(expected * year_class, older)
        alive = n * survival
        return (jnp.append(alive[:-2], alive[-2:].sum()), n @ output), (n, expected)

    older = values.first_numbers[1:] * jnp.exp(values.first_n_deviation)
    given = jnp.exp(deviations), jnp.exp(-f - values.m), per_fish
    n, expected = lax.scan(year, (older, older @ per_fish[0, 1:]), given)[1]
    return Course(selectivity, full_f, f_by_catch, f, n, expected, deviations)


def stock_recruit(values: Values) -> tuple[Array, Array, Array, Array]:
    """Beverton-Holt's alpha and beta, and unfished recruits and SSB, by the last year's biology."""
    m, output, m_before = (
        values.is_last @ table for table in (values.m, values.spawning_output, values.m_before)
    )
    per_recruit = (survivorship(m, 1) * jnp.exp(-m_before * m) * output).sum()
    recruits = jnp.exp(values.log_scale) / jnp.where(values.scale_is_ssb > 0, per_recruit, 1.0)
    ssb, h = recruits * per_recruit, values.steepness
    return 4 * h * recruits / (5 * h - 1), ssb * (1 - h) / (5 * h - 1), recruits, ssb


def penalties(values: Values) -> dict[str, Array]:
    """Without their constants. Each precision is an emphasis over a variance."""
    course = course_of(values)

    def about_start(name: str, log_value: Array) -> Array:
        distance = log_value - getattr(values, f"{name}_log_start")
        return getattr(values, f"{name}_precision") * distance**2 / 2

    z = course.f[0] + values.m[0]
    equilibrium = course.expected_recruits[0] * survivorship(z, 1)
    centre = jnp.log(jnp.where(values.first_n_about_start > 0, values.first_numbers, equilibrium))
    first_n = values.first_n_precision * (jnp.log(course.n[0]) - centre) ** 2 / 2
    recruitment = values.recruitment_precision * course.deviations**2 / 2
    recruitment += values.expected_recruits_emphasis * jnp.log(course.expected_recruits)
    by_curve = about_start("selectivity", values.log_selectivity).sum(-1)
    peak_f = course.full_f * course.selectivity[:, : course.full_f.shape[1]].max(-1)
    excess = values.is_fitted[:, None] * jnp.maximum(peak_f - values.f_limit, 0.0)
    terms = {
        "fleet_selectivity": by_curve * values.is_block,
        "index_selectivity": by_curve * (1 - values.is_block),
        "first_q": about_start("first_q", values.log_first_q),
        "q_steps": values.q_steps_precision * values.q_step**2 / 2,
        "first_f": about_start("first_f", values.log_first_f),
        "f_steps": values.f_steps_precision * values.f_step**2 / 2,
        "first_numbers": first_n + values.first_n_emphasis * centre,
        "recruitment": recruitment * values.is_fitted,
        "steepness": about_start("steepness", jnp.log(values.steepness)),
        "scale": about_start("scale", values.log_scale),
        "f_limit": _F_LIMIT_PENALTY * excess**2,
    }
    return {name: term.sum() for name, term in terms.items()}


def _curves(values: Values) -> Array:
    """Each curve at age. Its parameters are laid out as in an ASAP file, for all three forms."""
    n_ages = values.m.shape[1]
    natural = jnp.where(values.is_held > 0, values.held, jnp.exp(values.log_selectivity))
    at_age, logistic, double = jnp.split(natural, [n_ages, n_ages + 2], axis=-1)
    logs = jnp.stack(
        [log_curve("logistic", logistic, n_ages), log_curve("double-logistic", double, n_ages)]
    )
    forms = jnp.concatenate([at_age[None], jnp.exp(logs - logs.max(-1, keepdims=True))])
    return (forms * values.form[..., None]).sum(0)


def _numbers_observed(values: Values, course: Course) -> Array:
    """Years by series by ages: the numbers caught, and then those that each index sees."""
    z = (course.f + values.m)[:, None]
    mean = mean_alive(course.n[:, None], z)
    alive = course.n[:, None] * jnp.exp(-values.timing[:, None] * z)
    alive = jnp.where(values.is_whole_year[:, None] > 0, mean, alive)
    q = jnp.exp(values.log_first_q + _running_sum(values.q_step))
    indices = q[..., None] * course.selectivity[:, course.full_f.shape[1] :] * alive
    return jnp.concatenate([course.f_by_catch * mean, indices], axis=1)


def _ssb(values: Values, n: Array, f: Array) -> Array:
    alive = spawners(n, f, values.m, values.f_before, values.m_before)
    return (alive * values.spawning_output).sum(-1)


def _running_sum(by_year: Array) -> Array:
    """As a product it compiles faster than a cumulative sum."""
    return jnp.matmul(np.tri(len(by_year)), by_year)
