"""Methods that multiply a fishing rate by abundance, stated or from a catch curve."""

from abc import abstractmethod
from typing import ClassVar, NamedTuple

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.rules.limited import life
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.rules.limited.regression import Line, trend
from assess.settings.advice import Positive

POOLED_YEARS = 3
_LOWEST_F = 0.05
_CATCH_CURVE = ("catches", "catch_at_age", "M")


class Harvest(Method):
    """A method whose advice is F times biomass."""

    highest_f: Positive = 1.0

    def catch(self, data: Evidence, f: ByDraw, biomass: ByDraw) -> ByDraw:
        data.require((data.xp.asarray(f) >= 0).any(), lambda: "its F is below zero.")
        median = data.details["f"] = data.xp.nanmedian(data.xp.where(f >= 0, f, np.nan))
        data.require(
            median <= self.highest_f,
            lambda: f"its F is {median:.3g}, so it would advise that many times the biomass.",
        )
        return f * biomass


class Rate(Harvest):
    @abstractmethod
    def rate(self, data: Evidence, m: ByDraw) -> ByDraw: ...

    def stock(self, data: Evidence) -> tuple[ByDraw, ByDraw]:
        """Biomass, and the M that goes with it."""
        return data.draw("Abun"), data.draw("M") if "M" in self.needs else None

    def advise(self, data: Evidence) -> ByDraw:
        biomass, m = self.stock(data)
        return self.catch(data, self.rate(data, m), biomass)


class Fratio(Rate):
    """A set share of M, times abundance."""

    name = "Fratio"
    needs: ClassVar[tuple[str, ...]] = ("Abun", "M", "FMSY_M")

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        return data.draw("FMSY_M") * m


class DepF(Fratio):
    """Fratio, reduced along the production curve below half of unfished biomass."""

    name, needs = "DepF", (*Fratio.needs, "Dep")

    def stock(self, data: Evidence) -> tuple[ByDraw, ByDraw]:
        return data.value("Abun"), data.draw("M")

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        depletion = data.xp.minimum(data.depletion(), 0.5)
        return super().rate(data, m) * 4 * depletion * (1 - depletion)


class BK(Rate):
    """Beddington and Kirkwood's F from growth and length at first capture, times abundance."""

    name = "BK"
    needs: ClassVar[tuple[str, ...]] = ("Abun", "k", "Linf", "LFC")
    capture: ClassVar[float | None] = None
    """LFC as a fixed share of Linf."""

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        length = self.capture * data.value("Linf") if self.capture else data.value("LFC")
        share = data.lognormal(length, self.capture_cv(data)) / data.draw("Linf")
        return 0.6 * data.draw("k") / (0.67 - share)

    def capture_cv(self, data: Evidence) -> Numbers:
        return data.cv("LFC")


class Fdem(Rate):
    """Half the rate of increase that the life history allows, times abundance."""

    name, traceable = "Fdem", False
    needs: ClassVar[tuple[str, ...]] = ("Abun", *life.DEMOGRAPHY)

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        return life.intrinsic_rate(data, m) / 2


class YPR(Rate):
    """F0.1 from yield per recruit, times abundance."""

    name, traceable = "YPR", False
    needs: ClassVar[tuple[str, ...]] = ("Abun", "M", "LFS", *life.GROWTH)

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        return life.f01(life.fished_biomass(data, m))


class PooledCurve(NamedTuple):
    line: Line
    years: Numbers
    ages: Numbers
    """Which rows and columns of the catch at age it rests on."""


def pooled_curve(data: Evidence) -> PooledCurve:
    """The last 3 years that have ages, summed, from the modal age to the plus group."""
    xp, numbers = data.xp, data.xp.asarray(data.known.catch_at_age)
    exists = (numbers > 0).any(axis=1)
    years = exists & (xp.cumsum(exists[::-1])[::-1] <= POOLED_YEARS)
    data.require(years.sum() == POOLED_YEARS, lambda: "it lacks 3 years of catch at age.")
    gaps = years & xp.isnan(numbers).any(axis=1)
    data.require(~gaps.any(), lambda: f"it lacks the catch at some age in {data.years(gaps)}.")
    is_old = ~years[-1 - data.late(data.known.catches)]
    data.warn(is_old, lambda: f"Z is that of {data.years(years)}, the last years with ages.")
    total = xp.where(years[:, None], numbers, 0.0).sum(axis=0)
    ages = (xp.arange(len(total)) >= xp.minimum(total.argmax(), len(total) - 4)) & (total > 0)
    data.require(ages.sum() >= 3, lambda: "it lacks catches at 3 fully recruited ages.")
    return PooledCurve(trend(xp.log(xp.where(ages, total, np.nan))), years, ages)


class CatchCurve(Rate):
    """Abundance is the recent catch over the share that the catch curve's F takes."""

    window: ClassVar[int] = 3
    fills: ClassVar[bool] = True
    """Whether `minimum_f` stands in where too few draws exceed it."""
    minimum_f: Positive | None = None
    """If stated, abundance rests on it where the catch curve shows no more fishing than that."""

    def advise(self, data: Evidence) -> ByDraw:
        advice = super().advise(data)
        if self.minimum_f is None:
            data.require_bounded(advice)
        return advice

    def stock(self, data: Evidence) -> tuple[ByDraw, ByDraw]:
        xp, line, natural = data.xp, pooled_curve(data).line, data.value("M")
        z = data.details["z"] = -line.slope
        lowest = _LOWEST_F if self.minimum_f is None else self.minimum_f

        def finding() -> str:
            how = "barely" if z > natural else "not"
            return f"catch curve's Z of {z:.3g} is {how} above M, {natural:.3g}"

        if self.minimum_f is None:
            data.require(z - natural > lowest, lambda: f"the {finding()}, so abundance runs away.")
        data.warn(
            z - natural <= lowest,
            lambda: f"The {finding()}. Abundance rests on minimum_f, and may be far too high.",
        )
        m = data.draw("M", times=10)
        f = -data.slope(line, times=10) - m
        if data.n:
            kept = np.flatnonzero(f > lowest)[: data.n]
            f = np.pad(f[kept], (0, data.n - len(kept)))
            m = np.concatenate([m[kept], data.draw("M")[len(kept) :]])
        f = xp.where(f > lowest, f, lowest if self.fills else np.nan)
        return data.noisy_catch(data.catches(self.window).mean()) / -xp.expm1(-f), m


class FratioCC(CatchCurve, Fratio):
    """Fratio, with abundance from a catch curve."""

    name, needs = "Fratio_CC", (*_CATCH_CURVE, "FMSY_M")


class MCC(CatchCurve):
    """F = M, with abundance from a catch curve."""

    name, needs = "M_CC", _CATCH_CURVE

    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        return m


class BKCC(CatchCurve, BK):
    """BK, with abundance from a catch curve."""

    name = "BK_CC"
    needs: ClassVar[tuple[str, ...]] = (*_CATCH_CURVE, *BK.needs[1:])


class BKCC1(BKCC):
    """BK_CC with first capture at 0.1 Linf."""

    name, capture, needs = "BK_CC1", 0.1, BKCC.needs[:-1]


class BKCC3(BKCC1):
    """BK_CC with first capture at 0.3 Linf."""

    name, capture = "BK_CC3", 0.3


class BKCC5(BKCC1):
    """BK_CC with first capture at 0.5 Linf."""

    name, capture = "BK_CC5", 0.5


class FdemCC(CatchCurve, Fdem):
    """Fdem, with abundance from a catch curve."""

    name, needs = "Fdem_CC", (*_CATCH_CURVE, *Fdem.needs[1:])


class YPRCC(CatchCurve, YPR):
    """YPR, with abundance from a catch curve."""

    name, needs = "YPR_CC", (*_CATCH_CURVE, *YPR.needs[1:])
