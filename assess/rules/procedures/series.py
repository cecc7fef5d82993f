"""Series with gaps, as the procedures read them. Years are the last axis; NaN is undefined."""

from collections.abc import Iterable

import jax.numpy as jnp
import numpy as np
from jax import Array

from assess.advice.rule import Known
from assess.arrays import Numbers
from assess.errors import SettingError

_ZERO_SHARE = 1e-3
_PADDING = 8


def ratio(top: Numbers, bottom: Numbers) -> Array:
    return top / jnp.where(bottom == 0, np.nan, bottom)


def logs(values: Array) -> Array:
    """A zero counts as a thousandth of the mean positive value."""
    positive = jnp.nanmean(jnp.where(values > 0, values, np.nan), axis=-1, keepdims=True)
    return jnp.log(jnp.where(values == 0, _ZERO_SHARE * positive, values))


class Data:
    """What is known up to the last data year, `last`, with which every series here ends."""

    def __init__(self, known: Known, lag: int) -> None:
        self.year, self.last, self._known, self._lag = known.year, known.year - lag, known, lag

    @property
    def tac(self) -> Array:
        if self._known.tacs is None:
            raise SettingError("advice.last_advice", "this rule needs the TAC in force. Give it.")
        return jnp.asarray(self._known.tacs)[-1]

    @property
    def catch(self) -> Array:
        return self.cut(self._known.catches, "catches")

    def cut(self, series: Numbers, what: str) -> Array:
        if series is None:
            raise SettingError("advice.rule", f"it needs {what}, and there are none.")
        series = jnp.asarray(series)
        blank = False if series.dtype == bool else np.nan
        front = [(0, 0)] * (series.ndim - 1) + [(_PADDING + self._lag, 0)]
        padded = jnp.pad(series, front, constant_values=blank)
        return padded[..., : padded.shape[-1] - self._lag + 1]

    def indices(self, names: Iterable[str]) -> Array:
        rows = self._rows(names)
        return self.cut(self._known.indices, "indices")[rows]

    def index(self, name: str) -> Array:
        return self.indices([name])[0]

    def surveyed(self, names: Iterable[str]) -> Array:
        if self._known.surveyed is None:
            return ~jnp.isnan(self.indices(names))
        return self.cut(self._known.surveyed, "indices")[self._rows(names)]

    def years(self, series: Array) -> Array:
        return self.last + np.arange(1 - series.shape[-1], 1)

    def between(self, series: Array, first: Numbers, last: Numbers) -> Array:
        years = self.years(series)
        return jnp.where((years >= first) & (years <= last), series, np.nan)

    def mean(self, series: Array, first: Numbers, last: Numbers) -> Array:
        return jnp.nanmean(self.between(series, first, last), axis=-1)

    @staticmethod
    def recent(series: Array, n_years: int) -> Array:
        return series[..., -n_years:]

    def recent_mean(self, series: Array) -> Array:
        return jnp.nanmean(self.recent(series, 3), axis=-1)

    def trend(self, series: Array) -> Array:
        """The mean of the last three years over that of the three before."""
        return ratio(self.recent_mean(series), self.recent_mean(series[..., :-3]))

    def _rows(self, names: Iterable[str]) -> np.ndarray:
        names, have = list(names), self._known.index_names
        listed = ", ".join(have) or "none"
        for name in names:
            if name not in have:
                raise SettingError(
                    "advice.rule",
                    f"it needs the index {name!r}, and there are only: {listed}.",
                )
        return np.array([have.index(name) for name in names], int)


def latest(series: Array) -> Array:
    """The most recent value of the last three years."""
    oldest, middle, newest = (series[..., i] for i in (-3, -2, -1))
    return jnp.where(jnp.isnan(newest), jnp.where(jnp.isnan(middle), oldest, middle), newest)


def slope(window: Array) -> Array:
    """Of the logarithm on the year; 0 with fewer than three values."""
    z = logs(window)
    t = jnp.where(jnp.isnan(z), np.nan, np.arange(z.shape[-1]))
    t = t - jnp.nanmean(t, axis=-1, keepdims=True)
    enough = (~jnp.isnan(z)).sum(-1) >= 3
    return jnp.where(enough, jnp.nansum(t * z, axis=-1) / jnp.nansum(t * t, axis=-1), 0.0)


def smoothed(series: Array, seen: Array, at: Array, omega: Numbers) -> Array:
    """Local quadratic regression of the logs, as R's direct `loess`, at the positions `at`.

    The weights depend on `seen` alone, so simulations that share it compute them once.
    """
    size = series.shape[-1]
    at = jnp.broadcast_to(at, (*series.shape[:-1], at.shape[-1]))
    n, offsets = seen.sum(-1)[..., None, None], np.arange(size) - at[..., None]
    span = 3.6 / (omega * n)
    count, mask = jnp.minimum(n, jnp.floor(n * span + 1e-5)), seen[..., None, :]
    # The distance to the count-th nearest observation, without a sort.
    total = jnp.cumsum(jnp.concatenate([jnp.zeros_like(mask[..., :1]), mask], -1), -1)
    upper, lower = (
        jnp.take_along_axis(total, (at[..., None] + step).clip(0, size), -1)
        for step in (np.arange(size) + 1, -np.arange(size))
    )
    reach = (upper - lower < count).sum(-1, keepdims=True) * jnp.sqrt(jnp.maximum(1, span))
    u = offsets / reach
    w = mask * jnp.maximum(1 - abs(u) ** 3, 0.0) ** 3
    s0, s1, s2, s3, s4 = ((w * u**power).sum(-1, keepdims=True) for power in range(5))
    c0, c1, c2 = s2 * s4 - s3**2, s2 * s3 - s1 * s4, s1 * s3 - s2**2
    weights = w * (c0 + c1 * u + c2 * u**2) / (s0 * c0 + s1 * c1 + s2 * c2)
    fitted = jnp.exp((weights * jnp.where(seen, logs(series), 0.0)[..., None, :]).sum(-1))
    raw = jnp.take_along_axis(series, at.clip(0, size - 1), -1)
    raw = jnp.where((at >= 0) & (at < size), raw, np.nan)
    return jnp.where((n[..., 0] < 5) | jnp.isnan(raw), raw, fitted)
