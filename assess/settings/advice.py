"""Settings of the projection and the catch advice."""

from typing import Annotated, Any, Literal

from pydantic import Field

from assess.settings.section import Section

Years = Annotated[int, Field(ge=1)]


class AdviceSettings(Section):
    year: int | None = Field(
        None, description="The advice year; by default two years after the last catch."
    )
    rule: str = Field("pstar", description="The control rule that gives the ABC.")
    rule_settings: dict[str, Any] = Field(
        default_factory=dict, description="The rule's settings, such as { pstar = 0.4 }."
    )
    spr_percent: float = Field(
        40.0, gt=0, lt=100, description="The x of Fx%, which stands in for Fmsy."
    )
    average_years: Years = Field(
        5, description="Recent years averaged for biology and selectivity."
    )
    recruitment: Literal["resample", "fitted"] = Field(
        "resample", description="Future recruits: resample recent years, or the fitted process."
    )
    recruitment_years: Years = Field(10, description="Recent years that are resampled.")
    reference_recruitment_years: tuple[int, int] | None = Field(
        None, description="First and last year of the mean recruitment behind Bmsy; default all."
    )
    interim_catch: Annotated[float, Field(ge=0)] | list[Annotated[float, Field(ge=0)]] | None = (
        Field(None, description="Catch in the years between the data and the advice year.")
    )
    interim_f: Annotated[float, Field(ge=0)] | list[Annotated[float, Field(ge=0)]] | None = Field(
        None, description="Or their F. With neither, the last estimated F continues."
    )
