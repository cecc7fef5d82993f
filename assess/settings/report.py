"""How results are shown. None of these keys changes a number."""

import math
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, StringConstraints, model_validator

from assess.errors import SettingError
from assess.settings.section import SettingsTable

Word = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]

KILOGRAMS = {"g": 1e-3, "kg": 1, "t": 1e3, "tonnes": 1e3, "mt": 1e3, "kt": 1e6, "1000 t": 1e6}
FISH = {"fish": 1, "individuals": 1, "thousands": 1e3, "millions": 1e6, "billions": 1e9}


class Units(SettingsTable):
    catch: Word | None = None
    """Of every catch and biomass."""
    numbers: Word | None = None
    weight: Word | None = None
    """Of one fish."""

    @model_validator(mode="after")
    def _agree(self) -> Self:
        catch, fish = KILOGRAMS.get(self.catch or ""), FISH.get(self.numbers or "")
        weight = KILOGRAMS.get(self.weight or "")
        if catch and fish and weight and not math.isclose(fish * weight, catch):
            raise SettingError(
                "units.catch",
                f"a catch or biomass is numbers times weight, and {self.numbers} times "
                f"{self.weight} is not {self.catch}. Units only label the numbers and convert "
                "nothing, so give those of the data.",
            )
        return self


class ReportSettings(SettingsTable):
    formats: list[Literal["svg", "png"]] = Field(default=["svg"])
    """The page needs the SVG files, so they are always written."""


class SagSettings(SettingsTable):
    """The codes of ICES's upload, from its vocabularies. Each key is an element's name."""

    model_config = ConfigDict(protected_namespaces=())

    stock_code: Word | None = None
    assessment_year: Annotated[int, Field(ge=1900, le=2200)] | None = None
    stock_category: Annotated[float, Field(ge=1, lt=7)] | None = None
    contact_person: Word | None = None
    purpose: Word = "Advice"
    model_type: Word | None = None
    model_name: Word | None = None
    catches_landings_units: Word | None = None
    recruitment_units: Word | None = None
    stock_size_units: Word | None = None
    stock_size_description: Word | None = None


class Presentation(SettingsTable):
    """The tables that finished results can be given without a new run."""

    units: Units | None = None
    report: ReportSettings | None = None
    sag: SagSettings | None = None
