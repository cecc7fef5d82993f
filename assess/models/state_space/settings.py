"""Settings of the state-space catch-at-age model, with SAM's defaults.

A *key* has one whole number for each age. Equal numbers share a parameter and -1 means none.
The numbers are the suffixes of the parameters' names, and are shared between fleets.
"""

from itertools import count
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from assess.errors import Assumption, SettingError
from assess.models.state_space.fleet_settings import (
    FleetSettings,
    Key,
    Share,
    check_fleet,
    own_but_oldest,
    resolved_fleets,
)
from assess.settings.section import FamilySettings, SettingsTable, check_age_range, check_length
from assess.stock import NO_AGE, Stock, located

FCorrelation = Literal["independent", "compound", "autoregressive", "parallel", "separable"]
Centre = Literal["median", "mean", "mode"]
Smoothed = Literal["stock_weight", "catch_weight", "maturity", "natural_mortality"]


class ExtraSd(SettingsTable):
    """One observation whose standard deviation has an estimated multiplier."""

    fleet: str
    year: int
    age: int
    key: Annotated[int, Field(ge=0, le=9999)]


class ProcessSettings(SettingsTable):
    """A process that smooths one table. Catch weights may have a key for each catch fleet."""

    mean: Key | list[Key] | None = None
    variance: Key | list[Key] | None = None
    plus_group: bool = False
    """Whether the oldest age has a further link from year to year."""


class StateSpaceSettings(FamilySettings):
    """The processes. Keys here run over all model ages."""

    fbar_ages: tuple[int, int] | None = None
    f_states: Key | list[Key] | None = Field(
        None,
        description="Ages with the same key have the same F; -1 is unfished. "
        "Several catch fleets have a list each.",
    )
    f_variance: Key | list[Key] | None = Field(
        None, description="Keys of the variance of the steps in log F."
    )
    f_correlation: FCorrelation | list[FCorrelation] = Field(
        "autoregressive", description="Correlation of those steps between a fleet's ages."
    )
    f_heavy_tails: Share = Field(0.0, description="The share of them that follow Student's t.")
    n_variance: Key | None = Field(None, description="Keys of the process variance of log numbers.")
    n_heavy_tails: Share | list[Share] = Field(
        0.0, description="The share of those errors that follow Student's t, for all or by age."
    )
    recruitment: Literal[
        "random-walk",
        "constant",
        "autoregressive",
        "ricker",
        "beverton-holt",
        "hockey-stick",
        "smooth-hockey-stick",
        "power",
        "depensatory-power",
        "shepherd",
        "hassell",
        "saila-lorda",
        "sigmoidal-beverton-holt",
    ] = Field("random-walk", description="The recruitment model.")
    recruitment_breaks: list[int] = Field(
        default_factory=list,
        description="With constant recruitment, the years after which its mean changes.",
    )
    recruit_centre: Centre = Field("median", description="What predicted recruits are.")
    survival_centre: Centre = Field("median", description="What predicted survivors are.")
    initial_states: Literal["free", "estimated"] = Field(
        "free", description="Whether the first year's N and F are latent alone, or have parameters."
    )
    catch_scaling: dict[int, Key] = Field(
        default_factory=dict, description="Keys of estimated catch multipliers, by year."
    )
    extra_sd: list[ExtraSd] = Field(
        default_factory=list,
        description="Observations with an sd multiplier of their own: fleet, year, age and key.",
    )
    biology: dict[Smoothed, ProcessSettings] = Field(
        default_factory=dict,
        description="Tables that a process smooths, as in { stock_weight = {} }, each with any "
        "keys `mean` and `variance`, and `plus_group`.",
    )
    totals_by_position: bool = Field(
        False,
        description="As in SAM, a logistic-normal fleet takes another's sd of the total in the "
        "years that the other lacks.",
    )
    fleets: dict[str, FleetSettings] = Field(default_factory=dict)
    """By name. The first catch fleet's `plus_group` is the population's."""

    @property
    def has_plus_group(self) -> bool:
        """Of resolved settings."""
        return bool(next(iter(self.fleets.values())).plus_group)

    def by_catch_fleet(self, name: str, stock: Stock) -> list[Any]:
        """A setting that is given once for all catch fleets, or for each."""
        value = getattr(self, name)
        is_each = isinstance(value, list) and bool(value) and not isinstance(value[0], int)
        return value if is_each else [value] * len(stock.catch_fleets)

    def resolved(self, stock: Stock, assumptions: list[Assumption]) -> Self:
        filled = self._defaults(stock, assumptions)
        filled["biology"] = {
            table: _resolved_process(table, process, stock, assumptions)
            for table, process in self.biology.items()
        }
        filled["fleets"] = resolved_fleets(self.fleets, stock, assumptions)
        settings = self.model_copy(update=filled)
        settings._check_numbers(stock)
        settings._check_fishing(stock)
        settings._check_catches(stock, assumptions)
        settings._check_fleets(stock, assumptions)
        return settings

    def observed_ages(self, stock: Stock, fleet: str) -> list[int]:
        """The fleet's ages that are fitted: catches at ages without F are left out."""
        ages = [int(age) for age in stock.fleets[fleet].columns]
        members = {summed.name: summed.members for summed in stock.summed_catches}
        fishing = zip(stock.catch_fleets, self.by_catch_fleet("f_states", stock), strict=True)
        keys = [key for own, key in fishing if own.name in members.get(fleet, (fleet,))]
        return [a for a in ages if not keys or any(k[a - stock.ages[0]] >= 0 for k in keys)]

    def _defaults(self, stock: Stock, assumptions: list[Assumption]) -> dict[str, Any]:
        n_ages, numbers = len(stock.ages), count()
        states = []
        for fleet in stock.catch_fleets:
            fished = [age for age, catch in fleet.catch_at_age.items() if (catch > 0).any()]
            key = dict(zip(fished, own_but_oldest(len(fished), numbers), strict=False))
            states.append([key.get(age, -1) for age in stock.ages])
        variances = [[k] * n_ages for k in range(len(states))]
        rows = slice(None) if stock.split_catch else 0
        defaults: dict[str, tuple[Any, str]] = {
            "f_states": (states[rows], "F has one state for each age, the two oldest sharing one"),
            "f_variance": (variances[rows], "F steps have one variance for all ages"),
            "n_variance": (
                [0] + [1] * (n_ages - 1),
                "Recruits have one process variance and older ages another",
            ),
            "f_correlation": (self.f_correlation, "F steps are correlated between ages as AR(1)"),
            "recruitment": (self.recruitment, "Recruitment is a random walk"),
        }
        if self.f_correlation == "separable":
            del defaults["f_variance"]
        if self.fbar_ages is None:
            first, last = _central_catch_ages(stock)
            text = f"Mean F covers ages {first}-{last}, a rough guess from the catches"
            defaults["fbar_ages"] = (first, last), text
        filled = {}
        for name, (default, text) in defaults.items():
            if getattr(self, name) is None or name not in self.model_fields_set:
                filled[name] = default
                assumptions.append(Assumption(f"{text}.", f"state_space.{name}"))
        return filled

    def _check_numbers(self, stock: Stock) -> None:
        if len(stock.ages) < 2 or len(stock.years) < 3:
            raise SettingError("model", "the state-space model needs 2 ages and 3 years or more.")
        assert self.n_variance is not None
        check_length("state_space.n_variance", self.n_variance, stock.ages)
        if min(self.n_variance) < 0:
            raise SettingError("state_space.n_variance", "give every age a variance key.")
        if isinstance(self.n_heavy_tails, list):
            check_length("state_space.n_heavy_tails", self.n_heavy_tails, stock.ages)
        if self.recruitment_breaks and self.recruitment != "constant":
            raise SettingError(
                "state_space.recruitment_breaks",
                'breaks need recruitment = "constant". Set that, or remove them.',
            )

    def _check_fishing(self, stock: Stock) -> None:
        n_fleets = len(stock.catch_fleets)
        patterns = self.by_catch_fleet("f_correlation", stock)
        if len(patterns) != n_fleets:
            raise SettingError(
                "state_space.f_correlation", f"give one word, or {n_fleets}: one a catch fleet."
            )
        states = _rows("f_states", self.f_states, stock, n_fleets)
        used = np.unique(states[states >= 0]).tolist()
        if not used or used != list(range(len(used))):
            raise SettingError("state_space.f_states", "number the F states 0, 1, 2 ... in full.")
        assert self.fbar_ages
        check_age_range("state_space.fbar_ages", self.fbar_ages, stock.ages)
        first, last = (age - stock.ages[0] for age in self.fbar_ages)
        if states[:, first : last + 1].max() < 0:
            raise SettingError("state_space.fbar_ages", "no age in it is fished. Choose others.")
        if "separable" in patterns:
            self._check_separable(n_fleets, len(used))
            return
        variance = _rows("f_variance", self.f_variance, stock, n_fleets).ravel()
        if any(variance[states.ravel().tolist().index(state)] < 0 for state in used):
            raise SettingError("state_space.f_variance", "give every fished age a variance key.")
        for i, pattern in enumerate(patterns):
            own, others = np.unique(states[i][states[i] >= 0]), np.delete(states, i, axis=0)
            is_apart = (np.diff(own) == 1).all() and not np.isin(own, others).any()
            if pattern != "independent" and not is_apart:
                raise SettingError(
                    "state_space.f_states",
                    "a catch fleet with correlated steps needs states of its own, numbered in a "
                    "row. Give a list for each fleet.",
                )

    def _check_separable(self, n_fleets: int, n_states: int) -> None:
        if self.f_correlation != "separable" or n_fleets > 1 or n_states < 2:
            raise SettingError(
                "state_space.f_correlation",
                '"separable" needs one catch fleet with two F states or more, and no brackets.',
            )
        unused = {
            "f_variance": self.f_variance is not None,
            "f_heavy_tails": self.f_heavy_tails > 0,
            "initial_states": self.initial_states == "estimated",
        }
        for name in filter(unused.get, unused):
            raise SettingError(f"state_space.{name}", "separable F cannot use it. Remove it.")

    def _check_catches(self, stock: Stock, assumptions: list[Assumption]) -> None:
        for name in stock.catch_fleet_names:
            catch, fitted = stock.fleets[name], self.observed_ages(stock, name)
            of = f" of {name}" if stock.split_catch else ""
            if not (catch[fitted] > 0).any(axis=None):
                problem = f"no fished age{of} has a catch. Check the data."
                raise SettingError("state_space.f_states", problem)
            if left_out := [age for age in catch if age not in fitted and (catch[age] > 0).any()]:
                text = f"Catches{of} at ages {left_out} are left out, since those ages have no F."
                assumptions.append(Assumption(text, "state_space.f_states"))
            if (zeros := catch[fitted] == 0).any(axis=None):
                text = f"Zeros in the catch at age{of} count as missing: {located(zeros)}."
                assumptions.append(Assumption(text))
        for summed in stock.summed_catches:
            known = {age for name in summed.members for age in self.observed_ages(stock, name)}
            if alone := sorted(set(self.observed_ages(stock, summed.name)) - known):
                raise SettingError(
                    "state_space.f_states",
                    f"only {summed.name} has catches at ages {alone}, and a sum takes its variance "
                    "from its members. Give those ages -1, or add them to a member's catches.",
                )
        for year, key in self.catch_scaling.items():
            check_length(f"state_space.catch_scaling.{year}", key, stock.ages)
            if year not in stock.catch_years:
                raise SettingError(
                    f"state_space.catch_scaling.{year}", f"{year} has no catches. Remove it."
                )

    def _check_fleets(self, stock: Stock, assumptions: list[Assumption]) -> None:
        tables = stock.observation_weights, stock.observation_matrices
        weighted = {name for table in tables if table is not None for name in table["fleet"]}
        for name, fleet in self.fleets.items():
            check_fleet(name, fleet, stock, self.observed_ages(stock, name))
            if name in weighted and not fleet.takes_weights:
                text = f"The weights of {name} are not used: its kind of error has no use for them."
                assumptions.append(Assumption(text, f"state_space.fleets.{name}"))
        for survey in stock.surveys:
            name, reaches_oldest = survey.name, survey.values.columns[-1] == stock.ages[-1]
            if reaches_oldest and self.fleets[name].plus_group != self.has_plus_group:
                raise SettingError(
                    f"state_space.fleets.{name}.plus_group",
                    f"{name} reaches the oldest age, so it must have a plus group exactly when "
                    f"the catch has one. Set it to {str(self.has_plus_group).lower()}.",
                )
        for row in self.extra_sd:
            table = stock.fleets.get(row.fleet)
            known = table is not None and row.year in table.index and row.age in table.columns
            if not known or row.age == NO_AGE or not self.fleets[row.fleet].takes_weights:
                raise SettingError(
                    "state_space.extra_sd",
                    f"fleet {row.fleet} has no lognormal observation at age {row.age} in "
                    f"{row.year}. Correct or remove that row.",
                )


def _rows(name: str, key: Any, stock: Stock, n_rows: int) -> np.ndarray:
    """A key for each of `n_rows` catch fleets, from one for all or a list of them."""
    rows = key if key and isinstance(key[0], list) else [key] * n_rows
    if len(rows) != n_rows:
        raise SettingError(f"state_space.{name}", f"it has {len(rows)} lists. Give {n_rows}.")
    for row in rows:
        check_length(f"state_space.{name}", row, stock.ages)
    return np.array(rows)


def _resolved_process(
    table: str, process: ProcessSettings, stock: Stock, assumptions: list[Assumption]
) -> ProcessSettings:
    at, title = f"biology.{table}", table.replace("_", " ")
    n_rows = len(stock.catch_fleets) if table == "catch_weight" else 1
    by_age = np.arange(n_rows * len(stock.ages)).reshape(n_rows, -1)
    means = _catch_weight_means(stock) if table == "catch_weight" else by_age
    defaults = {
        "mean": (means, f"The process of {title} has a mean for each age."),
        "variance": (by_age // len(stock.ages), f"The data of {title} have one variance."),
    }
    if table == "maturity":
        del defaults["variance"]
        if process.variance is not None:
            raise SettingError(f"state_space.{at}.variance", "maturity has only one. Remove it.")
    filled = {}
    for name, (default, text) in defaults.items():
        if getattr(process, name) is None:
            filled[name] = (default if n_rows > 1 else default[0]).tolist()
            assumptions.append(Assumption(text, f"state_space.{at}.{name}"))
        elif _rows(f"{at}.{name}", getattr(process, name), stock, n_rows).min() < 0:
            raise SettingError(f"state_space.{at}.{name}", "give every age a key of 0 or more.")
    return process.model_copy(update=filled)


def _catch_weight_means(stock: Stock) -> np.ndarray:
    """An age that a fleet neither catches nor weighs shares a mean: its own would be unknown."""
    rows, count_so_far = [], 0
    for fleet in stock.catch_fleets:
        has_data = (fleet.catch_at_age > 0).any().reindex(stock.ages, fill_value=False)
        has_data |= (fleet.catch_weight > 0).any().reindex(stock.ages, fill_value=False)
        rows.append(count_so_far + (has_data.to_numpy().cumsum() - 1).clip(0))
        count_so_far = rows[-1][-1] + 1
    return np.array(rows)


def _central_catch_ages(stock: Stock) -> tuple[int, int]:
    """SAM's default range: the middle half of log catch times weight."""
    catch = stock.table("catch_at_age")
    tables = [fleet.catch_weight.reindex_like(catch) for fleet in stock.catch_fleets]
    weight = np.nansum(np.median(tables, axis=0), axis=0)
    catches = [fleet.catch_at_age.reindex(columns=catch.columns) for fleet in stock.catch_fleets]
    share: Any = sum(np.log(own.where(own > 0)).sum() for own in catches) * weight
    if (share < 0).any() or not share.sum() > 0:  # catches below 1 have negative logs
        share = catch.sum() * weight
    share = share / share.sum()
    first = (share.cumsum() >= 0.25).idxmax()
    last = (share[::-1].cumsum() >= 0.25).idxmax()
    return int(first), int(last)
