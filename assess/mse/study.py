"""A study: every rule under every operating model, on the same random numbers."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np

from assess.errors import InputError, SettingError
from assess.mse.management import ManagementProcedure
from assess.mse.operating_models.agreed import completed
from assess.mse.operating_models.model import OperatingModel
from assess.mse.paths import Paths
from assess.mse.simulation import Simulator
from assess.rules import make_rule
from assess.rules import rule as register
from assess.rules.limited.evidence import Unavailable
from assess.rules.procedures.network import Neural
from assess.settings.mse import POOLED, RuleSettings, StudyFile

NO_FISHING = "no fishing"
_INPUTS = ' Its inputs are the fit\'s [limited], or `overrides` such as "limited.M=0.2".'
NOTHING = RuleSettings(rule="constant-catch", settings={"catch": 0}, missing_catch=False)


@dataclass(frozen=True, eq=False)
class Study:
    settings: StudyFile
    models: dict[str, OperatingModel]
    tuned: dict[str, list[float]] = field(default_factory=dict)
    """By rule and area."""
    kinds: dict[str, Any] = field(default_factory=dict)
    """The user's own rules, which a worker would not find by name."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Without what is cached: a worker makes its own."""
        return Study, (self.settings, self.models, self.tuned, self.kinds)

    @property
    def rules(self) -> dict[str, RuleSettings]:
        """Tmin needs a run without fishing."""
        rules = self.settings.rules
        has_one = self.settings.rebuilding is None or NOTHING in rules.values()
        return rules if has_one else rules | {NO_FISHING: NOTHING}

    @property
    def first(self) -> OperatingModel:
        return next(iter(self.models.values()))

    def cycle(self, rule: str) -> int:
        return self.rules[rule].cycle or self.settings.cycle

    def procedure(self, rule: str, tuned: Sequence[float] | None = None) -> ManagementProcedure:
        """With `tuned`, by area, in place of the values that the study has found."""
        if tuned is not None:
            return self._procedure(rule, tuned)
        if rule not in self._procedures:
            self._procedures[rule] = self._procedure(rule, self.tuned.get(rule))
        return self._procedures[rule]

    def _procedure(self, rule: str, tuned: Sequence[float] | None) -> ManagementProcedure:
        given, areas, rules = self.rules[rule], self.first.areas, []
        advices = [model.advice for model in self.models.values() if model.advice]
        for area in given.areas.keys() - areas:
            have = f"They are: {', '.join(areas)}." if any(areas) else "Use `settings`."
            raise SettingError(f"rules.{rule}.areas.{area}", f"there is no such area. {have}")
        for i, area in enumerate(areas):
            settings = given.settings | given.areas.get(area, {})
            if (given.rule or rule) == Neural.name:
                settings = {"area": area} | settings
            if given.tune:
                value = given.tune.range[0] if tuned is None else tuned[i]
                settings |= dict.fromkeys(given.tuned, float(value))
            with about_rule(rule):
                name = given.rule or rule
                if name in self.kinds:
                    register(self.kinds[name])
                rules.append(completed(make_rule(name, settings), given, advices))
        indices = tuple(given.indices) if given.indices else None
        return ManagementProcedure(tuple(rules), self.cycle(rule), indices)

    def simulator(self, model: str, rule: str, tuned: Sequence[float] | None = None) -> Simulator:
        alone, procedure = self.alone(model, rule), self.procedure(rule, tuned)
        forms = self._programs.get((model, alone.program_group), {})
        if procedure.form.identity not in forms:
            forms = {}  # the tuned setting is a whole number, and so is part of the form
        return replace(alone, procedure=procedure, compiled_with=tuple(forms.values()))

    def alone(self, model: str, rule: str) -> Simulator:
        """A simulator that shares no program with the other rules."""
        given, procedure = self.rules[rule], self.procedure(rule)
        return Simulator(
            self.models[model], procedure, self.settings, given.missing_catch, given.refit
        )

    def shares(self, model: str, n: int | None = None) -> dict[str, range]:
        """The simulations that each operating model runs for this one, which may be `POOLED`."""
        n = n or self.settings.simulations
        if model != POOLED:
            return {model: range(n)}
        core = {k: m.weight for k, m in self.settings.operating_models.items() if m.role == "core"}
        ends = np.cumsum([0, *core.values()]) / sum(core.values())
        spans = map(range, *((n * e).round().astype(int) for e in (ends[:-1], ends[1:])))
        return {name: span for name, span in zip(core, spans, strict=True) if span}

    def paths(
        self, model: str, rule: str, seed: int, tuned: Sequence[float] | None = None
    ) -> Paths:
        shares = self.shares(model).items()
        return Paths.joined([self.simulator(m, rule, tuned).run(span, seed) for m, span in shares])

    @property
    def overall(self) -> str:
        """The operating model, or their weighted mixture, on which rules are tuned and drawn."""
        core = list(self.shares(POOLED))
        return POOLED if len(core) > 1 else core[0]

    @cached_property
    def _procedures(self) -> dict[str, ManagementProcedure]:
        return {}

    @cached_property
    def _programs(self) -> dict[tuple[str, Hashable], dict[Hashable, ManagementProcedure]]:
        """The stocks take far longer to compile than most rules, so rules share one program."""
        programs: dict[Any, dict[Hashable, ManagementProcedure]] = defaultdict(dict)
        for model, rule in product(self.models, self.rules):
            if group := self.alone(model, rule).program_group:
                form = self.procedure(rule).form
                programs[model, group][form.identity] = form
        return programs


@contextmanager
def about_rule(rule: str, where: str = "") -> Iterator[None]:
    """A rule names its settings as the advice has them."""
    try:
        yield
    except SettingError as error:
        if error.key.startswith("rules."):
            raise
        setting = error.key.partition("advice.rule_settings.")[2]
        key = f"rules.{rule}.settings.{setting}" if setting else f"rules.{rule}"
        hint = _INPUTS if isinstance(error, Unavailable) else ""
        raise SettingError(key, error.problem + where + hint) from None
    except InputError as error:
        raise SettingError(f"rules.{rule}", f"{error}{where}") from None
