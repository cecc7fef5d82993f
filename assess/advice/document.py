"""The advice as plain data. Exhibits are drawn from it, so that the two cannot disagree."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from assess.advice.adjustment import ELLIPSE_90, Z_90, joint_distance
from assess.advice.forecast import Advised, Forecast, ratio
from assess.advice.options import Option
from assess.advice.programs import Year
from assess.advice.reference import PointsInForce
from assess.advice.rule import Step
from assess.errors import Assumption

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


def _below_limit(biomass: np.ndarray, reference: PointsInForce) -> np.ndarray:
    limit = reference.named["limit"].values
    return (biomass < limit) | (limit == 0)


def interval_and_estimate(values: np.ndarray) -> Entry:
    """For draws of which the first is the fit's optimum."""
    return {**interval(values), "estimate": number(values[0])}


def reference_points(reference: PointsInForce, summary: Summary = interval) -> Entry:
    return {key: {"label": label, **summary(v)} for key, (label, v) in reference.named.items()}


def status(forecast: Forecast, summary: Summary = interval, *, adjusted: bool = False) -> Entry:
    year, f_year, biomass, f = forecast.status(adjusted)
    reference, (b_bmsy, f_fmsy) = forecast.reference, forecast.ratios(adjusted)
    below = _below_limit(biomass, reference)
    entry = {
        "year": year,
        "biomass": summary(biomass),
        "b_bmsy": summary(b_bmsy),
        "probability_below_limit": float(below.mean()),
        "f_year": f_year,
        "f": summary(f),
        "f_fmsy": summary(f_fmsy),
        "probability_overfishing": float(np.mean(f > reference.points.fmsy)),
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


def rho_adjustment(forecast: Forecast, draws: "Draws") -> Entry:
    rho, entry = forecast.adjustment.rho, forecast.adjustment.entry()
    entry["status"] = status(forecast, adjusted=True) if entry["applied"] else None
    if sigma := forecast.adjustment.sigma_of_peels:
        entry["sigma_of_peels"] = sigma._asdict()
    if not (rho and rho.test):
        return entry
    test, points = rho.test, forecast.reference.points
    entry["test"] = {"year": test["year"]}
    for name, key, point in (("size", "b", points.bmsy), ("f", "f", points.fmsy)):
        estimate = test[name] / np.median(point)
        entry["test"] |= {
            f"{key}_{key}msy": estimate,
            f"{key}_interval": (
                estimate * np.exp(np.array([-Z_90, Z_90]) * test[f"{name}_se"])
            ).tolist(),
            f"{key}_adjusted": estimate / (1 + test[f"{name}_rho"]),
        }
    sizes = draws.sample.series[draws.model.size][:, int(test["year"]) - draws.model.years[0]]
    if len(sizes) > 2:
        correlation = np.corrcoef(np.log([sizes, forecast.status().f]))[0, 1].clip(-0.9999, 0.9999)
        distance = joint_distance(test, correlation)
        entry["test"] |= {"d2": number(distance), "outside_ellipse": distance > ELLIPSE_90}
    return entry


def notes(assumptions: list[Assumption], warnings: list[str]) -> Entry:
    listed = [{"text": a.text, "key": a.key} for a in assumptions]
    return {"assumptions": listed, "warnings": list(dict.fromkeys(warnings))}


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
    entry: Entry = {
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
    stock, catches = advised.outcome.start, {"ofl": float(np.median(ofl)), "abc": advised.abc}
    for key, f in {"ofl": forecast.reference.points.fmsy, "abc": advised.outcome.f}.items():
        medians = {name: float(np.median(c)) for name, c in stock.catch_by_fleet(f).items()}
        for name, median in medians.items():  # medians do not add up, so their shares are used
            share = median / (sum(medians.values()) or 1)
            entry.setdefault("by_fleet", {}).setdefault(name, {})[key] = share * catches[key]
    if forecast.stock.reported_share is not None:
        share = float(np.median(forecast.stock.reported_share))
        entry["reported"] = {"share": share} | {key: share * c for key, c in catches.items()}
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
        "b_bmsy": ratio(year.biomass, reference.points.bmsy, 0.0),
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
        "biomass_change": number(np.median(ratio(later, now, np.inf)) - 1),
        "advice_change": entry.catch / last_advice - 1 if last_advice else None,
        "probability_overfishing": advised.overfishing(entry.catch),
        "probability_below_limit": float(_below_limit(later, reference).mean()),
        "draws_short": int((~entry.outcome.reached).sum()),
    }
