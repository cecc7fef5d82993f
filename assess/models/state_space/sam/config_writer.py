"""Resolved settings as SAM's model.cfg and starting values: the inverse of `config_reader`."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from assess.models.state_space.fleet_settings import FleetSettings
from assess.models.state_space.sam.config_reader import FLEET_KEYS, PROCESSES, WORDS
from assess.models.state_space.settings import StateSpaceSettings
from assess.settings.parameters import ParameterSettings
from assess.stock import NO_AGE, Stock

_BLOCKS = {  # the parameters that each key numbers
    "keyVarF": "logSdLogFsta",
    "keyVarLogN": "logSdLogN",
    "keyLogFpar": "logFpar",
    "keyQpow": "logQpow",
    "keyVarObs": "logSdLogObs",
    "predVarObsLink": "predVarObs",
    "keyCorObs": "transfIRARdist",
    "keyParScaledYA": "logScale",
    "keyXtraSd": "logXtraSd",
    "keyStockWeightMean": "meanLogSW",
    "keyStockWeightObsVar": "logSdLogSW",
    "keyCatchWeightMean": "meanLogCW",
    "keyCatchWeightObsVar": "logSdLogCW",
    "keyMatureMean": "meanLogitMO",
    "keyMortalityMean": "meanLogNM",
    "keyMortalityObsVar": "logSdLogNM",
}

_Entries = Iterator[tuple[str, Any]]


def configuration(
    stock: Stock,
    model: StateSpaceSettings,
    parameters: Mapping[str, ParameterSettings],
    notes: list[str],
) -> tuple[str, pd.DataFrame]:
    """The text of model.cfg, and the rows of start.csv."""
    parts = _population(stock, model), _biology(stock, model), _observations(stock, model)
    entries = {name: np.atleast_2d(value) for part in parts for name, value in part}
    renamed = _close_numbering(entries, notes)
    likelihoods = [fleet.likelihood for fleet in model.fleets.values()]
    if likelihoods.count("logistic-normal") > 1 and not model.totals_by_position:
        notes.append("SAM always acts as if state_space.totals_by_position were true.")
    # SAM ignores a file without a comment.
    lines = ["# Configuration for SAM. An entry that is absent takes SAM's default."]
    for name, rows in entries.items():
        if rows.size:
            lines += ["", f"${name}", *(" ".join(f"{v!s:>3}" for v in row) for row in rows)]
    return "\n".join([*lines, ""]), _starts(parameters, renamed, notes)


def _code(entry: str, word: str) -> str:
    return next(code for code, known in WORDS[entry].items() if known == word)


def _n_fleets(stock: Stock) -> int:
    return len(stock.fleets) + (stock.tags is not None)


def _population(stock: Stock, model: StateSpaceSettings) -> _Entries:
    n_ages = len(stock.ages)
    others = [[-1] * n_ages] * (_n_fleets(stock) - len(stock.catch_fleets))
    yield "minAge", stock.ages[0]
    yield "maxAge", stock.ages[-1]
    yield "fbarRange", model.fbar_ages
    yield "keyLogFsta", model.by_catch_fleet("f_states", stock) + others
    yield "corFlag", [_code("corFlag", w) for w in model.by_catch_fleet("f_correlation", stock)]
    if model.f_variance is not None:
        yield "keyVarF", model.by_catch_fleet("f_variance", stock) + others
    yield "fracMixF", model.f_heavy_tails
    yield "keyVarLogN", model.n_variance
    yield "fracMixN", np.broadcast_to(model.n_heavy_tails, n_ages)
    yield "stockRecruitmentModelCode", _code("stockRecruitmentModelCode", model.recruitment)
    centres = model.recruit_centre, model.survival_centre
    yield "logNMeanAssumption", [_code("logNMeanAssumption", centre) for centre in centres]
    yield "initState", _code("initState", model.initial_states)
    yield "constRecBreaks", model.recruitment_breaks


def _biology(stock: Stock, model: StateSpaceSettings) -> _Entries:
    for table, process in model.biology.items():
        switch, *keys = PROCESSES[table]
        n_rows = len(stock.catch_fleets) if table == "catch_weight" else 1
        yield switch, 1 + process.plus_group
        for name, key in zip(keys, (process.mean, process.variance), strict=False):
            yield name, np.broadcast_to(np.array(key), (n_rows, len(stock.ages)))


def _observations(stock: Stock, model: StateSpaceSettings) -> _Entries:
    tables = list(stock.fleets.values())
    fleets = [model.fleets[name] for name in stock.fleets]
    # SAM wants the population's flag from every fleet that reaches the oldest age.
    plus = [
        model.has_plus_group and table.columns[-1] == stock.ages[-1]
        if fleet.plus_group is None
        else fleet.plus_group
        for fleet, table in zip(fleets, tables, strict=True)
    ]
    tags = [] if stock.tags is None else [FleetSettings.model_validate({})]
    fleets += tags
    yield "maxAgePlusGroup", [int(flag) for flag in plus] + [0] * len(tags)
    for name, setting in FLEET_KEYS.items():
        keys = np.full((len(fleets), len(stock.ages) - (name == "keyCorObs")), -1)
        for row, fleet, table in zip(keys, fleets, tables, strict=False):
            first = 0 if NO_AGE in table.columns else table.columns[0] - stock.ages[0]
            key = getattr(fleet, setting) or []
            row[first : first + len(key)] = key
        yield name, keys

    structures = [f'"{_code("obsCorStruct", fleet.correlation)}"' for fleet in fleets]
    for summed in stock.summed_catches:
        structures[list(stock.fleets).index(summed.name)] = "NA"
    yield "obsCorStruct", structures
    yield "obsLikelihoodFlag", [f'"{_code("obsLikelihoodFlag", f.likelihood)}"' for f in fleets]
    yield (
        "keyBiomassTreat",
        [_code("keyBiomassTreat", f.measures) if f.measures else "-1" for f in fleets],
    )
    yield "fixVarToWeight", [int(fleet.weights_are_variances) for fleet in fleets]
    yield "fracMixObs", [fleet.heavy_tails for fleet in fleets]
    yield "noScaledYears", len(model.catch_scaling)
    yield "keyScaledYears", list(model.catch_scaling)
    yield "keyParScaledYA", list(model.catch_scaling.values())
    numbers = {name: n for n, name in enumerate(stock.fleets, start=1)}
    yield "keyXtraSd", [[numbers[row.fleet], row.year, row.age, row.key] for row in model.extra_sd]


def _close_numbering(entries: dict[str, np.ndarray], notes: list[str]) -> dict[str, str]:
    """Renumber keys that skip a number, for which SAM would make a parameter without data."""
    renamed: dict[str, str] = {}
    for name, block in _BLOCKS.items():
        if name not in entries or not entries[name].size:
            continue
        entries[name] = entries[name].copy()
        keys = entries[name][:, -1:] if name == "keyXtraSd" else entries[name]
        used = np.unique(keys[keys >= 0])
        if used.size and used[-1] >= used.size:
            keys[keys >= 0] = np.searchsorted(used, keys[keys >= 0])
            renamed |= {f"{block}_{old}": f"{block}_{new}" for new, old in enumerate(used)}
            notes.append(f"The parameters {block} are numbered afresh: SAM allows no gap.")
    return renamed


def _starts(
    parameters: Mapping[str, ParameterSettings], renamed: dict[str, str], notes: list[str]
) -> pd.DataFrame:
    rows = []
    for name, given in parameters.items():
        if given.prior is not None:
            notes.append(f"The prior of {name} is left out: SAM has none.")
        if given.start is not None:
            rows.append((renamed.get(name, name), given.start, int(given.fixed)))
        elif given.fixed:
            notes.append(f"{name} is free in SAM. To hold it there too, give it a start.")
    return pd.DataFrame(rows, columns=["name", "value", "fixed"])
