"""A rebuilding plan: the constant F that meets its date, and the shortest time possible."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np

from assess.advice.forecast import Forecast
from assess.advice.programs import Year
from assess.errors import SettingError
from assess.settings.advice import Rebuilding

_LONGEST = 100
_TOLERANCE = 1e-6


def rebuilding(forecast: Forecast, plan: Rebuilding) -> dict[str, Any]:
    """For `advice.json`. The F holds from the advice year on."""
    from scipy.optimize import brentq

    first, bmsy = forecast.year, forecast.reference.points.bmsy
    if not first < plan.year <= first + _LONGEST:
        raise SettingError(
            "advice.rebuilding.year", f"give a year from {first + 1} to {first + _LONGEST}."
        )

    def years(f: float) -> Iterator[Year]:
        year = forecast.projector.at_f(forecast.assessment.stock, f)
        while True:
            yield year
            year = forecast.projector.at_f(year.end, f)

    def path(f: float) -> list[Year]:
        return list(islice(years(f), plan.year - first + 1))

    def status(year: Year) -> np.ndarray:
        return np.divide(year.biomass, bmsy, out=np.zeros_like(bmsy), where=bmsy > 0)

    def surplus(year: Year) -> float:
        return float(np.quantile(status(year), 1 - plan.probability)) - 1

    unfished = islice(years(0.0), _LONGEST + 1)
    shortest = next((year.year for year in unfished if surplus(year) >= 0), None)
    if surplus(closed := path(0.0)[-1]) < 0:
        remedy = f"The earliest year is {shortest}."
        if shortest is None:
            remedy = f"It is not reached in {_LONGEST} years: check Bmsy and the future recruits."
        raise SettingError(
            "advice.rebuilding",
            f"even with no fishing, the probability of reaching Bmsy in {plan.year} is "
            f"{np.mean(status(closed) >= 1):.0%}, and not {plan.probability:.0%}. {remedy}",
        )
    f = forecast.stock.max_f
    if surplus(path(f)[-1]) < 0:
        root = brentq(lambda f: surplus(path(f)[-1]), 0.0, f, xtol=_TOLERANCE)
        f = max(root - _TOLERANCE, 0.0)
    fished = path(f)
    return {
        "f": f,
        "year": plan.year,
        "probability": plan.probability,
        "shortest_year": shortest,
        "probability_by_year": {str(y.year): float(np.mean(status(y) >= 1)) for y in fished},
        "catch_by_year": {str(y.year): float(np.median(y.catch)) for y in fished},
    }
