"""Closed-loop simulation: operating models, the loop, metrics and tuning."""
