"""Correcting the stock for its retrospective pattern, before it is projected."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from assess.errors import SettingError
from assess.population.interface import Population
from assess.settings.advice import AdviceSettings

HIGH_RHO = 0.2
"""Hurtado-Ferro et al. (2015), for the spawning biomass of a long-lived stock."""
FEWEST_PEELS = 3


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


def adjustment(rho: Rho | None, settings: AdviceSettings, warnings: list[str]) -> Adjustment:
    """Without `rho`, nothing is adjusted. Without a stated choice, a high rho is."""
    when = settings.rho_adjust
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
