"""The advice as plain data. Exhibits are drawn from it, so that the two cannot disagree."""

from collections.abc import Callable
from typing import Any

import numpy as np

from assess.advice.options import Option
from assess.advice.programs import Year
from assess.advice.projection import Advised
from assess.advice.reference import Benchmarks
from assess.advice.rule import Rule, Step

Entry = dict[str, Any]
Summary = Callable[[np.ndarray], Entry]


def number(value: Any) -> float | None:
    return float(value) if np.isfinite(value) else None


def interval(values: np.ndarray) -> Entry:
    """The median and 95 % bounds. One that falls among infinite draws is None."""
    ceiling = 1e300
    bounds = np.quantile(np.minimum(values, ceiling), [0.5, 0.025, 0.975])
    largest = values[np.isfinite(values)].max(initial=-np.inf)
    return {
        key: number(bound) if bound <= largest else None
        for key, bound in zip(("median", "low", "high"), bounds, strict=True)
    }


def _ratio(top: np.ndarray, bottom: np.ndarray, otherwise: float) -> np.ndarray:
    return np.divide(top, bottom, out=np.full_like(bottom, otherwise), where=bottom > 0)


def _below_limit(biomass: np.ndarray, marks: Benchmarks) -> np.ndarray:
    limit = marks.named["limit"].values
    return (biomass < limit) | (limit == 0)


def interval_and_estimate(values: np.ndarray) -> Entry:
    """For draws of which the first is the fit's optimum."""
    return {**interval(values), "estimate": number(values[0])}


def reference_points(marks: Benchmarks, summary: Summary = interval) -> Entry:
    return {key: {"label": label, **summary(v)} for key, (label, v) in marks.named.items()}


def status(first: Year, marks: Benchmarks, summary: Summary = interval) -> Entry:
    """The stock as last estimated. `first` is its first projected year, at the fitted F."""
    stock, points = first.start, marks.points
    f = stock.last_f if stock.last_catch_f is None else stock.last_catch_f
    below = _below_limit(first.biomass, marks)
    entry = {
        "year": first.year,
        "biomass": summary(first.biomass),
        "b_bmsy": summary(_ratio(first.biomass, points.bmsy, 0.0)),
        "probability_below_limit": float(below.mean()),
        "f_year": int(stock.last_catch_year),
        "f": summary(f),
        "f_fmsy": summary(_ratio(f, points.fmsy, np.inf)),
        "probability_overfishing": float(np.mean(f > points.fmsy)),
    }
    if "usr" in marks.named:
        healthy = ~below & (first.biomass > marks.named["usr"].values)
        zone = "critical" if below.mean() > 0.5 else "healthy" if healthy.mean() > 0.5 else None
        entry["zone"] = zone or "cautious"
        entry["zone_probabilities"] = {
            "critical": float(below.mean()),
            "cautious": float((~below & ~healthy).mean()),
            "healthy": float(healthy.mean()),
        }
    return entry


def advised_year(advised: Advised, rule: Rule, fmsy_label: str) -> Entry:
    ofl, decision = advised.ofl, advised.decision
    details = {key: float(np.median(value)) for key, value in decision.details.items()}
    first = f"OFL: median catch at {fmsy_label}" if decision.ofl is None else "OFL of the rule"
    steps = Step(first, ofl), *(decision.steps or [Step("Control rule", advised.abc)])
    cv = np.std(ofl, ddof=1) / np.mean(ofl) if len(ofl) > 1 and ofl.any() else 0.0
    return {
        "year": advised.outcome.year,
        "ofl": {**interval(ofl), "cv": float(cv)},
        "abc": advised.abc,
        "basis": rule.basis(details),
        "probability_overfishing": advised.overfishing(advised.abc),
        "steps": [{"step": s.label, "catch": number(np.median(s.catch))} for s in steps],
        "rule_details": {key: number(value) for key, value in details.items()},
    }


def projected_year(year: Year, marks: Benchmarks) -> Entry:
    quantities = {
        "f": year.f,
        "catch": year.catch,
        "biomass": year.biomass,
        "b_bmsy": _ratio(year.biomass, marks.points.bmsy, 0.0),
        **year.details,
    }
    return {
        "year": year.year,
        "quantities": {name: interval(values) for name, values in quantities.items()},
        "probability_below_limit": float(_below_limit(year.biomass, marks).mean()),
    }


def option(entry: Option, advised: Advised, marks: Benchmarks, last_advice: float | None) -> Entry:
    now, later = entry.outcome.biomass, entry.next_biomass
    return {
        "option": entry.name,
        "catch": entry.catch,
        "f": interval(entry.outcome.f),
        "biomass": interval(now),
        "next_biomass": interval(later),
        "biomass_change": number(np.median(_ratio(later, now, np.inf)) - 1),
        "advice_change": entry.catch / last_advice - 1 if last_advice else None,
        "probability_overfishing": advised.overfishing(entry.catch),
        "probability_below_limit": float(_below_limit(later, marks).mean()),
        "draws_short": int((~entry.outcome.reached).sum()),
    }
