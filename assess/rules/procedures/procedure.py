"""What the index procedures share: the limits on a change of TAC, and the rollover."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, NamedTuple

import jax.numpy as jnp
from pydantic import AfterValidator, Field

from assess.advice.rule import Decision, Known, Rule, Step
from assess.arrays import Scalar
from assess.rules.procedures.series import Data
from assess.settings.advice import Amount


def _in_order(years: tuple[int, int]) -> tuple[int, int]:
    if years[0] > years[1]:
        raise ValueError("give the first year first")
    return years


Fraction = Annotated[float, Field(ge=0, le=1)]
Span = Annotated[tuple[int, int], AfterValidator(_in_order)]
Names = Annotated[tuple[str, ...], Field(min_length=1)]


class Working(NamedTuple):
    raw: Scalar
    """The TAC before any limit. Where it is undefined, the TAC in force continues."""
    indicator: Scalar
    up: Scalar | None = None
    down: Scalar | None = None
    """The largest changes, as shares of the TAC in force."""
    dead_band: Scalar | None = None
    adjusted: Scalar | None = None
    """In place of `raw` with those limits."""
    most: Scalar | None = None


class Procedure(Rule):
    lag: Annotated[int, Field(ge=1, le=20)] = 2
    """Years from the last data to the first year of the TAC."""
    tac_min: Amount | None = None
    tac_max: Amount | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__hash__ = lambda self: hash(repr(self))  # type: ignore[method-assign]  # some settings are tables

    @abstractmethod
    def working(self, known: Known, data: Data) -> Working: ...

    def check(self) -> None:
        if self.tac_min is not None and self.tac_max is not None and self.tac_min > self.tac_max:
            raise self.bad("tac_min", "give at most tac_max.")

    def __call__(self, known: Known, /) -> Decision:
        data = Data(known, self.lag)
        found, last = self.working(known, data), data.tac
        tac = found.raw if found.adjusted is None else found.adjusted
        if found.up is not None:
            tac = jnp.minimum(tac, (1 + found.up) * last)
        if found.down is not None:
            tac = jnp.maximum(tac, (1 - found.down) * last)
        if found.dead_band is not None:
            tac = jnp.where(abs(found.raw - last) < found.dead_band * last, last, tac)
        tac = jnp.clip(jnp.clip(tac, 0.0, found.most), self.tac_min, self.tac_max)
        rollover = ~jnp.isfinite(found.raw)
        tac, raw = jnp.where(rollover, last, tac), jnp.where(rollover, last, found.raw)
        steps = Step("Procedure: before limits", raw), Step("Procedure: within its limits", tac)
        return Decision(
            tac, steps=steps, details={"indicator": found.indicator, "rollover": 1.0 * rollover}
        )

    def warnings(self, details: Mapping[str, float]) -> list[str]:
        if not details["rollover"]:
            return []
        text = (
            f"The rule {self.name} lacks the index values that it needs, so its advice is only the "
            "TAC in force. Check that the year of the advice, and the rule's setting lag, suit the "
            "last year of the indices."
        )
        return [text]

    def basis(self, details: Mapping[str, float]) -> str:
        if details["rollover"]:
            return "The data do not define the procedure's TAC, so the TAC in force continues."
        return f"{self.description()} Its indicator is {details['indicator']:.4g}."
