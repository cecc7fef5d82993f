"""Warnings of data that can be read, but look odd. The plainer slips are in `slips`.

The thresholds are wide: none is passed by the real stocks that the tests read, unless it is true.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.io.assembly.shifts import shifted_years
from assess.io.assembly.slips import observations
from assess.io.formats.catch_weights import catch_in_weight
from assess.io.text import runs
from assess.stock import NO_AGE, Stock

_HEAVIEST = 700.0
_YEARLY_GROWTH = 30.0
"""In kg, more than the mean weight of any fished stock, and than it gains in a year."""
_CATCH_TOLERANCE = 0.2
_EVIDENCE, _EVIDENCE_IN_CATCH = 24.0, 13.0
"""The log likelihood ratio for a shifted row. The whole catch has the fewest odd years."""
_CATCH = "catch numbers"


def suspicions(stock: Stock, landings: pd.Series | None = None) -> list[str]:
    """`landings` are reported weights by year, for a stock that has no total catch of its own."""
    with np.errstate(all="ignore"):
        found = [*_weights(stock), *_catch_against_landings(stock, landings)]
        for series in observations(stock):
            found += _repeated(series.title, series.values)
            found += _shifted(series.title, series.values, are_numbers=True)
    return found


def _weights(stock: Stock) -> Iterator[str]:
    tables = {"stock weights": stock.stock_weight, "catch weights": stock.catch_weight}
    if stock.split_catch:
        del tables["catch weights"]
        tables |= {f"catch weights of {f.name}": f.catch_weight for f in stock.split_catch}
    for title, table in tables.items():
        if table is None or NO_AGE in table.columns:
            continue
        weight = table.where(table > 0).median()
        limit = np.minimum(_HEAVIEST, _YEARLY_GROWTH * (weight.index.to_numpy() + 1))
        for age in weight.index[weight > limit][-1:]:
            yield (
                f"The {title} look like grams: they are about {weight[age]:.4g} at age {age}. "
                "Units are never converted, and only kilograms with numbers in thousands give "
                "tonnes. If they are grams, divide them by 1000."
            )
        yield from _shifted(title, table, are_numbers=False)


def _catch_against_landings(stock: Stock, landings: pd.Series | None) -> Iterator[str]:
    reported = landings if stock.catch_total is None else stock.catch_total[NO_AGE]
    # Beside bounds on the catch, the numbers may be only shares.
    if reported is None or stock.catch_lower is not None or stock.summed_catches:
        return
    if (weights := catch_in_weight(stock)) is None:
        return
    ratios = weights[["catch", "landings"]].div(reported.where(reported > 0), axis=0).dropna()
    if (ratios := ratios[ratios["catch"] > 0]).empty:
        return
    # Files hold the catch or the landings without saying which.
    ratio = ratios[np.log(ratios).abs().median().idxmin()]
    start = "The catch numbers times their weights"
    if not 0.1 < (usual := ratio.median()) < 10:
        yield (
            f"{start} are about {usual:.3g} times the reported landings. Check the units: "
            "thousands times kilograms give tonnes, and weights in grams a thousand times more."
        )
        ratio = ratio / 10 ** np.round(np.log10(usual))
    if len(off := ratio[(ratio - 1).abs() > _CATCH_TOLERANCE]):
        worst = np.log(off).abs().idxmax()
        yield (
            f"{start} disagree with the reported landings by more than {_CATCH_TOLERANCE:.0%} in "
            f"{runs(off.index)}; in {worst} they are {off[worst]:.3g} times as much. Check those "
            "rows of the numbers, the weights and the landings."
        )


def _repeated(title: str, table: pd.DataFrame) -> Iterator[str]:
    """Three equal counts may be chance; only digits enough make a copy."""
    first: dict[bytes, int] = {}
    pairs = []
    for year, row in zip(table.index, table.fillna(0).to_numpy(float), strict=True):
        if first.setdefault(row.tobytes(), year) == year:
            continue
        if len(distinct := np.unique(row[row > 0])) < 2:
            continue
        if sum(len(f"{value:.6g}".replace(".", "").strip("0")) for value in distinct) >= 6:
            pairs.append(f"{year} repeats {first[row.tobytes()]}")
    if pairs:
        listed = ", ".join(pairs[:5])
        if len(pairs) > 5:
            listed += f" and {len(pairs) - 5} more"
        yield f"In the {title}, the row of {listed}. Check for a row that was copied."


def _shifted(title: str, table: pd.DataFrame, are_numbers: bool) -> Iterator[str]:
    least = _EVIDENCE_IN_CATCH if title == _CATCH else _EVIDENCE
    for shift, side in [(1, "older"), (-1, "younger")]:
        if years := shifted_years(table, shift, are_numbers, least):
            yield (
                f"In the {title}, the row of {runs(years)} looks shifted by one column, towards "
                f"{side} ages. Check it for a value that was added or left out."
            )
