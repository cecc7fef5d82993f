"""The report of a closed-loop study, from its saved tables."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from assess.report.canvas import BLUE, GREEN, GREY, PALETTE, RED, Canvas, whole_ticks
from assess.report.cells import cells, text_cells
from assess.report.charts import band, finite, name_rows
from assess.report.document import Block, Chart, Document, Draw, Table, Text
from assess.report.first_page import warnings
from assess.report.simulation_tables import column_name, scorecard_rows
from assess.report.wording import label, marks
from assess.results.contents import Contents, file_name

_KOBE = {
    "green": (GREEN, "B ≥ Bmsy, F ≤ Fmsy"),
    "yellow": ("#f0d043", "B < Bmsy, F ≤ Fmsy"),
    "orange": ("#e08a00", "B ≥ Bmsy, F > Fmsy"),
    "red": (RED, "B < Bmsy, F > Fmsy"),
}
_TABLES = {
    "tuning": (
        "Tuning",
        '"achieved" is on the draws used for tuning; "fresh" is on those of this report.',
    ),
    "rebuilding": (
        "Rebuilding times",
        'Years from the last assessed year until the stated probability is first reached; "tmin" '
        "is that without fishing. Where it is not reached, the time is at least the one shown.",
    ),
    "failures": ("Decisions without a TAC", "The TAC then stays as it was."),
    "performance": ("Performance under each operating model", "With Monte Carlo standard errors."),
}
_LONG = 30
_THRESHOLD: dict[str, Any] = {"color": GREY, "ls": "--", "lw": 0.8}


def simulation_document(contents: Contents) -> Document:
    study = contents.about
    tables = {
        name: _named(contents.table(name))
        for name in (*_TABLES, "scorecard", "objectives_by_year", "trajectories", "kobe")
        if f"{name}.csv" in contents
    }
    charts: dict[str, Block] = {}
    for chart in _charts(study, tables) if len(tables["performance"]) else ():
        name = file_name(chart.name)
        while name in charts:
            name += "_"
        charts[name] = chart._replace(name=name)
    if "failures" in tables:
        tables["failures"] = tables["failures"].query("failed_decisions > 0")
    command = f"assess {study['versions']['assess']}: {'; '.join(contents.commands)}."
    record = [*map(str, contents.assumptions), f"{command} The study as run is in study.toml."]
    parts: dict[str, list[Block]] = {
        "figures": list(charts.values()),
        "tables": [
            Table(title, cells(table), caption, name, name, folded=len(table) > _LONG)
            for name, (title, caption) in _TABLES.items()
            if len(table := tables.get(name, pd.DataFrame()))
        ],
        "record": [Text(bullets=record)],
    }
    first_page = list(_first_page(contents, tables["scorecard"]))
    parts = {part: blocks for part, blocks in parts.items() if blocks}
    return Document(study["name"], "closed-loop simulation", marks(study), first_page, parts)


def _first_page(contents: Contents, scorecard: pd.DataFrame) -> Iterator[Block]:
    study = contents.about
    models = ", ".join(
        f"{name} (core, weight {m['weight']:g})" if m["role"] == "core" else f"{name} ({m['role']})"
        for name, m in study["operating_models"].items()
    )
    size = f"{study['simulations']:,} simulations of {'-'.join(map(str, study['years']))}"
    yield Text(f"{size}, seed {study['seed']}. Operating models: {models}.", "caption")
    if study["source"]:
        yield Text(f"Data: {study['source']}", "caption")
    yield from warnings(contents)
    header, rows, legend = scorecard_rows(scorecard)
    missed = {(i, j) for i, row in enumerate(rows) for j in range(1, len(row)) if " x" in row[j]}
    yield Table(
        "Scorecard", text_cells(header, rows, missed=missed), legend, "scorecard", "scorecard"
    )
    yield Text(
        bullets=[
            f"{name}: {objective['meaning']} Rank 1 is the {objective['prefer']}est."
            for name, objective in study["objectives"].items()
        ]
    )


def _named(table: pd.DataFrame) -> pd.DataFrame:
    """A rule may be named by a number, and a single stock or area by nothing."""
    names = [name for name in ("operating_model", "rule", "metric", "unit") if name in table]
    return table.assign(**{n: table[n].astype(object).fillna("").astype(str) for n in names})


def _charts(study: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Iterator[Chart]:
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
        yield Chart("Trade-offs", trade_offs, caption, "trade_offs", "performance")
    scores = _at_last_horizon(tables["performance"])
    if len(study["operating_models"]) > 1 and len(scores):
        draw = partial(_by_model, scores, study["operating_models"], thresholds)
        caption = f"{when}. Open marks are stress models, which the scorecard leaves out."
        yield Chart("Under each operating model", draw, caption, "operating_models", "performance")
    by_year = own["objectives_by_year"]
    caption = f"Each objective's probability or quantile in the single year. {under}"
    if len(by_year := by_year.dropna(subset="year")):
        draw = partial(_years, by_year)
        yield Chart("Objectives by year", draw, caption, "objectives", "objectives_by_year")
    paths = own["trajectories"]
    paths = paths[paths["quantity"].isin(["biomass", "f_fmsy", "catch"])]
    for (quantity, unit), rows in paths.groupby(["quantity", "unit"], sort=False):
        title = f"{label(quantity)}, {unit}".strip(", ")
        caption = (
            "The median, a band that holds 90% of the simulations, and in grey three single ones, "
            f"the same under every rule. {under}"
        )
        draw = partial(_paths, rows, quantity)
        yield Chart(title, draw, caption, f"{quantity}_{unit}", "trajectories")
    for unit, rows in own["kobe"].groupby("unit", sort=False):
        caption = f"The share of the simulations in each quadrant of the Kobe plot. {under}"
        title = f"Kobe probabilities, {unit}".strip(", ")
        yield Chart(title, partial(_kobe, rows), caption, f"kobe_{unit}", "kobe")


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


def _by_model(
    scores: pd.DataFrame, models: dict[str, Any], thresholds: dict[str, float], canvas: Canvas
) -> None:
    panels, rules = scores.groupby(["metric", "unit"], sort=False), list(scores["rule"].unique())
    styles = _styles(pd.Series(list(models)), ls="", ms=5)
    for name, model in models.items():
        styles[name] |= {"mfc": "none"} if model["role"] == "stress" else {}
    titles = [column_name(*key) for key, _ in panels]
    canvas.panels(titles, columns=2, height=max(0.9, 0.3 * len(rules)))
    for i, (axes, ((metric, _), rows)) in enumerate(zip(canvas.axes, panels, strict=True)):
        for name, shift in zip(models, np.linspace(-0.22, 0.22, len(models)), strict=True):
            own = rows[rows["operating_model"] == name]
            axes.plot(finite(own["value"]), own["rule"].map(rules.index) + shift, **styles[name])
        name_rows(axes, rules, written=i % 2 == 0)
        axes.margins(x=0.05)
        if metric in thresholds:
            axes.axvline(thresholds[metric], **_THRESHOLD)
    canvas.legend({name: Line2D([], [], **style) for name, style in styles.items()})


def _trade_offs(
    performance: pd.DataFrame, objectives: dict[str, Any], thresholds: dict[str, float]
) -> Draw | None:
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
    return partial(_pairs, pairs, across, thresholds)


def _pairs(
    pairs: dict[str, pd.DataFrame], across: str, thresholds: dict[str, float], canvas: Canvas
) -> None:
    styles = _styles(pd.concat(pairs.values())["rule"], ls="", ms=6)
    canvas.panels(list(pairs), across, columns=2)
    for axes, points in zip(canvas.axes, pairs.values(), strict=True):
        for p in points.itertuples():
            errors = 2 * np.nan_to_num([p.mc_error_y, p.mc_error_x])
            axes.errorbar(p.value_x, p.value_y, *errors, elinewidth=0.8, **styles[p.rule])
        for metric in set(points["metric_y"]) & thresholds.keys():
            axes.axhline(thresholds[metric], **_THRESHOLD)
    canvas.legend({name: Line2D([], [], **style) for name, style in styles.items()})


def _years(table: pd.DataFrame, canvas: Canvas) -> None:
    panels, styles = table.groupby(["metric", "unit"], sort=False), _styles(table["rule"])
    canvas.panels([column_name(*key) for key, _ in panels], "Year", columns=2)
    for axes, (_, rows) in zip(canvas.axes, panels, strict=True):
        for rule, line in rows.groupby("rule", sort=False):
            axes.plot(finite(line["year"]), finite(line["value"]), **styles[rule])
        whole_ticks(axes.xaxis)
    canvas.legend({name: Line2D([], [], **style) for name, style in styles.items()})


def _paths(table: pd.DataFrame, quantity: str, canvas: Canvas) -> None:
    panels = table.groupby("rule", sort=False)
    canvas.panels([f"Rule {rule}" for rule, _ in panels], "Year", label(quantity))
    for axes, (_, rows) in zip(canvas.axes, panels, strict=True):
        years = finite(rows["year"])
        band(axes, years, rows["low"], rows["high"], BLUE)
        for _, path in rows.filter(like="path_").items():
            axes.plot(years, finite(path), color=GREY, lw=0.5)
        axes.plot(years, finite(rows["median"]), color=BLUE)
        if quantity == "f_fmsy":
            axes.axhline(1, **_THRESHOLD)
        axes.set_ylim(0, 1.05 * table["high"].max() or 1)
        whole_ticks(axes.xaxis)


def _kobe(table: pd.DataFrame, canvas: Canvas) -> None:
    panels, colours = table.groupby("rule", sort=False), [colour for colour, _ in _KOBE.values()]
    canvas.panels([f"Rule {rule}" for rule, _ in panels], "Year", "Probability")
    for axes, (_, rows) in zip(canvas.axes, panels, strict=True):
        axes.stackplot(
            finite(rows["year"]), *(finite(rows[z]) for z in _KOBE), colors=colours, zorder=1
        )
        axes.set_ylim(0, 1)
        whole_ticks(axes.xaxis)
    canvas.legend({name: Patch(color=colour) for colour, name in _KOBE.values()})
