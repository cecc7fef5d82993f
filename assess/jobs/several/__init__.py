"""The commands that take several fits."""
