"""Surplus-production models: a stock without ages, from its catches and biomass indices."""
