"""The few numbers that come first, the same in the terminal and on the report's first page."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from assess.errors import Assumption
from assess.report.advice_summary import has_limit
from assess.report.wording import label
from assess.rounding import interval, number

if TYPE_CHECKING:
    import pandas as pd

LATEST = "The fit's latest estimates"
_MOVE_THE_ADVICE = {
    *("advice.interim_catch", "advice.recruitment", "advice.spr_percent", "advice.fitted_curve"),
    "advice.shrink_recruits",
    *("advice.rule_settings.fmsy", "advice.rule_settings.sigma", "advice.rule_settings.pstar"),
    *("data.natural_mortality", "data.maturity", "data.stock_weight", "data.catch_weight", "model"),
}


def fit_sentence(fit: dict[str, Any]) -> str:
    first, last = fit["years"]
    nll = "-" if fit["nll"] is None else f"{fit['nll']:.4f}"
    return (
        f"The {fit['model']} model, {first}-{last}, "
        f"{'converged' if fit['converged'] else 'FAILED its checks'}: nll {nll}, "
        f"{fit['n_parameters']} parameters, largest gradient {number(fit['max_gradient'], 1)}."
    ) + _sampler_sentence(fit)


def _sampler_sentence(fit: dict[str, Any]) -> str:
    if not fit.get("n_draws"):
        return ""
    return (
        f" NUTS: {fit['n_draws']} draws, largest R-hat {number(fit['max_rhat'], 4)}, smallest ESS "
        f"{fit['min_ess_bulk']:.0f}, {fit['divergences']} divergent."
    )


def latest(summary: "pd.DataFrame") -> list[list[str]]:
    """Each series in its last year: name, year, estimate and interval."""
    names = {"catch": "Fitted catch"}
    ends = summary.groupby("quantity", sort=False).tail(1).itertuples()
    return [
        [
            names.get(row.quantity) or label(row.quantity),
            str(row.year),
            number(row.estimate),
            "" if number(row.low) == number(row.high) != "-" else interval(row.low, row.high),
        ]
        for row in ends
    ]


def leading(assumptions: Iterable[Assumption]) -> list[Assumption]:
    """Those that move the advice most. The report has them all."""
    return [a for a in assumptions if (a.key or "").split(",")[0] in _MOVE_THE_ADVICE]


def reference_lines(advice: dict[str, Any] | None, size: str) -> dict[str, list[tuple[str, float]]]:
    """The names and medians of the reference points for each series, its target first."""
    if not advice:
        return {}
    points = advice["reference_points"]
    of_size = ["btrigger" if "btrigger" in points else "bmsy"]
    if has_limit(advice):
        of_size.append("limit")
    return {
        quantity: [(points[k]["label"], points[k]["median"]) for k in keys if points[k]["median"]]
        for quantity, keys in {"fbar": ["fmsy"], "f": ["fmsy"], size: of_size}.items()
        if points[keys[0]]["median"]
    }


def comparison_table(runs: "pd.DataFrame") -> tuple[list[str], list[list[str]]]:
    """The header and rows, with a column for each run. A row that no run has is left out."""
    columns = []
    sizes = " or ".join(map(label, runs["size"].unique()))
    for i, run in enumerate(runs.astype(object).where(runs.notna(), None).itertuples()):
        has_group = run.aic_group is not None

        def changed(value: float | None, percent: float | None, is_base: bool = i == 0) -> str:
            return number(value) + ("" if is_base or percent is None else f" ({percent:+z.1f}%)")

        columns.append(
            {
                "Model": f"{run.model}, {run.method}",
                "Checks": "passed" if run.converged else "FAILED",
                "Data": "SIMULATED" if run.simulated else "real",
                "Parameters": str(run.n_parameters),
                "AIC": f"{run.aic:.2f}" if has_group else "-",
                "AIC above the group's best": f"{run.delta_aic:.2f}" if has_group else "-",
                "AIC group": str(run.aic_group or "-"),
                "Size measured as": label(run.size) if runs["size"].nunique() > 1 else "-",
                f"{sizes} in {run.year}": changed(run.estimate, run.estimate_change),
                "95% interval": interval(run.low, run.high),
                f"F in {run.f_year}": changed(run.f, run.f_change),
                "MSY": number(run.msy),
                "Bmsy": number(run.bmsy),
                "Fmsy": number(run.fmsy),
                f"B/Bmsy in {run.year}": number(run.b_bmsy),
                f"F/Fmsy in {run.f_year}": number(run.f_fmsy),
                "Mohn's rho": "-" if run.rho is None else f"{run.rho:+.3f}",
                "Advice": f"{run.rule} for {run.advice_year}" if run.rule else "-",
                "OFL": changed(run.ofl, run.ofl_change),
                "ABC": changed(run.abc, run.abc_change),
            }
        )
    rows = [[key, *(cells[key] for cells in columns)] for key in columns[0]]
    return ["", *runs["run"]], [row for row in rows if set(row[1:]) != {"-"}]


def differences(runs: "pd.DataFrame") -> list[str]:
    """How each run's inputs differ from the first's."""
    return [f"{row.run}: {row.differences}." for row in runs.iloc[1:].itertuples()]
