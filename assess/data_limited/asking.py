"""Finding the rules that the user names, and getting a sample from any of them."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import jax
import numpy as np

from assess.advice.rule import Decision, Known, Rule
from assess.errors import InputError, SettingError
from assess.io.text import did_you_mean
from assess.rules import list_rules, load_rule
from assess.rules.limited import METHODS, Method
from assess.rules.limited.evidence import Unavailable
from assess.rules.limited.method import CatchDraws
from assess.settings.limited import LimitedSettings


def chosen_rules(
    settings: LimitedSettings, typed: Sequence[str] | None, otherwise: Sequence[str]
) -> list[Rule]:
    """Only a name that the user `typed` may be a file to run."""
    rules = []
    for name in dict.fromkeys(typed or settings.rules or otherwise):
        is_file = ".py:" in name or name.endswith(".py")
        if is_file and not typed:
            raise SettingError(
                "limited.rules", f"a model file never runs code. Give --rules {name} instead."
            )
        if not is_file:
            _check_name(name, "limited.rules")
        own_name = name.rpartition(":")[2]
        stated = settings.rule_settings.get(own_name, {})
        try:
            rule = load_rule(name, stated)
        except SettingError as error:
            key = error.key.replace("advice.rule_settings", f"limited.rule_settings.{own_name}")
            raise SettingError(key, error.problem) from None
        if settings.form != "default" and isinstance(rule, Method):
            from assess.rules.limited.dlmtool_134 import as_in_134

            rule = as_in_134(rule, stated)
        rules.append(rule)
    for name in settings.rule_settings.keys() - {rule.name for rule in rules}:
        _check_name(name, f"limited.rule_settings.{name}")
    return rules


def _check_name(name: str, key: str) -> None:
    if name not in (names := [kind.name for kind in METHODS]):
        names = [info.name for info in list_rules()]
    if name not in names:
        hint = did_you_mean(name, names) or " `assess rules` lists them."
        raise SettingError(key, f"there is no rule {name!r}.{hint}")


def ask(rule: Rule, known: Known) -> CatchDraws:
    """Raises `Unavailable` where the rule gives no catch, and `InputError` where it is faulty."""
    if isinstance(rule, Method):
        return rule.sample(known)
    try:
        # Copies, since a user's rule may write to them.
        answer = rule(jax.tree.map(np.array, known))
        decision = answer if isinstance(answer, Decision) else Decision(answer)
        draws = np.asarray(decision.catch).astype(float, casting="same_kind").ravel()
        warnings = rule.warnings({k: float(np.median(v)) for k, v in decision.details.items()})
    except SettingError as error:
        raise Unavailable(error.problem) from None
    except Exception as error:
        raise InputError(
            f"The rule {rule.name!r} gave no catch for {known.year}: "
            f"{type(error).__name__}: {error}"
        ) from error
    if not len(draws) or not (np.isfinite(draws) & (draws >= 0)).all():
        raise Unavailable("it returned a catch that is missing, infinite or negative.")
    return CatchDraws(draws, warnings=tuple(warnings))


def inputs_read(rule: Rule, known: Known) -> set[str]:
    """A user's rule declares no needs, so it is watched once."""
    if isinstance(rule, Method):
        return set(rule.needs)
    read: set[str] = set()

    class Watched(dict[str, Any]):
        def __getitem__(self, key: str) -> Any:
            read.add(key)
            return super().__getitem__(key)

        def get(self, key: str, default: Any = None) -> Any:
            read.add(key)
            return super().get(key, default)

    with suppress(Exception):  # `ask` reports it
        rule(replace(jax.tree.map(np.array, known), inputs=Watched(known.inputs)))
    return read
