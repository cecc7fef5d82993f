"""Makes data/simulated-flounder with NumPy alone, so that it checks the catch-at-age model."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from assess.io.csv_files import csv_bytes

SEED = 1
YEARS, AGES = np.arange(1995, 2025), np.arange(1, 8)
M, SPAWNING_TIME, MEDIAN_RECRUITS, RECRUITMENT_SD = 0.25, 0.2, 40_000, 0.45
WEIGHT, CATCH_WEIGHT = (1.6 * (1 - np.exp(-0.35 * (AGES + part))) ** 3 for part in (0.2, 0.5))
MATURITY = np.array([0, 0.3, 0.8, 1, 1, 1, 1])
RELEASED, RELEASE_MORTALITY = np.array([0.9, 0.5, 0.15, 0.05, 0, 0, 0]), 0.5
MESH_CHANGE, FBAR_AGES = 2010, slice(3, 6)
SURVEYS = {  # catchability, age at half selection, slope, month, unit
    "spring": (2e-4, 1.8, 0.5, 4, "numbers"),
    "autumn": (4e-4, 1.3, 0.6, 10, "biomass"),
}


def logistic(half: float, slope: float) -> np.ndarray:
    curve = 1 / (1 + np.exp((half - AGES) / slope))
    return curve / curve.max()


def fishing(random: np.random.Generator) -> dict[tuple[str, str], np.ndarray]:
    def full_f(*levels: float) -> np.ndarray:
        trend = np.interp(YEARS, [1995, 2005, 2014, 2024], levels)
        return (trend * random.lognormal(0, 0.12, len(YEARS)))[:, None]

    is_late = YEARS[:, None] >= MESH_CHANGE
    trawl = full_f(0.3, 0.7, 0.25, 0.18) * np.where(
        is_late, logistic(3.2, 0.5), logistic(2.3, 0.45)
    )
    return {
        ("trawl", "landings"): trawl * (1 - RELEASED),
        ("trawl", "discards"): trawl * RELEASED * RELEASE_MORTALITY,
        ("anglers", "landings"): full_f(0.06, 0.08, 0.1, 0.08) * logistic(3.5, 0.7),
    }


def numbers(z: np.ndarray, random: np.random.Generator) -> np.ndarray:
    n = np.zeros(z.shape)
    n[0] = MEDIAN_RECRUITS * random.lognormal(0, 0.3, len(AGES)) * np.exp(z[0] - np.cumsum(z[0]))
    n[0, -1] /= 1 - np.exp(-z[0, -1])
    n[:, 0] = MEDIAN_RECRUITS * random.lognormal(0, RECRUITMENT_SD, len(YEARS))
    for year in range(1, len(YEARS)):
        alive = n[year - 1] * np.exp(-z[year - 1])
        n[year, 1:] = alive[:-1]
        n[year, -1] += alive[-1]
    return n


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    by_fleet = fishing(random)
    f = sum(by_fleet.values())
    z = f + M
    n = numbers(z, random)
    by_year, by_age = [], []

    def observe(
        fleet: str,
        kind: str,
        fish: np.ndarray,
        per_fish: np.ndarray,
        cv: float,
        size: int,
        **about: object,
    ) -> None:
        total = fish @ per_fish * random.lognormal(0, np.sqrt(np.log1p(cv**2)), len(YEARS))
        labels = {"fleet": fleet, "kind": kind}
        yearly = {"year": YEARS, **labels, "total": total, "cv": cv, "sample_size": size}
        by_year.append(pd.DataFrame(yearly | about))
        cells = {"year": YEARS.repeat(len(AGES)), "age": np.tile(AGES, len(YEARS)), **labels}
        cells["composition"] = random.multinomial(size, fish / fish.sum(1, keepdims=True)).ravel()
        cells["weight"] = np.tile(CATCH_WEIGHT, len(YEARS))
        if kind == "discards":
            cells["released"] = np.tile(RELEASED, len(YEARS))
        by_age.append(pd.DataFrame(cells))

    mean_alive = n * (1 - np.exp(-z)) / z
    errors = (0.05, 100), (0.25, 40), (0.15, 50)
    for (names, own_f), (cv, size) in zip(by_fleet.items(), errors, strict=True):
        observe(*names, own_f * mean_alive, CATCH_WEIGHT, cv, size)
    for name, (q, half, slope, month, unit) in SURVEYS.items():
        fish = q * logistic(half, slope) * n * np.exp(-z * (month - 1) / 12)
        weight = CATCH_WEIGHT if unit == "biomass" else np.ones(len(AGES))
        observe(name, "index", fish, weight, 0.25, 60, unit=unit, month=month)

    truth = {
        "year": YEARS,
        "ssb": n * np.exp(-SPAWNING_TIME * z) @ (WEIGHT * MATURITY),
        "fbar": f[:, FBAR_AGES].mean(1),
        "recruitment": n[:, 0],
        "catch": f * mean_alive @ CATCH_WEIGHT,
    }
    tables = {
        "fleet_totals": pd.concat(by_year, ignore_index=True),
        "fleet_ages": pd.concat(by_age, ignore_index=True),
        "biology": pd.DataFrame({"age": AGES, "stock_weight": WEIGHT, "maturity": MATURITY}),
        "truth/series": pd.DataFrame(truth),
    }
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for name, table in tables.items():
        floats = table.select_dtypes(float).map(lambda value: float(f"{value:.5g}"))
        (folder / f"{name}.csv").write_bytes(csv_bytes(table.assign(**floats)))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "simulated-flounder")
