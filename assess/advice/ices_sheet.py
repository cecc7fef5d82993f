"""ICES's advice sheet: catch scenarios, the interim year's assumptions and the reference points."""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from assess.advice.forecast import Advised, Forecast
from assess.advice.programs import Year
from assess.advice.scenarios import meet, spread_of
from assess.exhibit import Exhibit
from assess.settings.ices_points import ICES_POINTS

Entry = dict[str, Any]

_HEADINGS = {
    "catch": "Total catch {year}",
    "landings": "Landings {year}",
    "discards": "Discards {year}",
    "f": "F total {year}",
    "f_landings": "F landings {year}",
    "f_discards": "F discards {year}",
    "ssb": "SSB {after}",
    "ssb_change": "% SSB change",
    "tac_change": "% TAC change",
    "advice_change": "% advice change",
    "probability_below_blim": "P(SSB < Blim) {after}, %",
    "ssb_advice_year": "SSB {year}",
}
_WHOLE = "catch", "landings", "discards", "ssb", "ssb_advice_year"


def rounded(value: float) -> str:
    """ICES's rounding: two significant figures, or three if the first digit is 1."""
    if value == 0:
        return "0.00"
    digits = 3 if f"{abs(value):.14e}".startswith("1") else 2
    exponent = Decimal(f"{abs(value):.14e}").adjusted()
    decimals = digits - 1 - exponent
    return f"{round(value, decimals):.{max(decimals, 0)}f}"


def whole(value: float) -> str:
    """A catch, a biomass or recruits. In a large unit, such as 1000 t, digits would be lost."""
    return f"{value:,.0f}" if abs(value) >= 100 or value == 0 else f"{value:.3g}"


def sheet(forecast: Forecast, advised: Advised) -> Entry:
    """For `advice.json`. Each table that is to be shown is a header and rows of rounded text."""
    given = forecast.policy.rule.settings | {"fmsy": np.median(forecast.reference.points.fmsy)}
    points = {
        name: float(given[key])
        for key, name in ICES_POINTS.items()
        if given[key] not in (None, "none")
    }
    rows = [_row(forecast, points, *scenario) for scenario in _scenarios(forecast, advised, points)]
    if float(advised.outcome.start.f_before_spawning) == 0:
        rows = [{k: v for k, v in row.items() if k != "ssb_advice_year"} for row in rows]
    years = [stage.outcome for stage in forecast.stages] + [advised.outcome]
    is_derived = forecast.settings.fmsy is None
    return {
        "points": points,
        "not_given": [name for name in ICES_POINTS.values() if name not in points],
        "catch_scenarios": rows,
        "assumed_recruits": [
            {"year": year.year, "median": _median(year.details["recruitment"])}
            for year in years
            if "recruitment" in year.details and year.year > forecast.stock.year
        ],
        "shown": {
            "catch_scenarios": _shown_scenarios(rows, forecast.year),
            "interim_assumptions": [["Variable", "Value", "Note"], *_interim(forecast, advised)],
            "ices_reference_points": [
                ["Reference point", "Value", "Basis"],
                *(
                    [
                        name,
                        rounded(value) if name.startswith("F") else whole(value),
                        _basis(forecast, name, is_derived),
                    ]
                    for name, value in points.items()
                ),
            ],
        },
    }


def exhibits(entry: Entry, year: int) -> Iterator[Exhibit]:
    lacking = ", ".join(entry["not_given"])
    captions = {
        "catch_scenarios": (
            f"Catch scenarios for {year}",
            "Medians, with ICES's rounding. Each row scales the F of every draw by one factor, "
            "which continues in the year after."
            + (f" There are no rows for points that are not given: {lacking}." if lacking else ""),
        ),
        "interim_assumptions": ("Assumptions for the interim year and the forecast", "Medians."),
        "ices_reference_points": ("ICES reference points", "As the advice rule was given them."),
    }
    for name, (header, *rows) in entry["shown"].items():
        table = pd.DataFrame(rows, columns=header)
        yield Exhibit(name, "advice", *captions[name], table, rounded=True)


def _scenarios(
    forecast: Forecast, advised: Advised, points: dict[str, float]
) -> Iterator[tuple[str, str, float]]:
    """Each row's basis, and the quantity whose median meets a target."""
    settings, details, year = forecast.settings, advised.decision.details, forecast.year
    yield "MSY approach", "f", float(details["f"])
    share = min(1.0, float(details["status_ssb"]) / points["MSY Btrigger"])
    for name in ("FMSY lower", "FMSY upper"):
        if name in points:
            if share < 1:
                yield f"{name} × SSB / MSY Btrigger", "f", share * points[name]
            yield name, "f", points[name]
    yield "FMSY", "f", points["FMSY"]
    yield "F = 0", "f", 0.0
    yield from ((name, "f", points[name]) for name in ("Fpa", "Flim") if name in points)
    for name in ("Blim", "Bpa", "MSY Btrigger"):
        if name in points:
            yield f"SSB = {name}", "next_ssb", points[name]
    yield f"SSB = SSB({year})", "ssb_ratio", 1.0
    yield f"F = F({year - 1})", "f", _median(advised.outcome.start.last_f)
    if settings.last_tac is not None:
        yield f"Catch = TAC({year - 1})", "catch", settings.last_tac
    yield from ((f"F = {f:g}", "f", f) for f in settings.f_options if f)
    yield from ((f"Catch = {catch:.10g}", "catch", catch) for catch in settings.catch_options)


def _row(
    forecast: Forecast, points: dict[str, float], basis: str, kind: str, target: float
) -> Entry:
    stock, settings, projector = forecast.assessment.stock, forecast.settings, forecast.projector
    year, is_met = meet(
        projector, stock, spread_of(stock, np.ones_like(stock.last_f)), kind, target
    )
    row: Entry = {"basis": basis, **dict.fromkeys(_HEADINGS), "note": None}
    if not is_met:
        return row | {"note": f"No F from 0 to {stock.max_f:g} reaches this."}
    later = projector.continued(year).biomass
    catch, f = _median(year.catch), _median(year.f)
    has_risk = "Blim" in points and not settings.deterministic
    landings, f_landings = _landed(year)

    def change(now: float, before: float | None) -> float | None:
        return 100 * (now / before - 1) if before else None

    return row | {
        "catch": catch,
        "landings": landings,
        "discards": catch - landings,
        "f": f,
        "f_landings": f_landings,
        "f_discards": f - f_landings,
        "ssb": _median(later),
        "ssb_change": change(_median(later), _median(year.biomass)),
        "tac_change": change(catch, settings.last_tac),
        "advice_change": change(catch, settings.last_advice),
        "probability_below_blim": (
            100 * float(np.mean(later < points["Blim"] * (1 - 1e-9))) if has_risk else None
        ),
        "ssb_advice_year": _median(year.biomass),
    }


def _landed(year: Year) -> tuple[float, float]:
    """The landings and their F. Where nothing is discarded they are the catch's, to the digit."""
    share = year.start.landed_share_of_f
    if np.allclose(share, 1, rtol=0, atol=1e-12):
        return _median(year.catch), _median(year.f)
    return _median(year.details["landings"]), _median(year.f * share)


def _shown_scenarios(rows: list[Entry], year: int) -> list[list[str]]:
    """Without the columns that would be empty, or only repeat the catch."""
    columns = [key for key in _HEADINGS if any(row.get(key) is not None for row in rows)]
    if not any(row["discards"] for row in rows):
        columns = [key for key in columns if "landings" not in key and "discards" not in key]

    def cell(key: str, value: float | None) -> str:
        if value is None:
            return ""
        return whole(value) if key in _WHOLE else rounded(round(value, 7))

    header = [_HEADINGS[key].format(year=year, after=year + 1) for key in columns]
    return [
        ["Basis", *header],
        *(
            [row["basis"] + (f" ({row['note']})" if row["note"] else "")]
            + [cell(key, row[key]) for key in columns]
            for row in rows
        ),
    ]


def _interim(forecast: Forecast, advised: Advised) -> Iterator[list[str]]:
    def noted(*keys: str) -> str:
        return " ".join(a.text for a in forecast.assumptions if (a.key or "").startswith(keys))

    before = forecast.stages[-1] if forecast.stages else None
    if before:
        how = {"fitted F": "As estimated.", "last F": "The last estimated F continues."}
        basis = how.get(before.basis, f"From the {before.basis}.")
        ages = [a.text for a in forecast.assumptions if a.text.startswith("Every F in")]
        note = " ".join([basis, *ages])
        yield [f"F ({before.outcome.year})", rounded(_median(before.outcome.f)), note]
    ssb = advised.decision.details["ssb"]
    yield [f"SSB ({forecast.year})", whole(float(ssb)), f"{forecast.stock.biomass_label}."]
    for year in (before.outcome, advised.outcome) if before else (advised.outcome,):
        if "recruitment" in year.details:
            note = noted("advice.recruitment,") or "From advice.recruitment."
            if year.year == forecast.stock.year:
                note = noted("advice.replace_recruits", "advice.shrink") or "As estimated."
            yield [f"Recruits ({year.year})", whole(_median(year.details["recruitment"])), note]
    if before:
        year, note = before.outcome, "At that F."
        catch, landings = _median(year.catch), _landed(year)[0]
        is_stated = before.basis == "stated catch"
        yield [f"Total catch ({year.year})", whole(catch), "As stated." if is_stated else note]
        if landings != catch:
            yield [f"Landings ({year.year})", whole(landings), note]
            yield [f"Discards ({year.year})", whole(catch - landings), note]


def _basis(forecast: Forecast, name: str, is_derived: bool) -> str:
    if name == "FMSY" and is_derived:
        return f"This run's {forecast.stock.fmsy_label}. It is not an agreed value."
    return forecast.settings.reference_basis.get(name, "As given in the model file.")


def _median(values: np.ndarray) -> float:
    return float(np.median(values))
