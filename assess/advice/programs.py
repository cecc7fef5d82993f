"""The compiled parts of advice. Everything between them is NumPy."""

import traceback
from collections.abc import Callable, Hashable
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax

from assess.advice.rule import Decision, Known, Rule
from assess.arrays import ByDraw, ByDrawYear, Noise, Numbers, Scalar
from assess.errors import InputError
from assess.inference.compiling import is_ours, start_compiling
from assess.population.interface import Population, ReferencePoints, Scaled
from assess.population.roots import Solved

_CURVE_POINTS = 31
# Optimised code runs 2.5 times as fast and compiles 3 times as slowly: it pays on large arrays.
_WORTH_OPTIMISING = 50_000


class Equilibria(NamedTuple):
    points: ReferencePoints
    f: Numbers
    curves: dict[str, Numbers]
    """Points of `f` by draws."""
    hindsight: ByDrawYear | None
    """Each past year's OFL."""


class Year(NamedTuple):
    """One projected year, by draw."""

    start: Population
    end: Population
    f: ByDraw
    reached: ByDraw
    """False where the stock could not give the catch asked of it."""
    catch: ByDraw
    biomass: ByDraw
    details: dict[str, ByDraw]

    @property
    def year(self) -> int:
        return int(self.start.year)

    @property
    def quantities(self) -> dict[str, ByDraw]:
        return {"f": self.f, "catch": self.catch, "biomass": self.biomass, **self.details}


def on_host(tree: Any) -> Any:
    """NumPy leaves. These have no weak types, which would each ask for their own program."""
    return jax.tree.map(np.asarray, tree)


def equilibria(stock: Population, fmsy: float | None) -> Equilibria:
    """With `fmsy` in place of the estimate, if given."""
    return _start(_equilibria, "equilibria", stock, stock, np.float64(fmsy or 0.0))()


def start_fishing(
    stock: Population, noise: np.ndarray, f: ByDraw, catch: ByDraw, often: bool = False
) -> Callable:
    """Begin to compile or load a year's program; calling the result runs it."""
    target = np.broadcast_to(np.asarray(f if catch is None else catch, float), stock.last_f.shape)
    return _start(
        _fish, "year", stock, stock, noise, target, np.bool_(catch is not None), often=often
    )


def fish(
    stock: Population,
    noise: np.ndarray,
    *,
    f: ByDraw = None,
    catch: ByDraw = None,
    often: bool = False,
) -> Year:
    """A year at this F, or with this catch. Pass `often` if it is one of hundreds."""
    year = Year(stock, *start_fishing(stock, noise, f, catch, often)())
    values = np.stack(list(year.quantities.values()))
    if bad := int((~np.isfinite(values)).any(0).sum()):
        raise InputError(
            f"The projected stock is not a finite number in {year.year} in {bad:,} of "
            f"{len(year.f):,} draws. Check the fit's uncertainty and the last years' biology."
        )
    return year


def decide(rule: Rule, known: Known) -> Decision:
    """The rule's decision, with one catch that is finite and not negative."""
    known = on_host(known)
    if is_ours(rule):
        decision = _start(rule.__call__, rule, known.stock, known)()
    else:
        decision = _ask(rule, known)
    if not isinstance(decision, Decision):
        decision = Decision(decision)
    catch = _checked(decision.catch, "catch", rule, known)
    ofl = None if decision.ofl is None else _checked(decision.ofl, "OFL", rule, known)
    return on_host(replace(decision, catch=np.median(catch), ofl=ofl))


def users_line(error: Exception) -> tuple[str, int] | None:
    """The file and line at which an error's traceback first leaves this package."""
    for frame, line in traceback.walk_tb(error.__traceback__):
        if not frame.f_globals.get("__name__", "").startswith("assess."):
            return frame.f_code.co_filename, line
    return None


def _ask(rule: Rule, known: Known) -> Any:
    """A user's rule may be plain Python, so it is called on concrete arrays."""
    try:
        return rule(jax.tree.map(np.array, known))  # copies: it may write to them
    except InputError:
        raise
    except Exception as error:
        place = " at {}, line {}".format(*line) if (line := users_line(error)) else ""
        raise InputError(
            f"The rule {rule.name!r} raised {type(error).__name__}{place}: {error}. It gave no "
            f"catch for {known.year} in any of the {len(known.stock.last_f):,} draws."
        ) from error


def _checked(value: Any, what: str, rule: Rule, known: Known) -> np.ndarray:
    n_draws = len(known.stock.last_f)
    try:
        values = np.broadcast_to(np.asarray(value).astype(float, casting="same_kind"), n_draws)
    except (TypeError, ValueError):
        given = f"an array of shape {value.shape}" if hasattr(value, "shape") else repr(value)[:60]
        raise InputError(
            f"The rule {rule.name!r} returned {given}. It must return one {what}, or one for each "
            f"of the {n_draws:,} draws."
        ) from None
    faults = {"NaN as its": np.isnan(values), "an infinite": np.isinf(values)}
    for fault, where in (faults | {"a negative": values < 0}).items():
        if where.any():
            raise InputError(
                f"The rule {rule.name!r} returned {fault} {what} for {known.year} in "
                f"{where.sum():,} of {n_draws:,} draws. It must be finite, and zero or more."
            )
    return values


def _start(
    function: Callable, identity: Hashable, stock: Population, *arguments: Any, often: bool = False
) -> Callable:
    own = stock.stock if isinstance(stock, Scaled) else stock
    largest = max(leaf.size for leaf in jax.tree.leaves(replace(stock, past=None)))
    program = start_compiling(
        function,
        *arguments,
        name="advice",
        static=(identity, type(own)),
        keep=is_ours(own),
        optimise=often or largest > _WORTH_OPTIMISING,
    )
    return lambda: on_host(program.result()(*arguments))


def _equilibria(stock: Population, agreed_fmsy: Scalar) -> Equilibria:
    points = jax.tree.map(stock.each, stock.reference_points())
    fmsy = jnp.where(agreed_fmsy > 0, agreed_fmsy, points.fmsy)
    top = jnp.minimum(jnp.maximum(3 * fmsy.mean(), 1.25 * stock.last_f.mean()), stock.max_f)
    f = top * np.linspace(0, 1, _CURVE_POINTS)
    curves = stock.curves(f[:, None] * stock.each(1.0))
    return Equilibria(points, f, curves, None if stock.past is None else stock.past.catch(fmsy))


def _fish(stock: Population, noise: Noise, target: ByDraw, is_catch: Scalar) -> tuple:
    f, reached = lax.cond(
        is_catch, stock.f_for_catch, lambda f: Solved(f, jnp.ones(f.shape, bool)), target
    )
    details = jax.tree.map(stock.each, stock.details(f))
    return stock.after(f, noise), f, reached, stock.catch(f), stock.biomass(f), details
