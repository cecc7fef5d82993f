"""Finding a year whose values have slipped by one column."""

import numpy as np
import pandas as pd

_FEWEST_AGES, _FEWEST_YEARS = 4, 8
_TRACE = 12.0
"""What the place left by a shift can add to its log likelihood ratio."""


def shifted_years(table: pd.DataFrame, shift: int, are_numbers: bool, least: float) -> list[int]:
    """Years that are far from what their neighbours imply, and close to it `shift` ages back."""
    if table.shape[1] < _FEWEST_AGES or len(table) < _FEWEST_YEARS:
        return []
    ratio = evidence(positive_logs(table), shift, are_numbers)
    # A shifted row also spoils what is expected of the rows beside it.
    beside = np.fmax(_moved(ratio, 1, 0), _moved(ratio, -1, 0))
    return list(table.index[(ratio > least) & ~(beside > 2 * ratio)])


def evidence(logs: np.ndarray, shift: int, are_numbers: bool) -> np.ndarray:
    """By year, the log likelihood ratio of a shifted row to a sound one, with t errors."""
    expected = along_cohorts(logs) if are_numbers else _from_neighbours(logs)
    errors = np.stack([logs - expected, _moved(logs, -shift, 1) - expected])
    # Numbers rise and fall as a whole with fishing effort, and with a survey's luck.
    usual = errors[0] - median(errors[0], 1) * are_numbers
    scale = np.fmax(1.48 * median(abs(usual), 0), 0.15 if are_numbers else 0.07)
    edge = 0 if shift > 0 else -1
    oddity = np.nan_to_num(_misfit(usual / scale)[:, edge]).clip(max=_TRACE)
    errors[:, np.isnan(errors).any(axis=0)] = np.nan
    if are_numbers:
        weights = np.isfinite(errors) / scale**2
        errors -= np.nansum(errors * weights, 2, keepdims=True) / weights.sum(2, keepdims=True)
    plain, moved = np.nansum(_misfit(errors / scale), axis=2)
    n = np.isfinite(errors[0]).sum(axis=1)
    # The place that a shift leaves is empty, a copy of the next, or holds something odd.
    empty = np.isnan(logs[:, edge])
    copied = logs[:, edge] == logs[:, edge + shift]
    trace = np.where((empty & _is_rare(empty)) | (copied & _is_rare(copied)), _TRACE, oddity)
    # A row that is odd either way is no shifted one.
    fits = (n >= _FEWEST_AGES - 1) & (moved < plain / 2) & (moved < 1.5 * n)
    return np.where(fits, plain - moved + trace, 0.0)


def _misfit(scores: np.ndarray) -> np.ndarray:
    return 2.5 * np.log1p(scores**2 / 4)


def _is_rare(marks: np.ndarray) -> bool:
    return marks.sum() <= 1 + len(marks) // 50


def positive_logs(table: pd.DataFrame) -> np.ndarray:
    values = table.to_numpy(float)
    return np.log(np.where(values > 0, values, np.nan))


def median(values: np.ndarray, axis: int) -> np.ndarray:
    """Of the values that are not NaN, keeping the axis. NumPy's own is slow, and warns."""
    ordered, n = np.sort(values, axis), (~np.isnan(values)).sum(axis, keepdims=True)
    low, high = (np.take_along_axis(ordered, i, axis) for i in ((n - 1) // 2, n // 2))
    return (low + high) / 2


def _moved(values: np.ndarray, by: int, axis: int) -> np.ndarray:
    moved = np.roll(values, by, axis)
    np.moveaxis(moved, axis, 0)[slice(by) if by > 0 else slice(by, None)] = np.nan
    return moved


def _from_neighbours(logs: np.ndarray) -> np.ndarray:
    return median(np.stack([_moved(logs, by, 0) for by in (-2, -1, 1, 2)]), 0)[0]


def along_cohorts(logs: np.ndarray) -> np.ndarray:
    """Each value as the same cohort implies it, a year before and a year after."""
    guesses = []
    for step in (1, -1):
        other = _moved(_moved(logs, step, 0), step, 1)
        guesses.append(other + median(logs - other, 0))
    expected = median(np.stack(guesses), 0)[0]
    return np.where(np.isnan(expected), _from_neighbours(logs), expected)
