"""The tables and figures of the reference points."""

from collections.abc import Mapping
from functools import partial
from typing import Final

import numpy as np
import pandas as pd

from assess.eqsim.recruitment import FittedCurves, RecruitPairs
from assess.eqsim.runs import RunSummary
from assess.eqsim.wording import CANDIDATES, LABELS
from assess.exhibit import Exhibit
from assess.inference.compiling import compiled

_PART: Final = "reference points"
_RUNS = {"A": "A: constant F", "B": "B: the advice rule", "C": "C: no error, break at Blim"}


def of_points(
    found: Mapping[str, float], mc_error: Mapping[str, float], basis: Mapping[str, str]
) -> Exhibit:
    rows = [(label, found[k], mc_error.get(k, np.nan), basis[k]) for k, label in LABELS.items()]
    table = pd.DataFrame(rows, columns=["point", "value", "mc_error", "basis"])
    weights = [f"{k.removeprefix('weight_')} {v:.0%}" for k, v in found.items() if "weight" in k]
    return Exhibit(
        "eqsim_points",
        _PART,
        "ICES reference points",
        "By long simulation (EqSim). The Monte Carlo error is a standard error, which more "
        f"replicates reduce. The curves' shares of the replicates are: {', '.join(weights)}.",
        table.replace(np.inf, np.nan),
    )


def of_recruitment(
    pairs: RecruitPairs,
    fits: Mapping[str, FittedCurves],
    candidates: Mapping[str, float],
    blim: float,
) -> list[Exhibit]:
    observed = np.where(pairs.used, "estimates", "excluded estimates")
    dots = {"line": observed, "year": pairs.years, "ssb": pairs.ssb, "estimate": pairs.recruits}
    parts, ssb = [pd.DataFrame(dots)], np.linspace(1e-3, 1, 200) * candidates["highest"]
    for name, curve in fits.items():
        log_median = compiled(FittedCurves.log_median, curve, ssb, name="curve", optimise=False)
        recruits = np.exp(log_median(curve, ssb))
        parts.append(pd.DataFrame({"line": name, "ssb": ssb, "recruits": recruits}))
    uprights = {CANDIDATES[key][0]: candidates[key] for key in CANDIDATES if key != "highest"}
    for name, value in uprights.items():
        ends = [0.0, pairs.recruits.max()]
        parts.append(pd.DataFrame({"line": name, "ssb": value, "recruits": ends}))
    rows = [(CANDIDATES[key][0], value, CANDIDATES[key][1]) for key, value in candidates.items()]
    curves = [(name, np.exp(c.log_a), np.exp(c.log_b), c.sigma, c.rho) for name, c in fits.items()]
    chosen = " The dashed one is the chosen Blim." if blim > 0 else ""
    return [
        Exhibit(
            "eqsim_stock_recruit",
            _PART,
            "Stock, recruits and the candidates for Blim",
            "Each year's SSB at spawning time with the recruits that it gave, and the median of "
            f"each curve. The upright lines are candidates for Blim.{chosen}",
            pd.concat(parts).assign(blim=blim),
            "lines",
            x="ssb",
            y="recruits",
            points="estimate",
            by="line",
            value="blim" if blim > 0 else None,
            x_label="SSB",
            y_label="Recruits",
        ),
        Exhibit(
            "eqsim_candidates",
            _PART,
            "Candidates for Blim",
            "ICES's types of stock go by the pattern of the stock-recruit plot. Type 4, whose "
            "recruitment rises as SSB falls, and type 6, with a narrow range of SSB, have no Blim.",
            pd.DataFrame(rows, columns=["candidate", "ssb", "meaning"]),
        ),
        Exhibit(
            "eqsim_curves",
            _PART,
            "Stock-recruit curves",
            "Fitted to the pairs themselves. Each replicate fits them again to a resample.",
            pd.DataFrame(curves, columns=["curve", "a", "b", "sigma", "rho"]),
        ),
    ]


def run_table(runs: Mapping[str, RunSummary]) -> pd.DataFrame:
    parts = [pd.DataFrame({"run": name} | run._asdict()) for name, run in runs.items()]
    return pd.concat(parts, ignore_index=True)


def of_runs(table: pd.DataFrame, found: Mapping[str, float], maximise: str) -> list[Exhibit]:
    figure = partial(Exhibit, part=_PART, kind="lines", x="f", x_label="Target F")
    a, figures = table[table["run"] == "A"], []
    fmsy, fp05 = ("fmsy" if np.isfinite(found["fmsy"]) else None), None
    if np.isfinite(found["fp05"]):
        fp05 = "fp05"
    for name, label in ((maximise, maximise.capitalize()), ("ssb", "SSB")):
        low, high = f"{name}_p05", f"{name}_p95"
        figures.append(
            figure(
                f"eqsim_{name}",
                title=f"{label} in the long term",
                caption="At a constant target F with the error of the advice (run A): the median, "
                "and the 5th to 95th percentiles. A dashed line is the final FMSY.",
                table=a[["f", name, low, high]].assign(fmsy=found["fmsy"]),
                y=name,
                low=low,
                high=high,
                value=fmsy,
                y_label=label,
            )
        )
    risks = {"run": table["run"].map(_RUNS), "f": table["f"], "risk": 1 - table["p_above_blim"]}
    risk = figure(
        "eqsim_risk",
        title="The risk that SSB is below Blim",
        caption="The share of the simulated years. Run B reaches 0.05 at Fp.05, the dashed line, "
        "and run C reaches 0.5 at Flim.",
        table=pd.DataFrame(risks).assign(fp05=found["fp05"]),
        y="risk",
        by="run",
        value=fp05,
        y_label="P(SSB < Blim)",
    )
    return [*figures, risk]
