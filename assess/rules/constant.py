"""Rules that ignore the stock's status."""

from typing import ClassVar

import jax.numpy as jnp

from assess.advice.rule import Decision, Known, Rule, Step
from assess.settings.advice import Amount


class ConstantF(Rule):
    """The median catch at a stated F, or at a stated share of Fmsy."""

    name: ClassVar[str] = "constant-f"
    f: Amount | None = None
    f_fmsy: Amount | None = None

    def check(self) -> None:
        if (self.f is None) == (self.f_fmsy is None):
            raise self.bad("f", "give either f or f_fmsy.")

    @property
    def states_an_f(self) -> bool:
        return self.f is not None

    def __call__(self, known: Known, /) -> Decision:
        stock = known.stock
        if self.f is not None and self.f > stock.max_f:
            raise self.bad("f", f"give an F of at most {stock.max_f:g}.")
        f = self.f_fmsy * known.points.fmsy if self.f is None else stock.each(self.f)
        catch = jnp.median(stock.catch(f))
        return Decision(
            catch, steps=(Step("Control rule: constant F", catch),), details={"f": jnp.median(f)}
        )


AT_FMSY = ConstantF(f_fmsy=1.0)


class ConstantCatch(Rule):
    """A stated catch."""

    name: ClassVar[str] = "constant-catch"
    catch: Amount

    def __call__(self, known: Known, /) -> Decision:
        return Decision(self.catch, steps=(Step("Control rule: constant catch", self.catch),))
