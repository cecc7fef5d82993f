"""Parameters, and the keys that spread them over years, ages and fleets."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from assess.models.priors import Prior, Scale, to_scale

NO_PARAMETER = -1
Z_95 = 1.959963984540054
"""The half-width of a normal 95 % interval, in standard errors."""


@dataclass(frozen=True)
class Parameter:
    """One number. The equations, `start` and `bounds` see it on the scale it is estimated on."""

    name: str
    start: float
    _: KW_ONLY
    scale: Scale = "log"
    """The function that takes its natural value to the estimated one."""
    role: Literal["sd", "correlation", "share", "other"] = "other"
    """All but the last have natural limits, at which they may rest without spoiling the fit."""
    about: str = ""
    """What it means, in a biologist's words."""
    fixed: bool = False
    prior: Prior | None = None
    bounds: tuple[float, float] = (-np.inf, np.inf)
    """No estimate or draw lies outside them. A start that does is moved onto the nearer one."""
    remedy: str = ""
    """What to try when the data do not determine it."""
    shown_natural: bool = False
    """Whether `parameters.csv` and the model file give it on the natural scale."""
    unit: float = 1.0
    """On the identity scale, the natural value of an estimated 1. The checks expect it near 1."""
    least_log_sd: float = -9.0
    """The limit of an sd. A smaller one spoils the Hessian, unless it observes one state alone."""
    keyed: bool = False
    """Whether the equations read it through a `Key`, and not under its own name."""

    def __post_init__(self) -> None:
        if not self.fixed and np.isfinite(self.allowed).any():
            object.__setattr__(self, "start", float(np.clip(self.start, *self.allowed)))

    @property
    def allowed(self) -> tuple[float, float]:
        """Its own bounds and its prior's together."""
        low, high = self.prior.bounds if self.prior else self.bounds
        return max(low, self.bounds[0]), min(high, self.bounds[1])

    @property
    def limits(self) -> tuple[float, float]:
        """Those of the search: the bounds, or where only rounding error would go on growing."""
        if self.role == "other":
            return self.allowed
        widest = {"atanh": 8.0, "identity": 10.0}.get(self.scale, 16.0)
        ends = (self.least_log_sd, np.inf) if self.role == "sd" else (-widest, widest)
        low, high = np.clip(ends, *self.allowed).tolist()
        return low, high

    def natural(self, value: ArrayLike) -> np.ndarray:
        value = np.asarray(value, float)
        with np.errstate(over="ignore"):
            return {
                "log": np.exp(value),
                "logit": 1 / (1 + np.exp(-value)),
                "atanh": np.tanh(value),
                "identity": value * self.unit,
            }[self.scale]

    def estimated(self, natural: float) -> float:
        """The inverse of `natural`. Not finite outside the parameter's range."""
        unit = self.unit if self.scale == "identity" else 1.0
        return float(to_scale(np.array(natural / unit), self.scale))

    def shown(self, value: float, se: float) -> tuple[float, float]:
        """An estimate and its standard error, as `parameters.csv` gives them."""
        if not self.shown_natural:
            return value, se
        x = float(self.natural(value))
        slopes = {"log": x, "logit": x * (1 - x), "atanh": 1 - x * x, "identity": self.unit}
        return x, se * slopes[self.scale]


@dataclass(frozen=True, eq=False)
class Key:
    """An array of parameters. Keys are data, so changing one compiles nothing."""

    index: np.ndarray
    """Positions in the model's parameters, years first; `NO_PARAMETER` takes `otherwise`."""
    otherwise: float = 0.0
    computed: bool = False
    """Whether the positions are in the equations' `computed` vectors, laid end to end."""


class KeyedParameters:
    """Collects a model's parameters from keys in which equal numbers share a parameter."""

    def __init__(self, n_years: int) -> None:
        self.n_years = n_years
        self.parameters: list[Parameter] = []
        self.keys: dict[str, Key] = {}

    def add(
        self,
        name: str,
        key: ArrayLike,
        parameters: Sequence[Parameter],
        *,
        by_year: bool = False,
        otherwise: float = 0.0,
    ) -> None:
        """Give the equations `name`, an array in which entry k of `key` is `parameters[k]`."""
        key = np.asarray(key, int)
        index = np.where(key >= 0, key + len(self.parameters), NO_PARAMETER)
        if not by_year:
            index = np.broadcast_to(index, (self.n_years, *index.shape))
        self.keys[name] = Key(index, otherwise)
        self.parameters.extend(replace(parameter, keyed=True) for parameter in parameters)

    def sort(self, rank: Callable[[Parameter], int]) -> None:
        order = np.argsort([rank(parameter) for parameter in self.parameters], kind="stable")
        moved = np.append(np.argsort(order), NO_PARAMETER)
        self.parameters = [self.parameters[position] for position in order]
        self.keys = {name: replace(key, index=moved[key.index]) for name, key in self.keys.items()}
