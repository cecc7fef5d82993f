"""The sampler moves freely, and a smooth map keeps the parameters within their bounds."""

from typing import Any, NamedTuple

import numpy as np

from assess.arrays import Numbers

_FAR = 1e4  # in units of `softness`: it stands for no bound


class Walls(NamedTuple):
    """By parameter. The map is the identity but within a few times `softness` of a bound."""

    low: Numbers
    high: Numbers
    softness: Numbers

    def inside(self, x: Numbers, xp: Any = np) -> Numbers:
        below, above = self._beyond(x, xp)
        return x + self.softness * (xp.logaddexp(0.0, below) - xp.logaddexp(0.0, above))

    def log_jacobian(self, x: Numbers, xp: Any = np) -> Numbers:
        """Of `inside`, but for a constant."""
        below, above = self._beyond(x, xp)
        return -(xp.logaddexp(0.0, below) + xp.logaddexp(0.0, above)).sum(-1)

    def outside(self, theta: Numbers) -> Numbers:
        """The inverse of `inside`. A value on a bound is taken as just within it."""
        below, above = (np.log(-np.expm1(z.clip(max=-1e-12))) for z in self._beyond(theta, np))
        return theta + self.softness * (below - above)

    def _beyond(self, x: Numbers, xp: Any) -> tuple[Numbers, Numbers]:
        below, above = (self.low - x) / self.softness, (x - self.high) / self.softness
        return xp.maximum(below, -_FAR), xp.maximum(above, -_FAR)
