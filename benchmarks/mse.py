"""Closed-loop simulation: its cost, and the checks against the papers that are too slow for tests.

python benchmarks/mse.py [mackerel] [bluefin] [tuning] [training] [refit]
"""

import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from measuring import PROJECT, peak_megabytes, reference, show, whole_process

import assess
from assess.jobs.mse import prepare
from assess.mse.checking import check
from assess.mse.running import run, tune_rule
from assess.settings.mse import TuningSettings
from assess.source.study_file import read_study

MACKEREL = PROJECT / "tests" / "reference" / "canadian_mackerel_mse.toml"
BLUEFIN = PROJECT / "tests" / "reference" / "bluefin_mse.toml"
RANGES = {
    "BR": (0.1, 10),
    "EA": (0.2, 5),
    "TN": (0.05, 20),
    "LW": (0.2, 10),
    "PW": (0.2, 20),
    "F01": (1e-5, 3e-3),
    "IND": (0.5, 2),
    "TC": (0.002, 0.4),
    "AI": (0.003, 0.3),
}
REFITTED = """
simulations = 100
years = 20
cycle = 2
operating_models.base.fit = '{}'
rules.pstar.refit = true
"""


def grid(simulations: int) -> tuple[dict[str, pd.DataFrame], float, float]:
    """With an empty cache. The clock stops while the models' data are read and fitted."""
    fitting = 0.0

    def clock(step: str, done: int, total: int) -> None:
        nonlocal fitting
        fitting += time.process_time() * (1 if done else -1)

    with tempfile.TemporaryDirectory() as cache:
        os.environ["ASSESS_CACHE_DIR"] = cache
        start = time.process_time()
        study = prepare(read_study(MACKEREL, [f"simulations={simulations}"]), clock)[0]
        check(study)
        tables = run(study)
    return tables, time.process_time() - start - fitting, peak_megabytes()


def mackerel() -> None:
    folder, runs = reference("canadian_mackerel/mse"), []
    for simulations in (2000, 20_000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            runs.append(fresh.submit(grid, simulations).result())
    (tables, seconds, megabytes), (_, longer, larger) = runs
    show("mackerel: 88 combinations of 2000, after the fits", seconds, 15, "CPU s")
    show("mackerel: memory", megabytes, 2000, "MB")
    show("mackerel: ten times the simulations, time", longer / seconds, 11, "times")
    show("mackerel: ten times the simulations, memory", round(larger / megabytes, 1), 1, "times")
    against_the_paper(tables, folder)


def against_the_paper(tables: dict[str, pd.DataFrame], folder: Path) -> None:
    paper = pd.read_csv(folder / "table_s4.csv", dtype={"rule": str})
    cells = paper.merge(tables["performance"], "left").eval("off = abs(value - paper)")
    outside = ~(cells["off"] <= cells["tolerance"])
    show(f"Table S4: cells of {len(cells)} outside their tolerance", outside.sum(), 0.5, "cells")
    means = cells.groupby("metric")["off"].mean()
    show("Table S4: mean difference in p_above_lrp", means["p_above_lrp"], 0.02, "")
    show("Table S4: mean difference in p_decline", means["p_decline"], 0.015, "")
    catches = cells.query("metric == 'median_catch' and rule != '1'")
    show("Table S4: mean difference in catch", 100 * catches.eval("off / paper").mean(), 3, "%")
    times = pd.read_csv(folder / "rebuilding_time.csv", dtype={"rule": str})
    times = times.merge(tables["rebuilding"], "left", ["operating_model", "rule"])
    off = (times["years_x"] - times["years_y"]).abs().max(skipna=False)
    show("rebuilding times: largest difference", off, 1, "years")


def bluefin() -> None:
    expected = pd.read_csv(reference("bluefin/om_deterministic.csv"))
    study = prepare(read_study(BLUEFIN, ["noise=false", "simulations=1"]), lambda *_: None)[0]
    expected["operating_model"] = expected["history"] + np.where(expected["shift"], "_shift", "")
    keys = ["operating_model", "procedure", "unit"]
    expected = expected.melt(keys, list(study.settings.objectives), "metric", "wanted").fillna(0)
    found = expected.merge(run(study)["performance"].rename(columns={"rule": "procedure"}), "left")
    off = (found["value"] - found["wanted"]).abs() / (found["wanted"] + 1e-4)
    # The reference solves F0.1 coarsely, which VarC magnifies. A test matches it with that solver.
    off = off[(found["procedure"] != "F01") | (found["metric"] != "varc")]
    show(f"bluefin without noise: worst of {len(off)}", 1e6 * off.max(skipna=False), 10, "ppm")


def tuning() -> None:
    """Each published value meets its target on our draws, and our search finds what they found."""
    expected = pd.read_csv(reference("bluefin/om_tuning.csv"))
    study = prepare(read_study(BLUEFIN), lambda *_: None)[0]
    for (name, east, west), rows in expected.groupby(["procedure", "target_East", "target_West"]):
        if (name, west) == ("AI", 1.25):  # at the very edge of what its cap allows
            continue
        setting, target = rows["parameter"].iloc[0].split("="), {"East": east, "West": west}
        goal = TuningSettings(setting=setting, range=RANGES[name], objective="br30", target=target)
        rules = {name: study.settings.rules[name].model_copy(update={"tune": goal})}
        one = replace(study, settings=study.settings.model_copy(update={"rules": rules}))
        published = replace(one, tuned={name: rows["value"].tolist()})
        status = published.paths(one.overall, name, 1).stocks["b_bmsy"][:, -1]
        off = abs(np.median(status, 0) - rows["br30_tuning"]).max()
        case, allowed = f"{name} at {east:g}, {west:g}", 0.05 if name == "BR" else 0.12
        show(f"{case}: Br30 at the published values, off by", off, allowed, "")
        found = tune_rule(one, name)
        wrong = (np.array(found["status"]) == "reached") != rows["reached"].astype(bool)
        values = ", ".join(f"{value:.3g}" for value in found["value"])
        show(f"{case}: tuned to {values}; wrong verdicts", wrong.sum(), 0.5, "")


def training() -> None:
    reference("bluefin")
    with tempfile.TemporaryDirectory() as scratch:
        rates = [
            f"rules.AI.areas.{a}.harvest_rate={r}" for a, r in (("East", 0.064), ("West", 0.045))
        ]
        errors = assess.train(BLUEFIN, out=Path(scratch, "network.json"), overrides=rates)
    for row, test, loop in zip(errors.itertuples(), (0.2, 0.14), (0.25, 0.18), strict=True):
        show(f"AI, {row.area}: test error", row.test_rmse, min(test, row.linear_rmse), "")
        show(f"AI, {row.area}: error in closed loop", row.closed_loop_rmse, loop, "")


def refit() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch, "study.toml")
        file.write_text(REFITTED.format(reference("sam/north_sea_cod")))
        cost = whole_process(["mse", file, "--workers", "2"], Path(scratch, "cache"))
    show("North Sea cod: 100 simulations, refitted 10 times each", cost.seconds, 600, "s")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (mackerel, bluefin, tuning, training, refit)}
    for name in sys.argv[1:] or parts:
        parts[name]()
