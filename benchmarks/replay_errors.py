"""Why a peel's OFL was wrong: its inputs are replaced by today's, one after another.

The parts add up to the error in log OFL between the two sets of medians. Their sizes depend on
the order.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from assess.advice import Policy
from assess.advice.forecast import Forecast
from assess.inference.draws import laplace_draws
from assess.inference.fitting import Fit
from assess.population.biology import Biology
from assess.population.cohorts import Cohorts
from assess.population.interface import Population

CAUSES = "estimated stock", "recruitment", "biology", "selectivity", "Fmsy"


class Inputs(NamedTuple):
    n: np.ndarray
    biology: Biology
    selectivity: np.ndarray
    fmsy: float

    def log_ofl(self) -> float:
        return float(np.log(self.biology.catch(self.n, self.fmsy * self.selectivity)))


def causes(policy: Policy, fits: Mapping[int, Fit], peels: list[int], n_draws: int) -> pd.DataFrame:
    draws = laplace_draws(fits[0], n_draws, 1)
    today = Forecast.of(draws, policy, 1, with_past=True)
    past = draws.model.population(draws.sample, policy.settings, []).past
    starts = {stage.outcome.year: stage.outcome.start for stage in today.stages}
    rows = []
    for peel in peels:
        year, fit = today.year - peel, fits[peel]
        then = Forecast.of(
            laplace_draws(fit, n_draws, 1), policy.as_of(year, fit.model.years[-1]), 1
        )
        if not isinstance(today.stock, Cohorts):
            of_fmsy = np.log(_fmsy(then) / _fmsy(today))
            whole = np.log(np.median(then.ofl) / np.median(today.catch_at_fmsy(year)))
            rows.append([peel, whole - of_fmsy, 0, 0, 0, of_fmsy])
            continue
        if (row := year - int(today.stock.last_catch_year) - 1) < 0:
            n, selectivity = (np.median(a[:, row], axis=0) for a in (past.n, past.selectivity))
            true = Inputs(n, Biology(*(t[row] for t in past.biology)), selectivity, _fmsy(today))
        else:
            true = _inputs(starts[year], today)
        seen = _inputs(then.assessment.stock, then)
        # The year classes of the last model year and after were hardly seen, or not at all.
        is_recruit = np.arange(len(seen.n)) <= year - int(then.stock.year)
        steps = [seen, seen._replace(n=np.where(is_recruit, seen.n, true.n))]
        for name in Inputs._fields:
            steps.append(steps[-1]._replace(**{name: getattr(true, name)}))
        rows.append([peel, *-np.diff([step.log_ofl() for step in steps])])
    return pd.DataFrame(rows, columns=["peel", *CAUSES])


def _fmsy(forecast: Forecast) -> float:
    return float(np.median(forecast.reference.points.fmsy))


def _inputs(stock: Population, forecast: Forecast) -> Inputs:
    assert isinstance(stock, Cohorts)
    n, selectivity = (np.median(a, axis=0) for a in (stock.n, stock.selectivity))
    return Inputs(n, Biology(*(rows[0] for rows in stock.biology)), selectivity, _fmsy(forecast))
