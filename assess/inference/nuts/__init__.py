"""The full posterior of any model, by NumPyro's No-U-Turn sampler."""
