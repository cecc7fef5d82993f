"""What every table of the model file shares."""

from typing import ClassVar, Self

from pydantic import BaseModel, ConfigDict

from assess.errors import Assumption
from assess.stock import Stock


class Section(BaseModel):
    """An immutable table of settings, in which an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )


class FamilySettings(Section):
    """The table of one model family."""

    needs: ClassVar[tuple[str, ...]] = ()
    """The tables of `Stock` that the family cannot do without."""

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        """These settings checked against the stock, with every default filled in.

        Appends each default that matters to `assumptions`; raises `SettingError`.
        """
        return self
