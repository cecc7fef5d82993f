"""Fitting any model: the Laplace approximation, optimisers, draws and compiled programs."""

import os

import jax

from assess import process

jax.config.update("jax_enable_x64", True)
# XLA then compiles a loop on small arrays as one function, and NUTS runs up to twice as fast. It
# takes this from the environment alone. It holds in a user's Python too, so that a seed gives the
# same draws there as on the command line.
if (0, 10, 2) <= jax.__version_info__ <= (0, 12, 2):  # with it, JAX 0.7 aborts on some loops
    os.environ.setdefault(
        "XLA_FLAGS", "--xla_backend_extra_options=xla_cpu_small_while_loop_byte_threshold=1000000"
    )
if process.is_tuned:
    # Our programs run for a millisecond: handing them to another thread costs more than it saves.
    jax.config.update("jax_cpu_enable_async_dispatch", False)
    jax.config.update("jax_enable_compilation_cache", False)  # ours also saves the tracing
