"""The families of models, by name. This needs no JAX."""

from collections.abc import Mapping
from importlib import import_module
from typing import Any

from assess.errors import SettingError
from assess.models.family import DataKind, Family, with_scaled_errors
from assess.settings.section import FamilySettings
from assess.stock import Stock, Survey

_PACKAGES = ("state_space", "censored_catch", "separable_vpa", "production", "catch_at_age")

FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (import_module(f"assess.models.{package}").FAMILY for package in _PACKAGES)
}

OWN_MODEL = "own"
"""Stands for a model that the user passes in Python."""


class _Own(Family):
    def with_sd_factor(
        self, stock: Stock, index: Survey, factors: Mapping[str, float], *_: Any, **__: Any
    ) -> Stock:
        return with_scaled_errors(stock, index, factors[index.name])


def family_named(name: str) -> Family:
    if name == OWN_MODEL:
        return _Own(OWN_MODEL, FamilySettings, needs=("catch_total",))
    if name not in FAMILIES:
        choices = ", ".join(FAMILIES)
        raise SettingError("model", f"there is no model {name!r}. Choose from {choices}.")
    return FAMILIES[name]


def default_family(data: DataKind) -> Family:
    return next(family for family in FAMILIES.values() if data in family.default_for)
