"""The catch in weight that the numbers at age add up to."""

import pandas as pd

from assess.stock import Stock


def catch_in_weight(stock: Stock) -> pd.DataFrame | None:
    """`catch` and `landings` by year, over all fleets; NaN in a year with an unknown number."""
    numbers = stock.catch_at_age
    if numbers is None or stock.catch_weight is None:
        return None
    numbers = numbers.dropna(axis=1, how="all")  # an age that is never reported
    weight = stock.catch_weight.reindex_like(numbers)
    landed = weight if stock.landed_weight is None else stock.landed_weight.reindex_like(numbers)
    if stock.landed_fraction is not None:
        landed = landed * stock.landed_fraction.reindex_like(numbers)
    sums = {"catch": weight, "landings": landed}
    return pd.DataFrame({k: (numbers * w).sum(axis=1, skipna=False) for k, w in sums.items()})
