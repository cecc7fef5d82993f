"""Age-structured stochastic stock reduction: draw stocks, and take the known catches from them.

Arrays are runs by ages, from age 1. Fish spawn on 1 January, before they are caught.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from assess.arrays import ByAge, ByRun, ByYear, ByYearAge, Numbers, Scalar
from assess.inference.compiling import compiled
from assess.population.dynamics import caught, log_survivors, survivorship
from assess.population.interface import namespace
from assess.population.recruitment import RecruitmentProcess, Steepness
from assess.population.roots import f_for_concave_catch, first_peak

HIGHEST_FMSY = 3.0
PROJECTED_YEARS = 10

_AT_ONCE = 250  # a batch takes as many Newton steps as its hardest run
_LARGEST_SSB = 3.0  # in unfished SSBs
_F_WHEN_SHORT = 4.0  # in Fmsys
_SAMPLE_SIZE = 100


class Species(NamedTuple):
    weight: ByAge
    maturity: ByAge
    selectivity_width: Scalar
    recruitment_sd: Scalar
    plus_group: Scalar


class Parameters(NamedTuple):
    """What is drawn for each run. `s50` is the age at which half of the fish are selected."""

    M: ByRun
    h: ByRun
    s50: ByRun
    initial_ssb: ByRun
    initial_depletion: ByRun


class CatchHistory(NamedTuple):
    catch: ByYear
    m_factor: ByYear
    proportions: ByYearAge
    """Of the numbers caught at age; zero where not observed."""


class Runs(NamedTuple):
    years_survived: ByRun
    """The years before the first in which the run is discarded."""
    r0: ByRun
    fmsy: ByRun
    ssb_msy: ByRun
    """Zero where the stock cannot replace itself."""
    msy: ByRun
    ofl: ByRun
    ssb: Annotated[Any, "run year"]
    f: Annotated[Any, "run year"]
    recruitment: Annotated[Any, "run year"]
    nll: Annotated[Any, "run year"]
    next_log_n: Annotated[Any, "run age"]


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

    def f_for_catch(self, n: Array, m: Array, catch: Array, is_live: ByRun) -> tuple[Array, Array]:
        """F, and whether there is enough to catch."""
        exploitable = (n * self.selectivity) @ self.species.weight
        enough = is_live & (exploitable > catch)
        target, top = jnp.where(enough, catch, 0.0), jnp.full_like(m, jnp.inf)
        # One age of mean selectivity is ten times cheaper to solve, and leaves a step or two.
        mean = (n * self.selectivity**2) @ self.species.weight / exploitable
        near = f_for_concave_catch(lambda f: caught(exploitable / mean, mean * f, m), target, top)
        f = f_for_concave_catch(lambda f: self.catch(n, f, m), target, top, near)
        return jnp.where(enough, f, 0.0), enough

    def advance(self, log_n: Array, ssb: Array, f: Array, m: Array, noise: Array) -> Array:
        sd = self.species.recruitment_sd
        recruits = replace(self.curve, sd=sd).recruits(self.r0, ssb, noise - sd / 2)
        z = m[:, None] + f[:, None] * self.selectivity
        older = log_survivors(log_n, z, self.species.plus_group)
        return jnp.concatenate([jnp.log(recruits)[:, None], older], axis=1)


def logistic(ages: Numbers, middle: Numbers, width: Numbers) -> Numbers:
    return (1 + namespace(middle).tanh((ages - middle) / width / 2)) / 2


def reduce(species: Species, history: CatchHistory, drawn: Parameters, noise: np.ndarray) -> Runs:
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


def _fish(species: Species, drawn: Parameters) -> _Fish:
    ages = np.arange(1, len(species.weight) + 1)
    selectivity = logistic(ages, drawn.s50[:, None], species.selectivity_width)
    alive = survivorship(drawn.M[:, None] * jnp.ones(len(ages)), species.plus_group)
    spr = alive @ (species.maturity * species.weight)
    r0 = drawn.initial_ssb / drawn.initial_depletion / spr
    curve = replace(Steepness("beverton-holt", drawn.h, r0).given(spr), sd=0 * r0)
    return _Fish(species, selectivity, curve, r0, r0[:, None] * alive)


def _reduce(species: Species, history: CatchHistory, drawn: Parameters, noise: Array) -> Runs:
    fish = _fish(species, drawn)
    largest = _LARGEST_SSB * fish.ssb(fish.unfished)

    def year(state: tuple[Array, ...], given: tuple[CatchHistory, Array]) -> tuple[Any, Any]:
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

    last_m = drawn.M * history.m_factor[-1]

    def equilibrium(f: Array) -> tuple[Array, Array]:
        """Its SSB and its yield."""
        alive = survivorship(last_m[:, None] + f[:, None] * fish.selectivity, species.plus_group)
        recruits = fish.curve.equilibrium(fish.ssb(alive))
        return recruits * fish.ssb(alive), recruits * fish.catch(alive, f, last_m)

    fmsy = first_peak(lambda f: equilibrium(f)[1], jnp.full_like(last_m, HIGHEST_FMSY))
    ssb_msy, most = equilibrium(fmsy)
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
