"""A fit's estimates as tables, with intervals by the delta method on the log scale."""

import numpy as np
import pandas as pd

from assess.inference.objective import Quantity, Report
from assess.models.interface import Estimates, Model, Sample
from assess.models.parameters import Z_95


def tabulate(model: Model, theta: np.ndarray, covariance: np.ndarray, report: Report) -> Estimates:
    """`covariance` is zero for parameters that were held, and NaN where it is unknown."""
    se = np.sqrt(np.diag(covariance))
    rows = zip(model.parameters, theta, np.where(se > 0, se, np.nan), strict=True)
    parameters = [(parameter.name, *parameter.shown(*found)) for parameter, *found in rows]
    series = [_interval(quantity, covariance) for quantity in report.series.values()]
    summary = pd.DataFrame(np.concatenate(series), columns=["estimate", "low", "high"])
    summary.insert(0, "year", np.tile(model.years, len(series)))
    summary.insert(1, "quantity", np.repeat(list(report.series), len(model.years)))
    derived = [(name, *_interval(q, covariance)) for name, q in report.derived.items()]
    return Estimates(
        pd.DataFrame(parameters, columns=["name", "estimate", "se"]),
        summary.dropna(subset="estimate").reset_index(drop=True),
        pd.DataFrame(derived, columns=["quantity", "estimate", "low", "high"]),
        at_age_table(model, report.at_age),
        model.observations.table(**report.by_observation),
        model.observations.block_table(),
    )


def summarise(model: Model, sample: Sample, at_optimum: Estimates) -> Estimates:
    """The same tables from posterior draws: medians, standard deviations and 95 % quantiles."""
    parameters = []
    for parameter in model.parameters:
        values = sample.parameters[parameter.name]
        values = parameter.natural(values) if parameter.shown_natural else values
        parameters.append((np.median(values), values.std(ddof=1) if np.ptp(values) else np.nan))
    bounds = ["estimate", "low", "high"]
    table, summary, derived = (table.copy() for table in at_optimum[:3])
    table[["estimate", "se"]] = parameters
    rows = summary[["quantity", "year"]].itertuples(index=False)
    summary[bounds] = [_quantiles(sample.series[k][:, year - model.years[0]]) for k, year in rows]
    if len(derived):
        derived[bounds] = [_quantiles(sample.derived[name]) for name in derived["quantity"]]
    at_age = {name: np.median(values, axis=0) for name, values in sample.at_age.items()}
    return Estimates(table, summary, derived, at_age_table(model, at_age), *at_optimum[4:])


def _quantiles(values: np.ndarray) -> np.ndarray:
    return np.nanquantile(values, [0.5, 0.025, 0.975])


def at_age_table(model: Model, at_age: dict[str, np.ndarray]) -> pd.DataFrame:
    if not at_age:
        return pd.DataFrame(columns=["year", "age", "quantity", "estimate"])
    values = np.array(list(at_age.values()))
    quantity, year, age = known = np.nonzero(~np.isnan(values))
    return pd.DataFrame(
        {
            "year": year + model.years[0],
            "age": age + model.stock.ages[0],
            "quantity": np.array(list(at_age))[quantity],
            "estimate": values[known],
        }
    )


def _interval(quantity: Quantity, covariance: np.ndarray) -> np.ndarray:
    value, slope, state_variance = quantity
    with np.errstate(all="ignore"):
        se = np.sqrt(state_variance + (slope @ covariance * slope).sum(-1))
        spread = np.where(se == 0, 1.0, np.exp(Z_95 * se / value))
        return np.stack([value, value / spread, value * spread], axis=-1)
