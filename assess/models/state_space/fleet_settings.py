"""Settings of one fleet's observations in the state-space model."""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, Literal

from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.settings.section import SettingsTable, check_length
from assess.stock import NO_AGE, Stock

Key = list[Annotated[int, Field(ge=-1, le=9999)]]
Share = Annotated[float, Field(ge=0, le=1)]

TOTALS = ("total-catch", "total-landings")
"""The measures that have no catchability or variance of their own."""
WITH_POWER = (None, "ssb", "fishable-biomass")

_KEYS = ("catchability", "catchability_power", "variance", "variance_link")


class FleetSettings(SettingsTable):
    """Its keys run over the fleet's own ages."""

    plus_group: bool | None = Field(
        default=None, description="Whether the oldest age includes older fish."
    )
    catchability: Key | None = Field(default=None, description="Keys of catchability.")
    catchability_power: Key | None = Field(
        default=None, description="Keys of the power in a density-dependent catchability."
    )
    variance: Key | None = Field(default=None, description="Keys of the observation variance.")
    variance_link: Key | None = Field(
        default=None, description="Keys of a link from the predicted value to its variance."
    )
    correlation: Literal["independent", "autoregressive", "unstructured"] = Field(
        default="independent", description="Correlation of errors between ages."
    )
    correlation_distance: Key | None = Field(
        default=None, description="For autoregressive errors, a key for each gap between ages."
    )
    measures: (
        Literal[
            "ssb",
            "fishable-biomass",
            "total-biomass",
            "total-numbers",
            "fbar",
            "catch-index",
            "total-catch",
            "total-landings",
        ]
        | None
    ) = Field(default=None, description="What an index without ages measures.")
    weights_are_variances: bool = Field(
        default=False, description="Whether weights are variances, not relative precisions."
    )
    likelihood: Literal["lognormal", "logistic-normal"] = Field(
        default="lognormal",
        description="Errors by age, or in the shares at age and in their total.",
    )
    heavy_tails: Share = Field(
        default=0.0, description="The share of errors that follow Student's t."
    )

    @property
    def takes_weights(self) -> bool:
        return self.likelihood == "lognormal" and self.measures not in TOTALS


def resolved_fleets(
    given: dict[str, FleetSettings], stock: Stock, assumptions: list[Assumption]
) -> dict[str, FleetSettings]:
    for name in given.keys() - stock.fleets.keys():
        raise SettingError(
            f"state_space.fleets.{name}",
            f"there is no such fleet. The data have {', '.join(stock.fleets)}.",
        )
    fresh = {
        key: count(1 + max((k for f in given.values() for k in getattr(f, key) or []), default=-1))
        for key in ("catchability", "variance")
    }
    fleets: dict[str, FleetSettings] = {}
    defaulted: dict[tuple[str, str], list[str]] = {}
    first = stock.catch_fleets[0].name
    for name, table in stock.fleets.items():
        fleet, n = given.get(name, FleetSettings()), table.shape[1]
        unusable = _unusable(name, fleet, stock)
        filled: dict[str, tuple[object, str]] = {}
        if fleet.variance is None and "variance" not in unusable:
            filled["variance"] = [next(fresh["variance"])] * n, "One observation variance"
        if fleet.catchability is None and "catchability" not in unusable:
            text = "One catchability for each age, the two oldest sharing one"
            filled["catchability"] = own_but_oldest(n, fresh["catchability"]), text
        if fleet.measures is None and "measures" not in unusable:
            filled["measures"] = "ssb", "An index without ages measures SSB"
        if fleet.plus_group is None and "plus_group" not in unusable:
            plus = bool(table.columns[-1] == stock.ages[-1])
            plus = plus and (name == first or bool(fleets[first].plus_group))
            filled["plus_group"] = plus, f"The oldest age is {'a' if plus else 'no'} plus group"
        for key, (_, text) in filled.items():
            defaulted.setdefault((key, text), []).append(name)
        fleets[name] = fleet.model_copy(update={key: value for key, (value, _) in filled.items()})
    for (key, text), names in defaulted.items():
        assumptions.append(
            Assumption(f"{text}: {', '.join(names)}.", f"state_space.fleets.NAME.{key}")
        )
    return fleets


def check_fleet(name: str, fleet: FleetSettings, stock: Stock, fitted: list[int]) -> None:
    def refuse(key: str, problem: str) -> SettingError:
        return SettingError(f"state_space.fleets.{name}.{key}", problem)

    table = stock.fleets[name]
    ages, unusable = list(table.columns), _unusable(name, fleet, stock)
    for key in _KEYS:
        if (value := getattr(fleet, key)) is not None:
            check_length(f"state_space.fleets.{name}.{key}", value, ages)
    for key in unusable:
        value, default = getattr(fleet, key), FleetSettings.model_fields[key].default
        if (
            max(value, default=-1) >= 0
            if isinstance(value, list)
            else value not in (default, False)
        ):
            raise refuse(key, "this kind of fleet cannot use it. Remove it.")
    if fleet.likelihood == "logistic-normal":
        if len(fitted) < 2:
            raise refuse("likelihood", "shares at age need two ages or more. Remove it.")
        fitted = fitted[:-1]
    if "variance" not in unusable:
        variance = dict(zip(ages, fleet.variance or [], strict=True))
        if lacking := [age for age in fitted if variance[age] < 0 and (table[age] > 0).any()]:
            raise refuse("variance", f"age {lacking[0]} is observed but has no key. Give it one.")

    gaps = fleet.correlation_distance
    if gaps is not None and len(gaps) != len(ages) - 1:
        raise refuse("correlation_distance", f"give {len(ages) - 1} keys, one for each gap.")
    keyed = [gaps[ages.index(age)] >= 0 for age in fitted[:-1]] if gaps else []
    if fleet.correlation != "autoregressive" and any(keyed):
        raise refuse("correlation_distance", 'it needs correlation = "autoregressive".')
    if fleet.correlation == "autoregressive" and gaps is None and len(ages) > 1:
        raise refuse("correlation", "add correlation_distance, with a key for each gap.")
    if any(keyed) and not all(keyed):
        raise refuse("correlation_distance", "give a key to every gap between ages, or to none.")


def own_but_oldest(n: int, numbers: Iterator[int]) -> list[int]:
    key = [next(numbers) for _ in range(max(n - 1, 1))]
    return [*key, key[-1]][:n]


def unusable_keys(name: str, stock: Stock, measures: str | None, likelihood: str) -> set[str]:
    """The settings that mean nothing for a fleet of this kind."""
    of_index = {"catchability", "catchability_power", "measures"}
    of_ages = {"variance_link", "correlation", "correlation_distance", "likelihood"}
    if NO_AGE in stock.fleets[name].columns:
        own = {"catchability", "variance"} if measures in TOTALS else set()
        power = set() if measures in WITH_POWER else {"catchability_power"}
        return of_ages | own | power | {"plus_group", "heavy_tails"}
    if name in [fleet.name for fleet in stock.summed_catches]:
        return of_index | of_ages | {"plus_group", "variance"}
    link = {"variance_link"} if likelihood == "logistic-normal" else set()
    catches = [fleet.name for fleet in stock.catch_fleets]
    if name in catches:
        return of_index | link | ({"plus_group"} if name != catches[0] else set())
    return link | {"measures"}


def _unusable(name: str, fleet: FleetSettings, stock: Stock) -> list[str]:
    return sorted(unusable_keys(name, stock, fleet.measures, fleet.likelihood))
