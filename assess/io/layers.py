"""Settings from several origins, laid over one another key by key, each remembering its place."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from assess.errors import InputError, SettingError

UNSET = object()
"""Removes what lower layers set, so that the default applies."""


@dataclass
class Layer:
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    """By dotted key, for values and for the tables that hold them."""

    def set(self, key: Sequence[str], value: Any, place: object) -> None:
        table = self.values
        for part in key[:-1]:
            table = table.setdefault(part, {})
        table[key[-1]] = value
        self.mark(key, value, place)

    def mark(self, key: Sequence[str], value: Any, place: object) -> None:
        for n in range(1, len(key)):
            self.places.setdefault(".".join(key[:n]), str(place))
        self.places.update(dict.fromkeys(_dotted_keys(".".join(key), value), str(place)))


@dataclass(frozen=True)
class Layers:
    source: str
    """Named for a key that no layer sets."""
    stack: tuple[Layer, ...]
    """The last one wins."""

    def over(self, *lower: Layer) -> "Layers":
        return Layers(self.source, (*lower, *self.stack))

    def merged(self) -> dict[str, Any]:
        values: dict[str, Any] = {}
        for layer in self.stack:
            values = _overlay(values, layer.values)
        return values

    def explain(self, error: SettingError) -> InputError:
        places = (layer.places.get(error.key) for layer in reversed(self.stack))
        return InputError(f"{next(filter(None, places), self.source)}: {error}")


def _overlay(under: dict[str, Any], over: dict[str, Any]) -> dict[str, Any]:
    values = dict(under)
    for key, value in over.items():
        below = values.get(key)
        if value is UNSET:
            values.pop(key, None)
        elif isinstance(value, dict):
            values[key] = _overlay(below if isinstance(below, dict) else {}, value)
        else:
            values[key] = value
    return values


def _dotted_keys(key: str, value: Any) -> Iterator[str]:
    yield key
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _dotted_keys(f"{key}.{name}", inner)
