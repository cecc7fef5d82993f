"""Fitting any model: the Laplace approximation, optimisers, draws and compiled programs."""

import jax
import numpy as np

jax.config.update("jax_enable_x64", True)
# Our programs run for a millisecond: handing them to another thread costs more than it saves.
jax.config.update("jax_cpu_enable_async_dispatch", False)
# Once glibc has freed a block this large, it reuses smaller ones instead of asking the system for
# fresh pages each time, which for our short-lived matrices costs more than their arithmetic.
np.empty(30_000_000, np.uint8)
