"""Population dynamics, each equation once, and the stock as advice and simulation see it."""

import jax

jax.config.update("jax_enable_x64", True)
