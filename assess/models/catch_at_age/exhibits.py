"""The fit to the compositions, their weights, and selectivity by block."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.io.text import runs
from assess.models.catch_at_age.fleet_settings import by_year
from assess.models.catch_at_age.series import label, label_of_ages
from assess.models.catch_at_age.settings import TABLE, CatchAtAgeSettings
from assess.models.catch_at_age.weights import suggested_weights, yearly_fits
from assess.models.interface import Estimates
from assess.models.parameters import Z_95
from assess.stock import SampledTotal


def of_data(series: Sequence[SampledTotal]) -> Iterator[Exhibit]:
    totals, shares = [], []
    for one in series:
        yearly = {
            "series": one.label,
            "total": one.total,
            "cv": one.cv,
            "sample_size": one.sample_size,
        }
        totals.append(pd.DataFrame(yearly).rename_axis("year").reset_index())
        counts = one.composition[list(one.ages)]
        share = counts.div(counts.sum(axis=1), axis=0).rename_axis(index="year", columns="age")
        shares.append(share.stack().dropna().reset_index(name="share").assign(series=one.label))
    yield Exhibit(
        "fleet_totals",
        "data",
        "Totals of the catches and indices",
        "As read. The table also has their CVs, and the sample sizes of their compositions.",
        pd.concat(totals),
        "lines",
        x="year",
        y="total",
        panels="series",
    )
    yield Exhibit(
        "fleet_compositions",
        "data",
        "Age compositions",
        "A bubble's area is that age's share of the year's sample.",
        pd.concat(shares),
        "bubbles",
        x="year",
        y="age",
        value="share",
        panels="series",
    )


def of_compositions(
    estimates: Estimates, series: Sequence[SampledTotal], settings: CatchAtAgeSettings
) -> Iterator[Exhibit]:
    yearly = yearly_fits(estimates.fitted, series, settings)
    if yearly.empty:
        return
    names = {label_of_ages(one): label(one) for one in series}
    cells = estimates.fitted.assign(series=estimates.fitted["fleet"].map(names))
    cells = yearly[["series", "year", "sample_size"]].merge(cells)
    counts = cells[["observed", "fitted"]].mul(cells["sample_size"], axis=0)
    pooled = counts.groupby([cells["series"], cells["age"]], sort=False).sum()
    yield Exhibit(
        "composition_fits",
        "fit",
        "Age compositions over all years",
        "Observed (dots) and fitted (line) shares, with each year weighted by its sample size.",
        (pooled / pooled.groupby("series").transform("sum")).sort_index(level="age").reset_index(),
        "lines",
        x="age",
        y="fitted",
        points="observed",
        panels="series",
        y_label="Share",
    )
    reach = Z_95 * yearly["sd"]
    yield Exhibit(
        "mean_age",
        "fit",
        "Mean age",
        "Observed (dots) and fitted (line). If the sample sizes are right, 95 % of the dots lie in "
        "the band.",
        yearly.assign(low=yearly["fitted"] - reach, high=yearly["fitted"] + reach),
        "lines",
        x="year",
        y="fitted",
        low="low",
        high="high",
        points="observed",
        panels="series",
        y_label="Mean age",
    )
    applied = f"Apply one with {TABLE}.reweighting."
    if settings.reweighting != "none":
        applied = f"This fit's sample sizes were changed once already, by {settings.reweighting}."
    yield Exhibit(
        "composition_weights",
        "fit",
        "Weights of the compositions",
        "Francis's multiplier of the sample sizes makes the band of the mean ages as wide as their "
        "scatter. The implied sample sizes are McAllister and Ianelli's. " + applied,
        suggested_weights(yearly).reset_index(),
    )


def selectivity(
    estimates: Estimates, series: Sequence[SampledTotal], settings: CatchAtAgeSettings, years: range
) -> Exhibit:
    parts = []
    for one in (one for one in series if one.kind != "discards"):
        fleet = settings.fleets[one.name]
        blocks = settings.fleets[fleet.follows or one.name].blocks
        used = pd.Series(by_year(blocks, years) if blocks else 0, years)
        rows = estimates.at_age[estimates.at_age["quantity"] == f"selectivity_{one.name}"]
        if one.kind == "index":
            rows = rows[np.isin(rows["age"], one.ages)]
        for block, own in rows.groupby(rows["year"].map(used)):
            curve = own.groupby("age")["estimate"].mean().reset_index(name="selectivity")
            name = f"Block {block}: {runs(own['year'].unique())}" if blocks else "All years"
            parts.append(curve.assign(fleet=one.name, block=name))
    return Exhibit(
        "selectivity_by_block",
        "results",
        "Selectivity by block",
        "Of each fishery, before any fish are released, and of each index.",
        pd.concat(parts)[["fleet", "block", "age", "selectivity"]],
        "lines",
        x="age",
        y="selectivity",
        by="block",
        panels="fleet",
    )
