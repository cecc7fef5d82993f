"""What the state-space family does with SAM's files, and with its weights and fleets."""

from collections.abc import Mapping

import pandas as pd

from assess.io.formats.sam_config import Entry, catch_has_plus_group
from assess.io.layers import Layer
from assess.io.text import Reading
from assess.models.family import Family, Stated
from assess.models.state_space.fleet_settings import unusable_keys
from assess.models.state_space.sam import config_reader
from assess.models.state_space.sam.config_writer import configuration
from assess.models.state_space.sam.weighting import with_weights
from assess.models.state_space.settings import StateSpaceSettings
from assess.settings.parameters import ParameterSettings
from assess.stock import Stock, Survey


class StateSpaceFamily(Family):
    def translated(self, stated: Stated, reading: Reading) -> Layer:
        layer = super().translated(stated, reading)
        for raw in stated.sampled:
            index = raw.sampled
            if index.kind == "index" and not index.is_at_age and index.name in stated.stock.fleets:
                key = [self.table, "fleets", index.name, "measures"]
                layer.set(key, f"total-{index.unit}", raw.place)
                reading.assume(f"{index.name} is an index of total {index.unit}.", ".".join(key))
        return config_reader.translate(stated, layer, reading)

    def smoothed_tables(self, settings: StateSpaceSettings, sam: dict[str, Entry]) -> set[str]:
        config_reader.refuse_unsupported(sam)
        return config_reader.smoothed_tables(sam) | set(settings.biology)

    def has_plus_group(
        self, settings: StateSpaceSettings, sam: dict[str, Entry], first_fleet: str
    ) -> bool:
        catch = settings.fleets.get(first_fleet)
        if catch and catch.plus_group is not None:
            return catch.plus_group
        return catch_has_plus_group(sam)

    def with_sd_factor(
        self,
        stock: Stock,
        index: Survey,
        factors: Mapping[str, float],
        settings: StateSpaceSettings,
        parameters: Mapping[str, ParameterSettings],
    ) -> Stock:
        return with_weights(stock, index, settings, parameters, factors)

    def idle_fleet_keys(
        self, settings: StateSpaceSettings, stock: Stock, fleet: str
    ) -> tuple[str, ...]:
        own = settings.fleets[fleet]
        return tuple(unusable_keys(fleet, stock, own.measures, own.likelihood))

    def sam_configuration(
        self,
        stock: Stock,
        settings: StateSpaceSettings,
        parameters: Mapping[str, ParameterSettings],
        notes: list[str],
    ) -> tuple[str, pd.DataFrame]:
        return configuration(stock, settings, parameters, notes)
