"""The table and the series in which fits are compared. The first fit is the base."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple

import pandas as pd

from assess.bridging.changes import Tables, changes, in_words
from assess.bridging.record import BridgeStep
from assess.jobs.inputs import inputs_of
from assess.jobs.results import ResultFiles
from assess.results.contents import SOURCE
from assess.source.model_file import ModelFile
from assess.source.schema import validated

_WEIGHING = ("catch_lower", "catch_upper", "observation_weights")
_POINTS = "msy", "fmsy", "bmsy"
_MOST_DIFFERENCES = 8


class Compared(NamedTuple):
    runs: pd.DataFrame
    series: pd.DataFrame
    notes: list[str]


def compared(fits: Mapping[str, ResultFiles]) -> Compared:
    year = min(_rows(one, one.fit["size"])["year"].max() for one in fits.values())
    f_year = min(year, *map(_last_catch_year, fits.values()))
    runs = pd.DataFrame([_row(name, one, int(year), int(f_year)) for name, one in fits.items()])
    runs = runs.astype({"advice_year": "Int64"})

    # A failed fit has no AIC to compare, and is alone in its group.
    likelihoods = [likelihood_digest(one) or name for name, one in fits.items()]
    groups = pd.Series(pd.factorize(pd.Series(likelihoods))[0] + 1)
    is_shared = groups.duplicated(keep=False)
    runs["aic_group"] = groups.where(is_shared).astype("Int64")
    runs["delta_aic"] = (runs["aic"] - runs["aic"].groupby(groups).transform("min"))[is_shared]
    base = runs.iloc[0]
    for key in ("estimate", "f", "ofl", "abc"):
        is_like = runs["converged"] & base["converged"] & (base[key] > 0)
        if key in ("estimate", "f"):
            is_like &= runs["size"] == base["size"]
        runs[f"{key}_change"] = (100 * (runs[key] / base[key] - 1)).where(is_like)
    first, *others = map(_inputs, fits.values())
    runs["differences"] = ["", *(_differences(first, other) for other in others)]

    notes = []
    if groups.nunique() > 1:
        notes.append(
            "AIC is compared only within a group: converged fits of one family, without priors, "
            "to the same observations."
        )
    if runs["advice_year"].nunique() > 1:
        notes.append("The runs advise on different years. A bridge explains such a change.")
    series = pd.concat(
        [one.summary.assign(run=name) for name, one in fits.items()], ignore_index=True
    )[["run", "year", "quantity", "estimate", "low", "high"]]
    if not runs["converged"].all():
        series["converged"] = series["run"].map(runs.set_index("run")["converged"])
        failed = ", ".join(runs.loc[~runs["converged"], "run"])
        notes.append(f"These fits failed their checks. Do not use their numbers: {failed}.")
    return Compared(runs, series, notes)


def likelihood_digest(results: ResultFiles) -> str | None:
    """A digest that is equal where two fits' AIC can be compared, or None where no AIC can."""
    fit = results.fit
    if not (fit["converged"] and not fit.get("has_priors") and fit["aic"] is not None):
        return None
    tables = [results.table("fitted")[["year", "fleet", "age", "observed"]]]
    tables += [results.table(f"data/{n}") for n in _WEIGHING if f"data/{n}.csv" in results.files]
    text = "".join(table.to_csv(index=False, float_format="%.10g") for table in tables)
    return hashlib.sha256((fit["model"] + text).encode()).hexdigest()


def _rows(results: ResultFiles, quantity: str) -> pd.DataFrame:
    summary = results.summary
    return summary[summary["quantity"] == quantity]


def _last_catch_year(results: ResultFiles) -> int:
    """F in a later year rests on no catch."""
    catches = _rows(results, "catch").dropna(subset="estimate")
    if "reported_catch.csv" in results.files:
        catches = results.table("reported_catch")
    return catches["year"].max() if len(catches) else results.fit["years"][-1]


def _row(name: str, results: ResultFiles, year: int, f_year: int) -> dict[str, Any]:
    fit, advice = results.fit, results.advice or {}
    series = BridgeStep(name, results.summary)
    size = _rows(results, fit["size"]).set_index("year").reindex([year]).iloc[0]
    rho = results.document("mohn").get(fit["size"]) if "mohn.json" in results.files else None
    numbers = {
        "estimate": size["estimate"],
        "low": size["low"],
        "high": size["high"],
        "rho": rho,
        "ofl": advice.get("ofl", {}).get("median"),
        "abc": advice.get("abc"),
        "nll": fit["nll"],
        "aic": fit["aic"],
        "f": series.at(series.fishing, f_year),
        **_points_and_status(results, series, year, f_year),
    }
    return {
        "run": name,
        **{key: fit[key] for key in ("model", "method", "converged", "simulated", "size")},
        "year": year,
        "advice_year": advice.get("year"),
        "rule": advice.get("rule"),
        "n_parameters": fit["n_parameters"],
        **{key: float("nan") if value is None else float(value) for key, value in numbers.items()},
        "f_year": f_year,
    }


def _points_and_status(
    results: ResultFiles, series: BridgeStep, year: int, f_year: int
) -> dict[str, Any]:
    """The fit's own where it estimates them, and otherwise the medians of its advice."""
    own = dict.fromkeys(_POINTS)
    if "derived.csv" in results.files:
        derived = results.table("derived").set_index("quantity")["estimate"]
        own = {key: derived.get(key) for key in _POINTS}
    if own["msy"] is not None or not (advice := results.advice):
        return own | {"b_bmsy": series.at("b_bmsy", year), "f_fmsy": series.at("f_fmsy", f_year)}
    status, points = advice["status"], advice["reference_points"]
    return {key: points.get(key, {}).get("median") for key in _POINTS} | {
        "b_bmsy": status["b_bmsy"]["median"] if status["year"] == year else None,
        "f_fmsy": status["f_fmsy"]["median"] if status["f_year"] == f_year else None,
    }


def differences(base: ResultFiles, other: ResultFiles) -> str:
    """How the data and settings of `other` differ from those of `base`."""
    return _differences(_inputs(base), _inputs(other))


def _inputs(results: ResultFiles) -> tuple[Tables, ModelFile]:
    inputs = inputs_of(results._contents.sections[SOURCE])
    return inputs.tables, validated(inputs.settings | {"data": {}})


def _differences(base: tuple[Tables, ModelFile], other: tuple[Tables, ModelFile]) -> str:
    phrases = in_words(changes(base[0], other[0], base[1], other[1]))
    if len(phrases) > _MOST_DIFFERENCES + 1:
        phrases[_MOST_DIFFERENCES:] = [f"{len(phrases) - _MOST_DIFFERENCES} more"]
    return "; ".join(phrases) or "the same data and settings"
