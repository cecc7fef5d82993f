"""`sd_factor` as a change to SAM's observation weights, where that moves the fit."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from assess.errors import SettingError
from assess.models.state_space.settings import StateSpaceSettings
from assess.settings.parameters import ParameterSettings
from assess.stock import Stock, Survey

_CELL = ["fleet", "year", "age"]


def with_weights(
    stock: Stock,
    index: Survey,
    settings: StateSpaceSettings,
    parameters: Mapping[str, ParameterSettings],
    factors: Mapping[str, float],
) -> Stock:
    name, fleet, matrices = index.name, settings.fleets[index.name], stock.observation_matrices
    rules_out = {
        "its kind of error": not fleet.takes_weights,
        "its variance_link": max(fleet.variance_link or [-1]) >= 0,
        "its extra_sd": any(row.fleet == name for row in settings.extra_sd),
        "its covariance matrices": matrices is not None
        and ((matrices["fleet"] == name) & (matrices["kind"] != "cor")).any(),
    }
    for obstacle in (obstacle for obstacle, holds in rules_out.items() if holds):
        raise SettingError("", f"it cannot weight {name}, because of {obstacle}. Remove this key.")
    cells = index.values.melt(ignore_index=False).dropna().reset_index().assign(fleet=name)
    weights = stock.observation_weights
    if weights is None:
        rows, others = cells[_CELL].assign(weight=float("nan")), None
    else:
        rows, others = cells[_CELL].merge(weights, "left"), weights[weights["fleet"] != name]
    if not fleet.weights_are_variances:
        _refuse_if_undone(name, settings, parameters, factors)
        rows["weight"] = rows["weight"].fillna(1.0) / factors[name] ** 2
    elif rows["weight"].notna().all():
        rows["weight"] *= factors[name] ** 2
    else:
        raise SettingError(
            "",
            f"the weights of {name} are variances, and some of its values have none. Add those, "
            f"or set state_space.fleets.{name}.weights_are_variances = false.",
        )
    order = {fleet: n for n, fleet in enumerate(stock.fleets)}  # as they are read back
    joined = pd.concat([others, rows]).sort_values(_CELL[1:])
    joined = joined.sort_values("fleet", key=lambda names: names.map(order), kind="stable")
    return replace(stock, observation_weights=joined.reset_index(drop=True))


def _refuse_if_undone(
    name: str,
    settings: StateSpaceSettings,
    parameters: Mapping[str, ParameterSettings],
    factors: Mapping[str, float],
) -> None:
    keys = sorted(set(settings.fleets[name].variance or ()) - {-1})
    sds = [f"logSdLogObs_{key}" for key in keys]
    is_held = any(p.fixed or p.prior for sd, p in parameters.items() if sd in sds)
    is_shared = any(
        factors.get(other, 1) != factors[name] and set(keys) & set(fleet.variance or ())
        for other, fleet in settings.fleets.items()
    )
    if not (is_held or is_shared):
        raise SettingError(
            "",
            f"the model estimates the sd of {name} by itself, which would undo any factor. "
            f"Hold {' and '.join(sds)} at the estimate in parameters.csv of a run without this "
            f"key, as in parameters.{sds[0]} = {{ start = -0.7, fixed = true }}. Or share a "
            f"variance with another fleet, with state_space.fleets.{name}.variance.",
        )
