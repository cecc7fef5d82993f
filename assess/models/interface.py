"""A model of one stock: equations, with the parameters and data that they are given."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

import numpy as np
import pandas as pd

from assess.errors import Assumption, InputError
from assess.exhibit import Exhibit
from assess.models.equations import Equations
from assess.models.observations import Observations
from assess.models.parameters import Key, Parameter
from assess.models.priors import Prior
from assess.settings.advice import AdviceSettings
from assess.settings.section import FamilySettings
from assess.stock import Stock

if TYPE_CHECKING:
    from assess.population.interface import Population


class Sample(NamedTuple):
    """What the equations give for each draw from a fit. Every array has draws first."""

    parameters: dict[str, np.ndarray]
    states: np.ndarray
    series: dict[str, np.ndarray]
    derived: dict[str, np.ndarray]
    at_age: dict[str, np.ndarray]


class Estimates(NamedTuple):
    """A fit as tables."""

    parameters: pd.DataFrame
    """name, estimate, se"""
    summary: pd.DataFrame
    """year, quantity, estimate, low, high"""
    derived: pd.DataFrame
    """quantity, estimate, low, high"""
    at_age: pd.DataFrame
    """year, age, quantity, estimate"""
    fitted: pd.DataFrame
    """year, fleet, age, observed, fitted, residual, nll: given the estimated states"""
    blocks: pd.DataFrame = pd.DataFrame()
    """name, fleet, kind, scale, label: what each `fleet` of `fitted` is"""


class ErrorGroup(NamedTuple):
    """The normal observations that share an estimated sd, in a model without latent states."""

    sd: int
    """The position of its logarithm among the parameters."""
    n_observations: int
    n_solved: int
    """How many quantities, other than parameters, the equations work out from them."""


class Alternative(NamedTuple):
    """An assumption that the data hardly test, and the model under another."""

    assumption: Assumption
    change: str
    """The other assumption, as the start of a sentence: "At half that value"."""
    model: "Model"
    """Of the same shapes, for `Fit.refit`."""


class SearchOptions(NamedTuple):
    """How the optimum is looked for."""

    largest_step: float = 1.0
    """How far the optimiser may move a parameter at once. A rough objective needs less."""
    nearby_restarts: int = 0
    """How many starts to draw about an optimum, where the objective has others close by."""


class Reporting(NamedTuple):
    """How the uncertainty about the optimum is passed on."""

    linear_draws: bool = False
    """Whether normal draws of the series follow the delta method, as their intervals do.

    For a model whose likelihood is a curved ridge, which normal draws would leave.
    """


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """A model of one stock: its equations, parameters, observations and data.

    A family subclasses this where it needs more than the defaults.
    A peel, a dropped survey or a simulated replicate is a copy with other values.
    """

    size: ClassVar[str] = "ssb"
    """The series that measures the stock's size."""

    stock: Stock
    equations: Equations
    years: range
    parameters: tuple[Parameter, ...]
    observations: Observations
    keys: Mapping[str, Key] = field(default_factory=dict)
    """Arrays of parameters, as `KeyedParameters` collects them."""
    computed_from: Key | None = None
    """Rows of parameters, for each of which the equations give a `computed` vector."""
    data: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Finite arrays with years first."""
    constants: Mapping[str, np.ndarray | float] = field(default_factory=dict)
    states: np.ndarray | None = None
    """Starting values of the latent states: years by states."""
    state_names: tuple[str, ...] = ()
    search: SearchOptions = field(default_factory=SearchOptions)
    reporting: Reporting = field(default_factory=Reporting)
    implied: tuple[Parameter, ...] = ()
    """Functions of the parameters that may take a prior, which the equations' `penalty` applies."""

    def population(
        self, sample: Sample, settings: AdviceSettings, assumptions: list[Assumption]
    ) -> "Population":
        """The stock at the end of the data, draw by draw, ready to be projected."""
        raise InputError("This model gives no advice: it does not define `population`.")

    def warm_up(self) -> Self | None:
        """An easier model of the same shapes, to be fitted first for its starting values."""
        return None

    def restarts(self) -> Iterator[Self]:
        """Copies with other starting values, to be tried always. The best fit is kept."""
        return iter(())

    def detours(self, estimates: Estimates) -> Iterator[Self]:
        """Where the states have several modes: copies whose own mode may lie nearer another.

        Without states: copies that start beside the estimates, where a search may have stuck.
        """
        return iter(())

    def tuning(self) -> Callable[[Estimates], FamilySettings] | None:
        """Where the user asks for it: from a first fit to the family's settings for all others."""
        return None

    def error_groups(self) -> list[ErrorGroup]:
        """Those for whose degrees of freedom the intervals and the draws are to be corrected."""
        return []

    def alternatives(self) -> list[Alternative]:
        """The assumptions that can move the advice so far that each is worth a second fit."""
        return []

    def faults(self, estimates: Estimates) -> list[str]:
        """Reasons, peculiar to this model, why the fit must give no advice."""
        return []

    def warnings(self, estimates: Estimates) -> list[str]:
        return []

    def exhibits(self, estimates: Estimates) -> list[Exhibit]:
        """Tables and figures, peculiar to this model, for the report."""
        return []

    def peel_exhibits(self, peels: Mapping[int, Estimates]) -> list[Exhibit]:
        """The same for the retrospective, in which the full fit is peel 0."""
        return []

    @property
    def priors(self) -> list[Prior | None]:
        """Those that apply, by parameter."""
        return [None if p.fixed else p.prior for p in self.parameters]

    @property
    def most_peels(self) -> int:
        """How many years the retrospective can take off."""
        return len(self.years) - 5

    @property
    def last_catch_year(self) -> int:
        """Of this copy's data. The years may go on with surveys alone."""
        observed = self.observations.year[self.observations.catches]
        return int(observed.max(initial=0) or min(self.stock.catch_years[-1], self.years[-1]))

    def peel(self, n_years: int) -> Self:
        """The model without the data of its last years. A survey ahead of the catch stays so."""
        observations, model = self.observations, self
        if observations.catches.any():
            late = observations.year > self.last_catch_year - n_years
            model = self.without(observations.catches & late)
        return model.between(self.years[0], self.years[-1] - n_years)

    def without(self, dropped: np.ndarray) -> Self:
        """The model without the marked observations."""
        return replace(self, observations=self.observations.without(dropped))

    def between(self, first: int, last: int) -> Self:
        """The model cut to these years. Its observations must have years first."""
        rows = slice(first - self.years[0], last - self.years[0] + 1)
        return replace(
            self,
            years=self.years[rows],
            observations=self.observations.rows(rows),
            keys={name: replace(key, index=key.index[rows]) for name, key in self.keys.items()},
            data={name: values[rows] for name, values in self.data.items()},
            states=None if self.states is None else self.states[rows],
        )

    def starting_at(self, starts: Mapping[str, float], *, fixed: bool = False) -> Self:
        """A copy in which the named parameters start, or are held, at these values."""
        parameters = tuple(
            replace(p, start=float(starts[p.name]), fixed=p.fixed or fixed)
            if p.name in starts and (fixed or not p.fixed)
            else p
            for p in self.parameters
        )
        return replace(self, parameters=parameters)

    def with_prior(self, name: str, prior: Prior | None) -> Self:
        """A copy in which this prior, or none, replaces any that the parameter has."""

        def changed(group: tuple[Parameter, ...]) -> tuple[Parameter, ...]:
            return tuple(replace(p, prior=prior) if p.name == name else p for p in group)

        return replace(self, parameters=changed(self.parameters), implied=changed(self.implied))

    def last_of_key(self, name: str, sample: Sample) -> np.ndarray:
        """A key's values in the last year, draws first."""
        key = self.keys[name]
        theta = np.stack(list(sample.parameters.values()), axis=-1)
        return np.where(key.index[-1] >= 0, theta[:, key.index[-1]], key.otherwise)
