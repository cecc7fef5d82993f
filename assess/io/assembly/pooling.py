"""Several catch fleets as one, for the models and methods that know only one."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from assess.io.assembly.completing import Tables, extent_of
from assess.io.raw import labelled, span
from assess.io.text import Reading, counted
from assess.stock import Stock, SummedCatch


def total_catch(catches: Tables, sums: Sequence[SummedCatch]) -> pd.DataFrame:
    """Numbers caught by all fleets; NaN where a fleet is known neither alone nor in a sum."""
    extent = extent_of([*catches.values(), *(summed.values for summed in sums)], "")
    numbers = _numbers(catches, extent.years, extent.ages)
    counted_in_sum = np.zeros(numbers.shape, bool)
    total = np.zeros(numbers.shape[1:])
    for summed in sorted(sums, key=lambda s: -len(s.members)):
        members = [list(catches).index(name) for name in summed.members]
        values = summed.values.reindex(index=extent.years, columns=extent.ages).to_numpy()
        # At an age that no member reports, the sum is all that is known of them.
        unknown = np.isnan(numbers[members]).any(axis=0) | (numbers[members] == 0).all(axis=0)
        used = unknown & ~np.isnan(values) & ~counted_in_sum[members].any(axis=0)
        total[used] += values[used]
        counted_in_sum[members] |= used
    total += np.where(counted_in_sum, 0, numbers).sum(axis=0)
    return labelled(total, extent.years, extent.ages)


def mean_tables(catches: Tables, fleets: Sequence[Tables]) -> Tables:
    """The fleets' tables weighted by their catches, so that catch and landings keep their weight.

    Where the catches are not known by fleet, each fleet has its share over all years at that age.
    """
    means = {}
    for name in fleets[0] if fleets else ():
        tables = [fleet[name] for fleet in fleets]
        years, ages = (_common([table.axes[axis] for table in tables]) for axis in (0, 1))
        values, shares = _stacked(tables, years, ages), _shares(catches, years, ages)
        if name == "landed_weight":
            fractions = _stacked([fleet["landed_fraction"] for fleet in fleets], years, ages)
            landed = shares * fractions
            shares = np.where(landed.sum(axis=0) > 0, landed, shares)
        mean = np.average(values, axis=0, weights=shares)
        # Rounding must not move a value that all fleets share.
        means[name] = labelled(mean.clip(values.min(axis=0), values.max(axis=0)), years, ages)
    return means


def pooled(stock: Stock, reading: Reading, n_fleets: int) -> Stock:
    """The stock with its total catch alone. `n_fleets` counts those that its files list."""
    if not n_fleets:
        return stock
    reading.assume(
        f"The {n_fleets} catch fleets are pooled, with their weights averaged by numbers caught. "
        "Some models keep them apart.",
        "model",
    )
    if (weights := stock.observation_weights) is not None:
        kept = weights["fleet"].isin([survey.name for survey in stock.surveys])
        if not kept.all():
            dropped = counted(int((~kept).sum()), "weight")
            reading.assume(f"Pooling leaves out {dropped} of single fleets' catches.")
        weights = weights[kept].reset_index(drop=True) if kept.any() else None
    return replace(stock, split_catch=(), summed_catches=(), observation_weights=weights)


def _numbers(catches: Tables, years: range, ages: range) -> np.ndarray:
    """Fleets by years by ages. A fleet takes none of an age for which it never has a value."""
    fished = [table.dropna(axis=1, how="all") for table in catches.values()]
    return np.stack([t.reindex(index=years).reindex(columns=ages, fill_value=0.0) for t in fished])


def _shares(catches: Tables, years: range, ages: range) -> np.ndarray:
    numbers = _numbers(catches, years, ages)
    known = ~np.isnan(numbers)
    usual = (np.nansum(numbers, axis=1) / known.sum(axis=1).clip(1))[:, None]
    usual = np.where(usual.sum(axis=0) > 0, usual, 1.0)
    return np.where(numbers.sum(axis=0) > 0, numbers, usual)


def _stacked(tables: list[pd.DataFrame], years: range, ages: range) -> np.ndarray:
    return np.stack([table.reindex(index=years, columns=ages) for table in tables])


def _common(labels: list[pd.Index]) -> range:
    spans = [span(index) for index in labels]
    return range(max(s.start for s in spans), min(s.stop for s in spans))
