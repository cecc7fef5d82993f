"""Lowestoft (ICES) files: tables by year and age, and survey.dat."""

import os
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.io.raw import RawSurvey, RawTable, age_label, labelled, year_label, year_range
from assess.io.text import (
    MISSING,
    Place,
    Reading,
    counted,
    is_number,
    number,
    plain_name,
    quoted,
    runs,
)
from assess.io.tracking import tracking
from assess.stock import NO_AGE

_HEADER = "Lines 3 to 5 must give the first and last year, the first and last age, and the format."
_SURVEY_HEADER = (
    "Follow a survey's name with three lines: first and last year; "
    "1 1 and its start and end time; first and last age."
)
# By format code: whether there is a row for each year, and a column for each age.
_FORMATS = {"1": (True, True), "2": (False, True), "3": (False, False), "5": (True, False)}
_THOUSANDS = r"(?<![\d.])[1-9]\d{{0,2}}(?:{}\d{{3}})+(?!\d)"
_NARROW_SPACE = "[\u00a0\u202f\u2009]"
_BLOCK = re.compile(r"\s*#'\s*@([\w-]+)")
_INSTEAD_OF_BLOCK = {
    "sumof": "Name the file cn_sum.dat, or list it under data.summed_catches.",
    "weight": "Remove it, and give the weights in weights.csv.",
    **dict.fromkeys(
        ("cor", "cov", "cov-weight"), "Remove it, and give the matrices in obs_matrices.csv."
    ),
}


@dataclass(frozen=True)
class _Line:
    place: Place
    text: str
    words: list[str]
    """Without any comment."""

    @property
    def is_numbers(self) -> bool:
        """Mostly numbers, so that a row with a slip in it still counts as one."""
        numeric = [is_number(w.replace(",", "")) or w.lower() in MISSING for w in self.words]
        return bool(numeric) and (sum(numeric) > len(numeric) / 2 or all(numeric))

    @property
    def is_calendar_years(self) -> bool:
        pair = self.words[:2]
        calendar = len(pair) == 2 and all(re.fullmatch(r"(1[6-9]|2\d)\d\d", w) for w in pair)
        return calendar and not any(map(is_number, self.words[2:3]))


@dataclass(frozen=True)
class Outline:
    """What the header of a table by year and age says of it."""

    code: int | None
    """The second number of line 2."""
    by_age: bool


def is_file(path: Path) -> bool:
    """False also for a name that the system cannot look up."""
    return os.path.isfile(path)  # noqa: PTH113


def peek(path: Path, max_bytes: int = 2_000_000) -> list[str]:
    """The lines of a file that may be anything; none unless it is text of a likely size."""
    try:
        with tracking(None):  # a look at a file does not make it an input
            is_likely = is_file(path) and path.stat().st_size <= max_bytes
            return Reading().lines(path) if is_likely else []
    except InputError:
        return []


def outline(path: Path) -> Outline | None:
    """None unless the file begins like a table by year and age."""
    rows = [words for line in peek(path)[1:20] if (words := line.partition("#")[0].split())]
    if len(rows) < 5 or not all(_is_label(words[0]) for words in rows[1:4]):
        return None
    code = "".join(rows[0][1:2])
    return Outline(int(code) if re.fullmatch("[0-9]{1,2}", code) else None, rows[3][0] != "5")


def is_blank(path: Path, or_zero: bool = False) -> bool:
    """FLR writes a table of NA for whatever a stock lacks."""
    nothing = MISSING | {"0"} if or_zero else MISSING
    words = " ".join(peek(path)[5:]).lower().split()
    return bool(words) and nothing.issuperset(words)


def holds_surveys(path: Path) -> bool:
    lines = [_Line(Place(path), text, text.split()) for text in peek(path)[:20] if text.strip()]
    return any(
        not lines[i].is_numbers and _opens_survey(lines, i) and len(lines[i + 2].words) >= 4
        for i in range(min(4, len(lines) - 2))
    )


def read_table(path: Path, reading: Reading) -> RawTable:
    return _year_by_age(path, _lines(path, reading), reading)


def read_sum(path: Path, reading: Reading) -> tuple[RawTable, list[int] | None]:
    """Catches summed over fleets, and the fleets' numbers if a @sumof block gives them."""
    lines = _lines(path, reading, allowed="sumof")
    table = _year_by_age(path, lines, reading)
    blocks = [i for i, line in enumerate(lines) if _BLOCK.match(line.text)]
    if not blocks:
        return table, None
    if len(blocks) > 1:
        raise lines[blocks[1]].place.error("there is a second @sumof block. Remove one.")
    code = [line.text.strip() for line in lines[blocks[0] :]]
    # SAM runs this text as R code. Here it is only matched.
    text = "".join("".join(part[3:].split()) for part in code if part.startswith("##'"))
    text = text[2:-1] if text.startswith("c(") and text.endswith(")") else text
    parts = [re.fullmatch(r"([0-9]{1,3})L?(?::([0-9]{1,3})L?)?", p) for p in text.split(",")]
    if not all(parts):
        raise lines[blocks[0]].place.error(
            "@sumof must be followed by the fleets' numbers. "
            "Write a line such as ##' c(1, 2, 3) or ##' 1:3."
        )
    return table, [n for p in parts if p for n in range(int(p[1]), int(p[2] or p[1]) + 1)]


def _year_by_age(path: Path, lines: list[_Line], reading: Reading) -> RawTable:
    lines = [line for line in lines if line.words]
    lines = lines[_first_header_line(lines) :]
    header: list[tuple[str, Place]] = []
    while lines and len(header) < 5:
        line = lines.pop(0)
        words = line.words[:1] if len(header) == 4 else line.words
        # Notes may follow a header line's numbers.
        header += [(w, line.place) for i, w in enumerate(words) if i < 2 or _is_label(w)]
    if len(header) < 5:
        raise Place(path).error(f"the header is incomplete. {_HEADER}")
    for word, place in header[:5]:
        if not _is_label(word):
            raise place.error(f"{quoted(word)} is not a number. {_HEADER}")
    years = year_range(year_label(*header[0]), year_label(*header[1]), header[0][1])
    ages = _age_range(age_label(*header[2]), age_label(*header[3]), header[2][1])
    code, place = header[4]
    if code not in _FORMATS:
        raise place.error(
            f"there is no format {quoted(code)}. Write 1 (years by ages), 2 (one row for all "
            f"years), 3 (one number) or 5 (one number a year). {_HEADER}"
        )
    by_year, by_age = _FORMATS[code]
    n_rows = len(years) if by_year else 1
    rows, rest = lines[:n_rows], lines[n_rows:]
    needs = f"ages {runs(ages)} need" if by_age else f"format {code} needs"
    values = _values(rows, years if by_year else None, len(ages) if by_age else 1, needs, reading)
    declared = f"the years {runs(years)} need" if by_year else f"format {code} needs"
    extra = _further_rows(rest, values.shape[1], reading)
    if extra or len(rows) < n_rows:
        raise (extra[0].place if extra else header[0][1]).error(
            f"the file has {counted(len(rows) + len(extra), 'row')} of values, but {declared} "
            f"{n_rows}. Correct the rows or the header."
        )
    return replace(_table(header[0][1], values, rows, years, ages), ages_place=header[2][1])


def read_surveys(path: Path, reading: Reading) -> list[RawSurvey]:
    lines = _lines(path, reading)
    # A line that starts with # is a survey's name if years follow it, and otherwise a comment.
    lines = [line for i, line in enumerate(lines) if line.words or _opens_survey(lines, i)]
    numeric = (
        i
        for i, line in enumerate(lines)
        if line.is_calendar_years or (line.place.line > 2 and line.is_numbers and line.words[1:])
    )
    at = next(numeric, 0) - 1
    if at < 0:
        raise Place(path).error(f"it holds no survey. {_SURVEY_HEADER}")
    counts = [line for line in lines[:at] if re.fullmatch(r"1\d\d", " ".join(line.words))]
    surveys = []
    while any(line.is_numbers for line in lines[at:]):
        end = next((i for i in range(at + 4, len(lines)) if _opens_survey(lines, i)), len(lines))
        surveys.append(_survey(lines[at:end], reading))
        at = end
    # The count is often wrong, but is also the only sign of a file cut off between two surveys.
    if counts and (announced := int(counts[-1].words[0]) - 100) > len(surveys):
        reading.assume(
            f"{path.name}, line {counts[-1].place.line} announces {announced} surveys, "
            f"but the file holds {len(surveys)}. It is taken as complete."
        )
    return surveys


def _opens_survey(lines: list[_Line], i: int) -> bool:
    """Whether a name stands here, followed by two years."""
    following = lines[i + 1 : i + 2]
    if not following or len(following[0].words) < 2 or lines[i].text.lstrip().startswith("#'"):
        return False
    # An effort and an index may look like years, but the name after them does not look like times.
    times = [line for line in lines[i + 2 : i + 3] if len(line.words) >= 4]
    if following[0].is_calendar_years and times and all(map(is_number, times[0].words[:2])):
        return True
    # Years counted from 1, or a header with a slip, are told by their shape.
    shape = [len(line.words) for line in lines[i + 1 : i + 3]]
    return not lines[i].is_numbers and shape == [2, 4]


def _survey(lines: list[_Line], reading: Reading) -> RawSurvey:
    name = plain_name(lines[0].text).strip('"')
    if len(lines) < 4:
        raise lines[-1].place.error(f"the header of {name} is incomplete. {_SURVEY_HEADER}")
    for line, needed in zip(lines[1:4], (2, 4, 2), strict=True):
        if len(line.words) < needed:
            raise line.place.error(f"this line needs {needed} numbers. {_SURVEY_HEADER}")
    _, year_line, time_line, age_line, *rows = lines
    first, last = (year_label(word, year_line.place) for word in year_line.words[:2])
    years = year_range(first, last, year_line.place)
    start, end = (number(word, time_line.place) for word in time_line.words[2:4])
    if not 0 <= start <= end <= 1:
        raise time_line.place.error(
            f"{name} runs from {start:g} to {end:g}. Give shares of the year, 0 to 1, in order."
        )
    first, last = (age_label(word, age_line.place, -99) for word in age_line.words[:2])
    ages = range(NO_AGE, 0) if first < 0 else _age_range(first, last, age_line.place)

    rows, rest = rows[: len(years)], rows[len(years) :]
    needs = "effort and the index need" if first < 0 else f"effort and ages {runs(ages)} need"
    values = _values(rows, years, 1 + len(ages), needs, reading)
    extra = _further_rows(rest, values.shape[1], reading)
    if extra or len(rows) < len(years):
        raise (extra[0] if extra else year_line).place.error(
            f"{name} has {counted(len(rows) + len(extra), 'row')}, but its years {runs(years)} "
            f"need {len(years)}. Correct the rows or the years; or, if another survey starts "
            "here, its header."
        )
    effort = values[:, :1]
    if effort[:, 0].tolist() == list(years):
        reading.warn(
            f"{rows[0].place.path.name}, line {rows[0].place.line}: the rows of {name} begin with "
            "their year, which is read as effort and divides the index. Write 1 in its place."
        )
    if idle := [year for year, e in zip(years, effort[:, 0], strict=True) if not e > 0]:
        reading.assume(f"{name} has no effort in {runs(idle)}, so it is missing there.")
    with np.errstate(over="ignore"):
        index = values[:, 1:] / np.where(effort > 0, effort, np.nan)
    table = _table(year_line.place, index, rows, years, ages)
    return RawSurvey(name, table, (start + end) / 2, age_line.words[1].endswith("+"))


def _further_rows(rest: list[_Line], width: int, reading: Reading) -> list[_Line]:
    """Of the lines below the last row, those that are no notes. A note may begin with a year."""
    rows = []
    for line in rest:
        first = [word for word in line.words[: max(width, 2)] if word.lower() not in MISSING]
        if line.is_numbers and not any(word[0].isalpha() for word in first):
            rows.append(line)
    if notes := [line.place for line in rest if line not in rows]:
        lines = runs(note.line for note in notes)
        reading.assume(f"{notes[0].path.name}, line {lines} is taken for a note, and is not read.")
    return rows


def _words(text: str) -> list[str]:
    """Where tabs or plain spaces part the values, a no-break space parts thousands."""
    text = text.partition("#")[0].strip()
    if not text.isascii() and re.search(r"[ \t]", text):
        text = re.sub(_THOUSANDS.format(_NARROW_SPACE), lambda m: "".join(m[0].split()), text)
    return text.split()


def _lines(path: Path, reading: Reading, allowed: str = "") -> list[_Line]:
    lines = []
    for n, text in enumerate(reading.lines(path), start=1):
        if (block := _BLOCK.match(text)) and block[1] != allowed:
            remedy = _INSTEAD_OF_BLOCK.get(block[1], "Remove it to fit without it.")
            raise Place(path, n).error(f"the block @{block[1]} is not supported here. {remedy}")
        if text.strip():
            lines.append(_Line(Place(path, n), text, _words(text)))
    return lines


def _first_header_line(lines: list[_Line]) -> int:
    """Line 3 by the format's rule; but titles get added and removed, so the years come first."""
    for i, line in enumerate(lines):
        if line.is_calendar_years:
            return i
        if line.place.line > 2 and line.is_numbers and len(line.words) > 2:
            break
    return next((i for i, line in enumerate(lines) if line.place.line > 2), len(lines))


def _is_label(word: str) -> bool:
    return is_number(word.removesuffix("+"))


def _age_range(first: int, last: int, place: Place) -> range:
    if first > last:
        raise place.error(f"the ages run from {first} to {last}. Give the youngest first.")
    return range(first, last + 1)


def _values(
    rows: list[_Line], years: range | None, width: int, needs: str, reading: Reading
) -> np.ndarray:
    values = np.empty((len(rows), width))
    for i, row in enumerate(rows):
        parsed = [number(word, row.place) for word in row.words[:width]]
        if len(parsed) < width:
            raise row.place.error(
                f"{years[i] if years else 'the row'} has {counted(len(parsed), 'value')}, but "
                f"{needs} {width}. Complete the row on one line, with NA for a missing value."
            )
        values[i] = parsed
    if long := [row for row in rows if any(map(is_number, row.words[width : width + 1]))]:
        place = long[0].place
        if years and values[:, 0].tolist() == list(years):
            raise place.error("the rows begin with their year. Remove that column.")
        _refuse_spaced_thousands(rows, width)
        where = f"{place.path.name}, line {place.line}"
        if len(long) < len(rows):
            reading.warn(
                f"{where}: the row has more than the {width} values that {needs.rsplit(' ', 1)[0]} "
                "take, and the rest are left out. Check it for a stray space."
            )
        else:
            reading.assume(
                f"{where} and on: values after the first {width} of each row are left out, "
                "not added to a plus group."
            )
    return values


def _refuse_spaced_thousands(rows: list[_Line], width: int) -> None:
    """Rows may have spare columns. But 19 347 is one number, if that explains their lengths."""
    long = [row for row in rows if len(row.words) > width]
    groups = [re.findall(_THOUSANDS.format(r"[^\S\t]"), row.text) for row in long]
    is_uneven = len({len(row.words) for row in rows}) > 1 or width == 1
    is_explained = all(
        sum(len(group.split()) - 1 for group in found) >= sum(map(is_number, row.words)) - width
        for row, found in zip(long, groups, strict=True)
    )
    for row, found in zip(long, groups, strict=True):
        is_in_tabs = row.text.strip().count("\t") >= max(width - 1, 1)
        if found and (is_in_tabs or (is_uneven and is_explained)):
            raise row.place.error(
                f"the row has more than {counted(width, 'value')}, and {quoted(found[0])} may be "
                "one number. Take the spaces out of numbers, or put a # before values that are "
                "not to be read."
            )


def _table(
    place: Place, values: np.ndarray, rows: list[_Line], years: range, ages: range
) -> RawTable:
    def spread(array: np.ndarray) -> pd.DataFrame:
        return labelled(np.broadcast_to(array, (len(years), len(ages))).copy(), years, ages)

    return RawTable(place, spread(values), spread(np.array([[row.place.line] for row in rows])))
