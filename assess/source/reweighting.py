"""`sd_factor` as a change to an index's standard errors or weights, where that moves the fit."""

from dataclasses import replace

import pandas as pd

from assess.errors import SettingError
from assess.io.text import Reading
from assess.models.state_space.settings import StateSpaceSettings
from assess.source.model_file import OWN_MODEL, ModelFile
from assess.stock import Stock, Survey

_CELL = ["fleet", "year", "age"]


class _Unusable(Exception):
    """Why a factor would do nothing, and what to do instead."""


def reweighted(
    stock: Stock, settings: ModelFile, used: dict[str, list[Survey]], reading: Reading
) -> Stock:
    """`settings` are resolved, and `used` holds the parts of each index of the files."""
    chosen = {name: c.sd_factor for name, c in settings.data.indices.items() if c.sd_factor != 1}
    factors = {part.name: factor for name, factor in chosen.items() for part in used[name]}
    for name, factor in chosen.items():
        key = f"data.indices.{name}.sd_factor"
        for part in used[name]:
            try:
                if isinstance(family := settings.family, StateSpaceSettings):
                    stock = _with_weights(stock, part, family, settings, factors)
                else:
                    stock = _with_errors(stock, part, settings, factor)
            except _Unusable as why:
                raise SettingError(key, str(why)) from None
            reading.assume(f"The errors given for {part.name} are multiplied by {factor:g}.", key)
    return stock


def _with_errors(stock: Stock, index: Survey, settings: ModelFile, factor: float) -> Stock:
    production = settings.production
    if settings.model != OWN_MODEL and (production is None or production.form == "spict"):
        what = "spict form" if production else f"{settings.model} model"
        raise _Unusable(
            f"the {what} estimates the sd of each index, which would undo any factor. "
            "Remove this key."
        )
    if index.se is None or not (index.se > 0).any(axis=None):
        raise _Unusable(
            f"{index.name} has no standard errors to multiply. Give it a column se, or remove "
            "this key."
        )
    if production and not production.use_se:
        raise _Unusable("the standard errors are not used. Set production.use_se = true.")
    scaled = replace(index, se=index.se * factor)
    return replace(stock, surveys=tuple(scaled if s is index else s for s in stock.surveys))


def _with_weights(
    stock: Stock,
    index: Survey,
    family: StateSpaceSettings,
    settings: ModelFile,
    factors: dict[str, float],
) -> Stock:
    name, fleet, matrices = index.name, family.fleets[index.name], stock.observation_matrices
    rules_out = {
        "its kind of error": not fleet.takes_weights,
        "its variance_link": max(fleet.variance_link or [-1]) >= 0,
        "its extra_sd": any(row.fleet == name for row in family.extra_sd),
        "its covariance matrices": matrices is not None
        and ((matrices["fleet"] == name) & (matrices["kind"] != "cor")).any(),
    }
    for obstacle in (obstacle for obstacle, holds in rules_out.items() if holds):
        raise _Unusable(f"it cannot weight {name}, because of {obstacle}. Remove this key.")
    cells = index.values.melt(ignore_index=False).dropna().reset_index().assign(fleet=name)
    weights = stock.observation_weights
    if weights is None:
        rows, others = cells[_CELL].assign(weight=float("nan")), None
    else:
        rows, others = cells[_CELL].merge(weights, "left"), weights[weights["fleet"] != name]
    if not fleet.weights_are_variances:
        _refuse_if_undone(name, family, settings, factors)
        rows["weight"] = rows["weight"].fillna(1.0) / factors[name] ** 2
    elif rows["weight"].notna().all():
        rows["weight"] *= factors[name] ** 2
    else:
        raise _Unusable(
            f"the weights of {name} are variances, and some of its values have none. Add those, "
            f"or set state_space.fleets.{name}.weights_are_variances = false."
        )
    order = {fleet: n for n, fleet in enumerate(stock.fleets)}  # as they are read back
    joined = pd.concat([others, rows]).sort_values(_CELL[1:])
    joined = joined.sort_values("fleet", key=lambda names: names.map(order), kind="stable")
    return replace(stock, observation_weights=joined.reset_index(drop=True))


def _refuse_if_undone(
    name: str, family: StateSpaceSettings, settings: ModelFile, factors: dict[str, float]
) -> None:
    keys = sorted(set(family.fleets[name].variance or ()) - {-1})
    sds = [f"logSdLogObs_{key}" for key in keys]
    is_held = any(p.fixed or p.prior for sd, p in settings.parameters.items() if sd in sds)
    is_shared = any(
        factors.get(other, 1) != factors[name] and set(keys) & set(fleet.variance or ())
        for other, fleet in family.fleets.items()
    )
    if not (is_held or is_shared):
        raise _Unusable(
            f"the model estimates the sd of {name} by itself, which would undo any factor. "
            f"Hold {' and '.join(sds)} at the estimate in parameters.csv of a run without this "
            f"key, as in parameters.{sds[0]} = {{ start = -0.7, fixed = true }}. Or share a "
            f"variance with another fleet, with state_space.fleets.{name}.variance."
        )
