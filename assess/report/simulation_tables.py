"""The scorecard of a closed-loop study as text, for the report and the terminal."""

from typing import Any, NamedTuple

import pandas as pd

from assess.report.wording import number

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
        judged = not pd.isna(row.threshold)
        header[name] = name + f" vs {row.threshold:g}" * judged
        flags = (" x" * (not row.met) + " ?" * bool(row.close)) if judged else ""
        value = f"{row.value:.3f}" if judged else number(row.value)
        by_rule.setdefault(str(row.rule), {})[name] = f"{value} [{row.rank}]{flags}"
    failed = dict(zip(card["rule"].astype(str), card.get("failed", ()), strict=False))
    by_rule = {rule + " *" * (failed.get(rule, 0) > 0): found for rule, found in by_rule.items()}
    legend = LEGEND + _FAILED * any(failed.values())
    rows = [[rule, *(found.get(name, "-") for name in header)] for rule, found in by_rule.items()]
    return Scorecard(["rule", *header.values()], rows, legend)
