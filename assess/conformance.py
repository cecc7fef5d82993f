"""The checks that every model must pass, be it built in or the user's own."""

import os
from collections.abc import Callable, Sequence
from dataclasses import replace
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from assess.errors import InputError
from assess.inference.fitting import Fit, fit_model
from assess.jobs.commands import Results, open_results, run
from assess.jobs.inputs import PathLike
from assess.jobs.own_model import Builder, builder
from assess.source.loading import load_source
from assess.stock import SampledTotal, Stock, Survey

_FEW_REFITS = "retro.peels=1", "jitter.runs=1", "hindcast.years=3", "selftest.replicates=2"
_CATCHES = "catch_at_age", "catch_total", "catch_lower", "catch_upper", "shared_landings"
_STEP, _UNIT, _PEELED_YEARS = 1e-5, 1000.0, 2

_Change = Callable[[pd.DataFrame, str | None], pd.DataFrame]
"""Of a table by year, and the name of its index; None for a catch."""
_Verdict = tuple[bool, str]


def check_model(
    source: PathLike,
    *,
    model: Builder | None = None,
    overrides: Sequence[str] = (),
    method: str = "laplace",
    out: PathLike | None = None,
) -> pd.DataFrame:
    """Test a model on a stock that it fits well. Returns `check`, `passed` and `detail` by row.

    `source`, `model`, `overrides` and `method` are as for `assess.run`, which is called with every
    diagnostic and few refits. Its results are kept only if `out` names a folder.
    """
    loaded = load_source(os.fspath(source), overrides)
    stock, build = loaded.stock, builder(model, loaded.settings)
    fit = fit_model(build(stock))
    checks = {"fit": (fit.converged, " ".join(fit.faults))}
    if fit.converged:
        checks["gradient"] = _gradient(fit)
        rescaled = _changed(stock, lambda table, index: table * _UNIT)
        checks["units"] = _same_size(fit_model(build(rescaled)), fit, _UNIT)
        checks["peel"] = _peel(fit, stock, build)
        with TemporaryDirectory() as scratch:
            keys, folder = [*_FEW_REFITS, *overrides], out or scratch
            try:
                results = run(
                    source,
                    out=folder,
                    overrides=keys,
                    method=method,
                    model=model,
                    diagnose=True,
                    workers=1,
                )
            except InputError as error:
                checks["run"] = False, str(error)
            else:
                checks |= _whole_run(results, open_results(folder))
    rows = [(name, bool(passed), detail) for name, (passed, detail) in checks.items()]
    return pd.DataFrame(rows, columns=["check", "passed", "detail"])


def _gradient(fit: Fit) -> _Verdict:
    """Beside the optimum, where the gradient is not zero."""
    evaluate, theta = fit.objective.evaluate, fit.theta
    point = evaluate(theta + fit.free * np.random.default_rng(0).normal(0, 0.01, len(theta)))
    if not np.isfinite(point.nll):
        return False, "The likelihood cannot be computed beside the optimum."
    errors = {}
    for i in np.flatnonzero(fit.free):
        step = _STEP * np.eye(len(theta))[i]
        rise = evaluate(point.theta + step, point).nll - evaluate(point.theta - step, point).nll
        slope = rise / (2 * _STEP)
        errors[fit.model.parameters[i].name] = abs(point.gradient[i] - slope) / (1 + abs(slope))
    found = pd.Series(errors).fillna(np.inf)
    detail = f"It differs from finite differences by up to {found.max():.1e}, at {found.idxmax()}."
    return found.max() < 1e-4, detail


def _peel(fit: Fit, stock: Stock, build: Builder) -> _Verdict:
    peel = fit.refit(fit.model.peel(_PEELED_YEARS))
    ends = peel.model.observations.table().groupby("fleet")["year"].max()

    def cut(table: pd.DataFrame, index: str | None) -> pd.DataFrame:
        if index is None:
            return table.loc[: fit.model.last_catch_year - _PEELED_YEARS]
        # As in SAM, a model may take years off a survey that ends before the others.
        return table.loc[: fit.model.years[-1] - _PEELED_YEARS].loc[: ends.get(index)]

    direct = fit_model(build(_changed(stock, cut)))
    passed, detail = _same_size(peel, direct)
    gap = abs(peel.nll - direct.nll)
    return passed and gap < 1e-6, f"{detail} The nll differs by {gap:.1e}."


def _changed(stock: Stock, change: _Change) -> Stock:
    def survey(old: Survey) -> Survey:
        values = change(old.values, old.name)
        return replace(old, values=values, se=None if old.se is None else old.se.loc[values.index])

    def sampled(old: SampledTotal) -> SampledTotal:
        total = change(old.total, old.name if old.kind == "index" else None)
        return replace(old.in_years(total.index[0], total.index[-1]), total=total)

    tables = {name: getattr(stock, name) for name in _CATCHES}
    fleets = (replace(f, catch_at_age=change(f.catch_at_age, None)) for f in stock.split_catch)
    sums = (replace(s, values=change(s.values, None)) for s in stock.summed_catches)
    return replace(
        stock,
        **{name: change(table, None) for name, table in tables.items() if table is not None},
        split_catch=tuple(fleets),
        summed_catches=tuple(sums),
        surveys=tuple(map(survey, stock.surveys)),
        sampled=tuple(map(sampled, stock.sampled)),
    )


def _same_size(fit: Fit, other: Fit, factor: float = 1.0) -> _Verdict:
    """Whether the stock's size and its bounds are `factor` times the other's, in every year."""
    if faults := fit.faults + other.faults:
        return False, faults[0]
    summaries = (f.estimates.summary.set_index(["quantity", "year"]) for f in (fit, other))
    size, expected = (summary.loc[fit.model.size] for summary in summaries)
    error = (size / (factor * expected) - 1).abs().to_numpy().max()
    return error < 1e-4, f"The size and its bounds differ by a share of up to {error:.1e}."


def _whole_run(results: Results, reopened: Results) -> dict[str, _Verdict]:
    """A diagnostic may flag the fit, and a fit without an index may fail. Other refits must not."""
    if not results.converged:
        return {"run": (False, " ".join(results.fit["faults"]))}
    failed = sum(not peel["converged"] for peel in results.document("mohn")["peels"])
    failed += results.document("jitter")["failed"] + len(results.document("selftest")["failures"])
    advice = results.advice or {"abc": np.nan}
    is_same = reopened.advice == results.advice and reopened.summary.equals(results.summary)
    return {
        "diagnostics": (not failed, f"{failed} peels, jitters or replicates failed."),
        "advice": (0 <= advice["abc"] < np.inf, f"The ABC is {advice['abc']:.6g}."),
        "reopening": (is_same and "report.html" in reopened.files, ""),
    }
