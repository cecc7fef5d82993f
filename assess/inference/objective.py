"""The negative log likelihood of a model's parameters, as the optimiser and the checks see it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from assess.inference.packing import Packed
from assess.models.interface import Model
from assess.models.priors import together

DRAWS_AT_ONCE = 100


@dataclass(frozen=True, eq=False)
class Point:
    """The objective at some parameters. Where it cannot be computed, `nll` is infinite."""

    theta: np.ndarray
    nll: float = np.inf
    gradient: np.ndarray = field(default_factory=lambda: np.zeros(0))
    joint_nll: float = np.nan
    states: np.ndarray | None = None
    curvature: Any = None
    """Whatever the objective keeps about the states' spread."""


class Quantity(NamedTuple):
    """A reported value, or one for each year, with what its standard error needs."""

    value: np.ndarray
    slope: np.ndarray
    """Its derivatives by the parameters, the states following them."""
    state_variance: np.ndarray
    """Its variance given the parameters."""


class Report(NamedTuple):
    series: dict[str, Quantity]
    derived: dict[str, Quantity]
    at_age: dict[str, np.ndarray]
    by_observation: dict[str, np.ndarray]


class Objective(ABC):
    def __init__(self, model: Model) -> None:
        self.model = model
        self.packed = Packed(model)
        self.priors = together(model.priors)
        self.bounds = np.reshape([p.allowed for p in model.parameters], (-1, 2)).T
        """The lowest and the highest value of each parameter."""
        self.limits = np.reshape([p.limits for p in model.parameters], (-1, 2)).T
        """The same for a search, which also stops where a parameter has ceased to matter."""

    @abstractmethod
    def like(self, model: Model) -> "Objective":
        """The objective of a changed model, on the same compiled programs."""

    @abstractmethod
    def evaluate(self, theta: np.ndarray, near: Point | None = None) -> Point:
        """`near` is an earlier result from which the search for the states can start."""

    @abstractmethod
    def hessian(self, point: Point, free: np.ndarray) -> np.ndarray:
        """Second derivatives, with zeros for the parameters that are not `free`."""

    @abstractmethod
    def report(self, point: Point) -> Report: ...

    @abstractmethod
    def states_given(
        self, point: Point, theta: np.ndarray, random: np.random.Generator
    ) -> np.ndarray:
        """One draw of the states for each row of `theta`, by the normal approximation."""

    @abstractmethod
    def quantities(self, theta: np.ndarray, states: np.ndarray) -> tuple[dict[str, Any], ...]:
        """The series, derived numbers and quantities at age of `DRAWS_AT_ONCE` draws."""

    @abstractmethod
    def draw_observations(
        self, theta: np.ndarray, states: np.ndarray | None, noise: np.ndarray
    ) -> np.ndarray:
        """The grid of observations that standard normal noise gives."""

    def approach(self, point: Point, free: np.ndarray, hessian: np.ndarray | None = None) -> Point:
        """A point nearer the optimum, where there is a quick way to one. `hessian` is a guess."""
        return point

    def nears_pole(self, start: Point, point: Point) -> bool:
        """Whether a search from `start` is following the objective down without end."""
        return False

    def prior(self, theta: np.ndarray) -> tuple[float, np.ndarray]:
        """The priors' negative log density, and its gradient."""
        with np.errstate(all="ignore"):
            return float(self.priors.nll(theta).sum()), self.priors.gradient(theta)
