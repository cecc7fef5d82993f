"""A stock's catches and indices, as a rule is given them."""

import numpy as np

from assess.advice.rule import Known
from assess.stock import NO_AGE, Stock


def observed(stock: Stock, last_year: int, last_catch_year: int, year: int) -> Known:
    """For advice on `year`, from data that a peel may have cut short. Surveys sum their ages."""
    years = range(stock.years[0], int(year))
    catches = stock.weight_caught.reindex(years).to_numpy(float)
    totals = [
        (s.total if s.has_ages else s.with_zeros[NO_AGE]).reindex(years) for s in stock.surveys
    ]
    indices = np.array(totals, float).reshape(-1, len(years))
    return Known(
        year=np.int64(year),
        catches=np.where(np.asarray(years) <= last_catch_year, catches, np.nan),
        indices=np.where(np.asarray(years) <= last_year, indices, np.nan) if totals else None,
        index_names=tuple(survey.name for survey in stock.surveys),
    )
