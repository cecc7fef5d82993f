"""`--set dotted.key=value` as a layer of settings, forgiving what a shell does to quotes."""

import re
import tomllib
from typing import Any, get_origin

from assess.errors import InputError
from assess.io.layers import UNSET, Layer
from assess.io.schema import types_at

_PART = r"""\s*(?:"([^"]+)"|'([^']+)'|([^.="'\s][^.="']*?))\s*"""
_ARGUMENT = re.compile(rf"(?P<key>{_PART}(?:\.{_PART})*)=(?P<value>.*)", re.DOTALL)


def read_override(argument: str) -> Layer:
    place = f"--set {argument}"
    match = _ARGUMENT.fullmatch(argument)
    if not match or not match["value"].strip():
        raise InputError(f"{place}: write key=value, such as data.natural_mortality=0.2.")
    key = ["".join(part) for part in re.findall(rf"{_PART}(?:\.|$)", match["key"])]
    layer = Layer()
    layer.set(key, _value(match["value"].strip(), types_at(key)), place)
    return layer


def _value(text: str, types: list[Any]) -> Any:
    if text == "default":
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
