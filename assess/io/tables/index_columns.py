"""Which columns of a table by year are indices, and which tell the time of one.

A column of positive numbers is an index, unless its heading or its values mark it as something
else. Where the two disagree, the user decides.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from assess.io.tables.headings import FIRST_CALENDAR_YEAR
from assess.io.tables.rows import Sheet
from assess.io.text import MISSING, Reading, plain_name

_TIME, _ERROR, _BOUND, _COUNT = "a time", "an error", "a bound", "a count"
_MARKS = {  # words of a heading; the first kind that has one decides
    _ERROR: "se sd cv sem rse var variance std stdev stdevfac stddev stderr sterr err error sigma "
    "logse logsd selog sdlog deviation",
    _BOUND: "ci cl low lower lo lwr lcl lci lb high hi upper upr ucl uci ub min max bound limit "
    "quantile percentile pct",
    _TIME: "year yr time timing date month quarter season doy",
    "effort": "effort eff hook hooks hours hrs days kwdays trips sets tows hauls stations vessels "
    "boats traps pots samples",
    _COUNT: "n no num",
    "a quota": "tac tacc quota abc ofl acl advice",
    "a catch": "catch catches ct landings landed discards discard bycatch ibc removals yield",
    "a name": "id code key",
    "no measure of biomass": "f fbar fmsy pressure mortality rec recruits recruitment sst temp "
    "temperature depth price length",
}
_MARK_OF = {word: mark for mark, words in _MARKS.items() for word in words.split()}
_RATES = {"rate", "cpue", "lpue"}
_INDICES = _RATES | {"index", "survey", "abundance", "biomass"}
_ALSO_NAMES = {"ct", "id", "f", "rec", "key"}  # Connecticut, Indonesia, recreational ...
_FILLERS = {"total", "mean", "obs", "log", "of", "standard", "std", "rel", "percent"}
_LEVEL = r"(?:80|90|95|99|0?5|0?25|2_5|975|97_5)"
_QUANTILE = re.compile(rf"(?<![a-z\d])([lupq]|ci_?){_LEVEL}(?![a-z\d])|^x?{_LEVEL}$")
_STOCK_SIZE = {"stocksize", "stock_size", "ssb"}
_TOTAL_BIOMASS = {"tbiomass", "tsb"}


@dataclass(frozen=True, eq=False)
class _Column:
    name: str
    title: str
    values: np.ndarray
    """NaN where a cell is blank or holds text."""
    mark: str | None
    """What the heading says that it is."""
    subject: frozenset[str]
    """The heading's other words: trawl, of `year.trawl`."""
    may_be_name: bool
    """The word that marks it is also used in the names of fleets."""

    @property
    def seen(self) -> np.ndarray:
        return self.values[np.isfinite(self.values)]

    def is_about(self, other: "_Column") -> bool:
        return other is not self and bool(self.subject) and self.subject <= other.subject


def index_columns(
    sheet: Sheet, labels: Collection[str], named: Collection[str], reading: Reading
) -> dict[str, str | None]:
    """Each index's column, with the column of its times if it has one.

    Those `named` by the user are indices, whatever their headings suggest.
    """
    columns = [_column(sheet, name) for name in sheet.columns if name not in labels]
    years = np.floor(sheet.rough_numbers("year"))
    kinds = {c.name: _kind(c, columns, years, named, sheet) for c in columns}
    indices = [c for c in columns if kinds[c.name] is None]
    clocks = [c for c in columns if kinds[c.name] == _TIME and _is_clock(c)]
    timed = {index.name: _clock_of(index, clocks, columns) for index in indices}
    left = [
        f"{c.title} ({kind})"
        for c in columns
        if (kind := kinds[c.name]) and c.name not in timed.values() and not sheet.used[c.name]
    ]
    if indices and (left or len(columns) > 1):
        titles = {c.name: c.title for c in columns}
        taken = [
            f"{titles[name]} (at the times in {titles[clock]})" if clock else titles[name]
            for name, clock in timed.items()
        ]
        text = f"{sheet.place.path.name}: these columns are indices: {', '.join(taken)}."
        if left:
            text += f" These are not: {', '.join(left)}."
        reading.assume(text, "data.indices.NAME.use")
    return timed


def holds_names(sheet: Sheet, name: str) -> bool:
    """Whether a column such as `survey` says whose value a row holds, or is itself measured."""
    values = sheet.rough_numbers(name)
    if _is_text(sheet, name, values):
        return True
    seen = values[np.isfinite(values)]
    labels = [(row.cells.get("year"), row.cells.get("age")) for row in sheet.rows]
    labels_repeat = len(set(labels)) < len(labels)
    are_codes = bool((seen % 1 == 0).all()) and len(set(seen)) <= len(seen) / 2
    if "value" in sheet.columns or "data" in sheet.columns:
        return labels_repeat or are_codes
    return are_codes and labels_repeat


def _column(sheet: Sheet, name: str) -> _Column:
    title = sheet.titles.get(name, name)
    bare = re.sub(r"[(\[].*", "", title)  # without a unit
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z]{2})(?=[A-Z][a-z]{2})", "_", bare)
    text = "_".join(re.findall(r"[^\W_]+", parted.replace("/", " per ").casefold()))
    text = _QUANTILE.sub("bound", text)
    for other in sheet.columns:  # cpuecv, beside cpue
        if other != name and text.removeprefix(other) in _MARK_OF:
            text = re.sub(f"^{re.escape(other)}", r"\g<0>_", text)
    text = re.sub(r"^(time|obs)(?=[ci]\d*$)", r"\1_", text)  # SPiCT's names, in lower case
    words = re.findall(r"[^\W\d_]+|\d+", text)
    found = {_MARK_OF.get(word) for word in words}
    if words == ["total"] or words == ["obs", "c"]:
        found = {"a catch"}
    if "per" in words or (_RATES & set(words) and "effort" not in words):
        found -= {"effort", "a catch", _COUNT}
    mark = next((mark for mark in _MARKS if mark in found), None)
    subject = frozenset(w for w in words if _MARK_OF.get(w, "") != mark and w not in _FILLERS)
    return _Column(
        name, title, sheet.rough_numbers(name), mark, subject, bool(_ALSO_NAMES & set(words))
    )


def _kind(
    column: _Column, columns: list[_Column], years: np.ndarray, named: Collection[str], sheet: Sheet
) -> str | None:
    """What a column holds, if it is no index."""
    seen = column.seen
    if _is_text(sheet, column.name, column.values):
        return (
            "text"
            if any(r.cells[column.name].lower() not in MISSING for r in sheet.rows)
            else "empty"
        )
    ahead = (column.values - years)[np.isfinite(column.values - years)]
    if len(ahead) and seen.min() >= FIRST_CALENDAR_YEAR and ((ahead >= -1) & (ahead < 2)).all():
        return _TIME
    if column.name in ("x", "row", "unnamed:_0") and (np.diff(seen) == 1).all():
        return "a row number"
    if plain_name(column.title) in named:
        return None
    if column.mark == _TIME and _fits_heading(column, columns) and set(seen) != {0, 1}:
        return _TIME
    if len(set(seen[seen > 0]) - {1}) < 2:
        return "a constant or a flag"
    if column.mark:
        if not _fits_heading(column, columns):
            key = plain_name(column.title)
            key = key if re.fullmatch(r"[\w-]+", key, re.ASCII) else f'"{key}"'
            raise sheet.place.error(
                f"by its heading the column {column.title} is {column.mark}, but its values "
                f"({seen.min():g} to {seen.max():g}) may be an index. If they are, set "
                f"data.indices.{key}.use = true; if not, set it to false."
            )
        return column.mark
    if len(set(seen[seen < 0])) > max(1, len(seen) / 4):  # a few stand for missing values
        return "often negative"
    if column.name in _TOTAL_BIOMASS and _STOCK_SIZE & set(sheet.columns):
        return "a second estimate of the stock's size"
    return None


def _fits_heading(column: _Column, columns: list[_Column]) -> bool:
    """SE_trawl is an error beside trawl, but may otherwise be the survey of the south-east."""
    seen = column.seen
    is_whole = bool((seen % 1 == 0).all())
    if not column.subject or any(c.mark != column.mark and column.is_about(c) for c in columns):
        return True
    if column.mark == _TIME:
        return _is_clock(column) or (is_whole and bool(seen.max() <= 12))
    if column.mark == _ERROR:
        return bool(np.quantile(seen, 0.9) < 1)
    if column.mark in (_BOUND, _COUNT) or column.may_be_name:
        return all(word.isdigit() for word in column.subject)
    return column.mark == "effort" or not _INDICES & column.subject


def _is_text(sheet: Sheet, name: str, values: np.ndarray) -> bool:
    cells = (row.cells[name].lower() for row in sheet.rows)
    filled = sum(cell not in MISSING and not cell.startswith("#") for cell in cells)  # #DIV/0!
    return bool(np.isfinite(values).sum() <= filled / 2)


def _is_clock(column: _Column) -> bool:
    """Whether it holds decimal years, or one share of the year."""
    seen = column.seen
    is_share = seen.min() >= 0 and seen.max() < 1 and np.ptp(seen) <= 0.25
    return bool(is_share or (seen.min() >= FIRST_CALENDAR_YEAR and seen.max() < 2200))


def _clock_of(index: _Column, clocks: list[_Column], columns: list[_Column]) -> str | None:
    """By the headings; or else a neighbour that is filled in the same rows, or a lone `time`."""
    if own := [clock for clock in clocks if clock.subject == index.subject]:
        return own[0].name
    others = [c for c in columns if c not in clocks]
    free = [
        clock
        for clock in clocks
        if not any(clock.subject == c.subject for c in others)
        and (clock.seen % 1 > 0).any()
        and np.isfinite(clock.values[index.values > 0]).all()
    ]
    # Times stand either all before their indices, or all after them.
    at = columns.index(index)
    leads = bool(clocks) and columns.index(clocks[-1]) < len(columns) - 1
    beside = [
        columns[i]
        for i in ((at - 1, at + 1) if leads else (at + 1, at - 1))
        if 0 <= i < len(columns)
    ]
    found = [c for c in free if c.is_about(index)] or [c for c in beside if c in free]
    found = found or [c for c in free if len(clocks) == 1 and not c.subject]
    return found[0].name if found else None
