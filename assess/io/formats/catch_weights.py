"""The catch in weight that the numbers at age add up to."""

import pandas as pd

from assess.stock import Stock, in_weight


def catch_in_weight(stock: Stock) -> pd.DataFrame | None:
    """`catch` and `landings` by year, over all fleets; NaN in a year with an unknown number."""
    numbers = stock.catch_at_age
    if numbers is None or stock.catch_weight is None:
        return None
    weight, share = stock.catch_weight, stock.landed_fraction
    landed = numbers if share is None else numbers * share.reindex_like(numbers)
    landings = in_weight(landed, weight if stock.landed_weight is None else stock.landed_weight)
    return pd.DataFrame({"catch": in_weight(numbers, weight), "landings": landings})
