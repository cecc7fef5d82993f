"""A stock and its settings as the folder that a user of SAM keeps."""

import re
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.assembly.fleet_files import sam_stem
from assess.io.csv_files import write_text_atomically
from assess.io.formats.tags import SAM_COLUMNS
from assess.io.text import plain_name, runs
from assess.settings.data import FLEET_TABLES, TABLES
from assess.source.loading import Source
from assess.source.saving import as_given, member_numbers
from assess.stock import CatchFleet, Stock, Survey

_BIOLOGY = ("stock_weight", "maturity", "natural_mortality", "m_before_spawning")
_NEEDED = ("catch_at_age", "catch_weight", *_BIOLOGY[:3], "surveys")
_SCRIPT = "fit.R"
# The second number of line 2, by which FLR tells the files apart.
_CODES = {"cn": 2, "cw": 3, "sw": 4, "nm": 5, "mo": 6, "pf": 7, "pm": 8}


def write_sam(source: Source, folder: Path) -> list[str]:
    """Write Lowestoft files, model.cfg and a script that fits them. Returns what differs."""
    notes: list[str] = []
    texts = _texts(source, notes)
    try:
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise InputError(f"{folder} exists, and is not an empty folder. Choose a new one.")
        _write_all(texts, folder)
    except OSError as error:
        raise InputError(f"{folder} cannot be written ({error.strerror}). Check it.") from None
    return notes


def _write_all(texts: dict[str, str], folder: Path) -> None:
    """The surveys come last, since without them what a kill leaves behind cannot be fitted."""
    try:
        for name in sorted(texts, key=lambda name: name == "survey.dat"):
            write_text_atomically(folder / name, texts[name])
    except OSError:
        for name in texts:
            (folder / name).unlink(missing_ok=True)
        raise


def _texts(source: Source, notes: list[str]) -> dict[str, str]:
    stock, settings = source.stock, source.settings
    if stock.sampled:
        raise InputError(
            f"SAM takes numbers at age, and the {settings.model} model holds compositions. Add "
            f"--set model=default --set {settings.family.table}=default."
        )
    given = {name: getattr(stock, name) for name in _NEEDED}
    lacking = [name for name, table in given.items() if table is None or not len(table)]
    if lacking:
        raise InputError(
            f"{stock.name} has no {', '.join(lacking)}, which SAM needs. Give them under [data]."
        )
    title = plain_name(f"{stock.name} (simulated)" if settings.simulated else stock.name)
    texts = _catch_files(stock, title, notes)
    for name in _BIOLOGY:
        table = _shaped(stock, stock, name, notes)
        texts[f"{sam_stem(name)}.dat"] = _year_by_age(table, title, name)
    texts["survey.dat"] = _surveys(stock.surveys, title, notes)
    texts[_SCRIPT] = files("assess.io.formats").joinpath(_SCRIPT).read_text(encoding="utf-8")

    numbers = {name: n for n, name in enumerate(stock.fleets, start=1)}
    for file, rows in [
        ("weights.csv", stock.observation_weights),
        ("obs_matrices.csv", stock.observation_matrices),
    ]:
        if rows is not None:
            texts[file] = _csv(rows.assign(fleet=rows["fleet"].map(numbers)))
    if stock.tags is not None:
        texts["tags.csv"] = _csv(stock.tags.rename(columns=SAM_COLUMNS))
    own, parameters = settings.family_settings, settings.parameters
    if configured := settings.family.sam_configuration(stock, own, parameters, notes):
        texts["model.cfg"], starts = configured
        texts |= {"start.csv": _csv(starts)} if len(starts) else {}
    else:
        notes.append(f"SAM has no {settings.model} model, so only the data are written.")
    return texts


def _catch_files(stock: Stock, title: str, notes: list[str]) -> dict[str, str]:
    texts = {}
    for name in FLEET_TABLES:
        is_catch = name == "catch_at_age"
        tables = [
            fleet.catch_at_age if is_catch else _shaped(stock, fleet, name, notes)
            for fleet in stock.catch_fleets
        ]
        if not is_catch and all(table.equals(tables[0]) for table in tables):
            tables = tables[:1]
        for file, table in zip(_numbered(sam_stem(name), len(tables)), tables, strict=True):
            texts[file] = _year_by_age(table, title, name)
    # SAM asks for discard weights, although no fit depends on them.
    stand_in = _shaped(stock, stock, "catch_weight", [])
    texts["dw.dat"] = _year_by_age(stand_in, f"{title}, for discards", "catch_weight")
    sums = stock.summed_catches
    for file, summed in zip(_numbered("cn_sum", len(sums)), sums, strict=True):
        members = ", ".join(map(str, member_numbers(stock, summed)))
        block = f"#'@sumof\n##' c({members})\n"
        texts[file] = _year_by_age(summed.values, title, "catch_at_age") + block
    return texts


def _numbered(stem: str, count: int) -> list[str]:
    return [f"{stem}.dat"] if count == 1 else [f"{stem}_{n + 1:05d}.dat" for n in range(count)]


def _shaped(stock: Stock, owner: Stock | CatchFleet, name: str, notes: list[str]) -> pd.DataFrame:
    """A table in the shape that SAM demands, since it ignores the labels of some."""
    table, title = as_given(owner, name), TABLES[name].title
    has, weights = table.index, stock.table("stock_weight").index
    if TABLES[name].covers == "catch":
        years = stock.catch_years
    elif name in ("stock_weight", "f_before_spawning"):
        years = range(stock.years[0], max(stock.years[-1], weights[-1]) + 1)
    else:
        years = range(has[0], has[-1] + 1)
    shaped = pd.DataFrame(stock.on_years(table, years), list(years), list(stock.ages))
    note = ""
    if has[-1] < years[-1] and name in ("stock_weight", "catch_weight"):
        shaped.loc[has[-1] + 1 :] = np.nan
        note = f"The {title} ends in rows of NA, which SAM needs. They shift the nll a little."
    elif later := [year for year in has if year > years[-1]]:
        note = f"The {title} of {runs(later)} is left out: SAM has no place for it."
    notes += [note] if note and note not in notes else []
    return shaped


def _year_by_age(table: pd.DataFrame, title: str, name: str) -> str:

    code = _CODES.get(sam_stem(name), 0)
    header = [f"{title}: {TABLES[name].title}", f"1 {code}", *map(_ends, table.axes), "1"]
    return "\n".join([*header, *map(_row, table.to_numpy()), ""])


def _surveys(surveys: tuple[Survey, ...], title: str, notes: list[str]) -> str:
    lines = [f"{title}: surveys", str(100 + len(surveys))]
    for survey in surveys:
        name, values = survey.name, survey.values
        if not re.match("[A-Za-z]", name):
            name = f"Survey {name}"
            notes.append(f"{survey.name} is written as {name}: SAM's names begin with A to Z.")
        times = _row([1, 1, survey.timing, survey.timing])
        lines += [name, _ends(values.index), times, _ends(values.columns)]
        lines += [_row([1, *row]) for row in values.to_numpy()]
    return "\n".join([*lines, ""])


def _ends(labels: pd.Index) -> str:
    return f"{labels[0]} {labels[-1]}"


def _row(values: Iterable[float]) -> str:
    return " ".join("NA" if np.isnan(v) else repr(float(v)).removesuffix(".0") for v in values)


def _csv(rows: pd.DataFrame) -> str:
    return rows.to_csv(index=False, lineterminator="\n")
