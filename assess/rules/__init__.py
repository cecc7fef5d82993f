"""The built-in control rules, and the ways to add one."""

from assess.advice.rule import Decision, Known, Rule, Step
from assess.rules.registry import RuleInfo, list_rules, load_rule, make_rule, rule

__all__ = [
    "Decision",
    "Known",
    "Rule",
    "RuleInfo",
    "Step",
    "list_rules",
    "load_rule",
    "make_rule",
    "rule",
]
