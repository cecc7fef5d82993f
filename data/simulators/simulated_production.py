"""Makes data/simulated-production: a Schaefer stock that is overfished and then rebuilt."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from assess.io.csv_files import csv_bytes
from assess.population.production import deterministic_msy, next_depletion

SEED = 1
YEARS = np.arange(1985, 2026)
"""The last year has no catch."""

R, K, N, PROCESS_SD = 0.4, 50_000.0, 2.0, 0.05
F_FMSY = {1985: 0.15, 1997: 1.3, 2005: 1.7, 2012: 0.55, 2024: 0.8}
INDICES = {  # catchability, timing, years, usual standard error, further sd
    "longline": (2e-5, 0.5, range(1988, 2016), 0.1, 0.1),
    "survey": (4e-3, 0.0, [y for y in range(2000, 2026) if y not in (2007, 2020)], 0.15, 0.1),
}


def main(folder: Path, seed: int = SEED) -> None:
    random, points = np.random.default_rng(seed), deterministic_msy(R, K, N)
    f_fmsy = np.interp(YEARS[:-1], list(F_FMSY), list(F_FMSY.values()))
    f_fmsy *= np.exp(random.normal(0, 0.08, len(f_fmsy)))
    biomass, catch = [K], []
    for rate in f_fmsy * points.fmsy:
        catch.append(round(rate * biomass[-1]))
        median = K * next_depletion(biomass[-1] / K, catch[-1] / K, R, N)
        biomass.append(median * np.exp(random.normal(0, PROCESS_SD)))

    indices = []
    for name, (q, timing, years, usual_se, sd) in INDICES.items():
        se = (usual_se * random.uniform(0.7, 1.3, len(years))).round(3)
        value = q * np.interp(np.add(years, timing), YEARS, biomass)
        value *= np.exp(random.normal(0, np.hypot(se, sd)))
        columns = {"year": years, "index": name, "value": value.round(3), "se": se}
        indices.append(pd.DataFrame(columns).assign(timing=timing))
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    (folder / "catch.csv").write_bytes(
        csv_bytes(pd.DataFrame({"year": YEARS[:-1], "catch": catch}))
    )
    (folder / "index.csv").write_bytes(csv_bytes(pd.concat(indices)))

    series = {
        "biomass": pd.Series(biomass, YEARS),
        "b_bmsy": pd.Series(biomass, YEARS) / points.bmsy,
        "f_fmsy": pd.Series(np.divide(catch, biomass[:-1]) / points.fmsy, YEARS[:-1]),
    }
    truth = pd.concat(series, names=["quantity", "year"]).round(4).rename("value").reset_index()
    (folder / "truth" / "series.csv").write_bytes(csv_bytes(truth[["year", "quantity", "value"]]))
    derived = pd.Series({"r": R, "K": K, **points._asdict(), "process_sd": PROCESS_SD})
    table = derived.round(4).rename_axis("quantity").rename("value").reset_index()
    (folder / "truth" / "derived.csv").write_bytes(csv_bytes(table))


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "simulated-production")
