"""JABBA's table of standard errors, which is laid out like its table of indices."""

from dataclasses import replace
from pathlib import Path

from assess.io.raw import RawSurvey
from assess.io.tables import tidy
from assess.io.tables.sheet import read_sheet
from assess.io.text import Reading, plain_name
from assess.settings.data import FileColumn


def titles_in(path: Path, reading: Reading) -> list[str]:
    """The headings beside the year."""
    sheet = read_sheet(path, tidy.LABELS, reading)
    return [plain_name(sheet.titles[name]) for name in sheet.columns if name != "year"]


def with_errors(
    surveys: list[RawSurvey], indices: Path, chosen: str | None, errors: Path, reading: Reading
) -> list[RawSurvey]:
    """Columns are matched by heading; or by position, as in JABBA, where no heading is shared."""
    own, theirs = titles_in(indices, reading), titles_in(errors, reading)
    place = read_sheet(errors, tidy.LABELS, reading).place
    column_of = {title.casefold(): title for title in theirs}
    if len(own) == len(theirs) and not any(title.casefold() in column_of for title in own):
        column_of = {title.casefold(): other for title, other in zip(own, theirs, strict=True)}
    paired = []
    for survey in surveys:
        title = chosen or (own[0] if len(own) == 1 else survey.name)
        if (column := column_of.get(title.casefold())) is None or survey.table.has_ages:
            raise place.error(
                "no column holds the standard errors of "
                f"{survey.name}. Head them as in {indices.name}, or set data.survey_se = false."
            )
        se = tidy.read_table(errors, "catch_total", FileColumn(file="", column=column), reading)
        years = survey.table.values.index
        lines = se.lines.reindex(years, fill_value=0)
        paired.append(replace(survey, se=replace(se, values=se.values.reindex(years), lines=lines)))
    reading.assume(
        f"{errors.name} holds the standard errors of the log indices in {indices.name}.",
        "data.survey_se",
    )
    return paired
