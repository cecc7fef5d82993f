"""The model file's keys, their defaults, and their checks against a stock."""
