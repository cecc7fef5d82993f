"""Fitting any model: the Laplace approximation, optimisers, draws and compiled programs."""

import jax

from assess import process

jax.config.update("jax_enable_x64", True)
if process.is_tuned:
    # Our programs run for a millisecond: handing them to another thread costs more than it saves.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_enable_compilation_cache", False)  # ours also saves the tracing
