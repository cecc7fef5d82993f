"""Writes data/simulated-mackerel: a made-up stock, a third of whose catch goes unreported.

python data/simulators/simulated_mackerel.py [FOLDER]
"""

import sys
from pathlib import Path

import jax
import numpy as np
import pandas as pd

from assess.population.curves import CURVES
from assess.population.dynamics import caught, log_survivors, spawners

SEED = 1
YEARS, AGES = np.arange(1985, 2025), np.arange(1, 9)

M, TIMING, FEMALE = 0.27, 0.45, 0.5
WEIGHT = np.round(0.7 * (1 - np.exp(-0.35 * (AGES + 1.2))) ** 3, 3)
MATURITY = np.round(1 / (1 + np.exp(-2.5 * (AGES - 1.8))), 3)
FECUNDITY = np.round(1.1e6 * WEIGHT, -3)
SELECTIVITY = np.array([0.1, 0.4, 0.75, 1, 1, 1, 1, 1])
TREND_IN_F = np.interp(YEARS, [1985, 1997, 2012, 2018, 2024], [0.15, 0.25, 0.85, 0.7, 0.55])

LOG_A, LOG_B, Q = np.log(6.0), np.log(1.5e-5), 1000.0
SD_F, SD_RECRUITS, SD_N, SD_EGGS = 0.12, 0.5, 0.12, 0.2
SD_COMPOSITION = np.array([0.5, *[0.25] * 6])

# The true catch lies between these multiples of the reported one.
LEAST, MOST = np.where(YEARS < 2005, [[1.1], [1.5]], [[1.4], [2.1]])


def simulate(random: np.random.Generator) -> dict[str, pd.DataFrame]:
    f = np.outer(TREND_IN_F * random.lognormal(0, SD_F, len(YEARS)), SELECTIVITY)
    n = _numbers(f, random)
    catch = np.asarray(caught(n, f, M))
    removals = catch @ WEIGHT
    reported = removals / random.uniform(LEAST, MOST)
    sampled = _sampled_shares(catch, random)
    eggs = _mature(n, f) @ (FEMALE * FECUNDITY)
    by_year, by_age = pd.DataFrame({"year": YEARS}), pd.DataFrame({"age": AGES})
    return {
        "catch": by_year.assign(catch=reported.round()),
        "catch_bounds": by_year.assign(
            lower=(LEAST * reported).round(), upper=(MOST * reported).round()
        ),
        "catch_at_age": by_year.merge(by_age, "cross").assign(
            value=(sampled * (reported / (sampled @ WEIGHT))[:, None]).round().ravel()
        ),
        "survey": by_year.assign(
            index="eggs", value=Q * eggs * random.lognormal(0, SD_EGGS, len(YEARS)), timing=TIMING
        ),
        "biology": by_age.assign(
            stock_weight=WEIGHT,
            catch_weight=WEIGHT,
            maturity=MATURITY,
            natural_mortality=M,
            f_before_spawning=TIMING,
            m_before_spawning=TIMING,
            female_fraction=FEMALE,
            fecundity=FECUNDITY,
        ),
        "truth/series": by_year.assign(
            ssb=_mature(n, f) @ WEIGHT, fbar=f[:, -1], recruitment=n[:, 0], catch=removals
        ),
    }


def _mature(n: np.ndarray, f: np.ndarray) -> np.ndarray:
    return np.asarray(spawners(n, f, M, TIMING, TIMING)) * MATURITY


def _numbers(f: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """By year and age, after 30 unrecorded years at the first year's F."""
    log_n, history = np.log(3e5) - M * AGES, []
    for year_f in [*[f[0]] * 30, *f]:
        history.append(np.exp(log_n))
        recruits = CURVES["beverton-holt"](LOG_A, LOG_B, _mature(history[-1], year_f) @ WEIGHT)
        median = np.append(recruits, log_survivors(log_n, year_f + M, 1.0))
        log_n = random.normal(median, np.where(AGES == 1, SD_RECRUITS, SD_N))
    return np.array(history[-len(f) :])


def _sampled_shares(catch: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Each age takes, with error, its part of what the younger ones leave."""
    left, shares = np.ones(len(catch)), []
    for age, sd in enumerate(SD_COMPOSITION):
        odds = catch[:, age] / catch[:, age + 1 :].sum(axis=1) * random.lognormal(0, sd, len(catch))
        shares.append(left * odds / (1 + odds))
        left = left - shares[-1]
    return np.column_stack([*shares, left])


if __name__ == "__main__":
    jax.config.update("jax_enable_x64", True)
    folder = Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "simulated-mackerel"
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for name, table in simulate(np.random.default_rng(SEED)).items():
        table.to_csv(folder / f"{name}.csv", index=False, float_format="%.6g", lineterminator="\n")
