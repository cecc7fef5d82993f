"""A mixture of Student distributions, learnt to stand in for a marginal posterior."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import logsumexp, softmax

_TAIL = 5.0  # degrees of freedom
_MOST_PARTS = 24
_WIDE_SHARE = 0.1  # of one more part, which covers all the others and what they have missed
_ROUNDS, _DRAWS_A_PARAMETER = 20, 50
_POOLED = 6  # of the last rounds' mixtures: each one misses some thin arm of the density
_FLATTENED = 0.7  # the power of the density that is learnt, so that its tails are well covered
_COOLING = 0.85 ** np.arange(80)
_SWEEPS = 12


@dataclass(frozen=True, eq=False)
class Mixture:
    """Every array has the parts first."""

    shares: np.ndarray
    centres: np.ndarray
    roots: np.ndarray
    """Cholesky factors of the scale matrices."""

    @classmethod
    def fitted(cls, x: np.ndarray, weights: np.ndarray, random: np.random.Generator) -> Self:
        """To weighted points, by EM, with as many parts as their effective number can bear."""
        n_effective, size = 1 / (weights @ weights), x.shape[1]
        centre, whole = weights @ x, np.atleast_2d(np.cov(x.T, aweights=weights, ddof=0))
        count = int(np.clip(n_effective / (6 * size), 1, _MOST_PARTS))
        roots = np.tile(np.linalg.cholesky(whole), (count, 1, 1))
        mixture = cls(np.full(count, 1 / count), random.choice(x, count, p=weights), roots)
        for _ in range(_SWEEPS):
            belongs = weights[:, None] * softmax(mixture.log_parts(x), axis=1) + 1e-300
            shares = belongs.sum(axis=0)
            centres = belongs.T @ x / shares[:, None]
            errors = x - centres[:, None]
            scatter = (errors * (belongs / shares).T[..., None]).mT @ errors
            # A part with few points keeps some of the spread of all.
            trust = (1 - 1 / (1 + n_effective * shares))[:, None, None]
            roots = np.linalg.cholesky(0.8 * (trust * scatter + (1 - trust) * whole))
            mixture = cls(shares, centres, roots)
        return cls(
            np.append((1 - _WIDE_SHARE) * mixture.shares, _WIDE_SHARE),
            np.vstack([mixture.centres, centre]),
            np.vstack([mixture.roots, [1.5 * np.linalg.cholesky(whole)]]),
        )

    def log_parts(self, x: np.ndarray) -> np.ndarray:
        """Each part's log density times its share, but for a constant, on a last axis."""
        distance = (self._standardised(x) ** 2).sum(axis=-1)
        log_volume = np.log(np.diagonal(self.roots, axis1=1, axis2=2)).sum(axis=1)
        power = (_TAIL + x.shape[-1]) / 2
        return np.log(self.shares) - log_volume - power * np.log1p(distance / _TAIL)

    def log_density(self, x: np.ndarray) -> np.ndarray:
        return np.logaddexp.reduce(self.log_parts(x), axis=-1)

    def draw(self, random: np.random.Generator) -> np.ndarray:
        part = random.choice(len(self.shares), p=self.shares)
        z = random.standard_normal(self.centres.shape[1]) / np.sqrt(random.chisquare(_TAIL) / _TAIL)
        return self.centres[part] + self.roots[part] @ z

    def step(self, x: np.ndarray, boldness: float, random: np.random.Generator) -> np.ndarray:
        """A point near `x`. Like a fresh draw, the step is reversible for the mixture."""
        part = random.choice(len(self.shares), p=softmax(self.log_parts(x)))
        z = student_step(self._standardised(x)[part], boldness, _TAIL, random)
        return self.centres[part] + self.roots[part] @ z

    def _standardised(self, x: np.ndarray) -> np.ndarray:
        return (self._unroots @ (x[..., None, :] - self.centres)[..., None])[..., 0]

    @cached_property
    def _unroots(self) -> np.ndarray:
        return np.linalg.inv(self.roots)


def student_step(
    x: np.ndarray, boldness: float, tail: float, random: np.random.Generator
) -> np.ndarray:
    """Crank-Nicolson, reversible for a standard Student distribution. `boldness` is in (0, 1]."""
    scale = np.sqrt((tail + x @ x) / random.chisquare(tail + len(x)))
    return np.sqrt(1 - boldness**2) * x + boldness * scale * random.standard_normal(len(x))


def learn_mixture(
    log_density: Callable[[np.ndarray], np.ndarray], first: Mixture, random: np.random.Generator
) -> Mixture:
    """By adaptive importance sampling. `log_density` takes rows of points.

    Each round weighs all the draws so far against all the mixtures so far (Cornuet et al. 2012).
    While few of them count, it aims only part of the way from `first` to the density.
    """
    mixtures, size = [first], first.centres.shape[1]
    x, found = np.zeros((0, size)), np.zeros(0)
    for _ in range(_ROUNDS):
        fresh = np.array([mixtures[-1].draw(random) for _ in range(_DRAWS_A_PARAMETER * size)])
        x, found = np.vstack([x, fresh]), np.append(found, log_density(fresh))
        densities = [mixture.log_density(x) for mixture in mixtures]
        proposed = logsumexp(densities, axis=0)
        for power in _COOLING:
            log_weights = power * _FLATTENED * found + (1 - power) * densities[0] - proposed
            # Cut down the largest weights, or a few lucky draws would set the next mixture.
            weights = softmax(log_weights.clip(max=np.sort(log_weights)[-size]))
            if 1 / (weights @ weights) > len(x) / 20:
                break
        kept = weights > 0.01 / len(x)
        mixtures.append(Mixture.fitted(x[kept], weights[kept] / weights[kept].sum(), random))
    shares, centres, roots = map(
        np.concatenate, zip(*map(astuple, mixtures[-_POOLED:]), strict=True)
    )
    return Mixture(shares / _POOLED, centres, roots)
