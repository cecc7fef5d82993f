"""Jitter: whether searches from random starts find the fit's optimum, or a better one."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from assess.diagnostics.finding import Finding
from assess.diagnostics.searches import SAME_NLL, final_size, reported
from assess.diagnostics.wording import failure_warnings, named
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit, one_thread
from assess.inference.objective import Point
from assess.parallel import Failure, Map, in_turn
from assess.settings.diagnostics import JitterSettings

FEWEST_RETURNING = 0.5

_STREAM = 11
_TRIES = 20


def jitter(fit: Fit, settings: JitterSettings, seed: int, each: Map = in_turn) -> Finding:
    runs = range(1, settings.runs + 1)
    results = each(partial(_search, fit, settings.sd, seed), runs)
    table = pd.DataFrame(
        [_row(fit, run, result) for run, result in zip(runs, results, strict=True)],
        columns=["run", "outcome", "nll", "delta_nll", "final_size", "size_change", "reason"],
    )
    counts = {k: int((table["outcome"] == k).sum()) for k in ("better", "same", "worse", "failed")}
    document: dict[str, Any] = {"runs": len(runs), "sd": settings.sd, **counts}
    warnings = failure_warnings("jittered searches", table["reason"].dropna().tolist(), len(runs))
    verdict = (
        f"{counts['same']} of {len(runs)} searches returned to the fit's optimum (at least "
        f"{FEWEST_RETURNING:.0%} should), {counts['worse']} ended at a worse one and "
        f"{counts['failed']} failed."
    )
    size = named(fit.model.size)
    if counts["better"]:
        best = table.loc[table["nll"].idxmin()]
        theta = results[best["run"] - 1]["theta"]
        document["better_start"] = {
            p.name: p.shown(value, 0.0)[0]
            for p, value in zip(fit.model.parameters, theta, strict=True)
            if not p.fixed
        }
        found = (
            f"A better optimum exists: {counts['better']} of {len(runs)} searches lowered the nll, "
            f"by up to {-best['delta_nll']:.3g} (more than {SAME_NLL:g} counts), which changes "
            f"final {size} by {best['size_change']:+.1%}."
        )
        verdict = f"{found} {verdict}"
        warnings.insert(0, f"{found} Start [parameters] at better_start of jitter.json.")
    elif counts["failed"] < len(runs):
        verdict = (
            f"No search lowered the nll by more than {SAME_NLL:g}. {verdict} Final {size} differs "
            f"by at most {table['size_change'].abs().max():.1%}."
        )
    flagged = counts["better"] or counts["same"] < FEWEST_RETURNING * len(runs)
    return Finding(
        "jitter",
        "Jitter",
        "flag" if flagged else "pass",
        verdict,
        tables={"jitter": table},
        documents={"jitter": document},
        exhibits=[_figure(table, size, settings.sd)],
        warnings=warnings,
    )


def _search(fit: Fit, sd: float, seed: int, run: int) -> dict[str, Any]:
    random = np.random.default_rng([seed, _STREAM, run])
    with one_thread():
        for _ in range(_TRIES):  # a start may, say, leave too few fish for the catches
            moved = (fit.theta + random.normal(0, sd, len(fit.theta))).clip(*fit.objective.limits)
            theta = np.where(fit.free, moved, fit.theta)
            point = fit.objective.evaluate(theta, Point(theta, states=fit.states))
            if np.isfinite(point.nll):
                break
    optimum = fit.search(fit.objective, point)
    result = {"nll": optimum.point.nll, "theta": optimum.point.theta.tolist()}
    # Any lower point disproves the fit, even one from which the search runs away.
    if optimum.point.nll < fit.nll - SAME_NLL:
        return result | {"size": final_size(optimum, fit.objective.report(optimum.point))}
    return result | {"size": final_size(optimum, reported(optimum))}


def _row(fit: Fit, run: int, result: dict[str, Any] | Failure) -> tuple[Any, ...]:
    if isinstance(result, Failure):
        return run, "failed", np.nan, np.nan, np.nan, np.nan, result.reason
    delta, summary = result["nll"] - fit.nll, fit.estimates.summary
    outcome = "same" if abs(delta) <= SAME_NLL else "better" if delta < 0 else "worse"
    own = summary.loc[summary["quantity"] == fit.model.size, "estimate"].iloc[-1]
    return run, outcome, result["nll"], delta, result["size"], result["size"] / own - 1, None


def _figure(table: pd.DataFrame, size: str, sd: float) -> Exhibit:
    shown = pd.DataFrame(
        {
            "run": table["run"],
            "Change in nll": table["delta_nll"].round(3),
            f"Change in final {size} (%)": (100 * table["size_change"]).round(2),
        }
    )
    return Exhibit(
        "jitter_runs",
        "robustness",
        "Searches from random starts",
        f"Each dot is a search that started from the fit with normal noise (sd {sd:g}) added to "
        "every parameter. The line is the fit. A failed search has no dot.",
        shown.melt("run", var_name="measure", value_name="change").assign(fit=0.0),
        "lines",
        x="run",
        y="fit",
        points="change",
        panels="measure",
        y_label="",
    )
