"""The tuna commissions' view: the four quadrants of status, and the Kobe II strategy matrices."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from assess.advice.forecast import Forecast
from assess.arrays import ByDraw
from assess.exhibit import Exhibit
from assess.rounding import number
from assess.settings.advice import KobeMatrix

_MOST_DRAWN = 1000
_MATRICES = {
    "probability_f": "F is at most Fmsy",
    "probability_b": "the stock is at least Bmsy",
    "probability_green": "both hold (the green quadrant)",
}


def quadrants(b_bmsy: ByDraw, f_fmsy: ByDraw) -> dict[str, float]:
    """The two ratios are correlated, so each draw is placed by both of its own."""
    large, gentle = b_bmsy >= 1, f_fmsy <= 1
    where = {
        "green": large & gentle,
        "orange": large & ~gentle,
        "yellow": ~large & gentle,
        "red": ~large & ~gentle,
    }
    return {colour: float(draws.mean()) for colour, draws in where.items()}


def cloud(b_bmsy: ByDraw, f_fmsy: ByDraw, **columns: ByDraw) -> Exhibit:
    table = pd.DataFrame({"b_bmsy": b_bmsy, "f_fmsy": f_fmsy, **columns})
    table = table[np.isfinite(f_fmsy)].iloc[:: -(-len(table) // _MOST_DRAWN)]
    caption = "Draws of the last year's status, as in the Kobe plot."
    return Exhibit("kobe_draws", "results", "Draws of the status", caption, table)


def strategy_matrix(forecast: Forecast, settings: KobeMatrix) -> pd.DataFrame:
    """A draw that cannot give a catch is fished at the cap on F, and stays in the count."""
    points, rows = forecast.reference.points, []
    for catch in dict.fromkeys(settings.catches):
        stock = forecast.assessment.stock
        for _ in range(settings.years):
            year = forecast.projector.at_catch(stock, catch, often=True)
            gentle = year.f <= points.fmsy
            large = (year.biomass >= points.bmsy) & (points.bmsy > 0)
            shares = gentle.mean(), large.mean(), (gentle & large).mean()
            rows.append((catch, year.year, *shares, int((~year.reached).sum())))
            stock = year.end
    return pd.DataFrame(rows, columns=["catch", "year", *_MATRICES, "draws_short"])


def matrix_tables(matrix: pd.DataFrame) -> dict[str, list[list[str]]]:
    """Each matrix as a header and rows of whole per cent."""
    is_short = matrix.groupby("catch", sort=False)["draws_short"].max() > 0
    tables = {}
    for column, event in _MATRICES.items():
        wide = matrix.pivot(index="catch", columns="year", values=column).reindex(is_short.index)
        tables[f"Probability that {event}, in per cent"] = [
            ["Catch", *map(str, wide.columns)],
            *(
                [f"{number(catch)}{' *' if is_short[catch] else ''}"]
                + [f"{100 * share:.0f}" for share in shares]
                for catch, shares in wide.iterrows()
            ),
        ]
    return tables


def matrix_exhibits(matrix: pd.DataFrame, n_draws: int) -> Iterator[Exhibit]:
    caption = (
        "Each catch is taken from every draw in every year. The probabilities are shares of the "
        "draws, and so are within the model."
    )
    if short := matrix["draws_short"].max():
        caption += (
            " A star marks a catch for which the stock is too small in some draws, at most "
            f"{short / n_draws:.1%} of them. They stay in the count."
        )
    for column, (title, (header, *rows)) in zip(
        _MATRICES, matrix_tables(matrix).items(), strict=True
    ):
        table = pd.DataFrame(rows, columns=header)
        yield Exhibit(f"kobe_{column}", "advice", title, caption, table, rounded=True)
