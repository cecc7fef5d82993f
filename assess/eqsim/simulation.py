"""One replicate of the stock, fished for many years at one target F."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from assess.arrays import ByAge, ByYear, Scalar
from assess.eqsim.estimates import YearPool
from assess.eqsim.recruitment import FittedCurves
from assess.population.autocorrelation import autoregress
from assess.population.biology import Biology
from assess.population.dynamics import log_survivors, survivorship

_AGES_AT_START = 50
_NO_FISH = 1e-150
"""A collapsed stock stays at this size, so that its logarithm is finite."""


class Conditions(NamedTuple):
    """What all replicates and targets of a run share."""

    pool: YearPool
    first_recruits: Scalar
    clip: Scalar
    btrigger: Scalar = 0.0
    """Below this SSB, F is cut in proportion. With 0 it never is."""
    fcv: Scalar = 0.0
    fphi: Scalar = 0.0
    ssbcv: Scalar = 0.0


class Chance(NamedTuple):
    """A replicate's random numbers: three standard normal series, and rows of the pool."""

    z_recruits: ByYear
    z_f: ByYear
    z_ssb: ByYear
    biology_row: ByYear
    selectivity_row: ByYear


class KeptYears(NamedTuple):
    ssb: ByYear
    catch: ByYear
    landings: ByYear
    recruits: ByYear


class _Stock(NamedTuple):
    log_n: ByAge
    ssb: ByYear
    """Of the last years, back to the parents of next year's recruits. The newest is last."""


class _Drawn(NamedTuple):
    """What chance gives a year, whatever the target."""

    recruit_deviation: Scalar
    f_error: Scalar
    ssb_error: Scalar
    biology_row: Scalar
    selectivity_row: Scalar


def draw_chance(random: np.random.Generator, pool: YearPool, shape: tuple[int, int]) -> Chance:
    """`shape` is replicates by years."""
    rows = (random.integers(len(table), size=shape) for table in (pool.biology.m, pool.selectivity))
    return Chance(*random.standard_normal((3, *shape)), *rows)


def simulate(
    target: Scalar,
    curve: FittedCurves,
    chance: Chance,
    conditions: Conditions,
    first_age: int,
    years_kept: int,
) -> KeptYears:
    """The last `years_kept` years, with the timing of the R package msy.

    Agreed values rest on two oddities of it. The mortality before spawning is last year's. And a
    year's yield is last year's catch in numbers, with this year's weights and landed share.
    """
    pool, most = conditions.pool, conditions.clip * curve.sigma
    f_sd = conditions.fcv / jnp.sqrt(1 - conditions.fphi**2)
    drawn = _Drawn(
        _autocorrelated(curve.rho, curve.sigma * chance.z_recruits).clip(-most, most),
        jnp.exp(_autocorrelated(conditions.fphi, f_sd * chance.z_f)),
        jnp.exp(conditions.ssbcv * chance.z_ssb),
        chance.biology_row,
        chance.selectivity_row,
    )

    def year(stock: _Stock, years: tuple[_Drawn, _Drawn]) -> tuple[_Stock, KeptYears]:
        last, now = years
        seen = stock.ssb[-1] * last.ssb_error
        cut = jnp.where(seen < conditions.btrigger, seen / conditions.btrigger, 1.0)
        f = target * cut * now.f_error * pool.selectivity[last.selectivity_row]
        biology = _biology(pool, now)._replace(m=pool.biology.m[last.biology_row])
        older = log_survivors(stock.log_n, f + biology.m, 1.0)
        parents = stock.ssb[0]
        if first_age == 0:  # recruits do not count among their own parents
            parents = biology.ssb(jnp.append(0.0, jnp.exp(older)), f)
        log_recruits = curve.log_median(jnp.maximum(parents, _NO_FISH)) + now.recruit_deviation
        log_n = jnp.append(jnp.maximum(log_recruits, np.log(_NO_FISH)), older)
        ssb, fished = biology.ssb(jnp.exp(log_n), f), jnp.exp(stock.log_n)
        yields = biology.catch(fished, f), biology.landings(fished, f)
        later = _Stock(log_n, jnp.append(stock.ssb[1:], ssb))
        return later, KeptYears(ssb, *yields, jnp.exp(log_n[0]))

    def between(first: int, end: int) -> tuple[_Drawn, _Drawn]:
        """Each of these years, beside the year before it."""
        return _rows(drawn, slice(first - 1, end - 1)), _rows(drawn, slice(first, end))

    n_years = len(chance.z_f)
    stock, settling = _start(target, drawn, conditions, first_age), n_years - years_kept
    # The yields of the early years are dropped here, so they are never computed.
    stock = lax.scan(lambda *a: (year(*a)[0], None), stock, between(first_age + 1, settling))[0]
    return lax.scan(year, stock, between(settling, n_years))[1]


def _start(target: Scalar, drawn: _Drawn, conditions: Conditions, first_age: int) -> _Stock:
    """The equilibrium under the first year's draws, which lasts until its young recruit."""
    pool = conditions.pool
    f, m = target * pool.selectivity[drawn.selectivity_row[0]], pool.biology.m[drawn.biology_row[0]]
    oldest = len(m) - 1
    z = (f + m)[np.arange(max(_AGES_AT_START, len(m))).clip(max=oldest)]
    alive = conditions.first_recruits * survivorship(z, 0.0)
    n = jnp.append(alive[:oldest], alive[oldest:].sum())
    # As in msy, each year after the first has the weights and maturity of the year before.
    years = _rows(drawn, slice(max(first_age, 1)))
    ssb = _biology(pool, years)._replace(m=m).ssb(n, f)
    return _Stock(jnp.log(jnp.maximum(n, _NO_FISH)), ssb)


def _biology(pool: YearPool, drawn: _Drawn) -> Biology:
    tables, row = pool.biology, drawn.biology_row
    return tables._replace(
        m=tables.m[row],
        maturity=tables.maturity[row],
        stock_weight=tables.stock_weight[row],
        catch_weight=tables.catch_weight[row],
        landed_weight=tables.landed_weight[row],
        landed_fraction=tables.landed_fraction[drawn.selectivity_row],
    )


def _rows(drawn: _Drawn, years: slice) -> _Drawn:
    return jax.tree.map(lambda series: series[years], drawn)


def _autocorrelated(rho: Scalar, fresh: ByYear) -> Array:
    def step(last: Array, fresh: Array) -> tuple[Array, Array]:
        return autoregress(last, rho, fresh), last

    last, earlier = lax.scan(step, fresh[0], fresh[1:])
    return jnp.append(earlier, last)
