"""The percentile rules of the SPiCT package."""

from typing import Annotated, ClassVar

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.rules.lognormal import buffer, sample_sigma
from assess.settings.advice import Amount, Positive


class Spict35(Rule):
    """The rule of SPiCT 1.3.9: the 35th percentile of the catch at Fmsy, reduced below Bmsy/2."""

    name: ClassVar[str] = "spict-35"
    fractile: Annotated[float, Field(gt=0, le=0.5)] = 0.35
    trigger: Positive = 0.5
    cutoff: Amount = 0.3

    def share(self, status: Array) -> Array:
        return jnp.where(status < self.cutoff, 0.0, jnp.minimum(1.0, status / self.trigger))

    @property
    def states_an_f(self) -> bool:
        return True

    def status(self, known: Known) -> Array:
        return jnp.median(known.b_bmsy)

    def highest_f(self, known: Known) -> Array:
        return jnp.median(known.points.fmsy)

    def __call__(self, known: Known, /) -> Decision:
        stock, status = known.stock, self.status(known)
        f = self.highest_f(known) * self.share(status)
        # One factor scales every draw's F, so the spread is the current catch's and not Fmsy's.
        current = jnp.median(stock.last_f)
        catches = stock.catch(f * jnp.where(current > 0, stock.last_f / current, 1.0))
        median, sigma = jnp.median(catches), sample_sigma(catches)
        advice = median * buffer(self.fractile, sigma)
        return Decision(
            advice,
            steps=(
                Step("Control rule: F for the stock's status", median),
                Step(f"Buffer: the {self.fractile:g} quantile of the catch", advice),
            ),
            details={"f": f, "b_bmsy": status, "sigma": sigma},
            response=Response.of(self.share, status, 2, "B/Bmsy", "F/Fmsy"),
        )


class Spict35All(Spict35):
    """SPiCT's rule with all three 35th percentiles: of B/Bmsy, of Fmsy/F and of the catch."""

    name: ClassVar[str] = "spict-35-all"
    cutoff: Amount = 0.0

    def status(self, known: Known) -> Array:
        return super().status(known) * buffer(self.fractile, sample_sigma(known.b_bmsy))

    def highest_f(self, known: Known) -> Array:
        # Without a current F to scale, it is the spread of Fmsy alone that matters.
        last_f, fmsy = known.stock.last_f, known.points.fmsy
        ratio = fmsy / jnp.where(last_f > 0, last_f, 1.0)
        return super().highest_f(known) * buffer(self.fractile, sample_sigma(ratio))
