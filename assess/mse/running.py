"""Running a study as independent tasks, and gathering its tables."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.mse.checking import tuning_targets
from assess.mse.metrics import Quantities, score, summarise
from assess.mse.paths import Paths
from assess.mse.scorecard import scorecard
from assess.mse.study import NOTHING, Study
from assess.mse.tuning import tune
from assess.parallel import Failure, in_turn
from assess.settings.mse import POOLED

Each = Callable[[str, Callable[[Any], Any], Sequence[Any]], list[Any]]
"""Maps a task over items, as the named step."""

_TUNING_STREAM = 2**32  # beyond any seed, so that no run is scored on the draws it was tuned on
_TABLES = ("performance", "objectives_by_year", "trajectories", "kobe", "rebuilding", "failures")


def run(study: Study, each: Each = lambda _, *work: in_turn(*work)) -> dict[str, pd.DataFrame]:
    to_tune = [rule for rule, given in study.rules.items() if given.tune]
    found = _results(each("Tuning", partial(tune_rule, study), to_tune), to_tune) if to_tune else []
    tuning = dict(zip(to_tune, found, strict=True))
    # An end of the range is not a tuned value, so such a rule is not scored.
    reached = {r: t["value"] for r, t in tuning.items() if set(t["status"]) == {"reached"}}
    study = replace(study, tuned=reached)
    rules = [rule for rule in study.rules if rule in reached or rule not in tuning]
    models = [*study.models, POOLED] if len(study.shares(POOLED)) > 1 else list(study.models)
    tables = _simulate(study, [(model, rule) for rule in rules for model in models], each)
    performance = tables["performance"]
    tables["scorecard"] = scorecard(performance, study.settings, tables.get("failures"))
    if study.settings.rebuilding:
        idle = next(rule for rule, given in study.rules.items() if given == NOTHING)
        times, keys = tables["rebuilding"], ["operating_model", "unit"]
        least = times.loc[times["rule"] == idle, [*keys, "years"]]
        tables["rebuilding"] = times.merge(least.rename(columns={"years": "tmin"}), on=keys)
    if tuning:
        table = _table([{"rule": rule, **row} for rule, row in tuning.items()])
        fresh = performance[performance["operating_model"] == study.overall]
        fresh = fresh.rename(columns={"value": "fresh"}).drop(columns="operating_model")
        keys = ["rule", "metric", "horizon", "unit"]
        table["value"] = table["value"].where(table["status"] == "reached")
        tables["tuning"] = table.merge(fresh, how="left", on=keys)
    return tables


def tune_rule(study: Study, rule: str) -> dict[str, Any]:
    goal, targets = study.rules[rule].tune, tuning_targets(study, rule)
    assert goal
    objective = study.settings.objectives[goal.objective]
    horizon, cycle = objective.horizons(study.settings.years)[-1], study.cycle(rule)

    def evaluate(values: np.ndarray) -> np.ndarray:
        seed = study.settings.seed + _TUNING_STREAM
        paths = study.paths(study.overall, rule, seed, values.clip(*goal.range).tolist())
        units = Quantities(paths, study.first, cycle).by_unit(objective.quantity)
        return np.array([score(objective, series, horizon)[0] for _, series in units])

    found = tune(evaluate, np.array(list(targets.values())), goal.range, goal.tolerance)
    return {
        "area": list(study.first.areas),
        "setting": ", ".join(np.atleast_1d(goal.setting)),
        "value": found.values.clip(*goal.range).tolist(),
        "status": found.status,
        "metric": goal.objective,
        "horizon": horizon,
        "unit": list(targets),
        "target": list(targets.values()),
        "achieved": found.achieved.tolist(),
    }


def _simulate(study: Study, pairs: list[tuple[str, str]], each: Each) -> dict[str, pd.DataFrame]:
    """A compiled pair is one task. The others are slow, so each batch is one."""
    slow = {r for m, r in pairs if m != POOLED and study.alone(m, r).mode == "python"}
    quick = [(model, rule) for model, rule in pairs if rule not in slow]
    items: list[Any] = [[*pair, study.tuned.get(pair[1])] for pair in quick]
    found = each("Simulations", _Summaries(study), items) if items else []
    summaries = dict(zip(quick, _results(found, quick), strict=True))
    for rule in (rule for rule in study.rules if rule in slow):
        pooled = []
        for model in study.models:
            paths = _in_batches(study, model, rule, each)
            summaries[model, rule] = _summary(study, paths, rule)
            pooled += [
                paths.part(span) for name, span in study.shares(POOLED).items() if name == model
            ]
        summaries[POOLED, rule] = _summary(study, Paths.joined(pooled), rule)
    tables = {
        name: _table(
            [
                {"operating_model": model, "rule": rule, **row}
                for model, rule in pairs
                for row in summaries[model, rule][name]
            ]
        )
        for name in _TABLES
    }
    columns = ["operating_model", "rule", "metric", "horizon", "value", "mc_error", "unit"]
    tables["performance"] = tables["performance"].reindex(columns=columns)
    return {name: t for name, t in tables.items() if len(t) or name == "performance"}


class _Summaries:
    """The task of a compiled pair. It keeps what the rule's pooled run will ask for again."""

    def __init__(self, study: Study) -> None:
        self._study = study
        self._kept: dict[str, tuple[str, Paths]] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return _Summaries, (self._study,)

    def __call__(self, item: Sequence[Any]) -> dict[str, Any]:
        model, rule, _ = item
        study, parts = self._study, []
        for name, span in study.shares(model).items():
            kept_for, paths = self._kept.pop(name, (None, None))
            if paths is None or (model, kept_for) != (POOLED, rule):
                paths = study.simulator(name, rule).run(span, study.settings.seed)
            parts.append(paths)
        if share := study.shares(POOLED).get(model):
            self._kept[model] = rule, parts[0].part(share)
        return _summary(study, Paths.joined(parts), rule)


def _summary(study: Study, paths: Paths, rule: str) -> dict[str, Any]:
    return summarise(paths, study.first, study.cycle(rule), study.settings)


def _in_batches(study: Study, model: str, rule: str, each: Each) -> Paths:
    starts = range(0, study.settings.simulations, study.alone(model, rule).batch_size)
    items = [[model, rule, study.tuned.get(rule), start] for start in starts]
    found = each(f"Simulations of {rule} under {model}", partial(_batch, study), items)
    return Paths.joined(
        [Paths(_arrays(s), _arrays(a), why) for s, a, why in _results(found, items)]
    )


def _batch(study: Study, item: Sequence[Any]) -> list[Any]:
    model, rule, _, start = item
    simulator, settings = study.simulator(model, rule), study.settings
    paths = simulator.run(
        range(settings.simulations)[start : start + simulator.batch_size], settings.seed
    )
    return [*({k: v.tolist() for k, v in table.items()} for table in paths[:2]), paths.reason]


def _results(found: list[Any], items: Sequence[Any]) -> list[Any]:
    for result, item in zip(found, items, strict=True):
        if isinstance(result, Failure):
            what = item if isinstance(item, str) else f"{item[1]} under {item[0]}"
            raise InputError(f"The simulation of the rule {what} stopped. {result.reason}")
    return found


def _arrays(table: dict[str, Any]) -> dict[str, np.ndarray]:
    return {name: np.array(values) for name, values in table.items()}


def _table(records: list[dict[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(records)
    series = [name for name in table if isinstance(table[name].iloc[0], list)]
    return table.explode(series, ignore_index=True).infer_objects() if series else table
