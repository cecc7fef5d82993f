"""Settings of the diagnostics and simulation tests."""

from typing import Literal

from pydantic import Field

from assess.limits import MAX_PEELS, MAX_REPLICATES
from assess.settings.section import SettingsTable

NATURAL_MORTALITY = "M"
"""In a profile, the multiplier of the data's natural mortality."""


class JitterSettings(SettingsTable):
    runs: int = Field(
        default=20, ge=1, le=MAX_REPLICATES, description="Searches from random starts."
    )
    sd: float = Field(
        default=0.5, gt=0, le=10, description="The starts' spread, on the scale of estimation."
    )


class ProfileSettings(SettingsTable):
    over: list[str] | None = Field(
        default=None,
        description="Parameters, or M; by default M and the one most tied to the final size.",
    )
    values: dict[str, list[float]] = Field(
        default_factory=dict, description="Natural values at which to hold one; multipliers for M."
    )


class HindcastSettings(SettingsTable):
    years: int = Field(
        default=10, ge=1, le=MAX_PEELS, description="The last years with an index to predict."
    )


class SelftestSettings(SettingsTable):
    replicates: int = Field(default=100, ge=2, le=MAX_REPLICATES)
    states: Literal["kept", "drawn"] = Field(
        default="kept",
        description="Whether the true latent states are the fitted ones, or drawn afresh.",
    )
    catchability_trend: float = Field(
        default=0.0, gt=-1, le=1, description="The yearly change in true catchability: 0.02 is 2 %."
    )
    catchability_cv: float = Field(
        default=0.0, ge=0, le=5, description="The CV of true catchability from year to year."
    )
    fleets: list[str] | None = Field(
        default=None,
        min_length=1,
        description="Whose catchability varies; by default every index's.",
    )
    unreported_catch: float = Field(
        default=0.0, ge=0, lt=1, description="The share of the true catch that is not reported."
    )
    from_year: int | None = Field(
        default=None, description="When these departures begin; by default in the first year."
    )
