"""The estimated series: as tables, over time, peeled, and against the reference points."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from assess.exhibit import KOBE_DRAWS, RECRUIT_CURVE, Exhibit
from assess.report.canvas import GREEN, INK, PALETTE, RED, Canvas
from assess.report.charts import Level, dated_path, estimates, finite, from_zero
from assess.report.document import Draw, Drawn
from assess.report.headline import reference_lines
from assess.report.parts.data import by_age
from assess.report.parts.ices import standard_graphs
from assess.report.parts.kobe import kobe
from assess.report.units import AS_READ
from assess.report.wording import fbar_ages, label, label_with_unit
from assess.results.contents import Contents

OVERVIEW = "overview"

_BANDS = "Lines are estimates and bands are 95% intervals." + AS_READ
_UNLIKE_WEIGHTS = (
    " This SSB has the weights of 1 January and its reference points have the stock weights, so "
    "they compare only roughly."
)
_RATIOS = ("b_bmsy", "f_fmsy")
_SERIES_IN_TABLE = 3
"""More would be wider than a page."""
_YEARS_BEFORE_PEELS = 15
References = dict[str, list[tuple[str, float]]]


class _Series(NamedTuple):
    """The estimates over time, and what is drawn with them."""

    summary: pd.DataFrame
    size: str
    """The measure of the stock that its reference points belong to."""
    references: References
    reported: pd.DataFrame | None

    def draw(self, quantities: list[str], canvas: Canvas) -> None:
        names = [label_with_unit(quantity) for quantity in quantities]
        if len(names) == 1:
            canvas.panels([""], "Year", names[0])
        else:
            canvas.panels(names, "Year")
        for axes, quantity in zip(canvas.axes, quantities, strict=True):
            rows = self.summary[self.summary["quantity"] == quantity]
            highest = np.nanmax(estimates(axes, rows), initial=0)
            if quantity == "catch" and self.reported is not None:
                axes.plot(self.reported["year"], self.reported["catch"], "o", color=INK, ms=2.5)
                highest = max(highest, self.reported["catch"].max())
            if quantity in _RATIOS:
                axes.axhline(1, color=GREEN, ls="--", lw=1)
                highest = max(highest, 1)
            points = zip(self.references.get(quantity, []), (GREEN, RED), strict=False)
            from_zero(axes, highest, [Level(*point, colour) for point, colour in points])


def _series(contents: Contents) -> _Series:
    summary, size = contents.table("summary"), contents.about["size"]
    advice = contents.document("advice") if "advice.json" in contents else None
    references = reference_lines(advice, size)
    if advice and size == "ssb" and "1 January" in advice["biomass_label"]:
        # The points are not those of SSB at spawning, so they must not be drawn on it.
        points = references.pop(size, None)
        if points and (summary["quantity"] == "ssb_jan1").any():
            size = "ssb_jan1"
            references[size] = points
    reported = contents.table("reported_catch") if "reported_catch.csv" in contents else None
    return _Series(summary, size, references, reported)


def series_drawings(contents: Contents) -> dict[str, Draw]:
    """Each series alone."""
    series = _series(contents)
    return {name: partial(series.draw, [name]) for name in series.summary["quantity"].unique()}


def results_exhibits(
    contents: Contents, settings: dict[str, Any], saved: dict[str, Exhibit]
) -> Iterator[Exhibit | Drawn]:
    summary, size, references, reported = series = _series(contents)
    advice = contents.document("advice") if "advice.json" in contents else None
    quantities = list(summary["quantity"].unique())
    unlike = _UNLIKE_WEIGHTS if size == "ssb_jan1" and _has_january_weights(contents) else ""
    ranked = dict.fromkeys(["catch", "recruitment", "fbar", "f", size, *quantities])
    ordered = [quantity for quantity in ranked if quantity in quantities]
    at_age = contents.table("at_age") if "at_age.csv" in contents else None
    ages = _ages_of_series(fbar_ages(contents.about, settings), at_age)
    for name, title, shown in (
        (OVERVIEW, "The stock over time", ordered[:4]),
        ("series", "Further series", ordered[4:]),
    ):
        table = summary[summary["quantity"].isin(shown)]
        caption = _BANDS + "".join(ages.get(q, "") for q in shown)
        if {*shown} & {*references}:
            caption += " Dashed lines are the reference points' medians."
        if "catch" in shown and reported is not None:
            caption += " The catch's line is the model's, and its dots are the reported catch."
        if size in shown:
            caption += unlike
        exhibit = Exhibit(name, "results", title, caption, table, "lines")
        if name == OVERVIEW and advice and "ices" in advice:
            note = AS_READ + "".join(ages.get(q, "") for q in shown) + unlike
            yield standard_graphs(exhibit, size, reported, advice, note)
        else:
            yield Drawn(exhibit, partial(series.draw, shown))
    # The F of a year without catches is only carried forward, and is no part of the status.
    fished = summary[summary["year"] <= advice["status"]["f_year"]] if advice else summary
    # A model's own ratios are against its own estimates, which agreed values replace.
    if advice and {"fmsy_estimated", "bmsy_estimated", "btrigger"} & {*advice["reference_points"]}:
        fished = fished[~fished["quantity"].isin(_RATIOS)]
    if len(path := _ratios(fished, size, references)):
        limit = None
        if len(references.get(size, [])) > 1:
            (_, target), (name, lowest) = references[size]
            limit = name, lowest / target
        yield kobe(path, saved.get(KOBE_DRAWS), advice or {}, limit, unlike)
    for i, first in enumerate(range(0, len(quantities), _SERIES_IN_TABLE)):
        name = {0: "by_year", 1: "more_by_year"}.get(i, f"more_by_year_{i}")
        yield _summary_table(name, summary, quantities[first : first + _SERIES_IN_TABLE])
    if at_age is not None:
        yield from _at_age(at_age, summary, saved.get(RECRUIT_CURVE))
    if "derived.csv" in contents:
        caption = "Estimates, with 95% intervals from low to high." + AS_READ
        yield Exhibit("derived", "results", "Other estimates", caption, contents.table("derived"))
    if "retro.csv" in contents and len(peels := contents.table("retro")):
        optimum = contents.table("optimum") if "optimum.csv" in contents else summary
        yield _retro(optimum, peels, ordered[:4])


def _has_january_weights(contents: Contents) -> bool:
    names = ("january_weight", "stock_weight")
    if not all(f"data/{name}.csv" in contents for name in names):
        return False
    both = contents.table(f"data/{names[0]}").merge(contents.table(f"data/{names[1]}"))
    return bool((both[names[0]] != both[names[1]]).any())


def _ages_of_series(ages: list[int] | None, at_age: pd.DataFrame | None) -> dict[str, str]:
    """A sentence for each series that means nothing without its ages."""
    sentences = {}
    if at_age is not None:
        sentences["recruitment"] = f" Recruits are of age {at_age['age'].min():g}."
    if ages:
        sentences["fbar"] = f" Mean F is over ages {ages[0]}-{ages[1]}."
    return sentences


def _at_age(
    at_age: pd.DataFrame, summary: pd.DataFrame, curve: Exhibit | None
) -> Iterator[Exhibit | Drawn]:
    for quantity, rows in at_age.groupby("quantity", sort=False):
        name = f"F of {quantity[2:]}" if quantity.startswith("f_") else label(quantity)
        title, caption = f"{name} at age", "Estimates, without intervals." + AS_READ
        yield Exhibit(f"at_age_{quantity}", "results", title, caption, by_age(rows, "estimate"))
    f = at_age[at_age["quantity"].str.match("f(_|$)")]
    f = f.assign(fleet=f["quantity"].str[2:].replace("", "All fleets"))
    by_fleet = f["fleet"].nunique() > 1
    shares = f["estimate"] / f.groupby(["fleet", "year"])["estimate"].transform("max")
    varies = (shares.groupby([f["fleet"], f["age"]]).std() > 1e-6).any()
    yield Exhibit(
        "selectivity",
        "model",
        "Selectivity at age",
        "F at age as a share of the year's highest, without intervals. "
        + ("Each year has a line." if varies else "It is the same in every year."),
        f[["year", "age", "fleet"] if by_fleet else ["year", "age"]].assign(selectivity=shares),
        "lines",
        x="age",
        y="selectivity",
        by="year" if varies else None,
        panels="fleet" if by_fleet else None,
    )
    series = summary.pivot(index="year", columns="quantity", values="estimate")
    if {"ssb", "recruitment"} <= {*series}:
        yield _stock_recruit(series, int(at_age["age"].min()), curve)


def _stock_recruit(series: pd.DataFrame, age: int, curve: Exhibit | None) -> Drawn:
    recruits = series["recruitment"].rename(lambda year: year - age)
    pairs = pd.DataFrame({"ssb": series["ssb"], "recruitment": recruits}).dropna()

    def draw(canvas: Canvas) -> None:
        (axes,) = canvas.panels([""], *map(label_with_unit, pairs), height=3.2, aspect=0.6)
        dated_path(axes, pairs)
        if curve:
            axes.plot(*(finite(curve.table[name]) for name in pairs), color=GREEN)
        axes.set(xlim=(0, None), ylim=(0, None))

    caption = (
        f"Recruits at age {age} against the SSB of the year in which they were spawned, joined "
        "in order of that year, without intervals." + AS_READ
    )
    caption += f" {curve.caption}" if curve else ""
    table = pairs.rename_axis("spawning_year").reset_index()
    title = "Stock and recruitment"
    return Drawn(Exhibit("stock_recruit", "results", title, caption, table, "lines"), draw)


def _summary_table(name: str, summary: pd.DataFrame, quantities: list[str]) -> Exhibit:
    wide = summary.pivot(index="year", columns="quantity")
    columns = {
        f"{label(quantity)} {end}".removesuffix(" estimate"): wide[end, quantity]
        for quantity in quantities
        for end in ("estimate", "low", "high")
    }
    caption = "Estimates, each with its 95% interval from low to high." + AS_READ
    title = f"By year: {', '.join(map(label, quantities))}"
    return Exhibit(name, "results", title, caption, pd.DataFrame(columns).reset_index())


def _retro(summary: pd.DataFrame, peels: pd.DataFrame, quantities: list[str]) -> Drawn:
    first = summary["year"].max() - peels["peel"].max() - _YEARS_BEFORE_PEELS
    table = pd.concat([peels, summary.assign(peel=0)]).sort_values("peel", kind="stable")
    table = table[(table["year"] >= first) & table["quantity"].isin(quantities)]
    colours = {p: PALETTE[i % (len(PALETTE) - 1)] for i, p in enumerate(peels["peel"].unique())}

    def draw(canvas: Canvas) -> None:
        canvas.panels(list(map(label_with_unit, quantities)), "Year")
        for axes, quantity in zip(canvas.axes, quantities, strict=True):
            rows = table[table["quantity"] == quantity]
            for peel, colour in colours.items():
                own = rows[rows["peel"] == peel]
                end: dict[str, Any] = {"marker": "o", "ms": 4, "markevery": slice(-1, None)}
                axes.plot(own["year"], finite(own["estimate"]), color=colour, lw=1, **end)
            estimates(axes, rows[rows["peel"] == 0], INK)
            from_zero(axes, np.nanmax(finite(rows["estimate"]), initial=0))
        full = {"Full fit": Line2D([], [], c=INK), "95% interval": Patch(fc=INK, alpha=0.2)}
        canvas.legend(full | {f"Peel {p}": Line2D([], [], c=c) for p, c in colours.items()})

    caption = (
        "Each coloured line is the fit without its last years of data, and ends in a dot. The "
        "band is the full fit's 95% interval. Failed peels are not drawn." + AS_READ
    )
    title = "Peels over the full fit"
    return Drawn(Exhibit("retrospective", "robustness", title, caption, table, "lines"), draw)


def _ratios(summary: pd.DataFrame, size: str, references: References) -> pd.DataFrame:
    """The stock and the fishing against their reference points, by year."""
    series = summary.pivot(index="year", columns="quantity", values="estimate")
    fishing, ratios = "fbar" if "fbar" in series else "f", {}
    if {*_RATIOS} <= {*series}:
        ratios = {label(quantity): series[quantity] for quantity in _RATIOS}
    elif {size, fishing} <= {*series} & {*references}:
        targets = {quantity: references[quantity][0] for quantity in (size, fishing)}
        ratios = {f"{label(q)} / {name}": series[q] / at for q, (name, at) in targets.items()}
    return pd.DataFrame(ratios).replace(np.inf, np.nan).dropna()
