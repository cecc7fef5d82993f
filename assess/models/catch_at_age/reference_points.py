"""ASAP's own reference points, which rest on the last year alone. Advice has its own."""

from typing import NamedTuple

import numpy as np
from jax import Array, lax
from jax import numpy as jnp

from assess.arrays import ByAge, Scalar
from assess.population.dynamics import mean_alive, spawners, survivorship

_LIMITS = {"f30": 5.0, "f40": 5.0, "f01": 5.0, "fmax": 10.0, "fmsy": 3.0}
"""The most that each may be, as the peak of the directed fleets' landed F."""
_BISECTIONS = 20
_STEP = 1e-5
_WIDE_STEP = 1e-3


class LastYear(NamedTuple):
    m: ByAge
    f_before: ByAge
    m_before: ByAge
    spawning_output: ByAge
    catch_weight: ByAge
    fbar_weight: ByAge
    landed_f: ByAge
    discarded_f: ByAge
    """With `landed_f`, of the directed fleets."""
    other_f: ByAge
    """The other fleets' landed F. ASAP forgets their discards."""
    fbar_by_numbers: Scalar

    def f(self, peak: Array) -> Array:
        """At age, on a new last axis."""
        directed = (self.landed_f + self.discarded_f) / self.landed_f.max()
        return peak[..., None] * directed + self.other_f

    def per_recruit(self, peak: Array) -> tuple[Array, Array]:
        """SSB, and the directed fleets' landings."""
        f = self.f(peak)
        n = survivorship(f + self.m, 1)
        ssb = spawners(n, f, self.m, self.f_before, self.m_before) @ self.spawning_output
        landed = mean_alive(n, f + self.m) @ (self.landed_f * self.catch_weight)
        return ssb, landed * peak / self.landed_f.max()

    def reported(self, peak: Array) -> Array:
        """As mean F. ASAP's numbers here are each age's one-year survival: a published error."""
        z = self.f(peak) + self.m
        n = jnp.concatenate([jnp.ones_like(z[..., :1]), jnp.exp(-z[..., :-1])], axis=-1)
        n = n.at[..., -1].divide(-jnp.expm1(-z[..., -1]))
        return mean_f(self.f(peak), n, self.fbar_weight, self.fbar_by_numbers)


def mean_f(f: Array, n: Array, weight: Array, by_numbers: Scalar) -> Array:
    weight = weight * jnp.where(by_numbers > 0, n, 1.0)
    return (f * weight).sum(-1) / weight.sum(-1)


def reference_points(last: LastYear, alpha: Array, beta: Array) -> dict[str, Array]:
    """`alpha` and `beta` are those of the stock-recruit curve."""
    unfished = spawners(survivorship(last.m, 1), 0.0, last.m, 0.0, last.m_before)
    unfished = unfished @ last.spawning_output
    first_slope = last.per_recruit(jnp.asarray(_STEP))[1] / _STEP

    def shortfalls(peaks: Array) -> Array:
        """For each point, what is positive below it and negative above."""
        ssb, landings = last.per_recruit(peaks + np.array([[0.0], [_STEP]]))
        yields = landings * (alpha - beta / ssb)
        slope, rise = (landings[1] - landings[0]) / _STEP, (yields[1] - yields[0]) / _STEP
        ratio = ssb[0] / unfished
        return jnp.stack(
            [ratio[0] - 0.3, ratio[1] - 0.4, slope[2] - first_slope / 10, slope[3], rise[4]]
        )

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        is_below = lax.stop_gradient(shortfalls(middle)) > 0
        return jnp.where(is_below, middle, ends[0]), jnp.where(is_below, ends[1], middle)

    limits = jnp.array(list(_LIMITS.values()))
    low, high = lax.fori_loop(1, _BISECTIONS, halve, (0 * limits, limits))
    held = (low + high) / 2
    # A bisection has no derivative. That of the root is added, for the intervals.
    here = shortfalls(held)
    slope = lax.stop_gradient(shortfalls(held + _WIDE_STEP) - here) / _WIDE_STEP
    is_root = (low > 0) & (high < limits)
    peaks = held - jnp.where(is_root, (here - lax.stop_gradient(here)) / slope, 0.0)

    ssb, landings = last.per_recruit(jnp.stack([peaks[-1], held[-1]]))
    recruits = alpha - beta / ssb
    return dict(zip(_LIMITS, last.reported(peaks), strict=True)) | {
        "msy": (landings * recruits)[0],
        "ssb_msy": (ssb * recruits)[0],
        "ssb_msy_at_held_f": (ssb * recruits)[1],
        "f_current": last.reported(last.landed_f.max()),
    }
