"""Methods that steer by G, the slope of surplus production against biomass."""

from typing import ClassVar, NamedTuple

from assess.arrays import ByDraw, Numbers
from assess.rules.limited import life
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.rules.limited.rates import Harvest
from assess.rules.limited.regression import least_squares, loess, trend

_YEARS = 10


class Smoothed(NamedTuple):
    catch: Numbers
    biomass: Numbers

    @property
    def production(self) -> Numbers:
        return self.biomass[1:] - self.biomass[:-1] + self.catch[:-1]


def smoothed(data: Evidence) -> Smoothed:
    xp, smoother = data.xp, loess(tuple(range(_YEARS)), 0.75, 1)
    catches, index = data.with_catches(_YEARS, fewest=5)
    series = catches, data.value("Abun") * index / index[-1]
    return Smoothed(*(xp.exp(smoother @ xp.log(values)) for values in series))


class Gcontrol(Method):
    """Recent production, cut where it rises with biomass and raised where it falls."""

    name, window = "Gcontrol", _YEARS
    needs: ClassVar[tuple[str, ...]] = ("catches", "indices", "Abun")

    def advise(self, data: Evidence) -> ByDraw:
        past = smoothed(data)
        line, last = trend(past.production), past.catch[-1]
        production = data.normal(line.at(_YEARS - 1), line.se_at(_YEARS - 1) / 2)
        steered = self.usable(data, production) * (1 - 2 * self.gradient(data, past))
        return data.xp.clip(steered, 0.5 * last, 2 * last)

    def usable(self, data: Evidence, production: Numbers) -> Numbers:
        return data.xp.maximum(production, 0.0)

    def gradient(self, data: Evidence, past: Smoothed) -> ByDraw:
        line = least_squares(past.biomass[:-1], past.production)
        return data.normal(line.slope, line.se / 2)


class Rcontrol(Gcontrol):
    """Gcontrol, with the slope from the life history's r and the stated depletion."""

    name, traceable, needs = "Rcontrol", False, (*Gcontrol.needs, *life.DEMOGRAPHY, "Dep")

    def gradient(self, data: Evidence, past: Smoothed) -> ByDraw:
        return life.intrinsic_rate(data, data.draw("M")) * (1 - 2 * self.depletion(data))

    def depletion(self, data: Evidence) -> ByDraw:
        return data.depletion()


class Rcontrol2(Gcontrol):
    """Gcontrol, with the slope of a parabola that leaves the origin at the life history's r."""

    name, traceable, needs = "Rcontrol2", False, (*Gcontrol.needs, *life.DEMOGRAPHY)

    def gradient(self, data: Evidence, past: Smoothed) -> ByDraw:
        r, biomass = life.intrinsic_rate(data, data.draw("M")), past.biomass[:-1]
        curvature = (past.production.sum() - r * biomass.sum()) / (biomass @ biomass)
        return r + 2 * curvature * past.biomass[-1]


class DynF(Gcontrol, Harvest):
    """Fratio, cut where production rises with biomass and raised where it falls."""

    name, needs = "DynF", (*Gcontrol.needs, "M", "FMSY_M")

    def advise(self, data: Evidence) -> ByDraw:
        past = smoothed(data)
        gradient = self.gradient(data, past)
        factor = data.xp.exp(-2 * data.xp.where(gradient > 0, 3 * gradient, gradient))
        f = self.limited(data, data.draw("FMSY_M") * data.draw("M"), factor)
        return self.catch(data, f, self.abundance(data, past))

    def limited(self, data: Evidence, f: ByDraw, factor: ByDraw) -> ByDraw:
        return f * data.xp.clip(factor, 0.5, 2)

    def abundance(self, data: Evidence, past: Smoothed) -> ByDraw:
        return past.biomass[-1]
