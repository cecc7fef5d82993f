"""The model file as a whole."""

from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import Field, create_model

from assess.errors import Assumption, SettingError
from assess.limits import MAX_DRAWS, MAX_PEELS
from assess.models.family import Family
from assess.models.registry import FAMILIES, OWN_MODEL, default_family, family_named
from assess.settings.advice import AdviceSettings
from assess.settings.asap import AsapSettings
from assess.settings.data import DataSettings
from assess.settings.diagnostics import (
    HindcastSettings,
    JitterSettings,
    ProfileSettings,
    SelftestSettings,
)
from assess.settings.eqsim import EqsimSettings
from assess.settings.limited import LimitedSettings
from assess.settings.nuts import NutsSettings
from assess.settings.parameters import ParameterSettings
from assess.settings.report import ReportSettings, SagSettings, Units
from assess.settings.runs import check_runs
from assess.settings.section import FamilySettings, SettingsTable
from assess.stock import Stock

FORMAT_VERSION = 2


class RetroSettings(SettingsTable):
    peels: Annotated[int, Field(ge=0, le=MAX_PEELS)] = 5


class _Opening(SettingsTable):
    """The keys that stand before the families' tables."""

    format_version: Literal[1, 2] = 2
    name: str | None = None
    simulated: bool = False
    source: str | None = None
    """The data's credit, shown in the report."""
    model: str = default_family("numbers at age").name
    seed: Annotated[int, Field(ge=0, lt=2**32)] = 1
    draws: Annotated[int, Field(ge=100, le=MAX_DRAWS)] = 4000
    data: DataSettings = Field(default_factory=DataSettings)
    asap: AsapSettings | None = None


if TYPE_CHECKING:

    class _FamilyTables(SettingsTable): ...
else:
    _FamilyTables = create_model(
        "_FamilyTables",
        __base__=SettingsTable,
        **{family.table: (family.settings | None, None) for family in FAMILIES.values()},
    )


class ModelFile(_FamilyTables, _Opening):
    """Everything that a run depends on, apart from the data's values."""

    parameters: dict[str, ParameterSettings] = Field(default_factory=dict)
    nuts: NutsSettings = Field(default_factory=NutsSettings)
    retro: RetroSettings = Field(default_factory=RetroSettings)
    jitter: JitterSettings = Field(default_factory=JitterSettings)
    profile: ProfileSettings = Field(default_factory=ProfileSettings)
    hindcast: HindcastSettings = Field(default_factory=HindcastSettings)
    selftest: SelftestSettings = Field(default_factory=SelftestSettings)
    advice: AdviceSettings = Field(default_factory=AdviceSettings)
    eqsim: EqsimSettings | None = None
    limited: LimitedSettings | None = None
    runs: dict[str, dict[str, Any]] = Field(default_factory=dict)
    units: Units | None = None
    report: ReportSettings | None = None
    sag: SagSettings | None = None

    @property
    def family(self) -> Family:
        return family_named(self.model)

    @property
    def family_settings(self) -> FamilySettings:
        """The chosen family's table."""
        return getattr(self, self.family.table, None) or self.family.settings()

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        """The file checked against the stock, with the model's defaults filled in."""
        check_runs(self.runs)
        family = self.family
        others = [f for f in FAMILIES.values() if f is not family and getattr(self, f.table)]
        if self.model == OWN_MODEL:
            assumptions += [Assumption(f"Your own model does not use [{f.table}].") for f in others]
            return self.model_copy(update={other.table: None for other in others})
        if others:
            raise SettingError(
                others[0].table,
                f"the {self.model} model would not use this table. "
                f'Remove it, or set model = "{others[0].name}".',
            )
        filled = self.family_settings.resolved(stock, assumptions)
        return self.model_copy(update={family.table: filled})
