"""How much the compositions should count, by their fit: Francis (2011), McAllister and Ianelli
(1997)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from assess.models.catch_at_age.series import label, label_of_ages, sample_sizes
from assess.models.catch_at_age.settings import CatchAtAgeSettings
from assess.stock import SampledTotal


def yearly_fits(
    fitted: pd.DataFrame, series: Sequence[SampledTotal], settings: CatchAtAgeSettings
) -> pd.DataFrame:
    """By series and year: the sample size, the mean ages, and the size that the misfit implies."""
    parts = []
    for one in series:
        rows = fitted[fitted["fleet"] == label_of_ages(one)]
        if rows.empty:
            continue
        age, observed, expected = (rows[c].astype(float) for c in ("age", "observed", "fitted"))
        terms = {
            "observed": age * observed,
            "fitted": age * expected,
            "square": age**2 * expected,
            "variance": expected * (1 - expected),
            "misfit": (observed - expected) ** 2,
        }
        sums = pd.DataFrame(terms).groupby(rows["year"].astype(int)).sum()
        years = range(sums.index[0], sums.index[-1] + 1)
        size = pd.Series(sample_sizes(one, settings.weighting(one), years), years).loc[sums.index]
        found = {
            "series": label(one),
            "sample_size": size,
            "observed": sums["observed"],
            "fitted": sums["fitted"],
            "sd": np.sqrt((sums["square"] - sums["fitted"] ** 2) / size),
            "implied_size": sums["variance"] / sums["misfit"],
        }
        parts.append(pd.DataFrame(found).rename_axis("year").reset_index())
    return pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()


def suggested_weights(yearly: pd.DataFrame) -> pd.DataFrame:
    """By series. Francis's multiplier needs two years."""
    residual = (yearly["observed"] - yearly["fitted"]) / yearly["sd"]
    by_series = yearly.assign(residual=residual).groupby("series", sort=False)
    return by_series.agg(
        years=("year", "count"),
        mean_sample_size=("sample_size", "mean"),
        francis_multiplier=("residual", lambda values: 1 / values.var()),
        implied_harmonic_mean=("implied_size", lambda sizes: 1 / (1 / sizes).mean()),
        implied_mean=("implied_size", "mean"),
    )


def reweighted(
    fitted: pd.DataFrame, series: Sequence[SampledTotal], settings: CatchAtAgeSettings
) -> CatchAtAgeSettings:
    """The settings with the sample sizes that `settings.reweighting` asks for."""
    yearly, fleets = yearly_fits(fitted, series, settings), dict(settings.fleets)
    weights = suggested_weights(yearly).dropna() if len(yearly) else yearly
    for one in (one for one in series if label(one) in weights.index):
        own, found = settings.weighting(one), weights.loc[label(one)]
        if settings.reweighting == "francis":
            change = {"sample_size_factor": own.sample_size_factor * found["francis_multiplier"]}
        else:
            change = {"sample_size": found["implied_harmonic_mean"], "sample_size_factor": 1.0}
        if one.kind == "discards":
            change = {"discards": own.model_copy(update=change)}
        fleets[one.name] = fleets[one.name].model_copy(update=change)
    return settings.model_copy(update={"fleets": fleets})
