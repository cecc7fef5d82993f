"""The Schaefer model as a rule, refitted to whatever is known."""

from typing import TYPE_CHECKING

import numpy as np

from assess.arrays import ByDraw
from assess.errors import InputError, SettingError
from assess.io.raw import labelled
from assess.models.production.settings import ProductionSettings
from assess.rules.limited.evidence import Evidence, Unavailable
from assess.rules.limited.method import Method
from assess.stock import NO_AGE, Stock, Survey

if TYPE_CHECKING:
    from assess.inference.fitting import Fit
    from assess.models.interface import Model


class Production(Method):
    """Half of r times the last year's biomass, from a Schaefer model fitted to the indices."""

    name, traceable, needs = "Production", False, ("catches", "indices")

    def advise(self, data: Evidence) -> ByDraw:
        from assess.models.production.model import build

        stock = _stock(data)
        settings = ProductionSettings(form="observation-error", initial_depletion="estimated")
        try:
            fit = _fit(build(stock, settings.resolved(stock, [])))
        except InputError as error:
            reason = error.problem if isinstance(error, SettingError) else str(error)
            raise Unavailable(reason[0].lower() + reason[1:]) from None
        # The remedies that follow a fault's first sentence are settings of `assess fit`.
        data.require(
            fit.converged,
            lambda: f"its fit failed its checks. {fit.faults[0].split('. ')[0].rstrip('.')}.",
        )
        data.warnings += [f"{warning.split('. ')[0].rstrip('.')}." for warning in fit.warnings]
        derived = fit.objective.report(fit.point).derived
        advice, rate = derived["ofl_last_year"].value, derived["fmsy"].value
        data.require_bounded(advice)
        data.details |= {"biomass": advice / rate, "f": rate}
        return advice


def _fit(model: "Model") -> "Fit":
    """A compiled search from each of the model's starts, of which only the best is finished.

    Finishing them all, and random ones after them, makes each failure cost seconds.
    """
    from assess.inference.fitting import Start, fit_model, objective_of

    objective, free = objective_of(model), np.array([not p.fixed for p in model.parameters])
    starts = (np.array([p.start for p in start.parameters]) for start in model.restarts())
    points = [point for point in map(objective.evaluate, starts) if np.isfinite(point.nll)]
    best = min((objective.approach(p, free) for p in points), key=lambda p: p.nll, default=None)
    return fit_model(model, Start(best.theta, None) if best else None, restarts=False)


def _stock(data: Evidence) -> Stock:
    """To the later of the last catch and the last survey."""
    recent = data.index(5)
    data.require_no_zero(recent, data.index_lag)
    ahead = max(data.catch_lag - data.index_lag, 0)
    catches = np.pad(data.all_catches(), (0, ahead), "edge")
    lag = data.catch_lag - ahead
    end, n_known = int(data.known.year - lag), len(data.whole_index) - lag
    years, no_ages = range(end - len(catches), end), range(NO_AGE, NO_AGE + 1)
    indices = np.asarray(data.known.indices)[:, n_known - len(years) : n_known, None]
    surveys = tuple(
        Survey(f"index {i}", labelled(np.where(index > 0, index, np.nan), years, no_ages))
        for i, index in enumerate(indices, start=1)
        if (index > 0).sum() > 1  # a single value only fixes its own catchability
    )
    return Stock("stock", surveys, catch_total=labelled(catches[:, None], years, no_ages))
