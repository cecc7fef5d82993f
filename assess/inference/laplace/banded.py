"""Block-banded symmetric matrices, at a cost linear in the number of years.

A year's *window* is the states of `lag` earlier years and then its own. The first year stands in
for those before it.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import blas, lapack

from assess.inference.laplace.sparsity import Sparsity


class Inverse(NamedTuple):
    """What is needed of a matrix's inverse S, by year."""

    own: np.ndarray
    """Among the year's own states."""
    weights: np.ndarray
    """Of the products of any matrix H of this sparsity, such that they sum to tr(S H)."""


class Band:
    """The index arithmetic for one size of matrix, which is kept in LAPACK's lower band form."""

    def __init__(self, n_years: int, n_states: int, lag: int, sparsity: Sparsity) -> None:
        self.n_years, self.n_states, self.lag = n_years, n_states, lag
        self.size = n_years * n_states
        self.width = width = (lag + 1) * n_states
        years = window_years(n_years, lag)
        self._cells = (years[..., None] * n_states + np.arange(n_states)).reshape(n_years, width)
        row, column = self._cells[:, sparsity.row], self._cells[:, sparsity.column]
        products = np.arange(n_years)[:, None] * sparsity.n_products + sparsity.product
        self._in_products = products[row >= column]
        # The filter's message on the oldest years is full, whatever the sparsity.
        self._depth = max(int((row - column).max()) + 1, width - n_states)
        self._in_band = (column * self._depth + row - column)[row >= column]
        first = years[:, :1]
        in_inverse = (first * width + row - first * n_states) * width + column - first * n_states
        self._in_inverse, self._count = sparsity.of_each_product(in_inverse), sparsity.count

    def vector(self, by_window: np.ndarray) -> np.ndarray:
        """The sum of each year's vector over its window, as years by states."""
        total = np.bincount(self._cells.ravel(), by_window.ravel(), minlength=self.size)
        return total.reshape(self.n_years, self.n_states)

    def matrix(self, products: np.ndarray) -> np.ndarray:
        """The sum of each year's matrix over its window, from the products of its `Sparsity`."""
        entries = products.take(self._in_products)
        total = np.bincount(self._in_band, entries, minlength=self.size * self._depth)
        return total.reshape(self.size, self._depth).T

    def recursion(self, factor: "Cholesky") -> tuple[np.ndarray, np.ndarray]:
        """Each year's `own` and `gain`, where L' e = b is e = b own + (the next years' e) gain."""
        columns = factor.columns(self.n_states, self.width)
        own = np.array([lapack.dtrtri(c, lower=1)[0] for c in columns[:, : self.n_states]])
        return own, -columns[:, self.n_states :] @ own

    def inverse(self, factor: "Cholesky") -> "Inverse":
        """By Takahashi's recursion, which finds the band of the inverse alone."""
        n, width = self.n_states, self.width
        own, gain = self.recursion(factor)
        inverse = np.zeros((self.n_years, width, width))
        inverse[:, :n, :n] = own.mT @ own
        # A year's states and the next years' but the last, as a function of the next years'.
        kept = np.broadcast_to(np.eye(width - n)[:, :-n], (len(gain), width - n, width - 2 * n))
        steps, laters = np.concatenate([gain, kept], axis=2), [np.zeros((width - n, width - n))]
        for step, fresh in zip(steps[:0:-1], inverse[:0:-1, :-n, :-n], strict=True):
            laters.append(step.T.dot(laters[-1].dot(step)) + fresh)
        later = np.array(laters[::-1])
        inverse[:, n:, n:] = later = (later + later.mT) / 2
        inverse[:, n:, :n] = across = later @ gain
        inverse[:, :n, n:] = across.mT
        inverse[:, :n, :n] += gain.mT @ across
        return Inverse(inverse[:, :n, :n].copy(), inverse.take(self._in_inverse) * self._count)


class Cholesky:
    """L in L L' = matrix + damping I, with about the least damping that allows it."""

    def __init__(self, matrix: np.ndarray) -> None:
        self.damping, self.diagonal = 0.0, matrix[0]
        self.lower, failed = lapack.dpbtrf(matrix, lower=1)
        while failed:
            self.damping = max(4 * self.damping, 0.01)
            damped = matrix.copy(order="F")
            damped[0] += self.damping
            self.lower, failed = lapack.dpbtrf(damped, lower=1, overwrite_ab=1)

    @property
    def log_determinant(self) -> float:
        return 2 * float(np.log(self.lower[0]).sum())

    def columns(self, n: int, height: int) -> np.ndarray:
        """L in blocks of `n` columns, each from the diagonal down to so many rows."""
        blocks = self.lower.T.reshape(-1, n, len(self.lower))
        columns = np.zeros((len(blocks), n, height))
        for j in range(n):
            columns[:, j, j : j + len(self.lower)] = blocks[:, j, : height - j]
        return columns.mT

    def solve(self, right: np.ndarray) -> np.ndarray:
        """The inverse times an array of years by states, with any further axis."""
        solution, _ = lapack.dpbtrs(self.lower, right.reshape(self.lower.shape[1], -1), lower=1)
        return solution.reshape(right.shape)

    def colour(self, noise: np.ndarray) -> np.ndarray:
        """Standard normal noise, draws first, as draws whose covariance is the inverse."""
        columns = noise.reshape(len(noise), -1).T
        solution, _ = lapack.dtbtrs(self.lower, columns, uplo="L", trans="T")
        return solution.T.reshape(noise.shape)

    def whiten(self, deviations: np.ndarray) -> np.ndarray:
        """The inverse of `colour`, for one draw."""
        whitened = blas.dtbmv(len(self.lower) - 1, self.lower, deviations.ravel(), lower=1, trans=1)
        return whitened.reshape(deviations.shape)


def window_years(n_years: int, lag: int) -> np.ndarray:
    return (np.arange(n_years)[:, None] + np.arange(-lag, 1)).clip(0)


band = lru_cache(maxsize=16)(Band)
