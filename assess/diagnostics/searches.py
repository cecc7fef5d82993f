"""What the diagnostics read from a search that has no intervals."""

import numpy as np

from assess.errors import InputError
from assess.inference.fitting import Optimum, one_thread
from assess.inference.objective import Report

SAME_NLL = 0.01
"""Optima that differ by less count as one."""


def reported(optimum: Optimum) -> Report:
    """Raises `InputError` unless the search reached an optimum."""
    if not np.isfinite(optimum.point.nll):
        raise InputError("The likelihood cannot be computed there.")
    if not optimum.reached:
        raise InputError("The search did not reach an optimum.")
    with one_thread():
        return optimum.objective.report(optimum.point)


def final_size(optimum: Optimum, report: Report) -> float:
    values = report.series[optimum.objective.model.size].value
    return float(values[~np.isnan(values)][-1])
