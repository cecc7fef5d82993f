"""Exhibits of the data as they were read. A table that the stock lacks is passed over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.io.results_contents import Contents
from assess.report.wording import label
from assess.settings.data import TABLES
from assess.stock import CATCH_FLEET

_BIOLOGY = ("stock_weight", "catch_weight", "maturity", "natural_mortality")
_FEWEST_PAIRS = 5


def data_exhibits(contents: Contents) -> Iterator[Exhibit]:
    tables = {
        name: contents.table(f"data/{name}").rename(columns={name: "value"})
        for name in TABLES
        if f"data/{name}.csv" in contents
    }
    fleets = [t.assign(fleet=CATCH_FLEET) for n, t in tables.items() if TABLES[n].covers is None]
    surveys = None
    if "data/surveys.csv" in contents:
        surveys = contents.table("data/surveys").rename(columns={"index": "fleet"})
    if observed := fleets[:1] + ([] if surveys is None else [surveys]):
        yield _coverage(pd.concat(observed))
    if "catch_at_age" in tables:
        yield from _catch(tables["catch_at_age"], tables.get("catch_weight"))
    if surveys is not None:
        yield from _surveys(surveys)
    if biology := [tables[n].assign(quantity=n) for n in _BIOLOGY if n in tables]:
        yield _exhibit(
            "biology",
            "Weights, maturity and natural mortality",
            "Weights are in the data's units, maturity is a proportion, and natural mortality "
            "is per year.",
            pd.concat(biology),
            kind="lines",
            y="value",
            by="age" if any("age" in table for table in biology) else None,
            panels="quantity",
            y_label="",
        )
    for name, table in tables.items():
        title = label(TABLES[name].title)
        yield _exhibit(f"data_{name}", title, "As read, in the data's units.", by_age(table))
    if surveys is not None:
        for i, (name, rows) in enumerate(surveys.groupby("fleet", sort=False), 1):
            caption = f"As read. Taken when {rows['timing'].iloc[0]:.3g} of the year has gone."
            yield _exhibit(f"data_index_{i}", f"Index: {name}", caption, by_age(rows))


def by_age(table: pd.DataFrame, value: str = "value") -> pd.DataFrame:
    """A row for each year and a column for each age."""
    if "age" not in table or table["age"].isna().all():
        return table[["year", value]]
    wide = table.pivot(index="year", columns="age", values=value)
    return wide.rename(columns=lambda age: f"age {age:g}").rename_axis(columns=None).reset_index()


def _exhibit(name: str, title: str, caption: str, table: pd.DataFrame, **how: Any) -> Exhibit:
    how.setdefault("x", "year")
    return Exhibit(name, "data", title, caption, table, **how)


def _coverage(observed: pd.DataFrame) -> Exhibit:
    counts = observed.groupby(["fleet", "year"], sort=False)["value"].count()
    return _exhibit(
        "coverage",
        "Which data cover which years",
        "The shade is the number of values that a fleet has in the year. Blank is none.",
        counts.where(counts > 0).rename("n_values").reset_index(),
        kind="matrix",
        y="fleet",
        value="n_values",
        y_label="",
    )


def _catch(numbers: pd.DataFrame, weights: pd.DataFrame | None) -> Iterator[Exhibit]:
    yield _exhibit(
        "catch_at_age",
        "Catch at age",
        "A bubble's area is proportional to the numbers caught, in the data's units. "
        "Strong cohorts show as diagonals.",
        numbers,
        kind="bubbles",
        y="age",
        value="value",
    )
    younger = numbers[numbers["age"] < numbers["age"].max()]
    if (younger["value"] > 0).any():
        yield _exhibit(
            "catch_curves",
            "Cohort catch curves",
            "Each line follows one cohort, without the oldest age, on a log scale. Its slope "
            "at fully selected ages is roughly the total mortality.",
            younger.assign(cohort=younger["year"] - younger["age"]),
            kind="lines",
            y="value",
            by="cohort",
            y_label="Catch (numbers)",
            log_y=True,
        )
    caught = numbers.pivot(index="year", columns="age", values="value")
    totals = {"numbers": caught.sum(axis=1, skipna=False)}
    if weights is not None:
        weight = weights.pivot(index="year", columns="age", values="value").reindex_like(caught)
        totals["weight"] = (caught * weight).sum(axis=1, skipna=False)
    yield _exhibit(
        "catch_by_year",
        "Catch by year",
        "Catch numbers, and numbers times catch weight, summed over ages, in the data's units. "
        "A year with an unknown age has no total.",
        pd.DataFrame(totals).reset_index(),
    )


def _surveys(surveys: pd.DataFrame) -> Iterator[Exhibit]:
    logs = surveys.assign(log=np.log(surveys["value"].where(surveys["value"] > 0)))
    series = logs.groupby(["fleet", "age"], dropna=False)["log"]
    scores = (logs["log"] - series.transform("mean")) / series.transform("std")
    yield _exhibit(
        "indices",
        "Standardised indices",
        "The log of each index, less its mean and divided by its standard deviation.",
        logs[["year", "fleet", "age"]].assign(standardised=scores),
        kind="lines",
        y="standardised",
        by="age" if logs["age"].notna().any() else None,
        panels="fleet",
        y_label="Standard deviations",
    )
    logs = logs.dropna(subset=["age", "log"])
    later = logs.assign(year=logs["year"] - 1, age=logs["age"] - 1)
    pairs = logs.merge(later, on=["fleet", "year", "age"])
    rows = [
        (fleet, age, len(pair), pair["log_x"].corr(pair["log_y"]))
        for (fleet, age), pair in pairs.groupby(["fleet", "age"], sort=False)
        if len(pair) >= _FEWEST_PAIRS and pair[["log_x", "log_y"]].nunique().min() > 1
    ]
    yield _exhibit(
        "survey_consistency",
        "Survey consistency",
        "The correlation, over cohorts, between the log index at one age and at the next age a "
        "year later. A survey that follows cohorts well is near 1.",
        pd.DataFrame(rows, columns=["fleet", "age", "n_cohorts", "correlation"]),
        kind="lines",
        x="age",
        y="correlation",
        by="fleet",
        x_label="The younger age",
    )
