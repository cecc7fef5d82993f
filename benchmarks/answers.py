"""The numbers by which a timed run is checked, under the names that the peers' scripts use."""

import json
from collections.abc import Mapping
from math import hypot
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

EFFECTIVE_DRAWS = "effective draws"
MONTE_CARLO_ERRORS = 4


class Answer(NamedTuple):
    value: float
    error: float = 0.0
    """A Monte Carlo standard error."""
    tolerance: float = 0.0
    may_be_lower: bool = False


Answers = dict[str, Answer]


def differences(ours: Answers, theirs: Answers) -> dict[str, bool]:
    """Each answer of the peer's that ours lacks or misses, and whether that is a fault."""
    found = {}
    for name, peer in theirs.items():
        own = ours.get(name, Answer(np.nan))
        allowed = own.tolerance + MONTE_CARLO_ERRORS * hypot(own.error, peer.error)
        if name != EFFECTIVE_DRAWS and not abs(own.value - peer.value) <= allowed:
            is_better = own.may_be_lower and own.value < peer.value
            found[f"{name} is {own.value:.7g} against {peer.value:.7g}"] = not is_better
    return found


def of_peer(out: Path) -> Answers:
    if (out / "draws.csv").exists():
        draws = pd.read_csv(out / "draws.csv")
        chains = draws.pop("chain").nunique()
        return _of_draws({name: draws[name].to_numpy().reshape(chains, -1) for name in draws})
    rows = pd.read_csv(out / "answers.csv").itertuples()
    return {row.name: Answer(row.value, row.error) for row in rows}


def of_retro(out: Path, peels_may_be_lower: bool = False) -> Answers:
    """A peel that fails a check of ours agrees only if it is at the peer's own optimum."""
    fit, mohn = (json.loads((out / name).read_text()) for name in ("fit.json", "mohn.json"))
    final = pd.read_csv(out / "summary.csv").query(f"quantity == '{fit['size']}'").iloc[-1]
    se = np.log(final["high"] / final["estimate"]) / 1.959964
    return {
        "nll": Answer(fit["nll"], tolerance=1e-4),
        "final size": _within(1e-3, final["estimate"]),
        "se of log final size": _within(0.01, se),
        "Mohn's rho": Answer(mohn[fit["size"]], tolerance=1e-4),
    } | {
        f"peel nll {peel['peel']}": Answer(
            peel["nll"], tolerance=1e-4, may_be_lower=peels_may_be_lower and peel["converged"]
        )
        for peel in mohn["peels"]
        if "nll" in peel
    }


def of_retro_with_minima(out: Path) -> Answers:
    """Where the peer leaves some peels above their minimum, so that Mohn's rho cannot agree."""
    found = of_retro(out, peels_may_be_lower=True)
    return found | {"Mohn's rho": found["Mohn's rho"]._replace(tolerance=np.inf)}


def of_diagnostics(out: Path) -> Answers:
    residuals = pd.read_csv(out / "residuals.csv").query("year >= year.min() + 10")["residual"]
    without = pd.read_csv(out / "leaveout.csv").query("quantity == 'ssb'")
    finals = without.groupby("without", sort=False)["estimate"].last()
    bias = pd.read_csv(out / "selftest.csv").query("quantity == 'ssb'").iloc[-1]
    return of_retro(out) | {
        "rms residual": _within(1e-3, np.sqrt((residuals**2).mean())),
        **{f"final size without index {i}": _within(1e-3, x) for i, x in enumerate(finals, 1)},
        "best jitter nll": Answer(pd.read_csv(out / "jitter.csv")["nll"].min(), tolerance=1e-4),
        "self-test bias": Answer(bias["bias"], bias["bias_mc_error"]),
    }


def of_rebuilding(out: Path) -> Answers:
    """In the one combination that the peer runs."""
    table = pd.read_csv(out / "performance.csv", dtype={"rule": str})
    rows = table.query("operating_model == 'base' and rule == '4' and metric == 'p_above_lrp'")
    return {
        f"P(SSB > LRP) at horizon {row.horizon:g}": Answer(row.value, row.mc_error)
        for row in rows.itertuples()
    }


def of_posterior(out: Path) -> Answers:
    """The parameters, named as in the JAGS models, and the final depletion."""
    import xarray as xr

    posterior = xr.load_dataset(out / "posterior.nc", group="posterior")
    names = pd.read_csv(out / "parameters.csv")["name"]
    draws = {"depletion": posterior["depletion"].to_numpy()}
    for symbol, members in names.groupby(names.str.split("_").str[1]):
        for i, name in enumerate(members, 1):
            label = f"{symbol}[{i}]" if len(members) > 1 else symbol
            draws[label] = np.exp(posterior[name].to_numpy())
    return _of_draws(draws)


def _of_draws(draws: Mapping[str, np.ndarray]) -> Answers:
    """Medians, and the smallest bulk effective sample size. One estimator serves both samplers."""
    import arviz

    return {
        f"median {name}": Answer(
            float(np.median(x)), np.asarray(arviz.mcse(x, method="median")).item()
        )
        for name, x in draws.items()
    } | {EFFECTIVE_DRAWS: Answer(min(float(arviz.ess(x, method="bulk")) for x in draws.values()))}


def _within(share: float, value: float) -> Answer:
    return Answer(value, tolerance=share * abs(value))
