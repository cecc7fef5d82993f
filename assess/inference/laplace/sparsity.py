"""Which second derivatives of a year's term are not zero, and the few products that give them all.

Most states never meet in one element of a density. Those of one *colour* are differentiated at
once, along a *probe* that is 1 for each of them, so the work follows the number of colours and not
of states (star colouring; Gebremedhin, Manne and Pothen 2005).
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np


class Patterns(NamedTuple):
    """True for each pair of states that meet."""

    process: np.ndarray
    """Among the states of the window."""
    observation: np.ndarray
    """Among the year's own, which are the window's last."""


class Sparsity:
    """The *products* are the process's Hessian times each of its probes, then the observation's."""

    def __init__(self, patterns: Patterns) -> None:
        self.patterns, width = patterns, len(patterns.process)
        probes, entries, self.n_products = [], [], 0
        for pattern in patterns:
            size, colours = len(pattern), star_colours(pattern)
            probes.append(1.0 * (colours == np.arange(colours.max() + 1)[:, None]))
            row, column = np.nonzero(np.tril(pattern))
            # A product holds an entry alone in that one of its two rows where its colour is rare.
            is_alone = (probes[-1] @ pattern)[colours[column], row] == 1
            row, column = np.where(is_alone, (row, column), (column, row))
            product = self.n_products + colours[column] * size + row
            entries.append([row + width - size, column + width - size, product])
            self.n_products += probes[-1].size
        self.probes = tuple(probes)
        row, column, product = np.hstack(entries)
        apart = row != column
        self.row, self.column, self.product = np.hstack(
            [(row, column, product), (column[apart], row[apart], product[apart])]
        )
        """Of each entry, in both triangles: its place in the window, and in the products."""
        self.count = np.bincount(self.product, minlength=self.n_products)
        """How many entries each product gives."""

    def of_each_product(self, of_entries: np.ndarray) -> np.ndarray:
        """The value of an entry that each product gives, or 0 if it gives none."""
        found = np.zeros((*of_entries.shape[:-1], self.n_products), of_entries.dtype)
        found[..., self.product] = of_entries
        return found


def sparsity_of(patterns: Patterns) -> Sparsity:
    """The same object for equal patterns, so that whatever follows from it is made once."""
    return _shared(*((len(pattern), pattern.tobytes()) for pattern in patterns))


@lru_cache(maxsize=16)
def _shared(*patterns: tuple[int, bytes]) -> Sparsity:
    return Sparsity(Patterns(*(np.frombuffer(raw, bool).reshape(n, n) for n, raw in patterns)))


def found_patterns(
    slopes: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]], u: np.ndarray
) -> Patterns:
    """Move each state far, and see which slopes of the process and the observation change at all.

    `u` is years by window by states. A slope that cannot be computed counts as changed.
    """
    flat, n = u.reshape(len(u), -1), u.shape[-1]
    steps, before = np.random.default_rng(0).normal(0, 0.5, len(u)), slopes(u)
    process, observation = [], []
    for unit in np.eye(flat.shape[1]):
        after = slopes((flat + steps[:, None] * unit).reshape(u.shape))
        process.append((after[0] != before[0]).any(axis=0).ravel())
        observation.append((after[1] != before[1]).any(axis=0))
    found = np.array(process), np.array(observation[-n:])
    return Patterns(*(each | each.T | np.eye(len(each), dtype=bool) for each in found))


def star_colours(pattern: np.ndarray) -> np.ndarray:
    """Colours that differ between neighbours, with three or more on every path of four states."""
    meets = pattern & ~np.eye(len(pattern), dtype=bool)
    orders = np.arange(len(meets)), np.argsort(-meets.sum(axis=0), kind="stable")
    return min((_greedy_colours(meets, order) for order in orders), key=np.max)


def _greedy_colours(meets: np.ndarray, order: np.ndarray) -> np.ndarray:
    n = len(meets)
    colours = np.full(n, -1)
    among_neighbours = np.zeros((n, n), int)  # by state and colour
    for state in order:
        near = np.flatnonzero(meets[state])
        is_coloured = colours[near, None] >= 0
        # A state two steps away may share the colour only through a centre that it alone has.
        is_shared = ~is_coloured | (among_neighbours[:, colours[near]].T > 1)
        barred = meets[state] | (meets[near] & is_shared).any(axis=0)
        colours[state] = min(set(range(n)) - set(colours[barred].tolist()))
        among_neighbours[near, colours[state]] += 1
    return colours
