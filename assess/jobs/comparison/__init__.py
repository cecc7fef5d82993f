"""Fits of one stock side by side, for `compare` and for the sensitivity runs of `run`."""
