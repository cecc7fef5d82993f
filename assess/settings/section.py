"""What every table of the model file shares."""

from collections.abc import Sequence
from typing import Self

from pydantic import BaseModel, ConfigDict

from assess.errors import Assumption, SettingError
from assess.stock import Stock


class SettingsTable(BaseModel):
    """An immutable table of settings, in which an unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        defer_build=True,
    )


class FamilySettings(SettingsTable):
    """The table of one model family."""

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        """These settings checked against the stock, with every default filled in.

        Appends each default that matters to `assumptions`; raises `SettingError`.
        """
        return self


def check_length(key: str, values: Sequence[object], ages: Sequence[int]) -> None:
    if len(values) != len(ages):
        raise SettingError(
            key, f"it has {len(values)} values. Give {len(ages)}, one for each age in the data."
        )


def check_age_range(key: str, chosen: tuple[int, int], ages: range) -> None:
    if not ages[0] <= chosen[0] <= chosen[1] <= ages[-1]:
        raise SettingError(key, f"give a first and a last age within {ages[0]}-{ages[-1]}.")
