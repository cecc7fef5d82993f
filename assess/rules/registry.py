"""Finding a rule by name. Only `load_rule` and `load_kind` run a user's file."""

import importlib.util
import inspect
import sys
from collections.abc import Callable, Mapping
from dataclasses import MISSING, fields
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, NamedTuple, get_type_hints

from assess.advice.policy import Policy
from assess.advice.rule import Known, Rule
from assess.errors import InputError, SettingError
from assess.rules.constant import AT_FMSY, ConstantCatch, ConstantF
from assess.rules.ices import IcesMsy
from assess.rules.limited import METHODS
from assess.rules.north_pacific import Tier3
from assess.rules.pacific import Pacific255, Pacific4010
from assess.rules.procedures import PROCEDURES
from assess.rules.pstar import MidAtlantic2011, MidAtlantic2011Atypical, MidAtlantic2020, PStar
from assess.rules.spict import Spict35, Spict35All
from assess.settings.advice import AdviceSettings

_ENTRY_POINTS = "assess.rules"
_ASSESSED: tuple[type[Rule], ...] = (
    PStar,
    MidAtlantic2020,
    MidAtlantic2011,
    MidAtlantic2011Atypical,
    Pacific4010,
    Pacific255,
    Tier3,
    IcesMsy,
    Spict35,
    Spict35All,
    ConstantF,
    ConstantCatch,
)
_BUILT_IN = (*_ASSESSED, *PROCEDURES, *METHODS)
_rules = {kind.name: kind for kind in _BUILT_IN}


class RuleInfo(NamedTuple):
    name: str
    description: str
    settings: dict[str, Any]
    """Each setting's default; None where it has none."""
    required: tuple[str, ...]


def rule(definition: Any) -> type[Rule]:
    """Register a `Rule` subclass, or a function of `Known` and keyword settings, by its name."""
    return _register(definition, None)


def make_rule(name: str, settings: Mapping[str, Any] | None = None) -> Rule:
    kind, settings = _find(name), dict(settings or {})
    info = _describe(kind)
    for key in settings:
        if key not in info.settings:
            choices = ", ".join(info.settings) or "none"
            raise Rule.bad(key, f"the rule {name!r} has no such setting. It has: {choices}.")
    for key in info.required:
        if key not in settings:
            raise Rule.bad(key, f"the rule {name!r} needs this setting, which has no default.")
    return kind.from_settings(settings)


def simulated_policy(settings: AdviceSettings) -> Policy:
    """For a simulation of the OFL, in which a user's own rule, perhaps not loaded, has no part."""
    if _rules.get(settings.rule) in _ASSESSED:
        return Policy.of(settings, make_rule(settings.rule, settings.rule_settings))
    return Policy.of(settings, AT_FMSY)


def list_rules() -> list[RuleInfo]:
    """The built-in rules, then those registered, loaded or installed."""
    installed = [point.name for point in entry_points(group=_ENTRY_POINTS)]
    return [_describe(_find(name)) for name in dict.fromkeys([*_rules, *installed])]


def load_rule(spec: str, settings: Mapping[str, Any] | None = None) -> Rule:
    """The rule `path.py:name`, whose file is run and whose name is registered; or one by name."""
    return make_rule(load_kind(spec).name, settings)


def load_kind(spec: str) -> type[Rule]:
    """As `load_rule`, before any settings are given."""
    if ":" not in spec and not spec.endswith(".py"):
        return _find(spec)
    file, _, name = spec.rpartition(":")
    path = Path(file)
    if path.suffix != ".py" or not name:
        raise InputError(f"{spec}: name a rule in a file as path.py:name.")
    if not path.is_file():
        raise InputError(f"{path}: there is no such file. Check the path of the rule.")
    module_spec = importlib.util.spec_from_file_location(f"user_rule_{path.stem}", path)
    assert module_spec is not None
    module = sys.modules[module_spec.name] = importlib.util.module_from_spec(module_spec)
    try:
        # From the source: cached bytecode misses an edit made within the same second.
        exec(compile(path.read_bytes(), path, "exec", dont_inherit=True), vars(module))
    except Exception as error:
        raise InputError(f"{path}: running it raised {type(error).__name__}: {error}") from error
    if not callable(getattr(module, name, None)):
        raise InputError(f"{path}: it defines no function or rule named {name!r}.")
    return rule(getattr(module, name))


def _find(name: str) -> type[Rule]:
    if name in _rules:
        return _rules[name]
    for point in entry_points(group=_ENTRY_POINTS, name=name):
        try:
            definition = point.load()
        except Exception as error:
            raise InputError(
                f"The installed rule {name!r} ({point.value}) cannot be loaded: {error}"
            ) from error
        return _register(definition, name)
    remedy = (
        f"A model file never runs code: give --rule {name} on the command line."
        if ".py:" in name
        else f"Choose from {', '.join(_rules)}, or give your own as --rule path.py:name."
    )
    raise SettingError("advice.rule", f"there is no rule {name!r}. {remedy}")


def _register(definition: Any, name: str | None) -> type[Rule]:
    is_rule = isinstance(definition, type) and issubclass(definition, Rule)
    kind = definition if is_rule else _from_function(definition)
    own_name = vars(kind).get("name", kind.__name__)
    if kind in _BUILT_IN:
        return kind
    kind.name = name or own_name
    if _rules.get(kind.name) in _BUILT_IN:
        raise InputError(f"{kind.name!r} is a built-in rule. Give yours another name.")
    _rules[kind.name] = kind
    return kind


def _from_function(function: Callable[..., Any]) -> type[Rule]:
    settings = list(inspect.signature(function).parameters.values())[1:]
    try:
        hints = get_type_hints(function, include_extras=True)
    except NameError:  # a type that was imported for checking only
        hints = {}
    for setting in settings:
        if setting.name == "name" or hasattr(Rule, setting.name):
            raise InputError(
                f"The rule {function.__name__!r} cannot have a setting called {setting.name!r}, "
                "which every rule uses for itself. Rename it."
            )

    def call(self: Rule, known: Known) -> Any:
        return function(known, **self.settings)

    defaults = {s.name: s.default for s in settings if s.default is not s.empty}
    namespace = {
        "__call__": call,
        "__module__": function.__module__ or "user_rule",
        "__doc__": function.__doc__ or "A user's rule.",
        "__annotations__": {s.name: hints.get(s.name, Any) for s in settings},
        # A dataclass takes no list as a default.
        **{key: tuple(v) if isinstance(v, list) else v for key, v in defaults.items()},
    }
    return type(function.__name__, (Rule,), namespace)


def _describe(kind: type[Rule]) -> RuleInfo:
    defaults = {
        entry.name: entry.default if entry.default_factory is MISSING else entry.default_factory()
        for entry in fields(kind)  # type: ignore[arg-type]
    }
    return RuleInfo(
        kind.name,
        kind.description(),
        {key: None if value is MISSING else value for key, value in defaults.items()},
        tuple(key for key, value in defaults.items() if value is MISSING),
    )
