"""Writes data/simulated-two-stocks: two made-up stocks that mix in two areas."""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "simulated-two-stocks"
YEARS, AGES = np.arange(2000, 2025), np.arange(1, 16)
STOCKS = AREAS = ("North", "South")
SHARES = np.array([[0.9, 0.1], [0.15, 0.85]])
HISTORIES = {"productive": (0.85, [4000, 900]), "slow": (0.6, [4800, 1100])}
INDICES = {
    "north_larvae": ("ssb", 0, 0.3),
    "south_larvae": ("ssb", 1, 0.35),
    "north_longline": ("area", 0, 0.25),
    "south_longline": ("area", 1, 0.25),
}

m = 0.14 + 0.3 / AGES
maturity = 1 / (1 + np.exp(-1.5 * (AGES - 4.5)))
weight = np.outer([120, 140], (1 - np.exp(-0.16 * (AGES + 0.5))) ** 3)
selectivity = 1 / (1 + np.exp(-1.2 * (AGES - np.array([[3.5], [4.5]]))))


def per_recruit(rate: float, stock: int) -> tuple[np.ndarray, float, float]:
    survival = np.exp(-m) * (1 - rate * selectivity[stock])
    alive = np.cumprod([1, *survival[:-1]])
    alive[-1] /= 1 - survival[-1]
    mass = alive * weight[stock]
    return alive, mass @ maturity, rate * (mass * np.exp(-m / 2)) @ selectivity[stock]


def msy_ratio(h: float, stock: int) -> float:
    spr, ypr = np.array([per_recruit(rate, stock)[1:] for rate in np.linspace(0, 0.6, 601)]).T
    recruits = (4 * h * spr - (1 - h) * spr[0]) / ((5 * h - 1) * spr)
    return (recruits * spr)[np.argmax(recruits * ypr)] / spr[0]


def project(h: float, r0: np.ndarray, catches: np.ndarray, shocks: np.ndarray) -> list[np.ndarray]:
    """Numbers at the start of each year."""
    n = np.array([r0[s] * per_recruit(0.06, s)[0] for s in (0, 1)])
    unfished, path = r0 * np.array([per_recruit(0, s)[1] for s in (0, 1)]), []
    for catch, shock in zip(catches, shocks, strict=True):
        path.append(n)
        ssb = (n * weight) @ maturity
        vulnerable = ((SHARES.T @ (n * weight * np.exp(-m / 2))) * selectivity).sum(1)
        alive = n * np.exp(-m) * (1 - (SHARES * catch / vulnerable) @ selectivity)
        recruits = 4 * h * r0 * ssb / ((1 - h) * unfished + (5 * h - 1) * ssb) * shock
        n = np.column_stack([recruits, alive[:, :-2], alive[:, -2:].sum(1)])
    return path


def measured(path: list[np.ndarray], kind: str, which: int) -> np.ndarray:
    if kind == "ssb":
        return np.array([(n * weight)[which] @ maturity for n in path])
    return np.array([SHARES[:, which] @ (n * weight) @ selectivity[which] for n in path])


def main() -> None:
    random = np.random.default_rng(1)
    effort = np.interp(YEARS, [2000, 2012, 2024], [0.8, 1.2, 0.9])[:, None]
    catches = (effort * [13000, 5000] * random.lognormal(0, 0.06, (len(YEARS), 2))).round()
    shocks = random.lognormal(-0.08, 0.4, catches.shape)
    paths = {k: project(h, np.array(r0), catches, shocks) for k, (h, r0) in HISTORIES.items()}
    tables: dict[str, list] = {k: [] for k in ("om_stocks", "om_state", "om_indices", "indices")}
    for history, (h, r0) in HISTORIES.items():
        for s, stock in enumerate(STOCKS):
            names = {"history": history, "stock": stock}
            recruitment = {
                "r0": r0[s],
                "steepness": h,
                "r0_shift": 0.6 * r0[s],
                "steepness_shift": h,
            }
            rest = {"sigma_r": 0.4, "rho_r": 0.3, "msy_ratio": msy_ratio(h, s)}
            shares = {f"share_{area}": SHARES[s, a] for a, area in enumerate(AREAS)}
            tables["om_stocks"].append(names | recruitment | rest | shares)
            numbers = zip(AGES, paths[history][-1][s], r0[s] * per_recruit(0, s)[0], strict=True)
            tables["om_state"] += [
                names | {"age": a, "n": n, "n_unfished": u} for a, n, u in numbers
            ]
    for name, (kind, which, sd) in INDICES.items():
        values = measured(paths["productive"], kind, which) * random.lognormal(0, sd, len(YEARS))
        values /= values.mean()
        q = {
            f"q_{k}": np.exp(np.log(values / measured(p, kind, which)).mean())
            for k, p in paths.items()
        }
        about = {"index": name, "kind": kind, "of": STOCKS[which], "sd": sd, "rho": 0}
        tables["om_indices"].append(about | q)
        rows = zip(YEARS[:-1], values, strict=False)
        tables["indices"] += [{"index": name, "year": y, "value": v} for y, v in rows]
    tables["catch"] = [
        {"area": area, "year": year, "catch": catches[i, a]}
        for a, area in enumerate(AREAS)
        for i, year in enumerate(YEARS)
    ]
    ages = {"age": AGES, "m": m, "maturity": maturity}
    for i, name in enumerate(STOCKS):
        ages |= {f"weight_{name}": weight[i], f"sel_{name}": selectivity[i]}
        ages[f"sel_{name.lower()}_longline"] = selectivity[i]
    FOLDER.mkdir(exist_ok=True)
    for name, table in (tables | {"om_ages": ages}).items():
        pd.DataFrame(table).to_csv(FOLDER / f"{name}.csv", index=False, float_format="%.6g")


if __name__ == "__main__":
    main()
