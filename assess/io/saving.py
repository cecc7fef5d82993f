"""A stock and its settings as a folder that loads anywhere."""

from pathlib import Path
from typing import Any

import pandas as pd
import tomlkit

from assess.io.folder import CONVENTIONAL
from assess.io.source import MODEL_FILE, Source
from assess.io.tables import write_csv, write_text_atomically
from assess.settings.data import RECORDS, TABLES
from assess.stock import NO_AGE, Stock, Survey

_HEADING = "# The settings as they were used, with every default filled in.\n"


def write_source(source: Source, folder: Path) -> None:
    """Write `model.toml` and `data/*.csv`, replacing any files of those names."""
    data: dict[str, Any] = {"folder": "data"}
    for name, frame in tidy_tables(source.stock).items():
        data[name] = f"{name}.csv"
        write_csv(frame, folder / "data" / data[name])
    # A file left by an earlier run must not be taken up.
    present = {path.name.lower() for path in folder.glob("data/*")}
    for name, files in CONVENTIONAL.items():
        if name not in data and present.intersection(files):
            data[name] = [] if name == "surveys" else False
    settings = source.settings.model_dump(mode="json", exclude_none=True) | {"data": data}
    write_text_atomically(folder / MODEL_FILE, _HEADING + tomlkit.dumps(_without_empty(settings)))


def tidy_tables(stock: Stock) -> dict[str, pd.DataFrame]:
    """The stock's data with one value a row, by their keys under [data]."""
    frames = {}
    for name in TABLES:
        if (table := getattr(stock, name)) is not None:
            frame = _rows(table, name)
            frames[name] = frame.drop(columns="age") if NO_AGE in table.columns else frame
    if stock.surveys:
        rows = [_survey_rows(survey) for survey in stock.surveys]
        surveys = pd.concat(rows)
        columns = ["year", "index", "age", "value", "timing", "se"]
        frames["surveys"] = surveys[[column for column in columns if column in surveys]]
    for name in (*RECORDS, "observation_weights"):
        if (records := getattr(stock, name)) is not None:
            frames[name] = records
    return frames


def _survey_rows(survey: Survey) -> pd.DataFrame:
    rows = _rows(survey.values, "value").assign(index=survey.name, timing=survey.timing)
    return rows if survey.se is None else rows.assign(se=survey.se.to_numpy(float).ravel())


def _rows(table: pd.DataFrame, column: str) -> pd.DataFrame:
    labels = pd.MultiIndex.from_product([table.index, table.columns], names=["year", "age"])
    frame = labels.to_frame(index=False).assign(**{column: table.to_numpy(float).ravel()})
    return frame.assign(age=frame["age"].astype("Int64").where(frame["age"] != NO_AGE))


def _without_empty(table: dict[str, Any]) -> dict[str, Any]:
    return {
        key: _without_empty(value) if isinstance(value, dict) else value
        for key, value in table.items()
        if value != {}
    }
