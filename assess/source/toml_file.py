"""A TOML model file as a layer of settings."""

import re
import tomllib
from pathlib import Path

from assess.io.layers import Layer
from assess.io.text import Place, Reading
from assess.source.migrations import migrate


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
    for key, value in layer.values.items():
        layer.mark([key], value, path)
    return layer


def _remedy(cause: str, line: str) -> str:
    if "overwrite" in cause or "twice" in cause:
        return "Give each key and each [table] once."
    if "\\" in line:
        return "Write paths with /, or in 'single quotes'."
    if re.search("[\u2018\u2019\u201c\u201d]", line):
        return 'Use straight "quotes".'
    return 'Write key = value, with text in "quotes", decimal points, and lists in [brackets].'
