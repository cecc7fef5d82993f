"""The fit and five peels of North Sea cod against SAM, and the growth of cost with years."""

import tempfile
import time
from dataclasses import replace

import numpy as np
from measuring import reference, show, whole_process

from assess.inference.fitting import fit_model, objective_of, one_thread
from assess.inference.objective import Objective, Point
from assess.inference.simulation import simulate_observations
from assess.io.source import load_source
from assess.models.interface import Model
from assess.models.registry import build_model

SAM_SECONDS = 14.0
"""SAM 0.12.0 on the same job, on another machine of two cores."""


def repeated(model: Model, states: np.ndarray, times: int) -> Model:
    """The model with its years laid end to end, every other copy backwards."""
    rows = np.concatenate([np.arange(len(model.years))[:: (-1) ** i] for i in range(times)])
    return replace(
        model,
        years=range(model.years[0], model.years[0] + len(rows)),
        observations=model.observations.rows(rows),
        keys={name: replace(key, index=key.index[rows]) for name, key in model.keys.items()},
        data={name: values[rows] for name, values in model.data.items()},
        states=states[rows],
    )


def seconds_an_evaluation(objective: Objective, optimum: Point) -> float:
    """Likelihood and gradient, each after a move of the size that the optimiser makes."""
    moves = np.random.default_rng(2).normal(0, 0.01, (20, len(optimum.theta)))
    start = time.perf_counter()
    for move in moves:
        assert np.isfinite(objective.evaluate(optimum.theta + move, optimum).nll)
    return (time.perf_counter() - start) / len(moves)


def main() -> None:
    cod = reference("sam/north_sea_cod")
    with tempfile.TemporaryDirectory() as cache:
        first = whole_process(["retro", cod], cache)
        repeat = min(whole_process(["retro", cod], cache) for _ in range(3))
    show("Fit and five peels, empty cache", first.seconds, SAM_SECONDS, "s")
    show("Fit and five peels, repeat run (best of 3)", repeat.seconds, SAM_SECONDS / 3, "s")
    show("Peak memory", max(first.megabytes, repeat.megabytes), 1000, "MB")

    source = load_source(cod)
    fit = fit_model(build_model(source.stock, source.settings))
    cases = []
    for times in (1, 10):
        model = repeated(fit.model, fit.states, times)
        random = np.random.default_rng(1)
        model = simulate_observations(objective_of(model), fit.theta, model.states, random)
        objective = objective_of(model)
        cases.append((objective, objective.evaluate(fit.theta)))
    with one_thread():
        short, long = np.min([[seconds_an_evaluation(*c) for c in cases] for _ in range(5)], axis=0)
    show("An evaluation at ten times the years (simulated)", long / short, 12, "times")


if __name__ == "__main__":
    main()
