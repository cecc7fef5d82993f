"""How the fit meets the indices without ages: fits, runs tests and joint residuals."""

import math
from collections.abc import Iterator
from functools import partial
from statistics import NormalDist

import numpy as np
import pandas as pd
from matplotlib.lines import Line2D

from assess.exhibit import Exhibit
from assess.models.parameters import Z_95
from assess.report.canvas import GREEN, GREY, INK, PALETTE, RED, Canvas, whole_ticks
from assess.report.charts import finite
from assess.report.document import Drawn
from assess.rounding import number

_LEVEL = 0.05
_FEWEST_RUNS_TESTED = 6
"""With fewer residuals, no order of their signs is rare enough to fail."""
_SMOOTHED_YEARS = 5


def index_exhibits(fitted: pd.DataFrame, surveys: pd.DataFrame) -> Iterator[Exhibit | Drawn]:
    """`fitted` has the logs of those indices, and `surveys` their values as read."""
    fitted = fitted.assign(log_residual=finite(fitted["observed"] - fitted["fitted"]))
    fitted = fitted.dropna(subset="log_residual")
    if fitted.empty:
        return
    yield _fits(fitted, surveys)
    residuals = fitted[["year", "fleet", "log_residual"]]
    by_index = residuals.groupby("fleet", sort=False)["log_residual"]
    tests = pd.DataFrame([{"fleet": name, **runs_test(r.to_numpy())} for name, r in by_index])
    caption = (
        "Too few runs of residuals with one sign mean that the model misses a trend. An index "
        f"fails if the one-sided p is below {_LEVEL}. The limit is three standard deviations, "
        "estimated from the change between successive residuals. The RMSE is that of the log "
        "residuals, in per cent. Where latent states follow an index, the test is only a guide."
    )
    yield Exhibit("runs_tests", "fit", "Runs tests of the indices", caption, tests)
    caption = (
        "The log of observed over fitted. The band is the limit of three standard deviations: "
        "green if the index passes the runs test, and red if it fails. Red dots lie outside it."
    )
    exhibit = Exhibit("runs", "fit", "Runs of the index residuals", caption, residuals, "lines")
    yield Drawn(exhibit, partial(_runs, residuals, tests))
    rmse = f"{number(_rmse(residuals['log_residual'].to_numpy()))}%"
    caption = (
        f"The log residuals of all indices. The line is their mean over {_SMOOTHED_YEARS} years. "
        f"The RMSE, the root of the mean of their {len(residuals)} squares, is {rmse}."
    )
    exhibit = Exhibit("joint_residuals", "fit", "Joint residuals", caption, residuals, "lines")
    yield Drawn(exhibit, partial(_joint, residuals, rmse))


def runs_test(residuals: np.ndarray) -> dict[str, float | str]:
    """Wald and Wolfowitz's test about zero, and Nelson's limit, as in Carvalho et al. (2021)."""
    above = residuals[residuals != 0] > 0
    n, pairs = len(above), 2 * int(above.sum()) * int((~above).sum())
    runs = 1 + int((above[1:] != above[:-1]).sum()) if n else 0
    p, verdict = math.nan, "not tested"
    if n >= _FEWEST_RUNS_TESTED:
        p = 0.5 ** (n - 1)  # the chance that all have one sign, where the approximation has none
        if pairs:
            sd = math.sqrt(pairs * (pairs - n) / (n**2 * (n - 1)))
            p = NormalDist(1 + pairs / n, sd).cdf(runs)
        verdict = "fails" if p < _LEVEL else "passes"
    ranges, limit = abs(np.diff(residuals)), math.nan
    if len(ranges):  # the constants of a control chart for ranges of two values
        limit = 3 * ranges[ranges <= 3.267 * ranges.mean()].mean() / 1.128
    numbers = {"n": len(residuals), "runs": runs, "p": p, "limit": limit, "rmse": _rmse(residuals)}
    return {**numbers, "test": verdict}


def _rmse(residuals: np.ndarray) -> float:
    return 100 * math.sqrt(np.mean(residuals**2))


def _fits(fitted: pd.DataFrame, surveys: pd.DataFrame) -> Exhibit:
    """In the data's units, even if the model divides an index by its mean."""
    rows = fitted.merge(surveys, "left", on=["year", "fleet"])
    sd = (rows["log_residual"] / rows["residual"]).where(rows["residual"].abs() > 1e-9)
    with np.errstate(over="ignore"):  # a failed fit
        observed = rows["value"].fillna(np.exp(rows["observed"]))
        line, spread = observed * np.exp(-rows["log_residual"]), np.exp(Z_95 * sd)
    return Exhibit(
        "index_fits",
        "fit",
        "Fits to the indices",
        "Dots are observations and lines are fitted values. By its standard deviation, each "
        "observation has a 95% chance to fall in the band, which leaves out the fit's own error.",
        rows[["year", "fleet"]].assign(
            observed=observed, fitted=line, low=line / spread, high=line * spread
        ),
        "lines",
        x="year",
        y="fitted",
        low="low",
        high="high",
        points="observed",
        panels="fleet",
        y_label="Index",
    )


def _runs(residuals: pd.DataFrame, tests: pd.DataFrame, canvas: Canvas) -> None:
    titles = [f"{test.fleet}: {test.test}" for test in tests.itertuples()]
    panels = canvas.panels(titles, "Year", "Log residual")
    for axes, test in zip(panels, tests.itertuples(), strict=True):
        year, value = residuals[residuals["fleet"] == test.fleet][["year", "log_residual"]].T.values
        if test.limit > 0:
            colour = {"passes": GREEN, "fails": RED}.get(test.test, GREY)
            axes.axhspan(-test.limit, test.limit, color=colour, alpha=0.15, lw=0)
        axes.axhline(0, color=GREY, lw=0.6)
        axes.vlines(year, 0, value, color=GREY, lw=0.8)
        axes.scatter(year, value, 14, np.where(abs(value) > test.limit, RED, INK), lw=0, zorder=3)
        whole_ticks(axes.xaxis)


def _joint(residuals: pd.DataFrame, rmse: str, canvas: Canvas) -> None:
    (axes,) = canvas.panels([f"RMSE {rmse}"], "Year", "Log residual")
    indices, keys = residuals.groupby("fleet", sort=False), {}
    axes.axhline(0, color=GREY, lw=0.6)
    for i, (name, rows) in enumerate(indices):
        colour, marker = PALETTE[i % len(PALETTE)], "os^"[i // len(PALETTE) % 3]
        year = rows["year"] + 0.6 * ((i + 0.5) / len(indices) - 0.5)
        axes.vlines(year, 0, rows["log_residual"], color=colour, lw=0.8)
        (keys[str(name)],) = axes.plot(year, rows["log_residual"], marker, color=colour, ms=4)
    years = residuals["year"].to_numpy(float)
    grid = np.unique(years)
    is_near = abs(grid[:, None] - years) <= _SMOOTHED_YEARS // 2
    axes.plot(grid, is_near @ residuals["log_residual"] / is_near.sum(axis=1), color=INK)
    whole_ticks(axes.xaxis)
    canvas.legend(keys | {"Running mean": Line2D([], [], color=INK)})
