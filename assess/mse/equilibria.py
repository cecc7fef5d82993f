"""Reference points of an operating model."""

from dataclasses import replace

from assess.advice import programs
from assess.population.interface import Population, ReferencePoints


def fitted_points(stock: Population) -> ReferencePoints:
    """As the advice has them."""
    return replace(programs.equilibria(stock, None).points, others={})
