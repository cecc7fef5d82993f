"""Exhibits of how the fit meets the observations."""

from collections.abc import Iterator
from statistics import NormalDist

import pandas as pd

from assess.exhibit import Exhibit
from assess.io.results_contents import Contents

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
    yield Exhibit(
        "residual_bubbles",
        "fit",
        "Residuals by year and age",
        "A bubble's area is proportional to the standardised residual: blue where the "
        "observation is above the fit, red where it is below." + note,
        dated[["year", "fleet", "age", "residual"]],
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
        yield Exhibit(
            f"observed_and_fitted_{i}",
            "fit",
            f"Observed and fitted: {fleet}",
            "Dots are observations and lines are fitted values, on the scale of the likelihood "
            "(usually the natural log of the data's units).",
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
