"""From an age model's recruits, and the user's settings, to those of the forecast."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assess.arrays import ByAge, ByDraw, ByDrawAge, ByDrawYear, ByDrawYearAge, ByYearAge
from assess.errors import Assumption, InputError, SettingError
from assess.population.curves import CURVES
from assess.population.recruitment import Empirical, RecruitmentProcess, Resampled
from assess.settings.advice import AdviceSettings, span

_SHRUNK = 3
_HOW = {
    "mean": "the mean of",
    "geometric-mean": "the geometric mean of",
    "empirical": "drawn from the distribution of",
}


@dataclass(frozen=True, eq=False)
class FutureRecruits:
    estimates: ByDrawYear
    years: range
    """Those of `estimates`: the model's, but for last ones that it cannot estimate."""
    model_years: range
    settings: AdviceSettings
    assumptions: list[Assumption]

    @cached_property
    def pool_years(self) -> range:
        kept = self.years[: len(self.model_years) - self.settings.replace_recruits]
        if self.settings.replace_recruits > len(self.model_years) - 1:
            raise SettingError("advice.replace_recruits", "that leaves no year. Give fewer.")
        is_count = isinstance(self.settings.recruitment_years, int)
        return self.settings.years_of("recruitment_years", kept if is_count else self.years)

    @cached_property
    def choice(self) -> str | float:
        choice = self.settings.recruitment
        is_random = choice in ("resample", "resample-medians", "empirical")
        return "mean" if is_random and self.settings.deterministic else choice

    @cached_property
    def pool(self) -> ByDrawYear:
        """From which each draw's recruits are picked."""
        recent = self.estimates[:, np.isin(self.years, self.pool_years)]
        if not isinstance(self.choice, str):
            return np.full((len(recent), 1), self.choice)
        if self.choice == "resample-medians":
            return np.broadcast_to(np.median(recent, axis=0), recent.shape)
        if self.choice == "geometric-mean":
            return np.exp(_log(recent).mean(1, keepdims=True))
        return recent.mean(1, keepdims=True) if self.choice == "mean" else recent

    def process(self, fitted: RecruitmentProcess | None) -> RecruitmentProcess | Resampled:
        settings, hinge = self.settings, self.settings.recruitment_hinge
        if hinge is not None and settings.recruitment != "empirical":
            raise SettingError("advice.recruitment_hinge", 'it needs recruitment = "empirical".')
        if self.choice == "fitted":
            if fitted is None:
                raise SettingError(
                    "advice.recruitment",
                    'this model has no recruitment process to project. Use "resample" or "mean".',
                )
            if settings.process_error:
                return fitted
            quiet = centred(fitted, settings) if fitted.kind in CURVES else fitted
            return replace(quiet, sd=0 * fitted.sd)
        if isinstance(self.choice, str):
            text = f"Future recruits are {self._source}."
            key = "advice.recruitment, advice.recruitment_years"
            self.assumptions.append(Assumption(text, key))
        if settings.recruitment == "empirical":
            return Empirical(np.sort(self.pool), hinge)
        return Resampled(self.pool)

    def filled(
        self, n: ByDrawYearAge, f: ByDrawYearAge, m: ByYearAge, ages: range
    ) -> ByDrawYearAge:
        """With numbers for the young fish that the model cannot estimate."""
        missing = np.isnan(n).all(0)
        if not missing.any():
            return n
        n, picks = n.copy(), np.random.default_rng(0)
        for year, age in np.argwhere(missing):
            if age > 0:
                z = f[:, year - 1, age - 1] + m[year - 1, age - 1]
                n[:, year, age] = n[:, year - 1, age - 1] * np.exp(-z)
            else:
                n[:, year, 0] = self._picked(picks)
        if missing[:, -1].any() or missing[0].any():
            raise InputError("The model leaves too many numbers at age unknown to be projected.")
        young = ", ".join(map(str, np.array(ages)[missing[-1]]))
        text = (
            f"The model does not estimate numbers at age {young} in {self.model_years[-1]}. "
            f"Recruits that it lacks are {self._source}, and older fish are the survivors of the "
            "year before."
        )
        self.assumptions.append(Assumption(text, "advice.recruitment_years"))
        return n

    def corrections(self, n: ByDrawYearAge) -> ByDrawAge:
        """What a forecast multiplies the last year's numbers by, for the newest year classes."""
        count = self.settings.replace_recruits
        if count and self.choice == "fitted":
            raise SettingError(
                "advice.replace_recruits", 'it cannot go with recruitment = "fitted".'
            )
        if count >= n.shape[2]:
            raise SettingError("advice.replace_recruits", f"give at most {n.shape[2] - 1}.")
        factors, picks = np.tile(self._shrinkage(n), (len(n), 1)), np.random.default_rng(1)
        for age in range(count):
            factors[:, age] = self._picked(picks) / n[:, -1 - age, 0]
        if count:
            text = f"The recruits of {span(self.model_years[-count:])} are {self._source}."
            self.assumptions.append(Assumption(text, "advice.replace_recruits"))
        return factors

    def mean_for_bmsy(self) -> tuple[ByDraw, range]:
        settings, key = self.settings, "reference_recruitment_years"
        years = self.years if getattr(settings, key) is None else settings.years_of(key, self.years)
        if settings.reference == "proxy" and getattr(settings, key) is None:
            text = f"Bmsy rests on mean recruitment in {span(years)}."
            self.assumptions.append(Assumption(text, f"advice.{key}"))
        return self.estimates[:, np.isin(self.years, years)].mean(1), years

    @property
    def _source(self) -> str:
        if not isinstance(self.choice, str):
            return f"{self.choice:g}"
        return f"{_HOW.get(self.choice, 'resampled from')} {span(self.pool_years)}"

    def _picked(self, picks: np.random.Generator) -> ByDraw:
        """The draws are already random, so this only pairs them with the pool's years."""
        draws, n_years = np.arange(len(self.pool)), self.pool.shape[1]
        if len(draws) < n_years:
            return self.pool.mean(1)
        return self.pool[draws, picks.permutation(draws) % n_years]

    def _shrinkage(self, n: ByDrawYearAge) -> ByAge:
        """Each of the newest year classes moves to the mean log of the recruits before them.

        It goes the share s2 / (s2 + t2) of the way, where s2 is the variance of its own log
        numbers over the draws, and t2 that of log recruitment over the years.
        """
        settings, years, factors = self.settings, self.model_years, np.ones(n.shape[2])
        count = _SHRUNK if settings.shrink_recruits is None else settings.shrink_recruits
        count = min(count, n.shape[2] - 1, len(years))
        earlier = years[: len(years) - count]
        if isinstance(settings.recruitment_years, int):
            earlier = earlier[-settings.recruitment_years :]
        else:
            earlier = range(self.pool_years[0], min(self.pool_years.stop, earlier.stop))
        if count <= settings.replace_recruits or len(n) == 1 or len(earlier) < 3:
            return factors
        log_recruits = _log(np.median(n[:, :, 0], axis=0))
        usual, own = log_recruits[np.isin(years, earlier)], _log(n[:, -1, :count]).var(axis=0)
        share = own / (own + usual.var(ddof=1) + 1e-12)
        factors[:count] = np.exp(share * (usual.mean() - log_recruits[::-1][:count]))
        shown = ", ".join(f"{factor:.2f}" for factor in factors[settings.replace_recruits : count])
        text = (
            f"The newest year classes are drawn towards the mean of {span(earlier)}, as far as "
            f"they are uncertain. From the youngest on, they are multiplied by {shown}."
        )
        self.assumptions.append(Assumption(text, "advice.shrink_recruits"))
        return factors


def centred(curve: RecruitmentProcess, settings: AdviceSettings) -> RecruitmentProcess:
    if settings.fitted_curve == "median":
        return curve
    return curve.shifted(curve.sd**2 / 2)


def _log(numbers: np.ndarray) -> np.ndarray:
    return np.log(numbers.clip(1e-300))
