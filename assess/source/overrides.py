"""`--set dotted.key=value` as a layer of settings, forgiving what a shell does to quotes."""

import re
import tomllib
from typing import Any, get_origin

from assess.errors import InputError
from assess.io.layers import UNSET, Layer
from assess.source.model_file import ModelFile
from assess.source.schema import types_at

_PART = r"""\s*(?:"([^"]+)"|'([^']+)'|([^.="'\s][^.="']*?))\s*"""
_NUMBER_WITH_COMMAS = re.compile(r"\d+,\d+|\d{1,3}(,\d{3})+(\.\d*)?")
_IN_SINGLE_QUOTES = re.compile("'([^']*)'")  # cmd leaves them on
_ARGUMENT = re.compile(rf"(?P<key>{_PART}(?:\.{_PART})*)=(?P<value>.*)", re.DOTALL)


def read_override(argument: str, root: Any = ModelFile) -> Layer:
    place = f"--set {argument}"
    quoted = _IN_SINGLE_QUOTES.fullmatch(argument)
    match = _ARGUMENT.fullmatch(quoted[1] if quoted else argument)
    if not match or not match["value"].strip():
        raise InputError(f"{place}: write key=value, such as data.natural_mortality=0.2.")
    key = ["".join(part) for part in re.findall(rf"{_PART}(?:\.|$)", match["key"])]
    text, types = match["value"].strip(), types_at(key, root)
    if float in types and _NUMBER_WITH_COMMAS.fullmatch(text):
        raise InputError(
            f"{place}: {text} could be one number or several. Write one number with a decimal "
            "point and no commas, or a list in [brackets]."
        )
    layer = Layer()
    layer.set(key, _value(text, types), place)
    return layer


def _value(text: str, types: list[Any]) -> Any:
    if text == "default" and types:  # an unknown key stays, to be refused
        return UNSET
    value = _toml_or_text(text)
    if types == [str]:
        return value if isinstance(value, str) else text
    lists = [get_origin(choice) in (list, tuple) for choice in types]
    if value == text and ("," in text or text.startswith("[")) and not text.startswith("{"):
        return [_toml_or_text(item.strip()) for item in text.strip("[]").split(",")]
    return [value] if lists and all(lists) and not isinstance(value, list) else value


def _toml_or_text(text: str) -> Any:
    try:
        parsed = tomllib.loads(f"value = {text}")
    except (ValueError, RecursionError):
        return text
    return parsed["value"] if len(parsed) == 1 else text
