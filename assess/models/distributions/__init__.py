"""Distributions of states and observations, each with its residuals."""
