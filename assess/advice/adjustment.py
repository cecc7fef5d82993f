"""Correcting the stock for its retrospective pattern, before it is projected."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from assess.advice.policy import Policy
from assess.advice.spread import Sigma, from_peels
from assess.errors import SettingError
from assess.population.interface import Population

HIGH_RHO = 0.2
"""Hurtado-Ferro et al. (2015), for the spawning biomass of a long-lived stock."""
FEWEST_PEELS = 3
Z_90, ELLIPSE_90 = 1.6448536269514722, 4.605170185988091


class Rho(NamedTuple):
    """Mohn's rho, from the peels that converged."""

    n_peels: int
    size: float = np.nan
    """Of the stock's size in the last model year."""
    f: float = np.nan
    """Of F in the last year with catches."""
    major: bool = False
    """NEFSC's test: the adjusted size or F lies outside the 90 % interval of its estimate."""
    at_age: list[float] | None = None
    """Of the numbers in the last model year."""
    test: dict[str, float] | None = None
    """In the last year with catches: `size` and `f`, each with its `_se` of the log and `_rho`."""
    ofl_errors: list[float] | None = None
    """Each peel's log OFL, unadjusted, less that in hindsight."""


class Adjustment(NamedTuple):
    rho: Rho | None
    applied: bool
    by_age: bool = False

    @property
    def of_size(self) -> float:
        return 1 / (1 + self.rho.size) if self.rho and self.applied else 1.0

    @property
    def of_f(self) -> float:
        return 1 / (1 + self.rho.f) if self.rho and self.applied else 1.0

    @property
    def sigma_of_peels(self) -> Sigma | None:
        errors = self.rho.ofl_errors if self.rho else None
        return from_peels(errors, self.applied) if errors and len(errors) > 1 else None

    def __call__(self, stock: Population) -> Population:
        """The stock at the start of the first year without a fitted F."""
        if not (self.rho and self.applied):
            return stock
        factor = 1 / (1 + np.array(self.rho.at_age)) if self.by_age else np.float64(self.of_size)
        last_f = np.minimum(stock.last_f * self.of_f, stock.max_f)
        return replace(stock, last_f=last_f).scaled(factor)

    def entry(self) -> dict[str, Any]:
        """For `advice.json`."""
        rho = self.rho if self.rho and self.rho.n_peels else None
        return {
            "applied": self.applied,
            "major": rho.major if rho else None,
            "rho_ssb": rho.size if rho else None,
            "rho_f": rho.f if rho else None,
            "n_peels": rho.n_peels if rho else 0,
            "method": "at-age" if self.by_age else "ssb",
        }


def shifts(test: dict[str, float]) -> tuple[float, float]:
    """How many standard errors the adjustment moves the logs of the size and of F."""
    size, f = (-np.log1p(test[f"{name}_rho"]) / test[f"{name}_se"] for name in ("size", "f"))
    return size, f


def is_major(test: dict[str, float]) -> bool:
    return bool(max(map(abs, shifts(test))) > Z_90)


def joint_distance(test: dict[str, float], correlation: float) -> float:
    """Squared. Above `ELLIPSE_90` the adjusted pair is outside the estimate's 90 % ellipse."""
    size, f = shifts(test)
    return float((size**2 - 2 * correlation * size * f + f**2) / (1 - correlation**2))


def adjustment(rho: Rho | None, policy: Policy, warnings: list[str]) -> Adjustment:
    """Without `rho`, nothing is adjusted. Without a stated choice, a high rho is."""
    settings, when = policy.settings, policy.settings.rho_adjust
    if rho and policy.rule.needs_peel_errors and (n := len(rho.ofl_errors or ())) < FEWEST_PEELS:
        raise policy.rule.bad(
            "sigma",
            f'"retro" needs the OFLs of {FEWEST_PEELS} converged peels, and there are {n}. Raise '
            "retro.peels, or state a cv.",
        )
    if rho is None or when == "never":
        return Adjustment(rho, False)
    if rho.n_peels < FEWEST_PEELS:
        problem = f"{FEWEST_PEELS} converged peels are needed, and there are {rho.n_peels}."
        if when is not None:
            raise SettingError("advice.rho_adjust", f'{problem} Raise retro.peels, or use "never".')
        warnings.append(
            f"The advice is not checked for a retrospective pattern: {problem} [retro.peels]"
        )
        return Adjustment(rho, False)
    by_age = settings.rho_method == "at-age"
    if by_age and rho.at_age is None:
        raise SettingError("advice.rho_method", 'this model has no numbers at age. Use "ssb".')
    applies = {"if-high": rho.size > HIGH_RHO, "if-major": rho.major, "always": True}
    return Adjustment(rho, bool(applies[when or "if-high"]), by_age)
