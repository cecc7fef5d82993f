"""Hindcast cross-validation: each recent index value, predicted without it or any later one.

The score is the mean absolute scaled error, MASE: the model's mean absolute
error over that of repeating the index's last value.
"""

from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from assess.diagnostics.finding import Finding
from assess.diagnostics.searches import reported
from assess.diagnostics.wording import failure_warnings
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit, Optimum, one_thread
from assess.models.interface import Model
from assess.parallel import Failure, Map, in_turn
from assess.settings.diagnostics import HindcastSettings
from assess.stock import NO_AGE

FEWEST_PREDICTIONS = 3

_TITLE = "Hindcast"
_CELL = ["fleet", "year", "age"]


def hindcast(fit: Fit, settings: HindcastSettings, each: Map = in_turn) -> Finding:
    observed = _with_naive(fit.model)
    plan = _plan(fit.model, observed, settings.years)
    if not plan:
        why = "The model has no index with enough recent years to predict."
        return Finding("hindcast", _TITLE, "not applicable", why)
    items = [[year, peel, indices] for (year, peel), indices in plan.items()]
    results = each(partial(_predict, fit), items)
    failures = [
        f"{year}: {result.reason}"
        for (year, _), result in zip(plan, results, strict=True)
        if isinstance(result, Failure)
    ]
    rows = [row for result in results if not isinstance(result, Failure) for row in result]
    predicted = pd.DataFrame(rows, columns=[*_CELL, "peel", "predicted"])
    types = {"fleet": observed["fleet"].dtype, "year": int, "age": int, "predicted": float}
    table = observed.merge(predicted.astype(types), on=_CELL).dropna()
    errors = (table[["predicted", "naive"]].sub(table["observed"], axis=0)).abs()
    by_index = errors.groupby(table["fleet"], sort=False)
    scores = by_index.mean().set_axis(["error", "naive_error"], axis=1)
    scores.insert(0, "n", by_index.size())
    scores["mase"] = scores["error"] / scores["naive_error"]
    scores = scores.reset_index()
    table["age"] = table["age"].astype("Int64").mask(table["age"] == NO_AGE)

    judged = scores[scores["n"] >= FEWEST_PREDICTIONS]
    listing = ", ".join(f"{row.mase:.2f} for {row.fleet}" for row in judged.itertuples())
    verdict = (
        f"MASE is {listing}. Below 1, the model predicts an index better than its last value does."
        if listing
        else f"No index has the {FEWEST_PREDICTIONS} predictions that a score needs."
    )
    if failures:
        verdict += f" {len(failures)} of {len(items)} refits failed."
    flagged = failures or not (judged["mase"] < 1).all()
    return Finding(
        "hindcast",
        _TITLE,
        "flag" if flagged else "pass" if listing else "not applicable",
        verdict,
        tables={"hindcast": table, "mase": scores},
        exhibits=_exhibits(table, scores),
        warnings=failure_warnings("hindcast refits", failures, len(items)),
    )


def _with_naive(model: Model) -> pd.DataFrame:
    """The indices' values, each beside the last one before it of the same index and age."""
    table = model.observations.table().dropna(subset="year")
    table = table[table["fleet"].isin(model.observations.indices)]
    table = table.fillna({"age": NO_AGE}).astype({"year": int, "age": int})
    return table.assign(naive=table.groupby(["fleet", "age"])["observed"].shift())


def _plan(model: Model, observed: pd.DataFrame, n_years: int) -> dict[tuple[int, int], list[str]]:
    """The indices to predict, by year and by the deepest peel that still has their values."""
    recent = sorted(set(observed["year"]))[-n_years:]
    targets: dict[tuple[str, int], int] = {}
    for index, years in observed.groupby("fleet", sort=False)["year"].unique().items():
        later_half = years[max(2, len(years) // 2) :]
        targets |= {(index, int(year)): 0 for year in later_half if year in recent}
    for peel in range(1, model.most_peels + 1):
        try:
            kept = model.peel(peel).observations
        except InputError:
            break
        left = [t for t in targets if (kept.seen & kept.of(t[0]) & (kept.year == t[1])).any()]
        if not left:
            break
        targets |= dict.fromkeys(left, peel)
    plan: dict[tuple[int, int], list[str]] = {}
    for (index, year), peel in targets.items():
        plan.setdefault((year, peel), []).append(index)
    return dict(sorted(plan.items()))


def _predict(fit: Fit, item: list[Any]) -> list[list[Any]]:
    year, peel, indices = item
    model = fit.model.peel(peel) if peel else fit.model
    known = model.observations
    surveys = [block.fleet for block in known.blocks if block.kind == "index"]
    hidden = known.of_fleet(*surveys) & (known.year >= year)
    masked = replace(known, value=np.where(hidden, np.nan, known.value))
    optimum = fit.optimum_of(replace(model, observations=masked))
    predicted = reported(optimum).by_observation["fitted"]
    wanted = known.seen & (known.year == year) & ~_uninformed(optimum, predicted)
    return [
        [index, year, int(age), peel, float(value)]
        for index in indices
        for cells in [wanted & known.of(index)]
        for age, value in zip(known.age[cells], predicted[cells], strict=True)
    ]


def _uninformed(optimum: Optimum, predicted: np.ndarray) -> np.ndarray:
    """Cells that rest on a parameter, such as a new catchability, which only hidden values bear on.

    It keeps the full fit's value, and so would give the answer away.
    """
    objective, point = optimum.objective, optimum.point
    idle = ~optimum.free & [not p.fixed for p in objective.model.parameters]
    if not idle.any():
        return np.zeros(predicted.shape, bool)
    with one_thread():
        moved = objective.report(objective.evaluate(point.theta + 0.1 * idle, point))
    return abs(moved.by_observation["fitted"] - predicted) > 1e-6


def _exhibits(table: pd.DataFrame, scores: pd.DataFrame) -> list[Exhibit]:
    ordered = table.sort_values(["fleet", "age", "year"])
    ordered["index"] = ordered["fleet"].astype("string") + (
        ", age " + ordered["age"].astype("string")
    ).fillna("")
    return [
        Exhibit(
            "hindcast_skill",
            "robustness",
            "Hindcast skill",
            "For each index: the number of predictions, the mean absolute error of the model and "
            "of repeating the last value, and their ratio (MASE).",
            scores,
        ),
        Exhibit(
            "hindcast_predictions",
            "robustness",
            "Indices predicted a year ahead",
            "Dots are observations. The line joins the predictions of fits that have no index from "
            "that year on. All are on the scale of the likelihood (logs).",
            ordered[["index", "year", "observed", "predicted"]],
            "lines",
            x="year",
            y="predicted",
            points="observed",
            panels="index",
            y_label="Log index",
        ),
    ]
