"""The ICES rules for stocks with an assessment."""

from collections.abc import Mapping
from dataclasses import replace
from typing import ClassVar, Literal, Self

import jax.numpy as jnp
from jax import Array

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.errors import Assumption
from assess.population.roots import first_root
from assess.rounding import number
from assess.settings.advice import AdviceSettings, Positive

_IN_ORDER = (
    *(("blim", "btrigger"), ("blim", "bpa")),
    *(("f_lower", "fmsy"), ("fmsy", "f_upper"), ("f_lower", "f_upper"), ("fpa", "flim")),
)


class IcesMsy(Rule):
    """The ICES MSY advice rule: FMSY, reduced below MSY Btrigger, and cut so that Blim is left."""

    name: ClassVar[str] = "ices-msy"
    btrigger: Positive
    fmsy: Positive | None = None
    blim: Positive | Literal["none"] | None = None
    ssb_year: Literal["advice", "previous"] = "advice"
    """Whose SSB is set against `btrigger`."""
    bpa: Positive | None = None
    fpa: Positive | None = None
    flim: Positive | None = None
    f_lower: Positive | None = None
    f_upper: Positive | None = None

    def check(self) -> None:
        for low, high in _IN_ORDER:
            values = getattr(self, low), getattr(self, high)
            if all(isinstance(value, float) for value in values) and values[0] > values[1]:
                raise self.bad(low, f"give at most {high}, which is {values[1]:g}.")

    @property
    def agreed(self) -> Mapping[str, float | str]:
        return {key: value for key in ("fmsy", "blim") if (value := getattr(self, key))}

    def with_agreed(self, settings: AdviceSettings) -> Self:
        blim = self.blim or settings.blim
        if blim is None:
            raise self.bad(
                "blim",
                "the rule cuts F to keep SSB above Blim, and none is given. Give the stock's Blim, "
                'or "none" if it has none.',
            )
        return replace(self, fmsy=self.fmsy or settings.fmsy, blim=blim)

    @property
    def judged_against(self) -> float:
        return self.btrigger

    @property
    def states_an_f(self) -> bool:
        return True

    def __call__(self, known: Known, /) -> Decision:
        stock = known.stock
        fmsy = jnp.median(known.points.fmsy) if self.fmsy is None else jnp.asarray(self.fmsy)

        def line(ssb: Array) -> Array:
            return fmsy * jnp.minimum(1.0, ssb / self.btrigger)

        # One factor scales the F of every draw, as in the rows of the advice sheet.
        current = jnp.median(stock.last_f)
        spread = jnp.where(current > 0, stock.last_f / current, 1.0)

        def ssb(f: Array) -> Array:
            return jnp.median(stock.biomass(f * spread))

        def next_ssb(f: Array) -> Array:
            return jnp.median(stock.after(f * spread, known.assessed.noise).biomass(f * spread))

        def catch(f: Array) -> Array:
            return jnp.median(stock.catch(f * spread))

        if self.ssb_year == "previous":
            status = jnp.median(known.assessed.last_biomass)
        else:
            status = ssb(first_root(lambda f: line(ssb(f)) - f, 2 * fmsy).f)
        f = line(status)
        steps = [Step("Control rule: F for the SSB against Btrigger", catch(f))]
        if (blim := self.blim) is not None and not isinstance(blim, str):
            # Where most fishing precedes spawning, the year's own SSB shows what F does.
            early = stock.f_before_spawning > 0.5
            f = first_root(lambda f: jnp.where(early, ssb(f), next_ssb(f)) - blim, f).f
            steps.append(Step("Control rule: at most the F that leaves Blim", catch(f)))
        return Decision(
            steps[-1].catch,
            steps=tuple(steps),
            details={"f": f, "ssb": ssb(f), "status_ssb": status, "f_of_line": line(status)},
            response=Response.of(line, status, 2 * self.btrigger, "SSB", "F"),
        )

    def basis(self, details: Mapping[str, float]) -> str:
        ssb, f = number(details["status_ssb"]), details["f_of_line"]
        text = f"SSB ({ssb}) is not below MSY Btrigger, so the ICES MSY rule gives FMSY, {f:.3g}."
        if details["status_ssb"] < self.btrigger:
            text = f"SSB ({ssb}) is below MSY Btrigger, so the ICES MSY rule lowers F to {f:.3g}."
        if details["f"] == 0:
            return f"{text} Even with no catch SSB stays below Blim, so no catch is advised."
        return (
            f"{text} To leave Blim, F is cut to {details['f']:.3g}." if details["f"] < f else text
        )

    def assumptions(self) -> list[Assumption]:
        made = []
        if self.fmsy is None:
            text = "The rule takes FMSY from this run's reference points, not from ICES."
            made.append(Assumption(text, "advice.rule_settings.fmsy"))
        return made
