"""Checking raw settings against the model file's schema, with messages in the user's words."""

from collections.abc import Iterator, Sequence
from types import NoneType, UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from assess.errors import SettingError
from assess.io.text import did_you_mean
from assess.source.model_file import ModelFile

_WANTED = {  # by the first word of pydantic's kind of error
    "int": "a whole number",
    "float": "a number",
    "finite": "a finite number",
    "bool": "true or false",
    "string": "text in quotes",
    "list": "a list in [brackets]",
    "tuple": "a list in [brackets]",
    "dict": "a table of keys",
    "model": "a table of keys",
}


def validated(values: dict[str, Any], root: Any = ModelFile) -> Any:
    try:
        return root.model_validate(values)
    except ValidationError as error:
        raise _first_problem(error, values, root) from None


def types_at(key: Sequence[str | int], root: Any = ModelFile) -> list[Any]:
    """The types that a key may have; none if it is unknown."""
    types: list[Any] = [root]
    for part in key:
        types = [choice for outer in types for choice in _choices(_inside(outer, part))]
    return types


def _inside(outer: Any, part: str | int) -> Any:
    if _is_section(outer):
        return outer.model_fields[part].annotation if part in outer.model_fields else None
    origin, arguments = get_origin(outer), get_args(outer)
    if origin is dict:
        return arguments[1]
    return arguments[0] if origin in (list, tuple) and isinstance(part, int) else None


def _choices(annotation: Any) -> Iterator[Any]:
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin in (Union, UnionType, Annotated):
        for argument in arguments[:1] if origin is Annotated else arguments:
            yield from _choices(argument)
    elif annotation not in (None, NoneType):
        yield annotation


def _is_section(annotation: Any) -> bool:
    plain = isinstance(annotation, type) and get_origin(annotation) is None
    return plain and issubclass(annotation, BaseModel)


def _first_problem(error: ValidationError, values: dict[str, Any], root: Any) -> SettingError:
    """A union gives one error for each of its types: report the one that got furthest."""
    for own in (detail.get("ctx", {}).get("error") for detail in error.errors()):
        if isinstance(own, SettingError):  # a table's own check
            return own
    found = [(_path(detail["loc"], values), detail) for detail in error.errors()]
    # A misspelt key also leaves the right one missing, and the misspelling is the cause.
    path, detail = max(found, key=lambda f: (f[1]["type"] == "extra_forbidden", len(f[0])))
    n_named = next((i for i, part in enumerate(path) if isinstance(part, int)), len(path))
    key = ".".join(map(str, path[:n_named]))
    within = "".join(f"item {p + 1}: " if isinstance(p, int) else f"{p}: " for p in path[n_named:])
    if detail["type"] == "extra_forbidden":
        return SettingError(key, within + _unknown(path, root))
    details = [other for at, other in found if at == path]
    for other in details:
        if other["type"] == "missing":
            last = other["loc"][-1]
            lacking = "a value" if isinstance(last, int) else f"the key {last}"
            return SettingError(key, f"{within}it lacks {lacking}. Add it.")
    # Where the type is right and the value wrong, the union's other types are beside the point.
    details = [d for d in details if d["type"].startswith(("greater", "less"))] or details
    wanted = dict.fromkeys(_wanted(other) for other in details)
    shown = repr(detail["input"])
    shown = shown if len(shown) <= 60 else f"{shown[:60]}..."
    return SettingError(key, f"{within}{shown} will not do. Give {', or '.join(wanted)}.")


def _path(location: Sequence[str | int], values: Any) -> list[str | int]:
    """The parts of pydantic's location that are the user's keys, not names of types."""
    path = []
    for part in location:
        in_list = isinstance(values, list) and isinstance(part, int) and part < len(values)
        if in_list or (isinstance(values, dict) and part in values):
            path.append(part)
            values = values[part]
    return path


def _wanted(detail: Any) -> str:
    kind, message = detail["type"], detail["msg"]
    if kind == "literal_error":
        return detail["ctx"]["expected"].replace("False", "false")
    if kind.startswith(("greater", "less")):
        return message.replace("Input should be", "a number")
    if kind == "too_long":
        return f"at most {detail['ctx']['max_length']} values"
    return _WANTED.get(kind.split("_")[0], f"another value ({message})")


def _unknown(path: list[str | int], root: Any) -> str:
    name = str(path[-1])
    known = [key for t in types_at(path[:-1], root) if _is_section(t) for key in t.model_fields]
    elsewhere = [key for key in _all_keys(root) if key.rpartition(".")[2] == name]
    if elsewhere:
        return f"there is no such key here. Did you mean {elsewhere[0]}?"
    hint = did_you_mean(name, known) or f" Remove it, or use one of {', '.join(known)}."
    return f"there is no such key.{hint}"


def _all_keys(section: Any) -> Iterator[str]:
    for name, field in section.model_fields.items():
        yield name
        for choice in _choices(field.annotation):
            if _is_section(choice):
                yield from (f"{name}.{key}" for key in _all_keys(choice))
