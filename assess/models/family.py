"""What the program knows of a family of models before it builds one. This needs no JAX."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from assess.errors import SettingError
from assess.io.formats.asap_file import AsapFile
from assess.io.formats.sam_config import Entry, catch_has_plus_group
from assess.io.layers import Layer
from assess.io.raw import RawSampled
from assess.io.text import Reading
from assess.settings.parameters import ParameterSettings
from assess.settings.section import FamilySettings
from assess.stock import Stock, Survey

Extra = Literal["catch_fleets", "compositions", "tags", "observation_matrices", "sam_config"]
DataKind = Literal["numbers at age", "total catches", "compositions"]

_SHARED_WITH_SAM = {"fbar_ages": "fbarRange", "plus_group": "maxAgePlusGroup"}


@dataclass(frozen=True)
class Stated:
    """What the files of other programs say of the model."""

    stock: Stock
    """With its indices as the files have them."""
    fleet_names: list[str]
    """In the order by which SAM's files number them, those that were cut away included."""
    is_cut: bool
    """Whether the user left some years out."""
    sam_file: Path | None
    sam: dict[str, Entry]
    asap: AsapFile | None
    sampled: tuple[RawSampled, ...]


@dataclass(frozen=True)
class Family:
    """A family's package holds one as `FAMILY`, and builds its models with `model.build`.

    The methods suit most families. One that can do more overrides them.
    """

    name: str
    settings: type[FamilySettings]
    needs: tuple[str, ...]
    """The tables of `Stock` that it cannot do without."""
    accepts: tuple[Extra, ...] = ()
    """Otherwise fleets are pooled, compositions become numbers at age, and the rest is left out."""
    default_for: tuple[DataKind, ...] = ()
    """The data that get this family where the user names none."""
    example: str | None = None
    """The name of a bundled example."""
    advice_method: str = "laplace"
    """How the draws for advice are made, unless the user says."""
    idle_advice: tuple[str, ...] = ()
    """The keys of [advice] that have no meaning for it."""

    @property
    def table(self) -> str:
        """The name of its table in the model file, and of its package."""
        return self.name.replace("-", "_")

    def translated(self, stated: Stated, reading: Reading) -> Layer:
        """The family's keys that other programs' files set. The user's own lie over them."""
        layer, own_keys = Layer(), self.settings.model_fields
        if stated.asap and "fbar_ages" in own_keys:
            layer.set([self.table, "fbar_ages"], stated.asap.fbar_ages, stated.asap.path)
        if stated.sam_file and "sam_config" not in self.accepts:
            used = {k: n for k, n in _SHARED_WITH_SAM.items() if k in own_keys and n in stated.sam}
            for key, name in used.items():
                entry = stated.sam[name]
                value = entry.integers(2) if key == "fbar_ages" else entry.integers()[0] == 1
                layer.set([self.table, key], value, entry)
            but = f", apart from {' and '.join(used.values())}" if used else ""
            text = f"The {self.name} model does not use {stated.sam_file.name}{but}."
            reading.assume(text, "model")
        return layer

    def smoothed_tables(self, settings: Any, sam: dict[str, Entry]) -> set[str]:
        """The tables that a process model smooths, and that may therefore have gaps."""
        return set()

    def has_plus_group(self, settings: Any, sam: dict[str, Entry], first_fleet: str) -> bool:
        """Whether the population's oldest age includes all older fish."""
        if (stated := getattr(settings, "plus_group", True)) is not None:
            return stated
        return catch_has_plus_group(sam)

    def with_sd_factor(
        self,
        stock: Stock,
        index: Survey,
        factors: Mapping[str, float],
        settings: Any,
        parameters: Mapping[str, ParameterSettings],
    ) -> Stock:
        """The stock with the errors of `index` multiplied by its entry of `factors`.

        Raises `SettingError`, without a key, where that would not move the fit.
        """
        raise SettingError(
            "",
            f"the {self.name} model estimates the sd of each index, which would undo any factor. "
            "Remove this key.",
        )

    def idle_fleet_keys(self, settings: Any, stock: Stock, fleet: str) -> tuple[str, ...]:
        """The keys of a fleet's table that `assess init` leaves out, since they cannot act."""
        return ()

    def sam_configuration(
        self,
        stock: Stock,
        settings: Any,
        parameters: Mapping[str, ParameterSettings],
        notes: list[str],
    ) -> tuple[str, pd.DataFrame] | None:
        """The text of model.cfg and the rows of start.csv, if SAM can fit this family."""
        return None


def with_scaled_errors(stock: Stock, index: Survey, factor: float) -> Stock:
    """`Family.with_sd_factor` for a model that takes the standard errors as they are given."""
    if index.se is None or not (index.se > 0).any(axis=None):
        raise SettingError(
            "",
            f"{index.name} has no standard errors to multiply. Give it a column se, or remove "
            "this key.",
        )
    scaled = replace(index, se=index.se * factor)
    return replace(stock, surveys=tuple(scaled if s is index else s for s in stock.surveys))
