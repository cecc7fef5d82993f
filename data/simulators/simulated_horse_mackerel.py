"""Makes data/simulated-horse-mackerel by projecting a population forwards, not by the VPA."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

import assess.inference  # noqa: F401  (64-bit floats)
from assess.io.csv_files import csv_bytes
from assess.population.dynamics import caught, log_survivors, spawners

SEED = 1
YEARS, AGES = np.arange(1993, 2025), np.arange(12)
EGG_YEARS, REALISED_YEAR, N_SAMPLES = YEARS[1::3], 2001, 219
DOMINANT, MEDIAN_RECRUITS = 1994, 2.5e6

M, BEFORE_SPAWNING, FEMALE_FRACTION, EGG_UNIT = 0.15, 0.45, 0.5, 1000
WEIGHT, CATCH_WEIGHT = (0.42 * (1 - np.exp(-0.2 * (AGES + part))) ** 2 for part in (1.0, 1.3))
MATURITY = np.array([0, 0, 0.1, 0.35, 0.7, 0.9, 1, 1, 1, 1, 1, 1])
SELECTIVITY = np.array([0.02, 0.4, 0.6, 0.75, 0.9, 1, 1, 1, 1, 1, 1, 1])
F_TREND = np.interp(YEARS, [1993, 2005, 2013, 2024], [0.08, 0.32, 0.22, 0.16])
TRUTH = {
    "q_fec": 0.9,
    "a_fec": 0.8,
    "b_fec": 1.5,
    "sigma_sep": 0.15,
    "sigma_plus": 0.35,
    "sigma_egg": 0.15,
    "sigma_pfec": 0.35,
}
REALISED_SD, WINDOW = 0.25, 6


def population(random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    f = np.outer(F_TREND * random.lognormal(0, 0.1, len(YEARS)), SELECTIVITY)
    recruits = MEDIAN_RECRUITS * random.lognormal(0, 0.6, len(YEARS))
    recruits[YEARS == DOMINANT] = 12 * MEDIAN_RECRUITS
    z = f + M
    first = MEDIAN_RECRUITS * random.lognormal(0, 0.6, len(AGES)) * np.exp(z[0] - np.cumsum(z[0]))
    first[0], first[-1] = recruits[0], first[-1] / -np.expm1(-z[0, -1])
    n = [first]
    for year in range(1, len(YEARS)):
        n.append(np.append(recruits[year], np.exp(log_survivors(np.log(n[-1]), z[year - 1], 1))))
    return np.array(n), f


def fecundity(weight: np.ndarray) -> np.ndarray:
    return TRUTH["a_fec"] + TRUTH["b_fec"] * weight


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)

    def noisy(values: np.ndarray, sd: float | np.ndarray) -> np.ndarray:
        return values * random.lognormal(0, sd, values.shape)

    (folder / "truth").mkdir(parents=True, exist_ok=True)

    def write(name: str, /, **columns: object) -> None:
        table = pd.DataFrame(columns)
        floats = table.select_dtypes(float).map(lambda value: float(f"{value:.5g}"))
        (folder / f"{name}.csv").write_bytes(csv_bytes(table.assign(**floats)))

    n, f = population(random)
    catch = np.asarray(caught(n, f, M))
    spawning = np.asarray(spawners(n, f, M, BEFORE_SPAWNING, BEFORE_SPAWNING)) * MATURITY * WEIGHT
    realised = TRUTH["q_fec"] * fecundity(WEIGHT)
    eggs = FEMALE_FRACTION * spawning @ realised / EGG_UNIT
    mean_realised = (n * MATURITY) @ realised / (n @ MATURITY)

    # Only the catches that the model fits have errors.
    sd = np.zeros(n.shape)
    sd[-WINDOW:, 1:-1], sd[1:, -1] = TRUTH["sigma_sep"], TRUTH["sigma_plus"]
    year, age = (grid.ravel() for grid in np.meshgrid(YEARS, AGES, indexing="ij"))
    write("catch_at_age", year=year, age=age, value=noisy(catch, sd).ravel())
    write("biology", age=AGES, stock_weight=WEIGHT, catch_weight=CATCH_WEIGHT, maturity=MATURITY)
    surveyed = noisy(eggs[np.isin(YEARS, EGG_YEARS)], TRUTH["sigma_egg"])
    write("surveys", year=EGG_YEARS, index="eggs", value=surveyed, timing=BEFORE_SPAWNING)
    weight = random.lognormal(np.log(0.2), 0.4, N_SAMPLES)
    sampled = noisy(fecundity(weight), TRUTH["sigma_pfec"])
    write("fecundity_samples", weight=weight, fecundity=sampled)
    measured = noisy(mean_realised[YEARS == REALISED_YEAR], REALISED_SD)
    write("realised_fecundity", year=[REALISED_YEAR], value=measured, sd=REALISED_SD)

    write(
        "truth/series",
        year=YEARS,
        ssb=spawning.sum(1),
        fbar=f[:, 1:-1].mean(1),
        recruitment=n[:, 0],
        tsb=n @ WEIGHT,
        catch=catch @ CATCH_WEIGHT,
        eggs=eggs,
        realised_fecundity=mean_realised,
    )
    truth = {
        **{f"f_year_{y}": f[y - YEARS[0], 8] for y in YEARS[-WINDOW:]},
        **{f"selectivity_{a}": SELECTIVITY[a] for a in AGES[1:-1] if a != 8},
        "f_scale": 1.0,
        "f_cohort": f[DOMINANT + 10 - YEARS[0], 10],
        **TRUTH,
    }
    write("truth/parameters", name=list(truth), value=list(truth.values()))


if __name__ == "__main__":
    default = Path(__file__).parents[1] / "simulated-horse-mackerel"
    main(Path(sys.argv[1]) if sys.argv[1:] else default)
