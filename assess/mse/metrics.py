"""From simulated paths to the study's objectives, each with its Monte Carlo error."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from assess.errors import SettingError
from assess.mse.operating_models import published_errors
from assess.mse.operating_models.model import OperatingModel
from assess.mse.paths import Paths
from assess.settings.mse import GROUPS, ManagementObjective, StudyFile

_BANDS = {"low": 0.05, "median": 0.5, "high": 0.95}
_SINGLE_PATHS = 3
_TRAJECTORIES = ("biomass", "b_bmsy", "f_fmsy", "catch")


class Quantities:
    """Each is simulations by years by units, and NaN in the years in which it has no value."""

    def __init__(self, paths: Paths, model: OperatingModel, cycle: int) -> None:
        stocks, areas = paths.stocks, paths.areas
        self._stocks = {name: _given(values) for name, values in stocks.items()}
        self._stocks["ssb_change"] = lambda: _change(stocks.get("ssb", stocks["biomass"]), 1, 1)
        self._stocks["green"] = lambda: 1.0 * ((stocks["b_bmsy"] >= 1) & (stocks["f_fmsy"] <= 1))
        self._areas = {name: _given(areas[name]) for name in ("catch", "removals", "tac")}
        self._areas["tac_change"] = lambda: abs(_change(areas["tac"], 1, cycle, lag=1))
        self._areas["catch_change"] = lambda: abs(_change(areas["catch"], 1 + cycle, cycle))
        self._model = model

    def by_unit(self, name: str, key: str = "") -> Iterator[tuple[str, np.ndarray]]:
        known = self._stocks | self._areas
        if name not in known:
            raise SettingError(
                f"{key}.quantity",
                f"there is no quantity {name!r} here. Choose from {', '.join(known)}.",
            )
        units = self._model.stocks if name in self._stocks else self._model.areas
        return zip(units, np.moveaxis(known[name](), -1, 0), strict=True)


def _given(values: np.ndarray) -> Callable[[], np.ndarray]:
    return lambda: values


def _change(series: np.ndarray, first: int, every: int, lag: int | None = None) -> np.ndarray:
    """In percent. A rise from nothing counts as 100."""
    years, change = np.arange(first, series.shape[1], every), np.full(series.shape, np.nan)
    now, before = series[:, years], series[:, years - (lag or every)]
    change[:, years] = 100 * np.divide(now - before, before, out=1.0 * (now > 0), where=before > 0)
    return change.round(9)  # a change at a rule's very limit must not fall to either side by chance


def score(objective: ManagementObjective, series: np.ndarray, horizon: int) -> tuple[float, float]:
    """The value, and its standard error. `series` starts with the year before the first TAC."""
    values = series[:, 1 : horizon + objective.offset + 1]
    values = values[:, ~np.isnan(values[0])]
    if values.size == 0:
        return np.nan, np.nan
    if objective.over == "last":
        values = values[:, -1:]
    elif objective.over == "worst-year":
        by_year = _statistic(objective, values)
        values = values[:, [by_year.argmax() if objective.prefers_low else by_year.argmin()]]
    elif objective.over != "all":
        values = getattr(values, objective.over)(axis=1, keepdims=True)
    return _with_error(lambda part: _statistic(objective, part.reshape(-1, part.shape[-1])), values)


def _statistic(objective: ManagementObjective, values: np.ndarray) -> Any:
    """Over the first axis."""
    if not objective.is_share:
        return _quantile(np.sort(values, axis=0), objective.quantile)
    low = -np.inf if objective.above is None else objective.above
    high = np.inf if objective.below is None else objective.below
    return ((values > low) & (values < high)).mean(0)


def _quantile(ordered: np.ndarray, level: float) -> Any:
    """As `np.quantile`, whose overhead would be most of the time spent on metrics."""
    below, share = divmod(level * (len(ordered) - 1), 1)
    low, high = ordered[int(below)], ordered[min(int(below) + 1, len(ordered) - 1)]
    return low + share * (high - low)


def _with_error(statistic: Callable[[np.ndarray], Any], values: np.ndarray) -> tuple[float, float]:
    """`statistic` maps simulations by years by groups to a value for each group.

    Simulations that share a draw of the fit are in one group, so the groups are independent.
    """
    n_groups = min(GROUPS, len(values))
    even = values[: len(values) - len(values) % n_groups]
    parts = statistic(even.reshape(-1, n_groups, values.shape[1]).swapaxes(1, 2))
    error = (
        parts.std(ddof=1) * np.sqrt(len(even) / len(values) / n_groups) if n_groups > 1 else np.nan
    )
    return float(statistic(values[..., None])[0]), float(error)


def summarise(paths: Paths, model: OperatingModel, cycle: int, study: StudyFile) -> dict[str, Any]:
    """Tables as lists of records, in which a list stands for a series of years."""
    quantities = Quantities(paths, model, cycle)
    years = list(range(int(model.history.year), int(model.history.year) + study.years + 1))
    performance, by_year, trajectories, kobe, rebuilding = [], [], [], [], []
    for name, objective in study.objectives.items():
        for unit, series in quantities.by_unit(objective.quantity, f"objectives.{name}"):
            for horizon in objective.horizons(study.years):
                value, error = score(objective, series, horizon)
                row = {"metric": name, "horizon": horizon, "value": value, "mc_error": error}
                performance.append(row | {"unit": unit})
            valued = np.flatnonzero(~np.isnan(series[0, 1:])) + 1
            values = _statistic(objective, series[:, valued]).tolist()
            when = [years[i] for i in valued]
            by_year.append({"metric": name, "unit": unit, "year": when, "value": values})
    for name in _TRAJECTORIES:
        for unit, series in quantities.by_unit(name):
            ordered = np.sort(series, axis=0)
            bands = ((key, _quantile(ordered, level)) for key, level in _BANDS.items())
            single = ((f"path_{i + 1}", path) for i, path in enumerate(series[:_SINGLE_PATHS]))
            columns = {key: values.tolist() for key, values in (*bands, *single)}
            trajectories.append({"quantity": name, "unit": unit, "year": years, **columns})
    for (unit, b), (_, f) in zip(*map(quantities.by_unit, ("b_bmsy", "f_fmsy")), strict=True):
        low, hard = b < 1, f > 1
        zones = {"green": ~low & ~hard, "yellow": low & ~hard, "orange": ~low & hard}
        shares = {key: zone.mean(0).tolist() for key, zone in (zones | {"red": low & hard}).items()}
        kobe.append({"unit": unit, "year": years, **shares})
    if goal := study.rebuilding:

        def time(above: np.ndarray) -> np.ndarray:
            share = published_errors.in_probability(above.mean(0), study)
            return (~np.logical_or.accumulate(share >= goal.probability)).sum(0)

        for unit, series in quantities.by_unit(goal.quantity, "rebuilding"):
            value, error = _with_error(time, series > goal.above)
            reached = value <= study.years
            rebuilding.append(
                {"unit": unit, "years": int(value), "mc_error": error, "reached": reached}
            )
    failed = paths.areas["failed"][:, 1::cycle]
    failures = {
        "simulations": len(failed),
        "failed_simulations": int(failed.any((1, 2)).sum()),
        "decisions": failed.size,
        "failed_decisions": int(failed.sum()),
        "reason": paths.reason,
    }
    return {
        "performance": performance,
        "objectives_by_year": by_year,
        "trajectories": trajectories,
        "kobe": kobe,
        "rebuilding": rebuilding,
        "failures": [failures],
    }
