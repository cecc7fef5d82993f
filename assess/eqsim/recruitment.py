"""Stock-recruit curves by least squares on the logs, and their bootstrap."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array, lax

from assess.arrays import ByDraw, ByYear, Numbers, Scalar
from assess.eqsim.estimates import PointEstimates
from assess.errors import SettingError
from assess.inference.compiling import compiled
from assess.population.curves import CURVES

BATCH = 250
"""The replicates that are drawn, and computed, together."""

NAMES = ("ricker", "beverton-holt", "segmented", "segmented-at-blim")
_FORMULAS = ("ricker", "beverton-holt", "hockey-stick", "hockey-stick")

_FEWEST_PAIRS = 5
_EDGE = 1e8
"""The search for b ends where b times SSB is this large, or its inverse."""


class RecruitPairs(NamedTuple):
    """Each year's SSB, with the recruits that it gave."""

    years: ByYear
    ssb: ByYear
    recruits: ByYear
    used: ByYear
    """False in the years that are left out of the fits."""


class FittedCurves(NamedTuple):
    """One curve, or one for each replicate."""

    kind: ByDraw
    """The position in `NAMES`."""
    log_a: ByDraw
    log_b: ByDraw
    sigma: ByDraw
    rho: ByDraw

    def log_median(self, ssb: Numbers) -> Array:
        """Of one curve."""
        each = {name: CURVES[name](self.log_a, self.log_b, ssb) for name in _FORMULAS}
        kinds = [self.kind == kind for kind in range(len(NAMES))]
        return jnp.select(kinds, [each[name] for name in _FORMULAS])

    def is_unbounded(self, pairs: RecruitPairs) -> np.ndarray:
        """Where b is next to nothing: recruits stay in proportion to SSB, however large."""
        return (self.kind < NAMES.index("segmented")) & (
            np.exp(self.log_b) * pairs.ssb.max() < 1e-3
        )


def pairs_of(estimates: PointEstimates, excluded: Sequence[tuple[int, int]]) -> RecruitPairs:
    recruits = estimates.recruits[estimates.first_age :]
    years, ssb = np.asarray(estimates.years)[: len(recruits)], estimates.ssb[: len(recruits)]
    known = (recruits > 0) & (ssb > 0)
    used = np.ones(len(years), bool)
    for first, last in excluded:
        used &= (years < first) | (years > last)
    if (n := (used & known).sum()) < _FEWEST_PAIRS:
        raise SettingError(
            "eqsim.excluded_ssb_years" if excluded else "eqsim",
            f"{n} years have an SSB and its recruits, and a curve needs {_FEWEST_PAIRS} or more.",
        )
    return RecruitPairs(years[known], ssb[known], recruits[known], used[known])


def fit_curve(name: str, pairs: RecruitPairs, blim: float = np.nan) -> FittedCurves:
    """On the pairs that are used."""
    rows = np.tile(np.flatnonzero(pairs.used), (BATCH, 1))
    best = _fit_batch(pairs, rows, [name], blim)
    return FittedCurves(*(values[0] for values in best))


def bootstrap(
    names: Sequence[str], pairs: RecruitPairs, blim: float, replicates: int, seed: int
) -> FittedCurves:
    """Each replicate resamples the pairs, and keeps the one of these curves that fits best."""
    used, parts = np.flatnonzero(pairs.used), []
    for batch in range(-(-replicates // BATCH)):
        rows = np.random.default_rng([seed, batch, 0]).choice(used, (BATCH, len(used)))
        parts.append(_fit_batch(pairs, rows, names, blim))
    return jax.tree.map(lambda *values: np.concatenate(values)[:replicates], *parts)


def autocorrelation(curve: FittedCurves, pairs: RecruitPairs) -> Array:
    """Of successive log residuals, in the excluded years too."""
    residuals = jnp.log(pairs.recruits) - curve.log_median(pairs.ssb)
    return jnp.nan_to_num(jnp.corrcoef(residuals[:-1], residuals[1:])[0, 1])


def _fit_batch(
    pairs: RecruitPairs, rows: np.ndarray, names: Sequence[str], blim: float
) -> FittedCurves:
    given = pairs, rows, np.isin(NAMES, names), np.float64(blim)
    function = jax.vmap(_best_curve, (None, 0, None, None))
    return jax.device_get(compiled(function, *given, name="eqsim curves")(*given))


def _best_curve(pairs: RecruitPairs, rows: Array, chosen: Array, blim: Scalar) -> FittedCurves:
    """Given b, log a is a mean and sigma a standard deviation, so only b is searched."""
    rows = rows[jnp.argsort(pairs.ssb[rows])]
    ssb, log_recruits = pairs.ssb[rows], jnp.log(pairs.recruits[rows])

    def residuals(formula: str, log_b: Array) -> Array:
        return log_recruits - CURVES[formula](0.0, log_b, ssb)

    def best_of(formula: str, log_b: Array) -> Array:
        return log_b[jax.vmap(partial(residuals, formula))(log_b).var(1).argmin()]

    low, high = -jnp.log(_EDGE * ssb[-1]), jnp.log(_EDGE / ssb[0])
    log_b = [
        _narrowed(partial(best_of, "ricker"), low, high),
        _narrowed(partial(best_of, "beverton-holt"), low, high),
        best_of("hockey-stick", _breakpoints(jnp.log(ssb), log_recruits)),
        jnp.log(blim),
    ]
    found = jnp.stack(list(map(residuals, _FORMULAS, log_b)))
    kind = jnp.where(chosen, found.std(1), jnp.inf).argmin()
    curve = FittedCurves(kind, found[kind].mean(), jnp.stack(log_b)[kind], found[kind].std(), 0.0)
    return curve._replace(rho=autocorrelation(curve, pairs))


def _narrowed(best_of: Callable[[Array], Array], low: Array, high: Array) -> Array:
    """The best of a grid, then of ever finer grids about it."""
    grid = jnp.linspace(low, high, 61)

    def finer(step: Array, best: Array) -> Array:
        reach = (grid[1] - grid[0]) * 0.25**step
        return best_of(jnp.clip(best + reach * jnp.linspace(-1, 1, 9), low, high))

    return lax.fori_loop(0, 10, finer, best_of(grid))


def _breakpoints(log_ssb: Array, log_recruits: Array) -> Array:
    """The best log b between each two neighbours of the sorted SSBs, and so the global optimum.

    With the pairs split there, log a is the mean log of recruits per spawner below, and
    log a + log b the mean log of recruits above.
    """
    n_below = jnp.arange(1, len(log_ssb))
    log_a = jnp.cumsum(log_recruits - log_ssb)[:-1] / n_below
    plateau = (log_recruits.sum() - jnp.cumsum(log_recruits)[:-1]) / (len(log_ssb) - n_below)
    return jnp.clip(plateau - log_a, log_ssb[:-1], log_ssb[1:])
