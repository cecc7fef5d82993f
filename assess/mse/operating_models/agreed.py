"""An agreed Fmsy or Blim is one value in a study, whether its fits or its rules state it."""

from collections.abc import Iterable, Mapping
from dataclasses import replace

from assess.advice.policy import Policy
from assess.advice.rule import Rule
from assess.rules.ices import IcesMsy
from assess.settings.advice import AdviceSettings
from assess.settings.mse import RuleSettings


def with_values_of(rules: Mapping[str, RuleSettings], advice: AdviceSettings) -> AdviceSettings:
    """The fit's settings, with what only the rules state. Rules may try several values of F."""
    ices = [rule for name, rule in rules.items() if (rule.rule or name) == IcesMsy.name]
    fmsys, blims = (
        [None if key in rule.tuned else rule.settings.get(key) for rule in ices]
        for key in ("fmsy", "blim")
    )
    changes = {}
    if advice.fmsy is None and fmsys and _is_positive(fmsys[0]) and fmsys == fmsys[:1] * len(fmsys):
        changes["fmsy"] = fmsys[0]
    if advice.blim is advice.limit_share is advice.zones is None:
        changes["blim"] = next(filter(_is_positive, blims), None)
    return advice.model_copy(update=changes)


def completed(rule: Rule, given: RuleSettings, advices: Iterable[AdviceSettings]) -> Rule:
    """With the operating models' Blim. A tuned value, or a Blim of "none", is the rule's own."""
    if not isinstance(rule, IcesMsy):
        return rule
    own = [*given.tuned, "blim"] if rule.blim == "none" else given.tuned
    policies = [Policy.of(advice.model_copy(update=dict.fromkeys(own)), rule) for advice in advices]
    blims = {policy.settings.blim for policy in policies}
    if len(blims) > 1:
        raise rule.bad("blim", "the operating models give several values. Give them one.")
    return replace(rule, blim=blims.pop()) if blims else rule


def _is_positive(value: object) -> bool:
    """The rule itself refuses any other."""
    return isinstance(value, int | float) and 0 < value < float("inf")
