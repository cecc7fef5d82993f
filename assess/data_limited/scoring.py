"""How near the replayed advice came to the OFL, by rule and over stocks."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from assess.data_limited.hindsight import Replay
from assess.data_limited.record import HISTORIES
from assess.exhibit import Exhibit
from assess.outcome import Outcome
from assess.rules.limited.regression import least_squares

_NEAR = 0.5, 1.5
_FEWEST_STOCKS = 3
_RATIO = "Advice / OFL"


def score(replays: Mapping[str, Replay], outcome: Outcome) -> None:
    advice, estimates, inputs = (
        pd.concat(dict(zip(replays, tables, strict=True)), names=["stock"])
        .reset_index("stock")
        .reset_index(drop=True)
        for tables in zip(*replays.values(), strict=True)
    )
    overfished = (advice["f_fmsy"] > 1).groupby(advice["stock"]).mean() > 0.5
    advice.insert(1, "history", advice["stock"].map(overfished).map(HISTORIES))
    summary, stocks = _by_rule(advice), _by_stock(advice)
    outcome.tables |= {"hindsight": advice, "hindsight_rules": summary, "hindsight_stocks": stocks}
    outcome.exhibits += _of_rules(summary, stocks)
    if stocks.groupby("rule")["ratio"].count().max() >= _FEWEST_STOCKS:
        outcome.exhibits += _of_sensitivity(stocks, outcome)
    if advice["target"].notna().any():
        outcome.exhibits += _of_targets(advice.dropna(subset=["target", "advice"]), outcome)
    outcome.exhibits += _of_estimates(estimates)
    wide = inputs.pivot_table("value", "stock", "input", sort=False).reset_index()
    failed = advice[advice["advice"].isna()].groupby(["rule", "stock"], sort=False)
    reasons = failed.agg(years=("year", "size"), last_reason=("reason", "last")).reset_index()
    outcome.exhibits += [
        Exhibit("hindsight_inputs", "data", "Inputs", "As stated or derived, by stock.", wide),
        Exhibit(
            "hindsight_lacking",
            "results",
            "Years without advice",
            "They are left out of every summary, so rules are not all judged on the same years.",
            reasons,
        ),
    ]
    missing = advice["advice"].isna().groupby(advice["rule"], sort=False).mean()
    if shares := [f"{rule} {share:.0%}" for rule, share in missing.items() if share > 0.1]:
        outcome.warnings.append(f"These shares of years have no advice: {', '.join(shares)}.")


def _by_rule(advice: pd.DataFrame) -> pd.DataFrame:
    groups = advice.groupby(["history", "rule"], sort=False)
    ratio = groups["ratio"]
    columns = {
        "n_stocks": groups.apply(
            lambda g: g.dropna(subset="ratio")["stock"].nunique(), include_groups=False
        ),
        "n_years": ratio.count(),
        "n_without": ratio.size() - ratio.count(),
        "median": ratio.median(),
        "low": ratio.quantile(0.025),
        "high": ratio.quantile(0.975),
        "share_above_ofl": ratio.agg(lambda r: (r.dropna() > 1).mean()),
    }
    return pd.DataFrame(columns).reset_index()


def _by_stock(advice: pd.DataFrame) -> pd.DataFrame:
    """Means over the years with advice."""
    groups = advice.dropna(subset="ratio").groupby(["rule", "stock", "history"], sort=False)
    table = groups.agg(
        n_years=("ratio", "size"), ratio=("ratio", "mean"), past_f_fmsy=("past_f_fmsy", "mean")
    )
    return table.assign(within_half=table["ratio"].between(*_NEAR)).reset_index()


def _of_rules(summary: pd.DataFrame, stocks: pd.DataFrame) -> Iterator[Exhibit]:
    caption = (
        "Medians and 95 % ranges over stocks and years; above 1 is overfishing. A stock is mostly "
        "overfished if F exceeded Fmsy in more than half of the years replayed."
    )
    yield Exhibit(
        "hindsight_ratios",
        "results",
        "Advice against the OFL in hindsight",
        caption,
        summary.dropna(subset="median")[["history", "rule", "median", "low", "high"]].assign(ofl=1),
        "ranges",
        x="median",
        y="rule",
        low="low",
        high="high",
        value="ofl",
        panels="history",
        x_label=_RATIO,
        log_x=True,
    )
    yield Exhibit("hindsight_by_rule", "results", "Advice over the OFL, by rule", caption, summary)
    wide = stocks.pivot_table("ratio", "rule", "stock", sort=False)
    near = stocks.groupby("rule", sort=False)["within_half"].sum().rename("stocks within 0.5-1.5")
    yield Exhibit(
        "hindsight_by_stock",
        "results",
        "Mean advice over the OFL, by stock",
        "Means over the years with advice.",
        pd.concat([near, wide], axis=1).reset_index(),
    )


def _of_sensitivity(stocks: pd.DataFrame, outcome: Outcome) -> Iterator[Exhibit]:
    from scipy.special import stdtr

    rows, points = [], []
    for rule, group in stocks.dropna(subset="past_f_fmsy").groupby("rule", sort=False):
        x, y = group[["past_f_fmsy", "ratio"]].to_numpy().T
        if len(x) >= _FEWEST_STOCKS and np.ptp(x) > 0 and np.ptp(y) > 0:
            line = least_squares(x, y)
            p = 2 * stdtr(len(x) - 2, -abs(line.slope) / line.se) if line.se else 0.0
            rows.append((rule, len(x), line.slope, p, np.corrcoef(x, y)[0, 1] ** 2))
            points.append(group[["rule", "stock", "past_f_fmsy", "ratio"]].assign(line=line.at(x)))
    if not rows:
        return
    table = pd.DataFrame(rows, columns=["rule", "n_stocks", "slope", "p", "r_squared"])
    outcome.tables["hindsight_slopes"] = table
    caption = (
        "Each stock's mean ratio against its mean F/Fmsy in the years whose catches the rule "
        "reads. A rule with a positive slope carries past overfishing on."
    )
    yield Exhibit(
        "hindsight_sensitivity",
        "results",
        "Advice against past fishing",
        caption,
        pd.concat(points),
        "lines",
        x="past_f_fmsy",
        y="line",
        points="ratio",
        panels="rule",
        x_label="Past F/Fmsy",
        y_label=_RATIO,
    )
    yield Exhibit("hindsight_fits", "results", "Slopes against past fishing", caption, table)


def _of_targets(advice: pd.DataFrame, outcome: Outcome) -> Iterator[Exhibit]:
    advice = advice.assign(
        target_ratio=advice["target"] / advice["ofl"],
        target_was=np.where(advice["target"] > advice["ofl"], "above the OFL", "below the OFL"),
        nearer=abs(advice["advice"] - advice["ofl"]) < abs(advice["target"] - advice["ofl"]),
    )
    groups = advice.groupby(["target_was", "rule"], sort=False)["nearer"]
    table = groups.agg(n_years="size", share_nearer="mean").reset_index()
    outcome.tables["hindsight_targets"] = table
    yield Exhibit(
        "hindsight_nearer",
        "results",
        "Advice against the catch targets that were set",
        "The share of stock-years in which the rule came nearer the OFL than the target did.",
        table.assign(target_was="Target " + table["target_was"], half=0.5),
        "ranges",
        x="share_nearer",
        y="rule",
        value="half",
        panels="target_was",
        x_label="Share nearer the OFL",
    )
    means = advice.groupby(["rule", "stock"], sort=False)[["target_ratio", "ratio"]].mean()
    yield Exhibit(
        "hindsight_against_targets",
        "results",
        "Mean advice against mean targets",
        "One point for each stock. Below the line, the rule advised less than the target.",
        means.reset_index().assign(equal=lambda t: t["target_ratio"]),
        "lines",
        x="target_ratio",
        y="equal",
        points="ratio",
        panels="rule",
        x_label="Target / OFL",
        y_label=_RATIO,
    )


def _of_estimates(estimates: pd.DataFrame) -> Iterator[Exhibit]:
    about = {
        "z": ("Catch-curve Z", "Z (per year)", "of 3 years' catches, and the assessment's mean Z "
              "over the same years and ages"),
        "biomass": ("Schaefer biomass", "Biomass (weight)", "in the last year of each fit, and "
                    "the assessment's total biomass"),
    }  # fmt: skip
    for quantity, rows in estimates.groupby("quantity", sort=False):
        title, axis, caption = about[quantity]
        yield Exhibit(
            f"hindsight_{quantity}",
            "results",
            f"{title} against the assessment",
            f"Dots and line: the estimate {caption}.",
            rows.drop(columns="quantity").astype({"estimate": float, "assessment": float}),
            "lines",
            x="year",
            y="assessment",
            points="estimate",
            panels="stock",
            y_label=axis,
            log_y=quantity == "biomass",
        )
