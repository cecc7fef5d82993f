"""Advice without an assessment: the methods together, stock reduction, and hindsight."""
