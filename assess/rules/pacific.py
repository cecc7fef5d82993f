"""The US West Coast groundfish rules."""

from collections.abc import Mapping
from typing import ClassVar, Literal

import jax.numpy as jnp
from jax import Array

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.errors import Assumption, SettingError
from assess.rules.lognormal import buffer
from assess.rules.pstar import Risk
from assess.settings.advice import Amount, Positive


class Pacific4010(Rule):
    """Pacific groundfish since 2021: a P* buffer that widens with time, then the 40-10 rule."""

    name: ClassVar[str] = "pacific-40-10"
    natural_mortality: Positive
    assessment_year: int | None = None
    pstar: Risk = 0.45
    sigma: Positive = 0.5
    max_sigma: Positive = 2.0
    sigma_growth: Amount = 0.075
    high_m: Amount = 0.15
    growth_per_m: Amount = 0.52
    upper: Positive = 0.4
    lower: Amount = 0.1
    ramp: Literal["catch", "plain"] = "catch"

    def check(self) -> None:
        if self.lower >= self.upper:
            raise self.bad("lower", f"give a depletion below upper, which is {self.upper:g}.")

    def share(self, depletion: Array) -> Array:
        """The part of the buffered catch that is allowed."""
        d = jnp.clip(depletion, self.lower, self.upper)
        plain = (d - self.lower) / (self.upper - self.lower)
        return plain * self.upper / jnp.where(d > 0, d, 1.0) if self.ramp == "catch" else plain

    def __call__(self, known: Known, /) -> Decision:
        unfished = known.points.unfished
        if unfished is None:
            raise SettingError("advice.rule", "it needs unfished biomass, which this model lacks.")
        m = self.natural_mortality
        growth = self.growth_per_m * m if m > self.high_m else self.sigma_growth
        age = known.year - (self.assessment_year or known.stock.last_catch_year + 1)
        sigma = jnp.minimum(self.max_sigma, self.sigma * (1 + growth * jnp.maximum(age - 1, 0)))
        buffered = jnp.median(known.ofl) * buffer(self.pstar, sigma)
        depletion = jnp.median(jnp.where(unfished > 0, known.biomass / unfished, 0.0))
        limit = buffered * self.share(depletion)
        ramp = f"{100 * self.upper:g}-{100 * self.lower:g}"
        return Decision(
            limit,
            steps=(
                Step("Buffer: the council's ABC", buffered),
                Step(f"Control rule {ramp}: the council's ACL", limit),
            ),
            details={"pstar": self.pstar, "sigma": sigma, "depletion": depletion},
            sigma=sigma,
            response=Response.of(self.share, depletion, 1, "Biomass / unfished", "ACL / ABC"),
        )

    def spread_sentence(self, details: Mapping[str, float]) -> str:
        return f"The OFL's spread is lognormal with the council's sigma {details['sigma']:.3g}."

    def basis(self, details: Mapping[str, float]) -> str:
        return (
            f"{self.description()} P* = {self.pstar:g}, sigma {details['sigma']:.4g}, and the "
            f"stock is at {details['depletion']:.3g} of its unfished biomass."
        )

    def assumptions(self) -> list[Assumption]:
        text = f"The buffer starts from sigma {self.sigma:g}; categories 1 to 3 have 0.5, 1 and 2."
        made = [Assumption(text, "advice.rule_settings.sigma")]
        if self.assessment_year is None:
            text = "The assessment dates from the year after the last catch."
            made.append(Assumption(text, "advice.rule_settings.assessment_year"))
        return made


class Pacific255(Pacific4010):
    """Pacific flatfish since 2021: the widening buffer, then the 25-5 rule. It goes with F30%."""

    name: ClassVar[str] = "pacific-25-5"
    upper: Positive = 0.25
    lower: Amount = 0.05
