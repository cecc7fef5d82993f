"""From tables as read to a `Stock`: joined by year and age, checked, nothing lost unsaid."""

from collections.abc import Collection
from dataclasses import replace
from typing import TypeVar

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.io import pooling
from assess.io.completing import NO_AGES, Completion, check_age_column, extent_of
from assess.io.raw import RawData, RawSum, RawSurvey, RawTable, Values, labelled, span
from assess.io.text import Reading, counted, runs
from assess.limits import MAX_YEARS
from assess.settings.data import FLEET_TABLES, TABLES, DataSettings
from assess.stock import NO_AGE, CatchFleet, Stock, SummedCatch, Survey, in_weight

_Fleet = TypeVar("_Fleet", RawSurvey, RawSum)
_MAY_BE_EMPTY = ("catch_lower", "catch_upper", "shared_landings")


def align(
    name: str,
    raw: RawData,
    data: DataSettings,
    needs: tuple[str, ...],
    plus_group: bool,
    reading: Reading,
    modelled: Collection[str] = (),
) -> Stock:
    """`plus_group` says whether the population's oldest age includes all older fish.

    The `modelled` tables are under a process model, and may have gaps.
    """
    raw = _cut(raw, data, reading)
    observed = {
        key: _observations(key, values, reading)
        for key, values in raw.tables.items()
        if TABLES[key].covers is None and isinstance(values, RawTable)
    }
    catches = {
        fleet: _observations("catch_at_age", numbers, reading)
        for fleet, own in raw.fleets.items()
        if isinstance(numbers := own["catch_at_age"], RawTable)
    }
    sums = tuple(
        SummedCatch(s.name, _observations("catch_at_age", s.table, reading), s.members)
        for s in raw.sums
    )
    if catches:
        observed["catch_at_age"] = pooling.total_catch(catches, sums)
    if "catch_total" in needs and isinstance(total := raw.tables.get("catch_total"), RawTable):
        _refuse_gaps(total)
    if "catch_lower" in needs:
        observed |= _on_common_years(observed, reading)
    catch = observed.get("catch_at_age", observed.get("catch_total"))
    longest = observed.get("catch_total", catch) if "catch_total" in needs else catch
    oldest = _oldest_age(raw, observed)
    surveys = tuple(_survey(s, longest, oldest, plus_group, reading) for s in raw.surveys)
    fleets = ([] if catch is None else [catch]) + [survey.values for survey in surveys]
    if not fleets:
        return Stock(name, **observed, **raw.records)

    extents = extent_of(fleets, "the catches and surveys"), extent_of(fleets[:1], "the catches")
    completion = Completion(*extents, needs, modelled, reading)
    shared = [key for key in TABLES if not (catches and key in FLEET_TABLES)]
    tables, gaps = completion.tables(raw.tables, shared)
    by_fleet = {fleet: completion.tables(own, FLEET_TABLES) for fleet, own in raw.fleets.items()}
    tables |= observed | pooling.mean_tables(catches, [own for own, _ in by_fleet.values()])
    if "catch_total" in needs and "catch_total" not in tables:
        tables["catch_total"] = _summed_catch(tables, reading)
    stock = Stock(name, surveys, **tables, **raw.records, gaps=gaps)
    if stock.catch_weight is None:  # only models of the pooled catch do without it
        return stock
    split = [CatchFleet(f, catches[f], **own, gaps=holes) for f, (own, holes) in by_fleet.items()]
    return replace(stock, split_catch=tuple(split), summed_catches=sums)


def _refuse_gaps(catch: RawTable) -> None:
    for year in catch.values.index[catch.values[NO_AGE].isna()][:1]:
        raise catch.at(year, NO_AGE).error(
            f"there is no catch for {year}. Give one for every year, 0 if there was no fishing; "
            "rows before the first catch and after the last may be removed."
        )


def _summed_catch(tables: dict[str, pd.DataFrame], reading: Reading) -> pd.DataFrame:
    total = in_weight(tables["catch_at_age"], tables["catch_weight"])
    if total.isna().any():
        raise SettingError(
            "data.catch_total",
            f"the catch numbers have gaps in {runs(total.index[total.isna()])}, so they cannot be "
            "summed. Give the total catches in a file.",
        )
    reading.assume("The total catch is the numbers caught times their weight.", "data.catch_total")
    return labelled(total.to_numpy()[:, None], span(total.index), NO_AGES)


def _on_common_years(
    observed: dict[str, pd.DataFrame], reading: Reading
) -> dict[str, pd.DataFrame]:
    """The catch numbers and bounds over the years of any of them."""
    names = [name for name in ("catch_at_age", "catch_lower", "catch_upper") if name in observed]
    years = extent_of([observed[name] for name in names], "").years
    for name in names:
        if lacking := [year for year in years if year not in observed[name].index]:
            reading.assume(f"The {TABLES[name].title} are missing in {runs(lacking)}.")
    return {name: observed[name].reindex(pd.Index(list(years), name="year")) for name in names}


def _cut(raw: RawData, data: DataSettings, reading: Reading) -> RawData:
    first, last = data.first_year, data.last_year
    if first is None and last is None:
        return raw
    key = "data.last_year" if first is None else "data.first_year"

    def cut(values: Values) -> Values:
        if not isinstance(values, RawTable):
            return values
        if (kept := values.between(first, last)).values.empty:
            raise SettingError(
                key,
                f"no year is left of {values.place.path.name}, which has "
                f"{runs(values.values.index)}. Choose first_year and last_year within them.",
            )
        return kept

    def cut_fleets(fleets: list[_Fleet]) -> list[_Fleet]:
        kept = [replace(fleet, table=fleet.table.between(first, last)) for fleet in fleets]
        for name in (fleet.name for fleet in kept if fleet.table.values.empty):
            reading.assume(f"{name} lies outside the chosen years and is left out.", key)
        return [fleet for fleet in kept if not fleet.table.values.empty]

    tables = {name: cut(values) for name, values in raw.tables.items()}
    fleets = {f: {name: cut(t) for name, t in own.items()} for f, own in raw.fleets.items()}
    surveys = cut_fleets(raw.surveys)
    if raw.surveys and not surveys:
        raise SettingError(key, "no survey is left in these years. Choose more years.")
    return replace(raw, tables=tables, surveys=surveys, fleets=fleets, sums=cut_fleets(raw.sums))


def _observations(name: str, raw: RawTable, reading: Reading) -> pd.DataFrame:
    table, file = TABLES[name], raw.place.path.name
    if not raw.has_years:
        raise raw.place.error(f"{table.title} need a column named year. Add it.")
    check_age_column(table, raw)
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
    if negative := int((raw.values < 0).to_numpy().sum()):
        reading.assume(f"{file}: {counted(negative, 'negative value')} taken as missing.")
    if absent := int((raw.lines == 0).to_numpy().sum()):
        years = runs(raw.lines.index[(raw.lines == 0).any(axis=1)])
        reading.assume(f"{file}: {counted(absent, 'absent row')} taken as missing, in {years}.")
    return raw.values.where(raw.values >= 0)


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
    # A whole row of zeros marks a year without a survey; a lone zero may be a true one.
    zeros = (values == 0).mul((values > 0).any(axis=1) | (not raw.table.has_ages), axis=0)
    if n_zeros := int(zeros.to_numpy().sum()):
        reading.warn(
            f"{name} has {counted(n_zeros, 'zero')} (in {runs(zeros.index[zeros.any(axis=1)])}), "
            "taken as missing. If they are real, the fit overstates the stock there; if an age is "
            "often zero, leave it out."
        )
    if unusable := int((values <= 0).to_numpy().sum()) - n_zeros:
        reading.assume(f"{name}: {counted(unusable, 'zero or negative value')} taken as missing.")
    # In Lowestoft files, which have no columns to name, a zero is the usual mark of a gap.
    is_observed = not raw.table.has_ages and place.path in reading.columns_used
    empty_years = tuple(map(int, zeros.index[zeros[NO_AGE]])) if is_observed else ()
    values = values.where(values > 0)
    return Survey(name, values, raw.timing, _standard_errors(raw, values), empty_years)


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
