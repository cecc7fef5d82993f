"""Priors, as densities of a parameter on the scale on which it is estimated."""

import math
from dataclasses import KW_ONLY, dataclass, fields, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np

from assess.arrays import Numbers

Scale = Literal["log", "logit", "atanh", "identity"]

SOFT_BOUND = 500.0
"""Times the squared distance past a soft bound, as in JABBA."""

_NEARLY_ONE = -1e-4  # the logarithm of the most that a beta prior allows
_REACH = np.sinh(np.linspace(-7, 7, 1401)) / 10
"""Offsets from a centre: fine near it, and out to 55 either way."""


class PriorTerms(NamedTuple):
    """Every prior has one form, so that priors are data to a compiled program.

    The fields are numbers, or arrays by parameter. The negative log density of x is

        ((x - mean) / sd)^2 / 2 - slope x + rate exp(power x) + tails log(1 + exp(steepness x))
        - ceiling log(1 - exp(x)) + SOFT_BOUND max(x - soft_high, 0)^2 + constant
    """

    mean: Numbers
    sd: Numbers
    slope: Numbers
    rate: Numbers
    power: Numbers
    tails: Numbers
    steepness: Numbers
    ceiling: Numbers
    soft_high: Numbers
    constant: Numbers

    def nll(self, x: Numbers, xp: Any = np) -> Numbers:
        """Within the bounds, which the optimiser and the sampler keep to."""
        normal = xp.where(xp.isfinite(self.sd), xp.log(self.sd * math.sqrt(2 * math.pi)), 0.0)
        return (
            ((x - self.mean) / self.sd) ** 2 / 2
            - self.slope * x
            + self.rate * xp.exp(self.power * x)
            + self.tails * xp.logaddexp(0.0, self.steepness * x)
            - self.ceiling * xp.log(-xp.expm1(xp.where(self.ceiling == 0, -1.0, x)))
            + SOFT_BOUND * xp.maximum(x - self.soft_high, 0.0) ** 2
            + (self.constant + normal)
        )

    def gradient(self, x: Numbers) -> Numbers:
        return (
            (x - self.mean) / self.sd**2
            - self.slope
            + self.rate * self.power * np.exp(self.power * x)
            + self.tails * self.steepness * (1 + np.tanh(self.steepness * x / 2)) / 2
            + self.ceiling / np.expm1(np.where(self.ceiling == 0, 1.0, -x))
            + 2 * SOFT_BOUND * np.maximum(x - self.soft_high, 0.0)
        )

    def curvature(self, x: Numbers) -> Numbers:
        return (self.gradient(x + 1e-6) - self.gradient(x - 1e-6)) / 2e-6


class GriddedPrior(NamedTuple):
    x: np.ndarray
    density: np.ndarray

    def quantile(self, probability: np.ndarray) -> np.ndarray:
        masses = np.diff(self.x) * (self.density[1:] + self.density[:-1]) / 2
        return np.interp(probability, np.append(0, np.cumsum(masses)) / masses.sum(), self.x)


@dataclass(frozen=True)
class Prior:
    """`Prior(mean, sd)` is normal on the scale on which the parameter is estimated.

    The others are stated on the natural scale, and hold the Jacobian of the change. `Prior()` is
    flat. `PriorTerms` explains the further fields.
    """

    mean: float = 0.0
    sd: float = math.inf
    _: KW_ONLY
    slope: float = 0.0
    rate: float = 0.0
    power: float = 0.0
    tails: float = 0.0
    steepness: float = 0.0
    ceiling: float = 0.0
    soft_high: float = math.inf
    constant: float = 0.0
    bounds: tuple[float, float] = (-math.inf, math.inf)
    """On the scale of estimation. The constant does not allow for cutting a prior short."""
    text: str = ""

    @classmethod
    def gamma(cls, shape: float, rate: float, power: float = 1.0) -> Self:
        """A gamma distribution for this power of a parameter on the log scale."""
        constant = math.lgamma(shape) - shape * math.log(rate) - math.log(abs(power))
        of = {1.0: "value", -1.0: "inverse", -2.0: "precision"}.get(power, f"power {power:g}")
        text = f"gamma({shape:.4g}, {rate:.4g}) on the {of}"
        return cls(slope=shape * power, rate=rate, power=power, constant=constant, text=text)

    @classmethod
    def precision_gamma(cls, shape: float, rate: float) -> Self:
        """A gamma distribution for 1 / sd^2, where the parameter is the log sd."""
        return cls.gamma(shape, rate, -2.0)

    @classmethod
    def beta(cls, a: float, b: float, scale: Literal["log", "logit"] = "logit") -> Self:
        constant = math.lgamma(a) + math.lgamma(b) - math.lgamma(a + b)
        prior = cls(slope=a, constant=constant, text=f"beta({a:.4g}, {b:.4g}) on the value")
        if scale == "logit":
            return replace(prior, tails=a + b, steepness=1.0)
        return replace(prior, ceiling=b - 1, bounds=(-math.inf, _NEARLY_ONE))

    @classmethod
    def uniform(cls, low: float, high: float, scale: Scale = "log") -> Self:
        text = f"uniform({low:.4g}, {high:.4g}) on the value"
        ends = to_scale(np.array([low, high], float), scale)
        flat = cls(constant=math.log(high - low), bounds=tuple(ends.tolist()), text=text)
        if scale == "log":
            return replace(flat, slope=1.0)
        if scale == "logit":
            return replace(flat, slope=1.0, tails=2.0, steepness=1.0)
        if scale == "atanh":
            constant = flat.constant - math.log(4)
            return replace(flat, slope=2.0, tails=2.0, steepness=2.0, constant=constant)
        return flat

    def __str__(self) -> str:
        if self.is_normal:
            return self.text or f"normal({self.mean:.4g}, {self.sd:.4g})"
        return self.text or "flat"

    @property
    def is_normal(self) -> bool:
        return math.isfinite(self.sd)

    @property
    def terms(self) -> PriorTerms:
        return PriorTerms(*(getattr(self, f.name) for f in fields(self)[: len(PriorTerms._fields)]))

    def gridded(self, near: float, bounds: tuple[float, float] | None = None) -> GriddedPrior:
        """`near` is a likely value, about which the grid of a prior that is not normal lies."""
        x = self.mean + _REACH / 8 * self.sd if self.is_normal else near + _REACH
        x = np.unique(x.clip(*(bounds or self.bounds)))
        with np.errstate(all="ignore"):
            nll = self.terms.nll(x)
            density = np.nan_to_num(np.exp(np.nanmin(nll) - nll))
        return GriddedPrior(x, density / np.trapezoid(density, x))

    def as_normal(self, near: float) -> "Prior":
        """The normal prior with this one's median, and as wide a central 68 %."""
        if self.is_normal:
            return self
        low, median, high = self.gridded(near).quantile(np.array([0.1587, 0.5, 0.8413]))
        return Prior(float(median), float(high - low) / 2)


def together(priors: list[Prior | None]) -> PriorTerms:
    """The terms of each parameter's prior, as arrays by parameter."""
    each = [(prior or Prior()).terms for prior in priors]
    return PriorTerms(*np.reshape(each, (-1, len(PriorTerms._fields))).T.astype(float))


def to_scale(natural: np.ndarray, scale: Scale) -> np.ndarray:
    """Not finite outside the scale's range."""
    with np.errstate(all="ignore"):
        return {
            "log": np.log(natural),
            "logit": np.log(natural / (1 - natural)),
            "atanh": np.arctanh(natural),
            "identity": natural,
        }[scale]
