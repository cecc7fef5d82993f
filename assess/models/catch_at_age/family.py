"""What the catch-at-age family does with an ASAP file, and with its fleets' settings."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from assess.errors import SettingError
from assess.io.layers import Layer
from assess.io.text import Reading
from assess.models.catch_at_age.fleet_settings import FISHERY_KEYS, INDEX_KEYS
from assess.models.catch_at_age.from_asap import translate
from assess.models.catch_at_age.settings import TABLE, CatchAtAgeSettings
from assess.models.family import Family, Stated
from assess.stock import Stock, Survey


class CatchAtAgeFamily(Family):
    def translated(self, stated: Stated, reading: Reading) -> Layer:
        layer = super().translated(stated, reading)
        if stated.asap is None:
            return layer
        return translate(stated.asap, [s.name for s in stated.stock.surveys], layer, reading)

    def with_sd_factor(
        self,
        stock: Stock,
        index: Survey,
        factors: Mapping[str, float],
        settings: CatchAtAgeSettings,
        parameters: object,
    ) -> Stock:
        name, factor = index.name, factors[index.name]
        if settings.fleets[name].cv is not None:
            raise SettingError("", f"its CV is {TABLE}.fleets.{name}.cv. Change that instead.")
        sampled = tuple(
            replace(one, cv=np.sqrt((1 + one.cv**2) ** factor**2 - 1)) if one.name == name else one
            for one in stock.sampled
        )
        return replace(stock, sampled=sampled)

    def idle_fleet_keys(
        self, settings: CatchAtAgeSettings, stock: Stock, fleet: str
    ) -> tuple[str, ...]:
        return INDEX_KEYS if settings.fleets[fleet].blocks else FISHERY_KEYS
