"""Methods that move recent catches with an abundance index."""

from typing import ClassVar

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.rules.limited.regression import loess, neighbours, trend

_PLANB_YEARS, _PLANB_WIDTH = 33, 9.9


class IndexMethod(Method):
    needs: ClassVar[tuple[str, ...]] = ("catches", "indices")
    window: ClassVar[int] = 5

    def change(self, data: Evidence, n_years: int) -> ByDraw:
        return data.slope(trend(data.xp.log(data.index(n_years, fewest=3, logs=True))))

    def starting_catch(self, data: Evidence) -> Numbers:
        """The mean of the 5 catches before the rule was first used."""
        catches = data.catches(5, data.known.years_in_use)
        return data.lognormal(catches.mean(), data.cv("catch") / 5**0.5)


class Islope1(IndexMethod):
    """80 % of the recent catch, moved by 0.4 of the index's 5-year trend."""

    name = "Islope1"
    gain: ClassVar[float] = 0.4
    share: ClassVar[float] = 0.8

    def advise(self, data: Evidence) -> ByDraw:
        tacs, is_first = data.known.tacs, data.known.years_in_use == 0
        last = np.nan if tacs is None else tacs[-1]
        data.require(is_first | (last >= 0), lambda: "it lacks its own last advice.")
        base = data.xp.where(is_first, self.share * self.starting_catch(data), last)
        return base * (1 + self.gain * self.change(data, 5))


class Islope4(Islope1):
    """60 % of the recent catch, moved by 0.2 of the index's 5-year trend."""

    name, gain, share = "Islope4", 0.2, 0.6


class Itarget1(IndexMethod):
    """The recent catch, scaled by the index against a target of 1.5 times its 10-year mean."""

    name = "Itarget1"
    target: ClassVar[float] = 1.5
    share: ClassVar[float] = 1.0

    def advise(self, data: Evidence) -> ByDraw:
        xp, decade = data.xp, data.index(10, fewest=3, lag=data.known.years_in_use)
        data.require(
            ~xp.isnan(decade[:5]).all(), lambda: "it lacks an index from 6 to 10 years back."
        )
        usual, recent = xp.nanmean(decade), xp.nanmean(data.index(5))
        limit = 0.8 * usual
        above = 1 + (recent - limit) / (self.target * usual - limit)
        factor = xp.where(recent > limit, above, xp.where(recent > 0, (recent / limit) ** 2, 0.0))
        return 0.5 * self.share * self.starting_catch(data) * factor


class Itarget4(Itarget1):
    """70 % of the recent catch, scaled by the index against 2.5 times its 10-year mean."""

    name, target, share = "Itarget4", 2.5, 0.7


class GBSlope(IndexMethod):
    """The last catch, moved by the index's 5-year trend, by at most 20 %."""

    name, window = "GB_slope", 1

    def advise(self, data: Evidence) -> ByDraw:
        catches = data.catches(self.window)
        moved = data.noisy_catch(catches.mean()) * (1 + self.change(data, 5))
        return data.xp.clip(moved, 0.8 * catches[-1], 1.2 * catches[-1])


class GBSlope5(GBSlope):
    """The mean of 5 catches, moved by the index's trend, within 20 % of the last catch."""

    name, window = "GB_slope_5yr", 5


class SBT1(IndexMethod):
    """The last catch, moved by 1.5 times a fall or 3 times a rise in the index over 10 years."""

    name, window = "SBT1", 1

    def advise(self, data: Evidence) -> ByDraw:
        return data.noisy_catch(data.catches(1)[0]) * (1 + self.response(data))

    def response(self, data: Evidence) -> Numbers:
        change = self.change(data, 10)
        return data.xp.where(change < 0, 1.5, 3.0) * change


class MMHCR(IndexMethod):
    """The last catch; less if the index fell by a fifth, and more than production if it rose."""

    name, window, needs = "MMHCR", 2, (*IndexMethod.needs, "Abun")

    def advise(self, data: Evidence) -> ByDraw:
        xp, now, cv = data.xp, data.index(1)[0], data.cv("index")
        before = data.index(1, lag=data.index_lag + 1)[0]
        apart = data.late(data.whole_index, data.index_lag + 1) - data.index_lag
        data.warn(apart > 1, lambda: f"The index's last two values are {apart} years apart.")
        # Production lies between the two surveys, and goes with the catch before the second.
        between = data.catches(1, lag=data.index_lag + 1)[0]
        earlier, last = data.noisy_catch(between), data.noisy_catch(data.catches(1)[0])
        ratio = data.lognormal(now, cv) / data.lognormal(before, cv)
        production = (now - before) / apart / data.lognormal(now / data.draw("Abun"), cv) + earlier
        steady = xp.where(ratio >= 0.8, last, 0.8 * last)
        return xp.where(ratio > 1.2, self.rising(production, earlier), steady)

    def rising(self, production: Numbers, earlier_catch: Numbers) -> Numbers:
        return 1.2 * production


class PlanB(IndexMethod):
    """The mean of 3 catches, times the yearly change of the smoothed index over those years."""

    name, window, traceable = "PlanB_3", 3, False

    def advise(self, data: Evidence) -> ByDraw:
        seen = ~np.isnan(data.index(3, fewest=2))
        recent = self.smoothed(data)[-3:]
        spent = seen & ~(recent > 0)
        data.require(
            ~spent.any(),
            lambda: f"the smoothed index is not above zero in {data.years(spent, data.index_lag)}.",
        )
        data.details["multiplier"] = np.exp(trend(np.log(recent)).slope)
        return data.details["multiplier"] * data.catches(3).mean()

    def smoothed(self, data: Evidence) -> np.ndarray:
        """By year to the index's last, and NaN where the index is."""
        index = np.where(data.all_begun, data.whole_index, np.nan)
        index = index[: len(index) - data.index_lag][-_PLANB_YEARS:]
        seen = np.flatnonzero(np.isfinite(index))
        n_years = seen[-1] - seen[0] + 1 if len(seen) else 0
        data.require(n_years > _PLANB_WIDTH, lambda: "it lacks an index that spans 10 years.")
        span = _PLANB_WIDTH / n_years
        # The farthest neighbour on either side has no weight, and a parabola needs three points.
        data.require(
            neighbours(len(seen), span) >= 5, lambda: "the index has too many gaps to smooth."
        )
        fitted = np.full(len(index), np.nan)
        fitted[seen] = loess(tuple(seen), span, 2) @ index[seen]
        return fitted
