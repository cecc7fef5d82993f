"""Fitting any model: the Laplace approximation, optimisers, draws and compiled programs."""

import jax

jax.config.update("jax_enable_x64", True)
