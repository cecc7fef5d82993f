"""How each method did in hindsight, and so which one the advice leads with.

`python benchmarks/limited.py hindsight OUT` remakes `record.csv`.
"""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from assess.advice.rule import Rule
from assess.settings.limited import LimitedSettings

FILE = Path(__file__).with_name("record.csv")
RECORD = ("record_above_ofl", "record_overfished")
"""The share of years above the OFL, and the median of advice over the OFL in overfished stocks."""
HISTORIES = {False: "mostly not overfished", True: "mostly overfished"}


def made_from(hindsight: pd.DataFrame) -> pd.DataFrame:
    """From the table of `assess hindsight`, by rule, with the safest first."""
    advised = hindsight.dropna(subset="ratio")
    by_rule, overfished = advised.groupby("rule"), advised[advised["history"] == HISTORIES[True]]
    columns = {
        "n_stocks": by_rule["stock"].nunique(),
        "n_years": by_rule.size(),
        "record_above_ofl": (advised["ratio"] > 1).groupby(advised["rule"]).mean(),
        "record_overfished": overfished.groupby("rule")["ratio"].median(),
    }
    return pd.DataFrame(columns).sort_values(list(RECORD))


def shipped() -> pd.DataFrame:
    return pd.read_csv(FILE, index_col="rule")


def of(rules: Sequence[Rule], settings: LimitedSettings) -> pd.DataFrame:
    """A method in another form, or with other settings, has no record."""
    names = [rule.name for rule in rules if not settings.rule_settings.get(rule.name)]
    return shipped()[list(RECORD)].reindex(names if settings.form == "default" else [])


def lead(table: pd.DataFrame) -> dict[str, Any] | None:
    """The one answer that the user asked for, or else that of the safest method, if it has one."""
    is_safest = (table["rule"] == shipped().index[0]) & table["record_above_ofl"].notna()
    rows = (table if len(table) == 1 else table[is_safest]).dropna(subset="median")
    if rows.empty:
        return None
    row = rows.iloc[0]
    record = {name: None if pd.isna(row[name]) else float(row[name]) for name in RECORD}
    found = {"rule": row["rule"], "catch": float(row["median"])}
    return found | {"is_safest": bool(is_safest[row.name])} | record
