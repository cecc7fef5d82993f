"""How the totals and compositions of a fit continue in the loop."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.arrays import ByAge, ByDrawAge, ByYearAge
from assess.inference.fitting import Fit
from assess.models.interface import Model, Sample
from assess.population.dynamics import mean_alive
from assess.stock import SampledTotal, Stock


class TrueYears(NamedTuple):
    years: range
    n: ByYearAge
    f: ByYearAge
    m: ByYearAge


def seen_per_fish(model: Model, sample: Sample, index: str) -> ByDrawAge | None:
    """What a fish adds to an index with compositions, by its last selectivity and weights."""
    for one in model.stock.sampled:
        if one.name == index:
            return sample.at_age[f"selectivity_{index}"][:, -1] * _in_unit(one, one.unit)
    return None


def continued(
    longer: Stock, fit: Fit, truth: TrueYears, n_recent: int, random: np.random.Generator | None
) -> Stock:
    """`longer` has the simulated totals. Each series keeps its recent CV and sample size, and each
    fleet its last share of F at age. Without `random` the samples have no error."""
    at_age = fit.estimates.at_age
    last = at_age[at_age["year"] == fit.model.years[-1]]
    last = last.pivot(index="quantity", columns="age", values="estimate")
    z = truth.f + truth.m
    mean = np.asarray(mean_alive(truth.n, z))
    # A stream for each series, so that a year's sample is the same in every later refit.
    streams = random.spawn(len(longer.sampled)) if random else [None] * len(longer.sampled)
    sampled = []
    for one, stream in zip(longer.sampled, streams, strict=True):
        if one.kind == "index":
            alive = mean if one.month == -1 else truth.n * np.exp(-z * (one.month - 1) / 12)
            fish = alive * last.loc[f"selectivity_{one.name}"].to_numpy()
        else:
            # A fit gives no F of its own to the only catch, nor to discards that never occur.
            only = last.loc["f"] if one.kind == "landings" else 0 * last.loc["f"]
            own = last.loc[f"f_{one.label}"] if f"f_{one.label}" in last.index else only
            fish = mean * truth.f * (own / last.loc["f"]).fillna(0.0).to_numpy()
        sampled.append(_with_years(one, truth.years, fish, n_recent, stream))
    return replace(longer, sampled=tuple(sampled))


def _with_years(
    one: SampledTotal,
    years: range,
    fish: ByYearAge,
    n_recent: int,
    random: np.random.Generator | None,
) -> SampledTotal:
    """The new totals only share out the stock's own, which the loop has simulated."""
    recent = one.total.dropna().index[-n_recent:]
    size = float(np.nan_to_num(one.sample_size[recent].mean()))
    composition = fish * _in_unit(one, one.composition_unit)
    if random and size:
        composition = np.array(
            [
                random.multinomial(max(round(size), 1), row / row.sum()) if row.any() else row
                for row in composition
            ]
        )
    new = {
        "total": pd.Series(fish @ _in_unit(one, one.unit), years),
        "cv": pd.Series(one.cv[recent].mean(), years),
        "sample_size": pd.Series(size, years),
        "composition": pd.DataFrame(composition, years, one.composition.columns),
    }
    for name in ("weight", "released"):
        if (table := getattr(one, name)) is not None:
            new[name] = pd.DataFrame([table.iloc[-1]] * len(years), years)
    end = one.total.index[-1]
    later = {k: pd.concat([getattr(one, k), table.loc[end + 1 :]]) for k, table in new.items()}
    return replace(one, **later)


def _in_unit(one: SampledTotal, unit: str) -> ByAge:
    covered = one.composition.columns.isin(one.ages)
    return covered * (one.weight.iloc[-1].to_numpy() if unit == "biomass" else 1.0)
