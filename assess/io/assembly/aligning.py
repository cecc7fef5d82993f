"""From tables as read to a `Stock`: joined by year and age, checked, nothing lost unsaid."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from assess.errors import SettingError
from assess.io.assembly import pooling
from assess.io.assembly.completing import NO_AGES, Completion, check_age_column, extent_of
from assess.io.raw import RawData, RawSurvey, RawTable, labelled, span
from assess.io.text import Reading, counted, runs
from assess.limits import MAX_YEARS
from assess.settings.data import FLEET_TABLES, TABLES
from assess.stock import NO_AGE, CatchFleet, Stock, SummedCatch, Survey, in_weight, located

_MAY_BE_EMPTY = ("catch_lower", "catch_upper", "shared_landings")


def align(
    name: str,
    raw: RawData,
    needs: tuple[str, ...],
    plus_group: bool,
    reading: Reading,
    modelled: Collection[str] = (),
) -> Stock:
    """`plus_group` says whether the population's oldest age includes all older fish.

    The `modelled` tables are under a process model, and may have gaps. Without `needs` there is
    no model, and a survey keeps its years before the catches.
    """
    raw = _without_blank_catches(raw, reading)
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
    ages = _known_ages(raw, observed)
    first_year = int(longest.index[0]) if needs and longest is not None else None
    usable = filter(None, (_within(s, first_year, ages, reading) for s in raw.surveys))
    surveys = tuple(_survey(s, longest, ages, plus_group, reading) for s in usable)
    if "surveys" in needs and not surveys:
        raise SettingError(
            "data.surveys",
            "no survey is left in the years and ages of the catches, and the model needs one. "
            "Check their labels, and any keys under [data] that leave data out.",
        )
    fleets = ([] if catch is None else [catch]) + [survey.values for survey in surveys]
    if not fleets:
        return Stock(name, **observed, **raw.records)

    extents = extent_of(fleets, "the catches and surveys"), extent_of(fleets[:1], "the catches")
    completion = Completion(*extents, needs, modelled, reading)
    shared = [key for key in TABLES if not (catches and key in FLEET_TABLES)]
    tables, gaps = completion.tables(raw.tables, shared, observed.get("catch_at_age"))
    by_fleet = {
        fleet: completion.tables(own, FLEET_TABLES, catches.get(fleet))
        for fleet, own in raw.fleets.items()
    }
    tables |= observed | pooling.mean_tables(catches, [own for own, _ in by_fleet.values()])
    if "catch_total" in needs and "catch_total" not in tables:
        tables["catch_total"] = _summed_catch(tables, reading)
    stock = Stock(name, surveys, **tables, **raw.records, gaps=gaps)
    if stock.catch_weight is None:  # only models of the pooled catch do without it
        return stock
    split = [CatchFleet(f, catches[f], **own, gaps=holes) for f, (own, holes) in by_fleet.items()]
    return replace(stock, split_catch=tuple(split), summed_catches=sums)


def _without_blank_catches(raw: RawData, reading: Reading) -> RawData:
    """A table that also holds an index is blank in the years that only the index has."""
    total = raw.tables.get("catch_total")
    if not isinstance(total, RawTable) or (given := total.values.dropna(how="all")).empty:
        return raw
    kept = total.between(given.index[0], given.index[-1])
    if len(blank := total.values.index.difference(kept.values.index)):
        reading.assume(
            f"{total.place.path.name} has no catch for {runs(blank)}, so the catches run over "
            f"{runs(kept.values.index)}."
        )
    return replace(raw, tables=raw.tables | {"catch_total": kept})


def _refuse_gaps(catch: RawTable) -> None:
    for year in catch.values.index[catch.values[NO_AGE].isna()][:1]:
        raise catch.at(year, NO_AGE).error(
            f"there is no catch for {year}. Give one for every year between the first and the "
            "last: your best estimate, or 0 if there was no fishing."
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


def _known_ages(raw: RawData, observed: dict[str, pd.DataFrame]) -> range | None:
    """The ages that the catch or the biology covers; None for a stock without ages."""
    if (catch := observed.get("catch_at_age")) is None:
        return None
    covered = [
        span(values.values.columns)
        for name, values in raw.tables.items()
        if TABLES[name].covers == "stock" and isinstance(values, RawTable) and values.has_ages
    ]
    youngest = min(catch.columns[0], max((ages[0] for ages in covered), default=0))
    oldest = max(catch.columns[-1], min((ages[-1] for ages in covered), default=0))
    return range(youngest, oldest + 1)


def _within(
    raw: RawSurvey, first_year: int | None, ages: range | None, reading: Reading
) -> RawSurvey | None:
    """The survey from the model's first year and age on; None if nothing is left of it."""
    name, table = raw.name, raw.table
    if first_year is not None and table.values.index[0] < first_year:
        early = table.values.loc[: first_year - 1].index
        table = table.between(first_year, None)
        reading.assume(
            f"{name} is left out in {runs(early)}: the model starts with the catches, in "
            f"{first_year}."
        )
    if ages and table.has_ages and table.values.columns[0] < ages[0]:
        young = table.values.loc[:, : ages[0] - 1].columns
        values, lines = (frame.loc[:, ages[0] :] for frame in (table.values, table.lines))
        table = replace(table, values=values, lines=lines)
        reading.assume(
            f"{name} is left out at age {runs(young)}: the catches and biology start at age "
            f"{ages[0]}."
        )
    if table is raw.table or (table.values > 0).any(axis=None):
        return replace(raw, table=table)
    reading.warn(f"{name} is not used: it has no value in the model's years and ages.")
    return None


def _survey(
    raw: RawSurvey, catch: pd.DataFrame | None, ages: range | None, plus: bool, reading: Reading
) -> Survey:
    name, values, place = raw.name, raw.table.values, raw.table.place
    oldest = ages[-1] if ages else None
    if catch is not None and len(extent_of([catch, values], "").years) > MAX_YEARS:
        raise place.error(
            f"{name} has years {runs(values.index)}, far from the catches. Correct them."
        )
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
        raise place.error(
            f"{name} has no value above zero. Correct it, or set {_key(name)}.use = false."
        )
    if (values > 0).any(axis=1).sum() == 1:
        reading.warn(
            f"{place.path.name}: {name} has values in one year only, so it shows no trend. "
            "Check its rows and the spelling of its name."
        )
    zeros = _zeros(raw, values, reading)
    values = values.where(values > 0)
    return Survey(name, values, raw.timing, _standard_errors(raw, values), zeros)


def _key(name: str) -> str:
    is_bare = name.isascii() and name.isidentifier()
    return f"data.indices.{name}" if is_bare else f'data.indices."{name}"'


def _zeros(raw: RawSurvey, values: pd.DataFrame, reading: Reading) -> tuple[int, ...]:
    """Tell of them, and return the years in which an index without ages found nothing."""
    name, has_ages = raw.name, raw.table.has_ages
    # A whole row of zeros marks a year without a survey; a lone zero may be a true one.
    zeros = (values == 0).mul((values > 0).any(axis=1) | (not has_ages), axis=0)
    # In Lowestoft files, which have no columns to name, a zero is the usual mark of a gap.
    is_observed = not has_ages and raw.table.place.path in reading.columns_used
    if n_zeros := int(zeros.to_numpy().sum()):
        text = (
            f"{name} has {counted(n_zeros, 'zero')} ({located(zeros)}), which a fit takes as "
            "missing. If they are real, it overstates the stock there."
        )
        if has_ages:
            text += f" If an age is often zero, leave it out with {_key(name)}.ages."
        reading.warn(text)
    if unusable := int((values <= 0).to_numpy().sum()) - n_zeros:
        reading.assume(f"{name}: {counted(unusable, 'zero or negative value')} taken as missing.")
    return tuple(map(int, zeros.index[zeros[NO_AGE]])) if is_observed else ()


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
            f"{oldest}. Correct its ages, or extend the catches and biology to them."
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
