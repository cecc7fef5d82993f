"""The names that a model of your own needs. Pass its builder as `assess.run(..., model=build)`."""

from assess.models.distributions import Normal
from assess.models.equations import Direct, StateSpace
from assess.models.interface import Model
from assess.models.observations import Observations
from assess.models.parameters import Parameter, Prior
from assess.population.interface import Population, ReferencePoints

__all__ = [
    "Direct",
    "Model",
    "Normal",
    "Observations",
    "Parameter",
    "Population",
    "Prior",
    "ReferencePoints",
    "StateSpace",
]
