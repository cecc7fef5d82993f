"""A fit's draws, and what all the operating models that rest on it have in common."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from assess.advice.policy import Policy
from assess.advice.programs import equilibria, on_host
from assess.advice.reference import PointsInForce, points_in_force
from assess.inference.draws import Draws, laplace_draws
from assess.inference.fitting import Fit
from assess.models.interface import Model, Sample
from assess.mse.operating_models.agreed import with_values_of
from assess.population.interface import Population, ReferencePoints
from assess.rules.constant import AT_FMSY
from assess.rules.registry import simulated_policy
from assess.settings.advice import AdviceSettings
from assess.settings.mse import RuleSettings, StudyFile
from assess.source.model_file import ModelFile


@dataclass(frozen=True, eq=False)
class FitDraws:
    model: Model
    sample: Sample
    """The optimum, and then the study's draws."""
    model_file: ModelFile
    noise: bool
    rules: Mapping[str, RuleSettings] = field(default_factory=dict)
    _populations: dict[Any, Population] = field(default_factory=dict, init=False)

    @cached_property
    def policy(self) -> Policy:
        """The fit's settings, with the agreed values of its own rule and of the study's."""
        own = simulated_policy(self.model_file.advice).settings
        return Policy(with_values_of(self.rules, own), AT_FMSY)

    @cached_property
    def advice(self) -> AdviceSettings:
        noisy = self.noise and self.policy.settings.process_error
        changes = {"year": None, "f_noise": False, "process_error": noisy, "deterministic": False}
        return self.policy.changed(**changes).settings

    def population(self, **changes: Any) -> Population:
        """Under the advice's settings, but for `changes`."""
        advice = self.advice.model_copy(update=changes)
        if (key := repr(advice)) not in self._populations:
            stock = replace(self.model.population(self.sample, advice, []), past=None)
            self._populations[key] = on_host(
                stock if advice.process_error else stock.without_noise()
            )
        return self._populations[key]

    @cached_property
    def in_force(self) -> PointsInForce:
        stock = self.population()
        return points_in_force(stock, equilibria(stock, None).points, self.policy, [], [])

    @property
    def points(self) -> ReferencePoints:
        return replace(self.in_force.points, others={})


def sample_of(fit: Fit, posterior: Draws | None, study: StudyFile) -> Sample:
    """The optimum, and then the study's draws."""
    if posterior is None:
        return laplace_draws(fit, study.draws + 1, study.seed).sample
    order = np.random.default_rng(study.seed).permutation(len(posterior.sample.states))
    rows, optimum = np.resize(order, study.draws), laplace_draws(fit, 1, study.seed).sample

    def joined(first: Any, rest: Any) -> Any:
        if isinstance(first, dict):
            return {name: joined(first[name], rest[name]) for name in first}
        return np.concatenate([first, rest[rows]])

    return Sample(*map(joined, optimum, posterior.sample))
