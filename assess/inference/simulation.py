"""Simulated data from any model."""

from dataclasses import replace

import numpy as np

from assess.inference.laplace.marginal import Laplace
from assess.inference.objective import Objective
from assess.models.interface import Model


def simulate_states(
    objective: Objective, theta: np.ndarray, states: np.ndarray | None, random: np.random.Generator
) -> np.ndarray | None:
    """New states from the model's process, starting from the first year of `states`."""
    if states is None:
        return None
    assert isinstance(objective, Laplace)
    return objective.draw_states(theta, states[0], random.standard_normal(states.shape))


def simulate_observations(
    objective: Objective, theta: np.ndarray, states: np.ndarray | None, random: np.random.Generator
) -> Model:
    """The model with a simulated value in the place of each observed one."""
    observations = objective.model.observations
    drawn = objective.draw_observations(
        theta, states, random.standard_normal(observations.value.shape)
    )
    value = np.where(observations.seen, drawn, np.nan)
    return replace(objective.model, observations=replace(observations, value=value))
