"""A stock's catches and indices, as a rule is given them."""

import numpy as np

from assess.advice.rule import Known
from assess.stock import Stock


def observed(stock: Stock, last_year: int, last_catch_year: int, year: int) -> Known:
    """For advice on `year`, from data that a peel may have cut short. Surveys sum their ages."""
    years = range(stock.years[0], int(year))
    if stock.stated_catch is not None:
        catches = stock.stated_catch.reindex(years).to_numpy(float)
    elif stock.catch_weight is None:
        catches = np.full(len(years), np.nan)
    else:
        numbers = stock.catch.reindex(index=years, columns=stock.ages).to_numpy(float)
        weights = numbers * stock.by_year("catch_weight", years)
        catches = np.where(np.isnan(weights).all(1), np.nan, np.nansum(weights, axis=1))
    tables = [survey.values.dropna(axis=1, how="all").reindex(years) for survey in stock.surveys]
    indices = np.array([table.to_numpy(float).sum(1) for table in tables]).reshape(-1, len(years))
    return Known(
        year=np.int64(year),
        catches=np.where(np.asarray(years) <= last_catch_year, catches, np.nan),
        indices=np.where(np.asarray(years) <= last_year, indices, np.nan) if tables else None,
        index_names=tuple(survey.name for survey in stock.surveys),
    )
