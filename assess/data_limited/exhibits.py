"""The tables and figures of the methods' advice, and of what it rests on."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from assess.data_limited.record import RECORD
from assess.data_limited.series import StockSeries
from assess.exhibit import Exhibit
from assess.settings.limited import GUESSES, INPUTS, STATUSES


def labels(table: pd.DataFrame, without: str = "") -> pd.Series:
    """Each row's rule, with those of its guesses that have more than one value."""
    listed = [name for name in GUESSES if name != without and table[name].nunique() > 1]

    def label(row: pd.Series) -> str:
        own = row[listed].dropna().items()
        text = ", ".join(v if isinstance(v, str) else f"{name} {v:,.10g}" for name, v in own)
        return f"{row['rule']} ({text})" if text else row["rule"]

    return table.apply(label, axis=1)


def of_methods(table: pd.DataFrame, summary: Mapping[str, Any]) -> Iterator[Exhibit]:
    table = table.assign(rule=labels(table))
    ran, year = table.dropna(subset="median"), summary["year"]
    first, last = summary["recent_years"]
    yield Exhibit(
        "limited_distributions",
        "advice",
        f"Catch advice for {year}, by method",
        "Medians and 95 % intervals of the draws, which show only the stated uncertainty of the "
        f"inputs. The line is the mean catch of {first}-{last}.",
        ran[["rule", "median", "low", "high"]].assign(recent_catch=summary["recent_catch"]),
        "ranges",
        x="median",
        y="rule",
        low="low",
        high="high",
        value="recent_catch",
        x_label="Catch (weight)",
        log_x=True,
    )
    shown = ran[["rule", "median", "low", "high", "dropped"]]
    shown = shown.assign(times_recent_catch=shown["median"] / summary["recent_catch"])
    yield Exhibit(
        "limited_methods",
        "advice",
        f"Catch advice for {year}",
        "The median, the 95 % interval, and the share of the draws dropped. The record is the "
        "share of past years in which the method advised more than the OFL of assessed stocks, "
        "and its median advice over the OFL in those that were overfished. The safest come first. "
        "Many methods are variants of one another, so their agreement is no evidence.",
        shown.join(ran[list(RECORD)]).sort_values(list(RECORD), kind="stable"),
    )
    lacking = table.loc[table["median"].isna(), ["rule", "reason"]]
    caption = "Inputs are keys of the model file's [limited]."
    yield Exhibit("limited_lacking", "advice", "Methods that gave no advice", caption, lacking)


def against_guesses(table: pd.DataFrame) -> Iterator[Exhibit]:
    for name in GUESSES:
        rows = table.assign(method=labels(table, without=name)).dropna(subset=[name, "median"])
        if rows[name].nunique() < 2:
            continue
        values = [s for s in STATUSES if s in set(rows[name])] or sorted(set(rows[name]))
        wide = rows.pivot_table("median", "method", name, sort=False)[values]
        wide.columns = [v if isinstance(v, str) else f"{name} {v:,.10g}" for v in values]
        others = rows["method"].str.extract(r"\((.*)\)$")[0].fillna("no other guess")
        about = f"{name} ({INPUTS[name].meaning})"
        yield Exhibit(
            f"by_{name}_table",
            "advice",
            f"Median advice by {about}",
            "The methods that read this guess.",
            wide.reset_index(),
        )
        yield Exhibit(
            f"by_{name}",
            "advice",
            f"Advice against {name}",
            f"Each method's median against the guess of {about}.",
            rows[["rule", name, "median"]].assign(others=others),
            "lines",
            x=name,
            y="median",
            by="others" if others.nunique() > 1 else None,
            panels="rule",
            x_label=about,
            y_label="Catch (weight)",
        )


def of_data(
    series: StockSeries, inputs: Mapping[str, list[float]], cvs: Mapping[str, float]
) -> Iterator[Exhibit]:
    columns = {"Catch (weight)": series.catches}
    columns |= {} if series.indices is None else dict(series.indices.items())
    wide = pd.DataFrame(columns).reindex(pd.Index(series.span, name="year"))
    yield Exhibit(
        "limited_series",
        "data",
        "Catches and indices",
        "As the methods read them.",
        wide.reset_index().melt("year", var_name="series"),
        "lines",
        x="year",
        y="value",
        panels="series",
        y_label="",
    )
    caption = "As stated or derived, with the CVs of those that are drawn."
    yield Exhibit("limited_inputs", "data", "Inputs", caption, inputs_table(inputs, cvs))


def inputs_table(inputs: Mapping[str, list[float]], cvs: Mapping[str, float]) -> pd.DataFrame:
    rows = [
        (name, about.meaning, value, cvs.get(name, about.cv))
        for name, about in INPUTS.items()
        for value in ([None] if name in ("catch", "index") else inputs.get(name, []))
        if name != "status"
    ]
    return pd.DataFrame(rows, columns=["input", "meaning", "value", "cv"])
