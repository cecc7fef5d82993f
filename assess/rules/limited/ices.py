"""The ICES rules for stocks with an index and no assessment."""

from abc import abstractmethod
from typing import ClassVar

import numpy as np

from assess.errors import Assumption
from assess.population.interface import Values
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.method import Method
from assess.settings.advice import Positive


def _last_advice(data: Evidence) -> Values:
    last = data.xp.asarray(data.known.tacs)[-1]
    data.require(last >= 0, lambda: "it lacks last_advice.")
    return last


def _trend(data: Evidence) -> Values:
    index = data.index(5)
    data.details["r"] = index[3:].mean() / index[:3].mean()
    return data.details["r"]


def _before_first_use(data: Evidence, series: Values) -> Values:
    early = data.xp.arange(len(series)) < len(series) - data.known.years_in_use
    return data.xp.where(early, series, np.nan)


def _length_ratio(data: Evidence) -> Values:
    """By year: the mean length over that expected at F = M."""
    first, limit = data.value("Lc"), data.value("Linf")
    data.require(first < limit, lambda: f"Lc is {first:g}, not below Linf.")
    return data.xp.asarray(data.known.mean_lengths) / (0.75 * first + 0.25 * limit)


class TwoOverThree(Method):
    """The ICES rule of 2012: the last advice times the index's change, by at most 20 %."""

    name, window, needs = "two_over_three", 5, ("indices", "tacs")
    buffer: bool = False

    def advise(self, data: Evidence) -> Values:
        change = data.xp.clip(_trend(data), 0.8, 1.2)
        return _last_advice(data) * change * (0.8 if self.buffer else 1.0)

    def assumptions(self) -> list[Assumption]:
        text = "two_over_three applies no precautionary buffer."
        return [Assumption(text, "limited.rule_settings.two_over_three.buffer")] * (not self.buffer)


class _Safeguarded(Method):
    window = 5
    interval: ClassVar[int] = 2
    i_loss: Positive | None = None

    @abstractmethod
    def unguarded(self, data: Evidence) -> Values: ...

    def advise(self, data: Evidence) -> Values:
        xp, last, index = data.xp, _last_advice(data), data.index(1)[0]
        lowest = self.i_loss or xp.nanmin(_before_first_use(data, data.whole_index))
        safeguard = data.details["b"] = xp.minimum(1.0, index / (1.4 * lowest))
        catch = data.details["uncapped"] = self.unguarded(data) * safeguard
        catch = xp.where(safeguard < 1, catch, xp.clip(catch, 0.7 * last, 1.2 * last))
        is_due = data.known.cycle >= self.interval or data.known.years_in_use % self.interval == 0
        return xp.where(is_due, catch, last)

    def assumptions(self) -> list[Assumption]:
        text = f"{self.name} takes the lowest index so far for I_loss."
        return [Assumption(text, f"limited.rule_settings.{self.name}.i_loss")] * (not self.i_loss)


class Rb(_Safeguarded):
    """The ICES rb rule: half the last advice times the index's change, less at a low index."""

    name, needs = "rb", ("indices", "tacs")

    def unguarded(self, data: Evidence) -> Values:
        return 0.5 * _last_advice(data) * _trend(data)


class Rfb(_Safeguarded):
    """The ICES rfb rule: the last advice times the index's change and the ratio of mean length."""

    name, needs = "rfb", ("indices", "tacs", "mean_lengths", "Lc", "Linf")

    def unguarded(self, data: Evidence) -> Values:
        ratio = data.details["f"] = _length_ratio(data)[-1]
        data.require(ratio > 0, lambda: f"it lacks the mean_length of {data.known.year - 1}.")
        multiplier = 0.9
        if "k" in data.known.inputs:
            k = data.value("k")
            data.require(k < 0.32, lambda: f"k is {k:.3g}, and the rule is for k below 0.32.")
            multiplier = data.xp.where(k < 0.2, 0.95, 0.9)
        return _last_advice(data) * _trend(data) * ratio * multiplier


class Chr(_Safeguarded):
    """The ICES chr rule: the index times half the harvest rate of the years with large fish."""

    name, interval, needs = "chr", 1, ("indices", "tacs")
    harvest_rate: Positive | None = None

    def unguarded(self, data: Evidence) -> Values:
        if "k" in data.known.inputs:
            k = data.value("k")
            data.warn(
                (k < 0.32) | (k >= 0.45),
                lambda: f"k is {k:.3g}, and the rule is meant for k from 0.32 to 0.45.",
            )
        return 0.5 * data.index(1)[0] * (self.harvest_rate or self._rate(data))

    def _rate(self, data: Evidence) -> Values:
        known = data.known
        data.require(
            known.catches is not None
            and known.mean_lengths is not None
            and {"Lc", "Linf"} <= known.inputs.keys(),
            lambda: "it lacks its harvest_rate, or catches, mean_length, Lc and Linf to find it.",
        )
        rates = known.catches / data.whole_index
        light = _before_first_use(data, _length_ratio(data)) > 1
        gaps = light & ~(rates >= 0)
        data.require(light.any(), lambda: "no year's mean_length is above that at F = M.")
        data.require(~gaps.any(), lambda: f"it lacks the catch or index of {data.years(gaps)}.")
        return data.xp.where(light, rates, 0.0).sum() / light.sum()
