"""The ICES rules for stocks with an index and no assessment."""

from abc import abstractmethod
from typing import Annotated

import numpy as np
from pydantic import Field

from assess.arrays import ByDraw, ByYear, Numbers
from assess.errors import Assumption
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.rules.procedures.procedure import Fraction, Span
from assess.settings.advice import Amount, Positive

Years = Annotated[int, Field(ge=1, le=20)]


def _last_advice(data: Evidence) -> Numbers:
    last = data.xp.asarray(data.known.tacs)[-1]
    data.require(last >= 0, lambda: "it lacks last_advice.")
    return last


def _trend(data: Evidence) -> Numbers:
    """The mean of the index's last two years over that of the three before, of those that exist."""
    xp, index = data.xp, data.index(5)
    data.require(
        ~xp.isnan(index[:3]).all(),
        lambda: f"it lacks the index of {data.years(np.isnan(index), data.index_lag)}.",
    )
    before, now = xp.nanmean(index[:3]), xp.nanmean(index[3:])
    data.require((before > 0) | (now == 0), lambda: "the index rose from zero, which is no ratio.")
    data.details["r"] = xp.where(now > 0, now / before, 0.0)
    return data.details["r"]


def _years(data: Evidence, series: ByYear) -> ByYear:
    return data.known.year + np.arange(-len(series), 0)


def _mean_in(data: Evidence, series: ByYear, chosen: ByYear, what: str) -> Numbers:
    """Over the chosen years that have a value."""
    used = chosen & data.xp.isfinite(series)
    data.require(used.any(), lambda: f"it lacks {what}.")
    gaps = chosen & ~used
    data.warn(gaps.any(), lambda: f"It lacks {what} in {data.years(gaps)}, and uses the others.")
    return data.xp.where(used, series, 0.0).sum() / used.sum()


def _length_ratio(data: Evidence) -> Numbers:
    """By year: the mean length over that expected at F = M."""
    first, limit = data.value("Lc"), data.value("Linf")
    data.require(first < limit, lambda: f"Lc is {first:g}, not below Linf.")
    return data.xp.asarray(data.known.mean_lengths) / (0.75 * first + 0.25 * limit)


class TwoOverThree(Method):
    """The ICES rule of 2012: the last advice times the index's change, by at most 20 %."""

    name, window, needs = "two_over_three", 5, ("indices", "tacs")
    buffer: bool = False

    def advise(self, data: Evidence) -> ByDraw:
        change = data.xp.clip(_trend(data), 0.8, 1.2)
        return _last_advice(data) * change * (0.8 if self.buffer else 1.0)

    def assumptions(self) -> list[Assumption]:
        if self.buffer:
            return []
        text = "two_over_three applies no precautionary buffer."
        return [Assumption(text, "limited.rule_settings.two_over_three.buffer")]


class _Safeguarded(Method):
    window = 5
    interval: Years = 2
    i_loss: Positive | None = None
    i_loss_year: int | None = None
    w: Positive = 1.4
    """The index below which the advice falls, over I_loss."""

    @abstractmethod
    def unguarded(self, data: Evidence) -> Numbers: ...

    def check(self) -> None:
        if self.i_loss is not None and self.i_loss_year is not None:
            raise self.bad("i_loss_year", "i_loss is also given. Keep one of the two.")

    def level(self, data: Evidence) -> Numbers:
        return data.index(1)[0]

    def advise(self, data: Evidence) -> ByDraw:
        return self.when_due(data, self.guarded(data, _last_advice(data)))

    def guarded(self, data: Evidence, last: Numbers) -> Numbers:
        xp, level = data.xp, self.level(data)
        below = xp.where(level > 0, level / (self.w * self._lowest(data)), 0.0)
        safeguard = data.details["b"] = xp.minimum(1.0, below)
        catch = data.details["uncapped"] = self.unguarded(data) * safeguard
        return xp.where(safeguard < 1, catch, xp.clip(catch, 0.7 * last, 1.2 * last))

    def when_due(self, data: Evidence, catch: Numbers) -> Numbers:
        is_due = data.known.cycle >= self.interval or data.known.years_in_use % self.interval == 0
        return data.xp.where(is_due, catch, _last_advice(data))

    def _lowest(self, data: Evidence) -> Numbers:
        """Never zero, which would switch the safeguard off."""
        if self.i_loss is not None:
            return self.i_loss
        index = data.xp.where(data.whole_index > 0, data.whole_index, np.nan)
        if (year := self.i_loss_year) is not None:
            return _mean_in(data, index, _years(data, index) == year, f"an index above 0 in {year}")
        return data.xp.nan_to_num(data.before_first_use(index), nan=np.inf).min()

    def assumptions(self) -> list[Assumption]:
        if self.i_loss or self.i_loss_year:
            return []
        text = f"{self.name} takes the lowest index above zero so far for I_loss."
        return [Assumption(text, f"limited.rule_settings.{self.name}.i_loss")]


class Rb(_Safeguarded):
    """The ICES rb rule: half the last advice times the index's change, less at a low index."""

    name, needs = "rb", ("indices", "tacs")

    def unguarded(self, data: Evidence) -> Numbers:
        return 0.5 * _last_advice(data) * _trend(data)


class Rfb(_Safeguarded):
    """The ICES rfb rule: the last advice times the index's change and the ratio of mean length."""

    name, needs = "rfb", ("indices", "tacs", "mean_lengths", "Lc", "Linf")

    def unguarded(self, data: Evidence) -> Numbers:
        ratios = _length_ratio(data)
        lag = data.late(ratios)
        ratio = data.details["f"] = ratios[-1 - lag]
        data.warn(lag > 1, lambda: f"The mean length is that of {data.known.year - 1 - lag}.")
        data.require(ratio > 0, lambda: f"it lacks the mean_length of {data.known.year - 1}.")
        multiplier = 0.9
        if "k" in data.known.inputs:
            k = data.value("k")
            data.require(k < 0.32, lambda: f"k is {k:.3g}, and the rule is for k below 0.32.")
            multiplier = data.xp.where(k < 0.2, 0.95, 0.9)
        return _last_advice(data) * _trend(data) * ratio * multiplier


class Chr(_Safeguarded):
    """The ICES chr rule: the index times half the harvest rate of the years with large fish.

    Its settings give the form that is tuned to one stock, whose harvest rate counts dead catch.
    """

    name, needs = "chr", ("indices", "tacs")
    interval: Years = 1
    m: Positive | None = None
    n_index_years: Years = 1
    harvest_rate: Positive | None = None
    harvest_rate_years: Span | None = None
    harvest_rate_multiple: Positive = 1.0
    discards: dict[int, Amount] | None = None
    """By year: the part of the catch that was discarded."""
    discard_survival: Fraction | None = None
    discard_rate_years: Span | None = None
    last_advice_discards: Amount | None = None

    def __hash__(self) -> int:
        return hash(repr(self))  # `discards` is a table

    def check(self) -> None:
        super().check()
        if self.harvest_rate is not None and self.harvest_rate_years is not None:
            raise self.bad("harvest_rate_years", "harvest_rate is also given. Keep one of the two.")
        for key in ("discard_survival", "discard_rate_years", "last_advice_discards"):
            if getattr(self, key) is not None and not self.discards:
                raise self.bad(key, "it needs discards, such as { 2022 = 536, 2023 = 268 }.")
        if self.discards and self.discard_survival is None:
            raise self.bad("discards", "give discard_survival too.")

    def level(self, data: Evidence) -> Numbers:
        data.details["index"] = data.xp.nanmean(data.index(self.n_index_years))
        return data.details["index"]

    def advise(self, data: Evidence) -> ByDraw:
        if self.discard_survival is None:
            return super().advise(data)
        last, rate = _last_advice(data), self._discard_rate(data)
        discarded = rate * last
        if (stated := self.last_advice_discards) is not None:
            discarded = data.xp.where(data.known.years_in_use == 0, stated, discarded)
        data.require(discarded <= last, lambda: "last_advice_discards is above last_advice.")
        last_dead = last - self.discard_survival * discarded
        dead = self.guarded(data, last_dead)
        catch = self.when_due(data, dead / (1 - self.discard_survival * rate))
        data.details |= {"previous_dead_catch": last_dead, "dead_catch": dead}
        data.details |= {"discard_rate": rate, "landings": catch * (1 - rate)}
        return catch

    def unguarded(self, data: Evidence) -> Numbers:
        if self.m is None and "k" in data.known.inputs:
            k = data.value("k")
            data.require(k < 0.45, lambda: f"k is {k:.3g}, and the rule is for k below 0.45.")
            data.warn(k < 0.32, lambda: f"k is {k:.3g}, and ICES uses rfb for k below 0.32.")
        rate = self._rate(data) if self.harvest_rate is None else self.harvest_rate
        data.details["harvest_rate"] = rate = rate * self.harvest_rate_multiple
        return self.level(data) * rate * (0.5 if self.m is None else self.m)

    def _rate(self, data: Evidence) -> Numbers:
        known = data.known
        has_lengths = known.mean_lengths is not None and {"Lc", "Linf"} <= known.inputs.keys()
        data.require(
            known.catches is not None and (has_lengths or self.harvest_rate_years is not None),
            lambda: "it lacks its harvest_rate, or catches, mean_length, Lc and Linf to find it.",
        )
        dead = known.catches
        if self.discard_survival is not None:
            dead = dead - self.discard_survival * self._discards(data)
        if self.harvest_rate_years:
            chosen = self._within(data, self.harvest_rate_years)
        else:
            chosen = data.before_first_use(_length_ratio(data)) > 1
            data.require(chosen.any(), lambda: "no year's mean_length is above that at F = M.")
        return _mean_in(data, dead / data.whole_index, chosen, "a harvest rate")

    def _discard_rate(self, data: Evidence) -> Numbers:
        data.require(data.known.catches is not None, lambda: "it lacks catches.")
        rates = self._discards(data) / data.known.catches
        data.require(
            ~(rates > 1).any(), lambda: f"discards exceed the catch in {data.years(rates > 1)}."
        )
        span = self.discard_rate_years
        chosen = self._within(data, span) if span else data.xp.isfinite(rates)
        return _mean_in(data, rates, chosen, "a discard rate")

    def _discards(self, data: Evidence) -> Numbers:
        years, amounts = np.array(list((self.discards or {}).items())).T
        given = _years(data, data.whole_index)[:, None] == years
        return data.xp.where(given.any(axis=1), given @ amounts, np.nan)

    def _within(self, data: Evidence, span: tuple[int, int]) -> Numbers:
        years = _years(data, data.whole_index)
        return (years >= span[0]) & (years <= span[1])
