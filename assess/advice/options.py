"""Catch options for the advice year."""

from typing import NamedTuple

import numpy as np

from assess.advice.forecast import Advised, Forecast
from assess.advice.programs import Year
from assess.errors import SettingError


class Option(NamedTuple):
    name: str
    catch: float
    outcome: Year
    next_biomass: np.ndarray


def catch_options(forecast: Forecast, advised: Advised) -> list[Option]:
    """A manager sets one catch for whichever stock is the true one.

    So an option named by an F is the median catch at that F, taken from every draw. Fishing each
    draw at its own Fmsy would show no risk of overfishing at all.
    """
    stock, projector, settings = advised.outcome.start, forecast.projector, forecast.settings
    if max(settings.f_options, default=0.0) > stock.max_f:
        raise SettingError("advice.f_options", f"give values of at most {stock.max_f:g}.")

    def median_catch(f: float | np.ndarray) -> float:
        return float(np.median(projector.at_f(stock, f).catch))

    catches = {
        "No catch": 0.0,
        "OFL": float(np.median(advised.ofl)),
        "Current F": median_catch(forecast.first_projected.last_f),
        **({} if settings.last_advice is None else {"Last advice": settings.last_advice}),
        **{f"F = {f:g}": median_catch(f) for f in settings.f_options},
        **{f"Catch = {catch:.10g}": catch for catch in settings.catch_options},
    }
    outcome = advised.outcome
    options = [Option("ABC", advised.abc, outcome, projector.continued(outcome).biomass)]
    for name, catch in catches.items():
        outcome = projector.at_catch(stock, catch)
        options.append(Option(name, catch, outcome, projector.continued(outcome).biomass))
    return options
