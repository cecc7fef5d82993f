"""Running again whenever an input changes."""
