"""The process of fishing mortality: a random walk in each F state, or a separable form."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from jax import Array
from jax import numpy as jnp

from assess.models.distributions import correlation
from assess.models.distributions.composites import Flat, LinearMap, Transformed
from assess.models.distributions.non_normal import HeavyTailed
from assess.models.distributions.normal import Distribution, Normal
from assess.models.equations import Values
from assess.models.parameters import Parameter
from assess.models.state_space.declaring import Declarations, Label, in_turn, kind
from assess.models.state_space.settings import StateSpaceSettings
from assess.models.state_space.year import YearState
from assess.stock import Stock

_PARALLEL = math.atanh(0.99)
_SD = kind("logSdLogFsta", -1.2, "sd of steps in log F", "f_variance", "sd")
_RHO = kind("itrans_rho", 0.5, "correlation of F steps", "f_correlation", "correlation", "atanh")
_FIRST = kind("initF", -1.0, "first year's F", "initial_states")
_MEMORY = 1.5
_PARTS = "selectivity", "mean log F"


def f_of_age(stock: Stock, settings: StateSpaceSettings) -> np.ndarray:
    """Catch fleets by ages by F states: true where the age has that state."""
    states = np.array(settings.by_catch_fleet("f_states", stock))
    return states[..., None] == np.arange(states.max() + 1)


def state_labels(stock: Stock, settings: StateSpaceSettings) -> list[Label]:
    """The first fleet and age of each F state."""
    names = [fleet.name for fleet in stock.split_catch] or [""]
    firsts = [np.argwhere(uses)[0] for uses in np.moveaxis(f_of_age(stock, settings), -1, 0)]
    return [(names[fleet], stock.ages[age]) for fleet, age in firsts]


@dataclass(frozen=True)
class RandomWalks:
    correlated: tuple[tuple[int, int, str], ...]
    """For each fleet with correlated steps: its first state, how many it has, and the pattern."""
    has_heavy_tails: bool

    @classmethod
    def declared(cls, into: Declarations, stock: Stock, settings: StateSpaceSettings) -> Self:
        uses, labels = f_of_age(stock, settings), state_labels(stock, settings)
        first_use = uses.reshape(-1, len(labels)).argmax(axis=0)
        variance = np.ravel(settings.by_catch_fleet("f_variance", stock))[first_use]
        into.add_keyed("log_sd_f", _SD, variance, labels)
        if settings.initial_states == "estimated":
            into.add_keyed("first_log_f", _FIRST, np.arange(len(labels)), labels)
        if settings.f_heavy_tails:
            into.constants["f_heavy_tails"] = np.full(len(labels), settings.f_heavy_tails)

        blocks, key, parameters = [], [], list[Parameter]()
        for own, pattern in zip(uses, settings.by_catch_fleet("f_correlation", stock), strict=True):
            states = np.flatnonzero(own.any(axis=0))
            if pattern == "independent" or len(states) < 2:
                continue
            is_fixed = pattern == "parallel"
            blocks.append((int(states[0]), len(states), "compound" if is_fixed else pattern))
            key.append(-1 if is_fixed else len(parameters))
            if not is_fixed:
                about = ": ".join(filter(None, (_RHO.about, labels[states[0]][0])))
                parameters.append(replace(_RHO, about=about))
        into.add("atanh_rho", key, in_turn(parameters), otherwise=_PARALLEL)
        return cls(tuple(blocks), bool(settings.f_heavy_tails))

    def process(self, year: YearState, last: YearState) -> Distribution:
        return self._about(last.log_f, year)

    def initial(self, year: YearState) -> Distribution:
        return self._about(year.given.first_log_f, year)

    def flat(self, size: int) -> Flat:
        return Flat(size)

    def covariance(self, given: Values) -> np.ndarray:
        """Of the yearly step, from keys that have draws first."""
        sd = np.exp(given.log_sd_f)
        matrices = np.tile(np.eye(sd.shape[1]), (len(sd), 1, 1))
        for rho, (first, n, pattern) in zip(
            np.tanh(given.atanh_rho).T, self.correlated, strict=True
        ):
            apart = abs(np.subtract.outer(range(n), range(n)))
            power = apart.clip(max=1) if pattern == "compound" else apart
            matrices[:, first : first + n, first : first + n] = rho[:, None, None] ** power
        return matrices * sd[:, :, None] * sd[:, None]

    def _about(self, mean: Array, year: YearState) -> Distribution:
        given = year.given
        normal = Normal(mean, jnp.exp(given.log_sd_f))
        if self.correlated:
            steps = correlation.independent(len(mean))
            for rho, (first, n, name) in zip(
                jnp.tanh(given.atanh_rho), self.correlated, strict=True
            ):
                steps = steps.with_block(first, correlation.BY_NAME[name](rho, n))
            normal = steps.normal(mean, jnp.asarray(normal.sd), year.log_f)
        return HeavyTailed(normal, given.f_heavy_tails) if self.has_heavy_tails else normal


class _LevelAndPattern(LinearMap):
    """Each state but the last less the mean of the states, and then that mean."""

    def __init__(self, n: int) -> None:
        self.matrix = np.vstack([np.eye(n)[:-1] - 1 / n, np.full(n, 1 / n)])
        self.log_jacobian = -math.log(n)

    def forward(self, value: Array) -> Array:
        return jnp.dot(self.matrix, value)

    def back(self, mapped: Array) -> Array:
        return jnp.dot(np.linalg.inv(self.matrix), mapped)


@dataclass(frozen=True)
class Separable:
    """The mean of log F and each state's departure from it are autoregressive."""

    @classmethod
    def declared(cls, into: Declarations, stock: Stock, settings: StateSpaceSettings) -> Self:
        labels = state_labels(stock, settings)
        abouts = [f"selectivity at age {age}" for _, age in labels[:-1]] + ["mean log F"]
        into.add_each(
            "f_drift",
            [
                Parameter("sepFalpha", 0.0, scale="identity", about=f"constant of {x}")
                for x in abouts
            ],
        )
        part = [0] * (len(labels) - 1) + [1]
        for name, pattern in [
            (
                "atanh_f_memory",
                Parameter(
                    "sepFlogitRho", _MEMORY, scale="atanh", role="correlation", about="memory"
                ),
            ),
            (
                "log_sd_f",
                Parameter("sepFlogSd", -1.5, scale="log", role="sd", about="sd of the steps"),
            ),
        ]:
            both = [
                replace(pattern, name=f"{pattern.name}_{k}", about=f"{pattern.about} of {about}")
                for k, about in enumerate(_PARTS)
            ]
            into.add(name, part, both)
        return cls()

    def process(self, year: YearState, last: YearState) -> Distribution:
        given, n = year.given, len(year.log_f)
        coordinates = _LevelAndPattern(n)
        drift = given.f_drift * _drift_signs(n)
        mean = jnp.tanh(given.atanh_f_memory) * coordinates.forward(last.log_f) + drift
        return Transformed(Normal(mean, jnp.exp(given.log_sd_f)), coordinates)

    def drift_towards(self, log_f: np.ndarray) -> np.ndarray:
        """The constants under which F settles at these values, at the starting memory."""
        settled = _LevelAndPattern(len(log_f)).matrix @ log_f
        return (1 - math.tanh(_MEMORY)) * settled * _drift_signs(len(log_f))

    def initial(self, year: YearState) -> Distribution:
        raise NotImplementedError("the settings refuse estimated first states with separable F")

    def flat(self, size: int) -> Flat:
        """Flat in the other coordinates."""
        return Flat(size, -_LevelAndPattern(size).log_jacobian)

    def covariance(self, given: Values) -> np.ndarray:
        sd = np.exp(given.log_sd_f)
        root = np.linalg.inv(_LevelAndPattern(sd.shape[1]).matrix) * sd[:, None]
        return root @ root.mT


def _drift_signs(n: int) -> np.ndarray:
    """SAM's likelihood subtracts the last constant, and adds the others."""
    return np.where(np.arange(n) < n - 1, 1, -1)
