"""The table [eqsim]: ICES's reference points by long simulation."""

from typing import Annotated, Literal

from pydantic import Field, StrictBool

from assess.errors import SettingError
from assess.limits import MAX_REPLICATES, MAX_YEARS
from assess.settings.advice import Positive
from assess.settings.section import SettingsTable

CurveName = Literal["ricker", "segmented", "beverton-holt", "segmented-at-blim"]
RunName = Literal["A", "B", "C", "D"]
_Span = tuple[int, int]
_Correlation = Annotated[float, Field(gt=-1, lt=1)]
_Sd = Annotated[float, Field(ge=0, le=2)]

_RECENT_YEARS = 10
_FEWEST_TARGETS, _MOST_TARGETS = 10, 1000
_MOST_KEPT = 10_000_000


class EqsimSettings(SettingsTable):
    curves: Annotated[tuple[CurveName, ...], Field(min_length=1)] = (
        "ricker",
        "segmented",
        "beverton-holt",
    )
    excluded_ssb_years: _Span | list[_Span] | None = None
    autocorrelation: StrictBool | _Correlation = True
    clip: Positive = 3.0
    """The largest recruitment deviation, in standard deviations."""

    biology_years: _Span | None = None
    selectivity_years: _Span | None = None
    mean_biology: tuple[RunName, ...] = ()
    mean_selectivity: tuple[RunName, ...] = ()
    """The runs that take the mean of those years, and do not resample them."""

    fcv: _Sd = 0.212
    fphi: _Correlation = 0.423
    ssbcv: _Sd = 0.0

    blim: Positive | Literal["bloss", "breakpoint"] | None = None
    bpa: Positive | None = None
    minimum_sigma: _Sd = 0.2
    """Of log SSB, in Bpa = Blim exp(1.645 sigma)."""
    msy_btrigger: Positive | Literal["bpa", "b5"] = "bpa"

    replicates: Annotated[int, Field(ge=20, le=MAX_REPLICATES)] = 1000
    years: Annotated[int, Field(ge=10, le=MAX_YEARS)] = 200
    years_kept: Annotated[int, Field(ge=1)] = 50
    f_step: Positive = 0.01
    f_max: Annotated[float, Field(gt=0, le=5)] = 1.0
    maximise: Literal["landings", "catch"] = "landings"
    smooth: bool | None = None
    """Whether the median yield is smoothed over F. By default only if `f_step` is above 0.01."""

    @property
    def excluded_spans(self) -> list[_Span]:
        given = self.excluded_ssb_years
        return [given] if isinstance(given, tuple) else given or []

    @property
    def n_steps(self) -> int:
        return int(self.f_max / self.f_step + 1e-9)

    def resolved(self, years: range, first_age: int) -> "EqsimSettings":
        """Checked against the years up to the last catch, and with the defaults filled in."""
        recent = years[-_RECENT_YEARS:][0], years[-1]
        spans = {
            "biology_years": self.biology_years or recent,
            "selectivity_years": self.selectivity_years or recent,
        }
        excluded = [("excluded_ssb_years", span) for span in self.excluded_spans]
        for key, (first, last) in [*spans.items(), *excluded]:
            if not years[0] <= first <= last <= years[-1]:
                raise SettingError(
                    f"eqsim.{key}",
                    f"give a first and a last year within {years[0]}-{years[-1]}, the years up to "
                    "the last catch.",
                )
        if len(set(self.curves)) < len(self.curves):
            raise SettingError("eqsim.curves", "name each curve once.")
        self._check_size(first_age)
        if isinstance(self.blim, float):
            self.check_above(self.blim)
        smooth = self.f_step > 0.01 if self.smooth is None else self.smooth
        return self.model_copy(update=spans | {"smooth": smooth})

    def check_above(self, blim: float) -> None:
        for key in ("bpa", "msy_btrigger"):
            if isinstance(value := getattr(self, key), float) and value < blim:
                raise SettingError(
                    f"eqsim.{key}",
                    f"{value:,.0f} is below eqsim.blim, {blim:,.0f}. Raise it, or lower Blim.",
                )

    def _check_size(self, first_age: int) -> None:
        if self.years_kept > (most := self.years - first_age - 2):
            raise SettingError(
                "eqsim.years_kept",
                f"give at most {most}, or more eqsim.years: the first years only start the stock.",
            )
        if not _FEWEST_TARGETS <= self.n_steps <= _MOST_TARGETS:
            raise SettingError(
                "eqsim.f_step",
                f"it makes {self.n_steps:,} steps up to eqsim.f_max. Give one that makes from "
                f"{_FEWEST_TARGETS} to {_MOST_TARGETS:,}.",
            )
        if self.replicates * self.years_kept > _MOST_KEPT:
            raise SettingError(
                "eqsim.replicates",
                f"replicates times eqsim.years_kept may be at most {_MOST_KEPT:,}. Lower one.",
            )
