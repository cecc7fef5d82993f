"""The advice as plain data. Exhibits are drawn from it, so that the two cannot disagree."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.advice.forecast import Advised, Forecast
from assess.advice.options import Option
from assess.advice.programs import Year
from assess.advice.reference import PointsInForce
from assess.advice.rule import Step

if TYPE_CHECKING:
    from assess.inference.draws import Draws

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


def _below_limit(biomass: np.ndarray, reference: PointsInForce) -> np.ndarray:
    limit = reference.named["limit"].values
    return (biomass < limit) | (limit == 0)


def interval_and_estimate(values: np.ndarray) -> Entry:
    """For draws of which the first is the fit's optimum."""
    return {**interval(values), "estimate": number(values[0])}


def reference_points(reference: PointsInForce, summary: Summary = interval) -> Entry:
    return {key: {"label": label, **summary(v)} for key, (label, v) in reference.named.items()}


def status(forecast: Forecast, summary: Summary = interval, *, adjusted: bool = False) -> Entry:
    """The stock as last estimated, or as that is corrected for the retrospective pattern."""
    stock, reference, points = forecast.stock, forecast.reference, forecast.reference.points
    f = stock.last_f if stock.last_catch_f is None else stock.last_catch_f
    biomass = forecast.estimated.biomass
    if adjusted:
        f, biomass = f * forecast.adjustment.of_f, biomass * forecast.adjustment.of_size
    below = _below_limit(biomass, reference)
    entry = {
        "year": int(stock.year),
        "biomass": summary(biomass),
        "b_bmsy": summary(_ratio(biomass, points.bmsy, 0.0)),
        "probability_below_limit": float(below.mean()),
        "f_year": int(stock.last_catch_year),
        "f": summary(f),
        "f_fmsy": summary(_ratio(f, points.fmsy, np.inf)),
        "probability_overfishing": float(np.mean(f > points.fmsy)),
    }
    if "btrigger" in reference.named:
        entry["b_btrigger"] = summary(biomass / reference.named["btrigger"].values)
    if "usr" in reference.named:
        healthy = ~below & (biomass > reference.named["usr"].values)
        zone = "critical" if below.mean() > 0.5 else "healthy" if healthy.mean() > 0.5 else None
        entry["zone"] = zone or "cautious"
        entry["zone_probabilities"] = {
            "critical": float(below.mean()),
            "cautious": float((~below & ~healthy).mean()),
            "healthy": float(healthy.mean()),
        }
    return entry


def rho_adjustment(forecast: Forecast) -> Entry:
    entry = forecast.adjustment.entry()
    return entry | {"status": status(forecast, adjusted=True) if entry["applied"] else None}


def bmsy_basis(forecast: Forecast, draws: "Draws") -> Entry:
    """What Bmsy rests on, and the largest stock in the fit, beside which to judge it."""
    sizes = draws.sample.series.get(draws.model.size) if draws.sample else None
    return {
        "agreed": forecast.settings.bmsy is not None,
        "text": forecast.stock.bmsy_basis,
        "largest": None if sizes is None else number(np.nanmax(np.median(sizes, axis=0))),
    }


def advised_year(advised: Advised, forecast: Forecast) -> Entry:
    ofl, decision, rule = advised.ofl, advised.decision, forecast.policy.rule
    details = {key: float(np.median(value)) for key, value in decision.details.items()}
    fmsy = forecast.reference.named["fmsy"].label
    first = f"OFL: median catch at {fmsy}" if decision.ofl is None else "OFL of the rule"
    steps = Step(first, ofl), *(decision.steps or [Step("Control rule", advised.abc)])
    cv = np.std(ofl, ddof=1) / np.mean(ofl) if len(ofl) > 1 and ofl.any() else 0.0
    low, high = advised.ofl_quantiles([0.025, 0.975])
    entry = {
        "year": advised.outcome.year,
        "ofl": {**interval(ofl), "cv": float(cv)},
        "ofl_spread": {
            "sigma": float(decision.sigma) if decision.sigma else None,
            "low": number(low),
            "high": number(high),
            "reason": rule.spread_sentence(details),
        },
        "abc": advised.abc,
        "basis": rule.basis(details),
        "probability_overfishing": advised.overfishing(advised.abc),
        "steps": [{"step": s.label, "catch": number(np.median(s.catch))} for s in steps],
        "rule_details": {key: number(value) for key, value in details.items()},
    }
    if forecast.stock.reported_share is not None:
        share = float(np.median(forecast.stock.reported_share))
        limits = {"ofl": share * float(np.median(ofl)), "abc": share * advised.abc}
        entry["reported"] = {"share": share, **limits}
    return entry


def brief(advised: Advised | None) -> Entry:
    """The advice of another fit, if it gives any."""
    if advised is None:
        return {"ofl": None, "abc": None}
    return {"ofl": float(np.median(advised.ofl)), "abc": advised.abc}


def projected_year(year: Year, reference: PointsInForce) -> Entry:
    quantities = {
        "f": year.f,
        "catch": year.catch,
        "biomass": year.biomass,
        "b_bmsy": _ratio(year.biomass, reference.points.bmsy, 0.0),
        **year.details,
    }
    return {
        "year": year.year,
        "quantities": {name: interval(values) for name, values in quantities.items()},
        "probability_below_limit": float(_below_limit(year.biomass, reference).mean()),
        "draws_short": int((~year.reached).sum()),
    }


def option(
    entry: Option, advised: Advised, reference: PointsInForce, last_advice: float | None
) -> Entry:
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
        "probability_below_limit": float(_below_limit(later, reference).mean()),
        "draws_short": int((~entry.outcome.reached).sum()),
    }
