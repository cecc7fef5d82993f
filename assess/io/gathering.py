"""Reading every table that [data] names, or that its folder holds, each in its own format."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

import pandas as pd

from assess.errors import SettingError
from assess.io import fecundity, lowestoft, tidy
from assess.io.folder import BIOLOGY, DataFolder
from assess.io.raw import RawSurvey, RawTable
from assess.io.sheet import is_sheet, read_sheet
from assess.io.text import Reading, unused_name
from assess.settings.data import RECORDS, TABLES, DataSettings, File, FileColumn
from assess.stock import CATCH_FLEET

Values = RawTable | float | list[float]


@dataclass(frozen=True)
class RawData:
    tables: dict[str, Values]
    surveys: list[RawSurvey]
    records: dict[str, pd.DataFrame]

    @property
    def fleet_names(self) -> list[str]:
        """In the order by which SAM's files number them, from 1."""
        return [CATCH_FLEET, *(survey.name for survey in self.surveys)]


def gather(
    data: DataSettings, folder: DataFolder, needs: tuple[str, ...], reading: Reading
) -> RawData:
    tables: dict[str, Values] = {}
    totals = "catch_total" in needs
    for name, table in TABLES.items():
        # Beside catches at age, catch.csv may be anything, such as an earlier model's output.
        if name == "catch_total" and not totals and data.catch_total is None:
            continue
        if (values := _table(name, getattr(data, name), folder, reading)) is not None:
            tables[name] = values
        elif name == "catch_total" and "catch_at_age" in tables:
            needs += ("catch_weight",) * totals  # by which the numbers are summed instead
        elif name in needs and table.default is None:
            raise folder.lacks(name, table.title)
    surveys = _surveys(data.surveys, folder, totals, reading)
    if not surveys and "surveys" in needs:
        raise folder.lacks("surveys", "survey indices")
    records = {}
    if path := folder.optional("fecundity_samples", data.fecundity_samples):
        records["fecundity_samples"] = fecundity.read_samples(path, reading)
    if path := folder.optional("realised_fecundity", data.realised_fecundity):
        records["realised_fecundity"] = fecundity.read_realised(path, data, reading)
    for name, title in RECORDS.items():
        if name in needs and name not in records:
            raise folder.lacks(name, title)
    return RawData(tables, surveys, records)


def _table(
    name: str, given: File | float | list[float] | None, folder: DataFolder, reading: Reading
) -> Values | None:
    if given is False:
        return None
    if given is True:
        raise SettingError(f"data.{name}", "true will not do. Give a file, numbers or false.")
    if isinstance(given, int | float | list):
        if TABLES[name].covers is None:
            raise SettingError(f"data.{name}", "observations need a file. Give its name.")
        return given
    choice = given if isinstance(given, FileColumn) else FileColumn(file=given or "")
    if given is not None:
        path = folder.named(choice.file, name)
    elif found := folder.find(name):
        path = found
    elif (shared := folder.find(name, (BIOLOGY,))) and (
        name in read_sheet(shared, tidy.LABELS, reading).columns
    ):
        path = shared
    else:
        return None
    if choice.column or choice.where or is_sheet(path, reading):
        return tidy.read_table(path, name, choice, reading)
    return lowestoft.read_table(path, reading)


def _surveys(
    given: File | list[File] | Literal[False] | None,
    folder: DataFolder,
    with_se: bool,
    reading: Reading,
) -> list[RawSurvey]:
    if given is False:
        return []
    files: list[tuple[Path, FileColumn]]
    if given is None:
        files = [(path, FileColumn(file=path.name))] if (path := folder.find("surveys")) else []
    else:
        entries = given if isinstance(given, list) else [given]
        named = [FileColumn(file=e) if isinstance(e, str) else e for e in entries]
        files = [(folder.named(entry.file, "surveys"), entry) for entry in named]
    if len({(path, e.column, *e.where.items()) for path, e in files}) < len(files):
        raise SettingError("data.surveys", "it lists one file twice. Remove the repeat.")
    surveys: list[RawSurvey] = []
    for file, choice in files:
        if choice.column or choice.where or is_sheet(file, reading):
            found = tidy.read_surveys(file, choice, with_se, reading)
        else:
            found = lowestoft.read_surveys(file, reading)
        for survey in found:
            name = unused_name(survey.name or "survey", [CATCH_FLEET, *(s.name for s in surveys)])
            if name != survey.name:
                reading.assume(f"The name {survey.name!r} is not free, so that survey is {name}.")
            surveys.append(replace(survey, name=name))
    return surveys
