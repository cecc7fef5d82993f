"""A stock and its settings as a folder that loads anywhere."""

from typing import Any

import numpy as np
import pandas as pd
import tomlkit

from assess.io.assembly.sampled import MADE
from assess.io.csv_files import csv_bytes
from assess.io.formats.sampled import sampled_tables
from assess.io.text import runs
from assess.settings.data import FLEET_TABLES, RECORDS, TABLES, DataSettings
from assess.source.loading import MODEL_FILE, Source
from assess.stock import NO_AGE, CatchFleet, Stock, SummedCatch, Survey

_HEADING = "# The settings as they were used, with every default filled in.\n"


def source_files(source: Source) -> dict[str, bytes]:
    """`model.toml` and `data/*.csv`, by name.

    The tables are as they were used, so the keys that cut or changed them are not written.
    """
    data: dict[str, Any] = {"folder": "data"}
    if confirmed := source.settings.data.confirmed:
        data["confirmed"] = confirmed
    stock, files = source.stock, {}
    for name, frame in tidy_tables(stock).items():
        files[f"data/{name}.csv"] = csv_bytes(frame)
        if name in DataSettings.model_fields:
            data[name] = f"{name}.csv"
    if stock.split_catch:
        data["catch_fleets"] = [
            {name: f"{fleet.name}_{name}.csv" for name in FLEET_TABLES}
            for fleet in stock.split_catch
        ]
    if stock.summed_catches:
        data["summed_catches"] = [
            {"name": s.name, "catch_at_age": f"{stem}.csv", "fleets": member_numbers(stock, s)}
            for stem, s in _sums(stock).items()
        ]
    settings = source.settings.model_dump(mode="json", exclude_none=True) | {"data": data}
    return files | {MODEL_FILE: (_HEADING + tomlkit.dumps(_without_empty(settings))).encode()}


def tidy_tables(stock: Stock) -> dict[str, pd.DataFrame]:
    """The stock's data with one value a row, by their keys under [data] or their fleet's."""
    frames = {}
    for name in TABLES:
        is_pooled = stock.split_catch and name in FLEET_TABLES
        is_made = stock.sampled and name in MADE
        if not (is_pooled or is_made) and getattr(stock, name) is not None:
            table = as_given(stock, name)
            frame = _rows(table, name)
            frames[name] = frame.drop(columns="age") if NO_AGE in table.columns else frame
    for fleet in stock.split_catch:
        frames |= {f"{fleet.name}_{key}": _rows(as_given(fleet, key), key) for key in FLEET_TABLES}
    frames |= {stem: _rows(s.values, "catch_at_age") for stem, s in _sums(stock).items()}
    if stock.sampled:
        frames |= sampled_tables(stock.sampled)
    elif stock.surveys:
        rows = [_survey_rows(survey) for survey in stock.surveys]
        surveys = pd.concat(rows)
        columns = ["year", "index", "age", "value", "timing", "se"]
        frames["surveys"] = surveys[[column for column in columns if column in surveys]]
    for name in (*RECORDS, "observation_weights", "observation_matrices", "tags"):
        if (records := getattr(stock, name)) is not None:
            frames[name] = records
    return frames


def as_given(owner: Stock | CatchFleet, name: str) -> pd.DataFrame:
    """A table with its gaps empty again."""
    table = getattr(owner, name)
    return table.mask(owner.gaps[name]) if name in owner.gaps else table


def member_numbers(stock: Stock, summed: SummedCatch) -> list[int]:
    return [list(stock.fleets).index(member) + 1 for member in summed.members]


def _sums(stock: Stock) -> dict[str, SummedCatch]:
    """By file name. It holds the members, so that a checksum of the tables covers them."""
    return {
        f"catch_sum_{n}_of_{runs(member_numbers(stock, summed)).replace(', ', '_')}": summed
        for n, summed in enumerate(stock.summed_catches, start=1)
    }


def _survey_rows(survey: Survey) -> pd.DataFrame:
    rows = _rows(survey.with_zeros, "value").assign(index=survey.name, timing=survey.timing)
    return rows if survey.se is None else rows.assign(se=survey.se.to_numpy(float).ravel())


def _rows(table: pd.DataFrame, column: str) -> pd.DataFrame:
    years, ages = np.meshgrid(table.index, table.columns.astype("int64"), indexing="ij")
    known = pd.arrays.IntegerArray(ages.ravel(), ages.ravel() == NO_AGE)
    values = table.to_numpy(float).ravel()
    return pd.DataFrame({"year": years.ravel(), "age": known, column: values})


def _without_empty(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_empty(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value != {}
    }
