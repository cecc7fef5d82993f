"""The rules of the Canadian mackerel rebuilding study, which read one index."""

from typing import Annotated, ClassVar

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from assess.advice.rule import Known
from assess.rules.procedures.procedure import Fraction, Procedure, Working
from assess.rules.procedures.series import Data
from assess.settings.advice import Amount, Positive


class _OneIndex(Procedure):
    index: str | None = None
    lag: Annotated[int, Field(ge=1, le=20)] = 1

    def logs(self, known: Known, data: Data, n_years: int) -> Array:
        """Oldest first, and NaN in gaps."""
        if self.index is None and len(known.index_names) != 1:
            raise self.bad("index", f"name one of {', '.join(known.index_names)}.")
        return jnp.log(data.recent(data.index(self.index or known.index_names[0]), n_years))


class IndexRatio(_OneIndex):
    """The TAC moves with the last index over the geometric mean of the three before it."""

    name: ClassVar[str] = "index-ratio"
    up: Amount | None = 1.0
    down: Fraction | None = 0.5
    of_logs: bool = False
    """The ratio of the logarithms, which depends on the index's unit."""

    def working(self, known: Known, data: Data) -> Working:
        logs = self.logs(known, data, 4)
        logs = jnp.log(logs) if self.of_logs else logs
        # Without a new value the TAC rolls over: an old ratio would be applied twice.
        ratio = jnp.where(logs[-1] == -jnp.inf, 0.0, jnp.exp(logs[-1] - jnp.nanmean(logs[:-1])))
        return Working(data.tac * ratio, ratio, self.up, self.down)


class IndexTarget(_OneIndex):
    """The TAC rises from `base` to `cap` as the index's three-year mean goes from low to high.

    Below `low` it is `floor`, plus `ramp` times the cube of the index over `low`.
    """

    name: ClassVar[str] = "index-target"
    low: Positive
    high: Positive
    cap: Amount
    base: Amount = 0.0
    floor: Amount = 0.0
    ramp: Amount = 0.0
    of_logs: bool = False
    """The geometric mean of the logarithms, exponentiated."""

    def check(self) -> None:
        super().check()
        if self.high <= self.low:
            raise self.bad("high", "give more than low.")
        if self.base > self.cap:
            raise self.bad("base", "give at most cap.")

    def working(self, known: Known, data: Data) -> Working:
        logs = self.logs(known, data, 3)
        level = jnp.exp(jnp.exp(jnp.nanmean(jnp.log(logs))) if self.of_logs else jnp.nanmean(logs))
        share = jnp.minimum((level - self.low) / (self.high - self.low), 1.0)
        below = self.floor + self.ramp * (level / self.low) ** 3
        above = self.base + (self.cap - self.base) * share
        return Working(jnp.where(level < self.low, below, above), level)
