"""The Lowestoft index file of VPA, XSA and FLR users, which lists a stock's other files."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

from assess.io.formats import lowestoft
from assess.io.formats.file_names import is_table, may_hold_data, role_after_any_prefix
from assess.io.text import Place, Reading, is_number
from assess.io.tracking import track

_ORDER = ("laton", "canum", "weca", "west", "natmor", "matprop", "fprop", "mprop")
# The second number on line 2 of a listed file: its place in the list, or one of FLR's additions.
_CODES = dict(enumerate(_ORDER, start=1)) | dict(
    enumerate(("diston", "disnum", "wedis", "caton", "canum", "weca"), start=21)
)
_BESIDE_CATCH = {"canum": "lanum", "weca": "weland"}
_MAX_BYTES = 20_000


@dataclass(frozen=True)
class Listed:
    place: Place
    name: str
    path: Path | None
    """None where the file is not there."""
    has_odd_code: bool = False
    """Its line 2 names another kind of file, which it cannot be."""


def is_index_file(path: Path) -> bool:
    """Whether a title and a sex code are followed by names, and by no numbers."""
    if is_table(path.name) or path.suffix.lower() in (".toml", ".cfg"):
        return False
    lines = lowestoft.peek(path, _MAX_BYTES) if may_hold_data(path.name) else []
    rest = [line.strip() for _, line in _after_header(lines)]
    named = [line for line in rest if re.match(r"[^#$].*\w\.[A-Za-z]\w*\b|\*+$", line)]
    numeric = any(all(map(is_number, line.split())) for line in rest)
    return len(named) >= max(3, len(rest) / 2) and not numeric


def read_index(path: Path) -> dict[str, Listed]:
    """The listed files by role. A file's name says most; otherwise its place, or its own code."""
    lines = _after_header(Reading().lines(path))
    if not is_index_file(path):
        raise Place(path).error(
            "this is no Lowestoft index file. Give one with a title, a sex code, and then the "
            "name of one file on each line."
        )
    entries = [_listed(Place(path, n), line.strip()) for n, line in lines]
    names = [role_after_any_prefix(entry.name) for entry in entries]
    heads = [lowestoft.outline(entry.path) if entry.path else None for entry in entries]
    codes = [head.code if head else None for head in heads]
    if entries[0].path and not (names[0] or heads[0]):
        Reading().lines(entries[0].path)  # its own fault says more than those that follow from it
    # Many files say "1 2" whatever they hold, so codes count only where no two are alike.
    if len(set(filter(None, codes))) < len(list(filter(None, codes))):
        codes = [None] * len(codes)
    if entries[0].name.strip("*") and not (heads[0] or any(names) or any(codes)):
        raise entries[0].place.error(
            f"{entries[0].name} cannot be read, so it is unclear whether the list starts with the "
            "total landings. Correct the file, or write ****** if it is those."
        )
    starts_with_catch = names[0] in ("canum", "lanum") or (
        names[0] is None and heads[0] is not None and heads[0].by_age
    )
    places = [*_ORDER[starts_with_catch:], *[None] * len(entries)]
    in_order = all(
        name in (None, place, _BESIDE_CATCH.get(place)) or (name, place) == ("caton", "laton")
        for name, place in zip(names, places, strict=False)
        if place
    )

    roles: dict[str, Listed] = {}
    for entry, name, code, place in zip(entries, names, codes, places, strict=False):
        if not entry.name.strip("*"):
            continue
        if place == "laton" and not name and heads[0] and not heads[0].by_age:
            roles[place] = replace(entry, has_odd_code=code not in (None, 1))
            continue
        role = name or _unnamed(entry, _CODES.get(code or 0), place, in_order)
        if role in _BESIDE_CATCH and role in roles and code in (25, 26):
            roles[_BESIDE_CATCH[role]] = roles.pop(role)  # FLR lists the landings first
        if role in roles:
            raise entry.place.error(
                f"{entry.name} and {roles[role].name} could each be the {role} file. Remove one."
            )
        if role:
            roles[role] = entry
    return roles


def by_their_codes(paths: list[Path]) -> dict[str, Listed]:
    """Without a list, line 2 tells what each file holds, if no two agree and none is lacking."""
    heads = {path: lowestoft.outline(path) for path in paths if may_hold_data(path.name)}
    coded = [(_CODES.get(head.code or 0), path) for path, head in heads.items() if head]
    listed = [(role, Listed(Place(path, 2), path.name, path)) for role, path in coded if role]
    roles = dict(listed)
    return roles if len(roles) == len(listed) and roles.keys() >= set(_ORDER[1:6]) else {}


def _unnamed(entry: Listed, coded: str | None, place: str | None, in_order: bool) -> str | None:
    if entry.path and lowestoft.holds_surveys(entry.path):
        return "fleet"
    if place is None:
        return coded if coded not in _ORDER or coded in _BESIDE_CATCH else None
    if in_order and coded in (None, place):
        return place
    if coded and not in_order:
        return coded
    doubt = f"its line 2 makes it {coded}" if coded else "the other files are out of order"
    raise entry.place.error(
        f"by its place {entry.name} is the {place} file, but {doubt}. List the files in the order "
        f"{', '.join(_ORDER)}, with ****** for one that is lacking, and correct line 2 of each; "
        "or set data.index_file = false, and name the files under [data]."
    )


def _after_header(lines: list[str]) -> list[tuple[int, str]]:
    """The numbered lines below the sex code, which a title may precede."""
    for i, line in enumerate(lines[:3]):
        following = "".join(lines[i + 1 : i + 2]).strip()
        if re.match(r"\s*\d(\s|$)", line) and not following.isdigit():
            return [
                (n, text) for n, text in enumerate(lines, start=1) if n > i + 1 and text.strip()
            ]
    return []


def _listed(place: Place, line: str) -> Listed:
    """Paths are often another computer's, and a note may follow the name."""
    track(home := place.path.parent)
    beside = {path.name.casefold(): path for path in sorted(home.glob("*"))}
    line = line.replace("\\", "/")
    written = re.match(r"[\"']?(.*?\w\.[A-Za-z]\w*)[\"']?(\s|$)", line)
    text = written[1] if written else line.split()[0]
    name = text.rpartition("/")[2]
    is_relative = not re.match(r"/|\w:", text)
    for path in (home / text if is_relative else None, beside.get(name.casefold())):
        if path and lowestoft.is_file(path):
            return Listed(place, name, path)
    return Listed(place, name, None)
