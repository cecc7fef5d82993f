"""What a method reads of `Known`: checked windows of its series, and draws of its inputs."""

import math
import zlib
from collections.abc import Callable
from functools import cached_property
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.core import Tracer

from assess.advice.rule import Known
from assess.errors import SettingError
from assess.io.text import runs
from assess.population.interface import Values
from assess.rules.limited.regression import Line
from assess.settings.limited import INPUTS

_MOST_REDRAWS = 1000


class Unavailable(SettingError):
    """A method cannot run on these data. The others are not affected."""

    def __init__(self, problem: str) -> None:
        super().__init__("advice.rule", problem)


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, Tracer) for leaf in jax.tree.leaves(tree))


class Evidence:
    """Draws are NumPy arrays. With `n` = 0 each is its centre, and the series may be JAX tracers.

    A failed requirement raises `Unavailable`; under tracing it clears `usable` instead.
    """

    def __init__(self, known: Known, stream: str) -> None:
        self.traced = is_traced(known)
        self.known: Known = known if self.traced else jax.tree.map(np.asarray, known)
        self.xp: Any = jnp if self.traced else np
        self.n = known.n_draws
        self.usable: Values = True
        self.warnings: list[str] = []
        self.details: dict[str, Values] = {}
        self.by_draw: dict[str, np.ndarray] = {}
        self._stream = zlib.crc32(stream.encode())

    @cached_property
    def random(self) -> np.random.Generator:
        """Each method has its own stream, so that its advice does not depend on the others."""
        return np.random.default_rng([int(self.known.seed), int(self.known.year), self._stream])

    def require(self, holds: Values, problem: Callable[[], str]) -> None:
        if isinstance(holds, Tracer):
            self.usable = self.usable & holds
        elif not holds:
            raise Unavailable(problem())

    def warn(self, when: Values, text: Callable[[], str]) -> None:
        if not self.traced and when:
            self.warnings.append(text())

    def years(self, where: Values, lag: Values = 0) -> str:
        """The years picked out of a window that ends `lag` years before the series do."""
        return runs(np.flatnonzero(where) + int(self.known.year - lag) - len(where))

    @cached_property
    def whole_index(self) -> Values:
        """The plain mean of the surveys, missing where any of them is."""
        return self.xp.asarray(self.known.indices).mean(axis=0)

    def index(self, n_years: int, lag: Values = 0) -> Values:
        return self._window("index", self.whole_index, n_years, lag, positive=True)

    def catches(self, n_years: int, lag: Values = 0, positive: bool = False) -> Values:
        return self._window("catch", self.known.catches, n_years, lag, positive)

    def all_catches(self) -> Values:
        """From the first catch on. Under tracing, NaN stays in the years before it."""
        xp, catches = self.xp, self.xp.asarray(self.known.catches)
        begun = xp.cumsum(~xp.isnan(catches)) > 0
        gaps = begun & ~(catches >= 0)
        self.require(begun[-1], lambda: "it lacks catches.")
        self.require(~gaps.any(), lambda: f"it lacks the catch of {self.years(gaps)}.")
        return catches if self.traced else catches[begun]

    def _window(self, what: str, series: Values, n: int, lag: Values, positive: bool) -> Values:
        xp = self.xp
        at = xp.arange(len(series) - n, len(series)) - xp.asarray(lag).astype(int)
        values = xp.where(at >= 0, xp.asarray(series)[xp.maximum(at, 0)], np.nan)
        gaps = ~(values > 0 if positive else values >= 0)

        def problem() -> str:
            lacks = f"a positive {what} for" if (values == 0).any() else f"the {what} of"
            several = what == "index" and len(np.asarray(self.known.indices)) > 1
            hint = " The index is missing where any survey is [limited.surveys]." * several
            return f"it lacks {lacks} {self.years(gaps, lag)}.{hint}"

        self.require(~gaps.any(), problem)
        return values

    def value(self, name: str) -> Values:
        """An input as stated."""
        value, allowed = self.known.inputs[name], INPUTS[name]
        self.require(
            value > allowed.above, lambda: f"{name} is {value:g}, not above {allowed.above:g}."
        )
        self.require(
            value <= allowed.at_most, lambda: f"{name} is {value:g}, above {allowed.at_most:g}."
        )
        return value

    def cv(self, name: str) -> Values:
        cv: Values = self.known.cvs.get(name, INPUTS[name].cv)
        self.require(cv >= 0, lambda: f"the CV of {name} is {cv:g}, below 0.")
        return cv

    def draw(self, name: str, times: int = 1) -> Values:
        return self.lognormal(self.value(name), self.cv(name), times)

    def noisy_catch(self, catch: Values) -> Values:
        return self.lognormal(catch, self.cv("catch"))

    def normal(self, mean: Values, sd: Values, times: int = 1) -> Values:
        return mean + sd * self.random.standard_normal(times * self.n) if self.n else mean

    def slope(self, line: Line, times: int = 1) -> Values:
        return self.normal(line.slope, line.se, times)

    def lognormal(self, mean: Values, cv: Values, times: int = 1) -> Values:
        if not self.n:
            return mean
        variance = math.log1p(cv**2)
        return mean * np.exp(self.normal(-variance / 2, math.sqrt(variance), times))

    def beta(self, name: str, mean: Values, sd: Values) -> Values:
        if not self.n or sd == 0:
            return self.normal(mean, 0.0)
        size = mean * (1 - mean) / sd**2 - 1
        self.require(size > 0, lambda: f"the CV of {name} is too large for a share of {mean:g}.")
        return self.random.beta(mean * size, (1 - mean) * size, self.n)

    def within(self, name: str, draw: Callable[[], Values], low: float, high: float) -> Values:
        """Draws that are repeated until they lie in a range."""

        def problem() -> str:
            return f"it needs {name} from {low:g} to {high:g}."

        values = draw()
        if not self.n:
            self.require((values >= low) & (values <= high), problem)
            return values
        for _ in range(_MOST_REDRAWS):
            if not (outside := (values < low) | (values > high)).any():
                return values
            values = np.where(outside, draw(), values)
        raise Unavailable(problem())

    def t0(self) -> Values:
        return self.draw("t0")  # a lognormal factor keeps the sign

    def bmsy_share(self) -> Values:
        share = self.value("BMSY_B0")
        return self.beta("BMSY_B0", share, share * self.cv("BMSY_B0"))

    def depletion(self) -> Values:
        mean = self.xp.clip(self.value("Dep"), 0.01, 0.99)
        sd = self.xp.minimum(mean, 1 - mean) * self.cv("Dep")
        return self.within("Dep", lambda: self.beta("Dep", mean, sd), 0.01, 0.99)

    def steepness(self) -> Values:
        h = self.value("h")
        mean, sd = (h - 0.2) / 0.8, h * self.cv("h") / 0.8
        while sd**2 >= mean * (1 - mean):
            sd *= 0.95
        return np.minimum(0.2 + 0.8 * self.beta("h", mean, sd), 0.99)
