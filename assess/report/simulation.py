"""The report of a closed-loop study, from its saved tables."""

import base64
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from assess.report.canvas import BLUE, GREEN, GREY, PALETTE, RED, Canvas, house_style, whole_ticks
from assess.report.charts import band, finite, name_rows, room_for
from assess.report.html_table import cells
from assess.report.page import template
from assess.report.simulation_tables import column_name, scorecard_rows
from assess.report.wording import label
from assess.results.contents import Contents, Section, file_name

_KOBE = {
    "green": (GREEN, "B ≥ Bmsy, F ≤ Fmsy"),
    "yellow": ("#f0d043", "B < Bmsy, F ≤ Fmsy"),
    "orange": ("#e08a00", "B ≥ Bmsy, F > Fmsy"),
    "red": (RED, "B < Bmsy, F > Fmsy"),
}
_TABLES = {
    "tuning": (
        "Tuning",
        "`achieved` is on the draws used for tuning; `fresh` is on those of this report.",
    ),
    "rebuilding": (
        "Rebuilding times",
        "Years from the last assessed year until the stated probability is first reached; `tmin` "
        "is that without fishing. Where it is not reached, the time is at least the one shown.",
    ),
    "failures": ("Decisions without a TAC", "The TAC then stays as it was."),
    "performance": ("Performance under each operating model", "With Monte Carlo standard errors."),
}
_LONG = 30
_THRESHOLD: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 0.8}


class _Figure(NamedTuple):
    name: str
    title: str
    caption: str
    table: str
    canvas: Canvas


def simulation_report(contents: Contents) -> Section:
    study, section = contents.about, Section()
    marks = ["SIMULATED DATA"] if study["simulated"] else []
    tables = {
        name: _named(contents.table(name))
        for name in (*_TABLES, "scorecard", "objectives_by_year", "trajectories", "kobe")
        if f"{name}.csv" in contents
    }
    figures = []
    with house_style():
        for figure in _figures(study, tables) if len(tables["performance"]) else ():
            svg = figure.canvas.svg(study["name"], marks, figure.title, figure.caption)
            name = file_name(figure.name)
            while f"figures/{name}.svg" in section.files:
                name += "_"
            section.add(f"figures/{name}.svg", svg)
            figures.append(
                figure._asdict() | {"name": name, "image": base64.b64encode(svg).decode()}
            )
    if "failures" in tables:
        tables["failures"] = tables["failures"].query("failed_decisions > 0")
    shown = [
        (name, *_TABLES[name], cells(table), len(table) <= _LONG)
        for name in _TABLES
        if len(table := tables.get(name, pd.DataFrame()))
    ]
    page = template("simulation.html").render(
        study=study,
        marks=marks,
        scorecard=scorecard_rows(tables["scorecard"]),
        figures=figures,
        tables=shown,
        warnings=contents.warnings,
        assumptions=contents.assumptions,
        commands=contents.commands,
    )
    section.add("report.html", page.encode("utf-8", "replace"))
    return section


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """A rule may be named by a number, and a single stock or area by nothing."""
    names = [name for name in ("operating_model", "rule", "metric", "unit") if name in table]
    return table.assign(**{n: table[n].astype(object).fillna("").astype(str) for n in names})


def _figures(study: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Iterator[_Figure]:
    overall = study["overall"]
    own = {
        n: t[t["operating_model"] == overall] for n, t in tables.items() if "operating_model" in t
    }
    under = f"Operating model: {overall}."
    card = _at_last_horizon(tables["scorecard"]).dropna(subset="threshold")
    thresholds = dict(zip(card["metric"], card["threshold"], strict=True))
    when = "At each objective's last horizon"
    if thresholds:
        when += "; dashed lines are thresholds"
    if trade_offs := _trade_offs(own["performance"], study["objectives"], thresholds):
        caption = f"{when}. Bars are two Monte Carlo errors. {under}"
        yield _Figure("trade_offs", "Trade-offs", caption, "performance", trade_offs)
    scores = _at_last_horizon(tables["performance"])
    if len(study["operating_models"]) > 1 and len(scores):
        canvas = _by_model(scores, study["operating_models"], thresholds)
        caption = f"{when}. Open marks are stress models, which the scorecard leaves out."
        yield _Figure(
            "operating_models", "Under each operating model", caption, "performance", canvas
        )
    by_year = own["objectives_by_year"]
    caption = f"Each objective's probability or quantile in the single year. {under}"
    if len(by_year := by_year.dropna(subset="year")):
        yield _Figure(
            "objectives", "Objectives by year", caption, "objectives_by_year", _years(by_year)
        )
    paths = own["trajectories"]
    paths = paths[paths["quantity"].isin(["biomass", "f_fmsy", "catch"])]
    for (quantity, unit), rows in paths.groupby(["quantity", "unit"], sort=False):
        title = f"{label(quantity)}, {unit}".strip(", ")
        caption = (
            "The median, a band that holds 90% of the simulations, and in grey three single ones, "
            f"the same under every rule. {under}"
        )
        yield _Figure(f"{quantity}_{unit}", title, caption, "trajectories", _paths(rows, quantity))
    for unit, rows in own["kobe"].groupby("unit", sort=False):
        caption = f"The share of the simulations in each quadrant of the Kobe plot. {under}"
        title = f"Kobe probabilities, {unit}".strip(", ")
        yield _Figure(f"kobe_{unit}", title, caption, "kobe", _kobe(rows))


def _styles(rules: pd.Series, **changes: Any) -> dict[str, dict[str, Any]]:
    n, lines = len(PALETTE), ("-", "--", ":")
    return {
        rule: {
            "color": PALETTE[i % n],
            "ls": lines[i // n % 3],
            "marker": "os^"[i // n % 3],
            "ms": 2,
            "lw": 1,
        }
        | changes
        for i, rule in enumerate(rules.unique())
    }


def _at_last_horizon(table: pd.DataFrame) -> pd.DataFrame:
    last = table.groupby("metric")["horizon"].transform("max")
    return table[table["horizon"] == last].dropna(subset="value")


def _by_model(scores: pd.DataFrame, models: dict[str, Any], thresholds: dict[str, float]) -> Canvas:
    panels, rules = scores.groupby(["metric", "unit"], sort=False), list(scores["rule"].unique())
    styles = _styles(pd.Series(list(models)), ls="", ms=5)
    for name, model in models.items():
        styles[name] |= {"mfc": "none"} if model["role"] == "stress" else {}
    canvas = Canvas(
        [column_name(*key) for key, _ in panels],
        legend=list(models),
        columns=2,
        height=max(0.9, 0.3 * len(rules)),
        left=room_for(rules),
    )
    for i, (axes, ((metric, _), rows)) in enumerate(zip(canvas.panels, panels, strict=True)):
        for name, shift in zip(models, np.linspace(-0.22, 0.22, len(models)), strict=True):
            own = rows[rows["operating_model"] == name]
            axes.plot(finite(own["value"]), own["rule"].map(rules.index) + shift, **styles[name])
        name_rows(axes, rules, written=i % 2 == 0)
        axes.margins(x=0.05)
        if metric in thresholds:
            axes.axvline(thresholds[metric], **_THRESHOLD)
    canvas.add_legend([Line2D([], [], **style) for style in styles.values()])
    return canvas


def _trade_offs(
    performance: pd.DataFrame, objectives: dict[str, Any], thresholds: dict[str, float]
) -> Canvas | None:
    """Every other objective against yield, or against the first where none is of yield."""
    rows = _at_last_horizon(performance)
    names = list(rows["metric"].unique())
    yields = [
        n for n in names if objectives[n]["quantity"] == "catch" and not objectives[n]["is_share"]
    ]
    if len(names) < 2:
        return None
    across, pairs = (yields or names)[0], {}
    xs = rows[rows["metric"] == across]
    for (name, unit), ys in rows[rows["metric"] != across].groupby(["metric", "unit"], sort=False):
        for x_unit in [unit] if unit in set(xs["unit"]) else xs["unit"].unique():
            title = column_name(name, unit) + ("" if x_unit == unit else f" against {x_unit}")
            pairs[title] = xs[xs["unit"] == x_unit].merge(ys, on="rule")
    styles = _styles(rows["rule"], ls="", ms=6)
    canvas = Canvas(list(pairs), across, legend=list(styles), columns=2)
    for axes, points in zip(canvas.panels, pairs.values(), strict=True):
        for p in points.itertuples():
            errors = 2 * np.nan_to_num([p.mc_error_y, p.mc_error_x])
            axes.errorbar(p.value_x, p.value_y, *errors, elinewidth=0.8, **styles[p.rule])
        for metric in set(points["metric_y"]) & thresholds.keys():
            axes.axhline(thresholds[metric], **_THRESHOLD)
    canvas.add_legend([Line2D([], [], **style) for style in styles.values()])
    return canvas


def _years(table: pd.DataFrame) -> Canvas:
    panels, styles = table.groupby(["metric", "unit"], sort=False), _styles(table["rule"])
    canvas = Canvas(
        [column_name(*key) for key, _ in panels], "Year", legend=list(styles), columns=2
    )
    for axes, (_, rows) in zip(canvas.panels, panels, strict=True):
        for rule, line in rows.groupby("rule", sort=False):
            axes.plot(finite(line["year"]), finite(line["value"]), **styles[rule])
        whole_ticks(axes.xaxis)
    canvas.add_legend([Line2D([], [], **style) for style in styles.values()])
    return canvas


def _paths(table: pd.DataFrame, quantity: str) -> Canvas:
    panels = table.groupby("rule", sort=False)
    canvas = Canvas([f"Rule {rule}" for rule, _ in panels], "Year", label(quantity))
    for axes, (_, rows) in zip(canvas.panels, panels, strict=True):
        years = finite(rows["year"])
        band(axes, years, rows["low"], rows["high"], BLUE)
        for _, path in rows.filter(like="path_").items():
            axes.plot(years, finite(path), color=GREY, lw=0.5)
        axes.plot(years, finite(rows["median"]), color=BLUE)
        if quantity == "f_fmsy":
            axes.axhline(1, **_THRESHOLD)
        axes.set_ylim(0, 1.05 * table["high"].max() or 1)
        whole_ticks(axes.xaxis)
    return canvas


def _kobe(table: pd.DataFrame) -> Canvas:
    panels, (colours, names) = table.groupby("rule", sort=False), zip(*_KOBE.values(), strict=True)
    canvas = Canvas([f"Rule {rule}" for rule, _ in panels], "Year", "Probability", legend=names)
    for axes, (_, rows) in zip(canvas.panels, panels, strict=True):
        axes.stackplot(
            finite(rows["year"]), *(finite(rows[z]) for z in _KOBE), colors=colours, zorder=1
        )
        axes.set_ylim(0, 1)
        whole_ticks(axes.xaxis)
    canvas.add_legend([Patch(color=colour) for colour in colours])
    return canvas
