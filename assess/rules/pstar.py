"""Rules that accept a probability P* of overfishing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, ClassVar, Literal

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.errors import Assumption
from assess.population.interface import Values
from assess.rules.lognormal import buffer, sample_sigma, sigma_of
from assess.settings.advice import Amount, Positive

Risk = Annotated[float, Field(ge=0, le=0.5)]


class _Quantile(Rule):
    """The ABC as a quantile of the OFL's draws, or of a lognormal about their median."""

    cv: Positive | None = None
    sigma: Positive | None = None
    minimum_cv: Positive | None = None

    def check(self) -> None:
        given = [key for key in ("cv", "sigma", "minimum_cv") if getattr(self, key) is not None]
        if len(given) > 1:
            raise self.bad(given[1], f"{given[0]} also sets the OFL's spread. Keep one of the two.")

    def quantile(self, ofl: Array, pstar: Values) -> Decision:
        of_draws = sample_sigma(ofl)
        details = {"pstar": pstar, "sigma_of_draws": of_draws}
        if self.minimum_cv is not None:
            details["sigma"] = jnp.maximum(sigma_of(self.minimum_cv), of_draws)
        elif self.cv is not None or self.sigma is not None:
            details["sigma"] = self.sigma if self.cv is None else sigma_of(self.cv)
        if "sigma" in details:
            abc = jnp.median(ofl) * buffer(pstar, details["sigma"])
        else:
            abc = jnp.where(pstar > 0, jnp.quantile(ofl, pstar), 0.0)
        return Decision(
            abc, steps=(Step("Buffer: the P* quantile of the OFL", abc),), details=details
        )

    def spread(self, details: Mapping[str, float]) -> str:
        if "sigma" not in details:
            return f"the OFL's draws (σ = {details['sigma_of_draws']:.3g})"
        if self.minimum_cv is None:
            source = "as stated" if self.cv is None else f"from the stated CV of {self.cv:g}"
        elif details["sigma"] > details["sigma_of_draws"]:
            source = f"from the minimum CV of {self.minimum_cv:g}"
        else:
            source = "from the draws, which exceed the minimum CV"
        return f"a lognormal about the median OFL (σ = {details['sigma']:.3g}, {source})"

    def assumptions(self) -> list[Assumption]:
        if self.cv or self.sigma or self.minimum_cv:
            return []
        text = (
            "The OFL's spread is that of the draws. It leaves out errors in the model itself, so "
            "the buffer is smaller than under the CVs that councils state."
        )
        return [Assumption(text, "advice.rule_settings.cv, advice.rule_settings.minimum_cv")]


class PStar(_Quantile):
    """The ABC is the P* quantile of the OFL, whatever the stock's status."""

    name: ClassVar[str] = "pstar"
    pstar: Risk = 0.4

    def __call__(self, known: Known, /) -> Decision:
        status = jnp.median(known.b_bmsy)
        response = Response.of(lambda x: jnp.full_like(x, self.pstar), status, 2, "B/Bmsy", "P*")
        return replace(self.quantile(known.ofl, self.pstar), response=response)

    def basis(self, details: Mapping[str, float]) -> str:
        return f"The ABC is the P* = {self.pstar:g} quantile of {self.spread(details)}."

    def assumptions(self) -> list[Assumption]:
        text = f"The accepted probability of overfishing, P*, is {self.pstar:g}."
        return [Assumption(text, "advice.rule_settings.pstar"), *super().assumptions()]


class MidAtlantic2020(_Quantile):
    """The Mid-Atlantic risk policy of December 2020: P* rises with B/Bmsy."""

    name: ClassVar[str] = "mid-atlantic-2020"
    b_bmsy: tuple[Amount, ...] = (0.1, 1.0, 1.5)
    pstar: tuple[Risk, ...] = (0.0, 0.45, 0.49)
    status_year: Literal["previous", "advice"] = "previous"
    rebuilding_f: Amount | None = None

    def check(self) -> None:
        super().check()
        if not self.b_bmsy or (np.diff(self.b_bmsy) <= 0).any():
            raise self.bad("b_bmsy", "give values that increase.")
        if len(self.pstar) != len(self.b_bmsy):
            raise self.bad("pstar", f"give {len(self.b_bmsy)} values, one for each of b_bmsy.")

    def risk(self, status: Array) -> Array:
        return jnp.interp(status, np.array(self.b_bmsy), np.array(self.pstar))

    def __call__(self, known: Known, /) -> Decision:
        biomass = known.assessed.last_biomass if self.status_year == "previous" else known.biomass
        status = jnp.median(known.points.status(biomass))
        decision = self.quantile(known.ofl, self.risk(status))
        abc = decision.catch
        full = self.quantile(known.ofl, max(self.pstar)).catch
        steps = [
            Step(f"Buffer at the highest P*, {max(self.pstar):g}", full),
            Step("Control rule: P* for the stock's status", abc),
        ]
        if self.rebuilding_f is not None:
            rebuilding = known.stock.catch(known.stock.each(self.rebuilding_f))
            abc = jnp.minimum(abc, jnp.median(rebuilding))
            steps.append(Step("At most the catch at the rebuilding F", abc))
        response = Response.of(self.risk, status, 2, "B/Bmsy", "P*")
        return Decision(
            abc,
            steps=tuple(steps),
            details=decision.details | {"b_bmsy": status},
            response=response,
        )

    def basis(self, details: Mapping[str, float]) -> str:
        return (
            f"{self.description()} B/Bmsy = {details['b_bmsy']:.3g} gives the "
            f"P* = {details['pstar']:.3g} quantile of {self.spread(details)}."
        )

    def assumptions(self) -> list[Assumption]:
        year = "year before the advice" if self.status_year == "previous" else "advice year"
        text = f"P* follows the median B/Bmsy of the {year}."
        return [Assumption(text, "advice.rule_settings.status_year"), *super().assumptions()]


class MidAtlantic2011(MidAtlantic2020):
    """The Mid-Atlantic risk policy of 2011, for a typical life history."""

    name: ClassVar[str] = "mid-atlantic-2011"
    b_bmsy: tuple[Amount, ...] = (0.1, 1.0)
    pstar: tuple[Risk, ...] = (0.0, 0.4)


class MidAtlantic2011Atypical(MidAtlantic2011):
    """The Mid-Atlantic risk policy of 2011, for an atypical life history."""

    name: ClassVar[str] = "mid-atlantic-2011-atypical"
    pstar: tuple[Risk, ...] = (0.0, 0.35)
