"""The summary table of an ICES assessment: a row for each year."""

import pandas as pd

from assess.io.formats.catch_weights import catch_in_weight
from assess.stock import NO_AGE, Stock

_ORDER = ("recruitment", "ssb", "tsb", "biomass", "b_bmsy", "catch", "fbar", "f", "f_fmsy")


def summary_table(summary: pd.DataFrame, stock: Stock) -> pd.DataFrame:
    """Estimates with their 95 % bounds, beside the catch, landings and discards as reported."""
    estimates = {name: rows.set_index("year") for name, rows in summary.groupby("quantity")}
    columns: dict[str, pd.Series] = {}
    for quantity in _ORDER:
        if quantity == "catch":
            columns |= _reported(stock)
        if (rows := estimates.get(quantity)) is not None:
            name = "fitted_catch" if quantity == "catch" else quantity
            columns[name] = rows["estimate"]
            columns |= {f"{name}_{bound}": rows[bound] for bound in ("low", "high")}
    years = pd.Index(sorted(set(summary["year"])), name="year")
    return pd.DataFrame(columns).reindex(years).reset_index()


def _reported(stock: Stock) -> dict[str, pd.Series]:
    stated = stock.stated_catch
    # Beside bounds on the catch, the numbers at age may be only shares.
    summed = catch_in_weight(stock) if stock.catch_lower is None else None
    if summed is None:
        return {} if stated is None else {"catch": stated}
    catch, landings = summed["catch"], summed["landings"]
    if stock.catch_total is not None:
        total = stock.catch_total[NO_AGE]
        catch, landings = total, total * (landings / catch)
    # Rounded weights can put the landings a little above the catch.
    return {"catch": catch, "landings": landings, "discards": (catch - landings).clip(lower=0)}
