"""The advice's tables and figures."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from assess.advice.document import Entry
from assess.advice.forecast import Advised
from assess.advice.programs import Equilibria
from assess.advice.reference import TRIGGER
from assess.exhibit import Exhibit
from assess.rounding import number

_INTERVALS = "Medians and 95 % intervals over the draws."
_BAND: dict[str, Any] = {"kind": "lines", "y": "median", "low": "low", "high": "high"}
_LABELS = {
    "f": "F",
    "catch": "Catch during the year",
    "landings": "Landings during the year",
    "b_bmsy": "B/Bmsy",
    "recruitment": "Recruits on 1 January",
    "tsb": "Total biomass on 1 January",
    "yield_per_recruit": "Yield per recruit",
    "ssb_per_recruit": "SSB per recruit",
    "yield": "Equilibrium yield",
}


def of_limits(document: Entry, advised: Advised) -> list[Exhibit]:
    """Those that an ensemble has too. ICES has no OFL, and its sheet stands in their place."""
    if "ices" in document:
        return [*_several_years(document), *_rebuilding(document), *_rule(document, advised)]
    return [
        _committee(document),
        _steps(document),
        *_several_years(document),
        *_rebuilding(document),
        _ofl_distribution(document, advised),
        *_rule(document, advised),
    ]


def of_fit(document: Entry, equilibria: Equilibria) -> list[Exhibit]:
    return [
        _reference_points(document),
        *_curves(document, equilibria),
        *_hindsight(document, equilibria),
        _options(document),
        _forecast_assumptions(document),
        _projection(document),
        *_scenarios(document),
    ]


def _committee(document: Entry) -> Exhibit:
    plan, columns = document.get("rebuilding"), {}
    for year in document["years"]:
        details, name = year["rule_details"], str(year["year"])
        columns[name] = {
            "OFL": year["ofl"]["median"],
            "B/Bmsy that sets P*": details.get("b_bmsy"),
            "P* of the rule": details.get("pstar"),
            "Sigma of the OFL": year["ofl_spread"]["sigma"],
            "ABC": year["abc"],
            "P(overfishing) at the ABC": year["probability_overfishing"],
            "ABC as reported catch": year.get("reported", {}).get("abc"),
            **{f"ABC of {fleet}": c["abc"] for fleet, c in year.get("by_fleet", {}).items()},
            "ABC if it may vary": year.get("varying_abc"),
            **{f"ABC at a CV of {float(cv):.0%}": abc for cv, abc in year["abc_by_cv"].items()},
            "Catch at the rebuilding F": plan and plan["catch_by_year"].get(name),
        }
    table = pd.DataFrame(columns, dtype=float).dropna(how="all")
    caption = (
        "The ABCs at other CVs are the buffer alone, at the rule's P* or else 0.4, on the OFLs "
        f"that varying ABCs leave. {document['ofl_spread']['reason']}"
    )
    if (rho := document.get("rho_adjustment", {})).get("n_peels"):
        caption += (
            f" Mohn's rho is {rho['rho_ssb']:+.2f} for the stock and {rho['rho_f']:+.2f} for F: a "
            f"{'major' if rho['major'] else 'minor'} pattern by NEFSC's test. The stock is "
            f"{'adjusted' if rho['applied'] else 'not adjusted'} for it."
        )
    table = table.rename_axis("quantity").reset_index()
    return Exhibit("committee", "advice", "For the committee", caption, table)


def _rebuilding(document: Entry) -> Iterator[Exhibit]:
    if plan := document.get("rebuilding"):
        by_year = {
            "median catch": plan["catch_by_year"],
            "P(B ≥ Bmsy)": plan["probability_by_year"],
        }
        table = pd.DataFrame(by_year).rename(int).rename_axis("year").reset_index()
        caption = (
            f"F = {plan['f']:.3g} in every year. With no fishing, the probability reaches "
            f"{plan['probability']:.0%} in {plan['shortest_year']}."
        )
        yield Exhibit("rebuilding", "advice", f"Rebuilding by {plan['year']}", caption, table)


def _label(quantity: str, document: Entry) -> str:
    if quantity == "b_bmsy" and document["reference_points"]["bmsy"]["label"] == TRIGGER:
        return f"B/{TRIGGER}"
    return document["biomass_label"] if quantity == "biomass" else _LABELS.get(quantity, quantity)


def _bounds(values: np.ndarray, axis: int) -> dict[str, np.ndarray]:
    bounds = np.quantile(values, [0.5, 0.025, 0.975], axis=axis)
    return dict(zip(("median", "low", "high"), bounds, strict=True))


def _reference_points(document: Entry) -> Exhibit:
    points = {point["label"]: point for point in document["reference_points"].values()}.values()
    complete = [point for point in points if None not in (point["low"], point["high"])]
    caption = f"{_INTERVALS} Biomass is {document['biomass_label']}."
    for point in points:
        if point["median"] is None:
            caption += f" {point['label']} does not exist in most draws."
        elif point not in complete:
            caption += f" {point['label']} is {point['median']:.3g}, with no upper bound."
    table = pd.DataFrame(complete).rename(columns={"label": "point"})
    if "estimate" in table:
        caption += " The estimate is the value at the fit's optimum."
    return Exhibit("reference_points", "reference points", "Reference points", caption, table)


def _curves(document: Entry, equilibria: Equilibria) -> Iterator[Exhibit]:
    if not equilibria.curves:
        return
    table = pd.concat(
        pd.DataFrame({"quantity": _LABELS.get(name, name), "f": equilibria.f, **_bounds(values, 1)})
        for name, values in equilibria.curves.items()
    )
    fmsy = document["reference_points"]["fmsy"]
    mark = {} if fmsy["median"] is None else {"fmsy": fmsy["median"]}
    dashed = f" The dashed line is the median of {fmsy['label']}." if mark else ""
    yield Exhibit(
        "equilibrium_curves",
        "reference points",
        "Equilibrium against F",
        f"What a constant F gives in the long run. {_INTERVALS}{dashed}",
        table.dropna().reset_index(drop=True).assign(**mark),
        x="f",
        value="fmsy" if mark else None,
        panels="quantity",
        x_label="F",
        y_label="",
        **_BAND,
    )


def _hindsight(document: Entry, equilibria: Equilibria) -> Iterator[Exhibit]:
    if equilibria.hindsight is None or not equilibria.hindsight.size:
        return
    years = document["status"]["f_year"] - np.arange(equilibria.hindsight.shape[1])[::-1]
    yield Exhibit(
        "hindsight_ofl",
        "reference points",
        "The OFL in hindsight",
        f"The catch at today's {document['reference_points']['fmsy']['label']} from each year's "
        f"estimated stock, with that year's selectivity, M and weights. {_INTERVALS}",
        pd.DataFrame({"year": years, **_bounds(equilibria.hindsight, 0)}).dropna(),
        x="year",
        y_label="OFL",
        **_BAND,
    )


def _steps(document: Entry) -> Exhibit:
    table = pd.DataFrame([*document["steps"], {"step": "ABC", "catch": document["abc"]}]).dropna()
    if ofl := document["ofl"]["median"]:
        table["share of the OFL"] = table["catch"] / ofl
    title = f"From the OFL to the ABC for {document['year']}"
    return Exhibit("advice_steps", "advice", title, document["basis"], table)


def _options(document: Entry) -> Exhibit:
    year, biomass = document["year"], document["biomass_label"]
    rows = [
        {
            "option": option["option"],
            f"catch in {year}": option["catch"],
            f"F in {year}": option["f"]["median"],
            f"{biomass} {year}": option["biomass"]["median"],
            f"{biomass} {year + 1}": option["next_biomass"]["median"],
            "biomass change (%)": _percent(option["biomass_change"]),
            "change from last advice (%)": _percent(option["advice_change"]),
            "P(overfishing)": option["probability_overfishing"],
            f"P(below limit in {year + 1})": option["probability_below_limit"],
        }
        for option in document["options"]
    ]
    caption = (
        "Each catch is taken from every draw; an option named by an F is the median catch at that "
        f"F. F and biomass are medians, and the same F continues in {year + 1}. Overfishing is a "
        f"catch above the OFL. {document['ofl_spread']['reason']} The risk of passing the limit is "
        "the share of the draws, and so is within the model."
    )
    table = pd.DataFrame(rows).dropna(axis="columns")
    return Exhibit("catch_options", "advice", f"Catch options for {year}", caption, table)


def _percent(share: float | None) -> float | None:
    return None if share is None else 100 * share


def _several_years(document: Entry) -> Iterator[Exhibit]:
    if len(document["years"]) == 1:
        return
    rows = [
        {
            "year": year["year"],
            "OFL": year["ofl"]["median"],
            "OFL low": year["ofl_spread"]["low"],
            "OFL high": year["ofl_spread"]["high"],
            "ABC": year["abc"],
            "ABC as reported catch": year.get("reported", {}).get("abc"),
            "P*": year["rule_details"].get("pstar"),
            "P(overfishing)": year["probability_overfishing"],
        }
        for year in document["years"]
    ]
    caption = (
        "Each year's OFL assumes that the ABCs before it were caught. It is a median with a 95 % "
        f"interval. {document['ofl_spread']['reason']}"
    )
    table = pd.DataFrame(rows).dropna(axis="columns")
    yield Exhibit("advice_years", "advice", "Advice by year", caption, table)


def _forecast_assumptions(document: Entry) -> Exhibit:
    rows = [
        {
            "year": year["year"],
            "basis": year["basis"],
            **{_label(name, document): q["median"] for name, q in year["quantities"].items()},
        }
        for year in document["projection"]
    ]
    caption = "What sets the fishing in each projected year, and the medians that follow."
    table = pd.DataFrame(rows)
    return Exhibit("forecast_assumptions", "advice", "Forecast assumptions", caption, table)


def _long(years: list[Entry], document: Entry) -> pd.DataFrame:
    """Without discards, the landings would only repeat the catch."""
    projected = document["projection"]
    landings, catch = (
        np.array([year["quantities"].get(name, {}).get("median") for year in projected], float)
        for name in ("landings", "catch")
    )
    all_landed = np.allclose(landings, catch, atol=0)
    return pd.DataFrame(
        {"year": year["year"], "quantity": _label(name, document), **bounds}
        for year in years
        for name, bounds in year["quantities"].items()
        if not (name == "landings" and all_landed)
    )


def _projection(document: Entry) -> Exhibit:
    return Exhibit(
        "projection",
        "advice",
        "Projection with the ABC caught",
        f"In the last year the F of the year before continues. {_INTERVALS}",
        _long(document["projection"], document),
        x="year",
        panels="quantity",
        y_label="",
        **_BAND,
    )


def _ofl_distribution(document: Entry, advised: Advised) -> Exhibit:
    levels = np.linspace(0.005, 0.995, 199)
    lines = {"OFL": advised.ofl_quantiles(levels)}
    if advised.decision.sigma:
        lines["Within the model"] = np.quantile(advised.ofl, levels)
    curves = [
        pd.DataFrame({"catch": x, "probability": levels, "line": n}) for n, x in lines.items()
    ]
    mark = pd.DataFrame({"catch": advised.abc, "probability": [0.0, 1.0], "line": "ABC"})
    return Exhibit(
        "ofl_distribution",
        "advice",
        f"The OFL for {document['year']}",
        f"The probability that the OFL is below a catch. {document['ofl_spread']['reason']}",
        pd.concat([*curves, mark], ignore_index=True),
        kind="lines",
        x="catch",
        y="probability",
        by="line",
        x_label="Catch",
        y_label="Probability of overfishing",
    )


def _rule(document: Entry, advised: Advised) -> Iterator[Exhibit]:
    response = advised.decision.response
    if response is None:
        return
    x, y = response.x, response.y
    curve = pd.DataFrame({"status": x[:-1], "response": y[:-1], "line": "Rule"})
    mark = pd.DataFrame({"status": x[-1], "response": [0.0, y.max()], "line": "The stock"})
    yield Exhibit(
        "control_rule",
        "advice",
        f"The rule: {document['rule']}",
        f"The upright line is the stock's median, {number(x[-1])}, which gives {y[-1]:.3g}.",
        pd.concat([curve, mark], ignore_index=True),
        kind="lines",
        x="status",
        y="response",
        by="line",
        x_label=response.x_label,
        y_label=response.y_label,
    )


def _scenarios(document: Entry) -> Iterator[Exhibit]:
    tables = [
        _long(years, document).assign(scenario=name)
        for name, years in document["scenarios"].items()
        if years
    ]
    if tables:
        yield Exhibit(
            "scenarios",
            "advice",
            "Scenarios",
            f"Each year meets its scenario's constraint. {_INTERVALS}",
            pd.concat(tables, ignore_index=True),
            x="year",
            by="scenario",
            y_label="",
            panels="quantity",
            **_BAND,
        )
