"""The settings of one fishery, index or selectivity curve, and of one penalty."""

from typing import Annotated, Literal, TypeVar

from pydantic import Field

from assess.settings.section import SettingsTable

Form = Literal["at-age", "logistic", "double-logistic"]
Positive = Annotated[float, Field(gt=0, le=1e100)]
Emphasis = Annotated[float, Field(ge=0, le=1e12)]
Cv = Annotated[float, Field(ge=1e-8, le=1e8)]
_Value = TypeVar("_Value")

NO_CV = 100.0
"""What ASAP reads in the place of a CV of 0 or less."""
FISHERY_KEYS = ("blocks", "release_mortality", "directed", "discards", "first_f", "f_steps")
INDEX_KEYS = ("selectivity", "follows", "first_q", "q_steps")


class Penalty(SettingsTable):
    """A phase of 0 or less holds the parameters, and drops their penalty."""

    phase: int = 1
    emphasis: Emphasis = 0.0
    """ASAP's lambda."""
    cv: Cv = 1.0

    @property
    def in_force(self) -> float:
        return self.emphasis if self.phase > 0 else 0.0


class Estimated(Penalty):
    """One parameter, with a lognormal penalty about its start."""

    start: Positive | None = None


class SelectivityCurve(SettingsTable):
    """Each list has a value for each age, or for the age at half selection and the slope of each
    limb. Those ages count from 1 at the youngest."""

    form: Form = "logistic"
    start: list[Annotated[float, Field(ge=0, le=1e6)]] | None = None
    phase: list[int] | None = None
    emphasis: list[Emphasis] | None = None
    cv: list[Cv] | None = None

    def size(self, n_ages: int) -> int:
        return {"at-age": n_ages, "logistic": 2, "double-logistic": 4}[self.form]


class Weighting(SettingsTable):
    """How much a series of totals and its compositions count."""

    emphasis: Emphasis = Field(
        default=1.0, description="ASAP's lambda, which multiplies the totals' nll."
    )
    cv: Cv | None = Field(
        default=None, description="One CV for all years, in the place of the data's."
    )
    sample_size: Emphasis | None = Field(
        default=None,
        description="One sample size for all years with samples, in the place of the data's.",
    )
    sample_size_factor: Emphasis = Field(default=1.0, description="It multiplies the sample sizes.")


class SampledFleetSettings(Weighting):
    """A fishery takes the `FISHERY_KEYS`, and an index the `INDEX_KEYS`."""

    blocks: dict[int, int] | None = Field(
        default=None, description="The selectivity block that holds from each of these years on."
    )
    release_mortality: Annotated[float, Field(ge=0, le=1)] | None = Field(
        default=None, description="The share of the released fish that dies."
    )
    directed: bool | None = Field(
        default=None, description="Whether ASAP's reference points scale its F."
    )
    discards: Weighting | None = Field(default=None, description="The weighting of its discards.")
    first_f: Estimated | None = Field(default=None, description="Full F in the first year.")
    f_steps: Penalty | None = Field(default=None, description="The yearly steps in log F.")
    selectivity: SelectivityCurve | None = Field(default=None, description="The index's own curve.")
    follows: str | None = Field(
        default=None, description="The fishery whose selectivity it has instead."
    )
    first_q: Estimated | None = Field(default=None, description="Catchability in the first year.")
    q_steps: Penalty | None = Field(
        default=None, description="The steps in log q between its years."
    )


def by_year(from_year: dict[int, _Value], years: range) -> list[_Value]:
    """Each value holds from its year on, and the first one also before."""
    starts = sorted(from_year)
    return [from_year[max((s for s in starts if s <= year), default=starts[0])] for year in years]
