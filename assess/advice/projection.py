"""Fishing a stock for a year, with the same random numbers whatever the catch."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from assess.advice import programs
from assess.advice.programs import Year
from assess.arrays import ByDraw
from assess.population.interface import Population
from assess.rounding import number

_NOISE_STREAM = 7  # keeps the projection independent of draws made from the same seed
_MOST_NAMED = 4


@dataclass(frozen=True)
class Projector:
    """Each year has its own noise, shared by all options so that only the catch sets them apart."""

    seed: int
    calm: bool = False
    """Without noise."""
    drawn: dict[int, np.ndarray] = field(default_factory=dict)

    def noise(self, stock: Population) -> np.ndarray:
        year, shape = int(stock.year), (len(stock.last_f), stock.n_noise)
        if self.calm:
            return np.zeros(shape)
        if year not in self.drawn:
            generator = np.random.default_rng([self.seed, _NOISE_STREAM, abs(year)])
            self.drawn[year] = generator.standard_normal(shape)
        return self.drawn[year]

    def at_f(self, stock: Population, f: ByDraw) -> Year:
        return programs.fish(stock, self.noise(stock), f=f)

    def at_catch(self, stock: Population, catch: float, often: bool = False) -> Year:
        if catch == 0:
            return self.at_f(stock, 0.0)
        return programs.fish(stock, self.noise(stock), catch=catch, often=often)

    def continued(self, year: Year) -> Year:
        """The next year, at the same F."""
        return self.at_f(year.end, year.f)


def shortfall(year: Year, catch: float) -> str:
    return (
        f"The stock cannot give a catch of {number(catch)} in {year.year} in "
        f"{(~year.reached).sum():,} of {len(year.f):,} draws, even at F = {year.start.max_f:g}."
    )


def shortfalls(named: Iterable[tuple[str, Year]]) -> list[str]:
    """One warning for all the catches that some draws cannot give, the worst first."""
    worst: dict[str, Year] = {}
    for name, year in sorted(named, key=lambda pair: pair[1].reached.sum()):
        if not year.reached.all():
            worst.setdefault(name, year)
    if not worst:
        return []
    counts = [f"{name} ({(~y.reached).sum():,} in {y.year})" for name, y in worst.items()]
    if len(counts) > _MOST_NAMED:
        counts[_MOST_NAMED:] = [f"{len(counts) - _MOST_NAMED} more"]
    year = next(iter(worst.values()))
    return [
        f"Some of the {len(year.f):,} draws cannot give the catch asked of them: "
        f"{', '.join(counts)}. They are fished at F = {year.start.max_f:g}."
    ]
