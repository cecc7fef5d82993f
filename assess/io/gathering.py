"""Reading every table that [data] names, or that its folder holds, each in its own format."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Literal

from assess.errors import SettingError
from assess.io import lowestoft, tidy
from assess.io.folder import BIOLOGY, DataFolder
from assess.io.raw import RawSurvey, RawTable
from assess.io.sheet import is_sheet, read_sheet
from assess.io.text import Reading, unused_name
from assess.settings.data import TABLES, DataSettings, File, FileColumn
from assess.stock import CATCH_FLEET

Values = RawTable | float | list[float]


@dataclass(frozen=True)
class RawData:
    tables: dict[str, Values]
    surveys: list[RawSurvey]

    @property
    def fleet_names(self) -> list[str]:
        """In the order by which SAM's files number them, from 1."""
        return [CATCH_FLEET, *(survey.name for survey in self.surveys)]


def gather(
    data: DataSettings, folder: DataFolder, needs: tuple[str, ...], reading: Reading
) -> RawData:
    tables = {}
    for name, table in TABLES.items():
        if (values := _table(name, getattr(data, name), folder, reading)) is not None:
            tables[name] = values
        elif name in needs and table.default is None:
            raise folder.lacks(name, table.title)
    surveys = _surveys(data.surveys, folder, reading)
    if not surveys and "surveys" in needs:
        raise folder.lacks("surveys", "survey indices")
    return RawData(tables, surveys)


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
    column = given.column if isinstance(given, FileColumn) else None
    if given is not None:
        path = folder.named(given.file if isinstance(given, FileColumn) else given, name)
    elif found := folder.find(name):
        path = found
    elif (shared := folder.find(name, (BIOLOGY,))) and (
        name in read_sheet(shared, tidy.LABELS, reading).columns
    ):
        path = shared
    else:
        return None
    if column or is_sheet(path, reading):
        return tidy.read_table(path, name, column, reading)
    return lowestoft.read_table(path, reading)


def _surveys(
    given: File | list[File] | Literal[False] | None, folder: DataFolder, reading: Reading
) -> list[RawSurvey]:
    if given is False:
        return []
    files: list[tuple[Path, str | None]]
    if given is None:
        files = [(path, None)] if (path := folder.find("surveys")) else []
    else:
        entries = given if isinstance(given, list) else [given]
        named = [FileColumn(file=e) if isinstance(e, str) else e for e in entries]
        files = [(folder.named(entry.file, "surveys"), entry.column) for entry in named]
    if len(set(files)) < len(files):
        raise SettingError("data.surveys", "it lists one file twice. Remove the repeat.")
    surveys: list[RawSurvey] = []
    for file, column in files:
        if column or is_sheet(file, reading):
            found = tidy.read_surveys(file, column, reading)
        else:
            found = lowestoft.read_surveys(file, reading)
        for survey in found:
            name = unused_name(survey.name or "survey", [CATCH_FLEET, *(s.name for s in surveys)])
            if name != survey.name:
                reading.assume(f"The name {survey.name!r} is not free, so that survey is {name}.")
            surveys.append(replace(survey, name=name))
    return surveys
