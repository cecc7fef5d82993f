"""A study: every rule under every operating model, on the same random numbers."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import jax
import numpy as np
import pandas as pd

from assess.errors import InputError, SettingError
from assess.mse import loop
from assess.mse.manager import Manager
from assess.mse.metrics import Quantities, score, summarise
from assess.mse.scorecard import scorecard
from assess.mse.trial import PYTHON_BATCH, Paths, Trial
from assess.mse.tuning import tune
from assess.mse.world import OperatingModel
from assess.parallel import Failure
from assess.rules import make_rule
from assess.rules import rule as register
from assess.rules.procedures.network import Neural
from assess.settings.mse import POOLED, RuleSettings, StudyFile

Each = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Maps a task over items, as the named step."""

NO_FISHING = "no fishing"
_TUNING_STREAM = 2**32  # beyond any seed, so that no run is scored on the draws it was tuned on
_NOTHING = RuleSettings(rule="constant-catch", settings={"catch": 0}, missing_catch=False)


@dataclass(frozen=True, eq=False)
class Study:
    settings: StudyFile
    models: dict[str, OperatingModel]
    tuned: dict[str, list[float]] = field(default_factory=dict)
    """By rule and area."""
    kinds: dict[str, Any] = field(default_factory=dict)
    """The user's own rules, which a worker would not find by name."""

    @property
    def rules(self) -> dict[str, RuleSettings]:
        """Tmin needs a run without fishing."""
        rules = self.settings.rules
        has_one = self.settings.rebuilding is None or _NOTHING in rules.values()
        return rules if has_one else rules | {NO_FISHING: _NOTHING}

    @property
    def first(self) -> OperatingModel:
        return next(iter(self.models.values()))

    def manager(self, rule: str) -> Manager:
        given, areas, rules = self.rules[rule], self.first.areas, []
        for area in given.areas.keys() - areas:
            have = f"They are: {', '.join(areas)}." if any(areas) else "Use `settings`."
            raise SettingError(f"rules.{rule}.areas.{area}", f"there is no such area. {have}")
        for i, area in enumerate(areas):
            settings = given.settings | given.areas.get(area, {})
            if (given.rule or rule) == Neural.name:
                settings = {"area": area} | settings
            if given.tune:
                keys = np.atleast_1d(given.tune.setting).tolist()
                value = self.tuned[rule][i] if rule in self.tuned else given.tune.range[0]
                settings |= dict.fromkeys(keys, float(value))
            with _about(rule):
                name = given.rule or rule
                if name in self.kinds:
                    register(self.kinds[name])
                rules.append(make_rule(name, settings))
        indices = tuple(given.indices) if given.indices else None
        return Manager(tuple(rules), given.cycle or self.settings.cycle, indices)

    def trial(self, model: str, rule: str) -> Trial:
        given = self.rules[rule]
        manager = self.manager(rule)
        return Trial(self.models[model], manager, self.settings, given.missing_catch, given.refit)

    def shares(self, model: str, n: int | None = None) -> dict[str, range]:
        """The simulations that each operating model runs for this one, which may be `POOLED`."""
        n = n or self.settings.simulations
        if model != POOLED:
            return {model: range(n)}
        core = {k: m.weight for k, m in self.settings.operating_models.items() if m.role == "core"}
        ends = np.cumsum([0, *core.values()]) / sum(core.values())
        spans = map(range, *((n * e).round().astype(int) for e in (ends[:-1], ends[1:])))
        return {name: span for name, span in zip(core, spans, strict=True) if span}

    def paths(self, model: str, rule: str, seed: int) -> Paths:
        shares = self.shares(model).items()
        return Paths.joined([self.trial(name, rule).run(span, seed) for name, span in shares])

    def check(self) -> None:
        """Refuse, before any simulation, what an operating model or a rule cannot do."""
        for name, model in self.models.items():
            frames = [(m.stocks, m.areas, int(m.history.year)) for m in (model, self.first)]
            if frames[0] != frames[1]:
                raise SettingError(
                    f"operating_models.{name}",
                    "its stocks, areas or last year of data differ from the first operating "
                    "model's. Give it a study of its own.",
                )
            self._check_objectives(self.trial(name, next(iter(self.rules))))
            for rule, given in self.rules.items():
                with _about(rule, f" Under the operating model {name}."):
                    for index in set(given.indices or ()) - set(model.history.index_names):
                        have = ", ".join(model.history.index_names)
                        raise InputError(f"there is no index {index!r}. There are: {have}.")
                    _ = self.trial(name, rule).mode
        for rule, given in self.rules.items():
            if given.tune:
                self._targets(rule)
                ends = [given.tune.range[1]] * len(self.first.areas)
                replace(self, tuned={rule: ends}).manager(rule)

    def run(self, each: Each) -> dict[str, pd.DataFrame]:
        to_tune = [rule for rule, given in self.rules.items() if given.tune]
        found = _results(each("Tuning", self.tune, to_tune), to_tune) if to_tune else []
        tuning = dict(zip(to_tune, found, strict=True))
        # An end of the range is not a tuned value, so such a rule is not scored.
        reached = {r: t["value"] for r, t in tuning.items() if set(t["status"]) == {"reached"}}
        study = replace(self, tuned=reached)
        rules = [rule for rule in self.rules if rule in reached or rule not in tuning]
        models = [*self.models, *[POOLED] * (len(self.shares(POOLED)) > 1)]
        tables = study._simulate([(model, rule) for rule in rules for model in models], each)
        performance = tables["performance"]
        tables["scorecard"] = scorecard(performance, self.settings)
        if self.settings.rebuilding:
            idle = next(rule for rule, given in self.rules.items() if given == _NOTHING)
            times, keys = tables["rebuilding"], ["operating_model", "unit"]
            least = times.loc[times["rule"] == idle, [*keys, "years"]]
            tables["rebuilding"] = times.merge(least.rename(columns={"years": "tmin"}), on=keys)
        if tuning:
            table = _table([{"rule": rule, **row} for rule, row in tuning.items()])
            fresh = performance[performance["operating_model"] == self.overall]
            fresh = fresh.rename(columns={"value": "fresh"}).drop(columns="operating_model")
            keys = ["rule", "metric", "horizon", "unit"]
            table["value"] = table["value"].where(table["status"] == "reached")
            tables["tuning"] = table.merge(fresh, how="left", on=keys)
        return tables

    @property
    def overall(self) -> str:
        """The operating model, or their weighted mixture, on which rules are tuned and drawn."""
        core = list(self.shares(POOLED))
        return POOLED if len(core) > 1 else core[0]

    def _simulate(self, pairs: list[tuple[str, str]], each: Each) -> dict[str, pd.DataFrame]:
        """A compiled pair is one task. The others are slow, so each batch is one."""
        slow = [(m, r) for m, r in pairs if m != POOLED and self.trial(m, r).mode == "python"]
        quick = [(m, r) for m, r in pairs if r not in {rule for _, rule in slow}]
        items: list[Any] = [[*pair, self.tuned.get(pair[1])] for pair in quick]
        found = each("Simulations", self._summary, items) if items else []
        summaries = dict(zip(quick, _results(found, quick), strict=True))
        n, batches = self.settings.simulations, {}
        for pair in slow:
            items = [[*pair, self.tuned.get(pair[1]), i] for i in range(0, n, PYTHON_BATCH)]
            found = each(f"Simulations of {pair[1]} under {pair[0]}", self._batch, items)
            batches[pair] = Paths.joined(
                [Paths(_arrays(s), _arrays(a), why) for s, a, why in _results(found, items)]
            )
        for model, rule in set(pairs) - set(quick):
            parts = [_rows(batches[name, rule], span) for name, span in self.shares(model).items()]
            summaries[model, rule] = self._summarised(Paths.joined(parts), rule)
        names = (
            "performance",
            "objectives_by_year",
            "trajectories",
            "kobe",
            "rebuilding",
            "failures",
        )
        tables = {
            name: _table(
                [
                    {"operating_model": model, "rule": rule, **row}
                    for model, rule in pairs
                    for row in summaries[model, rule][name]
                ]
            )
            for name in names
        }
        columns = ["operating_model", "rule", "metric", "horizon", "value", "mc_error", "unit"]
        tables["performance"] = tables["performance"].reindex(columns=columns)
        return {name: t for name, t in tables.items() if len(t) or name == "performance"}

    def _summary(self, item: Sequence[Any]) -> dict[str, Any]:
        model, rule, _ = item
        return self._summarised(self.paths(model, rule, self.settings.seed), rule)

    def _summarised(self, paths: Paths, rule: str) -> dict[str, Any]:
        cycle = self.rules[rule].cycle or self.settings.cycle
        return summarise(paths, self.first, cycle, self.settings)

    def _batch(self, item: Sequence[Any]) -> list[Any]:
        model, rule, _, start = item
        numbers = range(start, min(start + PYTHON_BATCH, self.settings.simulations))
        paths = self.trial(model, rule).run(numbers, self.settings.seed)
        return [*({k: v.tolist() for k, v in table.items()} for table in paths[:2]), paths.reason]

    def _targets(self, rule: str) -> dict[str, float]:
        """By the objective's stocks or areas. The nth area's setting answers for the nth."""
        goal, key = self.rules[rule].tune, f"rules.{rule}.tune"
        assert goal
        if goal.range[0] >= goal.range[1]:
            raise SettingError(f"{key}.range", "give the lower end first, then a higher one.")
        if goal.objective not in self.settings.objectives:
            choices = ", ".join(self.settings.objectives)
            raise SettingError(f"{key}.objective", f"choose from {choices}.")
        blank = self._blank(self.trial(next(iter(self.models)), rule))
        units = [u for u, _ in blank.by_unit(self.settings.objectives[goal.objective].quantity)]
        if len(units) != len(self.first.areas):
            raise SettingError(key, "tuning on a stock's objective needs one stock for each area.")
        if not isinstance(goal.target, dict):
            return dict.fromkeys(units, goal.target)
        if set(goal.target) != set(units):
            raise SettingError(f"{key}.target", f"give one number, or one for each of {units}.")
        return {unit: goal.target[unit] for unit in units}

    def tune(self, rule: str) -> dict[str, Any]:
        goal, targets = self.rules[rule].tune, self._targets(rule)
        assert goal
        objective = self.settings.objectives[goal.objective]
        horizon, cycle = objective.horizons(self.settings.years)[-1], self.manager(rule).cycle

        def evaluate(values: np.ndarray) -> np.ndarray:
            study = replace(self, tuned={rule: values.clip(*goal.range).tolist()})
            paths = study.paths(self.overall, rule, self.settings.seed + _TUNING_STREAM)
            units = Quantities(paths, self.first, cycle).by_unit(objective.quantity)
            return np.array([score(objective, series, horizon)[0] for _, series in units])

        found = tune(evaluate, np.array(list(targets.values())), goal.range, goal.tolerance)
        return {
            "area": list(self.first.areas),
            "setting": ", ".join(np.atleast_1d(goal.setting)),
            "value": found.values.clip(*goal.range).tolist(),
            "status": found.status,
            "metric": goal.objective,
            "horizon": horizon,
            "unit": list(targets),
            "target": list(targets.values()),
            "achieved": found.achieved.tolist(),
        }

    def _blank(self, trial: Trial) -> Quantities:
        """The names and units of the quantities, without simulating."""
        noise = {name: np.zeros(width) for name, width in trial.streams.items()}
        row = jax.eval_shape(loop.begin, trial.state, np.int64(0), noise)[1]
        ones = jax.tree.map(lambda value: np.ones((1, 2, *value.shape)), row[:2])
        return Quantities(Paths(*ones), trial.model, 1)

    def _check_objectives(self, trial: Trial) -> None:
        blank = self._blank(trial)
        for name, objective in self.settings.objectives.items():
            blank.by_unit(objective.quantity, f"objectives.{name}")
        if self.settings.rebuilding:
            blank.by_unit(self.settings.rebuilding.quantity, "rebuilding")


@contextmanager
def _about(rule: str, where: str = "") -> Iterator[None]:
    """A rule names its settings as the advice has them."""
    try:
        yield
    except SettingError as error:
        if error.key.startswith("rules."):
            raise
        setting = error.key.partition("advice.rule_settings.")[2]
        key = f"rules.{rule}" + f".settings.{setting}" * bool(setting)
        raise SettingError(key, error.problem + where) from None
    except InputError as error:
        raise SettingError(f"rules.{rule}", f"{error}{where}") from None


def _results(found: list[Any], items: Sequence[Any]) -> list[Any]:
    for result, item in zip(found, items, strict=True):
        if isinstance(result, Failure):
            what = item if isinstance(item, str) else f"{item[1]} under {item[0]}"
            raise InputError(f"The simulation of the rule {what} stopped. {result.reason}")
    return found


def _arrays(table: dict[str, Any]) -> dict[str, np.ndarray]:
    return {name: np.array(values) for name, values in table.items()}


def _rows(paths: Paths, span: range) -> Paths:
    stocks, areas = jax.tree.map(partial(np.take, indices=span, axis=0), paths[:2])
    return Paths(stocks, areas, paths.reason)


def _table(records: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(records)
    series = [name for name in table if isinstance(table[name].iloc[0], list)]
    return table.explode(series, ignore_index=True).infer_objects() if series else table
