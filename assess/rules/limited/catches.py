"""Methods that scale past catches."""

from typing import ClassVar, Literal

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.errors import Assumption
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method

_LOG_SD = 0.2
_HIGHEST_M = 0.2


def forty_ten(depletion: ByDraw) -> ByDraw:
    return ((depletion - 0.1) / 0.3).clip(0, 1)


class AvC(Method):
    """The mean of all catches."""

    name = "AvC"
    needs: ClassVar[tuple[str, ...]] = ("catches",)
    share: ClassVar[float] = 1.0

    def advise(self, data: Evidence) -> ByDraw:
        return self.share * self.level(data) * data.xp.exp(data.normal(0.0, _LOG_SD))

    def level(self, data: Evidence) -> Numbers:
        return data.xp.nanmean(data.catches(self.window) if self.window else data.all_catches())


class AC3(AvC):
    """The mean of the last 3 catches."""

    name, window = "AC_3yr", 3


class AC5(AvC):
    """The mean of the last 5 catches."""

    name, window = "AC_5yr", 5


class ReducedAC3(AC3):
    """75 % of the mean of the last 3 catches."""

    name, share = "AC75_3yr", 0.75


class ReducedAC5(AC5):
    """75 % of the mean of the last 5 catches."""

    name, share = "AC75_5yr", 0.75


class MC(AvC):
    """The median of all catches."""

    name = "MC"

    def level(self, data: Evidence) -> Numbers:
        return data.xp.nanmedian(data.all_catches())


class HalfMC(MC):
    """Half the median of all catches."""

    name, share = "MC_50", 0.5


class DCAC(Method):
    """The mean catch, less the part that came from running the stock down."""

    name = "DCAC"
    needs: ClassVar[tuple[str, ...]] = ("catches", "M", "FMSY_M", "BMSY_B0", "Dt")
    left: ClassVar[float | None] = None
    """A fixed Dt."""

    def advise(self, data: Evidence) -> ByDraw:
        m = data.value("M")
        data.warn(
            m > _HIGHEST_M,
            lambda: f"M is {m:.3g}. DCAC is not advised above 0.2, nor for a depleted stock.",
        )
        years, total = self.period(data)
        left = data.xp.asarray(self.left or data.draw("Dt"))
        productivity = self.bmsy_share(data) * data.draw("FMSY_M") * data.draw("M")
        return total / (years + (1 - left) / productivity) * self.cut(left)

    def period(self, data: Evidence) -> tuple[Numbers, Numbers]:
        """Its length and its total catch."""
        stated = {"t", "AvC"} & data.known.inputs.keys()
        data.require(len(stated) != 1, lambda: "it needs both t and AvC, or neither.")
        if stated:
            return data.value("t"), data.value("t") * data.value("AvC")
        catches = data.all_catches()
        return (catches >= 0).sum(), data.xp.nansum(catches)

    def bmsy_share(self, data: Evidence) -> ByDraw:
        return data.bmsy_share()

    def cut(self, left: ByDraw) -> ByDraw:
        return 1.0


class DCAC40(DCAC):
    """DCAC for a stock that fell to 40 % of its first biomass."""

    name, left, needs = "DCAC_40", 0.4, DCAC.needs[:-1]


class DCAC20(DCAC40):
    """DCAC for a stock that fell to 20 % of its first biomass."""

    name, left = "DCAC_20", 0.2


class DCAC4010(DCAC):
    """DCAC under the 40-10 rule."""

    name = "DCAC4010"

    def cut(self, left: ByDraw) -> ByDraw:
        return forty_ten(left)


class DataRichDCAC(Method):
    """The mean catch, less the yearly fall in an assessment's exploitable biomass."""

    name, needs = "DCAC_DR", ("catches", "B1", "BY")

    def advise(self, data: Evidence) -> ByDraw:
        catches, fall = data.all_catches(), data.value("B1") - data.value("BY")
        return (data.xp.nansum(catches) - fall) / (catches >= 0).sum()


class Restrepo(Method):
    """An ABC of 25, 50 or 75 % of a past catch, by the stock's declared status."""

    name, needs = "Restrepo", ("catches", "status")
    shares: ClassVar[tuple[float, ...]] = (0.25, 0.5, 0.75)
    statistic: Literal["median", "mean"] = "median"
    years: tuple[int, int] | None = None

    def check(self) -> None:
        if self.years and self.years[0] > self.years[1]:
            raise self.bad("years", "give the first year, then the last.")

    def advise(self, data: Evidence) -> ByDraw:
        xp = data.xp
        catches = data.catches_of(*self.years) if self.years else data.all_catches()
        level = xp.nanmedian(catches) if self.statistic == "median" else xp.nanmean(catches)
        return level * xp.interp(data.value("status"), np.arange(3.0), np.array(self.shares))

    def assumptions(self) -> list[Assumption]:
        if self.years:
            return []
        text = f"{self.name} scales the {self.statistic} catch of all years."
        return [Assumption(text, f"limited.rule_settings.{self.name}.years")]


class ORCS(Restrepo):
    """An OFL of 0.5, 1 or 2 times a past catch, by declared status, and an ABC of 80 % of it."""

    name, shares = "ORCS", (0.5, 1.0, 2.0)

    def advise(self, data: Evidence) -> ByDraw:
        data.details["ofl"] = super().advise(data)
        return 0.8 * data.details["ofl"]
