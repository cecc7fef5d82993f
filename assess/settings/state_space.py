"""Settings of the state-space catch-at-age model, with SAM's defaults.

A *key* has one whole number for each age. Equal numbers share a parameter and -1 means none.
The numbers are the suffixes of the parameters' names, and are shared between fleets.
"""

from collections.abc import Iterator
from itertools import count
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
import pandas as pd
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.settings.section import FamilySettings, Section, check_age_range, check_length
from assess.stock import CATCH_FLEET, NO_AGE, Stock

Key = list[Annotated[int, Field(ge=-1)]]


class FleetSettings(Section):
    """One fleet's observation model. Its keys run over the fleet's own ages."""

    plus_group: bool | None = None
    catchability: Key | None = None
    catchability_power: Key | None = None
    variance: Key | None = None
    variance_link: Key | None = None
    correlation: Literal["independent", "autoregressive", "unstructured"] = "independent"
    correlation_distance: Key | None = None
    """One entry for each gap between the fleet's ages."""
    measures: Literal["ssb", "fishable-biomass", "total-biomass"] | None = None
    weights_are_variances: bool = False


class ExtraSd(Section):
    """One observation whose standard deviation has an estimated multiplier."""

    fleet: str
    year: int
    age: int
    key: Annotated[int, Field(ge=0)]


class StateSpaceSettings(FamilySettings):
    """The processes. Keys here run over all model ages."""

    needs: ClassVar = (
        "catch_at_age",
        "catch_weight",
        "stock_weight",
        "maturity",
        "natural_mortality",
        "surveys",
    )

    fbar_ages: tuple[int, int] | None = None
    f_states: Key | None = None
    f_variance: Key | None = None
    f_correlation: Literal["independent", "compound", "autoregressive"] = "autoregressive"
    n_variance: Key | None = None
    recruitment: Literal["random-walk", "ricker", "beverton-holt", "constant"] = "random-walk"
    recruitment_breaks: list[int] = Field(default_factory=list)
    catch_scaling: dict[int, Key] = Field(default_factory=dict)
    extra_sd: list[ExtraSd] = Field(default_factory=list)
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """By survey name; `catch` is the catch fleet, whose `plus_group` is the population's."""

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        ages = stock.ages
        fished = _fished_ages(stock)
        defaults = {
            "f_states": (
                _spread(ages, fished, _own_but_oldest(len(fished), count())),
                "F has one state for each age, the two oldest sharing one",
            ),
            "f_variance": ([0] * len(ages), "F steps have one variance for all ages"),
            "n_variance": (
                [0] + [1] * (len(ages) - 1),
                "Recruits have one process variance and older ages another",
            ),
        }
        filled: dict[str, object] = {}
        for name, (default, text) in defaults.items():
            if getattr(self, name) is None:
                filled[name] = default
                assumptions.append(Assumption(f"{text}.", f"state_space.{name}"))
        for name, text in [
            ("f_correlation", "F steps are correlated between ages as AR(1)."),
            ("recruitment", "Recruitment is a random walk."),
        ]:
            if name not in self.model_fields_set:
                filled[name] = getattr(self, name)
                assumptions.append(Assumption(text, f"state_space.{name}"))
        if self.fbar_ages is None:
            filled["fbar_ages"] = first, last = _central_catch_ages(stock)
            text = f"Mean F covers ages {first}-{last}, a rough guess from the catches."
            assumptions.append(Assumption(text, "state_space.fbar_ages"))
        filled["fleets"] = _resolved_fleets(self.fleets, stock, assumptions)
        settings = self.model_copy(update=filled)
        settings._check_processes(stock, assumptions)
        settings._check_fleets(stock)
        return settings

    def observed_ages(self, stock: Stock, fleet: str) -> list[int]:
        """The fleet's ages that are fitted: catches at ages without F are left out."""
        ages = [int(age) for age in stock.fleets[fleet].columns]
        if fleet != CATCH_FLEET:
            return ages
        state = dict(zip(stock.ages, self.f_states or [], strict=True))
        return [age for age in ages if state[age] >= 0]

    def _check_processes(self, stock: Stock, assumptions: list[Assumption]) -> None:
        ages = stock.ages
        if len(ages) < 2 or len(stock.years) < 3:
            raise SettingError("model", "the state-space model needs 2 ages and 3 years or more.")
        for name in ("f_states", "f_variance", "n_variance"):
            check_length(f"state_space.{name}", getattr(self, name), ages)
        assert self.f_states and self.f_variance and self.n_variance and self.fbar_ages
        states = sorted({key for key in self.f_states if key >= 0})
        if not states or states != list(range(len(states))):
            raise SettingError("state_space.f_states", "number the F states 0, 1, 2 ... in full.")
        if any(self.f_variance[self.f_states.index(state)] < 0 for state in states):
            raise SettingError("state_space.f_variance", "give every fished age a variance key.")
        if min(self.n_variance) < 0:
            raise SettingError("state_space.n_variance", "give every age a variance key.")
        check_age_range("state_space.fbar_ages", self.fbar_ages, ages)
        first, last = (age - ages[0] for age in self.fbar_ages)
        if max(self.f_states[first : last + 1]) < 0:
            raise SettingError("state_space.fbar_ages", "no age in it is fished. Choose others.")
        catch = stock.table("catch_at_age")
        fitted = self.observed_ages(stock, CATCH_FLEET)
        if not (catch[fitted] > 0).any(axis=None):
            raise SettingError("state_space.f_states", "no fished age has a catch. Check the data.")
        if left_out := [age for age in catch if age not in fitted and (catch[age] > 0).any()]:
            text = f"Catches at ages {left_out} are left out, since those ages have no F."
            assumptions.append(Assumption(text, "state_space.f_states"))
        if zeros := int((catch[fitted] == 0).sum(axis=None)):
            assumptions.append(Assumption(f"{zeros} zeros in the catch at age count as missing."))
        if self.recruitment_breaks and self.recruitment != "constant":
            raise SettingError(
                "state_space.recruitment_breaks",
                'breaks need recruitment = "constant". Set that, or remove them.',
            )
        for year, key in self.catch_scaling.items():
            check_length(f"state_space.catch_scaling.{year}", key, ages)
            if year not in stock.catch_years:
                raise SettingError(
                    f"state_space.catch_scaling.{year}", f"{year} has no catches. Remove it."
                )

    def _check_fleets(self, stock: Stock) -> None:
        for name, table in stock.fleets.items():
            _check_fleet(name, self.fleets[name], table, self.observed_ages(stock, name))
            reaches_oldest = name != CATCH_FLEET and table.columns[-1] == stock.ages[-1]
            population = self.fleets[CATCH_FLEET].plus_group
            if reaches_oldest and self.fleets[name].plus_group != population:
                raise SettingError(
                    f"state_space.fleets.{name}.plus_group",
                    f"{name} reaches the oldest age, so it must have a plus group exactly when "
                    f"the catch has one. Set it to {str(population).lower()}.",
                )
        for row in self.extra_sd:
            table = stock.fleets.get(row.fleet)
            known = table is not None and row.year in table.index and row.age in table.columns
            if not known or row.age == NO_AGE:
                raise SettingError(
                    "state_space.extra_sd",
                    f"fleet {row.fleet} has no observation at age {row.age} in {row.year}. "
                    "Correct or remove that row.",
                )


def _resolved_fleets(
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
    for name, table in stock.fleets.items():
        fleet, n = given.get(name, FleetSettings()), table.shape[1]
        filled: dict[str, tuple[object, str]] = {}
        if fleet.variance is None:
            filled["variance"] = [next(fresh["variance"])] * n, "One observation variance"
        if fleet.catchability is None and name != CATCH_FLEET:
            text = "One catchability for each age, the two oldest sharing one"
            filled["catchability"] = _own_but_oldest(n, fresh["catchability"]), text
        if table.columns[0] == NO_AGE:
            if fleet.measures is None:
                filled["measures"] = "ssb", "An index without ages measures SSB"
        elif fleet.plus_group is None:
            plus = bool(table.columns[-1] == stock.ages[-1])
            if name != CATCH_FLEET:
                plus = plus and bool(fleets[CATCH_FLEET].plus_group)
            filled["plus_group"] = plus, f"The oldest age is {'a' if plus else 'no'} plus group"
        for key, (_, text) in filled.items():
            defaulted.setdefault((key, text), []).append(name)
        fleets[name] = fleet.model_copy(update={key: value for key, (value, _) in filled.items()})
    for (key, text), names in defaulted.items():
        assumptions.append(
            Assumption(f"{text}: {', '.join(names)}.", f"state_space.fleets.NAME.{key}")
        )
    return fleets


def _check_fleet(name: str, fleet: FleetSettings, table: pd.DataFrame, fitted: list[int]) -> None:
    def refuse(key: str, problem: str) -> SettingError:
        return SettingError(f"state_space.fleets.{name}.{key}", problem)

    ages = list(table.columns)
    for key in ("catchability", "catchability_power", "variance", "variance_link"):
        if (value := getattr(fleet, key)) is not None:
            check_length(f"state_space.fleets.{name}.{key}", value, ages)
    if ages == [NO_AGE]:
        unusable = ["plus_group", "variance_link", "correlation_distance"]
        if fleet.measures == "total-biomass":
            unusable.append("catchability_power")
        if fleet.correlation != "independent":
            raise refuse("correlation", "an index without ages has none. Remove it.")
    elif name == CATCH_FLEET:
        unusable = ["catchability", "catchability_power", "measures"]
    else:
        unusable = ["measures"]
    for key in unusable:
        value = getattr(fleet, key)
        if max(value) >= 0 if value and isinstance(value, list) else value:
            raise refuse(key, "this kind of fleet cannot use it. Remove it.")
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


def _fished_ages(stock: Stock) -> list[int]:
    catch = stock.table("catch_at_age")
    return [int(age) for age in catch if (catch[age] > 0).any()]


def _own_but_oldest(n: int, numbers: Iterator[int]) -> list[int]:
    key = [next(numbers) for _ in range(max(n - 1, 1))]
    return [*key, key[-1]][:n]


def _spread(ages: range, some: list[int], key: list[int]) -> list[int]:
    return [key[some.index(age)] if age in some else -1 for age in ages]


def _central_catch_ages(stock: Stock) -> tuple[int, int]:
    """SAM's default range: the middle half of log catch times weight."""
    catch = stock.table("catch_at_age")
    weight = stock.table("catch_weight").loc[catch.index, catch.columns].sum()
    share = np.log(catch.where(catch > 0)).sum() * weight
    if (share < 0).any() or not share.sum() > 0:  # catches below 1 have negative logs
        share = catch.sum() * weight
    share = share / share.sum()
    first = (share.cumsum() >= 0.25).idxmax()
    last = (share[::-1].cumsum() >= 0.25).idxmax()
    return int(first), int(last)
