"""What a table's header says: the names of columns, and years or ages running across."""

import re
from collections.abc import Sequence

from assess.limits import MAX_AGE

_WORDS = {
    "year": "years yr année annee año ano anno jahr jaar år aar ár vuosi rok год 年 年度 年份 연도",
    "age": "ages age_group agegroup age_class âge edad idade età alter leeftijd alder ålder aldur "
    "ikä wiek возраст 年齢 年龄 연령",
}
_SYNONYMS = {word: name for name, words in _WORDS.items() for word in words.split()}
_PREFIXES = "|".join(["age", *_WORDS["age"].split()])
# R makes 2001 into X2001, and 10+ into X10. or X10p.
_ACROSS = re.compile(
    rf"(?:(?P<age>{_PREFIXES}|a)|x|y|year)?[ _.\-]?(?P<n>[0-9]{{1,4}})(?:[.,]0+)?"
    r"(?P<plus> ?\+|[ _.]?plus|p|\.)?"
)
_PLUS_GROUP = re.compile(r"\+ ?gp|\+|plus([ _]?(group|gp))?")
_TIME = re.compile(r"time(_?c|_?i_?\d*)?")
FIRST_CALENDAR_YEAR = 1000
CATCH_HEADINGS = ("catch", "catches", "total_catch", "ct", "obsc", "obs_c", "landings")
"""Of total catches, the likelier first."""


def heading(text: str) -> str:
    """A column's name without regard to case, spacing, language or a unit in brackets."""
    text = text.strip()
    if text.endswith((")", "]")) and (bracket := re.search(r"[(\[]", text)):
        text = text[: bracket.start()]
    name = re.sub(r"[\s.\-]+", "_", text.strip().casefold())
    return _SYNONYMS.get(name, name)


def with_year(titles: Sequence[str]) -> list[str]:
    """In a table without a column of years, SPiCT's first column of times is that."""
    names = list(map(heading, titles))
    times = [i for i, name in enumerate(names) if _TIME.fullmatch(name)]
    if "year" in names or not times:
        return list(titles)
    first = next((i for i in times if names[i].endswith("c")), times[0])
    return ["year" if i == first else title for i, title in enumerate(titles)]


def as_label(text: str) -> str | None:
    """A year or an age in its plain form: 10+ for `Age 10+`. None for any other text."""
    if not (found := _ACROSS.fullmatch(text.strip().casefold())):
        return None
    n = int(found["n"])
    if n > MAX_AGE and (n < FIRST_CALENDAR_YEAR or found["age"] or found["plus"]):
        return None
    return f"{n}{'+' * bool(found['plus'])}"


def says_age(text: str) -> bool:
    """Whether a label cannot be a year, even one counted from 1."""
    found = _ACROSS.fullmatch(text.strip().casefold())
    return bool(found and (found["age"] or found["plus"]))


def is_year(label: str | None) -> bool:
    return label is not None and int(label.rstrip("+")) >= FIRST_CALENDAR_YEAR


def labels_across(titles: Sequence[str]) -> dict[int, str]:
    """The years, or else the ages, that head columns, by position. Empty for fewer than two."""
    found: dict[int, str] = {}
    for i, title in enumerate(titles):
        if label := as_label(title):
            found[i] = label
        elif found.get(i - 1, "").isdigit() and _PLUS_GROUP.fullmatch(title.casefold()):
            found[i] = f"{int(found[i - 1]) + 1}+"
    of_one_kind = len({is_year(label) for label in found.values()}) == 1
    return found if len(found) > 1 and of_one_kind else {}


def header_score(cells: Sequence[str], labels: Sequence[str]) -> int:
    """How much a row looks like the header of a table that has some of `labels`."""
    if len(cells := list(filter(None, cells))) < 2:
        return 0
    named = len(set(labels) & set(map(heading, with_year(cells))))
    across = labels_across(cells) if "year" in labels else {}
    numbers = sorted(int(label.rstrip("+")) for label in across.values())
    # A row of data may hold whole numbers too, but hardly ones that count up.
    counts_up = numbers and numbers == list(range(numbers[0], numbers[0] + len(numbers)))
    has_values = any(c[:1].isdigit() for i, c in enumerate(cells) if i not in across)
    return named + bool(across and (named or (counts_up and not has_values)))
