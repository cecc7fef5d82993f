"""What the data-limited methods share: their needs, their filter, and their way into a loop."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from assess.advice.rule import Known, Rule
from assess.arrays import ByDraw, Numbers
from assess.rules.limited.evidence import Evidence, Unavailable, is_traced
from assess.settings.limited import INPUTS

_SERIES = {
    "catches": "catches",
    "indices": "an abundance index",
    "catch_at_age": "catch at age",
    "tacs": "last_advice",
    "mean_lengths": "mean_length",
}


class CatchDraws(NamedTuple):
    """A method's sample of next year's catch. Its median is the advice."""

    draws: np.ndarray
    dropped: float = 0.0
    """The share of the draws that were discarded."""
    warnings: tuple[str, ...] = ()
    details: dict[str, float] = {}  # noqa: RUF012
    by_draw: dict[str, np.ndarray] = {}  # noqa: RUF012
    """The working of a population model, for all draws, kept or not."""


class Method(Rule):
    """A rule that needs no assessment.

    It runs under `jit`, `vmap` and `scan`, where it gives NaN for want of usable data.
    """

    needs: ClassVar[tuple[str, ...]] = ()
    """Series and inputs of `Known`."""
    window: ClassVar[int | None] = None
    """The recent years that its catches come from; None for all."""
    traceable: ClassVar[bool] = True
    """Whether `advise`, without draws, is array code alone. If not, a loop calls back to NumPy."""
    needs_draws: ClassVar[bool] = False
    reads: ClassVar[type[Evidence]] = Evidence

    @abstractmethod
    def advise(self, data: Evidence) -> ByDraw:
        """A catch, or one for each draw."""

    def warnings(self, details: Mapping[str, float]) -> list[str]:
        return [
            f"Here {self.name} reads each survey as the sum of its numbers at age, and nothing of "
            "[limited]. `assess limited` reads biomass indices."
        ]

    def data_warnings(self, known: Known) -> list[str]:
        """Warnings about the data that the method reads, where a loop or an advice called it."""
        try:
            return [
                f"{self.name}: {t}" for t in self.sample(replace(known, assessment=None)).warnings
            ]
        except Unavailable:
            return []

    def sample(self, known: Known) -> CatchDraws:
        """Raises `Unavailable` with what is lacking."""
        self._check_needs(known)
        data = self.reads(known, self.name)
        with np.errstate(all="ignore"):
            raw = np.atleast_1d(self.advise(data)).astype(float)
        draws = raw[np.isfinite(raw) & (raw >= 0)]
        if len(draws) == 0 or (raw < 0).mean() > 0.5:  # the rest would be one tail of the draws
            raise Unavailable("it gives no catch of zero or more from these inputs.")
        if len(draws) > 1:
            draws = draws[draws <= draws.mean() + 5 * draws.std(ddof=1)]
        details = {name: float(np.nanmedian(value)) for name, value in data.details.items()}
        dropped = 1 - len(draws) / len(raw)
        return CatchDraws(
            draws, dropped, tuple(dict.fromkeys(data.warnings)), details, data.by_draw
        )

    def __call__(self, known: Known, /) -> Numbers:
        known = replace(known, assessment=None)
        if not is_traced(known):
            return np.median(self.sample(known).draws)
        self._check_needs(known)
        if known.n_draws or not self.traceable:
            shape = jax.ShapeDtypeStruct((), jnp.float64)
            # A loop that tunes or shares its program traces the settings too.
            numbers = {key: value for key, value in self.settings.items() if is_traced(value)}
            return jax.pure_callback(self._or_nan, shape, known, numbers, vmap_method="sequential")
        data = self.reads(known, self.name)
        catch = self.advise(data)
        return jnp.where(data.usable & jnp.isfinite(catch) & (catch >= 0), catch, jnp.nan)

    def _or_nan(self, known: Known, numbers: dict[str, Numbers]) -> np.float64:
        method = type(self)(**self.settings | jax.tree.map(float, numbers)) if numbers else self
        try:
            return np.float64(method(known))
        except Unavailable:
            return np.float64(np.nan)

    def _check_needs(self, known: Known) -> None:
        needs = dict.fromkeys(self.needs)
        lacking = [_SERIES[n] for n in needs if n in _SERIES and getattr(known, n) is None]
        absent = [name for name in needs if name not in _SERIES and name not in known.inputs]
        lacking += [f"{n} ({INPUTS[n].meaning})" if len(absent) == 1 else n for n in absent]
        if lacking:
            raise Unavailable(f"it lacks {', '.join(lacking)}.")
        if self.needs_draws and not known.n_draws:
            raise Unavailable("it exists only as draws, and none are made here.")
