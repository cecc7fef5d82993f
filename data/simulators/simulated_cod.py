"""Makes data/simulated-cod with the state-space model's own simulator."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from assess.inference.fitting import objective_of
from assess.inference.objective import DRAWS_AT_ONCE
from assess.inference.simulation import simulate_observations, simulate_states
from assess.io.csv_files import csv_bytes
from assess.models.state_space.model import build
from assess.models.state_space.settings import StateSpaceSettings
from assess.source.saving import tidy_tables
from assess.stock import CATCH_FLEET, Stock, Survey

SEED = 2
YEARS, AGES = range(1986, 2026), range(1, 8)
"""The last year has the spring survey alone."""

CATCHABILITY = [2e-4, 7e-4, 1.2e-3, 1.5e-3, 5e-4, 9e-4, 1.1e-3]
TRUTH = {
    **{f"logFpar_{k}": np.log(q) for k, q in enumerate(CATCHABILITY)},
    "logSdLogFsta_0": np.log(0.12),
    "logSdLogN_0": np.log(0.55),
    "logSdLogN_1": np.log(0.12),
    "logSdLogObs_0": np.log(0.18),
    "logSdLogObs_1": np.log(0.3),
    "logSdLogObs_2": np.log(0.35),
    "rec_pars_0": np.log(120_000),
    "itrans_rho_0": np.arctanh(0.9),
}
FIRST_F = np.array([0.06, 0.3, 0.55, 0.62, 0.62, 0.58, 0.58])
M = np.array([0.7, 0.45, 0.3, 0.22, 0.2, 0.2, 0.2])


def table(values: object, years: range = YEARS, ages: range = AGES) -> pd.DataFrame:
    return pd.DataFrame(np.broadcast_to(values, (len(years), len(ages))), years, ages, dtype=float)


def skeleton(random: np.random.Generator) -> Stock:
    """The biology, and a 1 wherever there will be an observation."""
    condition = np.exp(np.cumsum(random.normal(0, 0.02, (len(YEARS), 1)), axis=0))
    weight, catch_weight = (
        table(condition * 15 * (1 - np.exp(-0.28 * (np.array(AGES) + part))) ** 3).round(3)
        for part in (0.0, 0.5)
    )
    return Stock(
        "simulated cod",
        surveys=(
            Survey("spring", table(1, YEARS[4:], AGES[:5]), 0.125),
            Survey("autumn", table(1, YEARS[12:-1], AGES[:4]), 0.75),
        ),
        catch_at_age=table(1, YEARS[:-1]),
        catch_weight=catch_weight.iloc[:-1],
        stock_weight=weight,
        maturity=table([0.0, 0.12, 0.5, 0.85, 1, 1, 1]),
        natural_mortality=table(M),
        f_before_spawning=table(0),
        m_before_spawning=table(0),
    )


def main(folder: Path) -> None:
    random = np.random.default_rng(SEED)
    stock = skeleton(random)
    settings = StateSpaceSettings(fbar_ages=(3, 5), recruitment="constant")
    model = build(stock, settings.resolved(stock, []))
    objective = objective_of(model)
    theta = np.array([TRUTH[parameter.name] for parameter in model.parameters])

    z = FIRST_F + M
    log_n = TRUTH["rec_pars_0"] - (np.cumsum(z) - z)
    log_n[-1] -= np.log(-np.expm1(-z[-1]))
    first = np.tile(np.concatenate([log_n, np.log(FIRST_F[:-1])]), (len(YEARS), 1))
    states = simulate_states(objective, theta, first, random)
    rows = simulate_observations(objective, theta, states, random).observations.table()
    rows["value"] = significant(np.exp(rows["observed"]))
    fleets = {
        name: part.pivot_table("value", "year", "age") for name, part in rows.groupby("fleet")
    }
    surveys = tuple(replace(survey, values=fleets[survey.name]) for survey in stock.surveys)
    stock = replace(stock, catch_at_age=fleets[CATCH_FLEET], surveys=surveys)
    (folder / "truth").mkdir(parents=True, exist_ok=True)
    for name, frame in tidy_tables(stock).items():
        (folder / f"{name}.csv").write_bytes(csv_bytes(frame))

    copies = (np.repeat(x[None], DRAWS_AT_ONCE, axis=0) for x in (theta, states))
    series = {name: significant(v[0]) for name, v in objective.quantities(*copies)[0].items()}
    (folder / "truth" / "series.csv").write_bytes(
        csv_bytes(pd.DataFrame({"year": YEARS, **series}))
    )
    parameters = pd.DataFrame({"name": list(TRUTH), "value": list(TRUTH.values())})
    (folder / "truth" / "parameters.csv").write_bytes(csv_bytes(parameters.round(6)))


def significant(values: np.ndarray) -> list[float]:
    return [float(f"{value:.5g}") for value in values]


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parents[1] / "simulated-cod")
