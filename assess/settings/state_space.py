"""Settings of the state-space catch-at-age model, with SAM's defaults.

A *key* has one whole number for each age. Equal numbers share a parameter and -1 means none.
The numbers are the suffixes of the parameters' names, and are shared between fleets.
"""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.settings.section import FamilySettings, Section
from assess.stock import CATCH_FLEET, NO_AGE, Stock

Key = list[Annotated[int, Field(ge=-1)]]


class FleetSettings(Section):
    """One fleet's observation model. Its keys run over the fleet's own ages."""

    plus_group: bool | None = None
    catchability: Key | None = None
    catchability_power: Key | None = None
    variance: Key | None = None
    variance_link: Key | None = None
    correlation: Literal["independent", "autoregressive", "unstructured"] = "independent"
    correlation_distance: Key | None = None
    """One entry for each gap between the fleet's ages."""
    measures: Literal["ssb", "fishable-biomass", "total-biomass"] | None = None
    weights_are_variances: bool = False


class ExtraSd(Section):
    """One observation whose standard deviation has an estimated multiplier."""

    fleet: str
    year: int
    age: int
    key: Annotated[int, Field(ge=0)]


class StateSpaceSettings(FamilySettings):
    """The processes. Keys here run over all model ages."""

    needs: ClassVar = (
        "catch_at_age",
        "catch_weight",
        "stock_weight",
        "maturity",
        "natural_mortality",
        "surveys",
    )

    fbar_ages: tuple[int, int] | None = None
    f_states: Key | None = None
    f_variance: Key | None = None
    f_correlation: Literal["independent", "compound", "autoregressive"] = "autoregressive"
    n_variance: Key | None = None
    recruitment: Literal["random-walk", "ricker", "beverton-holt", "constant"] = "random-walk"
    recruitment_breaks: list[int] = Field(default_factory=list)
    catch_scaling: dict[int, Key] = Field(default_factory=dict)
    extra_sd: list[ExtraSd] = Field(default_factory=list)
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """By survey name; `catch` is the catch fleet, whose `plus_group` is the population's."""

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        raise NotImplementedError
