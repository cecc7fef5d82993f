"""Paths as Windows needs them: within reach however long, and quoted for any shell."""

import ntpath
import re
import shlex
import sys
from pathlib import Path

DATA_ROOM = 50
"""For the subfolders and usual names of a stock's data, which past the limit would seem absent."""
_LONGEST = 247
"""Windows' default limit on a folder's path. That of a file is 259."""
_EXTENDED = "\\\\?\\"
_PLAIN_WORD = re.compile(r"[\w+=:./-][\w@+=:,./-]*")
_READ_IN_DOUBLE_QUOTES = re.compile(r'["$`]')


def reachable(path: Path, room: int = 0) -> Path:
    """The path to give the system, with `room` for that many more characters."""
    if sys.platform == "win32" and len(whole := ntpath.abspath(path)) + room > _LONGEST:
        return Path(extended(whole))
    return path


def extended(whole: str) -> str:
    """An absolute path in the form of which Windows takes any length."""
    if whole.startswith(_EXTENDED):
        return whole
    return _EXTENDED + (f"UNC{whole[1:]}" if whole.startswith("\\\\") else whole)


def as_typed(argument: object) -> str:
    """In double quotes if it needs any, since cmd knows no others.

    No spelling of a double quote, $ or ` suits every shell. Such text is quoted for sh.
    """
    word = str(argument)
    if _PLAIN_WORD.fullmatch(word):
        return word
    if _READ_IN_DOUBLE_QUOTES.search(word):
        return shlex.quote(word)
    # A last backslash would escape the quote, unless it is doubled.
    return '"' + re.sub(r"(\\+)\Z", r"\1\1", word) + '"'
