"""What was understood of a source, ready for JSON."""

from typing import Any

import pandas as pd

from assess.settings.data import RECORDS, TABLES
from assess.source.loading import Source
from assess.stock import NO_AGE

_OF_OBSERVATIONS = {
    "observation_weights": "observation weights",
    "observation_matrices": "supplied matrices",
}


def describe(source: Source) -> dict[str, Any]:
    """Spans of years and ages are [first, last], or None where the stock has none."""
    stock, settings = source.stock, source.settings
    tables = {name: table for name in TABLES if (table := getattr(stock, name)) is not None}
    observed = [tables[name] for name in ("catch_at_age", "catch_total") if name in tables]
    fleets = observed[:1] + [survey.values for survey in stock.surveys]
    fleets += [summed.values for summed in stock.summed_catches]
    numbers = stock.catch_at_age
    return {
        "name": stock.name,
        "model": settings.model,
        "simulated": settings.simulated,
        "years": _span([year for table in fleets for year in table.index]),
        "catch_years": _span(list(observed[0].index)) if observed else None,
        "ages": _span([age for table in fleets for age in table.columns]),
        "catch_numbers_total": None if numbers is None else float(numbers.sum().sum()),
        "surveys": [
            {"name": survey.name, **_outline(survey.values), "timing": survey.timing}
            for survey in stock.surveys
        ],
        "catch_fleets": [
            {"name": fleet.name, **_outline(fleet.catch_at_age)} for fleet in stock.split_catch
        ],
        "summed_catches": [
            {"name": summed.name, **_outline(summed.values), "members": list(summed.members)}
            for summed in stock.summed_catches
        ],
        "tags": None if stock.tags is None else _tags(stock.tags),
        "tables": [
            {"name": name, "title": TABLES[name].title, **_outline(table)}
            for name, table in tables.items()
        ],
        "records": [
            {"name": name, "title": title, "n_rows": len(rows)}
            for name, title in (RECORDS | _OF_OBSERVATIONS).items()
            if (rows := getattr(stock, name)) is not None
        ],
        "files": source.checksums,
        "assumptions": [str(assumption) for assumption in source.assumptions],
        "warnings": list(source.warnings),
        "doubts": list(source.doubts.open),
    }


def _tags(tags: pd.DataFrame) -> dict[str, Any]:
    return {
        "n_rows": len(tags),
        "release_years": _span(list(tags["release_year"])),
        "recapture_years": _span(list(tags["recapture_year"])),
        "recaptured": float(tags["recaptured"].sum()),
    }


def _outline(table: pd.DataFrame) -> dict[str, Any]:
    n_observed = int(table.count().sum())
    return {
        "years": _span(list(table.index)),
        "ages": _span(list(table.columns)),
        "n_observed": n_observed,
        "n_missing": int(table.size) - n_observed,
        "range": [float(table.min(axis=None)), float(table.max(axis=None))] if n_observed else None,
    }


def _span(labels: list[int]) -> list[int] | None:
    labels = [int(label) for label in labels if label != NO_AGE]
    return [min(labels), max(labels)] if labels else None
