"""A delay-difference model that is driven by effort and fitted to the catches."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar, NamedTuple

import numpy as np

from assess.arrays import ByDraw, Numbers
from assess.errors import Assumption
from assess.population.growth import weight_at_age
from assess.rules.limited.catches import forty_ten
from assess.rules.limited.evidence import Evidence
from assess.rules.limited.life import GROWTH
from assess.rules.limited.method import Method

_FEWEST_YEARS = 5
_STARTS = 5
_STEP = 1e-4
_WIDEST = 20


class Path(NamedTuple):
    catch: np.ndarray
    biomass: np.ndarray
    """Years by parameter sets, with one more year than `catch`."""
    faults: np.ndarray
    """How many of the conditions for a positive stock-recruit curve fail."""


class DelayDifference(NamedTuple):
    catches: tuple[float, ...]
    effort: tuple[float, ...]
    m: float
    lag: int
    recruit_weight: float
    rho: float
    alpha: float

    def path(self, u: np.ndarray, msy: np.ndarray, q: np.ndarray) -> Path:
        """From an unfished start, given the harvest rate at MSY, MSY and catchability."""
        rho, alpha, natural = self.rho, self.alpha, math.exp(-self.m)

        def per_recruit(s: Numbers) -> Numbers:
            return (s * alpha / (1 - s) + self.recruit_weight) / (1 - rho * s)

        s = natural * (1 - u)
        at_msy, unfished = per_recruit(s), per_recruit(natural)
        marginal = at_msy - u * natural * (rho * at_msy + alpha / (1 - s) ** 2) / (1 - rho * s)
        a = 1 / ((1 - u) ** 2 * marginal)
        b = u * (a * at_msy - 1 / (1 - u)) / msy
        first = (a * unfished - 1) / (b * unfished)
        biomass, numbers, recruits = [first * unfished], first / (1 - natural), [first] * self.lag
        escaping = np.exp(-np.outer(self.effort, q))
        for year, share in enumerate(escaping):
            spawners = biomass[-1] * share
            recruits.append(a * spawners / (1 + b * spawners))
            survival, young = natural * share, recruits[year + 1]
            grown = alpha * numbers + rho * biomass[-1]
            biomass.append(survival * grown + self.recruit_weight * young)
            numbers = survival * numbers + young
        faults = 1 * (marginal <= 0) + (a * at_msy * (1 - u) <= 1)
        return Path(np.array(biomass[:-1]) * (1 - escaping), np.array(biomass), faults)

    def squared_error(self, path: Path) -> np.ndarray:
        residuals = np.log(self.catches)[:, None] - np.log(np.maximum(path.catch, 1e-15))
        return (residuals**2).sum(axis=0)


@dataclass(frozen=True)
class Likelihood:
    """Parameters are on the first axis: logit U, log MSY and log q."""

    fishery: DelayDifference

    def natural(self, theta: np.ndarray) -> tuple[np.ndarray, ...]:
        return 1 / (1 + np.exp(-theta[0])), np.exp(theta[1]), np.exp(theta[2])

    @property
    def start(self) -> np.ndarray:
        m = self.fishery.m
        return np.log([math.expm1(m / 2), 3 * np.mean(self.fishery.catches), m])

    @property
    def reach(self) -> float:
        """How far from the start each parameter may go."""
        return 15.0

    def nll(self, theta: np.ndarray) -> np.ndarray:
        fishery, (u, msy, q) = self.fishery, self.natural(theta)
        path, n, mean = fishery.path(u, msy, q), len(fishery.catches), -math.expm1(-fishery.m / 2)
        size = (1 - mean) / (0.3**2 * mean) - 1
        prior = (mean * size - 1) * np.log(u) + ((1 - mean) * size - 1) * np.log1p(-u)
        return n / 2 * np.log(fishery.squared_error(path) / n) - prior + 100 * u * path.faults


class DD(Method):
    """The catch at the MSY harvest rate of a delay-difference model that starts unfished."""

    name, traceable, needs = "DD", False, ("catches", "indices", "M", "a50", *GROWTH)
    likelihood: ClassVar[type[Likelihood]] = Likelihood

    def advise(self, data: Evidence) -> ByDraw:
        likelihood = self.likelihood(self.fishery(data))
        u, msy, q = likelihood.natural(self.parameters(data, likelihood))
        biomass = likelihood.fishery.path(u, msy, q).biomass
        uncut = u * self.current(biomass)
        data.require_bounded(uncut)
        return uncut * self.cut(biomass[-1] / biomass[0])

    def parameters(self, data: Evidence, likelihood: Likelihood) -> np.ndarray:
        theta = optimum(likelihood)
        data.require(
            (abs(theta - likelihood.start) < likelihood.reach - _STEP).all(),
            lambda: "its fit has run away, to the limit of a parameter.",
        )
        around = theta[:, None] + _STEP * np.hstack([np.eye(3), -np.eye(3)])
        slopes = np.array([_with_gradient(point, likelihood)[1] for point in around.T])
        hessian = (slopes[:3] - slopes[3:]) / (2 * _STEP)
        curvatures, axes = np.linalg.eigh(np.nan_to_num(hessian + hessian.T) / 2)
        # An sd of more than 3 on the log scale spans five orders of magnitude.
        data.require(
            curvatures[0] > 1 / 9,
            lambda: "its fit has run away: the data do not determine its parameters.",
        )
        root = axes / np.sqrt(curvatures)
        u, *rest = likelihood.natural(theta[:, None] + _STEP * np.hstack([root, -root]))
        logs = np.log(u * likelihood.fishery.path(u, *rest).biomass[-1])
        fold = np.exp(2 * 1.96 * np.linalg.norm(logs[:3] - logs[3:]) / (2 * _STEP))
        data.require(
            fold <= _WIDEST,
            lambda: f"its fit has run away: the 95 % interval is over {_WIDEST}-fold wide.",
        )
        noise = np.reshape(data.normal(0.0, 1.0, times=3) if data.n else np.zeros(3), (3, -1))
        return theta[:, None] + root @ noise

    def current(self, biomass: np.ndarray) -> np.ndarray:
        return biomass[-1]

    def cut(self, depletion: np.ndarray) -> ByDraw:
        return 1.0

    def series(self, data: Evidence) -> tuple[np.ndarray, np.ndarray]:
        """Catches and index, from the first year that has both."""
        both = data.all_begun & (data.whole_index >= 0) & (data.continued_catches >= 0)
        n_years = len(both) - data.index_lag - np.argmax(both)
        return data.with_catches(max(n_years, _FEWEST_YEARS), _FEWEST_YEARS)

    def fishery(self, data: Evidence) -> DelayDifference:
        catches, index = self.series(data)
        *growth, oldest = map(data.value, GROWTH)
        lag = min(math.ceil(data.value("a50")), math.ceil(oldest / 2))
        young, older, oldest, limit = weight_at_age(lag + np.array([0, 1, 2, np.inf]), *growth)
        rho, effort = (oldest - limit) / (older - limit), catches / index
        life = float(data.value("M")), lag, young, rho, limit * (1 - rho)
        return DelayDifference(tuple(catches), tuple(effort / effort.mean()), *life)

    def assumptions(self) -> list[Assumption]:
        return [Assumption("DD and DD4010 take the stock as unfished when the index begins.")]


class DD4010(DD):
    """DD under the 40-10 rule."""

    name = "DD4010"

    def cut(self, depletion: np.ndarray) -> ByDraw:
        return forty_ten(depletion)


@lru_cache(maxsize=4)
def optimum(likelihood: Likelihood) -> np.ndarray:
    """The best of several searches, each from the best of a grid in one band of q."""
    from scipy.optimize import minimize

    start, reach = likelihood.start, likelihood.reach
    wide = np.linspace(-1, 1, 4 * _STARTS) * min(reach, 6.0)
    q, u, msy = np.meshgrid(wide, np.linspace(-1, 1, 5), wide, indexing="ij")
    grid = start[:, None] + np.reshape([u, msy, q], (3, -1))
    bands = np.nan_to_num(likelihood.nll(grid), nan=np.inf).reshape(_STARTS, -1)
    best = bands.argmin(axis=1) + bands.shape[1] * np.arange(_STARTS)
    searches = [
        minimize(
            _with_gradient,
            point,
            args=(likelihood,),
            jac=True,
            method="L-BFGS-B",
            bounds=list(zip(start - reach, start + reach, strict=True)),
            options={"ftol": 1e-12, "maxfun": 300},
        )
        for point in (start, *grid[:, best].T)
    ]
    return min(searches, key=lambda search: search.fun).x


def _with_gradient(theta: np.ndarray, likelihood: Likelihood) -> tuple[float, np.ndarray]:
    steps = 1e-5 * np.hstack([np.zeros((3, 1)), np.eye(3), -np.eye(3)])
    nll = np.nan_to_num(likelihood.nll(theta[:, None] + steps), nan=1e10, posinf=1e10)
    return nll[0], (nll[1:4] - nll[4:]) / 2e-5
