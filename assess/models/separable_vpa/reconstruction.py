"""Numbers and F at age from the catches. Arrays are years by ages; masks are those of `Window`.

The window's place is data, not structure, so that every peel runs the same compiled program.
"""

from typing import NamedTuple

import numpy as np
from jax import Array, lax
from jax import numpy as jnp

from assess.models.equations import Values
from assess.population.dynamics import caught, log_survivors


class Reconstructed(NamedTuple):
    n: Array
    """On 1 January. A cell that is not estimated holds 1, which keeps its logarithm finite."""
    f: Array


def reconstruct(values: Values, log_catch: Array, seen: Array, plus_group: bool) -> Reconstructed:
    """`log_catch` holds the fitted catches, where `seen` is 1."""
    n_true = values.m.shape[1] - plus_group
    m, catch = values.m[:, :n_true], values.exact_catch[:, :n_true]
    in_block = values.in_block[:, :n_true]
    multiplier = _by_year(jnp.tile(jnp.exp(values.log_multiplier), (n_true, 1)))
    f = jnp.outer(jnp.exp(values.log_f_year), jnp.exp(values.log_selectivity)) * multiplier
    block = _separable(f, m, log_catch[:, :n_true], seen[:, :n_true], in_block)
    scaling = jnp.exp(values.log_f_scale) * values.scaling_share[:, : n_true - 1]
    own_f = (1 - values.is_scaled) * jnp.exp(values.log_f_cohort)
    true = _backward(block, catch, m, values.is_backward[:, :n_true] > 0, scaling, own_f)
    if not plus_group:
        return true
    return _with_plus_group(true, values.exact_catch[0, -1], values.m[:, -2:])


def _separable(f: Array, m: Array, log_catch: Array, seen: Array, in_block: Array) -> Reconstructed:
    """Each cohort enters at the size that makes its log residuals sum to zero.

    Pope and Shepherd (1982). Outside the block N is 1 and F is 0.
    """
    n_ages = f.shape[1]
    earlier_z = np.tri(n_ages, k=-1) @ _by_cohort(in_block * (f + m))
    weight = _by_cohort(in_block * seen)
    implied = _by_cohort(log_catch - jnp.log(caught(1.0, f, m))) + earlier_z
    log_entering = (weight * implied).sum(0) / jnp.maximum(weight.sum(0), 1)
    return Reconstructed(jnp.exp(in_block * _by_year(log_entering - earlier_z)), in_block * f)


def _by_cohort(table: Array) -> Array:
    """Ages by cohorts, the latest first, with zeros where a cohort is outside the table.

    Padding each age's row by one more than it is cut shifts it by one place, without a gather.
    """
    n_years, n_ages = table.shape
    rows = jnp.pad(table[::-1].T, ((0, 0), (0, n_ages)))
    return rows.ravel()[:-n_ages].reshape(n_ages, n_years + n_ages - 1)


def _by_year(cohorts: Array) -> Array:
    """The inverse of `_by_cohort`."""
    n_ages = len(cohorts)
    return jnp.pad(cohorts.ravel(), (0, n_ages)).reshape(n_ages, -1)[:, :-n_ages].T[::-1]


def _backward(
    block: Reconstructed, catch: Array, m: Array, is_backward: Array, scaling: Array, own_f: Array
) -> Reconstructed:
    """Pope's approximation, and at the last true age the catch equation at a scaled or own F."""

    def year(later: Array, row: tuple[Array, ...]) -> tuple[Array, Array]:
        n_block, is_backward, survival, taken, scaling, own_f, last_catch, last_m = row
        younger = (later[1:] + taken) / survival
        f_last = scaling @ jnp.log1p(taken / later[1:]) + own_f
        n = jnp.append(younger, last_catch / caught(1.0, f_last, last_m))
        n = jnp.where(is_backward, n, n_block)
        return n, n

    # The catch is taken at midyear: `taken` is what would be left of it by the year's end.
    survival = jnp.exp(-m[:, :-1])
    taken = catch[:, :-1] * jnp.sqrt(survival)
    rows = block.n, is_backward, survival, taken, scaling, own_f, catch[:, -1], m[:, -1]
    n = lax.scan(year, jnp.ones(m.shape[1]), rows, reverse=True)[1]
    f = jnp.log1p(taken / jnp.roll(n[:, 1:], -1, axis=0))
    f = jnp.column_stack([f, (scaling * f).sum(1) + own_f])
    return Reconstructed(n, jnp.where(is_backward, f, block.f))


def _with_plus_group(true: Reconstructed, first_catch: Array, m: Array) -> Reconstructed:
    """Forwards from the first year's catch. `m` is of the last true age and the plus group."""

    def year(log_plus: Array, row: tuple[Array, Array]) -> tuple[Array, Array]:
        log_last, z = row
        return log_survivors(jnp.stack([log_last, log_plus]), z, 1.0)[0], log_plus

    f = true.f[:, -1:]
    first = jnp.log(first_catch / caught(1.0, f[0, 0], m[0, 1]))
    log_plus = lax.scan(year, first, (jnp.log(true.n[:, -1]), f + m))[1]
    return Reconstructed(jnp.column_stack([true.n, jnp.exp(log_plus)]), jnp.hstack([true.f, f]))
