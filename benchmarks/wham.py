"""WHAM's yellowtail flounder with all ages latent and seven peels, against WHAM 1.0.9's time.

WHAM's time was recorded with the reference fit, on another machine. The last rows show how the
cost of one evaluation of the likelihood grows with the years.
"""

import json
import tempfile
import time
from pathlib import Path

import numpy as np
from measuring import PROJECT, reference, show, typical, whole_process

from assess.inference.building import build_model
from assess.inference.fitting import fit_model, objective_of, one_thread
from assess.inference.objective import Point
from assess.source.loading import load_source

MODEL_FILE = PROJECT / "tests" / "reference" / "wham_yellowtail_iid.toml"
REPEATS, EVALUATIONS = 3, 50


def evaluation_seconds() -> dict[int, float]:
    """By the number of years. Each evaluation finds the states again after a small step."""
    source = load_source(MODEL_FILE)
    fit = fit_model(build_model(source.stock, source.settings))
    seconds = {}
    for n_years in (16, 40):
        model = fit.model.peel(len(fit.model.years) - n_years)
        objective, (theta, states) = objective_of(model), fit.start_for(model)
        with one_thread():
            point = objective.evaluate(theta, Point(theta, states=states))
            start = time.process_time()
            for step in np.random.default_rng(1).normal(0, 0.01, (EVALUATIONS, len(theta))):
                objective.evaluate(theta + step, point)
        seconds[n_years] = (time.process_time() - start) / EVALUATIONS
    return seconds


def main() -> None:
    case = reference("catch_at_age") / "wham" / "yellowtail_iid"
    expected = json.loads((case / "expected.json").read_text())
    theirs, arguments = sum(expected["cpu_seconds"].values()), ["retro", MODEL_FILE, "--peels", "7"]
    with tempfile.TemporaryDirectory() as scratch:
        cache, out = Path(scratch, "cache"), Path(scratch, "results")
        first = whole_process(arguments, cache, out)
        rho = json.loads((out / "mohn.json").read_text())["ssb"]
        repeat = typical(whole_process(arguments, cache) for _ in range(REPEATS))
    show("first run", first.cpu_seconds, theirs / 3, "CPU s")
    show("repeat run", repeat.cpu_seconds, theirs / 6, "CPU s")
    show("peak memory", max(first.megabytes, repeat.megabytes), 1000, "MB")
    print(f"Mohn's rho of SSB is {rho:.5f}, and WHAM's {expected['mohn_rho']['ssb']:.5f}.")
    (few, short), (many, long) = evaluation_seconds().items()
    show(f"an evaluation, {many} years over {few}", long / short, 1.2 * many / few, "times")


if __name__ == "__main__":
    main()
