"""A run: every replicate at every target F, summarised by target."""

from collections.abc import Callable
from functools import partial
from typing import Annotated, Any, NamedTuple

import jax
import numpy as np

from assess.eqsim.recruitment import BATCH, FittedCurves
from assess.eqsim.simulation import Conditions, draw_chance, simulate
from assess.inference.compiling import compiled
from assess.settings.eqsim import EqsimSettings

GROUPS = 10
"""Monte Carlo errors come from this many independent groups of replicates."""

_HELD = 500_000
"""Values of each quantity in memory at once. More replicates take fewer targets at a time."""
_MOST_TARGETS_AT_ONCE = 10
_LEVELS = np.array([0.05, 0.5, 0.95])

_ByTarget = Annotated[Any, "... target"]


class RunSummary(NamedTuple):
    """Over the replicates and the kept years: medians, 5th and 95th percentiles, and a share.

    The first row is of all replicates, and each further row of one of `GROUPS`.
    """

    f: _ByTarget
    ssb_p05: _ByTarget
    ssb: _ByTarget
    ssb_p95: _ByTarget
    catch_p05: _ByTarget
    catch: _ByTarget
    catch_p95: _ByTarget
    landings_p05: _ByTarget
    landings: _ByTarget
    landings_p95: _ByTarget
    p_above_blim: _ByTarget

    def row(self, number: int) -> "RunSummary":
        return RunSummary(*(values[number] for values in self))


def run(
    targets: np.ndarray,
    curves: FittedCurves,
    conditions: Conditions,
    settings: EqsimSettings,
    first_age: int,
    blim: float,
    seed: int,
    progress: Callable[[int, int], None],
    until_share: float = 0.0,
) -> RunSummary:
    """It ends early once the share of years above Blim is below `until_share`.

    All targets and all runs have the same random numbers, which are drawn anew and not stored.
    """
    n, kept = settings.replicates, settings.years_kept
    at_once = int(np.clip(_HELD // (n * kept), 1, _MOST_TARGETS_AT_ONCE))
    one = partial(simulate, first_age=first_age, years_kept=kept)
    function = jax.vmap(jax.vmap(one, (None, 0, 0, None)), (0, None, None, None))
    conditions = jax.tree.map(lambda value: np.asarray(value, float), conditions)
    held, program, parts = np.empty((at_once, 3, n, kept)), None, []
    for done in range(0, len(targets), at_once):
        progress(done, len(targets))
        some = targets[done : done + at_once]
        for batch, first in enumerate(range(0, n, BATCH)):
            rows = np.arange(first, first + BATCH).clip(max=n - 1)
            random = np.random.default_rng([seed, batch, 1])
            chance = draw_chance(random, conditions.pool, (BATCH, settings.years))
            own = FittedCurves(*(values[rows] for values in curves))
            given = np.resize(some, at_once), own, chance, conditions
            program = program or compiled(function, *given, name="eqsim", static=(first_age, kept))
            years = program(*given)
            for i, values in enumerate((years.ssb, years.catch, years.landings)):
                held[:, i, first : first + BATCH] = np.asarray(values)[:, : n - first]
        parts += [_summary(f, held[i], blim) for i, f in enumerate(some)]
        if parts[-1][-1, 0] < until_share:
            break
    progress(len(targets), len(targets))
    return RunSummary(*np.stack(parts, axis=-1))


def _summary(f: float, held: np.ndarray, blim: float) -> np.ndarray:
    """The fields of `RunSummary` by its rows. `held` is SSB, catch and landings at one target.

    It is sorted in place, which needs no memory and is several times faster than `np.quantile`.
    """

    def of(values: np.ndarray) -> np.ndarray:
        values.sort()
        position = _LEVELS * (values.shape[-1] - 1)
        low, high = (values[..., side(position).astype(int)] for side in (np.floor, np.ceil))
        quantiles = low + position % 1 * (high - low)
        shares = (values[0] > blim).mean(-1)
        return np.vstack([np.full_like(shares, f), *quantiles.swapaxes(1, 2), shares])

    even = held.shape[1] - held.shape[1] % GROUPS
    groups = of(held[:, :even].reshape(3, GROUPS, -1))  # first, since sorting all mixes them
    return np.hstack([of(held.reshape(3, 1, -1)), groups])
