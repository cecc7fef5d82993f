"""The state-space model of a stock."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from assess.errors import Assumption
from assess.exhibit import Exhibit
from assess.models.interface import Estimates, Model, Sample
from assess.models.observations import Observations
from assess.models.state_space import biology, fishing, tags
from assess.models.state_space.declaring import Declarations
from assess.models.state_space.equations import CatchAtAge
from assess.models.state_space.errors import Errors
from assess.models.state_space.exhibits import of_fit
from assess.models.state_space.numbers import NumbersProcess
from assess.models.state_space.projecting import population_of
from assess.models.state_space.settings import StateSpaceSettings
from assess.models.state_space.slots import Slots
from assess.models.state_space.starts import starting_values
from assess.models.state_space.year import StateLayout
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings
from assess.stock import NO_AGE, Stock

_TAILS = "heavy_tails", "f_heavy_tails", "n_heavy_tails"
_OTHER_SHARES = 0.0, 0.03, 1.0
_SUSPECT_RESIDUAL, _MOST_SUSPECTS = 2.0, 8


@dataclass(frozen=True, eq=False, kw_only=True)
class StateSpaceModel(Model):
    equations: CatchAtAge
    settings: StateSpaceSettings
    fields: tuple[biology.Field, ...]

    def peel(self, n_years: int) -> Self:
        """Each fleet loses its own last years, so a survey that is a year ahead stays so."""
        observations = self.observations
        dropped = np.zeros_like(observations.seen)
        for fleet in map(observations.of, self._fleets):
            dropped |= fleet & (
                observations.year > observations.year[fleet].max(initial=0) - n_years
            )
        return self.without(dropped)

    def without(self, dropped: np.ndarray) -> Self:
        """The years shrink to those in which a fleet still has a row."""
        model = super().without(dropped)
        years = model.observations.year[model.observations.of(*self._fleets)]
        return model.between(years.min(), years.max()) if years.size else model

    def between(self, first: int, last: int) -> Self:
        model = super().between(first, last)
        if self.equations.fields is None:
            return model
        steps = self.equations.fields.key([field.last_year for field in self.fields], model.years)
        return replace(model, keys={**model.keys, "field_steps": steps})

    def detours(self, estimates: Estimates) -> Iterator[Self]:
        """With heavy tails, each surprise is either an outlier or a real change in the states.

        Lighter tails make outliers real. Heavier ones, or leaving a value out, do the reverse.
        """
        tails = {name: np.sign(self.constants[name]) for name in _TAILS if name in self.constants}
        if not tails:
            return
        for share in _OTHER_SHARES:
            shares = {name: share * is_heavy for name, is_heavy in tails.items()}
            yield replace(self, constants={**self.constants, **shares})
        heavy = [name for name, fleet in self.settings.fleets.items() if fleet.heavy_tails]
        rows, cells = estimates.fitted[estimates.fitted["fleet"].isin(heavy)], self.observations
        sizes = rows["residual"].abs().nlargest(_MOST_SUSPECTS)
        for row in rows.loc[sizes.index[sizes > _SUSPECT_RESIDUAL]].fillna(NO_AGE).itertuples():
            suspect = cells.of(row.fleet) & (cells.year == row.year) & (cells.age == row.age)
            yield replace(self, observations=cells.without(suspect))

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> Population:
        return population_of(self, self.settings, sample, settings, assumptions)

    @property
    def _fleets(self) -> list[str]:
        """The biology is no fleet: it reaches as far as the fleets do."""
        fields = [field.name for field in self.fields]
        return [name for name in self.observations.names if name not in fields]

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        return list(of_fit(self, self.settings, estimates))


def build(stock: Stock, settings: StateSpaceSettings) -> StateSpaceModel:
    slots, declared = Slots(stock, settings), Declarations(len(stock.years))
    fields = biology.fields_of(stock, settings)
    equations = _declared_equations(declared, slots)
    declared.sort_as_sam()
    states, parameters = starting_values(declared, slots, equations)
    keys = dict(declared.keys)
    links = equations.fields.links(keys) if equations.fields else None
    return StateSpaceModel(
        stock=stock,
        settings=settings,
        fields=tuple(fields),
        equations=equations,
        years=stock.years,
        parameters=parameters,
        keys=keys,
        computed_from=links,
        observations=_observations(slots, fields),
        data=declared.data,
        constants=declared.constants,
        states=states,
        state_names=_state_names(slots, fields, equations.layout),
    ).between(stock.years[0], stock.years[-1])


def _declared_equations(into: Declarations, slots: Slots) -> CatchAtAge:
    stock, settings = slots.stock, slots.settings
    _declare_tables(into, stock, settings)
    steps = fishing.Separable if settings.f_correlation == "separable" else fishing.RandomWalks
    errors = Errors.declared(into, slots)
    fields = biology.Fields.declared(into, stock, settings) if settings.biology else None
    if stock.tags is not None:
        tags.declare(into, stock)
    _, n_ages, n_f = into.constants["f_of_age"].shape
    return CatchAtAge(
        StateLayout(n_ages, n_f, fields.tables if fields else (), errors.n_latent),
        NumbersProcess.declared(into, stock, settings),
        steps.declared(into, stock, settings),
        errors,
        fields,
        has_tags=stock.tags is not None,
        estimates_first_year=settings.initial_states == "estimated",
    )


def _declare_tables(into: Declarations, stock: Stock, settings: StateSpaceSettings) -> None:
    def by_fleet(name: str) -> np.ndarray:
        return np.stack(
            [stock.on_years(getattr(f, name), stock.years) for f in stock.catch_fleets], 1
        )

    for name in ("natural_mortality", "stock_weight", "maturity", "m_before_spawning"):
        into.data[name] = stock.by_year(name, stock.years)
    into.data |= {name: by_fleet(name) for name in ("catch_weight", "f_before_spawning")}
    if any(fleet.measures == "total-landings" for fleet in settings.fleets.values()):
        into.data["landed_per_fish"] = by_fleet("landed_fraction") * by_fleet("landed_weight")
    into.data["has_catch"] = np.isin(stock.years, stock.catch_years)
    assert settings.fbar_ages
    in_fbar = np.isin(stock.ages, range(settings.fbar_ages[0], settings.fbar_ages[1] + 1))
    into.constants["fbar_share"] = in_fbar / in_fbar.sum()
    into.constants["f_of_age"] = fishing.f_of_age(stock, settings)


def _observations(slots: Slots, fields: list[biology.Field]) -> Observations:
    observations = slots.observations
    if slots.stock.tags is not None:
        observations = observations.beside(tags.observations_of(slots.stock))
    if fields:
        observations = observations.beside(biology.observations_of(fields, slots.stock))
    return observations


def _state_names(slots: Slots, fields: list[biology.Field], layout: StateLayout) -> tuple[str, ...]:
    stock = slots.stock
    fished = fishing.state_labels(stock, slots.settings)
    return (
        *(f"log N at age {age}" for age in stock.ages),
        *(
            f"log F of {fleet} at age {age}" if fleet else f"log F at age {age}"
            for fleet, age in fished
        ),
        *(f"{field.name} at age {age}" for field in fields for age in stock.ages),
        *(f"missing value {i + 1}" for i in range(layout.n_latent)),
    )
