"""Likelihood profiles: the best fit with one parameter, or natural mortality, held elsewhere."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import CubicSpline

from assess.diagnostics.finding import Finding
from assess.diagnostics.profile_axes import Axis
from assess.diagnostics.searches import SAME_NLL, final_size, reported
from assess.diagnostics.wording import named
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit, Optimum
from assess.parallel import Failure, Map, in_turn

RISE = 1.9207294103470622
"""Of the nll at the ends of a 95 % interval: half the quantile of chi-squared."""

TOTAL, REST = "total", "process and priors"

_TITLE = "Profiles"
_HALVINGS = 6
_FURTHER_STEPS = 4
Row = dict[str, Any]


@dataclass(frozen=True)
class Interval:
    """On the scale of estimation. An end that the profile does not reach is NaN."""

    best: float
    low: float
    high: float
    nll: float


def profile(fit: Fit, axes: list[Axis], each: Map = in_turn) -> Finding:
    if not axes:
        return Finding("profile", _TITLE, "not applicable", "There is nothing to profile.")
    rows = [[_row(axis.centre, Optimum(fit.objective, fit.point, fit.free))] for axis in axes]

    def explore(wanted: list[list[float]], widen: bool) -> None:
        walks: list[list[Any]] = [
            [i, sorted(side, reverse=sign < 0), widen and not axis.is_given]
            for i, axis in enumerate(axes)
            for sign in (-1, 1)
            if (side := [x for x in wanted[i] if sign * (x - axis.centre) > 1e-6])
        ]
        for (i, stops, _), found in zip(walks, each(partial(_walk, fit, axes), walks), strict=True):
            lost = isinstance(found, Failure)
            rows[i] += [{"at": x, "reason": found.reason} for x in stops] if lost else found

    explore([axis.stops for axis in axes], widen=True)
    # Interpolation is good only near a point, so go where it puts the minimum and the ends.
    explore([_untried(own) for own in rows], widen=False)

    intervals = [_interval(own) for own in rows]
    parts = list(zip(axes, rows, intervals, strict=True))
    tables = [_table(*part) for part in parts]
    judged = [_judge(fit, axis, interval) for axis, _, interval in parts]
    ends = pd.DataFrame(
        [
            (axis.name, *axis.parameter.natural([axis.centre, found.best, found.low, found.high]))
            for axis, _, found in parts
        ],
        columns=["parameter", "fitted", "best", "low", "high"],
    )
    ends["failed_points"] = [sum("reason" in row for row in own) for own in rows]
    caption = (
        f"Natural values; for M, multipliers. From low to high the nll is within {RISE:.2f} of its "
        "minimum, a 95 % interval. An end that the profile does not reach is empty."
    )
    exhibits = [Exhibit("profile_ends", "robustness", "Profile intervals", caption, ends)]
    exhibits += [_figure(fit, i, *part) for i, part in enumerate(zip(axes, tables, strict=True), 1)]
    warnings = [
        f"The profile over {axis.name} failed at {len(lost)} of {len(own)} points, first at "
        f"{axis.parameter.natural(lost[0]['at']):.3g}. {lost[0]['reason']}"
        for axis, own, _ in parts
        if (lost := [row for row in own if "reason" in row])
    ]
    return Finding(
        "profile",
        _TITLE,
        "flag" if any(flagged for flagged, _ in judged) else "pass",
        " ".join(sentence for _, sentence in judged),
        tables={"profile": pd.concat(tables, ignore_index=True), "profile_intervals": ends},
        exhibits=exhibits,
        warnings=warnings,
    )


def _walk(fit: Fit, axes: list[Axis], item: list[Any]) -> list[Row]:
    """From the fit outwards, each search starting from the one before."""
    axis, stops, widen = axes[item[0]], list(item[1]), item[2]
    at, last, rows = axis.centre, Optimum(fit.objective, fit.point, fit.free), []
    most, lowest = len(stops) + _FURTHER_STEPS * widen, fit.nll
    for stop in stops:
        optimum = _reach(fit, axis, at, last, stop, _HALVINGS)
        try:
            rows.append(_row(stop, optimum, checked=True))
        except InputError as error:
            rows.append({"at": stop, "reason": str(error)})
            continue
        at, last, lowest = stop, optimum, min(lowest, optimum.point.nll)
        if stop == stops[-1] and len(stops) < most and optimum.point.nll < lowest + RISE:
            further = axis.within(axis.centre + 1.5 * (stop - axis.centre))
            if further != stop:
                stops.append(further)
    return rows


def _reach(fit: Fit, axis: Axis, at: float, last: Optimum, stop: float, halvings: int) -> Optimum:
    """By way of the midpoint where the step is long, or leads where no likelihood is."""
    if abs(stop - at) <= axis.longest_step or not halvings:
        optimum = axis.search(fit, last, stop)
        if optimum.reached or not halvings:
            return optimum
        halvings = min(halvings, 2)
    middle = _reach(fit, axis, at, last, (at + stop) / 2, halvings - 1)
    if not middle.reached:
        return middle
    return _reach(fit, axis, (at + stop) / 2, middle, stop, halvings - 1)


def _row(at: float, optimum: Optimum, checked: bool = False) -> Row:
    report = reported(optimum) if checked else optimum.objective.report(optimum.point)
    observations, total = optimum.objective.model.observations, optimum.point.nll
    sources = {
        fleet: float(report.by_observation["nll"][cells].sum())
        for fleet in observations.names
        if (cells := observations.seen & observations.of(fleet)).any()
    }
    parts = [[TOTAL, total], *map(list, sources.items()), [REST, total - sum(sources.values())]]
    return {"at": at, "nll": total, "parts": parts, "size": final_size(optimum, report)}


def _untried(rows: list[Row]) -> list[float]:
    found, tried = _interval(rows), np.array([row["at"] for row in rows])
    near = np.ptp(tried) * 1e-4
    return [x for x in (found.best, found.low, found.high) if abs(tried - x).min() > near]


def _interval(rows: list[Row]) -> Interval:
    points = {row["at"]: row["nll"] for row in rows if "nll" in row}
    x, nll = np.array(sorted(points.items())).T
    i = int(nll.argmin())
    best = x[i]
    if 0 < i < len(x) - 1:
        parabola = CubicSpline(x[i - 1 : i + 2], nll[i - 1 : i + 2])
        turns = parabola.derivative().roots(extrapolate=False)
        best = turns[0] if len(turns) and np.isfinite(turns[0]) else best
    # The root of the rise is close to linear in the parameter.
    root, inside = np.sqrt(nll - nll[i]), np.flatnonzero(nll <= nll[i] + RISE)
    low, high = (
        float(np.interp(RISE**0.5, root[[j, beyond]], x[[j, beyond]]))
        if 0 <= beyond < len(x)
        else np.nan
        for j, beyond in ((inside[0], inside[0] - 1), (inside[-1], inside[-1] + 1))
    )
    return Interval(float(best), low, high, float(nll[i]))


def _judge(fit: Fit, axis: Axis, found: Interval) -> tuple[bool, str]:
    centre, best, low, high = (
        f"{axis.parameter.natural(x):.3g}" for x in (axis.centre, found.best, found.low, found.high)
    )
    span = {
        (True, True): f"{low} to {high}",
        (True, False): f"from {low}, with no upper end",
        (False, True): f"up to {high}, with no lower end",
        (False, False): "without ends in the range tried",
    }[bool(np.isfinite(found.low)), bool(np.isfinite(found.high))]
    gain, interval = fit.nll - found.nll, f"95 % interval {span}"
    if not axis.is_estimated:
        return gain > RISE, (
            f"The data favour {best} for {axis.label} ({interval}): the nll at the assumed "
            f"{centre} is {gain:.2f} higher, {'more' if gain > RISE else 'less'} than {RISE:.2f}."
        )
    if gain > SAME_NLL:
        return True, (
            f"A better optimum exists: with {axis.label} at {best} in place of {centre}, the nll "
            f"is {gain:.3g} lower (more than {SAME_NLL:g} counts)."
        )
    is_open = bool(np.isnan(found.low + found.high))
    rises = "does not rise" if is_open else "rises"
    return is_open, (
        f"The nll {rises} by {RISE:.2f} on both sides of {axis.label} = {centre} ({interval})."
    )


def _table(axis: Axis, rows: list[Row], found: Interval) -> pd.DataFrame:
    table = pd.DataFrame(
        [
            (axis.name, float(axis.parameter.natural(row["at"])), *part, row.get("size", np.nan))
            for row in sorted(rows, key=lambda row: row["at"])
            for part in row.get("parts", [(TOTAL, np.nan)])
        ],
        columns=["parameter", "value", "source", "nll", "final_size"],
    )
    table.insert(4, "delta_nll", table["nll"] - table.groupby("source")["nll"].transform("min"))
    is_empty = (table["source"] == REST) & (table["nll"].abs() < 1e-8)
    return table[~is_empty] if is_empty.sum() == (table["source"] == REST).sum() else table


def _figure(fit: Fit, number: int, axis: Axis, table: pd.DataFrame) -> Exhibit:
    total = table[table["source"] == TOTAL]
    shown = pd.concat(
        [
            total.assign(measure="Rise in nll", y=total["delta_nll"]),
            table.assign(measure="Rise by source", y=table["delta_nll"]),
            total.assign(measure=f"Final {named(fit.model.size)}", y=total["final_size"]),
        ]
    )
    return Exhibit(
        f"profile_{number}",
        "robustness",
        f"Profile over {axis.label}",
        "The nll in total and by source of data, each above its own minimum. Sources whose minima "
        "lie apart are in conflict. With latent states, a source's share is given those states.",
        shown[["measure", "value", "source", "y"]],
        "lines",
        x="value",
        y="y",
        by="source",
        panels="measure",
        x_label=axis.label,
        y_label="",
    )
