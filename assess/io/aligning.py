"""From tables as read to a `Stock`: joined by year and age, checked, nothing lost unsaid."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from assess.errors import InputError, SettingError
from assess.io.gathering import RawData, Values
from assess.io.raw import MAX_YEARS, RawSurvey, RawTable, labelled, span
from assess.io.text import Place, Reading, counted, runs
from assess.settings.data import TABLES, DataSettings, Table
from assess.stock import NO_AGE, Stock, Survey

_NO_AGES = range(NO_AGE, NO_AGE + 1)
_MAY_BE_EMPTY = ("catch_lower", "catch_upper", "shared_landings")
_ROUNDING = 1e-6  # a share computed as a ratio may pass 1 by this much


@dataclass(frozen=True)
class _Extent:
    """The years and ages that a table must fill."""

    years: range
    ages: range
    owner: str


def align(
    name: str,
    raw: RawData,
    data: DataSettings,
    needs: tuple[str, ...],
    plus_group: bool,
    reading: Reading,
) -> Stock:
    """`plus_group` says whether the population's oldest age includes all older fish."""
    raw = _cut(raw, data, reading)
    observed = {
        key: _observations(key, values, reading)
        for key, values in raw.tables.items()
        if TABLES[key].covers is None and isinstance(values, RawTable)
    }
    if "catch_total" in needs and isinstance(total := raw.tables.get("catch_total"), RawTable):
        _refuse_gaps(total)
    if "catch_lower" in needs:
        observed |= _on_common_years(observed, reading)
    catch = observed.get("catch_at_age", observed.get("catch_total"))
    longest = observed.get("catch_total", catch) if "catch_total" in needs else catch
    oldest = _oldest_age(raw, observed)
    surveys = tuple(_survey(s, longest, oldest, plus_group, reading) for s in raw.surveys)
    fleets = ([] if catch is None else [catch]) + [survey.values for survey in surveys]
    tables = dict(observed)
    if fleets:
        whole = _extent(fleets, "the catches and surveys")
        extents = {"stock": whole, "catch": _extent(fleets[:1], "the catches")}
        for key, table in TABLES.items():
            if table.covers is None:
                continue
            extent = extents[table.covers]
            if key in raw.tables:
                given = raw.tables[key]
                if key == "catch_weight" and key not in needs and isinstance(given, RawTable):
                    given = _stretched(key, given, extent.years, reading)
                tables[key] = _complete(key, given, extent, whole.ages, reading)
            elif table.on_demand and key not in needs:
                continue
            elif (default := _default(key, tables, extent, reading)) is not None:
                tables[key] = default
    if "catch_total" in needs and "catch_total" not in tables:
        tables["catch_total"] = _summed_catch(tables, reading)
    return Stock(name, surveys, **tables, **raw.records)


def _refuse_gaps(catch: RawTable) -> None:
    for year in catch.values.index[catch.values[NO_AGE].isna()][:1]:
        raise catch.at(year, NO_AGE).error(
            f"there is no catch for {year}. Give one for every year, 0 if there was no fishing; "
            "rows before the first catch and after the last may be removed."
        )


def _summed_catch(tables: dict[str, pd.DataFrame], reading: Reading) -> pd.DataFrame:
    numbers = tables["catch_at_age"]
    total = (numbers * tables["catch_weight"].reindex_like(numbers)).sum(axis=1, skipna=False)
    if total.isna().any():
        raise SettingError(
            "data.catch_total",
            f"the catch numbers have gaps in {runs(total.index[total.isna()])}, so they cannot be "
            "summed. Give the total catches in a file.",
        )
    reading.assume("The total catch is the numbers caught times their weight.", "data.catch_total")
    return labelled(total.to_numpy()[:, None], span(total.index), _NO_AGES)


def _on_common_years(
    observed: dict[str, pd.DataFrame], reading: Reading
) -> dict[str, pd.DataFrame]:
    """The catch numbers and bounds over the years of any of them."""
    names = [name for name in ("catch_at_age", "catch_lower", "catch_upper") if name in observed]
    years = _extent([observed[name] for name in names], "").years
    for name in names:
        if lacking := [year for year in years if year not in observed[name].index]:
            reading.assume(f"The {TABLES[name].title} are missing in {runs(lacking)}.")
    return {name: observed[name].reindex(pd.Index(list(years), name="year")) for name in names}


def _stretched(name: str, raw: RawTable, needed: range, reading: Reading) -> RawTable:
    """The table with its nearest year standing in for needed years beyond its ends."""
    has = span(raw.values.index)
    lacking = [year for year in needed if year not in has]
    if not raw.has_years or len(lacking) in (0, len(needed)):
        return raw
    reading.assume(
        f"The {TABLES[name].title} is not given for {runs(lacking)}: the nearest year stands in.",
        f"data.{name}",
    )
    years = range(min(needed[0], has[0]), max(needed[-1], has[-1]) + 1)
    nearest, ages = np.clip(years, has[0], has[-1]), span(raw.values.columns)
    values, lines = (
        labelled(t.loc[nearest].to_numpy(), years, ages) for t in (raw.values, raw.lines)
    )
    return replace(raw, values=values, lines=lines)


def _cut(raw: RawData, data: DataSettings, reading: Reading) -> RawData:
    first, last = data.first_year, data.last_year
    if first is None and last is None:
        return raw
    key = "data.last_year" if first is None else "data.first_year"
    tables: dict[str, Values] = dict(raw.tables)
    for name, values in raw.tables.items():
        if isinstance(values, RawTable):
            tables[name] = kept = values.between(first, last)
            if kept.values.empty:
                raise SettingError(
                    key,
                    f"no year is left of {values.place.path.name}, which has "
                    f"{runs(values.values.index)}. Choose first_year and last_year within them.",
                )
    surveys = [replace(s, table=s.table.between(first, last)) for s in raw.surveys]
    for survey in surveys:
        if survey.table.values.empty:
            reading.assume(f"{survey.name} lies outside the chosen years and is left out.", key)
    surveys = [survey for survey in surveys if not survey.table.values.empty]
    if raw.surveys and not surveys:
        raise SettingError(key, "no survey is left in these years. Choose more years.")
    return replace(raw, tables=tables, surveys=surveys)


def _observations(name: str, raw: RawTable, reading: Reading) -> pd.DataFrame:
    table, file = TABLES[name], raw.place.path.name
    if not raw.has_years:
        raise raw.place.error(f"{table.title} need a column named year. Add it.")
    _check_age_column(table, raw)
    if table.by_age and not raw.has_ages:
        raise raw.place.error(f"{table.title} need a column named age. Add it.")
    if not table.signed_gaps:
        for row, column in np.argwhere(raw.values.to_numpy() < 0)[:1]:
            raise raw.at(raw.values.index[row], raw.values.columns[column]).error(
                f"{table.title} cannot be {raw.values.iloc[row, column]:g}, "
                f"as in {raw.values.index[row]}. "
                "Give a number of 0 or more, or NA for a missing value."
            )
    if name not in _MAY_BE_EMPTY and not (raw.values > 0).any(axis=None):
        raise raw.place.error(f"none of the {table.title} is above zero. Check the file.")
    if negative := int((raw.values < 0).sum(axis=None)):
        reading.assume(f"{file}: {counted(negative, 'negative value')} taken as missing.")
    if absent := int((raw.lines == 0).sum(axis=None)):
        years = runs(raw.lines.index[(raw.lines == 0).any(axis=1)])
        reading.assume(f"{file}: {counted(absent, 'absent row')} taken as missing, in {years}.")
    return raw.values.where(raw.values >= 0)


def _check_age_column(table: Table, raw: RawTable) -> None:
    if raw.has_ages and not table.by_age:
        hint = ", or name it catch_at_age.csv if it holds numbers at age"
        hint *= table is TABLES["catch_total"]
        raise raw.place.error(f"the {table.title} must be by year alone. Remove the ages{hint}.")


def _oldest_age(raw: RawData, observed: dict[str, pd.DataFrame]) -> int | None:
    """The oldest age that the biology covers, or else the catch; None for a stock without ages."""
    caught = [int(t.columns[-1]) for name, t in observed.items() if TABLES[name].by_age]
    covered = [
        int(values.values.columns[-1])
        for name, values in raw.tables.items()
        if TABLES[name].covers == "stock" and isinstance(values, RawTable) and values.has_ages
    ]
    return max(caught[0], min(covered, default=0)) if caught else None


def _survey(
    raw: RawSurvey, catch: pd.DataFrame | None, oldest: int | None, plus: bool, reading: Reading
) -> Survey:
    name, values, place = raw.name, raw.table.values, raw.table.place
    if catch is not None and values.index[0] < catch.index[0]:
        raise place.error(
            f"{name} starts in {values.index[0]}, before the catches do in {catch.index[0]}. "
            f"Add the earlier catches, or leave those years out with data.first_year = "
            f"{catch.index[0]}."
        )
    if catch is not None and values.index[-1] - catch.index[0] >= MAX_YEARS:
        raise place.error(f"{name} ends in {values.index[-1]}, far after the catches. Correct it.")
    if oldest is not None and values.columns[-1] > oldest:
        values = _without_older_ages(raw, oldest, plus, reading)
    elif oldest is not None and raw.plus_marked and values.columns[-1] < oldest:
        reading.warn(
            f"{name}'s oldest age is written {values.columns[-1]}+, which alone does not make it "
            "a plus group. Check that its plus_group setting is true."
        )
    if np.isinf(values).any(axis=None):
        raise place.error(f"{name} has a value too large to hold. Check its values and effort.")
    if not (values > 0).any(axis=None):
        raise place.error(f"{name} has no value above zero. Correct or remove it.")
    if (values > 0).any(axis=1).sum() == 1:
        reading.warn(
            f"{place.path.name}: {name} has values in one year only, so it shows no trend. "
            "Check its rows and the spelling of its name."
        )
    if unusable := int((values <= 0).sum(axis=None)):
        reading.assume(f"{name}: {counted(unusable, 'zero or negative value')} taken as missing.")
    values = values.where(values > 0)
    return Survey(name, values, raw.timing, _standard_errors(raw, values))


def _standard_errors(raw: RawSurvey, values: pd.DataFrame) -> pd.DataFrame | None:
    if raw.se is None:
        return None
    se = raw.se.values.loc[values.index].where(values.notna())
    if se.isna().all(axis=None):
        return None
    for year in se.index[values[NO_AGE].notna() & ~(se[NO_AGE] >= 0)][:1]:
        raise raw.se.at(year, NO_AGE).error(
            f"{raw.name} has no usable se in {year}. Give one of 0 or more for each of its "
            "values, or for none."
        )
    return se


def _without_older_ages(raw: RawSurvey, oldest: int, plus: bool, reading: Reading) -> pd.DataFrame:
    values = raw.table.values
    if values.columns[0] > oldest:
        raise raw.table.place.error(
            f"{raw.name} has ages {runs(values.columns)}, but the catches and biology end at age "
            f"{oldest}. Extend them, or remove this survey."
        )
    kept, older = values.loc[:, :oldest].copy(), values.loc[:, oldest:]
    text = f"{raw.name} has ages past {oldest}, where the biology ends: "
    if plus:
        kept[oldest] = older.where(older >= 0).sum(axis=1, skipna=False)
        text += f"ages {runs(older.columns)} are summed as its plus group."
        if partial := list(kept.index[kept[oldest].isna() & (older > 0).any(axis=1)]):
            text += f" The sum is missing in {runs(partial)}, since one of its ages is."
    else:
        text += "they are left out, since the population has no plus group."
    reading.assume(text)
    return kept


def _extent(fleets: list[pd.DataFrame], owner: str) -> _Extent:
    years = [year for table in fleets for year in table.index]
    ages = [age for table in fleets for age in table.columns if age != NO_AGE] or [NO_AGE]
    return _Extent(range(min(years), max(years) + 1), range(min(ages), max(ages) + 1), owner)


def _default(
    name: str, tables: dict[str, pd.DataFrame], extent: _Extent, reading: Reading
) -> pd.DataFrame | None:
    table = TABLES[name]
    if table.default is None or (table.by_age and extent.ages == _NO_AGES):
        return None
    if isinstance(table.default, str):
        if table.default not in tables:
            return None
        values, text = tables[table.default].copy(), f"the {TABLES[table.default].title}"
    else:
        ages = extent.ages if table.by_age else _NO_AGES
        values, text = labelled(float(table.default), extent.years, ages), f"{table.default:g}"
    reading.assume(f"The {table.title} is not given, and is taken as {text}.", f"data.{name}")
    return values


def _complete(
    name: str, given: Values, extent: _Extent, all_ages: range, reading: Reading
) -> pd.DataFrame:
    table = TABLES[name]
    if not table.by_age:
        extent, all_ages = replace(extent, ages=_NO_AGES), _NO_AGES
    if not isinstance(given, RawTable):
        return _constant(name, given, extent, all_ages)
    _check_age_column(table, given)
    if given.has_ages and extent.ages == _NO_AGES:  # no fleet has ages to align it with
        extent = replace(extent, ages=span(given.values.columns))
    raw = _spread(given, extent)
    values, file = raw.values, raw.place.path.name
    for what, needed, has, place in [
        ("years", extent.years, values.index, raw.place),
        ("ages", extent.ages, values.columns, given.ages_place or raw.place),
    ]:
        if lacking := [label for label in needed if label not in has]:
            raise place.error(
                f"the {table.title} has {what} {runs(has)}, but {extent.owner} have "
                f"{runs(needed)}. Add {runs(lacking)}{_or_cut(needed, has) * (what == 'years')}."
            )
    valid = (values >= 0) & (values <= table.maximum + _ROUNDING)
    faults = ~valid.loc[list(extent.years), list(extent.ages)].to_numpy()
    for row, column in np.argwhere(faults)[:1]:
        raise _fault(table, raw, extent.years[row], extent.ages[column])

    # Later years serve the forecast, and ages that only surveys see may still be fished.
    wide = valid.reindex(index=extent.years, columns=all_ages, fill_value=False).all(axis=None)
    ages = all_ages if wide else extent.ages
    usable = valid.loc[extent.years[0] :, list(ages)].all(axis=1).cummin()
    years = span(usable.index[usable])
    for what, kept, has in [("years", years, values.index), ("ages", ages, values.columns)]:
        if unused := [label for label in has if label not in kept]:
            reading.assume(f"{file}: the model does not use {what} {runs(unused)}.")
    return labelled(values.loc[list(years), list(ages)].to_numpy(), years, ages)


def _or_cut(needed: range, has: pd.Index) -> str:
    if needed[0] < has[0] <= needed[-1]:
        return f", or set data.first_year = {has[0]}"
    return f", or set data.last_year = {has[-1]}" if needed[0] <= has[-1] < needed[-1] else ""


def _spread(raw: RawTable, extent: _Extent) -> RawTable:
    """Repeat a table that lacks years, or ages, over all of them."""
    years = span(raw.values.index) if raw.has_years else extent.years
    ages = span(raw.values.columns) if raw.has_ages else extent.ages
    values, lines = (
        labelled(np.broadcast_to(frame.to_numpy(), (len(years), len(ages))).copy(), years, ages)
        for frame in (raw.values, raw.lines)
    )
    return RawTable(raw.place, values, lines)


def _fault(table: Table, raw: RawTable, year: int, age: int) -> InputError:
    value, place = raw.values.loc[year, age], raw.at(year, age)
    cell = f"the {table.title} in {year}" + (f" at age {age}" if age != NO_AGE else "")
    if not place.line:
        return Place(place.path).error(f"no row gives {cell}. Add one.")
    if np.isnan(value):
        return place.error(f"{cell} is missing. Give a number: only observations may have gaps.")
    return place.error(f"{cell} is {value:g}. {_valid_range(table)}")


def _valid_range(table: Table) -> str:
    if np.isinf(table.maximum):
        return "Give a number of 0 or more."
    return f"Give a number from 0 to {table.maximum:g}."


def _constant(
    name: str, given: float | list[float], extent: _Extent, all_ages: range
) -> pd.DataFrame:
    table, values, ages = TABLES[name], np.asarray(given, float), extent.ages
    if isinstance(given, list):
        if ages == _NO_AGES:
            raise SettingError(f"data.{name}", "there are no ages to list it by. Give one number.")
        ages = all_ages if len(given) == len(all_ages) else ages
        if len(given) != len(ages):
            raise SettingError(
                f"data.{name}",
                f"it has {counted(len(given), 'value')}, but ages {runs(ages)} need {len(ages)}. "
                "Give one for each age, or one number for all.",
            )
    for value in values[(values < 0) | (values > table.maximum)][:1]:
        raise SettingError(f"data.{name}", f"it holds {value:g}. {_valid_range(table)}")
    shape = len(extent.years), len(ages)
    return labelled(np.broadcast_to(values, shape).copy(), extent.years, ages)
