"""Exhibits of how the fit meets the observations."""

from collections.abc import Iterator
from statistics import NormalDist
from typing import Any

import pandas as pd

from assess.exhibit import CATCH_BOUNDS, Exhibit
from assess.report.document import Drawn
from assess.report.parts.indices import index_exhibits
from assess.results.contents import Contents
from assess.stock import CATCH_FLEET, TAG_FLEET

_CONDITIONAL = (
    " Any latent states were estimated from these same observations, which shrinks and "
    "correlates the residuals: look for patterns, but do not test them."
)
_BOUNDED = (
    " A catch that is known only by its bounds has no residual: see the figure of the catch "
    "between its bounds."
)
_POOLED = " Several records of one year and age are summed and divided by the root of their number."
_DRAWN = "Dots are observations and lines are fitted values, on the scale of the likelihood."
_ANY_SCALE = "On the likelihood's scale"
_FEWEST_QUANTILES = 3


def fit_exhibits(contents: Contents) -> Iterator[Exhibit | Drawn]:
    if "fitted.csv" not in contents:
        return
    fitted = _in_fleet_order(contents)
    is_bounded = (fitted["fleet"] == CATCH_FLEET) & fitted["year"].isin(_bounded_years(contents))
    fitted["residual"] = fitted["residual"].mask(is_bounded)
    note = _CONDITIONAL if "states.csv" in contents else ""
    if is_bounded.any():
        note += _BOUNDED
    fleets = fitted.groupby("fleet", sort=False)
    yield Exhibit(
        "residuals_by_fleet",
        "fit",
        "Residuals by fleet",
        "The number of observations, the mean and standard deviation of their standardised "
        "residuals, and their negative log likelihood." + note,
        fleets.agg(
            n=("observed", "count"),
            mean=("residual", lambda values: round(values.mean(), 12) + 0.0),  # 0, not -7e-16
            sd=("residual", "std"),
            nll=("nll", "sum"),
        ).reset_index(),
    )
    dated = fitted[~is_bounded].dropna(subset="year")
    blocks = _blocks(contents, fitted)
    indices = blocks.index[(blocks["kind"] == "index") & (blocks["scale"] == "log")]
    ageless = dated[dated["fleet"].isin(indices) & dated["age"].isna()]
    yield from index_exhibits(ageless, _values_as_read(contents))
    yield from _residuals(dated, note)
    if "residuals.csv" not in contents:  # that diagnostic has its own, which can be tested
        enough = fleets["residual"].transform("count") >= _FEWEST_QUANTILES
        yield _quantiles(fitted[enough].dropna(subset="residual"))
    yield from _observed_and_fitted(dated, blocks, "data/tags.csv" in contents)


def _values_as_read(contents: Contents) -> pd.DataFrame:
    """Of the indices without ages."""
    if "data/surveys.csv" not in contents:
        return pd.DataFrame({"year": [], "fleet": [], "value": []}).astype({"fleet": str})
    surveys = contents.table("data/surveys")
    surveys = surveys[surveys["age"].isna()]
    return surveys[["year", "value"]].assign(fleet=surveys["index"].astype(str))


def _blocks(contents: Contents, fitted: pd.DataFrame) -> pd.DataFrame:
    """The kind, scale and label of each fleet's observations. Format 1 tells only the indices."""
    if "blocks.csv" in contents:
        blocks = contents.table("blocks")
        return blocks.set_index(blocks["name"].astype(str))
    names = fitted["fleet"].unique()
    blocks = pd.DataFrame({"kind": "", "scale": "", "label": _ANY_SCALE}, index=names)
    if "data/surveys.csv" in contents:
        surveys = blocks.index.isin(contents.table("data/surveys")["index"].astype(str))
        blocks.loc[surveys] = ["index", "log", "Log index"]
    return blocks


def _in_fleet_order(contents: Contents) -> pd.DataFrame:
    """Catches, then surveys as in the data, then the rest: `fitted.csv` is in order of years."""
    fitted = contents.table("fitted")
    fleets = list(fitted["fleet"].unique())
    surveys = contents.table("data/surveys")["index"] if "data/surveys.csv" in contents else ()
    catches = sorted(fleet for fleet in fleets if str(fleet).startswith(CATCH_FLEET))
    rank = {fleet: i for i, fleet in enumerate(dict.fromkeys([*catches, *surveys, *fleets]))}
    return fitted.sort_values("fleet", key=lambda names: names.map(rank), kind="stable")


def _bounded_years(contents: Contents) -> pd.Index:
    """Anywhere between its bounds a catch fits equally well, so its residual is about 0."""
    if f"tables/{CATCH_BOUNDS}.csv" not in contents:
        return pd.Index([])
    catch = contents.table(f"tables/{CATCH_BOUNDS}").pivot(index="year", columns="line")["catch"]
    return catch.index[catch["Lower bound"] != catch["Upper bound"]]


def _residuals(dated: pd.DataFrame, note: str) -> Iterator[Exhibit]:
    cells = dated.groupby(["year", "fleet", "age"], sort=False, dropna=False)["residual"]
    if (cells.size() > 1).any():
        note = _POOLED + note
    table = (cells.sum(min_count=1) / cells.count() ** 0.5).reset_index()
    has_ages = table.groupby("fleet")["age"].transform("nunique") > 1
    yield Exhibit(
        "residual_bubbles",
        "fit",
        "Residuals by year and age",
        "A bubble's area is proportional to the standardised residual: blue where the "
        "observation is above the fit, red where it is below." + note,
        table[has_ages],
        "bubbles",
        x="year",
        y="age",
        value="residual",
        panels="fleet",
    )
    yield Exhibit(
        "residual_dots",
        "fit",
        "Residuals by year",
        "The standardised residuals of fleets with one age or none, which are positive where the "
        "observation is above the fit." + note,
        table[~has_ages].assign(expected=0.0),
        "lines",
        x="year",
        y="expected",
        points="residual",
        panels="fleet",
        y_label="Residual",
    )


def _observed_and_fitted(
    dated: pd.DataFrame, blocks: pd.DataFrame, has_tags: bool
) -> Iterator[Exhibit]:
    """A figure for each fleet with ages, and one for all the others."""
    dated = dated[["year", "fleet", "age", "observed", "fitted"]]
    has_ages = dated.groupby("fleet")["age"].transform("count") > 0
    how: dict[str, Any] = {"kind": "lines", "x": "year", "y": "fitted", "points": "observed"}
    for i, (fleet, rows) in enumerate(dated[has_ages].groupby("fleet", sort=False), 1):
        caption, y_label = _DRAWN, blocks.loc[fleet, "label"]
        if fleet == TAG_FLEET and has_tags:
            caption += " Tags recaptured are summed by the year and age of release."
            rows = rows.groupby(["year", "fleet", "age"], as_index=False).sum()
        yield Exhibit(
            f"observed_and_fitted_{i}",
            "fit",
            f"Observed and fitted: {fleet}",
            caption,
            rows.sort_values(["age", "year"]),
            panels="age",
            y_label=y_label,
            **how,
        )
    labels = set(dated.loc[~has_ages, "fleet"].map(blocks["label"]))
    yield Exhibit(
        "observed_and_fitted",
        "fit",
        "Observed and fitted: series without ages",
        _DRAWN,
        dated[~has_ages],
        panels="fleet",
        y_label=labels.pop() if len(labels) == 1 else _ANY_SCALE,
        **how,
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
