"""Surplus production: one curve for every shape n, and the stocks that follow it.

    g(B) = r / (n - 1) B (1 - (B / K)^(n - 1))

Schaefer's curve is n = 2 and Fox's the limit n = 1. The functions take NumPy or JAX arrays and
return the same kind, so that starting values and figures compile nothing.
"""

from dataclasses import field, replace
from typing import Any, NamedTuple, Self

import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from assess.arrays import ByDraw, ByDrawYear, Noise, Numbers
from assess.population.interface import STATIC, Population, Record, ReferencePoints, namespace

_EXTINCT = 1e-9  # a share of K that keeps logarithms finite, and is too small to recover from
_FASTEST = 16.0  # the yearly change of log B beyond which a draw's Euler steps have diverged


def growth_rate(log_depletion: Numbers, r: Numbers, n: Numbers) -> Numbers:
    """g(B) / B at log(B / K)."""
    return -r * log_depletion * _relative_expm1((n - 1) * log_depletion)


def next_depletion(depletion: Numbers, taken: Numbers, r: Numbers, n: Numbers) -> Numbers:
    """B / K a year later, with the catch `taken` also a share of K. It may be negative."""
    log = namespace(depletion).log(depletion)
    return depletion * (1 + growth_rate(log, r, n)) - taken


def log_drift(
    log_b: Numbers, f: Numbers, r: Numbers, log_k: Numbers, n: Numbers, sd: Numbers
) -> Numbers:
    """The mean yearly rate of change of log B under dB = (g(B) - F B) dt + sd B dW."""
    return growth_rate(log_b - log_k, r, n) - f - sd * sd / 2


def bmsy_share(n: Numbers) -> Numbers:
    """Bmsy / K = n^(1 / (1 - n))."""
    xp = namespace(n)
    return xp.exp(-1 / _relative_expm1(xp.log(n)))


def rate_for_msy(msy: Numbers, k: Numbers, n: Numbers) -> Numbers:
    """The r that gives this MSY."""
    return n * msy / (k * bmsy_share(n))


class Msy(NamedTuple):
    fmsy: Numbers
    bmsy: Numbers
    msy: Numbers


def deterministic_msy(r: Numbers, k: Numbers, n: Numbers) -> Msy:
    fmsy, bmsy = r / n, k * bmsy_share(n)
    return Msy(fmsy, bmsy, fmsy * bmsy)


def stochastic_msy(points: Msy, n: Numbers, sd: Numbers) -> Msy:
    """The deterministic points as process noise changes them, or as they are where that fails."""
    f, variance = points.fmsy, sd * sd
    changed = Msy(
        f - (n - 1) * (1 - f) * variance / (2 - f) ** 2,
        points.bmsy * (1 - (1 + f * (n - 2) / 2) * variance / (f * (2 - f) ** 2)),
        points.msy * (1 - n / 2 * variance / (f * (2 - f))),
    )
    holds = (f < 2) & (changed.fmsy > 0) & (changed.bmsy > 0) & (changed.msy > 0)
    return Msy(*(namespace(f).where(holds, a, b) for a, b in zip(changed, points, strict=True)))


def _relative_expm1(z: Numbers) -> Numbers:
    """expm1(z) / z, by its series near 0, where the derivatives would lose all their digits."""
    xp = namespace(z)
    is_small = abs(z) < 1e-3
    safe = xp.where(is_small, 1.0, z)
    return xp.where(is_small, 1 + z * (1 / 2 + z * (1 / 6 + z / 24)), xp.expm1(safe) / safe)


class Surplus(Population):
    """What the annual and the continuous-time stock share."""

    b: ByDraw
    r: ByDraw
    k: ByDraw
    n: ByDraw
    sd: ByDraw
    """Of the process noise in log biomass over a year."""
    points: Msy

    def biomass(self, f: ByDraw, /) -> Array:
        return jnp.asarray(self.b)

    def reference_points(self) -> ReferencePoints:
        fmsy, bmsy, msy = self.points
        return ReferencePoints(fmsy, bmsy, msy=msy, unfished=self.k)

    @property
    def bmsy_basis(self) -> str:
        return "the biomass at the top of the fitted production curve"

    def scaled(self, factor: ByDraw, /) -> Self:
        return replace(self, b=self.b * factor)

    def without_noise(self) -> Self:
        return replace(self, points=deterministic_msy(self.r, self.k, self.n))

    def curves(self, f: ByDraw, /) -> dict[str, Array]:
        """Without noise: g(B) = F B."""
        z = (1 - self.n) * f / self.r
        log_depletion = -f / self.r / _relative_expm1(jnp.log1p(z))
        biomass = jnp.where(z > -1, self.k * jnp.exp(log_depletion), 0.0)
        return {"yield": f * biomass, "biomass": biomass}


class Annual(Surplus):
    """F is the harvest rate: the catch as a share of the biomass on 1 January."""

    max_f = 1.0

    def catch(self, f: ByDraw, /) -> Array:
        return jnp.minimum(f, self.max_f) * self.b

    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        left = next_depletion(self.b / self.k, self.catch(f) / self.k, self.r, self.n)
        return replace(
            self, b=self.k * jnp.maximum(left, _EXTINCT) * jnp.exp(self.sd * noise[:, 0])
        )


class AnnualPast(Record):
    b: ByDrawYear

    def catch(self, f: ByDraw, /) -> Array:
        return jnp.minimum(f, Annual.max_f)[:, None] * self.b


class Continuous(Surplus):
    """F is an instantaneous rate, and the catch the year's integral of F B.

    The noise of the year in hand is part of the state, so that the catch is what the stock loses.
    """

    sd_f: ByDraw
    """Of the random walk in log F over a year."""
    shocks: Noise
    """Standard normal, draws by `n_noise`: for log B and log F in each Euler step."""

    @property
    def n_noise(self) -> int:
        return self.shocks.shape[-1]

    def catch(self, f: ByDraw, /) -> Array:
        return self._year(f)[2]

    def advance(self, f: ByDraw, noise: Noise, /) -> Self:
        log_b, last_f, _ = self._year(f)
        return replace(self, b=jnp.exp(log_b), last_f=last_f, shocks=noise)

    def _year(self, f: ByDraw) -> tuple[Array, Array, Array]:
        steps = self.n_noise // 2
        shocks = jnp.reshape(self.shocks.T, (steps, 2, -1)) / np.sqrt(steps)
        changes = self.sd * shocks[:, 0], jnp.exp(self.sd_f * shocks[:, 1])
        return _through_year(self.b, self.each(f), self.r, self.k, self.n, self.sd, changes)


class ContinuousPast(Record):
    b: ByDrawYear
    r: ByDraw
    k: ByDraw
    n: ByDraw
    sd: ByDraw
    steps: int = field(metadata=STATIC)

    def catch(self, f: ByDraw, /) -> Array:
        b, calm = self.b.T, (jnp.zeros(self.steps), jnp.ones(self.steps))
        f = jnp.broadcast_to(f, b.shape)
        return _through_year(b, f, self.r, self.k, self.n, self.sd, calm)[2].T


def _through_year(
    b: Numbers,
    f: Array,
    r: Numbers,
    k: Numbers,
    n: Numbers,
    sd: Numbers,
    changes: tuple[Array, Array],
) -> tuple[Array, Array, Array]:
    """Log B and F at the year's end, and its catch, given each step's noise in log B and in F."""
    log_k, steps = jnp.log(k), len(changes[0])

    def step(now: tuple[Array, Array, Array], change: tuple[Array, Array]) -> tuple[Any, None]:
        log_b, f, catch = now
        # Euler steps diverge in the rare draws whose shape is extreme.
        drift = log_drift(log_b, f, r, log_k, n, sd).clip(-_FASTEST, _FASTEST) / steps
        return (log_b + drift + change[0], f * change[1], catch + f * jnp.exp(log_b) / steps), None

    return lax.scan(step, (jnp.log(b), f, jnp.zeros_like(f)), changes)[0]
