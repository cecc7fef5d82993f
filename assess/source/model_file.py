"""The model file as a whole."""

from typing import Annotated, ClassVar, Literal, Self

from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.limits import MAX_DRAWS, MAX_PEELS
from assess.models.censored_catch.settings import CensoredCatchSettings
from assess.models.production.settings import ProductionSettings
from assess.models.separable_vpa.settings import SeparableVpaSettings
from assess.models.state_space.settings import StateSpaceSettings
from assess.settings.advice import AdviceSettings
from assess.settings.asap import AsapSettings
from assess.settings.data import DataSettings
from assess.settings.diagnostics import (
    HindcastSettings,
    JitterSettings,
    ProfileSettings,
    SelftestSettings,
)
from assess.settings.limited import LimitedSettings
from assess.settings.nuts import NutsSettings
from assess.settings.section import FamilySettings, Section
from assess.stock import Stock

FORMAT_VERSION = 2

FAMILIES: dict[str, type[FamilySettings]] = {
    "state-space": StateSpaceSettings,
    "censored-catch": CensoredCatchSettings,
    "separable-vpa": SeparableVpaSettings,
    "production": ProductionSettings,
}
"""Each family's table is named after it, with underscores."""

OWN_MODEL = "own"
"""Stands for a model that the user passes in Python."""


class _OwnSettings(FamilySettings):
    needs: ClassVar = ("catch_total",)


class PriorSettings(Section):
    """On the natural scale: a median with a CV or an sd, or else a range."""

    median: float | None = None
    cv: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    sd: Annotated[float, Field(ge=1e-6, le=1e6)] | None = None
    """On the scale of estimation: for a positive parameter, of its logarithm."""
    range: tuple[float, float] | None = None
    """Two standard deviations either side of the median: about 95 %."""


class ParameterSettings(Section):
    """One parameter. `start` is scaled as in `parameters.csv`."""

    start: float | None = None
    fixed: bool = False
    prior: PriorSettings | None = None


class RetroSettings(Section):
    peels: Annotated[int, Field(ge=0, le=MAX_PEELS)] = 5


class ModelFile(Section):
    """Everything that a run depends on, apart from the data's values."""

    format_version: Literal[1, 2] = 2
    name: str | None = None
    simulated: bool = False
    source: str | None = None
    """The data's credit, shown in the report."""
    model: str = "state-space"
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    draws: Annotated[int, Field(ge=100, le=MAX_DRAWS)] = 4000
    data: DataSettings = Field(default_factory=DataSettings)
    asap: AsapSettings | None = None
    state_space: StateSpaceSettings | None = None
    censored_catch: CensoredCatchSettings | None = None
    separable_vpa: SeparableVpaSettings | None = None
    production: ProductionSettings | None = None
    parameters: dict[str, ParameterSettings] = Field(default_factory=dict)
    nuts: NutsSettings = Field(default_factory=NutsSettings)
    retro: RetroSettings = Field(default_factory=RetroSettings)
    jitter: JitterSettings = Field(default_factory=JitterSettings)
    profile: ProfileSettings = Field(default_factory=ProfileSettings)
    hindcast: HindcastSettings = Field(default_factory=HindcastSettings)
    selftest: SelftestSettings = Field(default_factory=SelftestSettings)
    advice: AdviceSettings = Field(default_factory=AdviceSettings)
    limited: LimitedSettings | None = None

    @property
    def family(self) -> FamilySettings:
        """The chosen model's table."""
        if self.model == OWN_MODEL:
            return _OwnSettings()
        if self.model not in FAMILIES:
            raise SettingError(
                "model", f"there is no model {self.model!r}. Choose from {', '.join(FAMILIES)}."
            )
        return getattr(self, table_of(self.model)) or FAMILIES[self.model]()

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        """The file checked against the stock, with the model's defaults filled in."""
        family = self.family
        if self.model == OWN_MODEL:
            unused = [table for table in map(table_of, FAMILIES) if getattr(self, table)]
            assumptions += [Assumption(f"Your own model does not use [{t}].") for t in unused]
            return self.model_copy(update=dict.fromkeys(unused))
        for other in FAMILIES:
            if other != self.model and getattr(self, table_of(other)) is not None:
                raise SettingError(
                    table_of(other),
                    f"the {self.model} model would not use this table. "
                    f'Remove it, or set model = "{other}".',
                )
        return self.model_copy(update={table_of(self.model): family.resolved(stock, assumptions)})


def table_of(model: str) -> str:
    return model.replace("-", "_")
