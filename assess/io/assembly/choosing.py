"""The part of the data that the user chose: by index, by year, or as it once stood."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeVar

import pandas as pd

from assess.errors import SettingError
from assess.io.formats.dlmtool import refuse_data_keys
from assess.io.raw import RawData, RawSum, RawSurvey, RawTable, Values
from assess.io.text import Place, Reading, did_you_mean, runs, unused_name
from assess.settings.data import DataSettings, IndexChoice
from assess.stock import NO_AGE, Stock, Survey

_Fleet = TypeVar("_Fleet", RawSurvey, RawSum)
_Cut = Callable[[RawTable], RawTable]


@dataclass(frozen=True)
class Chosen:
    raw: RawData
    parts: dict[str, list[str]]
    """By each index of the files, the names of the indices that are made of it."""
    cut_by: tuple[str, ...]
    """The keys that left values out."""


def choose(raw: RawData, data: DataSettings, reading: Reading) -> Chosen:
    names = [survey.name for survey in raw.surveys]
    for name in sorted(data.indices.keys() - names):
        hint = did_you_mean(name, names) or f" The data have: {', '.join(names) or 'none'}."
        raise SettingError(f"data.indices.{name}", f"there is no such index.{hint}")
    made: dict[str, list[RawSurvey]] = {}
    for survey in raw.surveys:
        taken = [*raw.fleet_names, *(part.name for own in made.values() for part in own)]
        made[survey.name] = _parts(survey, data.indices.get(survey.name), taken, reading)
    stages = {"data.indices": replace(raw, surveys=[s for own in made.values() for s in own])}
    kept = stages["data.indices"]
    if data.first_year is not None:
        kept = stages["data.first_year"] = _cut(
            kept, lambda table: table.between(data.first_year, None), "data.first_year", reading
        )
    if data.last_year is not None:
        kept = stages["data.last_year"] = _cut(
            kept, lambda table: table.between(None, data.last_year), "data.last_year", reading
        )
    if data.as_of is not None:
        kept = stages["data.as_of"] = _as_of(kept, data.as_of, reading)
    sizes = [_size(stage) for stage in (raw, *stages.values())]
    cut_by = tuple(key for i, key in enumerate(stages) if sizes[i + 1] < sizes[i])
    return Chosen(kept, {name: [part.name for part in own] for name, own in made.items()}, cut_by)


def dlmtool_part(
    stock: Stock, path: Path, data: DataSettings, reading: Reading
) -> tuple[Stock, dict[str, list[Survey]]]:
    """The choice from a DLMtool file, which is read whole, and the parts of its index."""
    others = data.model_fields_set - {"indices", "as_of", "confirmed"}
    refuse_data_keys(DataSettings.model_construct(others))

    def as_read(values: pd.DataFrame) -> RawTable:
        return RawTable(Place(path), values, values.notna().astype(int))

    indices = [RawSurvey(s.name, as_read(s.with_zeros), s.timing) for s in stock.surveys]
    raw = RawData({"catch_total": as_read(stock.table("catch_total"))}, indices, {})
    chosen = choose(raw, data, reading)
    surveys = []
    for index in chosen.raw.surveys:
        values = index.table.values
        zeros = tuple(map(int, values.index[values[NO_AGE] == 0]))
        surveys.append(Survey(index.name, values.where(values > 0), index.timing, zeros=zeros))
        if zeros:
            reading.assume(f"{index.name} is zero in {runs(zeros)}, which a fit takes as missing.")
    at_age = None if stock.catch_at_age is None else stock.catch_at_age.loc[: data.as_of]
    stock = replace(
        stock,
        surveys=tuple(surveys),
        catch_total=tables_of(chosen.raw)["catch_total"].values,
        catch_at_age=None if at_age is None or at_age.empty else at_age,
    )
    return stock, dict.fromkeys(chosen.parts, surveys)


def tables_of(raw: RawData) -> dict[str, RawTable]:
    """Every table that came from a file: by its key, its fleet and key, or its index."""
    tables = dict(raw.tables)
    tables |= {f"{f}.{key}": table for f, own in raw.fleets.items() for key, table in own.items()}
    tables |= {s.name: s.table for s in raw.surveys} | {s.name: s.table for s in raw.sums}
    return {name: table for name, table in tables.items() if isinstance(table, RawTable)}


def _size(raw: RawData) -> int:
    return sum(table.values.size for table in tables_of(raw).values())


def _parts(
    survey: RawSurvey, choice: IndexChoice | None, taken: list[str], reading: Reading
) -> list[RawSurvey]:
    name, key, table = survey.name, f"data.indices.{survey.name}", survey.table
    if choice is None:
        return [survey]
    if not choice.use:
        reading.assume(f"{name} is left out.", f"{key}.use")
        return []
    if choice.years:
        _check_range(choice.years, table.values.index, name, "years")
        table = table.between(*choice.years)
        reading.assume(f"{name} is used only in {runs(table.values.index)}.", f"{key}.years")
    if choice.ages:
        if not table.has_ages:
            raise SettingError(f"{key}.ages", f"{name} has no ages. Remove this key.")
        _check_range(choice.ages, table.values.columns, name, "ages")
        first, last = choice.ages
        if last < table.values.columns[-1]:
            survey = replace(survey, plus_marked=False)
        values, lines = (frame.loc[:, first:last] for frame in (table.values, table.lines))
        table = replace(table, values=values, lines=lines)
        reading.assume(f"{name} is used only at ages {runs(values.columns)}.", f"{key}.ages")
    if choice.timing is not None:
        survey = replace(survey, timing=choice.timing)
        guess = f"{name} is taken at the start of the year"
        reading.assumptions[:] = [a for a in reading.assumptions if not a.text.startswith(guess)]
        reading.assume(f"{name} is taken at {choice.timing:g} of the year.", f"{key}.timing")

    years = table.values.index
    if choice.split != sorted(set(choice.split) & set(years[1:])):
        raise SettingError(
            f"{key}.split",
            f"{name} has years {runs(years)}. Give years of it after the first, each once and "
            "the earliest first.",
        )
    names = [name, *(unused_name(f"{name}_{year}", taken) for year in choice.split)]
    for part, year in zip(names[1:], choice.split, strict=True):
        reading.assume(f"From {year} on, {name} is a new index, {part}.", f"{key}.split")
    ends = [year - 1 for year in choice.split]
    return [
        replace(survey, name=part, table=table.between(first, last))
        for part, first, last in zip(names, [None, *choice.split], [*ends, None], strict=True)
    ]


def _check_range(chosen: tuple[int, int], has: pd.Index, name: str, what: str) -> None:
    if not has[0] <= chosen[0] <= chosen[1] <= has[-1]:
        raise SettingError(
            f"data.indices.{name}.{what}",
            f"{name} has {what} {runs(has)}. Give the first and the last to use, within those.",
        )


def _as_of(raw: RawData, year: int, reading: Reading) -> RawData:
    catches = [
        table.values.dropna(how="all").index
        for name, table in tables_of(replace(raw, surveys=[])).items()
        if name.endswith(("catch_at_age", "catch_total")) and table.has_years
    ]
    if not (years := [year for index in catches for year in index]):
        return raw  # which is refused later, for its catches
    first, now = min(years), max(years)
    if not first <= year <= now:
        raise SettingError("data.as_of", f"give a year of the catches, from {first} to {now}.")

    def as_it_stood(table: RawTable) -> RawTable:
        ahead = max([now, *table.values.dropna(how="all").index]) - now
        return table.between(None, year + ahead)

    text = f"The data are cut to how they stood when the catches ended in {year}."
    reading.assume(text, "data.as_of")
    return _cut(raw, as_it_stood, "data.as_of", reading)


def _cut(raw: RawData, part_of: _Cut, key: str, reading: Reading) -> RawData:
    def cut(values: Values) -> Values:
        if not isinstance(values, RawTable):
            return values
        if (kept := part_of(values)).values.empty:
            raise SettingError(
                key,
                f"no year is left of {values.place.path.name}, which has "
                f"{runs(values.values.index)}. Choose a year within them.",
            )
        return kept

    def cut_fleets(fleets: list[_Fleet]) -> list[_Fleet]:
        kept = []
        for fleet in fleets:
            table = part_of(fleet.table)
            if (table.values > 0).any(axis=None) or len(table.values) == len(fleet.table.values):
                kept.append(replace(fleet, table=table))
            else:
                reading.assume(f"{fleet.name} lies outside the chosen years and is left out.", key)
        return kept

    tables = {name: cut(values) for name, values in raw.tables.items()}
    fleets = {f: {name: cut(t) for name, t in own.items()} for f, own in raw.fleets.items()}
    surveys, sums = cut_fleets(raw.surveys), cut_fleets(raw.sums)
    return replace(raw, tables=tables, surveys=surveys, fleets=fleets, sums=sums)
