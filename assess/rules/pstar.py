"""Rules that accept a probability P* of overfishing."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import jax.numpy as jnp
import numpy as np
from jax import Array
from pydantic import Field

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.arrays import Numbers
from assess.errors import Assumption
from assess.rules.lognormal import buffer, sample_sigma, sigma_of
from assess.settings.advice import AdviceSettings, Amount, Positive

Risk = Annotated[float, Field(ge=0, le=0.5)]
_SPREADS = "cv", "sigma", "minimum_cv"


class _Quantile(Rule):
    """The ABC as a quantile of a lognormal about the median OFL, or of the OFL's draws."""

    corrects_bias: ClassVar[bool] = True
    cv: Positive | None = None
    sigma: Positive | Literal["retro"] | None = None
    minimum_cv: Amount | None = 1.0
    """Wiedenmann et al. (2015). A fit's own spread is far smaller than its errors in hindsight."""

    @classmethod
    def from_settings(cls, given: Mapping[str, Any]) -> Self:
        stated = [key for key in _SPREADS if given.get(key) not in (None, "retro")]
        if given.get("sigma") == "retro" and "cv" in stated:
            stated.append("sigma")
        if len(stated) > 1:
            raise cls.bad(
                stated[1], f"{stated[0]} also sets the OFL's spread. Keep one of the two."
            )
        if stated and not given.get("minimum_cv"):
            given = {**given, "minimum_cv": None}
        return cls(**given)

    def with_agreed(self, settings: AdviceSettings) -> Self:
        if settings.deterministic and not self._is_stated:
            raise self.bad("cv", "a deterministic forecast has no spread of its own. State a CV.")
        return self

    @property
    def needs_peel_errors(self) -> bool:
        return isinstance(self.sigma, str)

    @property
    def _is_stated(self) -> bool:
        return self.cv is not None or not (self.sigma is None or self.needs_peel_errors)

    def quantile(self, known: Known, pstar: Numbers) -> Decision:
        ofl = known.ofl
        of_draws = sample_sigma(ofl)
        details = {"pstar": pstar, "sigma_of_draws": of_draws}
        if self._is_stated:
            details["sigma"] = self.sigma if self.cv is None else sigma_of(self.cv)
        elif self.needs_peel_errors:
            if (of_peels := known.assessed.retro_sigma) is None:
                raise self.bad("sigma", '"retro" needs peels, which a simulation does not run.')
            least = 0.0 if self.minimum_cv is None else sigma_of(self.minimum_cv)
            details["sigma_of_peels"] = of_peels
            details["sigma"] = jnp.maximum(jnp.maximum(least, of_draws), of_peels)
        elif self.minimum_cv is not None:
            details["sigma"] = jnp.maximum(sigma_of(self.minimum_cv), of_draws)
        if "sigma" in details:
            abc = jnp.median(ofl) * buffer(pstar, details["sigma"])
        else:
            abc = jnp.where(pstar > 0, jnp.quantile(ofl, pstar), 0.0)
        steps = (Step("Buffer: the P* quantile of the OFL", abc),)
        return Decision(abc, steps=steps, details=details, sigma=details.get("sigma"))

    def spread_sentence(self, details: Mapping[str, float]) -> str:
        own = f"sigma {details['sigma_of_draws']:.2f}"
        if "sigma" not in details:
            return f"The OFL's spread is that of the draws ({own}), and so is within the model."
        if self._is_stated:
            source = "as stated" if self.cv is None else f"from the stated CV of {self.cv:g}"
        elif self.needs_peel_errors:
            source = (
                f"the largest of the peels' (sigma {details['sigma_of_peels']:.2f}), the draws' "
                f"({own}) and the minimum CV of {self.minimum_cv or 0:g}"
            )
        elif details["sigma"] > details["sigma_of_draws"]:
            source = (
                f"from the minimum CV of {self.minimum_cv:g}, since the draws ({own}) leave out "
                "errors in the model itself"
            )
        else:
            source = f"from the draws, which exceed the minimum CV of {self.minimum_cv:g}"
        return f"The OFL's spread is lognormal with sigma {details['sigma']:.3g}, {source}."

    def assumptions(self) -> list[Assumption]:
        if self.minimum_cv is None:
            return []
        text = f"The OFL has a CV of at least {self.minimum_cv:g}."
        return [Assumption(text, "advice.rule_settings.cv, advice.rule_settings.minimum_cv")]


class PStar(_Quantile):
    """The ABC is the P* quantile of the OFL, whatever the stock's status."""

    name: ClassVar[str] = "pstar"
    pstar: Risk = 0.4

    def __call__(self, known: Known, /) -> Decision:
        status = jnp.median(known.b_bmsy)
        response = Response.of(lambda x: jnp.full_like(x, self.pstar), status, 2, "B/Bmsy", "P*")
        return replace(self.quantile(known, self.pstar), response=response)

    def basis(self, details: Mapping[str, float]) -> str:
        spread = self.spread_sentence(details)
        return f"The ABC is the P* = {self.pstar:g} quantile of the OFL. {spread}"

    def assumptions(self) -> list[Assumption]:
        text = f"The accepted probability of overfishing, P*, is {self.pstar:g}."
        return [Assumption(text, "advice.rule_settings.pstar"), *super().assumptions()]


class MidAtlantic2020(_Quantile):
    """The Mid-Atlantic risk policy of December 2020: P* rises with B/Bmsy."""

    name: ClassVar[str] = "mid-atlantic-2020"
    b_bmsy: tuple[Amount, ...] = (0.1, 1.0, 1.5)
    pstar: Risk | tuple[Risk, ...] = (0.0, 0.45, 0.49)
    """At each of `b_bmsy`. One number is the top, to which the policy's own values are scaled."""
    status_year: Literal["previous", "advice"] = "previous"
    rebuilding_f: Amount | None = None

    def check(self) -> None:
        if not self.b_bmsy or (np.diff(self.b_bmsy) <= 0).any():
            raise self.bad("b_bmsy", "give values that increase.")
        if len(self.corners) != len(self.b_bmsy):
            raise self.bad("pstar", f"give {len(self.b_bmsy)} values, one for each of b_bmsy.")

    @property
    def corners(self) -> Numbers:
        if isinstance(self.pstar, tuple):
            return np.array(self.pstar)
        own = np.array(type(self).pstar)
        return self.pstar * (own / own.max())

    @property
    def states_an_f(self) -> bool:
        return self.rebuilding_f is not None

    def risk(self, status: Array) -> Array:
        return jnp.interp(status, np.array(self.b_bmsy), self.corners)

    def __call__(self, known: Known, /) -> Decision:
        biomass = known.assessed.last_biomass if self.status_year == "previous" else known.biomass
        status = jnp.median(known.points.status(biomass))
        decision = self.quantile(known, self.risk(status))
        abc = decision.catch
        full = self.quantile(known, self.corners.max()).catch
        steps = [
            Step("Buffer for uncertainty, at the highest P*", full),
            Step("Cut for status, at the stock's P*", abc),
        ]
        if self.rebuilding_f is not None:
            rebuilding = known.stock.catch(known.stock.each(self.rebuilding_f))
            abc = jnp.minimum(abc, jnp.median(rebuilding))
            steps.append(Step("At most the catch at the rebuilding F", abc))
        response = Response.of(self.risk, status, 2, "B/Bmsy", "P*")
        details = decision.details | {"b_bmsy": status}
        return replace(decision, catch=abc, steps=tuple(steps), details=details, response=response)

    def basis(self, details: Mapping[str, float]) -> str:
        return (
            f"{self.description()} B/Bmsy = {details['b_bmsy']:.3g} gives the "
            f"P* = {details['pstar']:.3g} quantile of the OFL. {self.spread_sentence(details)}"
        )

    def assumptions(self) -> list[Assumption]:
        year = "year before the advice" if self.status_year == "previous" else "advice year"
        text = f"P* follows the median B/Bmsy of the {year}."
        return [Assumption(text, "advice.rule_settings.status_year"), *super().assumptions()]


class MidAtlantic2011(MidAtlantic2020):
    """The Mid-Atlantic risk policy of 2011: P* rises with B/Bmsy, from 0 at a tenth of Bmsy."""

    name: ClassVar[str] = "mid-atlantic-2011"
    b_bmsy: tuple[Amount, ...] = (0.1, 1.0)
    pstar: Risk | tuple[Risk, ...] = (0.0, 0.4)


class MidAtlantic2011Atypical(MidAtlantic2011):
    """The Mid-Atlantic risk policy of 2011, for an atypical life history."""

    name: ClassVar[str] = "mid-atlantic-2011-atypical"
    pstar: Risk | tuple[Risk, ...] = (0.0, 0.35)
