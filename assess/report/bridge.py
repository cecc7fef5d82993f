"""A bridge as tables, figures and a few sentences."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from assess.bridging.changes import in_words, shown
from assess.bridging.record import Bridge, BridgeStep
from assess.exhibit import Exhibit
from assess.io.text import counted
from assess.outcome import Outcome
from assess.report.wording import label
from assess.rounding import number, signed

_LAST_YEARS = 10
_MOST_LISTED = 15
_WORTH_NAMING = 0.005
_ORDER = "The parts add up to the change, but their sizes depend on the order, which is as shown."


def outcome_of(bridge: Bridge) -> Outcome:
    tables = {"changes": bridge.changes, "bridge": _steps(bridge)}
    if bridge.parts:
        tables["causes"] = _causes(bridge)
    if len(bridge.expected):
        tables["forecast_and_estimate"] = bridge.expected
    exhibits = [
        *_of_advice(bridge),
        *_of_changes(bridge.changes),
        *_of_series(bridge),
        *_of_forecast(bridge.expected),
    ]
    failed = [f'The step "{s.name}" {_failure(s)}. {s.fault}' for s in bridge.steps if s.fault]
    return Outcome(tables=tables, exhibits=exhibits, warnings=failed)


def sentences(bridge: Bridge) -> list[str]:
    old, new = bridge.steps[0], bridge.steps[-1]
    text = []
    if old.advice and new.advice:
        text.append(
            f"The ABC goes from {number(old.abc)} for {old.advice['year']} to {number(new.abc)} "
            f"for {new.advice['year']}{_per_cent(new.abc, old.abc)}."
        )
    else:
        text.append("The change in advice cannot be given, since OLD or NEW gives none.")
    least = _WORTH_NAMING * max(old.abc, new.abc)
    named = sorted((p for p in bridge.parts.items() if abs(p[1]) > least), key=lambda p: -abs(p[1]))
    if named:
        listed = "; ".join(f"{_lower(name)}, {signed(part)}" for name, part in named[:3])
        text.append(f"The largest causes are: {listed}. Their sizes depend on the order.")
    if old.converged and new.converged and old.size == new.size:
        sizes = [(s.name, s.at(s.size, bridge.year)) for s in bridge.steps if s.size == new.size]
        names, values = zip(*sizes, strict=True)
        text.append(
            f"{label(new.size)} in {bridge.year} was estimated at {number(values[0])}, and is now "
            f"{number(values[-1])}{_per_cent(values[-1], values[0])}."
        )
        moves = abs(np.nan_to_num(np.diff(values)))
        if moves.max() > _WORTH_NAMING * values[0]:
            text.append(f'The step that moves it most is "{names[moves.argmax() + 1]}".')
    revised = bridge.changes[bridge.changes["kind"] == "revised"]
    if len(revised):
        text.append(
            f"The data have {counted(len(revised), 'revised value')}. The largest revision is "
            f"{in_words(revised.head(1))[0]}{_at_age(revised['age'].iloc[0])}."
        )
    elif bridge.changes.empty:
        text.append("OLD and NEW have the same data and settings.")
    else:
        text.append("No earlier value of the data was revised.")
    if n_failed := sum(bool(step.fault) for step in bridge.steps[1:-1]):
        text.append(f"{counted(n_failed, 'step')} failed. The next that works holds the change.")
    return text


def step_rows(steps: pd.DataFrame) -> pd.DataFrame:
    """`bridge.csv` as text."""
    year, abc = steps["year"].iloc[0], steps["abc"]
    change = abc - abc.ffill().shift()
    change = change.mask(change.abs() < 1e-6 * abc, 0.0)  # the search is no more exact
    return pd.DataFrame(
        {
            "step": steps["step"],
            "fit": np.where(steps["converged"], "converged", "FAILED"),
            f"size in {year}": steps["size"].map(number),
            f"F in {year}": steps["f"].map(number),
            "advice for": ["-" if pd.isna(y) else str(int(y)) for y in steps["advice_year"]],
            "OFL": steps["ofl"].map(number),
            "ABC": abc.map(number),
            "change": ["" if np.isnan(part) else signed(part) for part in change],
        }
    )


def cause_rows(causes: pd.DataFrame) -> pd.DataFrame:
    """`causes.csv` as text."""
    shares = ["" if np.isnan(share) else f"{share:+z.1f}%" for share in causes["percent"]]
    return causes[["cause"]].assign(change=causes["change"].map(signed), share=shares)


def _steps(bridge: Bridge) -> pd.DataFrame:
    year = bridge.year
    rows = [
        {
            "step": step.name,
            "converged": step.converged,
            "year": year,
            "size": step.at(step.size, year),
            "f": step.at(step.fishing, year),
            "advice_year": step.advice.get("year"),
            "ofl": step.ofl,
            "abc": step.abc,
        }
        for step in bridge.steps
    ]
    return pd.DataFrame(rows).astype({"advice_year": "Int64"})


def _causes(bridge: Bridge) -> pd.DataFrame:
    start, change = bridge.steps[0].abc, np.array(list(bridge.parts.values()))
    return pd.DataFrame(
        {
            "cause": list(bridge.parts),
            "change": change,
            "percent": 100 * change / (start or np.nan),
            "abc": start + change.cumsum(),
        }
    )


def _of_advice(bridge: Bridge) -> Iterator[Exhibit]:
    old, new = bridge.steps[0], bridge.steps[-1]
    if bridge.parts:
        ends = [
            pd.DataFrame({"cause": [f"{name}: ABC for {end.advice['year']}"], "abc": end.abc})
            for name, end in (("OLD", old), ("NEW", new))
        ]
        yield Exhibit(
            "waterfall",
            "advice",
            "Why the advice changed",
            "Each cause replaces one input of OLD's forecast by NEW's, and keeps those above it. "
            + _ORDER,
            pd.concat([ends[0], _causes(bridge), ends[1]]),
            "waterfall",
            x="abc",
            y="cause",
            x_label="ABC",
        )
    yield Exhibit(
        "steps",
        "advice",
        "The assessment, one step at a time",
        "Each step keeps the changes above it, and is fitted again. The advice year and the "
        "interim catch become NEW's with the new catch. Mohn's rho stays OLD's until its own step. "
        + _ORDER,
        step_rows(_steps(bridge)),
    )


def _of_series(bridge: Bridge) -> Iterator[Exhibit]:
    tables: list[pd.DataFrame] = []
    for step in bridge.steps:
        if (rows := step.summary) is not None:
            main = rows["quantity"].isin([step.size, step.fishing, "recruitment", "b_bmsy"])
            rows = rows.loc[main, ["year", "quantity", "estimate"]].reset_index(drop=True)
            if not (tables and _same_lines(tables[-1], rows)):
                tables.append(rows.assign(step=f"{len(tables) + 1}. {step.name}"))
            elif step is bridge.steps[-1]:
                tables[-1]["step"] += " = NEW"
    if not tables:
        return
    table = pd.concat(tables)
    whole = Exhibit(
        "series_by_step",
        "results",
        "The series by step",
        "A step that leaves the fit as it was has no line of its own.",
        table,
        "lines",
        x="year",
        y="estimate",
        by="step",
        panels="quantity",
        y_label="",
    )
    yield whole
    yield last_years(whole, "last_years_by_step", bridge.year)


def last_years(series: Exhibit, name: str, shared_year: int) -> Exhibit:
    """The same lines, from ten years before the last one that they all have."""
    return replace(
        series,
        name=name,
        title="The last years, enlarged",
        caption="The axes are logarithmic, and do not start at zero.",
        table=series.table[series.table["year"] > shared_year - _LAST_YEARS],
        low=None,
        high=None,
        log_y=True,
    )


def _same_lines(one: pd.DataFrame, other: pd.DataFrame) -> bool:
    values = one["estimate"], other["estimate"]
    return len(one) == len(other) and np.allclose(*values, rtol=1e-5, atol=0, equal_nan=True)


def _of_forecast(expected: pd.DataFrame) -> Iterator[Exhibit]:
    if expected.empty:
        return
    year, has_age = expected["year"].iloc[0], expected["age"].notna()
    whole = expected.loc[~has_age, ["quantity", "forecast", "estimate"]]
    change = 100 * (whole["estimate"] / whole["forecast"] - 1)
    yield Exhibit(
        "forecast_totals",
        "results",
        f"OLD's forecast for {year}, and what is now known",
        "The forecast is the median of OLD's draws, with any retrospective adjustment. The catch "
        "is that reported.",
        whole.assign(change=change.map("{:+.1f}%".format, na_action="ignore")),
    )
    names = {"forecast": "OLD's forecast", "estimate": "NEW"}
    yield Exhibit(
        "forecast_by_age",
        "results",
        f"OLD's forecast for {year} by age, and NEW's estimates",
        "Numbers are those of 1 January.",
        expected[has_age].rename(columns=names).melt(["year", "age", "quantity"], var_name="of"),
        "lines",
        x="age",
        y="value",
        by="of",
        panels="quantity",
        y_label="",
    )


def _of_changes(changes: pd.DataFrame) -> Iterator[Exhibit]:
    yield Exhibit(
        "what_differs",
        "results",
        "What differs",
        "Every single value is in changes.csv.",
        pd.DataFrame({"change": in_words(changes)}),
    )
    largest = changes[changes["kind"] == "revised"].head(_MOST_LISTED).drop(columns="kind")
    yield Exhibit(
        "largest_revisions",
        "results",
        "The largest revisions",
        "In proportion to the value.",
        largest.assign(old=largest["old"].map(shown), new=largest["new"].map(shown)),
    )


def _failure(step: BridgeStep) -> str:
    return "gives no advice" if step.converged else "failed"


def _at_age(age: float) -> str:
    return "" if pd.isna(age) else f" at age {age}"


def _lower(name: str) -> str:
    return name if name[:2].isupper() else name[0].lower() + name[1:]


def _per_cent(new: float, old: float) -> str:
    return f" ({new / old - 1:+z.1%})" if old > 0 else ""
