"""The random numbers, which every rule and operating model of a study shares."""

import zlib
from functools import lru_cache
from typing import Any

import jax
import numpy as np

BATCH = 100
"""The simulations that are drawn, and run, together."""


def draw_noise(
    streams: dict[str, int], numbers: np.ndarray, n_years: int, seed: int
) -> dict[str, np.ndarray]:
    """A simulation's draws depend on the seed, its number and the stream, and on nothing else."""
    blocks, positions = np.unique(numbers // BATCH, return_inverse=True)
    rows, noise = positions * BATCH + numbers % BATCH, {}
    is_whole_block = np.array_equal(rows, np.arange(BATCH))
    for name, width in streams.items():
        drawn = [_block(name, width, n_years, seed, block) for block in blocks]
        noise[name] = drawn[0] if is_whole_block else np.concatenate(drawn)[rows]
    return noise


@lru_cache(maxsize=200)  # a few thousand simulations, which every rule and model will ask for again
def _block(stream: str, width: int, n_years: int, seed: int, block: int) -> Any:
    random = np.random.default_rng([seed, zlib.crc32(stream.encode()), block])
    return jax.device_put(random.standard_normal((n_years, BATCH, width)).swapaxes(0, 1))
