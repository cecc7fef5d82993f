"""The scorecard of a closed-loop study as text, for the report and the terminal."""

from typing import Any, NamedTuple

import pandas as pd

from assess.rounding import number

LEGEND = (
    "The worst score over the core operating models, and its rank. x: the threshold is missed. "
    "?: it is within two Monte Carlo errors, so the verdict could change with more simulations."
)
_FAILED = (
    " *: the rule gave no TAC in some decisions, so in part the scores are of an unchanged TAC."
)


class Scorecard(NamedTuple):
    header: list[str]
    rows: list[list[str]]
    legend: str


def column_name(metric: str, unit: Any) -> str:
    return metric if pd.isna(unit) or unit == "" else f"{metric}, {unit}"


def scorecard_rows(card: pd.DataFrame) -> Scorecard:
    """A row for each rule, and a column for each objective and horizon."""
    by_rule: dict[str, dict[str, str]] = {}
    header = {}
    for row in card.itertuples():
        name = f"{column_name(str(row.metric), row.unit)} ({row.horizon} y)"
        header[name], value, flags = name, number(row.value), ""
        if not pd.isna(row.threshold):
            header[name], value = f"{name} vs {row.threshold:g}", f"{row.value:.3f}"
            flags = ("" if row.met else " x") + (" ?" if row.close else "")
        by_rule.setdefault(str(row.rule), {})[name] = f"{value} [{row.rank}]{flags}"
    failed = dict(zip(card["rule"].astype(str), card.get("failed", ()), strict=False))
    by_rule = {f"{r} *" if failed.get(r, 0) > 0 else r: found for r, found in by_rule.items()}
    legend = LEGEND + _FAILED if any(failed.values()) else LEGEND
    rows = [[rule, *(found.get(name, "-") for name in header)] for rule, found in by_rule.items()]
    return Scorecard(["rule", *header.values()], rows, legend)
