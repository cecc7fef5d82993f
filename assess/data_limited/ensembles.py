"""Stocks that were drawn and kept, classed by their status in the last year."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np
import pandas as pd

from assess.arrays import ByDraw
from assess.exhibit import Exhibit
from assess.inference.compiling import compiled
from assess.outcome import Outcome
from assess.rules.lognormal import buffer, sigma_of
from assess.rules.pstar import MidAtlantic2011
from assess.settings.limited import STATUSES

_EDGES = 0.5, 1.25
_OFL_CV = 1.0
_QUANTILES = {"q10": 0.1, "q25": 0.25, "q40": 0.4, "median": 0.5, "q75": 0.75}
_AT_ONCE = 10_000
_FEW_RUNS = 100
_CLASSES = "Over-exploited is B/Bmsy below 0.5, and lightly exploited 1.25 or more."


class Ensemble(NamedTuple):
    """Each table and array has a row for every draw."""

    name: str
    years: range
    parameters: pd.DataFrame
    kept: np.ndarray
    results: pd.DataFrame
    """In the last year, at least `biomass`, `b_bmsy`, `f_fmsy` and `ofl`."""
    paths: dict[str, np.ndarray]
    """`b_bmsy` and `f_fmsy` by year."""

    def classes(self) -> dict[str, np.ndarray]:
        """The rows of each status that occurs. A stock without an MSY has none."""
        status = self.results["b_bmsy"].to_numpy()
        index = np.where(self.kept & np.isfinite(status), np.digitize(status, _EDGES), -1)
        return {
            name: rows for i, name in enumerate(STATUSES) if len(rows := np.where(index == i)[0])
        }


def abc_of(ofl: np.ndarray, b_bmsy: np.ndarray) -> np.ndarray:
    """The Mid-Atlantic P* rule of 2011, for an OFL with a CV of 1."""
    batches = np.resize(b_bmsy.astype(float), (-(-len(ofl) // _AT_ONCE), _AT_ONCE))
    share = compiled(_abc_share, batches[0], name="abc share", optimise=False)
    return ofl * np.concatenate([share(batch) for batch in batches])[: len(ofl)]


def _abc_share(b_bmsy: ByDraw) -> jax.Array:
    return buffer(MidAtlantic2011().risk(b_bmsy), sigma_of(_OFL_CV))


def quantiles(ensemble: Ensemble) -> pd.DataFrame:
    results, rows = ensemble.results, []
    results = results.assign(abc=abc_of(*results[["ofl", "b_bmsy"]].to_numpy().T))
    for status, members in ensemble.classes().items():
        for quantity, values in results.iloc[members].items():
            found = dict(zip(_QUANTILES, values.quantile([*_QUANTILES.values()]), strict=True))
            rows.append(
                {"method": ensemble.name, "status": status, "quantity": quantity}
                | {"n": len(members), **found, "mean": values.mean(), "sd": values.std()}
            )
    return pd.DataFrame(rows)


def exhibits(
    ensembles: Sequence[Ensemble], declared: list[dict[str, Any]], outcome: Outcome
) -> Iterator[Exhibit]:
    """`declared` are the rows of the rules that are told the status."""
    ensembles = [ensemble for ensemble in ensembles if ensemble.classes()]
    rows = []
    if ensembles:
        spread = outcome.tables["status_quantiles"] = pd.concat(map(quantiles, ensembles))
        for (method, status), group in spread.groupby(["method", "status"], sort=False):
            medians, n = group.set_index("quantity")["median"], group["n"].iloc[0]
            row = {"method": method, "status": status, "n": n}
            rows.append(row | dict(medians[["biomass", "ofl", "abc"]]))
        if few := [f"{row['method']} ({row['status']})" for row in rows if row["n"] < _FEW_RUNS]:
            outcome.warnings.append(
                f"Fewer than {_FEW_RUNS} runs lie behind the advice of {', '.join(few)}."
            )
        outcome.assume("ABCs by status follow mid-atlantic-2011, with a CV of 1 for the OFL.")
    if rows := rows + declared:
        table = pd.DataFrame(rows, columns=["method", "status", "n", "biomass", "ofl", "abc"])
        table = table.sort_values("status", key=lambda s: s.map(STATUSES.index), kind="stable")
        outcome.tables["status"] = table
        yield Exhibit(
            "status_table",
            "advice",
            "OFL and ABC by status",
            f"Medians over the n kept runs in each class, in the last year of catch. {_CLASSES} "
            "Biomass is SSB in a stock reduction. status_quantiles.csv has the spread.",
            table,
        )
    for ensemble in ensembles:
        yield _kept(ensemble)
        yield _trajectories(ensemble)


def _kept(ensemble: Ensemble) -> Exhibit:
    parts = []
    for name, column in ensemble.parameters.items():
        if (values := column.to_numpy()).min() == values.max():
            continue
        low, high = np.quantile(values, [0.001, 0.999])
        edges = np.linspace(low, high, 26)
        groups = {**ensemble.classes(), "kept": ensemble.kept, "drawn": slice(None)}
        for runs, rows in groups.items():
            if (n := len(values[rows])) >= _FEW_RUNS or runs in ("drawn", "kept"):
                share = np.histogram(values[rows], edges)[0] / n
                bins = {"value": (edges[1:] + edges[:-1]) / 2, "share": share}
                parts.append(pd.DataFrame({"parameter": name, "runs": runs, **bins}))
    return Exhibit(
        f"kept_{ensemble.name}",
        "results",
        f"{ensemble.name}: kept against drawn parameters",
        f"{ensemble.kept.sum():,} of {len(ensemble.kept):,} runs were kept. Where the lines "
        "coincide, the catches say nothing of the parameter.",
        pd.concat(parts) if parts else pd.DataFrame(columns=["parameter"]),
        "lines",
        x="value",
        y="share",
        by="runs",
        panels="parameter",
        x_label="",
        y_label="Share of the runs",
    )


def _trajectories(ensemble: Ensemble) -> Exhibit:
    parts = []
    for quantity, paths in ensemble.paths.items():
        for status, rows in ensemble.classes().items():
            found = np.quantile(paths[rows], [0.5, 0.025, 0.975], axis=0)
            labels = {"quantity": quantity, "status": status, "year": ensemble.years}
            bands = dict(zip(("median", "low", "high"), found.astype(float), strict=True))
            parts.append(pd.DataFrame(labels | bands))
    return Exhibit(
        f"trajectories_{ensemble.name}",
        "results",
        f"{ensemble.name}: trajectories by status",
        "Medians and 95 % ranges of the kept runs, against the last year's reference points and on "
        f"a log scale. {_CLASSES}",
        pd.concat(parts),
        "lines",
        x="year",
        y="median",
        low="low",
        high="high",
        by="status",
        panels="quantity",
        y_label="",
        log_y=True,
    )
