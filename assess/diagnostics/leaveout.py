"""Leave one out: the same fit without each index in turn."""

from functools import partial
from typing import Any

import pandas as pd

from assess.diagnostics.finding import Finding
from assess.diagnostics.wording import named
from assess.errors import InputError
from assess.exhibit import Exhibit
from assess.inference.fitting import Fit
from assess.parallel import Failure, Map, in_turn

_TITLE = "Leave one out"
_COLUMNS = ["without", "year", "quantity", "estimate", "low", "high"]


def leave_out(fit: Fit, each: Map = in_turn) -> Finding:
    observations, full = fit.model.observations, fit.estimates.summary
    fleets = [
        block.fleet
        for block in observations.blocks
        if (block.kind == "index" or block.dispensable)
        and (observations.seen & observations.of(block.name)).any()
    ]
    indices = list(dict.fromkeys(fleets))
    if len(indices) < 2:
        why = "The only index cannot be left out." if indices else "The model has no index."
        return Finding("leaveout", _TITLE, "not applicable", why)
    results = dict(zip(indices, each(partial(_without, fit), indices), strict=True))
    failed = {name: r.reason for name, r in results.items() if isinstance(r, Failure)}
    table = pd.DataFrame(
        [(name, *row) for name in indices if name not in failed for row in results[name]],
        columns=_COLUMNS,
    )
    last = table[table["quantity"] == fit.model.size].groupby("without", sort=False).tail(1)
    last = last.astype({"year": int}).merge(full, on=["year", "quantity"], suffixes=("", "_full"))
    last["change"] = last["estimate"] / last["estimate_full"] - 1
    last["within_interval"] = last["estimate"].between(last["low_full"], last["high_full"])

    sentences = [f"The fit fails without {name}." for name in failed]
    if len(last):
        outside = last[~last["within_interval"]]
        among = outside if len(outside) else last
        worst = among.loc[among["change"].abs().idxmax()]
        low, high = (worst[f"{end}_full"] / worst["estimate_full"] - 1 for end in ("low", "high"))
        sentences.append(
            f"Without {worst['without']}, {named(fit.model.size)} in {worst['year']} changes by "
            f"{worst['change']:+.1%}, {'outside' if len(outside) else 'within'} the full fit's "
            f"95 % interval ({low:+.0%} to {high:+.0%}). It ends outside in "
            f"{len(outside)} of {len(indices)} fits."
        )
    ends = last[["without", "year", "estimate", "change", "within_interval"]]
    ends = ends.set_index("without").reindex(indices).astype({"year": "Int64"}).reset_index()
    ends["fit"] = ["FAILED" if name in failed else "converged" for name in indices]
    exhibits = [
        _figure(fit, table),
        Exhibit(
            "leaveout_final",
            "robustness",
            f"Final {named(fit.model.size)} without each index",
            "The estimate in the last year that each fit has, its relative change from the full "
            "fit, and whether it lies within the full fit's 95 % interval.",
            ends,
        ),
    ]
    return Finding(
        "leaveout",
        _TITLE,
        "pass" if not failed and last["within_interval"].all() else "flag",
        " ".join(sentences),
        tables={"leaveout": table},
        exhibits=exhibits,
        warnings=[f"The fit without {name} failed. {why}" for name, why in failed.items()],
    )


def _without(fit: Fit, index: str) -> list[list[Any]]:
    refit = fit.refit(fit.model.without(fit.model.observations.of_fleet(index)))
    if not refit.converged:
        raise InputError(refit.faults[0])
    return refit.estimates.summary[_COLUMNS[1:]].to_numpy(object).tolist()


def _figure(fit: Fit, table: pd.DataFrame) -> Exhibit:
    full = fit.estimates.summary.assign(fit="All data")
    others = table.assign(fit=[f"Without {name}" for name in table["without"]])
    both = pd.concat(
        [full, others.drop(columns=["without", "low", "high"])][: 1 + bool(len(table))]
    )
    return Exhibit(
        "leaveout_series",
        "robustness",
        "Each index left out",
        "The band is the full fit's 95 % interval. A failed fit is not drawn.",
        both[both["quantity"].isin(full["quantity"].unique()[:4])],
        "lines",
        x="year",
        y="estimate",
        low="low",
        high="high",
        by="fit",
        panels="quantity",
        y_label="",
    )
