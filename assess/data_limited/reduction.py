"""Age-structured stochastic stock reduction: draw stocks, and take the known catches from them.

Arrays are runs by ages, from age 1. Fish spawn on 1 January, before they are caught.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from assess.inference.compiling import compiled
from assess.population.biology import Biology
from assess.population.dynamics import caught, log_survivors
from assess.population.interface import Values, namespace
from assess.population.per_recruit import PerRecruit
from assess.population.recruitment import RecruitmentProcess, Steepness
from assess.population.roots import first_root, slope

HIGHEST_FMSY = 3.0
PROJECTED_YEARS = 10

_AT_ONCE = 250  # a batch takes as many Newton steps as its hardest run
_MOST_STEPS = 60
_LAST_STEP = 1e-3  # relative; the error that it leaves is about its square
_LARGEST_SSB = 3.0  # in unfished SSBs
_F_WHEN_SHORT = 4.0  # in Fmsys
_SAMPLE_SIZE = 100


class Species(NamedTuple):
    weight: Values
    maturity: Values
    selectivity_width: Values
    recruitment_sd: Values
    plus_group: Values


class Parameters(NamedTuple):
    """By run."""

    M: Values
    h: Values
    s50: Values
    initial_ssb: Values
    initial_depletion: Values


class History(NamedTuple):
    """By year."""

    catch: Values
    m_factor: Values
    proportions: Values
    """Of the numbers caught at age; zero where not observed."""


class Runs(NamedTuple):
    """By run; `ssb`, `f`, `recruitment` and `nll` also by year."""

    years_survived: Values
    """The years before the first in which the run is discarded."""
    r0: Values
    fmsy: Values
    ssb_msy: Values
    """Zero where the stock cannot replace itself."""
    msy: Values
    ofl: Values
    ssb: Values
    f: Values
    recruitment: Values
    nll: Values
    next_log_n: Values


class _Fish(NamedTuple):
    species: Species
    selectivity: Array
    curve: RecruitmentProcess
    r0: Array
    unfished: Array
    """Numbers at age."""

    def ssb(self, n: Array) -> Array:
        return n @ (self.species.maturity * self.species.weight)

    def numbers_caught(self, n: Array, f: Array, m: Array) -> Array:
        return caught(n, f[:, None] * self.selectivity, m[:, None])

    def catch(self, n: Array, f: Array, m: Array) -> Array:
        return self.numbers_caught(n, f, m) @ self.species.weight

    def f_for_catch(self, n: Array, m: Array, catch: Array, is_live: Values) -> tuple[Array, Array]:
        """F, and whether there is enough to catch."""
        exploitable = (n * self.selectivity) @ self.species.weight
        enough = is_live & (exploitable > catch)
        lowest = jnp.where(enough, catch / exploitable, 0.0)
        # One age of mean selectivity is ten times cheaper to solve, and leaves a step or two.
        mean = (n * self.selectivity**2) @ self.species.weight / exploitable
        near = _newton(lambda f: caught(exploitable / mean, mean * f, m) - catch, lowest, lowest)
        return _newton(lambda f: self.catch(n, f, m) - catch, near, lowest), enough

    def advance(self, log_n: Array, ssb: Array, f: Array, m: Array, noise: Array) -> Array:
        sd = self.species.recruitment_sd
        recruits = replace(self.curve, sd=sd).recruits(self.r0, ssb, noise - sd / 2)
        z = m[:, None] + f[:, None] * self.selectivity
        older = log_survivors(log_n, z, self.species.plus_group)
        return jnp.concatenate([jnp.log(recruits)[:, None], older], axis=1)


def _newton(excess: Callable[[Array], Array], start: Array, lowest: Array) -> Array:
    """The root of a rising, concave function; zero where `lowest` is."""

    def step(state: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        f, _, count = state
        value, rise = jax.jvp(excess, (f,), (jnp.ones_like(f),))
        change = jnp.where(lowest > 0, -value / rise, 0.0)
        return jnp.maximum(f + change, lowest), (abs(change) > _LAST_STEP * f).any(), count + 1

    state = start, jnp.array(True), jnp.array(0)
    return lax.while_loop(lambda s: s[1] & (s[2] < _MOST_STEPS), step, state)[0]


def logistic(ages: Values, middle: Values, width: Values) -> Values:
    return (1 + namespace(middle).tanh((ages - middle) / width / 2)) / 2


def reduce(species: Species, history: History, drawn: Parameters, noise: np.ndarray) -> Runs:
    """`noise` is standard normal, runs by years."""
    return _in_batches(_reduce, (species, history), (drawn, noise))


def overfishing(
    species: Species,
    m_factor: float,
    catch: float,
    drawn: Parameters,
    runs: Runs,
    noise: np.ndarray,
) -> np.ndarray:
    """By run, the share of the coming years in which this catch takes more than Fmsy."""
    shared = species, np.float64(m_factor), np.float64(catch)
    return _in_batches(_overfishing, shared, (drawn, runs.fmsy, runs.next_log_n, noise))


def _in_batches(function: Callable[..., Any], shared: Any, by_run: Any) -> Any:
    n = len(by_run[-1])

    def batch(start: int) -> Any:
        rows = np.arange(start, start + _AT_ONCE).clip(max=n - 1)
        return jax.tree.map(lambda values: values[rows], by_run)

    program = compiled(function, *shared, *batch(0), name=f"stock reduction{function.__name__}")
    parts = [jax.device_get(program(*shared, *batch(i))) for i in range(0, n, _AT_ONCE)]
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:n], *parts)


def _per_recruit(
    species: Species, m: Array, selectivity: Array, curve: RecruitmentProcess | None
) -> PerRecruit:
    """Of one run."""
    weight = species.weight
    biology = Biology(m * jnp.ones_like(weight), species.maturity, weight, weight, 1, weight, 0, 0)
    return PerRecruit(biology, selectivity, species.plus_group, 0.0, np.nan, np.nan, curve, False)


def _fish(species: Species, drawn: Parameters) -> _Fish:
    ages = np.arange(1, len(species.weight) + 1)
    selectivity = logistic(ages, drawn.s50[:, None], species.selectivity_width)

    def unfished(m: Array, selectivity: Array) -> tuple[Array, Array]:
        per_recruit = _per_recruit(species, m, selectivity, None)
        return per_recruit.numbers(jnp.zeros(())), per_recruit.ssb(jnp.zeros(()))

    alive, spr = jax.vmap(unfished)(drawn.M, selectivity)
    r0 = drawn.initial_ssb / drawn.initial_depletion / spr
    curve = replace(Steepness("beverton-holt", drawn.h, r0).given(spr), sd=0 * r0)
    return _Fish(species, selectivity, curve, r0, r0[:, None] * alive)


def _reduce(species: Species, history: History, drawn: Parameters, noise: Array) -> Runs:
    fish = _fish(species, drawn)
    largest = _LARGEST_SSB * fish.ssb(fish.unfished)

    def year(state: tuple[Array, ...], given: tuple[History, Array]) -> tuple[Any, Any]:
        (log_n, _, is_live), (now, noise) = state, given
        n, m = jnp.exp(log_n), drawn.M * now.m_factor
        ssb = fish.ssb(n)
        f, is_live = fish.f_for_catch(n, m, now.catch, is_live & (ssb <= largest))

        def nll() -> Array:
            numbers = fish.numbers_caught(n, f, m)
            return -_SAMPLE_SIZE * jnp.log(numbers / numbers.sum(1)[:, None]) @ now.proportions

        misfit = lax.cond(now.proportions.any(), nll, lambda: jnp.zeros_like(f))
        return (fish.advance(log_n, ssb, f, m, noise), n, is_live), (
            is_live,
            ssb,
            f,
            n[:, 0],
            misfit,
        )

    first = drawn.initial_depletion[:, None] * fish.unfished
    start = jnp.log(first), first, jnp.ones(len(first), bool)
    (next_log_n, last_n, _), (live, *paths) = lax.scan(year, start, (history, noise.T))

    def msy(m: Array, selectivity: Array, curve: RecruitmentProcess) -> tuple[Array, ...]:
        at = _per_recruit(species, m, selectivity, curve).curves
        fmsy = first_root(lambda f: slope(lambda f: at(f)["yield"], f), jnp.array(HIGHEST_FMSY)).f
        spr = at(fmsy)["ssb_per_recruit"]
        return fmsy, spr * curve.equilibrium(spr), at(fmsy)["yield"]

    last_m = drawn.M * history.m_factor[-1]
    fmsy, ssb_msy, most = jax.vmap(msy)(last_m, fish.selectivity, fish.curve)
    ofl = fish.catch(last_n, fmsy, last_m)
    ssb, f, recruits, misfit = (path.T.astype(np.float32) for path in paths)
    return Runs(
        live.sum(0), fish.r0, fmsy, ssb_msy, most, ofl, ssb, f, recruits, misfit, next_log_n
    )


def _overfishing(
    species: Species,
    m_factor: Array,
    catch: Array,
    drawn: Parameters,
    fmsy: Array,
    log_n: Array,
    noise: Array,
) -> Array:
    fish, m = _fish(species, drawn), drawn.M * m_factor

    def year(log_n: Array, noise: Array) -> tuple[Array, Array]:
        n = jnp.exp(log_n)
        f, enough = fish.f_for_catch(n, m, catch, True)
        f = jnp.where(enough, f, _F_WHEN_SHORT * fmsy)
        return fish.advance(log_n, fish.ssb(n), f, m, noise), f > fmsy

    return lax.scan(year, log_n, noise.T)[1].mean(axis=0, dtype=float)
