"""A TOML model file as a layer of settings, with the line of each key."""

import re
import tomllib
from pathlib import Path
from typing import Any

from assess.io.layers import Layer
from assess.io.text import Place, Reading
from assess.source.migrations import migrate

_MAY_CLOSE = re.compile(r"[\]}]|\"\"\"|'''")
_PATIENCE = 50_000  # lines parsed again


def read_model_file(path: Path, reading: Reading) -> Layer:
    # Text pasted from a web page brings no-break spaces, which no editor shows.
    lines = [line.replace("\u00a0", " ") for line in reading.lines(path)]
    try:
        layer = Layer(tomllib.loads("\n".join(lines)))
    except (ValueError, RecursionError) as error:
        cause, _, where = str(error).partition(" (at ")
        line = int(found[1]) if (found := re.match(r"line (\d+)", where)) else len(lines)
        raise Place(path, line).error(
            f"this is not valid TOML ({cause}). {_remedy(cause, lines[line - 1])}"
        ) from None
    migrate(layer.values, lines[0] if lines else "")

    # tomllib keeps no positions, so each statement is parsed again on its own.
    table: list[str] = []
    start = n_parsed = 0
    for end, text in enumerate(lines):
        if end == start and not text.strip():
            start += 1
        if end < start or (end > start and not _MAY_CLOSE.search(text)):
            continue
        if (n_parsed := n_parsed + end - start) > _PATIENCE:
            break  # the later keys then have the file as their place, and no line
        try:
            statement = tomllib.loads("\n".join(lines[start : end + 1]))
        except tomllib.TOMLDecodeError:
            continue
        place = Place(path, start + 1)
        if lines[start].lstrip().startswith("["):
            table = key_parts(statement)
            layer.mark(table, None, place)
        else:
            for key, value in statement.items():
                layer.mark([*table, key], value, place)
        start = end + 1
    return layer


def key_parts(nested: Any) -> list[str]:
    """The parts of the one dotted key that was parsed into `nested`."""
    parts = []
    while isinstance(nested, dict) and nested:
        key, nested = next(iter(nested.items()))
        parts.append(key)
    return parts


def _remedy(cause: str, line: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "Give each key and each [table] once."
    if "\\" in line:
        return "Write paths with /, or in 'single quotes'."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'Use straight "quotes".'
    return 'Write key = value, with text in "quotes", decimal points, and lists in [brackets].'
