"""The names that users of SAM, of the VPA suite and of FLR give their Lowestoft files.

A file's role is called by FLR's word for it, such as canum for the catch numbers.
"""

import re

from assess.io import sheet_names

_ROLES = {  # the other words for each
    "canum": ("cn",),
    "weca": ("cw",),
    "west": ("sw",),
    "natmor": ("nm",),
    "matprop": ("mo",),
    "fprop": ("pf",),
    "mprop": ("pm",),
    "fleet": ("fleets", "survey", "surveys", "tu", "tun", "tune", "tuning"),
    "laton": ("la", "landings"),
    "caton": ("ct",),
    "lanum": ("ln",),
    "weland": ("lw",),
    "lf": (),
    "disnum": ("dn",),
    "diston": (),
    "wedis": ("dw",),
}
_ROLE_OF_WORD = {word: role for role, words in _ROLES.items() for word in (role, *words)}
ROLE_OF_KEY = {
    "catch_at_age": "canum",
    "catch_weight": "weca",
    "landed_numbers": "lanum",
    "landed_weight": "weland",
    "landed_fraction": "lf",
    "stock_weight": "west",
    "natural_mortality": "natmor",
    "maturity": "matprop",
    "f_before_spawning": "fprop",
    "m_before_spawning": "mprop",
    "surveys": "fleet",
}
_NOT_DATA = re.compile(
    r"\.(r|rmd|rdata|rda|rds|py|png|jpe?g|svg|pdf|docx?|html?|md|zip|gz|bak|old|orig|swp|log)$|~$"
)
_CATCH = re.compile(r"(.*)(?:cn|cn_00001|ln)\.(?:dat|txt)|(.*)[cl]anum(?:\.\w*)?")


def may_hold_data(name: str) -> bool:
    """Not a script, a figure, a backup, or what an editor or a file system leaves behind."""
    return not name.startswith((".", "~$")) and not _NOT_DATA.search(name.lower())


def is_table(name: str) -> bool:
    return name.lower().endswith((".csv", ".tsv", *sheet_names.WORKBOOKS))


def role_of(name: str, prefix: str = "") -> str | None:
    """The role that a file's name gives it, with or without `prefix`."""
    name = name.lower()
    for bare in (name.removeprefix(prefix), name) if may_hold_data(name) else ():
        word, _, extension = bare.partition(".")
        # Two letters say too little unless the extension is a usual one.
        sure = extension in ("dat", "txt") if len(word) == 2 else "." not in extension
        if sure and word in _ROLE_OF_WORD:
            return _ROLE_OF_WORD[word]
    return None


def catch_prefix(name: str) -> str | None:
    """What comes before cn, ln or canum, in lower case; None if this is no such file."""
    found = _CATCH.fullmatch(name.lower()) if may_hold_data(name) else None
    return (found[1] or found[2] or "") if found else None


def sibling(name: str, word: str, other: str) -> str | None:
    """JABBA's files differ in one word: cpueSWO.csv goes with catchSWO.csv. In lower case."""
    stem = name.lower().removesuffix(".csv")
    if not name.lower().endswith(".csv") or not (stem.startswith(word) or stem.endswith(word)):
        return None
    if stem.startswith(word):
        return f"{other}{stem.removeprefix(word)}.csv"
    return f"{stem.removesuffix(word)}{other}.csv"


def role_after_any_prefix(name: str) -> str | None:
    """As `role_of`, for a file that is known to have some role."""
    stem = name.lower().rpartition(".")[0] or name.lower()
    return _ROLE_OF_WORD.get(re.split(r"[_. -]", stem)[-1])
