"""Exhibits of how the fit meets the observations."""

from collections.abc import Iterator
from statistics import NormalDist

import pandas as pd

from assess.exhibit import Exhibit
from assess.io.results_contents import Contents
from assess.settings.censored_catch import COMPOSITION_FLEET
from assess.stock import TAG_FLEET

_CONDITIONAL = (
    " Any latent states were estimated from these same observations, which shrinks and "
    "correlates the residuals: look for patterns, but do not test them."
)


def fit_exhibits(contents: Contents) -> Iterator[Exhibit]:
    if "fitted.csv" not in contents:
        return
    fitted = contents.table("fitted")
    note = _CONDITIONAL if "states.csv" in contents else ""
    fleets = fitted.groupby("fleet", sort=False)
    yield Exhibit(
        "residuals_by_fleet",
        "fit",
        "Residuals by fleet",
        "The number of observations, the mean and standard deviation of their standardised "
        "residuals, and their negative log likelihood." + note,
        fleets.agg(
            n=("observed", "count"),
            mean=("residual", "mean"),
            sd=("residual", "std"),
            nll=("nll", "sum"),
        ).reset_index(),
    )
    dated = fitted.dropna(subset="year")
    cells = dated.groupby(["year", "fleet", "age"], sort=False, dropna=False)["residual"]
    pooled = (
        " Several records of one year and age are summed and divided by the root of their number."
    ) * bool((cells.size() > 1).any())
    yield Exhibit(
        "residual_bubbles",
        "fit",
        "Residuals by year and age",
        "A bubble's area is proportional to the standardised residual: blue where the "
        "observation is above the fit, red where it is below." + pooled + note,
        (cells.sum(min_count=1) / cells.count() ** 0.5).reset_index(),
        "bubbles",
        x="year",
        y="age",
        value="residual",
        panels="fleet",
        y_label="Age" if dated["age"].notna().any() else "",
    )
    if "residuals.csv" not in contents:  # that diagnostic has its own, which can be tested
        yield _quantiles(fitted.dropna(subset="residual"))
    for i, (fleet, rows) in enumerate(dated.groupby("fleet", sort=False), 1):
        scale = "on the scale of the likelihood (usually the natural log of the data's units)"
        if fleet == TAG_FLEET and "data/tags.csv" in contents:
            scale = "as tags recaptured, summed by the year and age of release"
            released = rows.groupby(["year", "fleet", "age"], as_index=False)
            rows = released[["observed", "fitted"]].sum()
        elif fleet == COMPOSITION_FLEET:
            scale = "as the log of the ratio of the catch at an age to that at all older ages"
        elif fleet == "maturity":
            scale = "as the share that is mature"
        yield Exhibit(
            f"observed_and_fitted_{i}",
            "fit",
            f"Observed and fitted: {fleet}",
            f"Dots are observations and lines are fitted values, {scale}.",
            rows[["year", "fleet", "age", "observed", "fitted"]].sort_values(["age", "year"]),
            "lines",
            x="year",
            y="fitted",
            points="observed",
            panels="age" if rows["age"].notna().any() else None,
            y_label="Observed and fitted",
        )


def _quantiles(fitted: pd.DataFrame) -> Exhibit:
    residuals = fitted.groupby("fleet", sort=False)["residual"]
    shares = (residuals.rank(method="first") - 0.5) / residuals.transform("count")
    return Exhibit(
        "residual_quantiles",
        "fit",
        "Normal quantile plots",
        "Standardised residuals (dots) against the quantiles of a standard normal. Dots on a "
        "straight line are normal; the line drawn has mean 0 and standard deviation 1.",
        fitted[["fleet", "residual"]].assign(normal=shares.map(NormalDist().inv_cdf)),
        "lines",
        x="normal",
        y="normal",
        points="residual",
        panels="fleet",
        x_label="Normal quantile",
        y_label="Residual",
    )
