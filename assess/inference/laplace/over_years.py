"""A year's kernel as one compiled program for all the years."""

from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import jax
import numpy as np

from assess.inference.compiling import is_ours, start_compiling
from assess.inference.laplace.kernels import YearKernels

_YEARS_PADDED_TO = 8
_FEW_PRODUCTS, _MANY_PRODUCTS = 1200, 3000


def padded_years(n_years: int) -> int:
    """So that next year's data find this year's programs in the cache."""
    return -(-n_years // _YEARS_PADDED_TO) * _YEARS_PADDED_TO


def start_over_years(
    kernels: YearKernels, name: str, kernel: Callable[..., Any], *arguments: Any
) -> Future[Any]:
    """The years share the kernel's fourth argument, the constants, and any probes that follow."""
    n_shared = 2 if name in ("marginal", "hessian") else 1

    def over_years(p: jax.Array, u: jax.Array, d: jax.Array, *rest: Any) -> Any:
        shared, own = rest[:n_shared], (p, u, d, *rest[n_shared:])

        def of_year(own: tuple[jax.Array, ...]) -> Any:
            return kernel(*own[:3], *shared, *own[3:])

        # A few years at a time, where the derivatives would not stay in the CPU's cache.
        size = sum(probes.size for probes in jax.tree.leaves(shared[1:]))
        if size <= _FEW_PRODUCTS:
            return jax.vmap(of_year)(own)
        at_once = _YEARS_PADDED_TO if size <= _MANY_PRODUCTS else None
        return jax.lax.map(of_year, own, batch_size=at_once)

    return start_compiling(
        over_years,
        *arguments,
        name=name,
        static=kernels,
        keep=is_ours(kernels.equations),
        optimise=name in ("marginal", "hessian", "slope", "change", "nll"),
    )


def over_window(process: np.ndarray, observation: np.ndarray) -> np.ndarray:
    """The sum of the two gradients of the kernel `slope`, for each year."""
    total = np.array(process)
    total[:, -1] += np.asarray(observation)
    return total
