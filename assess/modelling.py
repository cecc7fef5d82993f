"""The names that a model or a control rule of your own needs.

Pass a model's builder as `assess.run(..., model=build)`, and register a rule with `@rule`. Of these
classes, only the members that the manual lists are public.
"""

from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from assess.advice.rule import Decision, Known, Step
from assess.conformance import check_model
from assess.errors import Assumption
from assess.models.distributions.censored import Censored
from assess.models.distributions.composites import joined
from assess.models.distributions.compositions import (
    Dirichlet,
    DirichletMultinomial,
    LogisticNormal,
    Multinomial,
)
from assess.models.distributions.multivariate import MultivariateNormal
from assess.models.distributions.non_normal import Beta, HeavyTailed, NegativeBinomial
from assess.models.distributions.normal import Normal
from assess.models.equations import Direct, RandomEffects, StateSpace
from assess.models.interface import Model, Sample
from assess.models.observations import Block, Observations
from assess.models.parameters import Key, KeyedParameters, Parameter
from assess.models.priors import Prior
from assess.population import age_structured as _ages
from assess.population.interface import Population, ReferencePoints
from assess.rules import registry
from assess.settings.advice import AdviceSettings
from assess.stock import Stock

__all__ = [
    "AdviceSettings",
    "Beta",
    "Block",
    "Censored",
    "Decision",
    "Direct",
    "Dirichlet",
    "DirichletMultinomial",
    "HeavyTailed",
    "Key",
    "KeyedParameters",
    "Known",
    "LogisticNormal",
    "Model",
    "Multinomial",
    "MultivariateNormal",
    "NegativeBinomial",
    "Normal",
    "Observations",
    "Parameter",
    "Population",
    "Prior",
    "RandomEffects",
    "ReferencePoints",
    "Sample",
    "StateSpace",
    "Step",
    "Stock",
    "age_structured",
    "check_model",
    "joined",
    "rule",
]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def rule(function: _Function, /) -> _Function:
    """Register a function of `Known` and keyword settings as a rule, under its own name.

    The first paragraph of its docstring describes it to users. The function is returned as it is.
    """
    registry.rule(function)
    return function


def age_structured(
    model: Model,
    settings: AdviceSettings,
    assumptions: list[Assumption],
    *,
    n: np.ndarray,
    f: np.ndarray,
    fbar_ages: tuple[int, int],
    plus_group: bool = True,
    survival_sd: ArrayLike = 0.0,
) -> Population:
    """The `Population` of an age model, with the stock's biology and the keys of [advice].

    `n`, the numbers on 1 January, and `f` are draws by the model's years by the stock's ages.
    `survival_sd`, of log numbers, is one number or draws by ages.
    """
    return _ages.age_structured(
        model.stock,
        model.years,
        n,
        f,
        fbar_ages=fbar_ages,
        plus_group=plus_group,
        settings=settings,
        assumptions=assumptions,
        survival_sd=survival_sd,
        last_catch_year=model.last_catch_year,
    )
