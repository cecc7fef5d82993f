"""The named sets of priors of the state-space form."""

import math
from dataclasses import replace

from assess.models.priors import Prior
from assess.models.production.settings import ProductionSettings
from assess.stock import NO_AGE, Stock


def preset_priors(stock: Stock, settings: ProductionSettings) -> dict[str, Prior]:
    """By the parameters' names."""
    catch = stock.table("catch_total")[NO_AGE]
    largest, mean = catch.max(), catch.mean()
    if settings.priors == "meyer-millar":
        return {
            "log_r": _between(Prior(-1.38, 3.845**-0.5), 0.01, 1.2),
            "log_K": _between(Prior(5.042905, 3.7603664**-0.5), 10, 1000),
            "log_q": _between(Prior.gamma(0.001, 0.001, power=-1), 1 / 100, 1 / 0.5),
            "log_sigma": Prior.precision_gamma(3.785518, 0.010223),
            "log_tau": Prior.precision_gamma(1.708603, 0.008613854),
        }
    if settings.priors != "jabba":
        return {}
    return {
        "log_r": Prior(math.log(0.2), 0.5),
        "log_K": _lognormal(8 * largest, cv=1),
        "log_psi": _lognormal(0.9, cv=0.25),
        "log_n": Prior(math.log(2), 0.3),
        "log_q": Prior.uniform(1e-30, 1000 / mean) if settings.q_prior == "uniform" else Prior(),
        "log_sigma": replace(Prior.precision_gamma(4, 0.01), soft_high=math.log(0.2)),
        "log_tau": replace(Prior.precision_gamma(0.001, 0.001), soft_high=0.0),
    }


def _lognormal(median: float, cv: float) -> Prior:
    return Prior(math.log(median), math.sqrt(math.log1p(cv * cv)))


def _between(prior: Prior, low: float, high: float) -> Prior:
    return replace(prior, bounds=(math.log(low), math.log(high)))
