"""The model interface, and the families built on it."""
