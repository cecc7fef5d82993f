"""Refusing, before any simulation, what an operating model or a rule cannot do."""

import jax
import numpy as np

from assess.errors import InputError, SettingError
from assess.mse import loop
from assess.mse.metrics import Quantities
from assess.mse.paths import Paths
from assess.mse.simulation import Simulator
from assess.mse.study import Study, about_rule


def check(study: Study) -> None:
    for name, model in study.models.items():
        frames = [(m.stocks, m.areas, int(m.history.year)) for m in (model, study.first)]
        if frames[0] != frames[1]:
            raise SettingError(
                f"operating_models.{name}",
                "its stocks, areas or last year of data differ from the first operating "
                "model's. Give it a study of its own.",
            )
        _check_objectives(study, study.alone(name, next(iter(study.rules))))
        for rule, given in study.rules.items():
            with about_rule(rule, f" Under the operating model {name}."):
                for index in set(given.indices or ()) - set(model.history.index_names):
                    have = ", ".join(model.history.index_names)
                    raise InputError(f"there is no index {index!r}. There are: {have}.")
                _ = study.alone(name, rule).mode
    for rule, given in study.rules.items():
        if given.tune:
            tuning_targets(study, rule)
            ends = [given.tune.range[1]] * len(study.first.areas)
            study.procedure(rule, ends)


def tuning_targets(study: Study, rule: str) -> dict[str, float]:
    """By the objective's stocks or areas. The nth area's setting answers for the nth."""
    goal, key = study.rules[rule].tune, f"rules.{rule}.tune"
    assert goal
    if goal.range[0] >= goal.range[1]:
        raise SettingError(f"{key}.range", "give the lower end first, then a higher one.")
    if goal.objective not in study.settings.objectives:
        choices = ", ".join(study.settings.objectives)
        raise SettingError(f"{key}.objective", f"choose from {choices}.")
    blank = _blank(study.alone(next(iter(study.models)), rule))
    units = [u for u, _ in blank.by_unit(study.settings.objectives[goal.objective].quantity)]
    if len(units) != len(study.first.areas):
        raise SettingError(key, "tuning on a stock's objective needs one stock for each area.")
    if not isinstance(goal.target, dict):
        return dict.fromkeys(units, goal.target)
    if set(goal.target) != set(units):
        raise SettingError(f"{key}.target", f"give one number, or one for each of {units}.")
    return {unit: goal.target[unit] for unit in units}


def _blank(simulator: Simulator) -> Quantities:
    """The names and units of the quantities, without simulating."""
    noise = {name: np.zeros(width) for name, width in simulator.streams.items()}
    row = jax.eval_shape(loop.begin, simulator.state, np.int64(0), noise)[1]
    ones = jax.tree.map(lambda value: np.ones((1, 2, *value.shape)), row[:2])
    return Quantities(Paths(*ones), simulator.model, 1)


def _check_objectives(study: Study, simulator: Simulator) -> None:
    blank = _blank(simulator)
    for name, objective in study.settings.objectives.items():
        blank.by_unit(objective.quantity, f"objectives.{name}")
    if study.settings.rebuilding:
        blank.by_unit(study.settings.rebuilding.quantity, "rebuilding")
