"""Total mortality from the decline of log catch with age, by year and by cohort."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from assess.data_limited.series import StockSeries
from assess.errors import SettingError
from assess.exhibit import Exhibit
from assess.outcome import Outcome
from assess.rules.limited.regression import trend
from assess.settings.limited import LimitedSettings

_FEWEST_POINTS = 3
_YEARS_SHOWN = 12


def estimates(numbers: pd.DataFrame, first_ages: Sequence[int], last_age: int) -> pd.DataFrame:
    """A cohort is labelled by its year at age 1, and must have been seen at every age."""
    rows = []
    for first in first_ages:
        kept = numbers.loc[:, first:last_age]
        cohorts = pd.DataFrame({age: kept[age].set_axis(kept.index - age + 1) for age in kept})
        for by, table in (("year", kept), ("cohort", cohorts.dropna())):
            for year, caught in zip(table.index, table.to_numpy(), strict=True):
                if (n_points := (caught > 0).sum()) >= _FEWEST_POINTS:
                    line = trend(np.log(np.where(caught > 0, caught, np.nan)))
                    rows.append((by, year, first, last_age, n_points, -line.slope, line.se))
    columns = ["by", "year", "first_age", "last_age", "n_points", "z", "se"]
    return pd.DataFrame(rows, columns=columns)


def catch_curves(series: StockSeries, settings: LimitedSettings, outcome: Outcome) -> list[Exhibit]:
    key = "limited.catch_curve_ages"
    if series.catch_at_age is None:
        if settings.catch_curve_ages:
            raise SettingError(key, "there is no catch at age. Remove the key.")
        return []
    numbers = series.catch_at_age.loc[series.years[0] : series.years[-1]]
    last_age = int(numbers.columns[-1]) - (not settings.catch_curve_plus_group)
    possible = range(numbers.columns[0], last_age - _FEWEST_POINTS + 2)
    if not set(first_ages := settings.catch_curve_ages or []) <= set(possible):
        raise SettingError(key, f"give ages that leave {_FEWEST_POINTS} of the data's ages to fit.")
    if not first_ages and numbers.notna().any(axis=None):
        mode = int(numbers.sum().idxmax())
        if first_ages := [age for age in range(mode, mode + 3) if age in possible]:
            ages = ", ".join(map(str, first_ages))
            text = f"The yearly catch curves start at ages {ages}, from the modal age up."
            outcome.assume(text, key)
    table = estimates(numbers, first_ages, last_age)
    if table.empty:
        return []
    outcome.tables["catch_curves"] = table
    return list(_exhibits(table, numbers, series.catches))


def _exhibits(table: pd.DataFrame, numbers: pd.DataFrame, catches: pd.Series) -> Iterator[Exhibit]:
    first, last = table["first_age"].min(), table["last_age"].max()
    shown = table.assign(
        by=table["by"].map({"year": "By year", "cohort": "By cohort, in its year at age 1"}),
        ages=[f"Ages {age}-{last}" for age in table["first_age"]],
    )
    yield Exhibit(
        "catch_curve_z",
        "results",
        "Total mortality from catch curves",
        "Z is minus the slope of log catch on age. By year it assumes steady recruitment, and by "
        "cohort steady fishing. catch_curves.csv has the standard errors.",
        shown[["by", "ages", "year", "z"]],
        "lines",
        x="year",
        y="z",
        by="ages",
        panels="by",
        y_label="Z (per year)",
    )
    yearly = shown[table["by"] == "year"]
    yield Exhibit(
        "catch_curve_z_and_catch",
        "results",
        "Total mortality against catch",
        "Each year's Z against its catch.",
        yearly[["ages", "year", "z"]].assign(catch=yearly["year"].map(catches)),
        "lines",
        x="catch",
        points="z",
        by="ages",
        x_label="Catch (weight)",
        y_label="Z (per year)",
    )
    fits = yearly[yearly["first_age"] == first].tail(_YEARS_SHOWN)
    rows = []
    for year, z in zip(fits["year"], fits["z"], strict=True):
        caught = numbers.loc[year].where(lambda n: n > 0)
        used = caught.loc[first:last].dropna()
        level = np.mean(np.log(used) + z * used.index)
        line = {age: np.exp(level - z * age) for age in range(first, last + 1)}
        rows += [(year, age, number, line.get(age)) for age, number in caught.items()]
    yield Exhibit(
        "catch_curve_fits",
        "results",
        "The latest catch curves",
        f"Numbers caught, on a log scale, and the line through ages {first}-{last}.",
        pd.DataFrame(rows, columns=["year", "age", "caught", "fitted"]),
        "lines",
        x="age",
        y="fitted",
        points="caught",
        panels="year",
        y_label="Catch (numbers)",
        log_y=True,
    )
