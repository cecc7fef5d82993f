"""The North Pacific tier system."""

from typing import Annotated, ClassVar

import jax.numpy as jnp
from jax import Array
from pydantic import Field

from assess.advice.rule import Decision, Known, Response, Rule, Step
from assess.population.roots import first_root

Percent = Annotated[float, Field(gt=0, lt=100)]


class Tier3(Rule):
    """North Pacific tier 3: OFL at F35% and maximum ABC at F40%, both reduced below B40%."""

    name: ClassVar[str] = "north-pacific-tier-3"
    has_own_ofl: ClassVar[bool] = True
    ofl_spr_percent: Percent = 35.0
    abc_spr_percent: Percent = 40.0
    alpha: Annotated[float, Field(ge=0, lt=1)] = 0.05

    def check(self) -> None:
        if self.abc_spr_percent < self.ofl_spr_percent:
            raise self.bad("abc_spr_percent", "give at least ofl_spr_percent, or ABC exceeds OFL.")

    def share(self, status: Array) -> Array:
        return jnp.clip((status - self.alpha) / (1 - self.alpha), 0.0, 1.0)

    def __call__(self, known: Known, /) -> Decision:
        stock = known.stock
        target = stock.at_spr(self.abc_spr_percent / 100)

        def reduced(full: Array) -> Array:
            # Fishing before spawning lowers the biomass that sets F.
            return first_root(
                lambda f: full * self.share(stock.biomass(f) / target.biomass) - f, 2 * full
            ).f

        f_ofl, f_abc = reduced(stock.at_spr(self.ofl_spr_percent / 100).f), reduced(target.f)
        abc = jnp.median(stock.catch(f_abc))
        status = jnp.median(stock.biomass(f_abc) / target.biomass)
        percent = f"{self.abc_spr_percent:g}%"
        return Decision(
            abc,
            steps=(
                Step(f"Buffer: F{percent} for F{self.ofl_spr_percent:g}%, on the same ramp", abc),
            ),
            details={"f_ofl": jnp.median(f_ofl), "f_abc": jnp.median(f_abc), "b_btarget": status},
            ofl=stock.catch(f_ofl),
            response=Response.of(self.share, status, 2, f"B/B{percent}", f"F/F{percent}"),
        )
