"""Exhibits of the data as they were read. A table that the stock lacks is passed over."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from assess.exhibit import Exhibit
from assess.report.wording import label
from assess.results.contents import Contents
from assess.settings.data import TABLES
from assess.stock import CATCH_FLEET, TAG_FLEET

_BIOLOGY = ("stock_weight", "catch_weight", "maturity", "natural_mortality")
_UNIT_OF = dict.fromkeys(["catch_at_age", "numbers"], "numbers") | dict.fromkeys(
    ["catch_total", "catch_lower", "catch_upper", "shared_landings"], "catch"
)
_FEWEST_PAIRS = 5


def data_exhibits(contents: Contents, settings: dict[str, Any]) -> Iterator[Exhibit]:
    tables = {
        name: contents.table(f"data/{name}").rename(columns={name: "value"})
        for name in TABLES
        if f"data/{name}.csv" in contents
    }
    fleets = [t.assign(fleet=CATCH_FLEET) for n, t in tables.items() if TABLES[n].covers is None]
    numbers, weights = _by_fleet(contents, settings.get("data", {}))
    tags = contents.table("data/tags") if "data/tags.csv" in contents else None
    surveys = None
    if "data/surveys.csv" in contents:
        surveys = contents.table("data/surveys").rename(columns={"index": "fleet"})
    fleets = [table.assign(fleet=name) for name, table in numbers.items()] or fleets[:1]
    observed = fleets + ([] if surveys is None else [surveys])
    if tags is not None:
        recaptures = {"year": tags["recapture_year"], "value": tags["recaptured"]}
        observed.append(pd.DataFrame(recaptures).assign(fleet=TAG_FLEET))
    if observed:
        yield _coverage(pd.concat(observed))
    if "catch_at_age" in tables:
        yield from _catch(tables["catch_at_age"], tables.get("catch_weight"))
    elif numbers:
        yield from _catch_fleets(numbers, weights)
    if "catch_total" in tables:
        caption = "The weight caught as reported, in the data's units."
        total = tables["catch_total"]
        yield _exhibit(
            "reported_catch",
            "Total catch",
            caption,
            total,
            kind="lines",
            y="value",
            y_label="Catch",
        )
    if surveys is not None:
        yield from _surveys(surveys)
    if tags is not None:
        yield from _tags(tags)
    biology = [tables[n].assign(quantity=n) for n in _BIOLOGY if n in tables]
    if biology := biology + [w.assign(quantity=f"weight in {n}") for n, w in weights.items()]:
        yield _exhibit(
            "biology",
            "Weights, maturity and natural mortality",
            "Weights are in the data's units, maturity is a proportion, and natural mortality "
            "is per year. Where ages coincide, only the oldest one's line shows.",
            pd.concat(biology),
            kind="lines",
            y="value",
            by="age" if any("age" in table for table in biology) else None,
            panels="quantity",
            y_label="",
        )
    for name, table in tables.items():
        title = label(TABLES[name].title)
        yield _exhibit(f"data_{name}", title, _as_read(name, settings), by_age(table))
    for kind, by_fleet in [("numbers", numbers), ("weight", weights)]:
        for i, (name, table) in enumerate(by_fleet.items(), 1):
            title, caption = f"Catch {kind}: {name}", _as_read(kind, settings)
            yield _exhibit(f"data_fleet_{i}_{kind}", title, caption, by_age(table))
    if surveys is not None:
        for i, (name, rows) in enumerate(surveys.groupby("fleet", sort=False), 1):
            caption = f"As read. Taken when {rows['timing'].iloc[0]:.3g} of the year has gone."
            yield _exhibit(f"data_index_{i}", f"Index: {name}", caption, by_age(rows))


def _as_read(table: str, settings: dict[str, Any]) -> str:
    key = "weight" if table.endswith("weight") else _UNIT_OF.get(table)
    unit = settings.get("units", {}).get(key)
    return f"As read, in {unit}." if unit else "As read."


def by_age(table: pd.DataFrame, value: str = "value") -> pd.DataFrame:
    """A row for each year and a column for each age."""
    if "age" not in table or table["age"].isna().all():
        return table[["year", value]]
    wide = table.pivot(index="year", columns="age", values=value)
    return wide.rename(columns=lambda age: f"age {age:g}").rename_axis(columns=None).reset_index()


def _exhibit(name: str, title: str, caption: str, table: pd.DataFrame, **how: Any) -> Exhibit:
    how.setdefault("x", "year")
    return Exhibit(name, "data", title, caption, table, **how)


def _by_fleet(
    contents: Contents, data: dict[str, Any]
) -> tuple[dict[str, pd.DataFrame], dict[str, pd.DataFrame]]:
    """The numbers of each of several fleets and of their sums, and the fleets' catch weights."""

    def read(entry: dict[str, Any], key: str) -> pd.DataFrame:
        table = contents.table(f"data/{entry[key].removesuffix('.csv')}")
        return table.rename(columns={key: "value"})

    own = {f"{CATCH_FLEET}_{n}": e for n, e in enumerate(data.get("catch_fleets") or (), 1)}
    sums = {
        f"{entry['name']} ({' + '.join(map(str, entry['fleets']))})": entry
        for entry in data.get("summed_catches") or ()
    }
    numbers = {name: read(entry, "catch_at_age") for name, entry in (own | sums).items()}
    return numbers, {name: read(entry, "catch_weight") for name, entry in own.items()}


def _catch_fleets(
    numbers: dict[str, pd.DataFrame], weights: dict[str, pd.DataFrame]
) -> Iterator[Exhibit]:
    yield _exhibit(
        "catch_at_age",
        "Catch at age",
        "A bubble's area is the numbers caught as a share of the fleet's largest, so panels differ "
        "in scale. A sum of fleets has its members' numbers in brackets.",
        pd.concat(
            table.assign(fleet=name, share_of_largest=table["value"] / table["value"].max())
            for name, table in numbers.items()
        ),
        kind="bubbles",
        y="age",
        value="share_of_largest",
        panels="fleet",
    )
    yield _exhibit(
        "catch_by_year",
        "Catch by year and fleet",
        "Catch numbers summed over the fleet's ages, in the data's units. The table also has "
        "numbers times catch weight. A year with an unknown age has no total.",
        pd.concat(_totals(t, weights.get(name)).assign(fleet=name) for name, t in numbers.items()),
        kind="lines",
        y="numbers",
        by="fleet",
        y_label="Catch (numbers)",
    )


def _totals(numbers: pd.DataFrame, weights: pd.DataFrame | None) -> pd.DataFrame:
    caught = numbers.pivot(index="year", columns="age", values="value").dropna(axis=1, how="all")
    totals = {"numbers": caught.sum(axis=1, skipna=False)}
    if weights is not None:
        weight = weights.pivot(index="year", columns="age", values="value").reindex_like(caught)
        totals["weight"] = (caught * weight).sum(axis=1, skipna=False)
    return pd.DataFrame(totals).reset_index()


def _tags(tags: pd.DataFrame) -> Iterator[Exhibit]:
    released = tags["release_year"]
    spans = tags.assign(year=released, years_at_liberty=tags["recapture_year"] - released)
    yield _exhibit(
        "tag_recaptures",
        "Tags recaptured",
        "A bubble's area is proportional to the tags recaptured, over all year classes and types.",
        spans.groupby(["year", "years_at_liberty"], as_index=False)["recaptured"].sum(),
        kind="bubbles",
        y="years_at_liberty",
        x_label="Year of release",
        value="recaptured",
    )
    yield _exhibit("data_tags", "Tags", "As read.", tags)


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
    yield _exhibit(
        "catch_by_year",
        "Catch by year",
        "Catch numbers, and numbers times catch weight, summed over ages, in the data's units. "
        "A year with an unknown age has no total.",
        _totals(numbers, weights),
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
