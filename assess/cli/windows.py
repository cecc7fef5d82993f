"""What sh does to a command's arguments, and cmd and PowerShell leave undone.

Typer's own expansion would also take a list in brackets for a pattern, and % and $ for variables.
"""

import glob
import os
from collections.abc import Sequence

from assess.errors import InputError


def expanded(arguments: Sequence[str]) -> list[str]:
    """With ~, * and ? expanded. The value of a --set is no path, and stays as it is."""
    words = []
    for before, word in zip(["", *arguments], arguments, strict=False):
        is_setting = before == "--set" or word.startswith("--set=")
        words += [word] if is_setting else _paths(word)
    return words


def _paths(word: str) -> list[str]:
    # PowerShell's Tab key writes '.\my cod\', whose last backslash then escapes the quote.
    path, _, swallowed = word.partition('"')
    if swallowed:
        raise InputError(
            f"{word}: a backslash before a closing quote joins a name to what follows it. "
            f'Write "{path}", with no backslash at its end.'
        )
    if path.startswith(("~/", "~\\")):
        path = os.path.expanduser(path)  # noqa: PTH111
    if "*" in path or "?" in path:  # no name on Windows holds either, but many hold a bracket
        return sorted(glob.glob(path.replace("[", "[[]")), key=str.casefold) or [path]  # noqa: PTH207
    return [path]
