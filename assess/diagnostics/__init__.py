"""Checks of a fit. Each is changed data and the same compiled programs, for any model."""
