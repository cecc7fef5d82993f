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
from assess.arrays import ByDraw, ByYear, Numbers, Scalar
from assess.errors import SettingError
from assess.io.text import runs
from assess.rules.limited.regression import Line
from assess.settings.limited import INPUTS

MOST_LATE = 3
"""The years by which a series may end before the year that precedes the advice."""
UNLIKE_SCALES = 10
_RUN_AWAY = 5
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
        self.usable: Numbers = True
        self.warnings: list[str] = []
        self.details: dict[str, Numbers] = {}
        self.by_draw: dict[str, np.ndarray] = {}
        self._stream = zlib.crc32(stream.encode())

    @cached_property
    def random(self) -> np.random.Generator:
        """Each method has its own stream, so that its advice does not depend on the others."""
        return np.random.default_rng([int(self.known.seed), int(self.known.year), self._stream])

    def require(self, holds: Numbers, problem: Callable[[], str]) -> None:
        if isinstance(holds, Tracer):
            self.usable = self.usable & holds
        elif not holds:
            raise Unavailable(problem())

    def warn(self, when: Numbers, text: Callable[[], str]) -> None:
        if not self.traced and when:
            self.warnings.append(text())

    def years(self, where: ByYear, lag: Scalar = 0) -> str:
        """The years picked out of a window that ends `lag` years before the series do."""
        return runs(np.flatnonzero(where) + int(self.known.year - lag) - len(where))

    def before_first_use(self, series: ByYear) -> ByYear:
        early = self.xp.arange(series.shape[-1]) < series.shape[-1] - self.known.years_in_use
        return self.xp.where(early, series, np.nan)

    def late(self, series: ByYear, lag: Scalar = 0) -> Scalar:
        """The lag of a series' own last value, of those that are at least `lag` years old.

        A series that ended too long ago keeps `lag`, and so is found lacking.
        """
        exists = ~self.xp.isnan(self._window(series, MOST_LATE + 1, lag))
        return lag + exists[::-1].argmax()

    @cached_property
    def whole_index(self) -> ByYear:
        """The mean of the surveys. Where some are missing, the others keep their usual share."""
        xp, indices = self.xp, self.xp.asarray(self.known.indices)
        if len(indices) == 1:
            return indices[0]
        shared = ~xp.isnan(self.before_first_use(indices)).any(axis=0)
        self.require(
            shared.any(),
            lambda: "the surveys have no year in common. Choose some [limited.surveys].",
        )
        usual = xp.where(shared, indices, 0.0).sum(axis=1, keepdims=True) / shared.sum()
        unlike = (usual.max() > UNLIKE_SCALES * usual.min()) & (usual.min() > 0)
        weights = xp.where(unlike, usual.max() / usual, 1.0)
        share = xp.where(xp.isnan(indices), 0.0, weights * usual).sum(0) / (weights * usual).sum()
        return (
            xp.nansum(weights * indices, axis=0) / xp.where(share > 0, share, np.nan) / len(indices)
        )

    @property
    def all_begun(self) -> ByYear:
        """The years from the first in which every survey has a value: a long fit reads these."""
        return self.xp.isfinite(self.known.indices).all(axis=0).cumsum() > 0

    @cached_property
    def index_lag(self) -> Scalar:
        lag = self.late(self.whole_index)
        self.warn(lag > 0, lambda: f"The index ends in {self.known.year - 1 - lag}.")
        return lag

    def index(
        self, n_years: int, fewest: int = 1, lag: Scalar = None, logs: bool = False
    ) -> ByYear:
        """The index's own last years, NaN in gaps. With `lag`, as they were so many years ago."""
        lag = self.index_lag if lag is None else self.late(self.whole_index, lag)
        values = self._window(self.whole_index, n_years, lag)
        gaps = ~(values >= 0)
        self.require(
            ~gaps[-1] & ((~gaps).sum() >= fewest),
            lambda: f"it lacks the index of {self.years(gaps, lag)}.",
        )
        if logs:
            self.require_no_zero(values, lag)
        self.warn(
            gaps.any(),
            lambda: f"The index lacks {self.years(gaps, lag)}, so the years that exist are used.",
        )
        return values

    def require_no_zero(self, index: ByYear, lag: Scalar) -> None:
        self.require(
            ~(index == 0).any(),
            lambda: f"the index is zero in {self.years(index == 0, lag)}, and it takes logarithms.",
        )

    def with_catches(self, n_years: int, fewest: int) -> tuple[ByYear, ByYear]:
        """The catches of the index's last years, and that index with its gaps interpolated."""
        xp, index = self.xp, self.index(n_years, fewest, logs=True)
        at, seen = xp.arange(n_years), ~xp.isnan(index)
        self.require(seen[0], lambda: f"it lacks the index of {self.years(~seen, self.index_lag)}.")
        before = xp.where(seen & (at <= at[:, None]), at, 0).max(axis=1)
        after = xp.where(seen & (at >= at[:, None]), at, n_years - 1).min(axis=1)
        step = (index[after] - index[before]) / xp.maximum(after - before, 1)
        catches = self._complete(self.continued_catches, n_years, self.index_lag, positive=True)
        return catches, index[before] + (at - before) * step

    @cached_property
    def catch_lag(self) -> Scalar:
        lag = self.late(self.known.catches)
        self.warn(lag > 1, lambda: f"The catches end in {self.known.year - 1 - lag}.")
        return lag

    @property
    def continued_catches(self) -> ByYear:
        """For a model that follows the stock to the newest survey: the last catch continues."""
        catches = self.xp.asarray(self.known.catches)
        return catches[self.xp.minimum(np.arange(len(catches)), len(catches) - 1 - self.catch_lag)]

    def catches(self, n_years: int, lag: Scalar = None) -> ByYear:
        """The last ones known. With `lag`, as they were so many years ago."""
        lag = self.catch_lag if lag is None else self.late(self.known.catches, lag)
        return self._complete(self.known.catches, n_years, lag)

    def catches_of(self, first: int, last: int) -> ByYear:
        lag = self.known.year - 1 - last
        self.require(lag >= 0, lambda: f"it lacks the catch of {last}.")
        return self._complete(self.known.catches, last - first + 1, lag)

    def all_catches(self) -> ByYear:
        """From the first catch to the last. Under tracing, NaN stays in the years around them."""
        xp, catches = self.xp, self.xp.asarray(self.known.catches)
        begun = xp.cumsum(~xp.isnan(catches)) > 0
        period = begun & (xp.arange(len(catches)) < len(catches) - self.catch_lag)
        gaps = period & ~(catches >= 0)
        self.require(begun[-1], lambda: "it lacks catches.")
        self.require(~gaps.any(), lambda: f"it lacks the catch of {self.years(gaps)}.")
        return catches if self.traced else catches[period]

    def _complete(self, catches: ByYear, n: int, lag: Scalar, positive: bool = False) -> ByYear:
        values = self._window(catches, n, lag)
        gaps = ~(values > 0 if positive else values >= 0)

        def problem() -> str:
            lacks = "a positive catch for" if positive and 0 in values else "the catch of"
            return f"it lacks {lacks} {self.years(gaps, lag)}."

        self.require(~gaps.any(), problem)
        return values

    def _window(self, series: ByYear, n: int, lag: Scalar) -> ByYear:
        xp = self.xp
        at = xp.arange(len(series) - n, len(series)) - xp.asarray(lag).astype(int)
        return xp.where(at >= 0, xp.asarray(series)[xp.maximum(at, 0)], np.nan)

    def require_bounded(self, advice: ByDraw) -> None:
        """Catches far below what a stock could give leave no trace from which to tell its size."""
        times = self.xp.nanmedian(advice) / self.xp.nanmax(self.xp.asarray(self.known.catches))
        self.require(
            ~(times > _RUN_AWAY),
            lambda: (
                "its estimate of the stock has run away: the advice would be over "
                f"{_RUN_AWAY} times the largest catch."
            ),
        )

    def value(self, name: str) -> Scalar:
        """An input as stated."""
        value, allowed = self.known.inputs[name], INPUTS[name]
        self.require(
            value > allowed.above, lambda: f"{name} is {value:g}, not above {allowed.above:g}."
        )
        self.require(
            value <= allowed.at_most, lambda: f"{name} is {value:g}, above {allowed.at_most:g}."
        )
        return value

    def cv(self, name: str) -> Scalar:
        cv: Scalar = self.known.cvs.get(name, INPUTS[name].cv)
        self.require(cv >= 0, lambda: f"the CV of {name} is {cv:g}, below 0.")
        return cv

    def draw(self, name: str, times: int = 1) -> ByDraw:
        return self.lognormal(self.value(name), self.cv(name), times)

    def noisy_catch(self, catch: ByDraw) -> ByDraw:
        return self.lognormal(catch, self.cv("catch"))

    def normal(self, mean: ByDraw, sd: ByDraw, times: int = 1) -> ByDraw:
        return mean + sd * self.random.standard_normal(times * self.n) if self.n else mean

    def slope(self, line: Line, times: int = 1) -> ByDraw:
        return self.normal(line.slope, line.se, times)

    def lognormal(self, mean: ByDraw, cv: ByDraw, times: int = 1) -> ByDraw:
        if not self.n:
            return mean
        variance = math.log1p(cv**2)
        return mean * np.exp(self.normal(-variance / 2, math.sqrt(variance), times))

    def beta(self, name: str, mean: ByDraw, sd: ByDraw) -> ByDraw:
        if not self.n or sd == 0:
            return self.normal(mean, 0.0)
        size = mean * (1 - mean) / sd**2 - 1
        self.require(size > 0, lambda: f"the CV of {name} is too large for a share of {mean:g}.")
        return self.random.beta(mean * size, (1 - mean) * size, self.n)

    def within(self, name: str, draw: Callable[[], ByDraw], low: float, high: float) -> ByDraw:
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

    def t0(self) -> ByDraw:
        return self.draw("t0")  # a lognormal factor keeps the sign

    def bmsy_share(self) -> ByDraw:
        share = self.value("BMSY_B0")
        return self.beta("BMSY_B0", share, share * self.cv("BMSY_B0"))

    def depletion(self) -> ByDraw:
        mean = self.xp.clip(self.value("Dep"), 0.01, 0.99)
        sd = self.xp.minimum(mean, 1 - mean) * self.cv("Dep")
        return self.within("Dep", lambda: self.beta("Dep", mean, sd), 0.01, 0.99)

    def steepness(self) -> ByDraw:
        h = self.value("h")
        mean, sd = (h - 0.2) / 0.8, h * self.cv("h") / 0.8
        while sd**2 >= mean * (1 - mean):
            sd *= 0.95
        return np.minimum(0.2 + 0.8 * self.beta("h", mean, sd), 0.99)
