"""How the state-space fit's time and memory grow with years, ages and surveys, on simulated stocks.

python benchmarks/growth.py [years] [ages] [surveys]

Each survey sees every age in every year and the keys are the defaults, so the number of parameters
grows with ages times surveys. Starting Python hides the law in a whole process, so the fit is also
timed in a Python that has fitted once already.
"""

import json
import multiprocessing
import os
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from measuring import Failed, print_header, print_row, verdict, whole_process

BASE = {"years": 40, "ages": 8, "surveys": 2}
SIZES = {"years": (40, 125, 400), "ages": (6, 12, 24, 40), "surveys": (2, 5, 10, 20)}
MOST_AT_TENFOLD_YEARS = 12
MODEL_FILE = """name = "Simulated stock"
simulated = true
data.folder = "."
state_space.recruitment = "constant"
"""


class Costs(NamedTuple):
    first_run: float
    repeat_run: float
    running_python: float
    megabytes: float


def simulate(folder: Path, years: int, ages: int, surveys: int) -> Path:
    """Write a stock that lives at the same pace over any number of ages. Returns its model file."""
    random = np.random.default_rng(1)
    stage, m = np.arange(1, ages + 1) / ages, 2 / ages
    # Log F reverts to its mean: over centuries a random walk would leave any plausible range.
    correlation = 0.8 ** abs(np.subtract.outer(np.arange(ages), np.arange(ages)))
    drift = random.multivariate_normal(np.zeros(ages), 0.12**2 * correlation, years)
    for year in range(1, years):
        drift[year] += 0.95 * drift[year - 1]
    f = 1.5 * m * np.exp(drift) / (1 + np.exp(3 - 10 * stage))
    f[:, -1] = f[:, -2]
    z = f + m

    def noise(sd: float) -> np.ndarray:
        return random.lognormal(0, sd, (years, ages))

    n = noise(0.15)
    n[:, 0] = 1e5 * noise(0.5)[:, 0]
    n[0, 1:] *= 1e5 * np.exp(-np.cumsum(z[0, :-1]))
    for year in range(1, years):
        survivors = n[year - 1] * np.exp(-z[year - 1])
        n[year, 1:] *= np.append(survivors[:-2], survivors[-2:].sum())

    cells = pd.MultiIndex.from_product([range(2025 - years, 2025), range(1, ages + 1)])

    def table(**columns: object) -> pd.DataFrame:
        flat = {key: np.broadcast_to(x, (years, ages)).ravel() for key, x in columns.items()}
        return pd.DataFrame(flat, cells).rename_axis(["year", "age"])

    indices = [
        table(index=f"survey{i}", value=1e-3 * n * np.exp(-timing * z) * noise(0.3), timing=timing)
        for i, timing in enumerate(np.linspace(0.1, 0.9, surveys).round(2), 1)
    ]
    weight, maturity = 5 * stage**2, np.minimum(2 * stage, 1)
    biology = table(
        stock_weight=weight, catch_weight=weight, maturity=maturity, natural_mortality=m
    )
    table(catch_at_age=n * f / z * -np.expm1(-z) * noise(0.2)).to_csv(folder / "catch_at_age.csv")
    pd.concat(indices).to_csv(folder / "surveys.csv")
    biology.to_csv(folder / "biology.csv")
    (folder / "model.toml").write_text(MODEL_FILE)
    return folder / "model.toml"


def seconds_in_running_python(model_file: Path, cache: Path) -> float:
    os.environ["ASSESS_CACHE_DIR"] = str(cache)
    import assess

    assess.fit(model_file, out=cache.with_name("once"))
    start = time.process_time()
    assess.fit(model_file, out=cache.with_name("twice"))
    return time.process_time() - start


def measure(shape: dict[str, int]) -> tuple[int, Costs]:
    """The number of parameters, and the costs."""
    with tempfile.TemporaryDirectory() as scratch:
        stock, cache, out = (Path(scratch, name) for name in ("stock", "cache", "results"))
        stock.mkdir()
        file = simulate(stock, **shape)
        first, repeat = (
            whole_process(["fit", file], cache),
            whole_process(["fit", file], cache, out),
        )
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            running = fresh.submit(seconds_in_running_python, file, cache).result()
        megabytes = max(first.megabytes, repeat.megabytes)
        parameters = json.loads((out / "fit.json").read_text())["n_parameters"]
    return parameters, Costs(first.cpu_seconds, repeat.cpu_seconds, running, megabytes)


def grow(what: str) -> None:
    others = " and ".join(f"{size} {name}" for name, size in BASE.items() if name != what)
    print(f"\nSimulated stocks of {others}. Times are CPU seconds.\n")
    print_header(what, "parameters", "first run", "repeat run", "in a running Python", "peak MB")
    found: dict[int, Costs] = {}
    for size in SIZES[what]:
        try:
            parameters, found[size] = measure(BASE | {what: size})
        except Failed as failure:
            print_row(size, failure.reason, *[""] * 4)
        else:
            *seconds, megabytes = found[size]
            print_row(size, parameters, *(f"{x:.2f}" for x in seconds), f"{megabytes:.0f}")
    if len(found) < len(SIZES[what]):
        sys.exit("A fit failed, so no law is given.")
    costs = np.array(list(found.values()))
    print_row(
        "exponent", "", *(f"{x:.2f}" for x in np.polyfit(np.log([*found]), np.log(costs), 1)[0])
    )
    if what == "years":
        ratios = (f"{x:.1f}, {verdict(x <= MOST_AT_TENFOLD_YEARS)}" for x in costs[-1] / costs[0])
        print_row(f"growth, against {MOST_AT_TENFOLD_YEARS}", "", *ratios)


if __name__ == "__main__":
    if not set(sys.argv[1:]) <= set(SIZES):
        sys.exit(f"Name any of: {', '.join(SIZES)}.")
    for name in sys.argv[1:] or SIZES:
        grow(name)
