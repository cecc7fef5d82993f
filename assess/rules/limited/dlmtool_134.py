"""The defects of DLMtool 1.34, kept only to reproduce the tables of Wiedenmann (2015).

- SBT1 and GB_slope take the slope of the index, not of its log. SBT1 adds it to the catch.
- MMHCR multiplies a rise by the catch.
- The DCAC methods use the CV of BMSY_B0 as its standard deviation.
- SPMSY overwrites one score with another.
- Steepness can exceed 1 in Fdem, Rcontrol and their variants.
- Rcontrol draws one depletion for all, and Rcontrol2 has the wrong curvature.
- Negative production can give the largest increase in Gcontrol, Rcontrol and Rcontrol2.
- DynF takes its limits from quantiles of the sample.
- BK ignores the CV of LFC, and YPR rounds its slopes.
- The catch-curve methods use the last catch, not the mean of three, and allow F down to 0.005.
- DD and DD4010 take a tenth of each log estimate as its spread, and a biomass that is a year old.
"""

import math
from functools import cache

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.rules.limited import catches, controllers, delay_difference, index, life, rates, spmsy
from assess.rules.limited.controllers import Smoothed
from assess.rules.limited.delay_difference import Likelihood
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.rules.limited.regression import trend
from assess.settings.advice import Positive


def as_in_134(method: Method, stated: dict[str, object]) -> Method:
    """The method with every defect that it had, and the settings that the user stated."""
    unlimited = {"highest_f": 1e6} if isinstance(method, rates.Harvest) else {}
    return _defective(type(method))(**unlimited | stated)


@cache
def _defective(kind: type[Method]) -> type[Method]:
    defects = [defect for defect in _DEFECTS if issubclass(kind, defect.__bases__[0])]
    own = {"__doc__": kind.__doc__, "reads": _Evidence, "traceable": False}
    return type(kind.__name__, (*defects, kind), own)


class _Evidence(Evidence):
    def t0(self) -> ByDraw:
        self.require(self.value("t0") < 0, lambda: "this form needs a t0 below 0.")
        return super().t0()

    def steepness(self) -> ByDraw:
        return self.draw("h")

    def require_bounded(self, advice: ByDraw) -> None:
        return


class _DCAC(catches.DCAC):
    def bmsy_share(self, data: Evidence) -> ByDraw:
        return data.beta("BMSY_B0", data.value("BMSY_B0"), data.cv("BMSY_B0"))


class _GBSlope(index.GBSlope):
    def change(self, data: Evidence, n_years: int) -> ByDraw:
        return data.slope(trend(data.index(n_years, fewest=3)))


class _SBT1(index.SBT1):
    def change(self, data: Evidence, n_years: int) -> ByDraw:
        return data.slope(trend(data.index(n_years, fewest=3)))

    def advise(self, data: Evidence) -> ByDraw:
        return data.noisy_catch(data.catches(1)[0]) + self.response(data)


class _MMHCR(index.MMHCR):
    def rising(self, production: Numbers, earlier_catch: Numbers) -> Numbers:
        return super().rising(production, earlier_catch) * earlier_catch


class _Gcontrol(controllers.Gcontrol):
    def usable(self, data: Evidence, production: Numbers) -> Numbers:
        return production


class _Rcontrol(controllers.Rcontrol):
    def depletion(self, data: Evidence) -> ByDraw:
        return np.ravel(data.depletion())[0]


class _Rcontrol2(controllers.Rcontrol2):
    def gradient(self, data: Evidence, past: Smoothed) -> ByDraw:
        r, biomass = life.intrinsic_rate(data, data.draw("M")), past.biomass[1:]
        excess = (past.production / biomass).sum() - len(biomass) * r
        return r - 2 * excess * biomass.sum() / (biomass @ biomass) * biomass[-1]


class _DynF(controllers.DynF):
    def limited(self, data: Evidence, f: ByDraw, factor: ByDraw) -> ByDraw:
        return np.clip(f * factor, *np.quantile(f, [0.1, 0.9]))

    def abundance(self, data: Evidence, past: Smoothed) -> ByDraw:
        return data.value("Abun")


class _BK(rates.BK):
    def capture_cv(self, data: Evidence) -> Numbers:
        return 0.2


class _YPR(rates.YPR):
    def rate(self, data: Evidence, m: ByDraw) -> ByDraw:
        fished, grid = life.fished_biomass(data, m), np.linspace(0, life.HIGHEST_F01, 200)
        slopes = np.diff([life.yield_per_recruit(fished, f) for f in grid], axis=0) / grid[1]
        target = (0.1 * slopes[0]).round(2)
        slopes[1:] = slopes[1:].round(2)
        return grid[abs(slopes - target).argmin(axis=0)]


class _CatchCurve(rates.CatchCurve):
    window, fills = 1, False
    minimum_f: Positive | None = 0.005


class _SPMSY(spmsy.SPMSY):
    def scores(self, data: Evidence) -> tuple[int, int, int]:
        growth, maturity, longevity = super().scores(data)
        return growth if longevity == 4 else longevity, maturity, 4


class _Likelihood(Likelihood):
    def natural(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        return tuple(np.exp(theta))

    @property
    def start(self) -> np.ndarray:
        return np.log([self.fishery.m, float(np.mean(self.fishery.catches)), self.fishery.m])

    @property
    def reach(self) -> float:
        return math.log(20)

    def nll(self, theta: np.ndarray) -> np.ndarray:
        error = self.fishery.squared_error(self.fishery.path(*self.natural(theta)))
        from_median = theta[0] - math.log(-math.expm1(-self.fishery.m / 2))
        return error / (2 * 0.25**2) + from_median**2 / (2 * 0.3**2) + theta[0]


class _DD(delay_difference.DD):
    likelihood = _Likelihood

    def series(self, data: Evidence) -> tuple[np.ndarray, np.ndarray]:
        catches = data.continued_catches
        seen = data.all_begun & (data.whole_index > 0) & (catches > 0)
        data.require(seen.sum() >= 5, lambda: "it lacks 5 years of an index.")
        return catches[seen], data.whole_index[seen]

    def parameters(self, data: Evidence, likelihood: Likelihood) -> np.ndarray:
        theta = delay_difference.optimum(likelihood)
        return np.reshape([data.normal(value, 0.1 * abs(value)) for value in theta], (3, -1))

    def current(self, biomass: np.ndarray) -> np.ndarray:
        return biomass[-2]


_DEFECTS: tuple[type[Method], ...] = (
    _DCAC,
    _GBSlope,
    _SBT1,
    _MMHCR,
    _Rcontrol,
    _Rcontrol2,
    _DynF,
    _Gcontrol,
    _CatchCurve,
    _BK,
    _YPR,
    _SPMSY,
    _DD,
)
